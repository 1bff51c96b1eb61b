"""How well the two visits to each crossover agree."""

from collections import Counter
from html import escape

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....core.metadata import pluralize
from ....plots.palette import BLUE
from ...screen import Screen
from ...state.cruise_track import format_time, milliseconds
from ...widgets import basic
from .. import style
from .columns import label_of, unit_of

_BINS = 41  # odd, so that one is centred on zero
_MAX_LISTED = 4  # the number of largest differences in the table


def crossovers_view(screen: Screen) -> bk.Column:
    """Draw a histogram of the differences, and name the lines of the largest."""
    state, bars = screen.state, style.source("left", "right", "top", name="crossover bars")
    plot = style.figure("", "Number of crossovers", name="crossovers", min_border_left=style.LEFT)
    plot.quad("left", "right", "top", 0, source=bars, color=BLUE, line_color="white")
    plot.add_layout(bk.Span(location=0, dimension="height", line_color=style.INK, line_dash="dashed"))
    notice, summary = style.notice(plot), basic.text("", name="crossover summary", margin=(2, 4, 2, style.LEFT))

    def draw() -> None:
        if (found := state.crossings) is None or state.view != "Crossovers":
            return
        known = found.difference.dropna("crossover").values
        limit = 1.2 * np.percentile(np.abs(known), 99) + 0.01 if len(known) else 1  # outliers go in the end bins
        counts, edges = np.histogram(known.clip(-limit, limit), _BINS, (-limit, limit))
        bars.data = {"left": edges[:-1], "right": edges[1:], "top": counts}
        style.set_span(plot.x_range, -limit, limit)
        style.set_span(plot.y_range, 0, 1.05 * max(counts.max(), 1))
        plot.xaxis.axis_label = style.plain(f"{label_of(state.result[found.quantity])}: second visit minus first")
        notice.text = "" if len(known) else "The track does not cross itself\nwhere both visits have a value."
        summary.text = _summary(found)

    screen.watch(draw, "crossings", "view")
    return basic.column(basic.rigid(summary), basic.share(plot, 1))


def _summary(found: xr.Dataset) -> str:
    """Return the HTML of the crossovers' statistics, the reasons for any that were skipped, and the largest differences."""
    difference, unit = found.difference.values, escape(unit_of(found.difference))
    count = int(np.isfinite(difference).sum())
    words = pluralize(count, "crossover")
    if count:
        words += f": mean {found['mean'].item():+z.2f} {unit}, standard deviation {found['sd'].item():.2f} {unit}"
    reasons = Counter(filter(None, found.skipped.values))
    why = ", ".join(f"{number:,} {reason}" for reason, number in sorted(reasons.items()))
    skipped = f"{reasons.total():,} skipped: {why}" if reasons else ""

    def visit(at: int, number: int) -> str:
        line = str(found.line.values[at, number])
        when = format_time(float(milliseconds(found.when.values[at, number])))[:16]
        return escape(f"line {line}, {when}" if line else when)

    largest = np.argsort(-np.abs(difference))[: min(count, _MAX_LISTED)]
    rows = "".join(f"<tr><td>{difference[at]:+.2f} {unit}<td>{visit(at, 0)}<td>{visit(at, 1)}" for at in largest)
    table = f"<table><tr><th>Largest differences<th>First visit<th>Second visit{rows}</table>" if rows else ""
    return f'<div class="title">{words}</div><div class="muted">{skipped}</div>{table}'
