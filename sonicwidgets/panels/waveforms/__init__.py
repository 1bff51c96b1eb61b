"""The waveform explorer. Start at `explorer`."""
