"""Picks corrected or deleted by the user."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..metadata import counted, listed, report
from .elastic import summarised
from .flags import PickFlag
from .picking.pick import same_place

CURVES = ("vp", "vs", "vst")
_ROUNDING = 0.002  # m: a depth that was typed, or stored in single precision


class Correction(NamedTuple):
    """A new ``speed`` in m/s, or None to delete the pick. ``depth`` is the file's own, before any shift."""

    pass_: str
    depth: float
    curve: str
    speed: float | None

    def checked(self) -> "Correction":
        if (
            self.curve not in CURVES
            or not np.isfinite(self.depth)
            or not (self.speed is None or 50 <= self.speed <= 12_000)
        ):
            raise InputError(
                f"{self} is not a valid correction. Give one of {', '.join(CURVES)}, and 50 to 12,000 m/s."
            )
        return self


def apply_corrections(log: xr.Dataset, corrections: Iterable[Correction]) -> xr.Dataset:
    """A copy of a velocity log with its pass's corrections applied in order, flagged as edited."""
    log, strays = log.copy(deep=True), []
    own = [
        Correction(*correction).checked()
        for correction in corrections
        if correction[0] == log.attrs.get("pass", "main")
    ]
    for _, depth, curve, speed in own:
        apart = np.abs(log.depth.values - log.attrs.get("depth_shift", 0) - depth)
        rows = apart < _ROUNDING
        if not rows.any():  # the depth may be that of another mode, which shares a row
            rows = apart <= same_place(log.depth.values)
        if not rows.any():
            strays.append(f"{depth:.2f}")
        log[curve].values[rows] = np.nan if speed is None else speed
        log[f"{curve}_flags"].values[rows] = int(PickFlag.EDITED)
        log[f"{curve}_coherence"].values[rows] = log[f"{curve}_uncertainty"].values[rows] = np.nan
        if curve == "vs":
            log["vs_source"].values[rows] = 0
    if strays:
        report(log.attrs, f"{counted(len(strays), 'correction')} not applied: the log has no depth {listed(strays)} m.")
    if own:
        log.attrs["corrections"] = len(own) - len(strays)
    return summarised(log)
