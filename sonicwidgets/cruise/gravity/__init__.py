"""Gravity processing, from a meter's counts to the free-air and Bouguer anomalies.

Start at `corrections`, which lists the corrections in order. `gravimeter` and `smoothing` prepare the readings, and
`checks` looks for tares and a wrong clock.
"""
