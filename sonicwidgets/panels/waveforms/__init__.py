"""The waveform explorer.

Start at `waveform_state`, what is chosen and what follows from it. `track_columns`, `depth_views` and `waveform_controls`
watch that, and `waveform_explorer` lays them out.
"""
