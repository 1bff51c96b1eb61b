"""From waveforms to a velocity log. Each module begins with its thresholds, their units and their reasons.

Start at `velocity_log`. It runs `scanning` along each mode, which checks the geometry and does a `search` for the
`arrivals`. Then `interpretation` applies the `checks` and finds the `shear`. `corrections` are the user's changes.
"""
