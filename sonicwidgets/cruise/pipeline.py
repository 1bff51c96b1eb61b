"""The steps of a shipboard reduction, in order."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, Unpack

import numpy as np
import xarray as xr

from ..core.history import add_assumption, add_note, add_problem, record_step, step_settings
from ..core.metadata import Array, Data, inherit_attrs
from ..core.settings import choose, reject_unknown, warn_unused
from ..core.units import magnitude
from ..errors import InputError
from .edits import apply_new_edits, as_edits
from .gravity.anomaly import NO_TIE, as_ties, convert_formula, remove_mean_anomaly
from .gravity.calibration import RELATIVE, add_calibration_messages, calibration, has_known_bias
from .gravity.checks import flag_impossible, flag_meter_clock, flag_tares
from .gravity.corrections import CORRECTIONS, free_air_anomaly
from .gravity.gravimeter import check_meter, extended_gravity, gravity_by_minute
from .gravity.smoothing import gaussian_filter
from .gravity.unfiltered import split_by_instrument
from .lines import add_lines
from .navigation.clock import on_gps_time
from .navigation.positions import navigate, receivers_of
from .processed import add_derived_variables, processed_track
from .series import as_time, minute_means, seconds, suspect_times, time_grid
from .settings import DEFAULTS, REDUCTION_SETTINGS, ReductionOptions
from .soundings import add_depth, sounders_of
from .streamer import add_feather_angle
from .streams import add_other_streams, longest, streams_of
from .times import repair_times
from .variables import MinuteFlag, assign_columns, assign_flag, is_flagged, on_time

_FIRST_COLUMNS = ("lat", "lon", "eotvos", "faa", "flag")
_MEASURED = {"lat", "counts", "raw_gravity", "depth"}  # the streams with any of these set the span of the result
# The first filter leaves little change within a third of its sd, or 10 readings, so the second works on such blocks.
_BLOCKS_IN_FILTER, _LARGEST_BLOCK = 18, 10
_RESULTS_KEPT = 4  # of each stage that has one row a minute; enough to switch back and forth
_Result = TypeVar("_Result")
Settings = dict[str, Any]


class _TrackSettings(NamedTuple):
    """All that position, motion and depth depend on."""

    gps: str | None = None
    sounder: str | None = None
    repair_times: bool = False


class _MeterSettings(NamedTuple):
    """All that the meter's filtered gravity depends on."""

    scale: float | None
    bias: float | None
    first_filter: float
    second_filter: float
    meter_clock: float


class Reduction:
    """Reduces one cruise again and again, redoing only the stages after the setting that changed."""

    def __init__(self, cruise: Data) -> None:
        self.cruise = cruise
        self.streams = on_gps_time(split_by_instrument(streams_of(cruise)))
        self.meter = longest(self.streams, lambda stream: stream.attrs.get("kind") == "gravimeter")
        self.table = processed_track(self.streams)
        self._cache: dict[str, dict[Hashable, Any]] = {}  # by stage, and then by the settings that it depends on

    def __call__(self, **options: Unpack[ReductionOptions]) -> xr.Dataset:
        """See `reduce_cruise`."""
        settings = self._validated(dict(options))
        later = [row for row in CORRECTIONS if row.apply]
        key = repr({name: value for name, value in settings.items() if name not in {row.setting for row in later}})
        geometry = (
            _track_settings(settings),
            tuple(edit for edit in settings["edits"] if edit.action == "delete_position"),
        )
        result = self._cached("anomaly", key, partial(self._anomaly, settings))
        for row in later:
            if row.apply and (value := settings[row.setting]):
                prepared = self._cached(f"prepare {row.step}", geometry, partial(row.prepare, result))
                key += f" {row.setting}={value}"
                result = self._cached(row.step, key, partial(row.apply, result, value, prepared))
        return result.copy()

    def copy(self) -> "Reduction":
        """Return a reduction that starts from the work done so far, and then keeps its own."""
        other = copy(self)
        other._cache = dict(self._cache)
        return other

    def progress(self) -> dict[str, xr.Dataset]:
        """Return the slow stages at the default settings, which are small enough to store and to `resume` from."""
        return {"track": self.track, "gravity": self._gravity(self._meter_settings(DEFAULTS))}

    def resume(self, progress: dict[str, xr.Dataset]) -> None:
        """Start from what `progress` gave for the same logs."""
        self._cache["track"] = {_TrackSettings(): progress["track"]}
        self._cache["gravity"] = {self._meter_settings(DEFAULTS): progress["gravity"]}

    @property
    def track(self) -> xr.Dataset:
        """Everything that no gravity setting changes: position, motion, depth and magnetics."""
        return self._track(_TrackSettings())

    @cached_property
    def choices(self) -> dict[str, list[str]]:
        """The valid values of the settings that name an instrument."""
        streams = self.streams if self.table is None else {}
        return {"gps": list(receivers_of(streams)), "sounder": list(sounders_of(streams))}

    @cached_property
    def applicable(self) -> set[str]:
        """The names of the settings that can change the result for these data."""
        names = set(DEFAULTS) - {name for name, choices in self.choices.items() if not choices}
        if self.table is not None:
            names -= {"keep_turns"}
        if self.table is None or not suspect_times(self.table.time.values).any():
            names -= {"repair_times"}
        if self.meter is None:
            names -= set(_MeterSettings._fields) - ({"meter_clock"} if self.table is None else set())
        elif "counts" not in self.meter:
            names -= {"scale"} if self.meter.attrs.get("calibration") == RELATIVE else {"scale", "bias"}
        return names

    def readings(self, scale: float | None, bias: float | None, first: float) -> tuple[xr.Dataset, xr.DataArray]:
        """Return the meter's checked readings, and its gravity after the first filter."""
        assert self.meter is not None
        key = calibration(self.meter, scale, bias)
        checked = self._cached("checked", key, partial(check_meter, self.meter, *key), keep=1)
        return checked, self._cached("once", (key, first), partial(gaussian_filter, checked.raw_gravity, first), keep=1)

    def _cached(self, stage: str, key: Hashable, compute: Callable[[], _Result], keep: int = _RESULTS_KEPT) -> _Result:
        results = self._cache.get(stage, {})
        if key not in results:  # the stage's dictionary is replaced, not changed, because copies share it
            results = self._cache[stage] = dict([*results.items(), (key, compute())][-keep:])
        return results[key]

    def _validated(self, options: Settings) -> Settings:
        """Check the given settings, warn of those that cannot apply, and add the defaults."""
        reject_unknown(options, DEFAULTS, "A cruise's reduction")
        settings = DEFAULTS | options
        for name, setting in REDUCTION_SETTINGS.items():
            value = magnitude(settings[name], setting.unit.removesuffix("/count"), name)
            if value is None or (value := setting.validate(value)) == setting.default:
                value = setting.default
            settings[name] = value
        settings |= {"ties": as_ties(settings["ties"]), "edits": as_edits(settings["edits"])}
        for name, choices in self.choices.items():
            if settings[name] is not None and choices:  # the end of a name will do, such as knud for NBP1406_knud
                endings = [choice for choice in choices if choice.lower().endswith(settings[name].lower())]
                given = endings[0] if len(endings) == 1 else settings[name]
                settings[name] = choose(given, choices, REDUCTION_SETTINGS[name].label)
        unused = [name for name in DEFAULTS if name not in self.applicable and settings[name] != DEFAULTS[name]]
        warn_unused(unused, self.cruise.attrs.get("name", "these data"))
        return settings | {name: DEFAULTS[name] for name in unused}

    @cached_property
    def _minutes(self) -> Array:
        used = [stream for stream in self.streams.values() if _MEASURED & set(stream.data_vars)]
        if not used:
            raise InputError(
                f"{', '.join(self.streams)} hold no position, gravity or depth. Give the folder with all the logs."
            )
        ends = np.array([seconds(stream.isel(time=[0, -1])) for stream in used])
        return as_time(time_grid(ends.min(), max(ends.max(), ends.min() + 59.999)))  # always at least one

    def _track(self, settings: _TrackSettings) -> xr.Dataset:
        return self._cached("track", settings, partial(self._make_track, settings))

    def _make_track(self, settings: _TrackSettings) -> xr.Dataset:
        if self.table is None:
            track = self._track_from_logs(settings)
        elif settings.repair_times:
            track = add_derived_variables(repair_times(self.table))
            track = assign_flag(track, MinuteFlag.MENDED, track.time.values != self.table.time.values)
            track = assign_flag(track, MinuteFlag.SUSPECT_TIME, suspect_times(track.time.values), replace=True)
        else:
            track = add_derived_variables(self.table)
            if "repair_times" in self.applicable:
                offer = "Some time stamps repeat or run backward. repair_times=True puts them in order."
                add_note(track.attrs, "damaged_times", offer, "track_velocity")
        return add_feather_angle(add_other_streams(add_lines(track, self.streams), self.streams), self.streams)

    def _track_from_logs(self, settings: _TrackSettings) -> xr.Dataset:
        attrs = inherit_attrs([self.cruise.attrs, *(stream.attrs for stream in self.streams.values())])
        track = navigate(self.streams, on_time(self._minutes, {}, attrs), settings.gps)
        track = add_depth(track, self.streams, settings.sounder)
        record_step(track.attrs, "merge_streams")
        for name in ("magnetic_field", "magnetic_anomaly"):
            if (logged := longest(self.streams, partial(_holds, name))) is not None:
                track[name] = minute_means(logged[name].dropna("time").sortby("time")).reindex(time=self._minutes)
                source = logged.attrs.get("stream")
                add_note(track.attrs, "magnetics_source", f"Magnetics are from {source}, as they stand.")
        return track

    def _meter_settings(self, settings: Settings) -> _MeterSettings:
        chosen = _MeterSettings(*(settings[name] for name in _MeterSettings._fields))
        if self.meter is None:
            return chosen
        scale, bias = calibration(self.meter, chosen.scale, chosen.bias)
        return chosen._replace(scale=scale, bias=bias)

    def _gravity(self, settings: _MeterSettings) -> xr.Dataset:
        """Return the meter's filtered gravity for each minute."""
        return self._cached("gravity", settings, partial(self._filter_gravity, settings))

    def _filter_gravity(self, settings: _MeterSettings) -> xr.Dataset:
        if self.meter is None:
            return self._logged_gravity(settings.meter_clock)
        first, second = settings.first_filter, settings.second_filter
        checked, once = self.readings(settings.scale, settings.bias, first)
        block = int(np.clip(first // _BLOCKS_IN_FILTER, 1, _LARGEST_BLOCK))
        twice = gaussian_filter(once, second, robust=True, block=block)
        gravity = gravity_by_minute(checked, twice, self._minutes, settings.meter_clock)
        gravity["extended_gravity"] = "time", extended_gravity(checked, twice, gravity, settings.meter_clock)
        add_calibration_messages(gravity.attrs, self.meter, self.streams.values())
        gravity.attrs |= {"first_filter_s": first, "second_filter_s": second}
        record_step(gravity.attrs, "filter_gravity", first_filter=first, second_filter=second)
        if not gravity.raw_gravity.count():
            add_problem(
                gravity.attrs,
                "no_anomaly",
                f"There is no anomaly, as the meter never gave the {(first + second) / 60 + 1:g} minutes of valid "
                "readings in a row that the filters need.",
            )
        return gravity

    def _logged_gravity(self, meter_clock: float) -> xr.Dataset:
        """Take the gravity from a log in which it is already filtered, if there is one."""
        logged = longest(self.streams, partial(_holds, "raw_gravity"))
        if logged is None:
            readings = on_time(self._minutes, {"raw_gravity": np.full(len(self._minutes), np.nan)}, {})
            note = "There is no gravimeter log, so there is no anomaly."
        else:
            readings = logged[["raw_gravity"]].dropna("time").sortby("time").drop_attrs(deep=False)
            note = f"Gravity is from {logged.attrs.get('stream')}, where it is already filtered."
        gravity = gravity_by_minute(readings, readings.raw_gravity, self._minutes, meter_clock)
        record_step(gravity.attrs, "filter_gravity")
        add_note(gravity.attrs, "gravity_source", note)
        return gravity

    def _anomaly(self, settings: Settings) -> xr.Dataset:
        """Take the cruise as far as its free-air anomaly."""
        key = _track_settings(settings), self._meter_settings(settings), settings["edits"]
        track = self._cached("edited", key, partial(self._edited, *key))
        return flag_impossible((self._from_logs if self.table is None else self._from_table)(track, settings))

    def _edited(self, navigation: _TrackSettings, meter: _MeterSettings, edits: tuple[Any, ...]) -> xr.Dataset:
        """Join the gravity to the track, apply the edits, and check what is left."""
        track = self._track(navigation)
        if self.table is not None:
            return flag_tares(apply_new_edits(flag_tares(track) if edits else track, edits))
        gravity = self._gravity(meter)
        track = assign_columns(
            track, raw_gravity=gravity.raw_gravity.values, flag=track.flag.values | gravity.flag.values
        )
        track.attrs = track.attrs | gravity.attrs | inherit_attrs([track.attrs, gravity.attrs])
        if track.raw_gravity.count():
            add_assumption(track.attrs, "no_tie", NO_TIE, "ties")
        checked = flag_meter_clock(apply_new_edits(track, edits), meter.meter_clock)
        # Tares are first sought with nothing deleted, and with the minutes that the filters lose beside each gap.
        whole = gravity.get("extended_gravity", gravity.raw_gravity).values
        flag = track.flag.values | (checked.flag.values & int(MinuteFlag.METER_CLOCK))
        unedited = flag_tares(assign_columns(track, raw_gravity=whole, flag=flag))
        record_step(checked.attrs, "find_tares", **step_settings(unedited.attrs, "find_tares") or {})
        return flag_tares(checked)

    def _from_logs(self, track: xr.Dataset, settings: Settings) -> xr.Dataset:
        result = _free_air(track, settings)
        if not settings["keep_turns"]:
            turning = is_flagged(result, MinuteFlag.TURN)
            result = assign_columns(
                result, **{name: np.where(turning, np.nan, result[name]) for name in ("gravity", "faa")}
            )
        if result.raw_gravity.count() and not result.faa.count():
            add_problem(result.attrs, "no_anomaly", _why_no_anomaly(result))
        is_level_known = settings["bias"] is not None or settings["ties"] or not settings["dc_shift"]
        if (
            self.meter is not None
            and result.faa.count()
            and not is_level_known
            and not has_known_bias(self.meter, self.streams.values())
        ):
            result = remove_mean_anomaly(result, result.attrs["bias"])
        others = [name for name in result.data_vars if name not in _FIRST_COLUMNS]
        return result[[*_FIRST_COLUMNS, *others]].assign_attrs(keep_turns=settings["keep_turns"])

    def _from_table(self, track: xr.Dataset, settings: Settings) -> xr.Dataset:
        """Keep a processed track's own anomaly, unless a setting asks for another."""
        formula = settings["formula"]
        as_it_is = not settings["ties"] and all(settings[row.setting] for row in CORRECTIONS if not row.apply)
        if as_it_is and "faa" in track and formula is None:
            return track
        if as_it_is and "faa" in track and ("formula" in track.attrs or "raw_gravity" not in track):
            return convert_formula(track, formula)
        if as_it_is and "raw_gravity" not in track and formula is None:
            return track
        return _free_air(track, settings)


def _track_settings(settings: Settings) -> _TrackSettings:
    return _TrackSettings(*(settings[name] for name in _TrackSettings._fields))


def _free_air(track: xr.Dataset, settings: Settings) -> xr.Dataset:
    switches = {row.setting: settings[row.setting] for row in CORRECTIONS if not row.apply}
    return free_air_anomaly(
        track, settings["formula"] or track.attrs.get("formula") or 1980, settings["ties"], **switches
    )


def _holds(name: str, stream: xr.Dataset) -> bool:
    return name in stream and bool(stream[name].count())


def _why_no_anomaly(result: xr.Dataset) -> str:
    measured = result.isel(time=np.isfinite(result.raw_gravity.values))
    if not measured.lat.count():
        return "There is no anomaly, as no minute has both gravity and a position. Check that the logs cover one time."
    if not measured.eotvos.count():
        return "There is no anomaly, as the positions are too scattered in time to give the Eötvös correction."
    return "There is no anomaly, as the ship was turning in every minute that has gravity. keep_turns=True keeps them."
