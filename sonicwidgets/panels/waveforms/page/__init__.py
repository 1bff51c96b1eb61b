"""The waveform explorer as one page that works with no Python.

Start at `hole_maker`. `hole_page` works out every depth beforehand, `packing` compresses them, and ``hole.js`` draws them.
"""
