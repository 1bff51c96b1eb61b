"""Detection and repair of faults in a gravimeter's evenly spaced readings.

One reading that is 500 mGal wrong leaves 2 mGal in the filtered gravity, so nothing may reach the filters unchecked.
"""

from enum import IntEnum
from itertools import pairwise

import numpy as np
import scipy

from ...core.metadata import Array
from ..series import group_rows, robust_sd, stretches
from .heave import MODEL_ORDER, Heave

# A misfit is a reading minus the value that the heave model predicts for it.
_MAX_MISFIT_SD = 5.0  # A larger misfit, in standard deviations, is a fault. Chance gives one about once a month.
_MAX_REPEAT_MISFIT_SD = 2.5  # The limit is lower for a reading that equals the one before, which is itself rare.
_HARMLESS_ERROR = 100.0  # mGal; a smaller misfit is never a fault, as the default filters reduce it to 0.4 mGal
_MAX_REPAIR_ERROR = 75.0  # mGal; a repair is unsafe if the sum of its readings has a larger standard error
_MAX_REPAIR_READINGS = 6  # At most this many readings in a row are repaired.
LONGEST_CLOCK_STEP = 30  # readings; a longer step is left as a gap, as it matters which side has the right time
_ROUNDING_MGAL = 2.0  # the rounding error of a meter that logs whole counts
_BLOCK_READINGS = 7200  # This many readings share one model of the heave.
_MAX_UNCERTAINTY = 10  # A misfit beside a gap is ignored if it is this many times less certain than normal.
_MIN_HEAVE_RATIO = 5  # Heave must exceed the allowed misfit by this factor to show whether it is continuous.
_JOIN_READINGS = 3  # The heave is continuous if this many readings on either side of a closed gap all fit.
_MAX_FITS, _CONVERGED_RATIO = 6, 0.8  # Refitting stops after six fits, or when one leaves over 80% of the scatter.
_WAVE_GROUP = 61  # The roughness of the sea is measured over this many readings.
_MAX_ROUGHNESS = 2  # Large waves raise the allowed misfit by at most this factor.

# A stuck meter
_MAX_EQUAL_READINGS = 600  # Even in port, a working meter's last digit changes within this many readings.
_FLICKER = 25.0  # mGal; the readings of a dead sensor can still change by this much, which is a few counts
_MIN_STILL_READINGS = 20  # A still period lasts at least this many readings, which is about two waves.
_ROUGH_CHANGE = 10 * _FLICKER  # mGal between readings; a sea this rough cannot become still at once
_AT_SEA_COUNTS = 5  # If readings typically change by fewer counts than this, the ship may be in port.
_CHANCE_EXPONENT = 8  # A run of equal readings is a fault if its probability is under 1e-8.
_NEARBY = 50  # The typical change is the median of this many changes on either side of the run.


class Fault(IntEnum):
    """What was wrong with a reading."""

    NONE = 0
    MISSING = 1  # not logged, or marked as not valid by the meter
    SPIKE = 2
    LOST_DIGIT = 3
    REPEATED = 4
    STUCK = 5
    BREAK = 6  # The heave is discontinuous, as when readings are lost and the timestamps do not show it.
    CLOCK_STEP = 7
    LEAP_SECOND = 8


def mark_stuck(readings: Array) -> Array:
    """Mark the readings of a meter that has stopped following the ship, whether or not its last digit flickers."""
    change = np.abs(np.diff(readings))
    return _mark_repeats(change) | _mark_still_periods(change)


def _mark_still_periods(change: Array) -> Array:
    """Mark the periods in which a rough sea seems to become still at once, which no real sea does."""
    marked = np.zeros(len(change) + 1, bool)
    for start, end in zip(*stretches(change <= _FLICKER, _MIN_STILL_READINGS), strict=True):
        sides = change[max(0, start - _MIN_STILL_READINGS) : start], change[end : end + _MIN_STILL_READINGS]
        if any(len(side) == _MIN_STILL_READINGS and np.median(side) > _ROUGH_CHANGE for side in sides):
            marked[start + 1 : end + 1] = True
    return marked


def _mark_repeats(change: Array) -> Array:
    """Mark runs of equal readings that are too long for chance, given how much the nearby readings change."""
    marked, changing_rows = np.zeros(len(change) + 1, bool), np.flatnonzero(change > 0)
    one_count = change[changing_rows].min(initial=np.inf)  # mGal
    for start, end in zip(*stretches(change == 0, min_length=3), strict=True):
        if end - start > _MAX_EQUAL_READINGS:
            marked[start + 1 : end + 1] = True
        if not len(changing_rows):
            continue
        at = np.searchsorted(changing_rows, start)
        median_counts = np.median(change[changing_rows[max(0, at - _NEARBY) : at + _NEARBY]]) / one_count
        # In port a working meter repeats itself. At sea each repeat has about one chance in `median_counts`.
        if median_counts >= _AT_SEA_COUNTS and (end - start) * np.log10(median_counts) > _CHANCE_EXPONENT:
            marked[start + 1 : end + 1] = True
    return marked


def is_heave_continuous(readings: Array, starts: Array, ends: Array) -> Array:
    """Test whether the heave is smooth when each gap is closed up. If so, the clock stepped and no reading was lost."""
    smooth = np.zeros(len(starts), bool)
    for block in np.unique(starts // _BLOCK_READINGS):
        first, margin = block * _BLOCK_READINGS, _BLOCK_READINGS // 4
        nearby = readings[max(0, first - margin) : first + _BLOCK_READINGS + margin]
        if (heave := Heave.fit(nearby)) is None:
            continue
        limit = max(_MAX_MISFIT_SD * _scatter(*heave.misfit(nearby)), _HARMLESS_ERROR)
        if np.nanstd(nearby) < _MIN_HEAVE_RATIO * limit:  # In a calm sea, every gap would pass.
            continue
        for gap in np.flatnonzero(starts // _BLOCK_READINGS == block):
            before = readings[max(0, starts[gap] - 2 * MODEL_ORDER) : starts[gap]]
            misfit, uncertainty = heave.misfit(np.r_[before, readings[ends[gap] : ends[gap] + 2 * MODEL_ORDER]])
            join = slice(max(0, len(before) - _JOIN_READINGS), len(before) + _JOIN_READINGS)
            fits = (uncertainty < _MAX_UNCERTAINTY) & (np.abs(misfit) < limit * uncertainty)
            smooth[gap] = fits[join].all()
    return smooth


def repair_readings(readings: Array) -> tuple[Array, Array]:
    """Return the readings with each fault repaired or left empty, and which readings were wrong."""
    result, wrong = readings.copy(), np.zeros(len(readings), bool)
    edges = np.linspace(0, len(readings), 2 + len(readings) // _BLOCK_READINGS).astype(int)
    for start, end in pairwise(edges):
        # Blocks overlap, as a fit is poor at its ends.
        first, last = max(0, start - 5 * MODEL_ORDER), end + 5 * MODEL_ORDER
        repaired, found = _repair_block(readings[first:last])
        result[start:end], wrong[start:end] = repaired[start - first : end - first], found[start - first : end - first]
    return result, wrong


def _repair_block(readings: Array) -> tuple[Array, Array]:
    """Do the work of `repair_readings` for readings that share one model of the heave."""
    gaps, known = np.zeros(len(readings), bool), np.flatnonzero(np.isfinite(readings))
    for start, end in zip(*stretches(np.isnan(readings)), strict=True):
        gaps[start:end] = end - start <= _MAX_REPAIR_READINGS and start > 0 and end < len(readings)
    repaired, replaced = readings.copy(), gaps  # the readings as repaired so far, and which of them are not the meter's
    heave, scatter = None, 0.0
    if gaps.any():
        repaired[gaps] = np.interp(np.flatnonzero(gaps), known, readings[known])
    # Many faults blur the model and hide the small ones, so it is fitted again to the repaired readings.
    for _ in range(_MAX_FITS):
        if (refitted := Heave.fit(repaired)) is None:
            break
        heave, previous_scatter = refitted, scatter
        if gaps.any():
            repaired = _refill(heave, repaired, replaced)
        misfit, uncertainty = heave.misfit(repaired)
        scatter = _scatter(misfit, uncertainty)
        limits = _allowed_misfit(readings, repaired, scatter)
        if not replaced.any() and (np.abs(misfit) <= limits * uncertainty).all():
            return readings, replaced
        repaired, replaced = _replace_faults(heave, np.where(gaps, repaired, readings), gaps, limits)
        if previous_scatter > 0 and scatter > _CONVERGED_RATIO * previous_scatter:
            break
    if heave is None:
        return readings, np.zeros(len(readings), bool)
    return _blank_unsafe_repairs(heave, repaired, replaced, scatter), replaced & np.isfinite(readings)


def _blank_unsafe_repairs(heave: Heave, readings: Array, replaced: Array, scatter: float) -> Array:
    """Blank each repair that is too uncertain, or that leaves a large misfit nearby, as a break in the heave does."""
    result, (misfit, uncertainty) = readings.copy(), heave.misfit(readings)
    has_residual = np.abs(misfit) > _MAX_MISFIT_SD * max(scatter, _ROUNDING_MGAL) * uncertainty
    for rows in group_rows(replaced & np.isfinite(readings), 3 * _MAX_REPAIR_READINGS):
        is_uncertain = scatter * _fill(heave, readings.copy(), rows) > _MAX_REPAIR_ERROR
        if is_uncertain or has_residual[max(0, rows[0] - MODEL_ORDER // 2) : rows[-1] + MODEL_ORDER // 2].any():
            result[rows] = np.nan
    return result


def _scatter(misfit: Array, uncertainty: Array) -> float:
    """Return the misfit's robust standard deviation, ignoring the readings that are too near a gap to predict."""
    judged = uncertainty < _MAX_UNCERTAINTY
    return robust_sd(misfit[judged] / uncertainty[judged]) if judged.any() else 0.0


def _allowed_misfit(readings: Array, repaired: Array, scatter: float) -> Array:
    """Return the misfit that each reading is allowed. A real meter is noisier while a group of large waves passes."""
    power = np.nan_to_num(repaired - np.nanmean(repaired)) ** 2
    relative = scipy.ndimage.uniform_filter1d(power, _WAVE_GROUP) / (power.mean() or 1)
    roughness = np.sqrt(relative.clip(1, _MAX_ROUGHNESS**2))
    repeats = np.r_[False, readings[1:] == readings[:-1]]
    return np.maximum(scatter * np.where(repeats, _MAX_REPEAT_MISFIT_SD, _MAX_MISFIT_SD * roughness), _HARMLESS_ERROR)


def _replace_faults(heave: Heave, readings: Array, gaps: Array, limits: Array) -> tuple[Array, Array]:
    """Replace the worst readings repeatedly until all fit. Leave a gap where too many would be replaced."""
    readings, replaced = _refill(heave, readings, gaps), gaps.copy()
    for _ in range(len(readings)):
        misfit, uncertainty = heave.misfit(readings)
        excess = np.where(replaced, 0, np.abs(misfit) / (limits * uncertainty))
        # A fault raises the misfit of its neighbours too, so each round replaces only the locally worst reading.
        worst = np.flatnonzero((excess > 1) & (excess == scipy.ndimage.maximum_filter1d(excess, 2 * MODEL_ORDER + 1)))
        if not len(worst):
            break
        replaced[worst] = True
        for row in worst.tolist():
            first = max(0, row - 3 * _MAX_REPAIR_READINGS)
            near = first + np.flatnonzero(replaced[first : row + 3 * _MAX_REPAIR_READINGS])
            if len(near) > _MAX_REPAIR_READINGS:
                readings[near[0] : near[-1] + 1], replaced[near[0] : near[-1] + 1] = np.nan, True
        for rows in group_rows(replaced & np.isfinite(readings), MODEL_ORDER):
            if np.isin(rows, worst).any():
                _fill(heave, readings, rows)
    return readings, replaced


def _refill(heave: Heave, readings: Array, replaced: Array) -> Array:
    """Return a copy in which the ``replaced`` readings are predicted by this model."""
    readings = readings.copy()
    for rows in group_rows(replaced & np.isfinite(readings), MODEL_ORDER):
        _fill(heave, readings, rows)
    return readings


def _fill(heave: Heave, readings: Array, rows: Array) -> float:
    """Predict ``rows`` in place. Return the standard error of their sum, relative to that of one isolated prediction."""
    first = max(0, rows[0] - MODEL_ORDER)
    readings[rows], uncertainty = heave.filled(readings[first : rows[-1] + MODEL_ORDER + 1], rows - first)
    return uncertainty
