"""Fitting one pass of a hole into a page that can be sent by mail."""

from collections.abc import Callable, Sequence

import numpy as np
from bokeh import models as bk

from ...core.metadata import Array
from ...errors import InputError
from ...sonic.runs import nearest
from ..screen import Screen
from ..state.depths import outside_data
from ..state.hole import HoleState
from .page import Page, make_page

MOST_BYTES = 24_800_000  # under the 25 MB that mail commonly allows a file
_FEWEST_DEPTHS = 20  # of a thinned pass; fewer would not show a hole
_TRIAL_BYTES = 48_000_000  # of traces in memory. A pass with more is tried thinned first, to see how much will fit.
_MARGIN = 0.97  # on an estimate of what will fit, since a miss means packing everything again
_ROUNDING = """Samples are rounded to 255 levels a trace, so a weak arrival looks stepped at high gain.
Coherence is drawn in steps of 2 %. Picks were made before any rounding."""


def fitted_page(
    state: HoleState, layout: Callable[[Screen], bk.LayoutDOM], hints: str, interval: Sequence[float] | None
) -> Page:
    """Make the page of the displayed pass, between two depths. If its depths do not all fit, they are thinned evenly."""
    runs = dict(zip(state.runs.modes[state.pass_], state.runs.of_pass(state.pass_), strict=True))
    inside = _records_inside({mode: run.depth.values for mode, run in runs.items()}, interval)
    longest = max(map(len, inside.values()))
    size = sum(4 * len(rows) * runs[mode].waveform[0].size for mode, rows in inside.items())

    def made(count: int) -> Page:
        kept = {
            mode: _evenly(rows, runs[mode].depth.values, count / longest, state.depth) for mode, rows in inside.items()
        }
        thinned = (
            f"Thinned to fit {MOST_BYTES / 1e6:g} MB: the page has the waveforms of {max(map(len, kept.values())):,} of "
            f"{longest:,} depths, evenly spread. Any picks are drawn at every depth. Save a shorter interval to keep them all."
        )
        return make_page(state.excerpt(kept), layout, f"{hints}\n{_ROUNDING}", thinned if count < longest else "")

    count, is_trial = longest, size > 4 * _TRIAL_BYTES
    if is_trial:
        count = max(_FEWEST_DEPTHS, longest * _TRIAL_BYTES // size)
    while True:
        page = made(count)
        if len(page.content) <= MOST_BYTES and not is_trial:
            return page
        count, is_trial = min(longest, int(_MARGIN * count * MOST_BYTES / len(page.content))), False
        if count < min(longest, _FEWEST_DEPTHS):
            raise InputError(
                f"{state.attrs.get('name')} does not fit in a page of {MOST_BYTES / 1e6:g} MB. Give a shorter interval."
            )


def _records_inside(depths: dict[str, Array], interval: Sequence[float] | None) -> dict[str, Array]:
    if interval is not None and (np.shape(interval) != (2,) or np.isnan(interval).any()):
        raise InputError(f"The interval {interval} is not a top and a bottom. Give two depths in m, such as 800,900.")
    top, bottom = (-np.inf, np.inf) if interval is None else sorted(interval)
    inside = {mode: np.flatnonzero((values >= top) & (values <= bottom)) for mode, values in depths.items()}
    if not any(map(len, inside.values())):
        every = np.concatenate(list(depths.values()))
        raise InputError(outside_data((top, bottom), (every.min(), every.max())))
    return {mode: rows for mode, rows in inside.items() if len(rows)}


def _evenly(rows: Array, depths: Array, fraction: float, opening: float) -> Array:
    """Keep this fraction of the rows, and the one that the page opens at."""
    spread = np.linspace(0, len(rows) - 1, max(2, round(fraction * len(rows)))).round().astype(int)
    return rows[np.union1d(spread, [nearest(depths[rows], opening)])]
