"""Simulated files, in the real formats, for the data sets whose real files the package cannot include.

Start at `hole_waveforms` for the holes. For the cruise, `voyage` invents the track and the sea floor, and `cruise_logs`
writes what each instrument would have logged.
"""
