"""The policy that chooses each batch as its worker arrives."""
