"""Ordering answers in a few waves. `next_wave.py` chooses a wave, for the simulator and for a real job alike."""
