"""HoloViews plots, for the screen and for print.

The plots are in `waveforms`, `logs`, `composite` and `cruise`, and `printing` writes them as figures. The explorers use
only `inputs`, `palette` and `relief`, which load no plotting library.
"""
