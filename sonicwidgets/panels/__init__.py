"""State and widgets; no science.

Start at `what_if`, the shortest whole panel. `explore` (for a notebook) and `app` (for the web) open the right one for a
source: ``waveforms/``, ``cruise/`` or `log_explorer`. ``live/`` is what they are all made of.
"""
