"""Borehole acoustics, as plain functions on xarray objects. Nothing here knows of files or widgets.

Start at `coherence`, the idea that the rest stands on. ``picking/`` makes a velocity log of it, ``passes/`` merges several logs,
and `elastic` and `seismic` say what follows. ``model/`` is the theory.
"""
