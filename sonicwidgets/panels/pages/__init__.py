"""Pages to give away: one HTML file that works from disk, with no Python, no server and no request.

Start at `writing`. An explorer has a method that makes a `Page` from its state, which ``save`` and the `button` both use. A page
is built from new views, never from those on show, and its layout has no Python callback.
"""
