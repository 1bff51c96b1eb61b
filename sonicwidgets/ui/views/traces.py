"""The traces of one depth, with each picked wave named on its line."""

from pathlib import Path

import numpy as np
import xarray as xr
from bokeh import models as bk

from ...core.metadata import Array, format_list
from ...plots.palette import WIGGLE
from ...sonic.filters import normalised, typical_peak
from ...sonic.runs import is_dipole, nearest
from ..cursor import Frames
from ..screen import Screen
from ..state.picks import Arrival, Record
from . import style
from .style import Change

_CLIP_LEVEL = 0.75  # traces are clipped at this fraction of their spacing, so that none hides its neighbours
_MAX_TICKS = 14  # the most receiver numbers that fit on the axis
_MIN_SIGNAL = 0.04  # an amplitude below this fraction of a record's peak is invisible, and does not count as signal
_MIN_SIGNAL_TO_NOISE = 5  # signal also exceeds the noise, which is the 10th percentile of the amplitude, by this factor
_SAMPLED_RECORDS = 96  # the number of records that are sampled to find when the signal starts and ends
_SPAN_STEPS = 20  # the time axis is rounded to one of this many steps of the record, so that it seldom changes
_LETTER_WIDTH = 0.02  # the width of a label's letter as a fraction of the time axis, for keeping labels apart
# Gain is applied in the browser, so that cached frames, and the frames of a saved page, are valid at any gain.
_WIGGLE = f"""const {{receiver}} = source.data, [scale] = source.tags
return xs.map((x, at) => receiver[at] + Math.max(-{_CLIP_LEVEL}, Math.min({_CLIP_LEVEL}, scale * x)))"""


def signal_spans(time: Array, records: Array) -> Array:
    """Return the first and last time at which each record, on (depth, receiver, time), has signal; NaN if it has none.

    >>> time = np.arange(101.0)
    >>> signal_spans(time, np.where((time >= 21) & (time <= 32), (-1) ** time, 0).reshape(1, 1, -1)).tolist()
    [[15.0, 40.0]]
    """
    level = np.nan_to_num(np.abs(normalised(records, "depth"))).max(axis=1)
    has_signal = level > np.maximum(_MIN_SIGNAL, _MIN_SIGNAL_TO_NOISE * np.percentile(level, 10, axis=1, keepdims=True))
    step = (len(time) - 1) / _SPAN_STEPS
    # The span is padded by half a step before the signal, and one step after it.
    first = np.floor(has_signal.argmax(axis=1) / step - 0.5)
    last = np.ceil((len(time) - 1 - has_signal[:, ::-1].argmax(axis=1)) / step + 1)
    spans = time[0] + (time[-1] - time[0]) * np.column_stack([first, last]).clip(0, _SPAN_STEPS) / _SPAN_STEPS
    return np.where(has_signal.any(axis=1, keepdims=True), spans, np.nan)


class TimeAxis:
    """The time range that holds the signal. For a dipole it follows the depth, since flexural arrivals vary widely."""

    def __init__(self, screen: Screen) -> None:
        self._state = screen.state
        self.range = bk.Range1d()  # shared by the traces and the coherence map
        screen.watch(self._fit, "run")

    def _fit(self) -> None:
        run: xr.Dataset = self._state.run
        sample = run.waveform[:: max(1, run.sizes["depth"] // _SAMPLED_RECORDS)]
        time = run.time.values
        spans = signal_spans(time, sample.values)
        has_signal = np.isfinite(spans[:, 0])
        self._depths, self._spans = sample.depth.values[has_signal], spans[has_signal]
        end = np.percentile(self._spans[:, 1], 95, method="higher") if has_signal.any() else time[-1]
        self.whole = float(time[0]), float(end)
        self.range.bounds = float(time[0]), float(time[-1])
        self._follows_depth = is_dipole(run) and has_signal.any()

    def at(self, depth: float) -> tuple[float, float]:
        """Return the first and last time to show at a depth, in µs."""
        if not self._follows_depth:
            return self.whole
        row = nearest(self._depths, depth)
        nearby = self._spans[max(row - 1, 0) : row + 2]
        return float(nearby[:, 0].min()), float(nearby[:, 1].max())


class TracesFigure:
    """One wiggle for each receiver, with the nearest to the source at the bottom."""

    def __init__(self, screen: Screen, time_range: bk.Range1d, title: str) -> None:
        self.figure = plot = style.figure(style.TIME_LABEL, "Receiver", x_range=time_range, name="traces")
        plot.ygrid.visible = False
        plot.update(min_border_left=style.LEFT)
        plot.yaxis.ticker = bk.FixedTicker()
        self.chosen = bk.BoxAnnotation(
            fill_color="#dcedf8", fill_alpha=1, line_color=None, level="underlay", visible=False
        )
        plot.add_layout(self.chosen)
        self._traces = style.source("time", "amplitude", "receiver", name="traces data")
        wiggle = bk.CustomJSTransform(args={"source": self._traces}, v_func=_WIGGLE)
        y = {"field": "amplitude", "transform": wiggle}
        # The overlay level is repainted without the axes and the grid, which makes a step faster.
        lines = plot.line("time", y, source=self._traces, color=style.INK, line_join="bevel", level="overlay")
        tooltips = [
            ("Receiver", "@receiver{0}"),
            ("Time", "@time{0} µs"),
            ("Amplitude", "@amplitude{0.000} of the peak"),
        ]
        style.hover(plot, [lines], tooltips, line_policy="nearest")
        self._lines = style.source("xs", "ys", "colour", "x", "y", "label", name="moveouts")
        plot.multi_line("xs", "ys", source=self._lines, color="colour", line_width=2, alpha=0.85, level="overlay")
        look = {"text_font_size": "12px", "text_font_style": "bold", "text_align": "center", "text_baseline": "bottom"}
        plot.text("x", "y", "label", source=self._lines, text_color="colour", level="overlay", **look)
        screen.run_script(Path(__file__).with_name("clip_overlay.js"), drawn=lines)
        screen.watch(lambda: self._traces.update(tags=[WIGGLE * 10 ** (screen.state.gain / 20)]), "gain")
        self.heading = style.caption(style.title(title))
        self.layout = style.captioned(self.heading, plot)
        self._time = self._receivers = np.empty(0)

    def set_axes(self, time: Array, receivers: Array) -> None:
        """Lay out the figure for a run's sample times and receiver numbers."""
        if np.array_equal(time, self._time) and np.array_equal(receivers, self._receivers):
            return
        self._time, self._receivers = time, receivers
        grid, number = (style.separated(axis).ravel() for axis in np.meshgrid(time, receivers))
        self._traces.data = {"time": grid, "receiver": number, "amplitude": np.full_like(grid, np.nan)}
        self._row_height = 0.1 * (np.ptp(receivers) + 2)  # the height of a label, in units of the receiver axis
        style.set_span(self.figure.y_range, receivers.min() - 0.8, receivers.max() + 0.8 + 1.9 * self._row_height)
        self.figure.yaxis[0].ticker.ticks = receivers[:: 1 + len(receivers) // _MAX_TICKS].tolist()

    def changes(
        self, scaled: Array, arrivals: list[Arrival], offsets: Array, span: tuple[float, float]
    ) -> list[Change]:
        """Return the changes that draw traces, scaled to a peak of 1, and each arrival's line across them."""
        xs = [(arrival.time + arrival.slowness * (offsets - offsets.min())).round(1).tolist() for arrival in arrivals]
        names = [arrival.label for arrival in arrivals]
        margins = [_LETTER_WIDTH * (span[1] - span[0]) * len(name) / 2 for name in names]  # so that none is cut off
        ends = [round(min(line[-1], span[1] - margin), 1) for line, margin in zip(xs, margins, strict=True)]
        rows: list[int] = []  # a label moves up to row 1 if it would overlap an earlier one in row 0
        for at, (end, name) in enumerate(zip(ends, names, strict=True)):
            room = [_LETTER_WIDTH * (span[1] - span[0]) * (len(name + other) + 2) / 2 for other in names[:at]]
            taken = {row for row, other, needed in zip(rows, ends, room, strict=False) if abs(end - other) < needed}
            rows.append(int(0 in taken))
        lines = {
            "xs": xs,
            "ys": [self._receivers.tolist()] * len(arrivals),
            "colour": [arrival.colour for arrival in arrivals],
            "x": ends,
            "y": [round(float(self._receivers[-1] + _CLIP_LEVEL + row * self._row_height), 2) for row in rows],
            "label": names,
        }
        return [
            Change(self.figure.x_range, "span", span),
            Change(self._traces, "data", {"amplitude": style.separated(scaled)}),
            Change(self._lines, "data", lines),
        ]


def traces_view(screen: Screen) -> bk.Column:
    """Draw a hole's traces at the cursor."""
    state, time = screen.state, screen.singleton(TimeAxis)
    view = TracesFigure(screen, time.range, "")
    level = 1.0

    def fit() -> None:
        nonlocal level
        view.set_axes(state.run.time.values, state.run.receiver.values)
        level = typical_peak(state.run) if state.normalise == "hole" else 1.0

    def changes(record: Record) -> list[Change]:
        traces = record.block.filtered.variables
        scaled = normalised(traces["waveform"].values[record.row], state.normalise, level)
        title = style.title(f"What each receiver records at {record.depth:.2f} m")
        numbers = list(map(str, state.faulty_receivers))
        faulty = f'<span class="caveat">faulty receivers: {format_list(numbers)}</span>' if numbers else ""
        changes = view.changes(scaled, record.arrivals, traces["offset"].values, time.at(record.depth))
        return [*changes, Change(view.heading, "html", style.line(title, faulty))]

    screen.watch(fit, "run", "normalise")
    screen.watch(
        lambda: view.chosen.update(bottom=state.receiver - 0.5, top=state.receiver + 0.5, visible=state.has_array),
        "receiver",
    )
    screen.singleton(Frames).add(
        view.figure, changes, "run", "band", "normalise", "picks", "preview", "trial", "faulty_receivers"
    )
    screen.link_zoom(view.figure, "x", "time_interval", round)
    return view.layout
