"""The cruise explorer."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param
import xarray as xr
from bokeh import models as bk

from ...cruise.anomaly import FORMULAS
from ...cruise.cautions import caveats
from ...cruise.crossovers import crossovers
from ...cruise.gaps import find_gaps
from ...cruise.gravimeter import BIAS, SCALE
from ...cruise.reduction import Reduction
from ...cruise.series import as_time, seconds, steady_clock
from ...cruise.streams import Underway
from ...cruise.variables import MinuteFlag
from ...errors import InputError
from ...io.coast import land
from ...metadata import Array, flag_words
from ...plots import style
from ...plots.chart import Chart
from ...plots.profiles import LABELS, CrossoverView, GapStrip, Profile
from ...sonic.runs import nearest
from ..live import widgets
from ..live.base import LivePanel
from ..live.recipes import Origin, call, script
from ..live.scrubber import Scrubber
from ..live.transfer import exports

_STAGES = {
    "counts": "Raw readings, as logged",
    "first filter": "After the first filter (mGal)",
    "raw_gravity": "Meter gravity, filtered (mGal)",
    "gravity": "Corrected gravity (mGal)",
    "faa": LABELS["faa"],
}
_SETTINGS = (
    "scale",
    "bias",
    "first_filter",
    "second_filter",
    "formula",
    "ties",
    "eotvos",
    "drift",
    "dc_shift",
    "keep_turns",
)
_HINTS = """Click the track or a profile, drag the slider, or use the arrow keys on it to move the ship.
Drag across the map or a profile to zoom, and double-click to zoom out. The map follows the profiles.
Grey track has no value.
The free-air anomaly is measured gravity less that of a smooth Earth; 1 mGal is about a millionth of gravity.
The Eötvös correction undoes the ship's own motion: sailing east, it is flung outward and weighs less.
A tie compares the meter with known gravity in port. The opening offset is the dc shift; its change is the drift.
A crossover is where the track crosses itself, so the two readings there should agree."""


class CruiseExplorer(LivePanel):
    """Sail along a cruise. Set a parameter, such as ``explorer.eotvos = False``, and the view follows.

    ``explorer.result`` is the reduction on show. The parameters from ``scale`` on are those of `reduce_cruise`.
    """

    time = param.String("", doc="UTC, such as 1999-06-20 22:30")
    interval = param.Parameter(None, doc="the first and last time on show; None for all")
    colour = param.String("faa", doc="the quantity on the map")
    stage = param.Selector(default="faa", objects=list(_STAGES))
    crossovers = param.Boolean(False)
    shots = param.Boolean(False)
    view = param.String("Profiles", doc="Profiles, Crossovers, Notes or Code")
    controls = param.String("Corrections")
    scale = param.Number(None, allow_None=True)
    bias = param.Number(BIAS)
    first_filter = param.Number(360)
    second_filter = param.Number(480)
    formula = param.Integer(None, allow_None=True)
    ties = param.Parameter(())
    eotvos = param.Boolean(True)
    drift = param.Boolean(True)
    dc_shift = param.Boolean(True)
    keep_turns = param.Boolean(False)

    def __init__(self, cruise: Underway | Reduction, origin: Origin | None = None, **state: Any) -> None:
        super().__init__(origin, **state)
        self._reduce = reduce = cruise if isinstance(cruise, Reduction) else Reduction(cruise)
        self.result: xr.Dataset = reduce(**self._settings)
        self._clock = steady_clock(self.result)
        self._crossings: xr.Dataset | None = None
        self._zoomed: Any = None
        has = {str(name) for name, values in reduce().items() if values.dtype.kind == "f" and values.count()}
        self._stages = [
            name for name in _STAGES if name in has or (reduce.meter is not None and name in list(_STAGES)[:3])
        ]
        self._shots = next((s for s in reduce.streams.values() if s.attrs.get("kind") == "shots"), None)
        self.chart, self._histogram = Chart(self.result.lat.values, self.result.lon.values), CrossoverView()
        self.chart.show_land(land(*self.chart.surroundings))
        self._span = self._clock[0] - 30, self._clock[-1] + 30
        ends = [1e3 * end for end in self._span]
        self.time_range = bk.Range1d(*ends, bounds=tuple(ends), min_interval=30_000)
        colours = {"stage": style.INK, "eotvos": style.PINK, "depth": style.BLUE, "speed": style.GREEN}
        shown = [name for name in colours if name in has or (name == "stage" and self._stages)]
        self.profiles = {name: Profile(self.time_range, colours[name], name == "depth") for name in shown}
        streams = {
            name: kind for name, s in reduce.streams.items() if (kind := s.attrs.get("kind", "")) != "shot status"
        }
        self._gaps = GapStrip(self.time_range, streams, find_gaps(reduce.cruise), self._span)
        self._key = widgets.text("", height=15, align="center")
        self._strips = [*self.profiles.values(), self._gaps]
        self._readout = style.caption(self.chart.figure, level="overlay", text_font_size="12px", name="readout")
        self._connect()
        self._colourings = {name: label for name, label in LABELS.items() if name in has} | {
            "days": "Days from the start"
        }
        self._scrubber = Scrubber(self, "Time (UTC)", self._go_to_record, partial(setattr, self, "time"), 132)
        self._scrubber.lead([strip.cursor for strip in self._strips])
        self._scrubber.set_marks(1e3 * self._clock)
        stack = [widgets.share(view.figure, 2.2 if name == "stage" else 1) for name, view in self.profiles.items()]
        pages = {"Profiles": widgets.column(*stack, self._gaps.figure, self._key), "Crossovers": self._histogram.figure}
        views = widgets.Switcher(self, "view", pages | self.text_pages())
        controls = widgets.Switcher(self, "controls", self._control_pages(has), sizing_mode="stretch_width", height=48)
        self._stage = self.bind(widgets.select("", {name: _STAGES[name] for name in self._stages}, 205), "stage")
        colour = self.bind(widgets.select("", {k: f"Map: {v}" for k, v in self._colourings.items()}, 225), "colour")
        right = widgets.column(
            widgets.row(views.buttons, bk.Spacer(sizing_mode="stretch_width"), self._stage), views.body
        )
        figures = [self.chart.figure, self._histogram.figure, *(strip.figure for strip in self.profiles.values())]
        style.mark_simulated(figures, bool(self.result.attrs.get("simulated")))
        self.start(
            widgets.row(self.heading, colour),
            self._scrubber.layout,
            widgets.row(widgets.share(self.chart.figure, 4), widgets.share(right, 5), sizing_mode="stretch_both"),
            widgets.row(controls.buttons, controls.body),
            self.status,
        )

    @property
    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SETTINGS}

    def _connect(self) -> None:
        def go(row: int | None) -> None:
            if row is not None:
                self._go_to_record(row)

        self.index = -1
        self.on_event(self.chart.figure, "tap", lambda event: go(self.chart.nearest(event.x, event.y)))
        self.on_event(self.chart.figure, "rangesupdate", lambda e: self.chart.zoom((e.x0, e.x1, e.y0, e.y1)))
        for strip in self._strips:
            self.on_event(strip.figure, "tap", lambda event: go(nearest(self._clock, event.x / 1e3)))
        for edge in ("start", "end"):
            self.on_change(self.time_range, edge, lambda _: self._follow_zoom())
        self._gaps.cursor.name = "cursor"
        for name, profile in self.profiles.items():
            profile.figure.name, profile.source.name = name, f"{name} profile"

    def _follow_zoom(self) -> None:
        ends = np.array([self.time_range.start, self.time_range.end]) / 1e3
        if ends[0] < ends[1]:
            self._zoomed = None if np.allclose(ends, self._span, 0, 1) else tuple(map(_stamp, ends))
            self.interval = self._zoomed

    def _control_pages(self, has: set[str]) -> dict[str, Any]:
        def switch(name: str, label: str) -> Any:
            return self.bind(widgets.checkbox(label), name, "active", bool, lambda on: [0] * on)

        pages: dict[str, list[Any]] = {}
        self._tied = [switch("dc_shift", "dc shift"), switch("drift", "Drift")]
        if {"raw_gravity", "faa"} <= has:
            formula = widgets.select("Normal gravity", {str(year): f"{year} formula" for year in FORMULAS}, 115)
            self.bind(formula, "formula", to_state=int, to_widget=lambda _: str(self.result.attrs.get("formula", 1980)))
            boxes = [widgets.number(f"{end} tie (mGal)", 112, placeholder="no tie") for end in ("Opening", "Closing")]
            for at, box in enumerate(boxes):
                self.bind(
                    box,
                    "ties",
                    to_state=lambda _: _ties(*(box.value for box in boxes)),
                    to_widget=partial(_tie_offset, at),
                )
            pages["Corrections"] = [
                switch("eotvos", "Eötvös"),
                formula,
                *boxes * (self._reduce.table is None),
                *self._tied,
            ]
        if self._reduce.meter is not None:
            pages["Filters"] = [
                self.bind(widgets.slider(label, 0, 900, 30, width=125), name, "value_throttled")
                for name, label in (("first_filter", "First (s)"), ("second_filter", "Second (s)"))
            ]
            if scale := self.result.attrs.get("scale"):  # a log in mGal has none
                pages["Filters"] += [
                    self.bind(widgets.number("mGal per count", 95, placeholder=str(scale)), "scale"),
                    self.bind(widgets.number("Bias (mGal)", 85), "bias", to_state=lambda v: BIAS if v is None else v),
                ]
            pages["Filters"].append(switch("keep_turns", "Keep turns"))
        pages["Map"] = [
            switch("crossovers", "Crossovers"),
            *[switch("shots", "Shot lines")] * (self._shots is not None),
        ]
        pages["Export"] = exports(self, lambda: self.result, (".csv", ".nc", ".m77t"))
        return {title: widgets.row(*members) for title, members in pages.items()}

    def _go_to_record(self, index: int) -> None:
        self.index = index
        self.time = _stamp(self._clock[index])

    def refresh(self, changed: set[str]) -> None:
        if changed & {"time"}:
            self._snap_time()
        if self._stages and self.stage not in self._stages:
            self.stage = self._stages[-1]
        if self.colour not in self._colourings:
            self.colour = next(iter(self._colourings))
        if "interval" in changed:
            start, end = self._window
            if self.interval != self._zoomed:
                self._zoomed = self.interval
                self.time_range.update(start=1e3 * start, end=1e3 * end)
            self.chart.fit(slice(*np.searchsorted(self._clock, (start, end))))
        if "shots" in changed:
            if self.shots and self._shots is not None:
                self.chart.show_shots(self._shots)
            self.chart.shot_lines.visible = self.shots
        self._stage.visible = len(self._stages) > 1 and self.view == "Profiles"
        if "name" in changed:  # the first drawing, of the result that the constructor made
            self._show(self.result)
            return
        if changed & set(_SETTINGS):
            self.say("Reducing…")
            self.jobs.submit("reduce", partial(self._reduce, **self._settings), self._show)
        if changed & {"stage", "interval"}:
            self._draw_profiles()
        if changed & {"colour", "interval"}:
            self._draw_track()
        if changed & {"colour", "crossovers", "view"}:
            self._draw_crossovers()
        self._draw_cursor()

    def _snap_time(self) -> None:
        if self.index < 0 or self.time != _stamp(self._clock[self.index]):
            if self.index < 0:  # start in the middle of the good minutes
                start, end = self._window
                good = np.flatnonzero((self.result.flag.values == 0) & (start <= self._clock) & (self._clock <= end))
                self.index = int(good[len(good) // 2]) if len(good) else nearest(self._clock, (start + end) / 2)
            typed, self.time = self.time, _stamp(self._clock[self.index])
            if typed:
                self.index = nearest(self._clock, _seconds(typed, self.time))
                self.time = _stamp(self._clock[self.index])

    @property
    def _window(self) -> tuple[float, ...]:
        """The seconds on show. An interval that misses the cruise shows all of it."""
        start, end = sorted(_seconds(str(end), self.time) for end in self.interval) if self.interval else self._span
        return (start, end) if start < self._span[1] and end > self._span[0] else self._span

    def _show(self, result: xr.Dataset) -> None:
        self.result, attrs = result, result.attrs
        self._columns = {str(name): values.values for name, values in result.items()}
        self._columns["days"] = (self._clock - self._clock[0]) / 86400
        for box in self._tied:
            box.visible = "dc_shift" in result
        first, last = (pd.Timestamp(end, unit="s") for end in self._clock[[0, -1]])
        since = f"{first.day} {first:%b} to " * (first.date() != last.date())
        self.describe(attrs, _HINTS, f"{since}{last.day} {last:%b %Y}", caveats=caveats(result))
        self.say("")
        key = self._gaps.show(self._clock, self._columns["flag"].astype(int))
        swatches = (f'<span style="color:{colour}">■</span> {what}' for colour, what in key.items())
        self._key.text = f'<div class="status">{" &nbsp; ".join(swatches)}</div>'
        for draw in (self._draw_track, self._draw_profiles, self._draw_crossovers, self._draw_cursor):
            draw()

    def _draw_track(self) -> None:
        self.chart.show(self.colour, self._colourings[self.colour], self._columns[self.colour])

    def _draw_profiles(self) -> None:
        window = self._window
        for name, profile in self.profiles.items():
            label, series = (_STAGES[self.stage], self.stage) if name == "stage" else (LABELS[name], name)
            profile.show(label, *self._series(series), *window)

    def _series(self, name: str) -> tuple[Array, Array]:
        if name in self._columns or (meter := self._reduce.meter) is None:
            return self._clock, self._columns[name]
        attrs = self.result.attrs
        if name == "counts":
            values = meter["counts" if "counts" in meter else "raw_gravity"].where(meter.get("status", 0) == 0)
        else:
            values = self._reduce.readings(attrs.get("scale", SCALE), attrs.get("bias", BIAS), attrs["first_filter_s"])[
                1
            ]
        return seconds(values), values.values

    def _draw_crossovers(self) -> None:
        self.chart.crossings.visible = self.crossovers
        name = next((name for name in (self.colour, "faa", "depth") if name in LABELS and name in self.result), "speed")
        if self.crossovers or self.view == "Crossovers":

            def done(found: xr.Dataset) -> None:
                self._crossings = found
                self.chart.show_crossovers(found)
                self._histogram.show(found, LABELS[name])

            self._histogram.caption.text = "Searching…"
            self.jobs.submit("crossovers", partial(crossovers, self.result, name, self._crossings), done)

    def _draw_cursor(self) -> None:
        row = {name: values[self.index] for name, values in self._columns.items()}
        self._scrubber.show(self.index, self.time)
        self.chart.show_ship(self.index, row["course"])
        formats = {"faa": "{:+.1f} mGal", "depth": "{:,.0f} m deep", "speed": "{:.1f} knots"}
        parts = [text.format(row[name]) for name, text in formats.items() if np.isfinite(row.get(name, np.nan))]
        cautions = flag_words(MinuteFlag, int(row["flag"])).replace("invalid", "no valid gravity")
        if row["flag"] & MinuteFlag.DEAD_RECKONED and np.isfinite(row.get("current_drift", np.nan)):
            cautions += f"; current {row['current_drift']:.1f} knots toward {row['current_set']:03.0f}°"
        elif isinstance(source := row.get("nav_source"), str) and source:
            parts.append(f"position: {style.plain(source.split('_')[-1])}")
        self._readout.text = "\n".join(filter(None, ["   ".join(parts), cautions]))

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        state = self.view_state()
        return script(
            self.origin,
            state,
            f"logs = {self.origin.opening('read_underway', **({'stream': 'all'} if self.origin.catalogued else {}))}",
            f"cruise = {call('reduce_cruise', 'logs', **{name: state[name] for name in _SETTINGS if name in state})}",
            "gaps = sw.find_gaps(logs)",
            "crossings = sw.crossovers(cruise)"
            * ("faa" in self.result and (self.crossovers or self.view == "Crossovers")),
        )


def _stamp(since_1970: float) -> str:
    return str(as_time(np.array([since_1970 + 0.5])).astype("M8[s]")[0]).replace("T", " ").removesuffix(":00")


def _seconds(text: str, now: str) -> float:
    """A typed time. A bare 22:30 is on the cursor's day."""
    try:
        return pd.to_datetime(
            f"{now[:10]} {text}" if text[2:3] == ":" else text, format="ISO8601", utc=True
        ).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time. Type one such as {now}.") from None


def _ties(opening: float | None, closing: float | None) -> tuple[float, ...]:
    return tuple(offset for offset in (opening, closing) if offset is not None)


def _tie_offset(at: int, ties: Any) -> float | None:
    return None if at >= len(ties) else ties[at] if np.isscalar(ties[at]) else ties[at][1] - ties[at][2]
