"""Data in, figures out.

Start at `static`, the one-line HoloViews plots. The other figures are the panels' own: made once, they then only patch their
data. `style` gives all of them one look, and ``link/`` shows them in a notebook.
"""
