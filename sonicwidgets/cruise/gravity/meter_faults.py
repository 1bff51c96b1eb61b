"""Finding, and where it is safe repairing, the faults in a gravimeter's evenly spaced readings.

One reading that is 500 mGal wrong leaves 2 mGal in the filtered gravity, so nothing may reach the filters unchecked.
"""

from enum import IntEnum
from itertools import pairwise

import numpy as np
import scipy

from ...core.metadata import Array
from ..series import MAD_TO_SD, group_rows, stretches
from .heave import MEMORY, Heave

SUSPECT = 5.0  # standard deviations of the misfit; chance gives this about once a month
SUSPECT_REPEAT = 2.5  # the same, for a reading that equals the one before, which is itself rare
HARMLESS = 100.0  # mGal in one reading; it leaves 0.4 mGal after the usual filters
SAFE_REPAIR = 75.0  # mGal, one standard error in the sum of the readings that are replaced
LONGEST_REPAIR = 6  # readings in a row
LONGEST_CLOCK_STEP = 30  # readings; a longer step is left as a gap, as it matters which side is right
_LONGEST_STILL = 600  # equal readings; even in port, a working meter's last digit changes sooner
_FLICKER = 25.0  # mGal from one reading to the next: a few counts, which a dead sensor still gives
_SPELL = 20  # readings, or about two waves
_ROUNDING = 2.0  # mGal, the rounding error of a counting meter
_BLOCK = 7200  # readings that share one model of the heave
_ROUGH = 10 * _FLICKER  # mGal from one reading to the next, in a sea that cannot fall still at once
_AT_SEA = 5  # counts from one reading to the next; with fewer the ship may be in port
_UNLIKELY = 8  # a run of equal readings is no accident if its chance is under one in 10 to this power
_NEARBY = 50  # changes on either side of a run, which show how the readings usually move
_MOST_UNCERTAINTY = 10  # times the usual; so near a gap, a misfit says nothing
_CALM = 5  # heave under this many times the allowed misfit is too small to show a seam
_SEAM = 3  # readings on either side of a join, which must all fit
_REFITS, _SETTLED = 6, 0.8  # the heave is fitted at most this often, and no more once this share of the scatter stays
_WAVE_GROUP = 61  # readings over which the roughness of the sea is measured
_ROUGHEST = 2  # times the usual misfit, which is the most that large waves excuse


class Fault(IntEnum):
    """What was wrong with a reading."""

    NONE = 0
    MISSING = 1  # not logged, or marked as not valid by the meter
    SPIKE = 2
    LOST_DIGIT = 3
    REPEATED = 4
    STUCK = 5
    BREAK = 6  # the heave does not join up, as when readings are lost and the timestamps do not show it
    CLOCK_STEP = 7
    LEAP_SECOND = 8


def stuck(readings: Array) -> Array:
    """Mark the readings of a meter that has stopped following the ship, whether or not its last digit flickers."""
    change = np.abs(np.diff(readings))
    return _repeating(change) | _suddenly_still(change)


def _suddenly_still(change: Array) -> Array:
    """Mark the spells in which a rough sea falls still from one reading to the next, as no real one does."""
    marked = np.zeros(len(change) + 1, bool)
    starts, ends = stretches(change <= _FLICKER)
    long = ends - starts >= _SPELL
    for start, end in zip(starts[long], ends[long], strict=True):
        sides = change[max(0, start - _SPELL) : start], change[end : end + _SPELL]
        if any(len(side) == _SPELL and np.median(side) > _ROUGH for side in sides):
            marked[start + 1 : end + 1] = True
    return marked


def _repeating(change: Array) -> Array:
    """Mark runs of equal readings that are too long for chance, given how far the readings about them move."""
    marked, moves = np.zeros(len(change) + 1, bool), np.flatnonzero(change > 0)
    starts, ends = stretches(change == 0)
    one_count, long = change[moves].min(initial=np.inf), ends - starts > 2
    for start, end in zip(starts[long], ends[long], strict=True):
        if end - start > _LONGEST_STILL:
            marked[start + 1 : end + 1] = True
        if not len(moves):
            continue
        at = np.searchsorted(moves, start)
        usual = np.median(change[moves[max(0, at - _NEARBY) : at + _NEARBY]]) / one_count
        # In port a working meter repeats itself. At sea each repeat has about one chance in `usual`.
        if usual >= _AT_SEA and (end - start) * np.log10(usual) > _UNLIKELY:
            marked[start + 1 : end + 1] = True
    return marked


def joins_up(readings: Array, starts: Array, ends: Array) -> Array:
    """Test for each hole whether the heave runs on smoothly without it. Then the clock stepped, and nothing was lost."""
    smooth = np.zeros(len(starts), bool)
    for block in np.unique(starts // _BLOCK):
        around = readings[max(0, block * _BLOCK - _BLOCK // 4) : (block + 1) * _BLOCK + _BLOCK // 4]
        if (heave := Heave.fit(around)) is None:
            continue
        limit = max(SUSPECT * _scatter(*heave.misfit(around)), HARMLESS)
        if np.nanstd(around) < _CALM * limit:  # in a calm, anything joins up
            continue
        for hole in np.flatnonzero(starts // _BLOCK == block):
            before = readings[max(0, starts[hole] - 2 * MEMORY) : starts[hole]]
            misfit, uncertainty = heave.misfit(np.r_[before, readings[ends[hole] : ends[hole] + 2 * MEMORY]])
            seam = slice(max(0, len(before) - _SEAM), len(before) + _SEAM)
            smooth[hole] = (
                uncertainty[seam].max() < _MOST_UNCERTAINTY and (np.abs(misfit[seam]) < limit * uncertainty[seam]).all()
            )
    return smooth


def repair(readings: Array) -> tuple[Array, Array]:
    """Return the readings with each fault repaired or left empty, and which readings were wrong."""
    result, wrong = readings.copy(), np.zeros(len(readings), bool)
    edges = np.linspace(0, len(readings), 2 + len(readings) // _BLOCK).astype(int)
    for start, end in pairwise(edges):
        first, last = max(0, start - 5 * MEMORY), end + 5 * MEMORY
        repaired, found = _repair_block(readings[first:last])
        result[start:end], wrong[start:end] = repaired[start - first : end - first], found[start - first : end - first]
    return result, wrong


def _repair_block(readings: Array) -> tuple[Array, Array]:
    holes, known = np.zeros(len(readings), bool), np.flatnonzero(np.isfinite(readings))
    for start, end in zip(*stretches(np.isnan(readings)), strict=True):
        holes[start:end] = end - start <= LONGEST_REPAIR and start > 0 and end < len(readings)
    best, replaced = readings.copy(), holes  # the readings as repaired so far, and which of them are not the meter's
    heave, scatter = None, 0.0
    if holes.any():
        best[holes] = np.interp(np.flatnonzero(holes), known, readings[known])
    # Many faults blur the model and hide the small ones, so it is fitted again to the repaired readings.
    for _ in range(_REFITS):
        if (refitted := Heave.fit(best)) is None:
            break
        heave, before = refitted, scatter
        if holes.any():
            best = _refilled(heave, best, replaced)
        misfit, uncertainty = heave.misfit(best)
        scatter = _scatter(misfit, uncertainty)
        limits = _limits(readings, best, scatter)
        if not replaced.any() and (np.abs(misfit) <= limits * uncertainty).all():
            return readings, replaced
        best, replaced = _without_faults(heave, np.where(holes, best, readings), holes, limits)
        if before > 0 and scatter > _SETTLED * before:
            break
    if heave is None:
        return readings, np.zeros(len(readings), bool)
    return _without_unsafe(heave, best, replaced, scatter), replaced & np.isfinite(readings)


def _without_unsafe(heave: Heave, readings: Array, replaced: Array, scatter: float) -> Array:
    """Blank each repair that is too uncertain or leaves a residual. A break can be smoothed over, but not corrected."""
    result, (misfit, uncertainty) = readings.copy(), heave.misfit(readings)
    trace = np.abs(misfit) > SUSPECT * max(scatter, _ROUNDING) * uncertainty
    for rows in group_rows(replaced & np.isfinite(readings), 3 * LONGEST_REPAIR):
        unsure = scatter * _fill(heave, readings.copy(), rows) > SAFE_REPAIR
        if unsure or trace[max(0, rows[0] - MEMORY // 2) : rows[-1] + MEMORY // 2].any():
            result[rows] = np.nan
    return result


def _scatter(misfit: Array, uncertainty: Array) -> float:
    """Return the misfit's robust standard deviation."""
    judged = uncertainty < _MOST_UNCERTAINTY
    return MAD_TO_SD * float(np.median(np.abs(misfit[judged] / uncertainty[judged]))) if judged.any() else 0.0


def _limits(readings: Array, best: Array, scatter: float) -> Array:
    """Return the misfit that each reading is allowed. A real meter is noisier while a group of large waves passes."""
    power = np.nan_to_num(best - np.nanmean(best)) ** 2
    relative = scipy.ndimage.uniform_filter1d(power, _WAVE_GROUP) / (power.mean() or 1)
    roughness = np.sqrt(relative.clip(1, _ROUGHEST**2))
    repeats = np.r_[False, readings[1:] == readings[:-1]]
    return np.maximum(scatter * np.where(repeats, SUSPECT_REPEAT, SUSPECT * roughness), HARMLESS)


def _without_faults(heave: Heave, readings: Array, holes: Array, limits: Array) -> tuple[Array, Array]:
    """Replace the worst reading, again and again, until all fit. Where that takes too many, leave a gap."""
    readings, replaced = _refilled(heave, readings, holes), holes.copy()
    for _ in range(len(readings)):
        misfit, uncertainty = heave.misfit(readings)
        excess = np.where(replaced, 0, np.abs(misfit) / (limits * uncertainty))
        # A fault upsets the misfit all round it, so only the worst within reach is believed in each round.
        worst = np.flatnonzero((excess > 1) & (excess == scipy.ndimage.maximum_filter1d(excess, 2 * MEMORY + 1)))
        if not len(worst):
            break
        replaced[worst] = True
        for row in worst.tolist():
            first = max(0, row - 3 * LONGEST_REPAIR)
            near = first + np.flatnonzero(replaced[first : row + 3 * LONGEST_REPAIR])
            if len(near) > LONGEST_REPAIR:
                readings[near[0] : near[-1] + 1], replaced[near[0] : near[-1] + 1] = np.nan, True
        for rows in group_rows(replaced & np.isfinite(readings), MEMORY):
            if np.isin(rows, worst).any():
                _fill(heave, readings, rows)
    return readings, replaced


def _refilled(heave: Heave, readings: Array, replaced: Array) -> Array:
    readings = readings.copy()
    for rows in group_rows(replaced & np.isfinite(readings), MEMORY):
        _fill(heave, readings, rows)
    return readings


def _fill(heave: Heave, readings: Array, rows: Array) -> float:
    """Replace ``rows`` in place, and say how many times less certain their sum is than one lone value."""
    first = max(0, rows[0] - MEMORY)
    readings[rows], uncertainty = heave.filled(readings[first : rows[-1] + MEMORY + 1], rows - first)
    return uncertainty
