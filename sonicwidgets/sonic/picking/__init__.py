"""From waveforms to a velocity log.

Start at `velocity_log`. It runs `scanning` along each mode to find the `arrivals`, and then `interpretation` decides which wave
each is. Every threshold is in `rules`. `corrections` are the user's own changes.
"""
