"""Waves in a borehole, by theory.

Start at `borehole`, which describes a hole and gives its modes. `simulation` makes whole waveforms, and `rays` their paths.
"""
