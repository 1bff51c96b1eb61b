"""The cruise explorer.

Start at `cruise_state`, what is chosen and what follows from it. `cruise_views` and `cruise_controls` watch that, and
`cruise_explorer` lays them out. `cruise_page` is the same with no Python.
"""
