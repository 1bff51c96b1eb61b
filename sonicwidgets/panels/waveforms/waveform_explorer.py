"""The waveform explorer: its views, laid out around one state."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...datasets.catalogue import find_entry
from ...errors import InputError
from ...io.files import PathLike
from ...io.waveforms.ldeo_names import MODES
from ...metadata import inherited
from ...plots import style
from ...plots.depth_tracks import PassesTrack, SyntheticTrack, curve_names
from ...sonic.runs import Waveforms
from ..live import widgets
from ..live.frames import Frames
from ..live.parts import left_out
from ..live.recipes import Origin, call, script
from ..live.scrubber import Scrubber
from ..live.synthetic_controls import HINT
from ..pages.writing import save_page
from .depth_views import TABS, Traces
from .page.hole_maker import hole_maker
from .track_columns import TRACKS
from .waveform_controls import PAGES, run_menus
from .waveform_state import SEARCH, WaveformState

# These change no depth's frame, so the browser can keep those that it holds.
_NOT_IN_FRAMES = {
    "depth",
    "interval",
    "curve",
    "controls",
    "progress",
    "compare",
    "comparison",
    "synthetic",
    "frequency",
    "seismogram",
}
# `without` also leaves a part out with the one named here: a lesson that hides the speeds must not show them elsewhere.
_GOES_WITH = {
    "Passes track": "Velocity",
    "Synthetic": "Velocity",
    "Passes": "Passes track",
    "Seismic": "Synthetic",
    "Interval": "Picks",
}
# In two rows, the tabs leave room for the widest page of controls.
_TWO_ROWS = ".bk-btn-group { flex-wrap: wrap; } .bk-btn-group > .bk-btn { height: 23px; min-height: 23px; width: auto; flex: 1 0 auto; margin: 0; border-radius: 0; }"
_HINTS = """Click a track or drag the slider to change depth. After either, the arrow keys step.
Drag across a plot to zoom, and double-click to zoom out.
In the image, red is positive and blue negative; colour follows the square root of amplitude, and grey is no data.
Coherence says how alike the traces are along a straight line. Click its map to draw that line over the traces.
P (compressional) is blue, S (shear) orange, and the Stoneley wave, which clings to the wall, green."""


class WaveformExplorer(WaveformState):
    """Slide through a borehole. Set a parameter, such as ``explorer.depth = 812.3``, and the view follows."""

    def __init__(
        self,
        waveforms: Waveforms,
        origin: Origin | None = None,
        logs: xr.Dataset | None = None,
        more: Mapping[str, Callable[[], Waveforms]] | None = None,
        **state: Any,
    ) -> None:
        """``logs`` are well logs to lay beside the waveforms, and ``more`` loads each pass when it is first chosen."""
        super().__init__(waveforms, origin, logs, more, **state)
        if logs is not None:
            if not (curves := curve_names(logs)):
                raise InputError(f"{logs.attrs.get('name')} holds no curve of numbers. Leave out the logs.")
            if self.curve not in curves:
                self.curve = curves[0]
        self._left_out = left_out([*TRACKS, *TABS, "Notes", "Code", *PAGES], self.without, self.only)
        for name, needed in _GOES_WITH.items():
            if needed in self._left_out and self.only is None:
                self._left_out.add(name)
        self._scrubber = Scrubber(self, "Depth (m)", self.go_to_record, self._go_to_typed, downward=True)
        tracks, at_depth, controls = self._lay_tracks(), self._lay_depth_views(), self._lay_controls()
        parts = [(part, 400) for part in at_depth] if tracks is None else [(tracks, 400), (at_depth[0], 520)]
        self._frames = Frames(self, self._scrubber, self._frame, at_depth, "Waiting for this depth…")
        self.watch("run picks compare comparison seismogram", lambda _: self._describe())
        self.watch(" ".join([*self.state_names, "run picks window trial"]), self._show_depth)
        self.on_open.append(lambda: self._show_depth({"depth"}))
        self.start(
            widgets.row(self.heading, *run_menus(self)),
            self._scrubber.layout,
            widgets.reflowing(*parts),
            *controls,
            self.status,
            height=self._height(),
        )

    def _height(self) -> int:
        """With parts left out, there is room on a laptop's screen for a lesson's instruction above the panel."""
        if not self._left_out:
            return 570
        return 490 if self._pages else 430

    def _kept(self, parts: dict[str, Any]) -> dict[str, Any]:
        return {name: part for name, part in parts.items() if name not in self._left_out}

    def _lay_tracks(self) -> Any:
        self.tracks = [column for make in self._kept(TRACKS).values() if (column := make(self))]
        if not self.tracks:
            return None
        self.tracks[0].track.figure.yaxis.update(visible=True, axis_label="Depth (m)")
        figures = [widgets.share(track.figure, share) if share else track.figure for track, share in self.tracks]
        self._scrubber.lead([track.cursor for track, _ in self.tracks])
        self._scrubber.follow_clicks(figures, "y")
        width = sum(share or 0.7 for track, share in self.tracks if not isinstance(track, PassesTrack | SyntheticTrack))
        if self._left_out and any(share for _, share in self.tracks):
            width = max(width, 3.5)  # the few tracks that a lesson keeps are what it is about
        return widgets.share(widgets.row(*figures, sizing_mode="stretch_both"), width)

    def _lay_depth_views(self) -> list[Any]:
        """The traces over the tabs or, with no tracks to share the width, beside them."""
        self._traces = Traces(self)
        self.traces = self._traces.view
        self._tabs = {
            name: tab(self) for name, tab in self._kept(TABS).items() if self.has_array or not tab.needs_array
        }
        figures = {name: tab.figure for name, tab in self._tabs.items()}
        style.mark_simulated([self.traces.figure, *figures.values()], self.simulated)
        traces, tabs = [widgets.share(self.traces.figure, 1.1)], []
        self._pages = figures | self._kept(self.text_pages())
        if self._pages:
            views = widgets.Switcher(self, "view", self._pages)
            tabs = [views.buttons, views.body]
        stacks = [traces, tabs] if tabs and not self.tracks else [traces + tabs]
        return [widgets.share(widgets.column(*stack), 4) for stack in stacks]

    def _lay_controls(self) -> list[Any]:
        pages = {name: page for name, make in self._kept(PAGES).items() if (page := make(self)) is not None}
        if not pages:
            return []
        controls = widgets.Switcher(self, "controls", pages, sizing_mode="stretch_width", height=48)
        if len(pages) > 4:
            controls.buttons.update(width=215, height=46, stylesheets=[*controls.buttons.stylesheets, _TWO_ROWS])
        return [widgets.row(controls.buttons, controls.body)]

    def _go_to_typed(self, text: str) -> None:
        try:
            depth = float(text.replace(",", ".").removesuffix("m"))
        except ValueError:
            depth = np.nan
        if not np.isfinite(depth):
            raise InputError(f"{text!r} is not a depth. Type metres, such as {self.depth:.2f}.")
        self.depth = depth

    def _describe(self) -> None:
        logs = [self.log, self.result]
        if self.comparison and self.comparing:
            logs += self.comparison.logs(self.compare).values()
        attrs = inherited([self.run.attrs, *(log.attrs for log in logs if log is not None)])
        tool = self.run.attrs.get("tool", "").replace("unknown", "")
        hints = f"{_HINTS}\n{HINT}" if self.synthetic else _HINTS
        self.describe(attrs, hints, tool, MODES.get(self.mode, self.mode), f"{self.pass_} pass")

    def _show_depth(self, changed: set[str]) -> None:
        if "run" in changed:
            self._scrubber.set_marks(self.run.depth.values)
        outdated = bool(changed - _NOT_IN_FRAMES)
        if self._scrubber.browser_led and not outdated:  # the browser has drawn it, or has asked for it
            self._scrubber.show(self.index, None)
        elif outdated or "depth" in changed:
            self._scrubber.show(self.index, f"{self.depth:.2f}")
            self._frames.show(self.index, outdated)

    def _frame(self, index: int) -> list[style.Change]:
        """Everything that follows the cursor. None of it needs the page to be laid out again."""
        record = self.record(index)
        changes = [style.Change(self._scrubber.box, "value", f"{record.depth:.2f}"), *self._traces.changes(record)]
        for tab in self._tabs.values():
            if tab.figure is self._pages.get(self.view, next(iter(self._pages.values()))):  # as the switcher chooses
                changes += tab.changes(record)
        return changes

    def save(self, path: PathLike, interval: Sequence[float] | None = None) -> Path:
        """Write this pass as one HTML page that works offline, and opens at this view.

        ``interval`` is the top and bottom of the part to keep, in m. Depths are thinned if they do not fit in 25 MB.
        """
        return save_page(path, hole_maker(self, interval))

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        state = self.view_state()
        run = self._opening(self.pass_, self.mode)
        lines = [f"run = {run}", f"frame = sw.at_depth(run, {state['depth']})"]
        if self.band:
            lines.append(f"frame = sw.bandpass(frame, {state['band']})")
        if not (self.has_array and self.has_offsets):
            return script(self.origin, state, *lines)
        lines += ["coherence = sw.coherence(frame)", f"log = {self._picking(self.pass_, run)}"]
        if self.corrections:
            lines += [f"corrections = {state['corrections']}", "log = sw.apply_corrections(log, corrections)"]
        if self.comparing:
            others = [self._picking(name, run) for name in self.pass_names if name != self.pass_]
            if self.corrections:
                others = [call("apply_corrections", other, "corrections") for other in others]
            lines.append(f"passes = [{', '.join(['log', *others])}]")
            if self.compare != "overlaid":
                lines.append("matched = sw.align_passes(passes)")
            if self._merging:
                lines.append("merged = sw.merge_passes(passes)")
        if self.synthetic:
            log = "merged" if self._merging else "log"
            lines.append(f"synthetic = {call('synthetic_seismogram', log, frequency=self.frequency)}")
        return script(self.origin, state, *lines)

    def _opening(self, pass_: str, mode: str | None) -> str:
        """The code that opens one mode of a pass or, with None, all of them."""
        origin, offsets = self.origin, self.view_state().get("offsets")
        if origin.source is None:
            data = f"data['{pass_}/{mode}'].to_dataset()" if mode and len(self.runs) > 1 else "data"
            return call("with_offsets", data, repr(offsets)) if offsets else data
        chosen = {"pass_": pass_, "offsets": offsets, "mode": mode or ("all" if origin.catalogued else None)}
        return origin.opening("open_waveforms", **{name: value for name, value in chosen.items() if value})

    def _picking(self, pass_: str, run: str) -> str:
        """The code that picks a pass. ``run`` is that which opened the run on show."""
        state, origin = self.view_state(), self.origin
        hole: dict[str, Any] = {name: state[name] for name in ("radius", "density", "fluid_speed") if name in state}
        hole |= {argument: state[name] for name, argument in SEARCH.items() if name in state}
        if origin.source is None and len(self.runs) > 1:
            hole["pass_"] = pass_
        logs = [f"logs=sw.{'load' if find_entry(origin.logs) else 'read_logs'}({origin.logs!r})"] if origin.logs else []
        whole = self._opening(pass_, None)
        return call("slowness_log", "run" if whole == run else whole, *logs, **hole)
