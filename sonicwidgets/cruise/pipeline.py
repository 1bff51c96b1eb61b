"""The steps of a shipboard reduction, in order."""

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property, partial, wraps
from typing import Any, TypeVar, Unpack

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
from .gravity.corrections import FREE_AIR_TERMS, LATER_CORRECTIONS, free_air_anomaly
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
from .streams import Streams, add_other_streams, longest, of_kind, streams_of, streams_with
from .times import repair_times
from .variables import MinuteFlag, assign_columns, assign_flag, blank, is_flagged, on_time

_FIRST_COLUMNS = ("lat", "lon", "eotvos", "faa", "flag")
# Streams with any of these variables set the result's time span.
_MEASURED_VARIABLES = {"lat", "counts", "raw_gravity", "depth"}
# For speed, the second filter looks for outliers in means of blocks of samples. A block is at most a third of the first
# filter's standard deviation (1/18 of its width), so the filtered gravity changes little within it.
_BLOCKS_PER_FIRST_FILTER, _MAX_BLOCK_SAMPLES = 18, 10
_RESULTS_KEPT = 4  # Each stage caches this many results, so that a user can switch between settings.

_TRACK_SETTINGS = ("gps", "sounder", "repair_times")
_METER_SETTINGS = ("calibration", "first_filter", "second_filter", "meter_clock")
_ANOMALY_SETTINGS = tuple(name for name in DEFAULTS if name not in {term.setting for term in LATER_CORRECTIONS})

Settings = dict[str, Any]
_Result = TypeVar("_Result")
_Stage = Callable[["Reduction", Settings], _Result]


def _stage(*names: str, keep: int = _RESULTS_KEPT) -> Callable[[_Stage[_Result]], _Stage[_Result]]:
    """Cache a method of `Reduction` by the values of the named settings, which must be all that it depends on."""

    def decorate(method: _Stage[_Result]) -> _Stage[_Result]:
        @wraps(method)
        def cached(self: "Reduction", settings: Settings) -> _Result:
            return self._cached(method.__name__, _key(settings, names), partial(method, self, settings), keep)

        return cached

    return decorate


def _key(settings: Settings, names: tuple[str, ...]) -> str:
    return repr([settings[name] for name in names])


class Reduction:
    """Reduces one cruise repeatedly, redoing only the stages that depend on a setting that changed."""

    def __init__(self, cruise: Data) -> None:
        self.cruise = cruise
        self.streams = on_gps_time(split_by_instrument(streams_of(cruise)))
        self.meter = longest(of_kind(self.streams, "gravimeter"))
        self.processed = processed_track(self.streams)  # None if there are raw logs to reduce
        self._defaults = self._with_calibration(DEFAULTS)
        self._cache: dict[str, dict[Hashable, Any]] = {}  # by stage, and then by the settings that it depends on

    def __call__(self, **options: Unpack[ReductionOptions]) -> xr.Dataset:
        """Reduce the cruise, as `reduce_cruise` describes."""
        settings = self._with_calibration(self._validated(dict(options)))
        result, key = self._anomaly(settings), _key(settings, _ANOMALY_SETTINGS)
        deleted_positions = [edit for edit in settings["edits"] if edit.action == "delete_position"]
        positions_key = _key(settings, _TRACK_SETTINGS), *deleted_positions
        for term in LATER_CORRECTIONS:
            if term.apply and (value := settings[term.setting]):
                prepared = self._cached(f"prepare {term.step}", positions_key, partial(term.prepare, result))
                key += f" {term.setting}={value}"
                result = self._cached(term.step, key, partial(term.apply, result, value, prepared))
        return result.copy()

    def copy(self) -> "Reduction":
        """Return a reduction that shares the results so far, and caches its later ones separately."""
        other = copy(self)
        other._cache = dict(self._cache)
        return other

    def progress(self) -> dict[str, xr.Dataset]:
        """Return the results of the slow stages at the default settings, to be stored and later given to `resume`."""
        return {"track": self.track, "gravity": self._gravity(self._defaults)}

    def resume(self, progress: dict[str, xr.Dataset]) -> None:
        """Fill the cache with the results that `progress` returned for the same logs."""
        self._cache["_track"] = {_key(self._defaults, _TRACK_SETTINGS): progress["track"]}
        self._cache["_gravity"] = {_key(self._defaults, _METER_SETTINGS): progress["gravity"]}

    @property
    def track(self) -> xr.Dataset:
        """Everything that no gravity setting changes: position, motion, depth and magnetics."""
        return self._track(DEFAULTS)

    @cached_property
    def choices(self) -> dict[str, list[str]]:
        """The valid values of the settings that name an instrument."""
        streams = self.streams if self.processed is None else {}
        return {"gps": list(receivers_of(streams)), "sounder": list(sounders_of(streams))}

    @cached_property
    def applicable(self) -> set[str]:
        """The names of the settings that can change the result for these data."""
        names = set(DEFAULTS) - {name for name, choices in self.choices.items() if not choices}
        if self.processed is not None:
            names -= {"keep_turns", "meter_clock"}
        if self.processed is None or not suspect_times(self.processed.time.values).any():
            names -= {"repair_times"}
        if self.meter is None:
            names -= {"scale", "bias", "first_filter", "second_filter"}
        elif "counts" not in self.meter:
            names -= {"scale"} if self.meter.attrs.get("calibration") == RELATIVE else {"scale", "bias"}
        return names

    def readings(self, scale: float | None, bias: float | None, first: float) -> tuple[xr.Dataset, xr.DataArray]:
        """Return the meter's checked readings, and its gravity after a first filter that is ``first`` seconds wide."""
        settings = self._with_calibration({"scale": scale, "bias": bias, "first_filter": first})
        return self._checked_readings(settings), self._first_filtered(settings)

    def _cached(self, stage: str, key: Hashable, compute: Callable[[], _Result], keep: int = _RESULTS_KEPT) -> _Result:
        """Return a stage's result for ``key``, computing it if necessary. Only the latest ``keep`` results are kept."""
        results = self._cache.get(stage, {})
        if key not in results:  # The stage's dictionary is replaced, not changed, because copies share it.
            results = self._cache[stage] = dict([*results.items(), (key, compute())][-keep:])
        return results[key]

    def _validated(self, options: Settings) -> Settings:
        """Check the given settings, warn of any that cannot apply, and add the defaults."""
        reject_unknown(options, DEFAULTS, "A cruise's reduction")
        settings = DEFAULTS | options
        for name, setting in REDUCTION_SETTINGS.items():
            value = magnitude(settings[name], setting.unit.removesuffix("/count"), name)
            if value is None or (value := setting.validate(value)) == setting.default:
                value = setting.default
            settings[name] = value
        settings |= {"ties": as_ties(settings["ties"]), "edits": as_edits(settings["edits"])}
        for name, choices in self.choices.items():
            # The end of a name is accepted, such as "knud" for NBP1406_knud.
            if settings[name] is not None and choices:
                endings = [choice for choice in choices if choice.lower().endswith(settings[name].lower())]
                given = endings[0] if len(endings) == 1 else settings[name]
                settings[name] = choose(given, choices, REDUCTION_SETTINGS[name].label)
        unused = [name for name in DEFAULTS if name not in self.applicable and settings[name] != DEFAULTS[name]]
        warn_unused(unused, self.cruise.attrs.get("name", "these data"))
        return settings | {name: DEFAULTS[name] for name in unused}

    def _with_calibration(self, settings: Settings) -> Settings:
        """Add the scale and bias in effect, so that giving a default value explicitly repeats no work."""
        in_effect = None if self.meter is None else calibration(self.meter, settings["scale"], settings["bias"])
        return settings | {"calibration": in_effect and tuple(map(float, in_effect))}

    @cached_property
    def _minutes(self) -> Array:
        """The times of the result's rows, of which there is at least one."""
        used = [stream for stream in self.streams.values() if _MEASURED_VARIABLES & set(stream.data_vars)]
        if not used:
            raise InputError(
                f"{', '.join(self.streams)} hold no position, gravity or depth. Give the folder with all the logs."
            )
        ends = np.array([seconds(stream.isel(time=[0, -1])) for stream in used])
        # Logs that last under a minute are extended to include one whole minute.
        return as_time(time_grid(ends.min(), max(ends.max(), ends.min() + 59.999)))

    @_stage(*_TRACK_SETTINGS)
    def _track(self, settings: Settings) -> xr.Dataset:
        """Return the position, motion, depth, lines and other streams, which no gravity setting changes."""
        if self.processed is None:
            attrs = inherit_attrs([self.cruise.attrs, *(stream.attrs for stream in self.streams.values())])
            track = navigate(self.streams, on_time(self._minutes, {}, attrs), settings["gps"])
            track = _add_magnetics(add_depth(track, self.streams, settings["sounder"]), self.streams)
        elif settings["repair_times"]:
            track = add_derived_variables(repair_times(self.processed))
            track = assign_flag(track, MinuteFlag.MENDED, track.time.values != self.processed.time.values)
            track = assign_flag(track, MinuteFlag.SUSPECT_TIME, suspect_times(track.time.values), replace=True)
        else:
            track = add_derived_variables(self.processed)
            if "repair_times" in self.applicable:
                advice = "Some timestamps repeat or run backward. repair_times=True puts them in order."
                add_note(track.attrs, "damaged_times", advice, "track_velocity")
        for add_columns in (add_lines, add_other_streams, add_feather_angle):
            track = add_columns(track, self.streams)
        return track

    @_stage("calibration", keep=1)
    def _checked_readings(self, settings: Settings) -> xr.Dataset:
        assert self.meter is not None
        return check_meter(self.meter, *settings["calibration"])

    @_stage("calibration", "first_filter", keep=1)
    def _first_filtered(self, settings: Settings) -> xr.DataArray:
        return gaussian_filter(self._checked_readings(settings).raw_gravity, settings["first_filter"])

    @_stage(*_METER_SETTINGS)
    def _gravity(self, settings: Settings) -> xr.Dataset:
        """Return the meter's filtered gravity for each minute."""
        first, second, clock_offset = settings["first_filter"], settings["second_filter"], settings["meter_clock"]
        if self.meter is None:
            return _prefiltered_gravity(self.streams, self._minutes, clock_offset)
        checked = self._checked_readings(settings)
        block = int(np.clip(first // _BLOCKS_PER_FIRST_FILTER, 1, _MAX_BLOCK_SAMPLES))
        filtered = gaussian_filter(self._first_filtered(settings), second, robust=True, block=block)
        gravity = gravity_by_minute(checked, filtered, self._minutes, clock_offset)
        gravity["extended_gravity"] = "time", extended_gravity(checked, filtered, gravity, clock_offset)
        add_calibration_messages(gravity.attrs, self.meter, self.streams.values())
        gravity.attrs |= {"first_filter_s": first, "second_filter_s": second}
        record_step(gravity.attrs, "filter_gravity", first_filter=first, second_filter=second)
        if not gravity.raw_gravity.count():
            needed = f"the {(first + second) / 60 + 1:g} minutes of valid readings in a row that the filters need"
            add_problem(gravity.attrs, "no_anomaly", f"There is no anomaly, as the meter never gave {needed}.")
        return gravity

    @_stage(*_TRACK_SETTINGS, *_METER_SETTINGS, "edits")
    def _edited_track(self, settings: Settings) -> xr.Dataset:
        """Join the gravity to the track, apply the edits, and check for tares and a wrong meter clock."""
        track, edits = self._track(settings), settings["edits"]
        if self.processed is not None:
            return flag_tares(apply_new_edits(flag_tares(track) if edits else track, edits))
        gravity = self._gravity(settings)
        track = assign_columns(track, raw_gravity=gravity.raw_gravity.values, flag=(track.flag | gravity.flag).values)
        track.attrs = track.attrs | gravity.attrs | inherit_attrs([track.attrs, gravity.attrs])
        if track.raw_gravity.count():
            add_assumption(track.attrs, "no_tie", NO_TIE, "ties")
        checked = flag_meter_clock(apply_new_edits(track, edits), settings["meter_clock"])
        # Tares are sought twice. The first search is on the unedited gravity, extended into the minutes that the
        # filters lose beside gaps. Its tares go into the history, where the second search finds them even if their
        # minutes are empty.
        unedited = assign_columns(track, raw_gravity=gravity.get("extended_gravity", gravity.raw_gravity).values)
        unedited = assign_flag(unedited, MinuteFlag.METER_CLOCK, is_flagged(checked, MinuteFlag.METER_CLOCK))
        record_step(checked.attrs, "find_tares", **step_settings(flag_tares(unedited).attrs, "find_tares") or {})
        return flag_tares(checked)

    @_stage(*_ANOMALY_SETTINGS)
    def _anomaly(self, settings: Settings) -> xr.Dataset:
        """Return the edited track with its free-air anomaly, before the tide, levelling and Bouguer corrections."""
        if self.processed is not None:
            return flag_impossible(_processed_anomaly(self._edited_track(settings), settings))
        result = _free_air(self._edited_track(settings), settings)
        if not settings["keep_turns"]:
            result = blank(result, ["gravity", "faa"], is_flagged(result, MinuteFlag.TURN))
        if result.raw_gravity.count() and not result.faa.count():
            add_problem(result.attrs, "no_anomaly", _why_no_anomaly(result))
        needs_bias = settings["bias"] is None and not settings["ties"] and settings["dc_shift"] and result.faa.count()
        if needs_bias and self.meter is not None and not has_known_bias(self.meter, self.streams.values()):
            result = remove_mean_anomaly(result)
        others = [name for name in result.data_vars if name not in _FIRST_COLUMNS]
        return flag_impossible(result[[*_FIRST_COLUMNS, *others]].assign_attrs(keep_turns=settings["keep_turns"]))


def _add_magnetics(track: xr.Dataset, streams: Streams) -> xr.Dataset:
    """Add the minute means of the magnetic field and anomaly, if they were logged."""
    track = track.copy()
    record_step(track.attrs, "merge_streams")
    for name in ("magnetic_field", "magnetic_anomaly"):
        if (log := longest(streams_with(streams, name))) is not None:
            track[name] = minute_means(log[name].dropna("time").sortby("time")).reindex(time=track.time.values)
            add_note(track.attrs, "magnetics_source", f"Magnetics are from {log.attrs.get('stream')}, as logged.")
    return track


def _prefiltered_gravity(streams: Streams, minutes: Array, clock_offset: float) -> xr.Dataset:
    """Take each minute's gravity from a log in which it is already filtered. With no such log it is empty."""
    if (log := longest(streams_with(streams, "raw_gravity"))) is None:
        readings = on_time(minutes, {"raw_gravity": np.full(len(minutes), np.nan)}, {})
        note = "There is no gravimeter log, so there is no anomaly."
    else:
        readings = log[["raw_gravity"]].dropna("time").sortby("time").drop_attrs(deep=False)
        note = f"Gravity is from {log.attrs.get('stream')}, where it is already filtered."
    gravity = gravity_by_minute(readings, readings.raw_gravity, minutes, clock_offset)
    record_step(gravity.attrs, "filter_gravity")
    add_note(gravity.attrs, "gravity_source", note)
    return gravity


def _processed_anomaly(track: xr.Dataset, settings: Settings) -> xr.Dataset:
    """Keep the anomaly that a processed track came with, unless a setting asks for another."""
    if not settings["ties"] and all(settings[term.setting] for term in FREE_AIR_TERMS):
        if settings["formula"] is None and ("faa" in track or "raw_gravity" not in track):
            return track
        if "faa" in track and ("formula" in track.attrs or "raw_gravity" not in track):
            return convert_formula(track, settings["formula"])
    return _free_air(track, settings)


def _free_air(track: xr.Dataset, settings: Settings) -> xr.Dataset:
    formula = settings["formula"] or track.attrs.get("formula") or 1980
    switches = {term.setting: settings[term.setting] for term in FREE_AIR_TERMS}
    return free_air_anomaly(track, formula, settings["ties"], **switches)


def _why_no_anomaly(result: xr.Dataset) -> str:
    measured = result.isel(time=np.isfinite(result.raw_gravity.values))
    if not measured.lat.count():
        return "There is no anomaly, as no minute has both gravity and a position. Check that the logs overlap in time."
    if not measured.eotvos.count():
        return "There is no anomaly, as the positions are too far apart in time to give the Eötvös correction."
    return "There is no anomaly, as the ship was turning whenever it had gravity. keep_turns=True keeps the turns."
