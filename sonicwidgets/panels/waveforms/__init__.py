"""The waveform explorer.

Start at `run_state`, what is chosen, and `waveform_state`, what follows from it. `track_columns`, `depth_views` and
`waveform_controls` watch those, and `waveform_explorer` lays them out.
"""
