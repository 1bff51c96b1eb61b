"""The waveform explorer's state: its parameters, and what follows from them. It knows nothing of the views."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import param
import xarray as xr
from bokeh import models as bk

import sonicwidgets as sw

from ...errors import InputError, quietly
from ...io.waveforms.ldeo_names import mode_name, pass_name
from ...metadata import counted
from ...plots.slowness import UNITS, Arrival
from ...sonic import filters
from ...sonic.geometry import array_offsets, with_offsets
from ...sonic.images import depth_cells
from ...sonic.picking.corrections import Correction, apply_corrections
from ...sonic.picking.interpretation import interpret
from ...sonic.picking.rules import SETTINGS, PickingRules
from ...sonic.runs import Waveforms, is_dipole, nearest, runs_of
from ...sonic.seismic import synthetic_seismogram
from ...sonic.surroundings import Surroundings
from ..live.base import LivePanel
from ..live.recipes import Origin
from ..live.synthetic_controls import FREQUENCIES
from .pass_comparison import STAGES, Comparison, compared
from .pick_readout import Picks

SCALING = {"trace": "each trace", "depth": "each depth", "hole": "whole hole"}
# The explorer's parameter -> the argument of `slowness_log`. The explorer's own band is for display.
SEARCH = {"pick_band" if argument == "band" else argument: argument for argument in SETTINGS}


class Record(NamedTuple):
    """One depth of the run on show."""

    depth: float
    raw: xr.Dataset
    passed: xr.Dataset  # through the band-pass
    arrivals: list[Arrival]


class WaveformState(LivePanel):
    """A view calls `watch` with the names that it depends on. They are the parameters, and these attributes:

    ``run``, the pass and mode on show; ``picks``, None until they are made; ``progress``, words on why they are not;
    ``window``, of the coherence map in µs, None until it can be drawn; ``trial``, a moveout that the user clicked;
    ``comparison``, of the passes; and ``seismogram``, the log with its synthetic. The last two are None until asked for.
    """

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
    radius = param.Parameter(None, doc="m")
    density = param.Parameter(None, doc="kg/m³")
    fluid_speed = param.Number(None, allow_None=True, doc="m/s")
    vp_range = param.Parameter(None, doc="(slowest, fastest) in m/s, where P is sought")
    vs_range = param.Parameter(None, doc="likewise for shear")
    vst_range = param.Parameter(None, doc="likewise for the Stoneley wave")
    mute = param.Parameter(None, doc="µs; picking uses nothing earlier")
    pick_band = param.Parameter(None, doc="(low, high) in kHz, for picking")
    least_coherence = param.Parameter(None, doc="of a pick")
    corrections = param.Parameter((), doc="of picks, oldest first")
    interval = param.Range(None, doc="the top and bottom of the tracks in m; None for the whole hole")
    curve = param.String("", doc="the well log on show")
    compare = param.Selector(objects=list(STAGES), doc="how far the passes are brought together")
    synthetic = param.Boolean(False, doc="whether the synthetic seismogram is on show")
    frequency = param.Number(40, bounds=FREQUENCIES, doc="of its Ricker wavelet, in Hz")
    without = param.Parameter((), constant=True, doc="the tracks, tabs and pages of controls to leave out")
    only = param.Parameter(None, constant=True, doc="or else those to keep")

    def __init__(
        self,
        waveforms: Waveforms,
        origin: Origin | None = None,
        logs: xr.Dataset | None = None,
        more: Mapping[str, Callable[[], Waveforms]] | None = None,
        **state: Any,
    ) -> None:
        super().__init__(origin, **state)
        self.logs, self.more = logs, dict(more or {})
        self.opened = self.runs = runs_of(waveforms)  # `runs` have the user's offsets
        self.run: xr.Dataset = next(iter(self.runs.values()))
        self.index, self.progress = 0, ""
        self.chosen_pass = ""  # while it loads, `pass_` is still the one on show
        self.picks: Picks | None = None
        self.trial: Arrival | None = None
        self.comparison: Comparison | None = None
        self.seismogram: xr.Dataset | None = None
        self._history: list[list[Correction]] = []
        self._picked_passes: dict[str, xr.Dataset] = {}  # before any correction
        self.depth_range, self.time_range = bk.Range1d(min_interval=0.01), bk.Range1d()
        self._picked: xr.Dataset | None = None
        self._scans: dict[str, dict[str, xr.Dataset]] = {}
        self._windows: dict[tuple[str, str], float] = {}
        self._views_watching: list[tuple[set[str], Callable[[set[str]], None]]] = []
        self._news: set[str] | None = None
        self._fit_hole()
        for edge in ("start", "end"):
            self.on_change(self.depth_range, edge, lambda _: self._follow_zoom())

    def watch(self, names: str, draw: Callable[[set[str]], None]) -> None:
        """Call ``draw`` with what changed: at the start, and whenever that includes one of these names."""
        self._views_watching.append((set(names.split()), draw))

    def announce(self, *names: str) -> None:
        """Tell the views that these have changed."""
        if self._news is not None:  # they are told once, when the state is whole again
            self._news.update(names)
            return
        errors = []
        for watched, draw in self._views_watching:
            try:
                if watched.intersection(names):
                    draw(set(names))
            except InputError as error:  # the other views must not be left showing the old state
                errors.append(error)
        if errors:
            raise errors[0]

    @property
    def log(self) -> xr.Dataset | None:
        """This pass's velocity log with the corrections applied, once it has been picked."""
        return self.picks.log if self.picks else None

    @property
    def merged(self) -> xr.Dataset | None:
        """The log merged from all passes, while that is on show."""
        return self.comparison.merged if self.comparison and self.compare == "merged" else None

    @property
    def result(self) -> xr.Dataset | None:
        """What Export saves: this pass's log or the merged one, with the synthetic if that is on show."""
        if self.seismogram is not None:
            return self.seismogram
        return self.merged if self._merging else self.log

    @property
    def pass_names(self) -> list[str]:
        return list(dict.fromkeys([*self.more, *(name for name, _ in self.runs)]))

    @property
    def comparing(self) -> bool:
        return self.compare != "off" and len(self.pass_names) > 1

    @property
    def _merging(self) -> bool:
        return self.comparing and self.compare == "merged"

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

    @property
    def window(self) -> float | None:
        return self._windows.get((self.pass_, self.mode)) if self.has_offsets else None

    @property
    def around(self) -> Surroundings:
        return Surroundings(self.radius, self.fluid_speed, None, self.density).with_logs(self.logs)

    def record(self, index: int) -> Record:
        """Any depth of the run, not only the cursor's."""
        index = max(0, min(index, self.run.sizes["depth"] - 1))  # the browser may not yet know of a shorter run
        raw = self.run.isel(depth=index).load()
        arrivals = self.picks.arrivals(self.mode, index, is_dipole(raw)) if self.picks else []
        if self.trial:
            arrivals.append(self.trial)
        return Record(float(raw.depth), raw, filters.bandpass(raw, self.band) if self.band else raw, arrivals)

    def go_to_record(self, index: int) -> None:
        """Depths can repeat, so the record is set first and its depth follows."""
        moved, self.index, depth = index != self.index, index, float(self.run.depth.values[index])
        if depth != self.depth:
            self.depth = depth
        elif moved:
            self.announce("depth")

    def try_moveout(self, trial: Arrival | None) -> None:
        self.trial = trial
        self.announce("trial")

    def edit(self, corrections: list[Correction]) -> None:
        """Replace the corrections, as one step to undo."""
        self._history.append(self.corrections)
        self._correct(corrections)

    def undo(self) -> None:
        if not self._history:
            raise InputError("There is nothing to undo.")
        self._correct(self._history.pop())

    def _correct(self, corrections: list[Correction]) -> None:
        self.say(f"{counted(len(corrections), 'correction')}. Save, under Picks, keeps them in a file.")
        self.corrections = corrections

    def refresh(self, changed: set[str]) -> None:
        self._news = set(changed)
        with ExitStack() as afterwards:  # a refused setting must not leave old picks or old views on show
            afterwards.callback(self._tell_news)
            if self.has_array:
                afterwards.callback(self._update_picks, changed)
            self._choose_data(changed)

    def _tell_news(self) -> None:
        news, self._news = self._news or set(), None
        self.announce(*news)

    def _choose_data(self, changed: set[str]) -> None:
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
                self._choose_run(first="name" in changed)
            receivers, depths = self.run.receiver.values, self.run.depth.values
            self.receiver = int(receivers[nearest(receivers, self.receiver)])
            if self.index >= len(depths) or depths[self.index] != self.depth:
                self.index = nearest(depths, self.depth)
            self.depth = float(depths[self.index])

    def _follow_zoom(self) -> None:
        if (zoom := self.zoom)[0] < zoom[1]:
            self.interval = None if np.allclose(zoom, self.depth_range.bounds) else tuple(round(end, 2) for end in zoom)

    def _fit_hole(self) -> None:
        if not all(run.sizes.get("depth") for run in self.runs.values()):
            raise InputError("These waveforms hold no range of depths. Select with a slice that lies inside the hole.")
        cells = [depth_cells(run.depth.values) for run in self.runs.values()]
        top, bottom = min(tops[0] for tops, _ in cells), max(bottoms[-1] for _, bottoms in cells)
        self.depth_range.update(
            bounds=(top, bottom), reset_start=bottom, reset_end=top, min_interval=min(0.5, bottom - top)
        )
        if self.interval and not (min(self.interval) < bottom and max(self.interval) > top):
            self.interval = None  # it misses the hole
        if self.interval is None or not np.allclose(self.interval, self.zoom, 0, 0.011):
            top, bottom = sorted(self.interval or (top, bottom))
            self.depth_range.update(start=bottom, end=top)

    def _load_pass(self) -> None:
        self.chosen_pass = wanted = pass_name(self.pass_) or next(iter(self.runs))[0]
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
        passes = {name for name, _ in self.runs}
        wanted = next(name for name in (pass_name(self.pass_), self.run.attrs.get("pass", "main")) if name in passes)
        in_pass = [key for key in self.runs if key[0] == wanted]
        self.pass_, self.mode = next((key for key in in_pass if key[1] == mode_name(self.mode)), in_pass[0])
        previous, self.run, self.trial = self.run, self.runs[self.pass_, self.mode], None
        if not first and not np.array_equal(previous.time, self.run.time):
            self.band = None
        self.announce("run")

    def _update_picks(self, changed: set[str]) -> None:
        """Redo only the steps after the one that changed: scan, interpret, correct."""
        if "corrections" in changed:
            self.corrections = [Correction(*correction) for correction in self.corrections]
        if changed & {"pass_", "mode", "offsets"}:
            self._find_window()
        if changed & {"offsets", "fluid_speed", *SEARCH}:
            self._scans.clear()
        if changed & {"offsets", "fluid_speed", "radius", "density", *SEARCH}:
            self._picked_passes.clear()
        if changed & {"pass_", "offsets", "fluid_speed", "radius", "density", *SEARCH}:
            self._pick()
        elif "corrections" in changed:
            self._set_picks(self._picked)
        elif changed & {"compare", "synthetic", "frequency"}:
            if "compare" in changed and self.comparison is None:
                self._compare()
            self._make_seismogram()

    def _find_window(self) -> None:
        run, key = self.run, (self.pass_, self.mode)
        if key in self._windows or not self.has_offsets:
            return

        def work() -> float:
            from ...sonic.coherence import default_window  # Numba loads here, off the user's path

            window = default_window(run)
            sw.coherence(run.isel(depth=0), window=window)
            return window

        def done(window: float) -> None:
            self._windows[key] = window
            self.announce("window")

        self.jobs.submit("map", work, done)

    def _rules(self) -> PickingRules:
        return PickingRules(**{argument: getattr(self, name) for name, argument in SEARCH.items()})

    def _pick(self) -> None:
        self.jobs.cancel("picks")
        self._set_picks(None)
        around, pass_, known = self.around, self.pass_, self._scans.get(self.pass_)
        runs = [run for (name, _), run in self.runs.items() if name == pass_]
        rules = self._rules()
        if pass_ in self.more:  # its other modes are still on their way
            return
        try:
            array_offsets(self.run)
        except InputError:
            advice = "This file does not say where the receivers are. To get velocities, enter the offsets under Hole."
            self._report("needs the offsets", advice)
            return

        def progress(fraction: float) -> None:
            part = f"{fraction:.0%}"
            self.jobs.report("picks", work, lambda: self._report(f"picking… {part}", f"Picking arrivals… {part}"))

        def work() -> tuple[dict[str, xr.Dataset], xr.Dataset]:
            from ...sonic.picking.velocity_log import scan_runs

            scans = known or scan_runs(runs, around.fluid, progress, rules)
            return scans, interpret(scans, around, rules)

        def done(result: tuple[dict[str, xr.Dataset], xr.Dataset]) -> None:
            self._scans[pass_], picked = result
            self._report("", "")
            self._set_picks(picked)

        first = "The very first time, the code is compiled too, which takes about 20 s."
        self._report("picking…", f"Picking arrivals… {first}")
        self.jobs.submit("picks", work, done)

    def _report(self, briefly: str, fully: str) -> None:
        self.progress = briefly
        self.say(fully)
        self.announce("progress")

    def _set_picks(self, picked: xr.Dataset | None) -> None:
        self._picked, self.picks, self.comparison = picked, None, None
        if picked is not None:
            self._picked_passes[self.pass_] = picked
            self.picks = Picks(apply_corrections(picked, self.corrections), self._scans[self.pass_])
        self.announce("picks", "comparison")
        self._compare()
        self._make_seismogram()

    def _compare(self) -> None:
        """Pick the passes that have not been picked yet, and match them to the one on show."""
        self.jobs.cancel("comparison")
        if not self.comparing or self.picks is None:
            if self.picks and "Picking arrivals…" in self.status.text:  # of the work just given up
                self.say("")
            return
        names = list(dict.fromkeys([self.pass_, *self.pass_names]))
        picked, scans, corrections = dict(self._picked_passes), dict(self._scans), self.corrections
        opened, more, offsets, around, rules = self.opened, dict(self.more), self.offsets, self.around, self._rules()

        def scan(name: str) -> dict[str, xr.Dataset]:
            from ...sonic.picking.velocity_log import scan_runs

            def progress(fraction: float) -> None:
                words = f"Picking arrivals… {fraction:.0%} of the {name} pass"
                self.jobs.report("comparison", work, lambda: self.say(words))

            runs = [run for key, run in (runs_of(more[name]()) if name in more else opened).items() if key[0] == name]
            runs = runs if offsets is None else [with_offsets(run, offsets) for run in runs]
            return scan_runs(runs, around.fluid, progress, rules)

        def work() -> Comparison:
            for name in names:
                if name not in picked:
                    scans[name] = scans.get(name) or scan(name)
                    picked[name] = interpret(scans[name], around, rules)
            return compared({name: apply_corrections(picked[name], corrections) for name in names})

        def done(comparison: Comparison) -> None:
            if unpicked:
                self.say("")
            self._picked_passes, self._scans, self.comparison = picked, scans, comparison
            self.announce("comparison")
            self._make_seismogram()

        if unpicked := [name for name in names if name not in picked]:
            self.say(f"Picking arrivals… in the other passes: {', '.join(unpicked)}.")
        self.jobs.submit("comparison", work, done)

    def _make_seismogram(self) -> None:
        self.seismogram = None
        try:
            if self.synthetic and (log := self.result) is not None:
                with quietly():  # the Notes show the problems
                    self.seismogram = synthetic_seismogram(log, self.frequency)
        finally:
            self.announce("seismogram")
