"""The steps of a shipboard reduction, in order."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..metadata import inherited, remark
from .finished import completed, finished_table
from .gravity.anomaly import NO_TIE, Tie, free_air_anomaly
from .gravity.calibration import borrowed_calibration, calibration
from .gravity.gravimeter import check_meter, minute_flags
from .gravity.plausibility import flag_impossible
from .gravity.smoothing import gaussian_filter
from .gravity.tide import with_tide
from .gravity.unfiltered import with_meters_apart
from .navigation.clock import on_gps_time
from .navigation.motion import track_velocity
from .navigation.positions import navigate
from .series import as_time, marks, minute_means, seconds
from .soundings import centre_beam
from .streams import Underway, is_finished, longest, streams_of
from .variables import MinuteFlag, on_time, with_columns

_FIRST = ("lat", "lon", "eotvos", "faa", "flag")


class Reduction:
    """Reduces one cruise again and again, redoing only the steps after the setting that changed."""

    def __init__(self, cruise: Underway) -> None:
        self.cruise, self.streams = cruise, on_gps_time(with_meters_apart(streams_of(cruise)))
        self._kept: dict[str, tuple[Any, Any]] = {}
        self.meter = longest(self.streams, lambda s: s.attrs.get("kind") == "gravimeter")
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
        """Everything that no gravity setting changes: position, motion, depth and magnetics."""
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
        for name in ("magnetic_field", "magnetic_anomaly"):
            if (logged := longest(self.streams, partial(_holds, name))) is not None:
                track[name] = minute_means(logged[name].dropna("time").sortby("time")).reindex(time=minutes)
                remark(track.attrs, "notes", f"Magnetics are from {logged.attrs.get('stream')}, as they stand.")
        return track

    def readings(self, scale: float | None, bias: float | None, first: float) -> tuple[xr.Dataset, xr.DataArray]:
        """The meter's checked readings, and its gravity after the first filter."""
        meter = self.meter
        assert meter is not None
        scale, bias = calibration(meter, scale, bias)
        raw = self._step("check", (scale, bias), lambda: check_meter(meter, scale, bias))
        return raw, self._step("first filter", (scale, bias, first), lambda: gaussian_filter(raw.raw_gravity, first))

    def _with_readings(self, scale: float | None, bias: float | None, first: float, second: float) -> xr.Dataset:
        track = self.track.copy()
        flag = track.flag.values.astype("i2")
        if self.meter is not None:
            checked, once = self.readings(scale, bias, first)
            raw = checked.raw_gravity
            twice = gaussian_filter(once, second, robust=True, block=int(np.clip(first // 18, 1, 10)))
            flag |= minute_flags(checked, track.time.values)
            track.attrs |= checked.attrs | inherited([track.attrs, checked.attrs])
            track.attrs |= {"first_filter_s": first, "second_filter_s": second}
            if "calibration" not in self.meter.attrs:
                remark(track.attrs, "assumed", *borrowed_calibration(checked, self.streams.values()))
        elif (filtered := longest(self.streams, partial(_holds, "raw_gravity"))) is not None:
            raw = twice = filtered.raw_gravity.dropna("time").sortby("time")
            remark(
                track.attrs, "notes", f"Gravity is from {filtered.attrs.get('stream')}, where it is already filtered."
            )
        else:
            remark(track.attrs, "notes", "There is no gravimeter log, so there is no anomaly.")
            raw = twice = xr.full_like(track.lat, np.nan)
        valid, reading = (minute_means(values).reindex(time=track.time).values for values in (raw, twice))
        flag[np.isnan(reading) & np.isnan(valid)] |= int(MinuteFlag.INVALID)
        flag[np.isnan(reading) & np.isfinite(valid)] |= int(MinuteFlag.SHORT_WINDOW)
        if np.isfinite(reading).any():
            remark(track.attrs, "assumed", NO_TIE)
        elif self.meter is not None:
            remark(
                track.attrs,
                "problems",
                f"There is no anomaly, as the meter never gave the {(first + second) / 60 + 1:g} minutes of valid "
                "readings in a row that the filters need.",
            )
        return with_columns(track, raw_gravity=reading, flag=flag)

    def __call__(
        self,
        *,
        scale: float | None = None,
        bias: float | None = None,
        first_filter: float = 360,
        second_filter: float = 480,
        formula: int | None = None,
        ties: Sequence[Tie | float] = (),
        eotvos: bool = True,
        drift: bool = True,
        dc_shift: bool = True,
        keep_turns: bool = False,
        tide: bool = False,
    ) -> xr.Dataset:
        """See `reduce_cruise`."""
        if self.meter is not None:
            scale, bias = calibration(self.meter, scale, bias)
        track, meter = self.track, (scale, bias, first_filter, second_filter)
        own = track.attrs.get("formula")
        if self.table is None:
            track = self._step("second filter", meter, lambda: self._with_readings(*meter))
        elif "faa" in track and formula in (None, own) and not len(ties) and eotvos and drift and dc_shift:
            return self._finished(track, tide)
        elif "raw_gravity" not in track:
            if formula is None and not len(ties) and eotvos:
                return self._finished(track, tide)
            raise InputError(f"{track.attrs.get('name')} holds no meter gravity, so its anomaly cannot be made again.")
        result = free_air_anomaly(track, formula or own or 1980, ties, eotvos, drift, dc_shift)
        if self.table is None and not keep_turns:
            steady = result.flag.values & MinuteFlag.TURN == 0
            result = with_columns(result, **{n: np.where(steady, result[n], np.nan) for n in ("gravity", "faa")})
        if "raw_gravity" in result and result.raw_gravity.count() and not result.faa.count():
            remark(result.attrs, "problems", _why_no_anomaly(result))
        result = self._finished(result, tide)
        return result[list(dict.fromkeys([*_FIRST, *result.data_vars]))].assign_attrs(keep_turns=keep_turns)

    def _finished(self, track: xr.Dataset, tide: bool) -> xr.Dataset:
        if tide:
            before, track = track, with_tide(track)
            if track is not before and self.table is not None:
                remark(track.attrs, "assumed", "Tide: this table is taken not to have been corrected for it already.")
        return flag_impossible(track)


def _holds(name: str, stream: xr.Dataset) -> bool:
    return name in stream and bool(stream[name].count())


def _why_no_anomaly(result: xr.Dataset) -> str:
    measured = result.isel(time=np.isfinite(result.raw_gravity.values))
    if not measured.lat.count():
        return "There is no anomaly, as no minute has both gravity and a position. Check that the logs cover one time."
    if not measured.eotvos.count():
        return "There is no anomaly, as the positions are too scattered in time to give the Eötvös correction."
    return "There is no anomaly, as the ship was turning in every minute that has gravity. keep_turns=True keeps them."
