"""The steps of a shipboard reduction, in order."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..metadata import inherited, remark
from .anomaly import NO_TIE, Tie, free_air_anomaly
from .finished import completed, finished_table
from .gravimeter import BIAS, SCALE, counts_to_mgal, gaussian_filter
from .motion import track_velocity
from .navigation import navigate
from .series import as_time, marks, minute_means, seconds
from .soundings import centre_beam
from .streams import Underway, is_finished, longest, streams_of
from .variables import MinuteFlag, on_time, with_columns

_FIRST = ("lat", "lon", "eotvos", "faa", "flag")


class Reduction:
    """Reduces one cruise again and again, redoing only the steps after the setting that changed."""

    def __init__(self, cruise: Underway) -> None:
        self.cruise, self.streams = cruise, streams_of(cruise)
        self._kept: dict[str, tuple[Any, Any]] = {}
        self.meter = longest(self.streams, lambda s: "counts" in s)
        self.table = finished_table(self.streams)

    def copy(self) -> "Reduction":
        """One that starts from the work done so far, and goes its own way."""
        twin = copy(self)
        twin._kept = dict(self._kept)
        return twin

    def progress(self) -> dict[str, xr.Dataset]:
        """The slow steps at the default settings, small enough to store and to `resume` from."""
        self()
        return {"track": self.track, "readings": self._kept["second filter"][1]}

    def resume(self, progress: dict[str, xr.Dataset]) -> None:
        self.track, readings = progress["track"], progress["readings"]
        settings = tuple(readings.attrs[name] for name in ("scale", "bias", "first_filter_s", "second_filter_s"))
        self._kept["second filter"] = settings, readings

    def _step(self, name: str, settings: Any, work: Callable[[], Any]) -> Any:
        kept = self._kept.get(name)
        if kept is None or kept[0] != settings:
            kept = self._kept[name] = settings, work()
        return kept[1]

    @cached_property
    def track(self) -> xr.Dataset:
        """Everything that no gravity setting changes: position, motion and depth."""
        if self.table is not None:
            return completed(self.table)
        used = [s for s in self.streams.values() if {"lat", "counts", "raw_gravity", "depth"} & set(s.data_vars)]
        if not used:
            raise InputError(
                f"{', '.join(self.streams)} hold no position, gravity or depth. Give the folder with all the logs."
            )
        ends = np.array([seconds(stream.isel(time=[0, -1])) for stream in used])
        minutes = as_time(marks(ends.min(), max(ends.max(), ends.min() + 59.999)))
        attrs = inherited([self.cruise.attrs, *(stream.attrs for stream in self.streams.values())])
        track = track_velocity(navigate(self.streams, on_time(minutes, {}, attrs)))
        if (soundings := longest(self.streams, lambda s: "depth" in s and not is_finished(s))) is not None:
            track["depth"] = centre_beam(soundings).reindex(time=minutes)
            remark(track.attrs, "notes", f"Depth is from {soundings.attrs.get('stream')}.")
        return track

    def readings(self, scale: float, bias: float, first: float) -> tuple[xr.DataArray, xr.DataArray]:
        """The meter's gravity each second, before and after the first filter."""
        meter = self.meter
        assert meter is not None
        raw = self._step("counts", (scale, bias), lambda: counts_to_mgal(meter, scale, bias))
        return raw, self._step("first filter", (scale, bias, first), lambda: gaussian_filter(raw, first))

    def _with_readings(self, scale: float, bias: float, first: float, second: float) -> xr.Dataset:
        track = self.track.copy()
        if self.meter is not None:
            raw, once = self.readings(scale, bias, first)
            twice = gaussian_filter(once, second, robust=True, block=int(np.clip(first // 18, 1, 10)))
            track.attrs |= inherited([track.attrs, raw.attrs])
            track.attrs |= {"scale": scale, "bias": bias, "first_filter_s": first, "second_filter_s": second}
            if usual := [name for name, same in (("scale", scale == SCALE), ("bias", bias == BIAS)) if same]:
                remark(
                    track.attrs, "assumed", f"The meter has the Ewing's {' and '.join(usual)} of 1999; others differ."
                )
        elif (filtered := longest(self.streams, lambda s: s.attrs.get("kind") == "filtered gravity")) is not None:
            raw = twice = filtered.raw_gravity
        else:
            remark(track.attrs, "notes", "There is no gravimeter log, so there is no anomaly.")
            raw = twice = xr.full_like(track.lat, np.nan)
        valid, reading = (minute_means(values).reindex(time=track.time).values for values in (raw, twice))
        lost = np.where(np.isnan(valid), MinuteFlag.INVALID, MinuteFlag.SHORT_WINDOW) * np.isnan(reading)
        if np.isfinite(reading).any():
            remark(track.attrs, "assumed", NO_TIE)
        return with_columns(track, raw_gravity=reading, flag=track.flag.values | lost.astype("i1"))

    def __call__(
        self,
        *,
        scale: float | None = None,
        bias: float = BIAS,
        first_filter: float = 360,
        second_filter: float = 480,
        formula: int | None = None,
        ties: Sequence[Tie | float] = (),
        eotvos: bool = True,
        drift: bool = True,
        dc_shift: bool = True,
        keep_turns: bool = False,
    ) -> xr.Dataset:
        """See `reduce_cruise`."""
        if scale is None:
            scale = SCALE if self.meter is None else self.meter.attrs.get("scale", SCALE)
        track, meter = self.track, (scale, bias, first_filter, second_filter)
        own = track.attrs.get("formula")
        if self.table is None:
            track = self._step("second filter", meter, lambda: self._with_readings(*meter))
        elif "faa" in track and formula in (None, own) and not len(ties) and eotvos and drift and dc_shift:
            return track
        elif "raw_gravity" not in track:
            if formula is None and not len(ties) and eotvos:
                return track
            raise InputError(f"{track.attrs.get('name')} holds no meter gravity, so its anomaly cannot be made again.")
        result = free_air_anomaly(track, formula or own or 1980, ties, eotvos, drift, dc_shift)
        if self.table is None and not keep_turns:
            steady = result.flag.values & MinuteFlag.TURN == 0
            result = with_columns(result, **{n: np.where(steady, result[n], np.nan) for n in ("gravity", "faa")})
        return result[list(dict.fromkeys([*_FIRST, *result.data_vars]))].assign_attrs(keep_turns=keep_turns)
