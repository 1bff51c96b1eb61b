"""Live views along a cruise. They share one time axis, in milliseconds since 1970."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh import models as bk

from ..cruise.series import stretches
from ..cruise.thinning import thinned
from ..cruise.variables import MinuteFlag
from ..metadata import Array
from . import style

LABELS = {
    "faa": "Free-air anomaly (mGal)",
    "eotvos": "Eötvös correction (mGal)",
    "depth": "Water depth (m)",
    "speed": "Speed (knots)",
    "magnetic_anomaly": "Magnetic anomaly (nT)",
}
# In the order of the strip, the word beside each kind of stream.
_KINDS = {
    "gps": "GPS",
    "gravimeter": "gravity",
    "speed log": "speed",
    "soundings": "depth",
    "shots": "shots",
    "guns": "guns",
}
_CAUTIONS = {
    MinuteFlag.TURN: ("turn", style.AMBER),
    MinuteFlag.DEAD_RECKONED: ("dead reckoning", style.PINK),
    MinuteFlag.SHORT_WINDOW: ("short filter window", style.SKY),
    MinuteFlag.INVALID: ("no valid gravity", style.MUTED),
    MinuteFlag.SUSPECT_TIME: ("suspect time stamp", style.GREEN),
    MinuteFlag.IMPOSSIBLE: ("impossible anomaly", "#b2182b"),
    MinuteFlag.MENDED: ("meter mended", "#6a3d9a"),
    MinuteFlag.METER_FAULT: ("meter fault", style.INK),
}


class TimeAxis:
    """What the strips share. One ticker serves them all, since it is a dozen models for the browser to build."""

    def __init__(self, start: float, end: float) -> None:
        """From ``start`` to ``end``, in seconds."""
        self.range = bk.Range1d(bounds=(1e3 * start, 1e3 * end), min_interval=30_000)
        style.set_range(self.range, 1e3 * start, 1e3 * end)
        self.ticker = bk.DatetimeTicker()


class Strip:
    """A figure on the shared time axis, with the cursor."""

    def __init__(self, time: TimeAxis, x_label: str | None = None, **options: Any) -> None:
        options |= {"x_range": time.range, "x_axis_type": "linear" if x_label else None}
        self.figure = style.figure("", x_label, "", zoom="width", toolbar=False, **options)
        if x_label:
            self.figure.xaxis.ticker = time.ticker
        else:
            self.figure.add_layout(bk.Grid(dimension=0, ticker=time.ticker, grid_line_color=style.GRID))
        self.figure.update(min_border_left=68, min_border_top=2, min_border_bottom=2)
        self.cursor = bk.Span(dimension="height", line_color=style.INK, line_width=1.5, level="overlay", syncable=False)
        self.figure.add_layout(self.cursor)


class Profile(Strip):
    """One quantity against time."""

    def __init__(self, time: TimeAxis, colour: str, downward: bool = False) -> None:
        super().__init__(time)
        self.source, self.downward = style.source("time", "value"), downward
        line = self.figure.line("time", "value", source=self.source, color=colour, line_width=1.3, line_join="bevel")
        tooltips = [("UTC", "@time{%d %b %H:%M:%S}"), ("Value", "@value{0,0.0}")]
        style.hover(self.figure, [line], tooltips, formatters={"@time": "datetime"}, mode="vline")
        self.figure.yaxis.ticker.desired_num_ticks = 3
        self.label = style.caption(self.figure, text_color=colour, text_font_style="bold", padding=1)

    def show(self, label: str, clock: Array, values: Array, start: float, end: float) -> None:
        """Draw from ``start`` to ``end``, in seconds, and fit the scale to what is there."""
        time, shown = thinned(clock, values, start, end)
        self.source.data = {"time": 1e3 * time, "value": shown}
        empty = np.isnan(shown).all()
        self.label.text = label + (": none in this stretch" if empty else "")
        low, high = (0, 1) if empty else (np.nanmin(shown), np.nanmax(shown))
        top, bottom = (low, high) if self.downward else (high, low)
        span = (-1 if self.downward else 1) * max(high - low, 0.5)
        style.set_range(self.figure.y_range, bottom - 0.12 * span, top + 0.4 * span)


class GapStrip(Strip):
    """A bar for each instrument, broken where it was silent, under one of the reduction's cautions."""

    def __init__(self, time: TimeAxis, streams: dict[str, str], gaps: xr.Dataset, span: tuple[float, float]) -> None:
        """``streams`` gives each stream's kind."""
        rows = sorted(streams, key=lambda name: [*_KINDS, streams[name]].index(streams[name]))
        rows = rows if len(rows) <= 9 else [*rows[:8], "others"]
        labels = {name: _row_label(name, _KINDS.get(streams.get(name, ""), "")) for name in rows}
        self._top = len(rows)
        size = {"height": 46 + 9 * len(rows), "sizing_mode": "stretch_width"}
        super().__init__(time, "Time (UTC)", y_range=(-0.6, self._top + 0.6), **size)
        plot, names = self.figure, [*rows[::-1], "cautions"]
        plot.ygrid.visible = False
        plot.yaxis.ticker = bk.FixedTicker(ticks=list(range(len(names))))
        plot.yaxis.major_label_overrides = {y: bk.PlainText(labels.get(name, name)) for y, name in enumerate(names)}
        plot.yaxis.major_label_text_font_size = "8.5px"
        plot.xaxis.formatter = bk.DatetimeTickFormatter(
            days="%d %b", hours="%H:%M", minutes="%H:%M", minsec="%H:%M:%S", seconds="%H:%M:%S"
        )
        plot.hbar(list(range(len(rows))), 0.6, 1e3 * span[0], 1e3 * span[1], color="#cfe0ec", line_color=None)
        others = [name for name in streams if name not in names]  # they share a row, in a thin lane each
        lanes = {name: (float(y), 0.6) for y, name in enumerate(names)}
        lanes |= {name: (0.8 * (at + 0.5) / len(others) - 0.4, 0.3 / len(others)) for at, name in enumerate(others)}
        self._gaps = {
            "y": [lanes[name][0] for name in gaps.stream.values],
            "height": [lanes[name][1] for name in gaps.stream.values],
            "start": gaps.start.values.astype("M8[ms]").astype(float).tolist(),
            "end": gaps.end.values.astype("M8[ms]").astype(float).tolist(),
            "what": [f"{name} silent" for name in gaps.stream.values],
            "colour": [style.ORANGE] * gaps.sizes["gap"],
        }
        self.source = style.source(*self._gaps)
        bars = plot.hbar("y", "height", "start", "end", source=self.source, color="colour", line_width=0.5)
        tooltips = [("", "@what"), ("From", "@start{%d %b %H:%M:%S}"), ("To", "@end{%d %b %H:%M:%S}")]
        style.hover(plot, [bars], tooltips, formatters={"@start": "datetime", "@end": "datetime"})

    def show(self, clock: Array, flags: Array) -> dict[str, str]:
        """Draw the cautions, and return the meaning of each colour used."""
        columns = {name: list(values) for name, values in self._gaps.items()}
        for flag, (what, colour) in _CAUTIONS.items():
            starts, ends = stretches(flags & flag > 0)
            columns["start"] += (1e3 * (clock[starts] - 30)).tolist()
            columns["end"] += (1e3 * (clock[ends - 1] + 30)).tolist()
            for name, value in (("y", self._top), ("height", 0.6), ("what", what), ("colour", colour)):
                columns[name] += [value] * len(starts)
        self.source.data = columns
        return {
            c: "gap" if c == style.ORANGE else what for c, what in zip(columns["colour"], columns["what"], strict=True)
        }


def _row_label(stream: str, kind: str) -> str:
    """The end of a stream's name, and its kind, once."""
    return f"{stream.removesuffix(f' {kind}').split('_')[-1][-7:]} {kind}".strip()


class CrossoverView:
    """How well the two visits agree."""

    def __init__(self) -> None:
        self.figure = style.figure("", "", "Number of crossovers", zoom="width", name="crossovers")
        self.source = style.source("left", "right", "top")
        self.figure.quad("left", "right", "top", 0, source=self.source, color=style.BLUE, line_color="white")
        self.figure.add_layout(bk.Span(location=0, dimension="height", line_color=style.INK, line_dash="dashed"))
        self.caption = style.caption(self.figure, text_font_size="12px")

    def show(self, found: xr.Dataset, label: str) -> None:
        known = found.difference.dropna("crossover").values
        reach = 1.2 * np.percentile(np.abs(known), 99) + 0.01 if len(known) else 1
        counts, edges = np.histogram(known.clip(-reach, reach), 41, (-reach, reach))
        self.source.data = {"left": edges[:-1], "right": edges[1:], "top": counts}
        style.set_range(self.figure.x_range, -reach, reach)
        style.set_range(self.figure.y_range, 0, 1.2 * max(counts.max(), 1))
        self.figure.xaxis.axis_label = f"{label}: second visit less first"
        mean, sd = (found[name].item() for name in ("mean", "sd"))
        self.caption.text = (
            f"{len(known):,} crossovers: mean {mean:+.2f}, standard deviation {sd:.2f} {found.difference.units}"
            if len(known)
            else "The track does not cross itself where both visits have a value."
        )
        if skipped := int((found.skipped != "").sum()):
            self.caption.text += f"\n{skipped:,} skipped: {', '.join(sorted(set(found.skipped.values) - {''}))}"
