"""From waveforms to a velocity log. Start at `velocity_log`: it scans each mode, and then interprets what was found."""
