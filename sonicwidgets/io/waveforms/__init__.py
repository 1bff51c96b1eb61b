"""Sonic waveforms. Start at `opening`; each reader gives a `recording`."""
