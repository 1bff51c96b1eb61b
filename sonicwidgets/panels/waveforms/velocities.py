"""The waveform explorer's coherence and velocity views, filled in behind the traces."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

import sonicwidgets as sw

from ...errors import InputError
from ...metadata import flag_words
from ...plots import style
from ...plots.slowness import CURVES, UNITS, Arrival, CoherenceView, DispersionView
from ...plots.tracks import CoherenceTrack, VelocityTrack
from ...sonic.corrections import apply_corrections
from ...sonic.flags import PickFlag
from ...sonic.geometry import array_offsets
from ...sonic.images import on_screen
from ...sonic.model.borehole import Borehole, usual_density
from ...sonic.picking.interpretation import interpret
from ...sonic.picking.rules import SETTINGS, PickingRules
from ...sonic.runs import is_dipole, nearest
from ...sonic.surroundings import Surroundings

if TYPE_CHECKING:
    from .explorer import WaveformExplorer

# The explorer's parameter -> the argument of `slowness_log`. The explorer's own band is for display.
SEARCH = {"pick_band" if argument == "band" else argument: argument for argument in SETTINGS}


class Velocities:
    """Holds each pass's picks, and keeps the views that show them up to date."""

    def __init__(self, explorer: "WaveformExplorer") -> None:
        self._explorer = explorer
        self.map, self.dispersion = CoherenceView(explorer.traces.figure.x_range), DispersionView()
        self.coherence_track, self.velocity_track = (
            CoherenceTrack(explorer.depth_range),
            VelocityTrack(explorer.depth_range),
        )
        self.log: xr.Dataset | None = None
        self.trial: Arrival | None = None
        self._scans: dict[str, dict[str, xr.Dataset]] = {}
        self._picked: xr.Dataset | None = None
        self._windows: dict[tuple[str, str], float] = {}
        self._row: dict[Any, Any] = {}

    @property
    def _around(self) -> Surroundings:
        explorer = self._explorer
        return Surroundings(explorer.radius, explorer.fluid_speed, None, explorer.density).with_logs(explorer.logs)

    @property
    def _scan(self) -> xr.Dataset | None:
        return self._scans.get(self._explorer.pass_, {}).get(self._explorer.mode)

    def refresh(self, changed: set[str]) -> None:
        """Redo only the steps after the one that changed: scan, interpret, correct, draw."""
        explorer = self._explorer
        if "units" in changed:
            for view in (self.map, self.coherence_track):
                view.set_units(explorer.units)
        if changed & {"offsets", "fluid_speed", *SEARCH}:
            self._scans.clear()
        if changed & {"pass_", "offsets", "fluid_speed", "radius", "density", *SEARCH}:
            self._pick()
        elif changed & {"mode", "corrections", "units"}:
            self._show_log()
        if changed & {"pass_", "mode", "offsets"}:
            self.trial = None
            self._prepare_map()

    def _prepare_map(self) -> None:
        explorer, run = self._explorer, self._explorer.run
        key = explorer.pass_, explorer.mode
        if key in self._windows or run.offset.isnull().any():
            return

        def work() -> float:
            from ...sonic.coherence import default_window  # Numba loads here, off the user's path

            window = default_window(run)
            sw.coherence(run.isel(depth=0), window=window)
            return window

        def done(window: float) -> None:
            self._windows[key] = window
            explorer.draw_depth()

        explorer.jobs.submit("map", work, done)

    def _pick(self) -> None:
        explorer, around, pass_ = self._explorer, self._around, self._explorer.pass_
        runs, known = [run for (name, _), run in explorer.runs.items() if name == pass_], self._scans.get(pass_)
        rules = PickingRules(**{argument: getattr(explorer, name) for name, argument in SEARCH.items()})
        self._picked = None
        self._show_log()
        if pass_ in explorer.more:  # its other modes are still on their way
            return
        try:
            array_offsets(explorer.run)
        except InputError:
            explorer.jobs.cancel("picks")
            self.coherence_track.caption.text = "needs the offsets"
            explorer.say("No file records where the receivers are. To get velocities, enter the offsets under Hole.")
            return

        def progress(fraction: float) -> None:
            explorer.jobs.report("picks", work, lambda: self._picking(f"{fraction:.0%}"))

        def work() -> tuple[dict[str, xr.Dataset], xr.Dataset]:
            from ...sonic.picking.velocity_log import scan_runs

            scans = known or scan_runs(runs, around.fluid, progress, rules)
            return scans, interpret(scans, around, rules)

        def done(result: tuple[dict[str, xr.Dataset], xr.Dataset]) -> None:
            self._scans[pass_], self._picked = result
            self._picking(None)
            self._show_log()
            explorer.draw_depth()

        self._picking("")
        explorer.jobs.submit("picks", work, done)

    def _picking(self, done: str | None) -> None:
        """Show progress in the empty track too, since the status line may be off the screen."""
        first = "The very first time, the code is compiled too, which takes about 20 s."
        self._explorer.say("" if done is None else f"Picking arrivals… {done or first}")
        self.coherence_track.caption.text = "" if done is None else f"picking… {done}"

    def _show_log(self) -> None:
        explorer, scan = self._explorer, self._scan
        self.log = log = None if self._picked is None else apply_corrections(self._picked, explorer.corrections)
        for track in (self.coherence_track, self.velocity_track):
            for renderer in track.figure.renderers:
                renderer.visible = log is not None
        explorer.draw_notes()
        if log is None or scan is None:
            return
        self._row = {name: values.values for name, values in log.variables.items()}
        self.velocity_track.show(log, explorer.units)
        curves = ("vs",) if is_dipole(explorer.run) else tuple(CURVES)
        self.coherence_track.show_picks(log.depth.values, {curve: log[curve].values for curve in curves})
        slowest = np.nanmax(np.r_[800, 1.3e6 / log[curves[0]].values])
        limits = scan.slowness.values[0], min(scan.slowness.values[-1], slowest)
        style.set_range(self.coherence_track.figure.x_range, *limits)
        self.draw_track()

    def draw_track(self) -> None:
        if (scan := self._scan) is not None:
            self.coherence_track.show(
                on_screen(scan.track, *self._explorer.zoom).astype(np.float32) * np.float32(100 / 255)
            )

    def speed(self, curve: str) -> float:
        """The pick at the cursor, in m/s."""
        return np.nan if self.log is None else float(self._at_cursor(curve))

    def _at_cursor(self, name: str) -> Any:
        return self._row[name][nearest(self._row["depth"], self._explorer.depth)]

    def draw_depth(self, frame: xr.Dataset) -> str:
        """Update the views of one depth, and return what was picked there, in words."""
        explorer, arrivals = self._explorer, self._arrivals()
        window = self._windows.get((explorer.pass_, explorer.mode))
        ready = window is not None and not np.isnan(frame.offset.values).any()
        explorer.traces.show_moveouts(arrivals, frame.offset.values)
        if explorer.view == "Coherence":
            self.map.show_peaks(arrivals)
            if ready:
                self.map.show(sw.coherence(frame, window=window))
            else:
                self.map.wait(
                    "needs the receiver offsets"
                    if frame.offset.isnull().any()
                    else "computing… (about 20 s the very first time)"
                )
        elif explorer.view == "Dispersion" and window and ready:
            self._draw_dispersion(frame, round(5000 / window, 1))
        return "" if self.log is None else "   ".join(map(self._in_words, ("vp", "vs")))

    def _draw_dispersion(self, frame: xr.Dataset, highest: float) -> None:
        vp, around, here = self.speed("vp"), self._around, np.array([self._explorer.depth])
        density, *rest = (around.on(name, here)[0] for name in ("density", "radius", "fluid_speed", "fluid_density"))
        hole = Borehole(vp, self.speed("vs"), usual_density(np.array(vp)) if np.isnan(density) else density, *rest)
        self.dispersion.show(sw.dispersion(frame), hole, is_dipole(frame), highest, self._explorer.units)

    def _arrivals(self) -> list[Arrival]:
        explorer, scan, arrivals = self._explorer, self._scan, []
        waves = {"vp": "p", "vs": "flexural" if is_dipole(explorer.run) else "s", "vst": "stoneley"}
        for curve, wave in waves.items() if self.log is not None and scan is not None else ():
            if scan is None or f"{wave}_time" not in scan.variables or np.isnan(self.speed(curve)):
                continue
            time, slowness = (scan.variables[f"{wave}_{name}"].values[explorer.index] for name in ("time", "slowness"))
            if self._at_cursor(f"{curve}_flags") & PickFlag.EDITED or (curve == "vp" and np.isfinite(time)):
                slowness = 1e6 / self.speed(curve)
            if np.isfinite(time):
                label = "flexural" if wave == "flexural" else CURVES[curve].label
                arrivals.append(
                    Arrival(label, CURVES[curve].colour, float(time + scan.attrs["start"]), float(slowness))
                )
        return arrivals + ([self.trial] if self.trial else [])

    def _in_words(self, curve: str) -> str:
        speed, units = self.speed(curve), self._explorer.units
        cautions = flag_words(PickFlag, int(self._at_cursor(f"{curve}_flags")))
        if np.isnan(speed):
            return f"{CURVES[curve].label}: no pick" + f" ({cautions})" * bool(cautions)
        coherence = self._at_cursor(f"{curve}_coherence")
        details = filter(
            None, [f"coherence {coherence:.2f}" if curve == "vp" and np.isfinite(coherence) else "", cautions]
        )
        return f"{CURVES[curve].label} {UNITS[units].text(speed)} {units}" + "".join(
            f", {detail}" for detail in details
        )
