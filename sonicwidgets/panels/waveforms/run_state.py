"""Where the waveform explorer is: its pass, mode, depth and zoom. `waveform_state` adds the picks."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import param
import xarray as xr
from bokeh import models as bk

from ...errors import InputError
from ...io.waveforms.ldeo_names import mode_name, pass_name
from ...plots.slowness import UNITS
from ...sonic.geometry import with_offsets
from ...sonic.images import depth_cells
from ...sonic.runs import Waveforms, nearest, runs_of
from ..live.base import FIRST_DRAWING, LivePanel
from ..live.recipes import Origin

SCALING = {"trace": "each trace", "depth": "each depth", "hole": "whole hole"}
CLOSEST_ZOOM = 0.5  # m: about three records
_SAME_ZOOM = 0.011  # m: `interval` is the zoom rounded to a centimetre


class _Watcher(NamedTuple):
    draw: Callable[[set[str]], None]
    names: set[str]


def hole_ends(runs: Iterable[xr.Dataset]) -> tuple[float, float]:
    """The top and bottom of what these runs cover, in m."""
    cells = [depth_cells(run.depth.values) for run in runs]
    return min(tops[0] for tops, _ in cells), max(bottoms[-1] for _, bottoms in cells)


class RunState(LivePanel):
    """A view calls `watch` with the names that it depends on: parameters, or ``run``, the pass and mode on show."""

    pass_ = param.String("")
    mode = param.String("")
    depth = param.Number(None, allow_None=True, doc="m")
    receiver = param.Integer(1)
    gain = param.Number(0, bounds=(-12, 48), doc="dB")
    normalise = param.Selector(objects=list(SCALING))
    band = param.Range(None, doc="kHz; None for no filter")
    units = param.Selector(objects=list(UNITS))
    view = param.String("Coherence", doc="Coherence, Spectrum, Dispersion, Notes or Code")
    controls = param.String("Display", doc="Display, Picks, Hole, Export, Interval, Passes or Seismic")
    offsets = param.Parameter(None, doc="(first, spacing) in m; None for the data's own")
    interval = param.Range(None, doc="the top and bottom of the tracks in m; None for the whole hole")

    def __init__(
        self,
        waveforms: Waveforms,
        origin: Origin | None = None,
        more: Mapping[str, Callable[[], Waveforms]] | None = None,
        **state: Any,
    ) -> None:
        super().__init__(origin, **state)
        self.more = dict(more or {})
        self.opened = runs_of(waveforms)
        self.runs = self.opened  # with the user's offsets, if there are any
        self.run: xr.Dataset = next(iter(self.runs.values()))
        self.index = 0  # of the record at the cursor
        self.chosen_pass = ""  # while it loads, `pass_` is still the one on show
        self.depth_range = bk.Range1d()
        self.time_range = bk.Range1d()
        self._watchers: list[_Watcher] = []
        self._news: set[str] | None = None  # gathered during `refresh`
        self._fit_hole()
        for edge in ("start", "end"):
            self.on_change(self.depth_range, edge, lambda _: self._follow_zoom())

    def watch(self, draw: Callable[[set[str]], None], *names: str) -> None:
        """Call ``draw`` with what changed: at the start, and whenever that includes one of these names."""
        self._watchers.append(_Watcher(draw, set(names)))

    def announce(self, *names: str) -> None:
        """Tell the views that these have changed."""
        if self._news is not None:  # they are told once, when the state is whole again
            self._news.update(names)
            return
        errors = []
        for draw, watched in self._watchers:
            try:
                if watched.intersection(names):
                    draw(set(names))
            except InputError as error:  # the other views must not be left showing the old state
                errors.append(error)
        if errors:
            raise errors[0]

    @property
    def pass_names(self) -> list[str]:
        return list(dict.fromkeys([*self.more, *(name for name, _ in self.runs)]))

    @property
    def zoom(self) -> tuple[float, float]:
        """The top and bottom of the tracks, in m."""
        top, bottom = sorted((self.depth_range.start, self.depth_range.end))
        return top, bottom

    @property
    def has_array(self) -> bool:
        """Whether there are receivers enough to measure a speed."""
        return self.run.sizes["receiver"] > 1

    @property
    def has_offsets(self) -> bool:
        return not np.isnan(self.run.variables["offset"].values).any()

    @property
    def simulated(self) -> bool:
        return any(run.attrs.get("simulated") for run in self.runs.values())

    @property
    def magnification(self) -> float:
        return 10 ** (self.gain / 20)

    def go_to_record(self, index: int) -> None:
        """Depths can repeat, so the record is set first and its depth follows."""
        moved = index != self.index
        self.index = index
        depth = float(self.run.depth.values[index])
        if depth != self.depth:
            self.depth = depth
        elif moved:
            self.announce("depth")

    def refresh(self, changed: set[str]) -> None:
        self._news = set(changed)
        try:
            self._update(changed)
        finally:  # a refused setting must not leave old views on show
            news, self._news = self._news, None
            self.announce(*news)

    def _update(self, changed: set[str]) -> None:
        if "pass_" in changed:
            self._load_pass()
        if changed & {"pass_", "interval"}:
            self._fit_hole()
        try:
            if changed & {"pass_", "offsets"}:
                self.runs = self.opened
                if self.offsets is not None:
                    self.runs = {key: with_offsets(run, self.offsets) for key, run in self.opened.items()}
        finally:  # even with bad offsets, there is a run to show
            if changed & {"pass_", "mode", "offsets"}:
                self._choose_run(first=FIRST_DRAWING in changed)
            self._snap_to_record()

    def _snap_to_record(self) -> None:
        receivers, depths = self.run.receiver.values, self.run.depth.values
        self.receiver = int(receivers[nearest(receivers, self.receiver)])
        if self.index >= len(depths) or depths[self.index] != self.depth:
            self.index = nearest(depths, self.depth)
        self.depth = float(depths[self.index])

    def _follow_zoom(self) -> None:
        top, bottom = self.zoom
        if top < bottom:
            whole = np.allclose((top, bottom), self.depth_range.bounds)
            self.interval = None if whole else (round(top, 2), round(bottom, 2))

    def _fit_hole(self) -> None:
        if not all(run.sizes.get("depth") for run in self.runs.values()):
            raise InputError("These waveforms hold no range of depths. Select with a slice that lies inside the hole.")
        top, bottom = hole_ends(self.runs.values())
        self.depth_range.update(
            bounds=(top, bottom), reset_start=bottom, reset_end=top, min_interval=min(CLOSEST_ZOOM, bottom - top)
        )
        if self.interval and not (min(self.interval) < bottom and max(self.interval) > top):
            self.interval = None  # it misses the hole
        if self.interval is None or not np.allclose(self.interval, self.zoom, rtol=0, atol=_SAME_ZOOM):
            top, bottom = sorted(self.interval or (top, bottom))
            self.depth_range.update(start=bottom, end=top)

    def _load_pass(self) -> None:
        first_pass, _ = next(iter(self.runs))
        self.chosen_pass = wanted = pass_name(self.pass_) or first_pass
        if wanted not in self.more:
            self.jobs.cancel("pass")
            return

        def done(loaded: Waveforms) -> None:
            del self.more[wanted]
            self.opened = self.runs = self.opened | runs_of(loaded)
            self.say("")
            with param.discard_events(self):
                self.pass_ = wanted
            self.param.trigger("pass_")

        made = " A stand-in is made the first time, which takes a few seconds." if self.simulated else ""
        self.say(f"Loading the {wanted} pass…{made}")
        self.jobs.submit("pass", self.more[wanted], done)

    def _choose_run(self, first: bool) -> None:
        """Go to the pass and mode asked for. Failing that, stay on this pass, or take its first mode."""
        pass_, mode = pass_name(self.pass_), mode_name(self.mode)
        if not any(name == pass_ for name, _ in self.runs):
            pass_ = self.run.attrs.get("pass", "main")
        if (pass_, mode) not in self.runs:
            mode = next(mode for name, mode in self.runs if name == pass_)
        previous = self.run
        self.pass_, self.mode, self.run = pass_, mode, self.runs[pass_, mode]
        if not first and not np.array_equal(previous.time, self.run.time):
            self.band = None
        self.announce("run")
