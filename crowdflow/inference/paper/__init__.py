"""The paper's methods: message passing, alternating minimisation and the spectrum."""
