"""One reader for each format of sonic waveforms.

Start at `recording`, which is what they all return, and then `ldeo`, the drilling archive's format. `waf` is the shortest.
"""
