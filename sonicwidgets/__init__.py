"""Readers and live panels for ocean-drilling sonic waveforms and ship gravity and navigation."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Modules are imported on first use, so that reading a file does not load Panel or Numba.
_API = {
    "errors": "InputError DataWarning",
    "io.waveforms.opening": "open_waveforms",
    "io.waveforms.ldeo": "write_waveforms",
    "sonic.geometry": "with_offsets",
    "sonic.runs": "at_depth",
    "sonic.filters": "bandpass spectrum",
    "sonic.images": "variable_density",
    "sonic.coherence": "coherence",
    "sonic.dispersion": "dispersion",
    "sonic.picking.velocity_log": "slowness_log coherence_track",
    "sonic.flags": "PickFlag",
    "sonic.model.borehole": "Borehole mode_slowness",
    "sonic.elastic": "elastic_properties",
    "sonic.matching": "match_passes",
    "sonic.merging": "align_passes merge_passes",
    "sonic.seismic": "two_way_time synthetic_seismogram",
    "sonic.corrections": "Correction apply_corrections delete_interval repick_interval",
    "io.corrections": "read_corrections write_corrections",
    "sonic.model.simulation": "simulate",
    "io.logs.opening": "read_logs",
    "io.waveforms.dlis": "dlis_channels",
    "archive": "pick_archive",
    "datasets.catalogue": "catalogue",
    "datasets.loading": "load truth",
    "datasets.downloads": "fetch",
    "datasets.places": "data_directory cache_directory",
    "io.underway.opening": "read_underway",
    "io.underway.shot_files": "write_shots",
    "io.underway.products": "write_products",
    "reduce": "reduce_cruise",
    "cruise.variables": "MinuteFlag",
    "cruise.series": "minute_means",
    "cruise.gps": "clean_gps interpolate_fixes merge_receivers smooth_track",
    "cruise.reckoning": "mean_speed_and_heading dead_reckon",
    "cruise.motion": "eotvos track_velocity",
    "cruise.gravimeter": "check_meter counts_to_mgal",
    "cruise.smoothing": "gaussian_filter",
    "cruise.anomaly": "Tie pier_gravity tie_corrections normal_gravity free_air_anomaly",
    "cruise.soundings": "centre_beam",
    "cruise.shots": "fill_shots shot_status",
    "cruise.gaps": "find_gaps",
    "cruise.crossovers": "crossovers",
    "io.grid": "open_grid",
    "cruise.grids": "sample_grid",
    "cruise.levelling": "level_cruise",
    "cruise.tide": "earth_tide",
    "cruise.bouguer": "bouguer_anomaly",
    "io.export": "export",
    "plots.static": "plot_traces plot_variable_density plot_coherence plot_log plot_profile plot_track",
    "panels.explore": "explore",
}
_HOMES = {name: module for module, names in _API.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sonicwidgets' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
