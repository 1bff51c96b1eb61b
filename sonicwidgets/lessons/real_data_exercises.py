"""The exercises on the real recordings, and on your own files: notebooks 5 and 6."""

from math import pi, sqrt

import xarray as xr

import sonicwidgets as sw

from .exercise import Exercise

_BOUGUER_SLAB = 2 * pi * 6.6743e-11 * 1e5  # 2πG, in mGal for each m of thickness and each kg/m³
_LINE_OVER_THE_MOAT = slice("1982-08-15 15:20", "1982-08-16 21:00")
_DENSITY_CONTRAST = 1000  # kg/m³ between mantle and debris, as the notebook assumes


def _granite_velocity() -> float:
    return float(sw.slowness_log(sw.load("grimsel")).vp.sel(depth=40, method="nearest")) / 1000


def _slowest_granite() -> float:
    return float(sw.slowness_log(sw.load("grimsel")).vp.min()) / 1000


def _hawaii() -> xr.Dataset:
    return sw.sample_grid(sw.load("RC2308"), sw.load("RC2308-relief"))


def _best_density(depth: str) -> float:
    """Return the density at which the Bouguer anomaly is uncorrelated with the variable named ``depth``."""
    return float(sw.bouguer_anomaly(_hawaii(), depth=depth).attrs["bouguer_uncorrelated_density"])


def _moat_deficit() -> float:
    """Return the range of the Bouguer anomaly across the flexural moat around Hawaii, in mGal."""
    line = sw.bouguer_anomaly(sw.load("RC2308"), density=2200).bouguer.sel(time=_LINE_OVER_THE_MOAT)
    return float(line.max() - line.min())


def _formula_shift(cruise: xr.Dataset, other: xr.Dataset) -> float:
    return float((other.faa - cruise.faa).mean())


EXERCISES = {
    "time the granite": Exercise(
        _granite_velocity, 0.3, "km/s", "Follow the same crest from receiver 1 to 3, which are 0.6096 m apart."
    ),
    "slowest granite": Exercise(_slowest_granite, 0.03, "km/s", "Step through the stations from 19.8 to 27 m."),
    "one reading": Exercise(
        lambda: sw.crossovers(sw.load("ew0007")).sd / sqrt(2),
        0.015,
        "mGal",
        "Take the standard deviation, not the mean. Two equal errors add up to √2 times one.",
    ),
    "flattest density": Exercise(
        lambda: _best_density("depth"), 40, "kg/m³", "Move the slider until the correlation with depth changes sign."
    ),
    "density from slope": Exercise(
        lambda: _best_density("grid_depth"), 20, "kg/m³", "The slope is negative, and gives the excess over sea water."
    ),
    "moat deficit": Exercise(
        _moat_deficit, 10, "mGal", "Subtract the Bouguer anomaly's lowest value from its highest."
    ),
    "moat sag": Exercise(
        lambda: _moat_deficit() / (_BOUGUER_SLAB * _DENSITY_CONTRAST) / 1000,
        0.25,
        "km",
        "With a contrast of 1000 kg/m³, each km gives 41.9 mGal.",
    ),
    "median velocity": Exercise(lambda log: log.vp.median(), 3, "m/s", "Use the median() method on log.vp."),
    "missing shear": Exercise(
        lambda log: log.vs.isnull().sum(),
        0,
        "depths",
        "isnull() is True where there is no pick, and sum() counts those.",
    ),
    "rock without shear": Exercise(
        lambda log: log.vp.where(log.vs.isnull()).median(), 3, "m/s", "Keep Vp only where Vs is missing."
    ),
    "formula shift": Exercise(
        _formula_shift, 0.1, "mGal", "Subtract the 1980 anomaly from the 1930 one, and take the mean."
    ),
    # Only notebooks copied from earlier releases ask these.
    "granite": Exercise(lambda: 1000 / 197, 0.05, "km/s", "It takes 197 µs to go one metre."),
    "crossovers": Exercise(lambda: 0.43 / sqrt(2), 0.01, "mGal", "Two equal errors add up to √2 times one."),
}
