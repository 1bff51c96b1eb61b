"""From waveforms to a velocity log. Each module begins with its thresholds, their units and their reasons.

Start at `velocity_log`. For each mode, `scanning` checks the geometry and runs a `search` for the `arrivals`, which
gives a Dataset called a scan. Then `interpretation` applies the `checks` to the scans and finds the `shear`.
`corrections` are the user's changes.
"""
