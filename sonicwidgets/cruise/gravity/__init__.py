"""From a meter's counts to an anomaly, and on to geology.

Start at `anomaly`. Before it come `gravimeter` (checked readings) and `smoothing`; after it, `levelling`, `tide` and `bouguer`.
"""
