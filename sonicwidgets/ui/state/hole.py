"""The state of a hole. It adds the picking settings and the picks to the displayed run and depth of `RunState`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import param
import xarray as xr

from ...core.metadata import Array, Attrs, Data, inherit_attrs, one_dataset
from ...core.settings import Setting
from ...datasets.loading import ReadingOptions
from ...datasets.warm_up import compile_in_subprocess, is_compiled
from ...errors import InputError, quietly
from ...io.read_logs import read_logs
from ...plots.inputs import as_data
from ...sonic import filters
from ...sonic.parameters import BoreholeParameters, SearchSettings
from ...sonic.picking.corrections import Correction, apply_corrections, delete_interval, repick_interval
from ...sonic.runs import is_dipole, join_runs
from ...sonic.settings import BOREHOLE_SETTINGS, SEARCH_SETTINGS
from ...workflows.open_anything import is_name, open_source
from .base import Draft, Result, SlowResult, parameter, tabs, tool_groups
from .codegen import DataSource, hole_code
from .depths import checked_logs, curve_names, make_seismogram
from .picks import Arrival, Comparison, Picks, Record
from .run_state import RunState, choose_available
from .runs import Block, Picker, Runs, Scans

# The state's picking parameters, each with the name of its argument in `slowness_log`. The picker's ``band`` is
# renamed, because the state's ``band`` filters only the display.
SEARCH = {"pick_band" if argument == "band" else argument: argument for argument in SEARCH_SETTINGS}
_PICKING = {"offsets", *BOREHOLE_SETTINGS, *SEARCH}
_COMPARE_CHOICES = ("off", "overlaid", "matched", "merged")
_COMPARE = Setting(
    "compare", "Compare passes", "How the passes are combined.", "choice", default="off", choices=_COMPARE_CHOICES
)
_SETTINGS = {"compare": _COMPARE} | BOREHOLE_SETTINGS | {name: SEARCH_SETTINGS[SEARCH[name]] for name in SEARCH}


class HoleState(RunState):
    """A hole's settings and results, as parameters that any widget or plot can follow.

    It needs no display. A value that cannot be used raises an `InputError` and changes nothing.

    Parameters
    ----------
    source
        A name in the `catalogue`, a file, a folder, a list of files, or waveforms that are already open.
    options
        The first values of its parameters, and the other arguments of `explore`.

    Attributes
    ----------
    depth, pass_, mode, receiver
        Where the cursor is. A depth, in m, moves to the nearest record. The manual lists the other settings.
    run, frame, log
        Read-only: the run, its filtered traces at this depth, and the velocity log. The log is picked when it is
        first read, and is None if the receivers' offsets are unknown.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.HoleState("U1499B", depth=812.3)
    >>> hole.mode = "udip"
    >>> hole.frame.waveform.shape, hole.param.mode.objects
    ((8, 512), ['mono', 'udip', 'ldip'])
    """

    SETTINGS = RunState.SETTINGS | _SETTINGS
    OPEN_OPTIONS = ("logs", "path", "simulated", "depth_shift", *ReadingOptions.__annotations__)
    EDITS = "corrections"
    TEXT_SETTINGS = ("pass_", "curve")
    _DATA = ("origin", "logs_origin", "runs", "logs", "_diagnoses")

    corrections = param.Parameter((), doc="The picks that the user has set or deleted, oldest first.")
    curve = param.Selector(default="", objects=[""], label="Well log", doc="The displayed well log.")
    view = tabs("Coherence", "Spectrum", "Dispersion", "Notes", "Code")
    controls = tool_groups("Display", "Picks", "Interval", "Search", "Hole", "Receivers", "Passes", "Seismic", "Export")
    vars().update({name: parameter(setting) for name, setting in _SETTINGS.items()})

    log = SlowResult(doc="This pass's velocity log, with the corrections.")
    window = SlowResult(doc="The length of the coherence map's window, in µs.")
    diagnosis = SlowResult(doc="The result of the quality control of this run's receivers.")
    faulty_receivers = Result((), doc="The numbers of the receivers that are repaired or dropped before picking.")
    preview = Result(doc="Provisional picks near the cursor, shown while Numba compiles the picker.")
    picks = Result(doc="The velocity log with its coherence scans, or None until they are ready.")
    progress = Result("", doc="A progress or error message that says why the picks or the comparison are missing.")
    comparison = Result(doc="The passes, matched and merged, once they have been compared.")
    trial = Result(doc="A trial moveout, which the user chose by clicking the coherence map.")

    def _open(self, source: Any, options: dict[str, Any], settings: dict[str, Any]) -> None:
        logs = options.pop("logs", None)
        self.origin = DataSource(source, "waveforms", options)
        self.runs = Runs(as_data(source), options)
        self.logs_origin = None if logs is None else DataSource(logs, "logs", variable="logs")
        if logs is not None and not isinstance(logs := as_data(logs), Data):
            logs = open_source(logs) if is_name(logs) else read_logs(logs)
        self.logs: xr.Dataset | None = None if logs is None else checked_logs(one_dataset(logs))
        self._diagnoses: dict[tuple[Any, ...], dict[str, Any]] = {}

    def __init__(self, source: Any, /, **options: Any) -> None:
        self._picks_wanted = False  # whether anything has asked for the picks
        self._picked: dict[str, tuple[xr.Dataset, Scans]] = {}  # each pass's picks, before any correction
        super().__init__(source, **options)

    def _validate(self, name: str, value: Any) -> Any:
        if name in ("radius", "density") and isinstance(value, xr.DataArray) and value.ndim:
            return value  # `BoreholeParameters` validates a caliper or density log
        if name == "corrections":
            try:
                return [Correction(*correction).checked() for correction in value] or ()
            except TypeError:
                raise InputError("Give the corrections as a list of Correction(pass_, depth, curve, speed).") from None
        return super()._validate(name, value)

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        super()._resolve(new, requested)
        if new.run is not self.run:
            new.trial = None
        if "curve" in requested:
            curves = curve_names(self.logs) if self.logs is not None else [""]
            new.curve = choose_available("curve", new.curve, curves, "The well logs have no curve", self.logs is None)
        if requested & _PICKING:
            self._picker(new)  # raises an error if the settings contradict one another
            if new.pick_band:
                filters.bandpass(new.frame, new.pick_band)
            for number in (*(new.drop_receivers or ()), *(new.flip_receivers or ())):
                choose_available("receiver", number, new.run.receiver.values.tolist(), "There is no receiver", False)

    def _constrain(self, new: Draft) -> None:
        super()._constrain(new)
        if self.run is None:
            self.param.curve.objects = [""] if self.logs is None else curve_names(self.logs)

    @property
    def can_compare(self) -> bool:
        """Whether there are several passes whose velocities can be compared."""
        return self.has_array and len(self.runs.modes) > 1

    @property
    def comparing(self) -> bool:
        """Whether several passes are being compared."""
        return self.compare != "off" and len(self.runs.modes) > 1

    @property
    def borehole(self) -> BoreholeParameters:
        return self._picker(self).borehole

    @property
    def picking_options(self) -> dict[str, Any]:
        """The arguments of `slowness_log` that the user has set."""
        arguments = {name: name for name in BOREHOLE_SETTINGS} | SEARCH
        return {
            argument: getattr(self, name) for name, argument in arguments.items() if getattr(self, name) is not None
        }

    @property
    def merged(self) -> xr.Dataset | None:
        """The log merged from all passes, while ``compare`` is ``"merged"``."""
        self.wait_for("log")
        return self._displayed_log if self.comparing and self.compare == "merged" else None

    @property
    def result(self) -> xr.Dataset | None:
        """What Export saves: this pass's log or the merged one, with the synthetic seismogram if that is displayed."""
        self.wait_for("log")
        return self._displayed_log if self.seismogram is None else self.seismogram

    @property
    def _displayed_log(self) -> xr.Dataset | None:
        if self.comparing and self.compare == "merged":
            return self.comparison.merged if self.comparison else None
        return self.picks.log if self.picks else None

    @property
    def attrs(self) -> Attrs:
        shown = [self.run, self.picks and self.picks.log, self.seismogram, self.logs]
        if self.comparison and self.comparing:
            shown += self.comparison.logs(self.compare).values()
        return inherit_attrs(data.attrs for data in shown if data is not None)

    def records(self, indices: Sequence[int]) -> list[Record]:
        """Return the records at these indices, so that views can prepare depths ahead of the cursor."""
        raw = self.run.isel(depth=np.minimum(indices, self.run.sizes["depth"] - 1)).load()
        block = Block(raw, self.band, self.diagnosis.repair if self.faulty_receivers else None)
        trial, dipole, records = [self.trial] if self.trial else [], is_dipole(self.run), []
        for row, depth in enumerate(raw.depth.values.tolist()):
            picks = self.picks or (self.preview if self.preview and depth in self.preview.log.depth.values else None)
            records.append(
                Record(block, row, depth, picks, (picks.arrivals(self.mode, depth, dipole) if picks else []) + trial)
            )
        return records

    def excerpt(self, records: Mapping[str, Array]) -> "HoleState":
        """Return a copy that holds only the given records of each mode, with the picks of the whole pass."""
        self.wait_for("log")
        for mode in records:  # diagnose each whole run first; the excerpt shares the cached results
            self.copy(mode=mode).wait_for("window")
        excerpt = self.copy(compare="off")
        excerpt.__dict__.update(
            runs=self.runs.excerpt(self.pass_, records), _picked=dict(self._picked), _picks_wanted=True
        )
        excerpt._publish(run=None)
        excerpt.update_or_warn(
            mode=self.mode if self.mode in records else None, depth=self.depth, interval=self.interval
        )
        excerpt._pick()
        return excerpt

    def try_moveout(self, trial: Arrival | None) -> None:
        """Draw a trial moveout across the traces, or remove it with None."""
        self._publish(trial=trial)

    def correct(self, curve: str, velocity: float | None) -> None:
        """Set the pick at the cursor to a velocity in m/s, or delete it."""
        depth = round(self.depth - self.run.attrs.get("depth_shift", 0), 4)
        self.edit([*self.corrections, Correction(self.pass_, depth, curve, velocity)])
        self.try_moveout(None)

    def delete_interval(self, curve: str, top: float, bottom: float) -> None:
        """Delete a curve's picks between two depths, in m."""
        if self.log is None:
            raise InputError(self.progress)
        self.edit([*self.corrections, *delete_interval(self.log, curve, top, bottom)])

    def repicked(self, curve: str, top: float, bottom: float, velocities: tuple[float, float]) -> list[Correction]:
        """Return the corrections that pick a curve again between two depths, within a range of velocities in m/s."""
        if not self.can_pick:
            raise InputError(self.progress)
        waveforms = join_runs(self.runs.of_pass(self.pass_, self.offsets))
        with quietly():
            found = repick_interval(waveforms, curve, top, bottom, velocities, logs=self.logs, **self.picking_options)
        if all(correction.speed is None for correction in found):
            raise InputError("No arrival was found in that range, so the picks are unchanged. Try a wider range.")
        return found

    def code(self) -> str:
        return hole_code(self)

    def start_work(self) -> None:
        if not self._picks_wanted:
            self._picks_wanted = True
            self._diagnose()
            self._pick()

    def wait_for(self, result: str) -> None:
        if result in ("window", "diagnosis"):
            if self.peek(result) is None:
                self._diagnose()
                self.jobs.wait("diagnosis")
        else:
            self.start_work()
            self.jobs.wait("picks")
            self.jobs.wait("comparison")

    def _changed(self, changed: set[str]) -> None:
        """Repeat only the processing steps that depend on the changed parameters."""
        if changed & _PICKING:
            self._picked = {}
        if changed & {"run", "drop_receivers", "flip_receivers"}:
            self._publish(window=None, diagnosis=None, faulty_receivers=())
            if self._picks_wanted:
                self._diagnose()
        if changed & {"pass_", "corrections", *_PICKING}:
            self._pick()
        elif changed & {"compare", "synthetic", "frequency"}:
            self._compare()
        if changed & {"pass_", "corrections", *_PICKING} and "log" in self.param.watchers:
            self.start_work()  # something is watching the log, so pick now although nothing has read it

    def _picker(self, settings: Any) -> Picker:
        """Return a `Picker` with the settings of this state or of a draft."""
        borehole = BoreholeParameters(**{name: getattr(settings, name) for name in BOREHOLE_SETTINGS})
        rules = SearchSettings(**{argument: getattr(settings, name) for name, argument in SEARCH.items()})
        return Picker(self.runs, settings.offsets, borehole.with_logs(self.logs), rules)

    def _submit(self, kind: str, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """Run a background job, and show any error in ``progress``."""
        self.jobs.submit(kind, work, done, lambda error: self._publish(progress=str(error)))

    def _diagnose(self) -> None:
        """Check the run's receivers, and choose the window of its coherence map."""
        run, chosen = self.run, (self.drop_receivers, self.flip_receivers)
        key = self.pass_, self.mode, self.offsets, *chosen

        def work() -> dict[str, Any]:
            from ...sonic.coherence import default_window  # SciPy and Numba load here, in the background
            from ...sonic.diagnosis import Diagnosis

            if key not in self._diagnoses:
                diagnosis, window = Diagnosis(run, *chosen), round(default_window(run), 1)
                faulty = tuple(run.receiver.values[np.array(diagnosis.verdicts()) != "good"].tolist())
                self._diagnoses[key] = {"window": window, "diagnosis": diagnosis, "faulty_receivers": faulty}
            return self._diagnoses[key]

        self.jobs.cancel("diagnosis")
        if key in self._diagnoses:
            self._publish(**self._diagnoses[key])
        elif self.can_pick:
            self._submit("diagnosis", work, lambda found: self._publish(**found))

    def _pick(self) -> None:
        """Publish this pass's corrected picks. If the pass has not been picked yet, pick it in the background first."""
        self.jobs.cancel("picks", "comparison")
        pass_ = self.pass_
        if pass_ in self._picked:
            log, scans = self._picked[pass_]
            with quietly(), param.parameterized.batch_call_watchers(self):
                log = apply_corrections(log, self.corrections)
                self._publish(picks=Picks(log, scans), log=log, comparison=None, progress="")
                self._compare()
            return

        def done(picked: tuple[xr.Dataset, Scans]) -> None:
            self._picked[pass_] = picked
            self._pick()

        def work() -> tuple[xr.Dataset, Scans]:
            if self.jobs.loop is not None and not is_compiled():
                preview = Picks(*picker.preview(pass_, depth))
                self.jobs.report("picks", lambda: self._publish(preview=preview))
                compile_in_subprocess()
            return picker.pick(pass_, partial(self._report, "picks", ""))

        picker, depth = self._picker(self), self.depth
        self._publish(picks=None, preview=None, comparison=None, seismogram=None, seismogram_problem="")
        with param.discard_events(self):  # watchers of the log are notified only of the final one
            self._publish(log=None)
        if not self.can_pick:
            unknown = (
                "The receivers' offsets are unknown. To get velocities, enter them under Tools, Borehole and tool."
            )
            self._publish(log=None, progress=unknown if self.has_array else "One receiver cannot measure a velocity.")
        elif self._picks_wanted:
            self._publish(progress="Picking arrivals…")
            self._submit("picks", work, done)

    def _report(self, job: str, detail: str, fraction: float) -> None:
        """Show a job's progress. This is called from the job's thread."""
        self.jobs.report(job, lambda: self._publish(progress=f"Picking arrivals… {fraction:.0%}{detail}"))

    def _compare(self) -> None:
        """Update the synthetic seismogram, and depth-match the other passes to this one, picking them if necessary."""
        self._publish(**make_seismogram(self._displayed_log if self.synthetic else None, self.frequency))
        if self.picks is None or self.comparison is not None:
            return
        if not self.comparing:
            self.jobs.cancel("comparison")
            self._publish(progress="")
            return
        picker, corrections, picked = self._picker(self), self.corrections, self._picked
        names = list(dict.fromkeys([self.pass_, *self.runs.modes]))

        def work() -> Comparison:
            for name in names:
                if name not in picked:
                    picked[name] = picker.pick(name, partial(self._report, "comparison", f" of the {name} pass"))
            return Comparison.of({name: apply_corrections(picked[name][0], corrections) for name in names})

        def done(comparison: Comparison) -> None:
            self._publish(comparison=comparison, progress="")
            self._compare()

        self._submit("comparison", work, done)
