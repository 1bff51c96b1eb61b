"""Borehole acoustics, as plain functions on xarray objects. Nothing here knows of files or widgets.

Start at `coherence`, on which the rest is built. `diagnosis` checks the tool, ``picking/`` makes a velocity log,
``passes/`` merges several logs, and `elastic` and `seismic` derive moduli and seismograms. ``model/`` is the theory.
"""
