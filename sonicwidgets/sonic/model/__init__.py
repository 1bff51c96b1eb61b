"""Waves in a borehole by theory: its modes in `borehole`, and whole waveforms in `simulation`."""
