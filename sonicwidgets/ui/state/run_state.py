"""The part of a hole's state that needs no picking: which run and depth are displayed, and how the traces are drawn."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import param

from ...core.metadata import format_list
from ...core.settings import Setting, by_name, choose, suggest
from ...core.units import magnitude
from ...errors import InputError
from ...io.waveforms.ldeo_names import MODES, PASSES, mode_name, pass_name
from ...sonic import filters
from ...sonic.geometry import with_offsets
from ...sonic.images import depth_cells
from ...sonic.runs import nearest
from .base import Draft, Result, SlowWork, Unavailable, parameter, parse_number, to_plain
from .depths import DEPTH_SETTINGS, DepthState, fit_interval
from .runs import Runs

_PEAKS = ("trace", "depth", "hole")
_DISPLAY_SETTINGS = by_name(
    Setting("gain", "Gain", "Magnifies the displayed traces.", unit="dB", bounds=(-12, 48), default=0),
    Setting(
        "normalise", "Scale to the peak of", "The peak that is scaled to 1.", "choice", default="trace", choices=_PEAKS
    ),
    Setting("band", "Band-pass filter", "Filters the displayed traces, not the picks.", "range", "kHz", (0, np.inf)),
    Setting("units", "Units", "How velocities are shown.", "choice", default="km/s", choices=("km/s", "µs/m", "µs/ft")),
    Setting("time_interval", "Time interval", "The displayed times. None fits the signal.", "range", "µs"),
    Setting("frequency_interval", "Frequency interval", "The displayed frequencies. None shows all.", "range", "kHz"),
)


class RunState(DepthState):
    """A cursor in one run, which is one mode of one pass. A subclass opens the hole's ``runs``."""

    SETTINGS = DEPTH_SETTINGS | _DISPLAY_SETTINGS
    CURSOR = frozenset({"depth", "index", "frame"})
    runs: Runs

    pass_ = param.Selector(default="", objects=[""], label="Pass", doc="The displayed pass of the tool.")
    mode = param.Selector(default="", objects=[""], doc="The firing mode, such as monopole or upper dipole.")
    receiver = param.Selector(default=1, objects=[1], doc="The receiver in the image and the spectrum.")
    depth = param.Number(None, label="Depth (m)", doc="The depth of the cursor, in m.")
    offsets = param.Parameter(
        None, doc="(first offset, spacing) or every receiver's offset, in m. None takes the file's."
    )
    vars().update({name: parameter(setting) for name, setting in _DISPLAY_SETTINGS.items()})

    run = Result(doc="The displayed pass and mode.")
    coordinate = Result(doc="The depth of each record of the run.")
    index = Result(0, doc="The position in the run of the record at the cursor.")
    frame = Result(doc="The traces at the cursor, through the band-pass filter.")

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        if requested & {"pass_", "mode", "offsets"}:
            self._choose_run(new, requested)
        self._place_cursor(new, requested)
        if new.run is not self.run or new.index != self.index or "band" in requested:
            new.frame = filters.bandpass(new.run.isel(depth=new.index).load(), new.band)

    def _choose_run(self, new: Draft, requested: set[str]) -> None:
        """Validate the pass, the mode and the offsets, and put the run that they select in the draft."""
        modes = self.runs.modes
        wanted = new.pass_ and pass_name(str(new.pass_))
        new.pass_ = choose_available("pass_", wanted, list(modes), "This hole has no pass", wanted in PASSES.values())
        if "mode" in requested:
            wanted = new.mode and mode_name(str(new.mode))
            new.mode = choose_available(
                "mode", wanted, modes[new.pass_], f"The {new.pass_} pass has no mode", wanted in MODES
            )
        elif new.mode not in modes[new.pass_]:
            new.mode = modes[new.pass_][0]
        if self.run is not None and (new.pass_, new.mode) == (self.pass_, self.mode) and "offsets" not in requested:
            return
        new.run = self.runs.get(new.pass_, new.mode)
        if new.offsets is not None:
            new.run, new.offsets = with_offsets(new.run, new.offsets), to_plain(np.array(new.offsets, float, ndmin=1))
        if not np.array_equal(new.coordinate, new.run.depth.values):
            new.coordinate = new.run.depth.values
        tops, bottoms = depth_cells(new.coordinate)
        new.depth_range = float(tops[0]), float(bottoms[-1])
        if self.run is not None and not np.array_equal(self.run.time, new.run.time):
            # The sampling has changed, so reset the filter and the zooms, unless this change sets them.
            vars(new).update(dict.fromkeys({"band", "time_interval", "frequency_interval"} - requested))
        if new.receiver not in (receivers := new.run.receiver.values.tolist()) and "receiver" not in requested:
            new.receiver = receivers[nearest(np.array(receivers), new.receiver)]

    def _place_cursor(self, new: Draft, requested: set[str]) -> None:
        """Validate the receiver, the interval and the depth, and move the depth to the nearest record."""
        depths, (top, bottom) = new.coordinate, new.depth_range
        if "receiver" in requested:
            receivers = new.run.receiver.values.tolist()
            # The default is 1, but a subset of the receivers may not include it.
            if new.receiver == 1 and self.run is None:
                new.receiver = None
            new.receiver = choose_available(
                "receiver", new.receiver, receivers, "There is no receiver", isinstance(new.receiver, int)
            )
        fit_interval(new, requested)
        if new.depth is None:
            new.depth = float(depths[nearest(depths, new.interval and sum(new.interval) / 2)])
        elif "depth" in requested:
            new.depth = Setting("depth", "Depth", "", unit="m").validate(magnitude(new.depth, "m", "depth"))
            if not top <= new.depth <= bottom:
                message = f"Nothing was recorded at {new.depth:g} m. Choose a depth from {depths[0]:.2f} to {depths[-1]:.2f} m."
                raise Unavailable(message, "depth", float(np.clip(new.depth, top, bottom)))
        # Records can share a depth, so an unchanged depth keeps its index.
        if new.index >= len(depths) or depths[new.index] != new.depth:
            new.index = nearest(depths, new.depth)
        new.depth = float(depths[new.index])
        if new.interval and "interval" not in requested and new.depth != self.depth:
            new.interval = _shift_to_contain(new.interval, new.depth, new.depth_range)

    def _constrain(self, new: Draft) -> None:
        if new.run is not self.run:
            self.param.depth.bounds = new.depth_range
            self.param.depth.step = float(np.median(np.diff(new.coordinate))) if len(new.coordinate) > 1 else None
            self.param.pass_.objects = list(self.runs.modes)
            self.param.mode.objects = list(self.runs.modes[new.pass_])
            self.param.receiver.objects = new.run.receiver.values.tolist()

    def slow_work(self, name: str, value: Any) -> SlowWork | None:
        """Return the loading of a run that is not yet open, because a simulated run takes seconds to generate."""
        pass_, mode = (value if name == "pass_" else self.pass_), (value if name == "mode" else self.mode)
        if mode not in self.runs.modes.get(pass_, ()) or self.runs.is_open(pass_, mode):
            return None
        return SlowWork(partial(self.runs.get, pass_, mode), f"Loading the {pass_} pass's {MODES.get(mode, mode)}…")

    def go_to(self, index: int) -> None:
        """Put the cursor on a record, by its position in the run. Unlike ``depth``, this reaches repeated depths."""
        index = int(np.clip(index, 0, len(self.coordinate) - 1))
        with param.parameterized.batch_call_watchers(self):
            self.depth = float(self.coordinate[index])
            if index != self.index:
                self._publish(index=index, frame=filters.bandpass(self.run.isel(depth=index).load(), self.band))

    def go_to_typed(self, text: str) -> str:
        """Put the cursor at a typed depth in m. Return a message if that depth is in a gap between records."""
        try:
            depth = parse_number(text.strip().removesuffix("m"))
        except InputError:
            raise InputError(f"{text!r} is not a depth. Type a depth in metres, such as {self.depth:.2f}.") from None
        self.depth = depth
        tops, bottoms = depth_cells(self.coordinate)
        is_recorded = ((tops <= depth) & (depth <= bottoms)).any()
        return (
            "" if is_recorded else f"Nothing was recorded at {depth:g} m. The nearest record is at {self.depth:.2f} m."
        )

    @property
    def has_array(self) -> bool:
        """Whether there are enough receivers to measure a velocity."""
        return self.run.sizes["receiver"] > 1

    @property
    def can_pick(self) -> bool:
        """Whether there is an array, and its offsets are known."""
        return self.has_array and not np.isnan(self.run.variables["offset"].values).any()

    @property
    def details(self) -> Sequence[str]:
        tool = str(self.run.attrs.get("tool", "")).replace("unknown", "")
        band = f"filtered to {self.band[0]:g}–{self.band[1]:g} kHz" if self.band else ""
        return tool, MODES.get(self.mode, self.mode), f"{self.pass_} pass", band


def choose_available(name: str, wanted: Any, choices: list[Any], missing_message: str, is_valid_elsewhere: bool) -> Any:
    """Return the wanted choice, or the first if none is named.

    A missing choice that ``is_valid_elsewhere``, such as a standard mode that this hole did not record, raises
    `Unavailable`. Any other is taken to be mistyped.
    """
    if wanted is None or (isinstance(wanted, str) and not wanted):
        return choices[0]
    try:
        return choose(wanted, choices, name)
    except InputError:
        if is_valid_elsewhere:
            message = f"{missing_message} {wanted!r}. Choose from {format_list(list(filter(None, choices))) or 'none'}."
            raise Unavailable(message, name, None) from None
        raise InputError(f"{missing_message} {wanted!r}. {suggest(wanted, choices)}") from None


def _shift_to_contain(
    interval: tuple[float, float], depth: float, depth_range: tuple[float, float]
) -> tuple[float, float]:
    """Move an interval so that it holds the cursor.

    >>> _shift_to_contain((10, 20), 15, (0, 100)), _shift_to_contain((10, 20), 50, (0, 100)), _shift_to_contain((10, 20), 99, (0, 100))
    ((10, 20), (45.0, 55.0), (90.0, 100.0))
    """
    top, bottom = interval
    if top <= depth <= bottom:
        return interval
    length = bottom - top
    top = max(depth_range[0], min(depth - length / 2, depth_range[1] - length))
    return round(float(top), 2), round(float(top + length), 2)
