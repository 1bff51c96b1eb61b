"""Saving one pass of a hole as a page that is small enough to send by email."""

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

MAX_BYTES = 24_800_000  # just under the common 25 MB limit on an email attachment
_MIN_DEPTHS = 20  # a page with fewer depths than this would not show the hole
# A pass whose traces exceed the first size is first saved decimated to the second, to estimate how many depths
# will fit.
_TRIAL_THRESHOLD, _TRIAL_BYTES = 192_000_000, 48_000_000
_SAFETY_FACTOR = 0.97  # applied to the estimate of what will fit, since an overshoot means starting again
_ROUNDING = """Samples are rounded to 255 levels a trace, so a weak arrival looks stepped at high gain.
Coherence is drawn in steps of 2 %. Picks were made before any rounding."""


def fitted_page(
    state: HoleState, layout: Callable[[Screen], bk.LayoutDOM], hints: str, interval: Sequence[float] | None
) -> Page:
    """Make the page of the displayed pass between two depths. If it is too large, keep evenly spaced depths."""
    runs = dict(zip(state.runs.modes[state.pass_], state.runs.of_pass(state.pass_), strict=True))
    inside = _records_inside({mode: run.depth.values for mode, run in runs.items()}, interval)
    longest = max(map(len, inside.values()))
    size = sum(len(rows) * runs[mode].waveform[0].size * np.float32().itemsize for mode, rows in inside.items())

    def page_with(count: int) -> Page:
        kept = {
            mode: _decimate(rows, runs[mode].depth.values, count / longest, state.depth)
            for mode, rows in inside.items()
        }
        thinning_notice = (
            f"Thinned to fit {MAX_BYTES / 1e6:g} MB: the page has the waveforms of {max(map(len, kept.values())):,} of "
            f"{longest:,} depths, evenly spread. Any picks are drawn at every depth. Save a shorter interval to keep them all."
        )
        return make_page(
            state.excerpt(kept), layout, f"{hints}\n{_ROUNDING}", thinning_notice if count < longest else ""
        )

    count, is_trial = longest, size > _TRIAL_THRESHOLD
    if is_trial:
        count = max(_MIN_DEPTHS, longest * _TRIAL_BYTES // size)
    while True:
        page = page_with(count)
        if len(page.content) <= MAX_BYTES and not is_trial:
            return page
        count, is_trial = min(longest, int(_SAFETY_FACTOR * count * MAX_BYTES / len(page.content))), False
        if count < min(longest, _MIN_DEPTHS):
            raise InputError(
                f"{state.attrs.get('name')} does not fit in a page of {MAX_BYTES / 1e6:g} MB. Give a shorter interval."
            )


def _records_inside(depths: dict[str, Array], interval: Sequence[float] | None) -> dict[str, Array]:
    """Return the indices of each mode's records within an interval. Modes with none are left out."""
    if interval is not None and (np.shape(interval) != (2,) or np.isnan(interval).any()):
        raise InputError(f"The interval {interval} is not a top and a bottom. Give two depths in m, such as 800,900.")
    top, bottom = (-np.inf, np.inf) if interval is None else sorted(interval)
    inside = {mode: np.flatnonzero((values >= top) & (values <= bottom)) for mode, values in depths.items()}
    if not any(map(len, inside.values())):
        every = np.concatenate(list(depths.values()))
        raise InputError(outside_data((top, bottom), (every.min(), every.max())))
    return {mode: rows for mode, rows in inside.items() if len(rows)}


def _decimate(rows: Array, depths: Array, fraction: float, initial_depth: float) -> Array:
    """Return an evenly spaced fraction of the rows, and the row at which the page opens."""
    spread = np.linspace(0, len(rows) - 1, max(2, round(fraction * len(rows)))).round().astype(int)
    return rows[np.union1d(spread, [nearest(depths[rows], initial_depth)])]
