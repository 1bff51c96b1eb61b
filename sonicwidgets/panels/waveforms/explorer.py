"""The waveform explorer."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import param
import xarray as xr
from bokeh import models as bk

from ...datasets.catalogue import fact, find_entry
from ...errors import InputError
from ...io.names import MODES, mode_name, pass_name
from ...metadata import inherited
from ...plots import style
from ...plots.slowness import UNITS
from ...plots.traces import SpectrumView, TracesView
from ...plots.tracks import ImageTrack, LogTrack, RockTrack, Track, curve_names
from ...sonic import filters
from ...sonic.corrections import Correction
from ...sonic.geometry import with_offsets
from ...sonic.images import depth_cells, variable_density
from ...sonic.runs import Waveforms, nearest, runs_of
from ..live import widgets
from ..live.base import LivePanel
from ..live.recipes import Origin, call, script
from ..live.scrubber import Scrubber
from ..live.transfer import exports
from .pick_editor import PickEditor
from .velocities import SEARCH, Velocities

_SCALING = {"trace": "each trace", "depth": "each depth", "hole": "whole hole"}
_HINTS = """Click a track, drag the slider, or use the arrow keys on it to change depth.
Drag across a plot to zoom, and double-click to zoom out.
In the image, red is positive and blue negative; colour follows the square root of amplitude, and grey is no data.
Coherence says how alike the traces are along a straight line. Click its map to draw that line over the traces.
P (compressional) is blue, S (shear) orange, and the Stoneley wave, which clings to the wall, green."""


class WaveformExplorer(LivePanel):
    """Slide through a borehole. Set a parameter, such as ``explorer.depth = 812.3``, and the view follows."""

    pass_ = param.String("")
    mode = param.String("")
    depth = param.Number(None, allow_None=True, doc="m")
    receiver = param.Integer(1)
    gain = param.Number(0, bounds=(-12, 48), doc="dB")
    normalise = param.Selector(objects=list(_SCALING))
    band = param.Range(None, doc="kHz; None for no filter")
    units = param.Selector(objects=list(UNITS))
    view = param.String("Coherence", doc="Coherence, Spectrum, Dispersion, Notes or Code")
    controls = param.String("Display", doc="Display, Picks, Hole or Export")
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

    def __init__(
        self,
        waveforms: Waveforms,
        origin: Origin | None = None,
        logs: xr.Dataset | None = None,
        more: Mapping[str, Callable[[], Waveforms]] | None = None,
        **state: Any,
    ) -> None:
        """``logs`` are well logs to lay beside the waveforms, and ``more`` loads each pass when it is first chosen."""
        super().__init__(origin, **state)
        self.logs, self.more = logs, dict(more or {})
        self._opened = self.runs = runs_of(waveforms)
        self.run: xr.Dataset = next(iter(self.runs.values()))
        self.index = self._drawn = 0
        self.depth_range = bk.Range1d(min_interval=0.01)
        self._fit_hole()
        shift = self.run.attrs.get("depth_shift", 0)
        units = [
            [a + shift, b + shift, *rest]
            for a, b, *rest in fact(find_entry(self.run.attrs.get("catalogue")), "units", [])
        ]
        self.image = ImageTrack(
            "Waveforms",
            style.TIME_LABEL,
            self.depth_range,
            style.AMPLITUDE,
            "Relative amplitude",
            None if units else "Depth (m)",
        )
        self.image.figure.name, self.image.source.name = "log", "log image"
        self.traces, self.spectrum = TracesView(), SpectrumView()
        self._scrubber = Scrubber(self, "Depth (m)", self._go_to_record, self._go_to_typed)
        self.tracks: list[tuple[Track, float]] = [(self.image, 2.1)]
        if units:
            self.tracks.insert(0, (RockTrack(self.depth_range, units, self.run.attrs.get("casing_depth")), 0))
        views, controls = {"Spectrum": self.spectrum.figure}, {"Display": self._display_controls()}
        self.velocities = velocities = Velocities(self) if self.run.sizes["receiver"] > 1 else None
        if velocities:
            self.editor = PickEditor(self, velocities)
            self.tracks += [(velocities.coherence_track, 1.15), (velocities.velocity_track, 1.05)]
            views = {"Coherence": velocities.map.figure, **views, "Dispersion": velocities.dispersion.figure}
            controls |= {"Picks": self.editor.layout, "Hole": self._hole_controls()}
        formats = (".csv", ".las", ".nc") if velocities else ()
        controls["Export"] = widgets.row(*exports(self, lambda: self.log, formats))
        self._curve = LogTrack(self.depth_range)
        self.tracks += [(self._curve, 0.9)] * (logs is not None)
        figures = [widgets.share(track.figure, weight) if weight else track.figure for track, weight in self.tracks]
        self._scrubber.lead([track.cursor for track, _ in self.tracks])
        for plot in figures:
            self.on_event(plot, "tap", lambda event: setattr(self, "depth", event.y))
        for edge in ("start", "end"):
            self.on_change(self.depth_range, edge, lambda _: self._follow_zoom())
        simulated = any(run.attrs.get("simulated") for run in self.runs.values())
        own = [track.figure for track, _ in self.tracks if not isinstance(track, RockTrack | LogTrack)]
        style.mark_simulated([self._curve.figure], logs is not None and bool(logs.attrs.get("simulated")))
        style.mark_simulated([*own, self.traces.figure, *views.values()], simulated)
        self._views = widgets.Switcher(self, "view", views | self.text_pages())
        self._controls = widgets.Switcher(self, "controls", controls, sizing_mode="stretch_width", height=48)
        at_depth = widgets.column(widgets.share(self.traces.figure, 1.1), self._views.buttons, self._views.body)
        self.start(
            widgets.row(self.heading, *self._run_controls()),
            self._scrubber.layout,
            widgets.row(*figures, widgets.share(at_depth, 4), sizing_mode="stretch_both"),
            widgets.row(self._controls.buttons, self._controls.body),
            self.status,
        )

    @property
    def log(self) -> xr.Dataset | None:
        """This pass's velocity log with the corrections applied, once it has been picked."""
        return self.velocities.log if self.velocities else None

    @property
    def zoom(self) -> tuple[float, float]:
        """The top and bottom of the tracks, in m."""
        top, bottom = sorted((self.depth_range.start, self.depth_range.end))
        return top, bottom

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

    def _run_controls(self) -> list[Any]:
        self._modes, self._receivers = widgets.select("", {}, 125), widgets.select("", {}, 100)
        passes = widgets.select(
            "", {name: f"{name} pass" for name in [*self.more, *(name for name, _ in self.runs)]}, 120
        )
        passes.visible = len(passes.options) > 1
        return [
            self.bind(passes, "pass_"),
            self.bind(self._modes, "mode"),
            self.bind(self._receivers, "receiver", to_state=int, to_widget=str),
        ]

    def _display_controls(self) -> Any:
        self._band = widgets.slider("Band-pass (kHz)", 0, 1, 0.1, bk.RangeSlider, width=170, format="0[.]0")
        units = widgets.select("Units", {name: name for name in UNITS}, 75)
        curves = [] if self.logs is None else curve_names(self.logs)
        if self.logs is not None and not curves:
            raise InputError(f"{self.logs.attrs.get('name')} holds no curve of numbers. Leave out the logs.")
        if curves and self.curve not in curves:
            self.curve = curves[0]
        units.visible = self.run.sizes["receiver"] > 1
        return widgets.row(
            self.bind(widgets.slider("Gain (dB)", -12, 48, 3, width=120), "gain"),
            self.bind(widgets.select("Scale to the peak of", _SCALING), "normalise"),
            self.bind(self._band, "band", "value_throttled", tuple, lambda band: band or (0, self._band.end)),
            self.bind(units, "units"),
            *([self.bind(widgets.select("Well log", {name: name for name in curves}), "curve")] if curves else []),
        )

    def _hole_controls(self) -> Any:
        self._geometry = widgets.number("First offset (m)", 108), widgets.number("Spacing (m)", 116)
        for box in self._geometry:
            self.on_change(box, "value", lambda _: self._set_offsets())
        quantities = {
            "radius": ("Hole radius (m)", "0.125 assumed"),
            "fluid_speed": ("Fluid speed (m/s)", "1520 assumed"),
            "density": ("Rock density (kg/m³)", "from Vp, assumed"),
        }
        boxes = [
            self.bind(
                widgets.number(title, 118, placeholder=usual), name, to_widget=lambda v: None if np.ndim(v) else v
            )
            for name, (title, usual) in quantities.items()
        ]
        return widgets.row(*self._geometry, *boxes)

    def _set_offsets(self) -> None:
        own = self._opened[self.pass_, self.mode].offset.values
        typed = [box.value for box in self._geometry]
        pair = [
            usual if value is None else value for value, usual in zip(typed, (own[0], own[1] - own[0]), strict=True)
        ]
        if typed == [None, None]:
            self.offsets = None
        elif np.isfinite(pair).all():
            self.offsets = tuple(pair) if len(own) > 2 else (pair[0], pair[0] + pair[1])

    def _go_to_record(self, index: int) -> None:
        # Depths can repeat, so the record is set first and its depth follows.
        self.index = index
        self.depth = float(self.run.depth.values[index])
        if self._drawn != index:
            self.draw_depth()

    def _go_to_typed(self, text: str) -> None:
        try:
            depth = float(text.replace(",", ".").removesuffix("m"))
        except ValueError:
            depth = np.nan
        if not np.isfinite(depth):
            raise InputError(f"{text!r} is not a depth. Type metres, such as {self.depth:.2f}.")
        self.depth = depth

    def refresh(self, changed: set[str]) -> None:
        if "pass_" in changed:
            self._load_pass()
        if changed & {"pass_", "interval"}:
            self._fit_hole()
        if "corrections" in changed:
            self.corrections = [Correction(*correction) for correction in self.corrections]
        if "curve" in changed and self.logs is not None and self.curve in curve_names(self.logs):
            self._curve.show(self.logs[self.curve])
        if changed & {"pass_", "offsets"}:
            self.runs = {
                key: run if self.offsets is None else with_offsets(run, self.offsets)
                for key, run in self._opened.items()
            }
        if changed & {"pass_", "mode", "offsets"}:
            self._choose_run()
            changed = changed | {"mode", "receiver"}
        if "receiver" in changed:
            receivers = self.run.receiver.values
            self.receiver = int(receivers[nearest(receivers, self.receiver)])
            self.image.figure.title.text = f"Waveforms at receiver {self.receiver}"
        if "gain" in changed:
            self.image.colours.update(low=-1 / self._gain, high=1 / self._gain)
        self._snap_depth()
        if changed & {"receiver", "normalise", "band", "interval"}:
            self._draw_images()
        if self.velocities:
            if "units" in changed:
                self.editor.set_units(self.units)
            self.editor.show_setting()
            self.velocities.refresh(changed)
        self.draw_depth()

    @property
    def _gain(self) -> float:
        return 10 ** (self.gain / 20)

    def _load_pass(self) -> None:
        wanted = pass_name(self.pass_) or next(iter(self.runs))[0]
        if wanted not in self.more:
            self.jobs.cancel("pass")
            return

        def done(loaded: Waveforms) -> None:
            del self.more[wanted]
            self._opened = self.runs = self._opened | runs_of(loaded)
            self.say("")
            with param.discard_events(self):
                self.pass_ = wanted
            self.param.trigger("pass_")

        made = " A stand-in is made the first time, which takes a few seconds." * bool(self.run.attrs.get("simulated"))
        self.say(f"Loading the {wanted} pass…{made}")
        self.jobs.submit("pass", self.more[wanted], done)

    def _choose_run(self) -> None:
        wanted = next(
            name
            for name in (pass_name(self.pass_), self.run.attrs.get("pass", "main"))
            if name in dict(list(self.runs))
        )
        in_pass = [key for key in self.runs if key[0] == wanted]
        self.pass_, self.mode = next((key for key in in_pass if key[1] == mode_name(self.mode)), in_pass[0])
        previous, run = self.run, self.runs[self.pass_, self.mode]
        self.run, self._level = run, filters.typical_peak(run)
        self._scrubber.set_marks(run.depth.values)
        self._modes.options = [(mode, MODES.get(mode, mode)) for pass_, mode in self.runs if pass_ == self.pass_]
        self._modes.visible = len(self._modes.options) > 1
        self._receivers.options = [(str(number), f"receiver {number}") for number in run.receiver.values]
        self._receivers.visible = run.sizes["receiver"] > 1
        nyquist = 500 / filters.sample_interval(run)
        self._band.update(end=nyquist, step=0.1 if nyquist < 20 else 0.5)
        if self._drawn_any and not np.array_equal(previous.time, run.time):
            self.band = None
        self.traces.set_axes(run.time.values, run.receiver.values)
        style.set_range(self.image.figure.x_range, *run.time.values[[0, -1]])
        if self.velocities:
            assumed = " assumed" if run.attrs.get("geometry") == "assumed" else ""
            for box, value in zip(self._geometry, np.diff(run.offset.values[:2], prepend=0), strict=True):
                box.placeholder = f"{value:.4g}{assumed}" if np.isfinite(value) else "unknown"
        self.draw_notes()

    @property
    def _drawn_any(self) -> bool:
        return bool(self.traces.readout.text)

    def draw_notes(self) -> None:
        attrs = inherited([self.run.attrs, *([] if self.log is None else [self.log.attrs])])
        tool = self.run.attrs.get("tool", "").replace("unknown", "")
        self.describe(attrs, _HINTS, tool, MODES.get(self.mode, self.mode), f"{self.pass_} pass")

    def _snap_depth(self) -> None:
        depths = self.run.depth.values
        if self.index >= len(depths) or depths[self.index] != self.depth:
            self.index = nearest(depths, self.depth)
        self.depth = float(depths[self.index])

    def draw_depth(self) -> None:
        """Everything that follows the cursor. It patches data sources, and changes nothing that needs a layout."""
        self._drawn = self.index
        self._scrubber.show(self.index, f"{self.depth:.2f}")
        raw = self.run.isel(depth=self.index).load()
        frame = filters.bandpass(raw, self.band) if self.band else raw
        passed = frame.waveform.values
        self.traces.show(passed, self._gain * filters.normalised(passed, self.normalise, self._level), self.receiver)
        picks = self.velocities.draw_depth(frame) if self.velocities else ""
        self.traces.readout.text = f"{self.depth:.2f} m   {picks}"
        if self.view == "Spectrum":
            chosen = nearest(self.run.receiver.values, self.receiver)
            both = np.array([raw.waveform.values[chosen], passed[chosen]])
            frequency, amplitude = filters.amplitude_spectrum(both, filters.sample_interval(raw))
            self.spectrum.show(frequency, *amplitude)

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        state, origin = self.view_state(), self.origin
        chosen = {"pass_": self.pass_, **({"offsets": state["offsets"]} if self.offsets and origin.source else {})}
        hole: dict[str, Any] = {name: state[name] for name in ("radius", "density", "fluid_speed") if name in state}
        hole |= {argument: state[name] for name, argument in SEARCH.items() if name in state}
        run = origin.opening("open_waveforms", **chosen, mode=self.mode)
        whole = origin.opening("open_waveforms", **chosen, **({"mode": "all"} if origin.catalogued else {}))
        if origin.source is None and len(self.runs) > 1:
            run, hole["pass_"] = f"data['{self.pass_}/{self.mode}'].to_dataset()", self.pass_
        if origin.source is None and self.offsets:
            run = whole = call("with_offsets", run, repr(state["offsets"]))
        logs = [f"logs=sw.{'load' if find_entry(origin.logs) else 'read_logs'}({origin.logs!r})"] if origin.logs else []
        picked = self.velocities is not None and not self.run.offset.isnull().any()
        return script(
            origin,
            state,
            f"run = {run}",
            f"frame = sw.at_depth(run, {state['depth']})",
            f"frame = sw.bandpass(frame, {state['band']})" if self.band else "",
            "coherence = sw.coherence(frame)" * picked,
            f"log = {call('slowness_log', 'run' if whole == run else whole, *logs, **hole)}" * picked,
            f"log = sw.apply_corrections(log, {state['corrections']})" if picked and self.corrections else "",
        )

    def _draw_images(self) -> None:
        work = partial(variable_density, self.run, self.receiver, *self.zoom, band=self.band, normalise=self.normalise)
        if self._drawn_any:
            self.jobs.submit("image", work, self.image.show)
        else:  # part of the first picture
            self.image.show(work())
        if self.velocities:
            self.velocities.draw_track()
