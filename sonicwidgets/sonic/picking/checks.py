"""Flagging and removing picks by the noise, their neighbours in depth and the other waves. The rules are our own.

A scan holds one mode's arrivals, from `scan_run`. A level is an rms amplitude divided by the record's peak. Nothing is
averaged, so bed boundaries stay sharp.
"""

import numpy as np
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs, pluralize
from ..flags import FLAG_TYPE, PickFlag
from ..model.borehole import Fluid, gardner_density, mudrock_vp, tube_wave_velocity
from ..runs import full_mode
from .pick import NEIGHBOURS_PER_SIDE, Arrivals, Pick, SharedDepths, neighbours, scan_offsets

# Each pick alone
_MIN_P_COHERENCE = 0.7  # Below this, noise has hidden P and a later wave was read.
_GOOD_COHERENCE = 0.8  # A less coherent pick is flagged as weak.
_GOOD_SNR = 4.0  # A pick with a lower ratio of signal to noise power is flagged as weak.
_MAX_UNCERTAINTY = 0.08  # A pick with a larger fractional error says nothing of the rock.
_MIN_STONELEY_COHERENCE = 0.9  # The wave is strong, so anything less coherent is an echo or noise.
_MIN_CLIPPED_STONELEY_COHERENCE = 0.98  # Clipping creates low frequencies, and they too are coherent.
# These fractional errors were measured on simulated beds. The scatter across receivers does not show them.
_METHOD_BIAS = {"p": 0.004, "s": 0.009, "stoneley": 0.01}

# Noise and earlier processing
_OVER_ROAD_NOISE = 3.5  # An arrival under this multiple of the coherent noise at its slowness may be that noise.
# Noise at this level in the stack can hide P's first cycles in soft rock, or all of it in hard rock.
_HIDING_NOISE = 0.0025
_NOISE_BIAS = 0.02  # At twice `_HIDING_NOISE`, P is wrong by this fraction in any rock.
_RINGING_AS_NOISE = 1.6  # A zero-phase filter's ringing does as much harm as this multiple of `_HIDING_NOISE`.
_SOFT_ROCK = 1.45  # times the fluid's velocity. In slower rock, P's later cycles read over 5 % low.
_NOISY_SHEAR_COHERENCE = 0.92  # Above `_HIDING_NOISE`, less coherent shear is mixed with slower guided waves.
_PRECURSOR_LEAD = 1.5  # periods. A faint arrival this far ahead of its travel time is a filter's ringing.
_PRECURSOR_LEVEL = 0.02  # Such ringing is below this level.
_WIDESPREAD = 0.05  # Road noise is reported if it affects more than this fraction of the depths.

# Neighbouring depths
_OUTLIER_FRACTION = 0.12  # A pick is an outlier if it departs by this fraction from neighbours that agree.
_THIN_BED_COHERENCE = 0.9  # An outlier this coherent is a thin bed, unless it is a cycle off.
_THIN_BED_CONTRAST = 0.35  # No bed one record thick changes the slowness by a larger fraction through a 1 m array.
_NEAR_A_CYCLE = 0.25  # cycles. An outlier this close to one cycle off is a skip.

# The other waves
_NEAR_FLUID = 0.04  # P within this fraction of the fluid's velocity cannot be told from the wave in the fluid.
_CLEAR_OF_FLUID = 0.15  # P that is faster than the fluid by this fraction arrives clear of it.
_FLUID_BIAS = 0.02  # P at the fluid's velocity reads low by this fraction.
_MIN_VP_VS = 1.3  # No rock has a lower Vp/Vs.
_HARD_VP_VS = 1.7  # This ratio is typical of hard rock.
_MAX_HARD_VP_VS = 2.2  # No rock as fast as steel has a higher ratio.
SLOW_ROCK_VP = 3000.0  # m/s. Below this, Vs is usually under the fluid's velocity.
_HARD_ROCK_VS = 2400.0, 3800.0  # m/s. Shear in this range can pass for P.
_ALIAS_WIDTH = 0.12  # cycles. Shear this close to one cycle slower than P may be P's ringing.
_ALIAS_COHERENCE = 0.95  # Shear this coherent is not that ringing.

# Casing
_STEEL_SLOWNESS = 187.0  # µs/m, or 57 µs/ft. Free pipe rings at this whatever the rock.
_NEAR_STEEL = 0.025  # P within this fraction of that slowness may be the pipe's.
_MIN_CASED_STONELEY = 1150.0  # m/s. Steel keeps the Stoneley wave faster than this in any rock.
_STONELEY_MISMATCH = 0.07  # This fractional misfit is significant, since an open hole is within 4 % of theory.
_MIN_VP_MINUS_VS = 1150.0  # m/s. Soft rock's Vs is at least this far below its Vp, as on the mudrock line.
_MIN_VS = 100.0  # m/s. This is the Vs of the softest ooze, where subtracting `_MIN_VP_MINUS_VS` would leave nothing.
_STIFF_VS = 1.1  # times the fluid's velocity. In rock with faster shear, steel hardly changes the Stoneley wave.


def checked_picks(scan: xr.Dataset, wave: str, fluid: Fluid, least_coherence: float | None) -> Pick:
    """Return one wave's picks, with cycle skips repaired, and weak or noisy ones flagged or removed."""
    pick = _read_pick(scan, wave, _METHOD_BIAS.get(wave, 0.0))
    second = _read_pick(scan, "p_second", _METHOD_BIAS[wave]) if wave == "p" else pick
    pick = _repair_cycle_skips(pick, second, scan)
    pick.flag((pick.coherence < _GOOD_COHERENCE) | (pick.snr < _GOOD_SNR), PickFlag.WEAK)
    if wave == "s" and len(scan_offsets(scan)) == 2:  # Any two ringing traces line up somewhere.
        pick.flag(pick.exists, PickFlag.WEAK)
    pick.remove(pick.uncertainty > _MAX_UNCERTAINTY * pick.velocity, PickFlag.WEAK)
    pick.remove(pick.coherence < (least_coherence or 0), PickFlag.WEAK)
    pick.widen(scan.attrs["skew_error"] / pick.slowness)
    if wave == "p":
        _check_p_against_noise(pick, scan, fluid)
    else:  # The search for P has skipped road noise already.
        is_faint = scan[f"{wave}_level"].values < _OVER_ROAD_NOISE * scan[f"{wave}_road_noise"].values
        pick.remove(is_faint, PickFlag.NO_ARRIVAL)
    pick.flags |= scan.record_flags.values
    return pick


def _read_pick(scan: xr.Dataset, wave: str, bias: float) -> Pick:
    """Return one wave's arrivals as unchecked picks. ``bias`` is a fractional error to add to their uncertainty."""
    found = Arrivals(*(scan.variables[f"{wave}_{name}"].values for name in Arrivals._fields))
    velocity, time = 1e6 / found.slowness, scan.attrs["start"] + found.onset
    uncertainty = velocity * np.hypot(found.error / found.slowness, bias)
    why = np.where(scan.coherence_track.values.any(axis=1), int(PickFlag.NO_ARRIVAL), int(PickFlag.NO_SIGNAL))
    flags = np.where(np.isnan(velocity), why, 0).astype(FLAG_TYPE)
    pick = Pick(velocity, uncertainty, found.coherence, time, found.amplitude, found.attenuation, found.snr, flags)
    pick.flag(found.clipped == 1, PickFlag.CLIPPED)
    return pick


def _cycle_slowness(scan: xr.Dataset) -> float:
    """Return the slowness, in µs/m, that delays the next receiver by one period."""
    return float(scan.attrs["period"] / scan.attrs["spacing"])


def _repair_cycle_skips(best: Pick, second: Pick, scan: xr.Dataset) -> Pick:
    """Swap each outlier in ``best`` for the ``second`` best peak if that fits, and otherwise remove it if it is suspect.

    An outlier departs from neighbours that agree with one another. If it is coherent and not about a cycle off,
    it is a thin bed, and stays.
    """
    nearby = neighbours(best.slowness, scan.depth.values)
    count = np.isfinite(nearby).sum(1, keepdims=True)  # Sorting puts NaN last, and is far quicker than a masked median.
    expected = np.take_along_axis(np.sort(nearby), np.hstack([(count - 1) // 2, count // 2]), 1).mean(1)  # the median
    agree = np.abs(nearby / expected[:, None] - 1) < _OUTLIER_FRACTION / 2
    above, below = np.hsplit(agree, 2)
    is_flanked = above.any(1) & below.any(1) & (agree.sum(1) > NEIGHBOURS_PER_SIDE)
    is_outlier = is_flanked & (np.abs(best.slowness / expected - 1) > _OUTLIER_FRACTION)
    swap = is_outlier & (np.abs(second.slowness / expected - 1) < _OUTLIER_FRACTION / 2)
    pick = Pick.choose([best, second], swap.astype(int))
    pick.flag(swap, PickFlag.CYCLE_SKIP)
    departure = np.abs(pick.slowness - expected)
    is_suspect = (pick.coherence < _THIN_BED_COHERENCE) | (departure > _THIN_BED_CONTRAST * expected)
    is_suspect |= np.abs(departure / _cycle_slowness(scan) - 1) < _NEAR_A_CYCLE
    pick.remove(is_outlier & ~swap & is_suspect, PickFlag.CYCLE_SKIP)
    return pick


def _noise_level(scan: xr.Dataset) -> Array:
    """Return the level of the noise that P must stand above."""
    return np.fmax(scan.p_noise.values, scan.p_road_noise.values)


def _check_p_against_noise(p: Pick, scan: xr.Dataset, fluid: Fluid) -> None:
    """Flag P where noise may hide its first cycles, or where it may be a filter's ringing."""
    p.flags[~p.exists & (scan.p_road_noise.values > _HIDING_NOISE)] |= int(PickFlag.NOISE)
    noise_ratio = np.maximum(_noise_level(scan) / _HIDING_NOISE, _RINGING_AS_NOISE * scan.attrs["may_ring"])
    p.flag((noise_ratio > 1) & (p.velocity < _SOFT_ROCK * fluid.velocity), PickFlag.NOISE)
    p.widen(_NOISE_BIAS * np.clip(noise_ratio - 1, 0, 1))
    is_early = p.time < p.slowness * scan_offsets(scan).min() - _PRECURSOR_LEAD * scan.attrs["period"]
    p.flag(is_early & (scan.p_level.values < _PRECURSOR_LEVEL) & (p.velocity < SLOW_ROCK_VP), PickFlag.NOISE)


def report_noise(scan: xr.Dataset, attrs: Attrs) -> None:
    """Report whether a run has road noise (from the tool scraping along the hole), or has been filtered."""
    levels = next(scan[name].values for wave in ("p", "flexural", "stoneley") if (name := f"{wave}_road_noise") in scan)
    if (is_noisy := levels > _HIDING_NOISE).mean() > _WIDESPREAD:
        percent = float(f"{100 * np.median(levels[is_noisy]):.1g}")
        size = f"about {percent:g} % of the peak at {pluralize(is_noisy.sum(), 'depth')}"
        text = f"coherent noise runs along the tool, {size}. Picks that it may spoil are flagged or left empty."
        add_problem(attrs, "road_noise", f"{full_mode(scan)}: {text}")
    if scan.attrs["may_ring"]:
        text = "the low frequencies have been filtered out, so Vp in soft rock is flagged."
        advice = "Pick the unfiltered traces, with band= if need be."
        add_problem(attrs, "prefiltered", f"{full_mode(scan)}: {text} {advice}")


def check_monopole(
    p: Pick, s: Pick, stoneley: Pick, shared: SharedDepths, fluid: Fluid, least_coherence: float | None
) -> None:
    """Check the monopole's P, shear head wave and Stoneley wave against the fluid and against one another."""
    p.remove(p.coherence < (_MIN_P_COHERENCE if least_coherence is None else least_coherence), PickFlag.WEAK)

    # Near the fluid's velocity, P merges with the wave in the fluid and reads low.
    excess_over_fluid = p.velocity / fluid.velocity - 1
    p.flag(excess_over_fluid < _NEAR_FLUID, PickFlag.FLUID_ARRIVAL)
    p.widen(_FLUID_BIAS * np.clip(1 - excess_over_fluid / _CLEAR_OF_FLUID, 0, 1))

    # P's ringing, one cycle off, can pass for shear. Clipping or noise can pass for a Stoneley wave.
    is_alias = np.abs((s.slowness - p.slowness) / _cycle_slowness(shared.scans["mono"]) - 1) < _ALIAS_WIDTH
    s.remove(is_alias & (s.coherence < _ALIAS_COHERENCE), PickFlag.CYCLE_SKIP)
    required = np.where(stoneley.has(PickFlag.CLIPPED), _MIN_CLIPPED_STONELEY_COHERENCE, _MIN_STONELEY_COHERENCE)
    stoneley.remove(stoneley.coherence < required, PickFlag.NO_ARRIVAL)

    # In noise, shear can pass for P, unless a shear or slow Stoneley wave rules that out. A guided wave can pass for S.
    is_noisy = shared.spread("mono", _noise_level(shared.scans["mono"])) > _HIDING_NOISE
    may_be_shear = ~s.exists & (p.velocity < _HARD_ROCK_VS[1])
    is_suspect = is_noisy & may_be_shear & ~p.has(PickFlag.CLIPPED)
    p.remove(is_suspect & _has_stiff_wall(p, s, stoneley, fluid), PickFlag.NOISE)
    p.flag(is_suspect & ~stoneley.exists, PickFlag.NOISE)
    s.flag(is_noisy & (s.coherence < _NOISY_SHEAR_COHERENCE), PickFlag.NOISE)

    # If the pick is P, Vs is at most Vp / sqrt(2). A Stoneley wave too fast for that Vs shows that the pick is shear.
    fastest = tube_wave_velocity(p.velocity / np.sqrt(2), gardner_density(_HARD_VP_VS * p.velocity), fluid)
    is_too_fast = stoneley.velocity > (1 + 2 * _METHOD_BIAS["stoneley"]) * fastest
    p.remove(may_be_shear & (p.velocity > _HARD_ROCK_VS[0]) & is_too_fast, PickFlag.DISAGREE)

    for flag in (PickFlag.WEAK, PickFlag.NOISE):  # The head wave was sought from P's slowness and time.
        s.flag(p.has(flag), flag)


def check_against_shear(p: Pick, s: Pick, stoneley: Pick, depths: Array, fluid: Fluid) -> Array:
    """Remove the picks that contradict the final shear velocity, and return the depths at which the picks show casing.

    Loose pipe rings, and its ringing comes first. Cemented pipe does not, but it stiffens the wall, so the Stoneley
    wave runs faster than the rock behind could make it.
    """
    # Noise can hide hard rock's P, and leave the wave in the fluid first.
    p.remove(p.has(PickFlag.FLUID_ARRIVAL) & (s.velocity > _STIFF_VS * fluid.velocity), PickFlag.DISAGREE)
    shows_casing = _has_pipe_ringing(p, s, stoneley, depths, fluid) | _has_stiff_wall(p, s, stoneley, fluid)
    is_impossible = s.velocity > p.velocity / _MIN_VP_VS  # One of the two is wrong, and nothing says which.
    p.remove(is_impossible, PickFlag.DISAGREE)
    s.remove(is_impossible, PickFlag.DISAGREE)
    # Casing is continuous, so a depth that shows none follows the majority of its neighbours.
    nearby = neighbours(shows_casing, depths)
    return shows_casing | (2 * np.nansum(nearby, axis=1) > np.isfinite(nearby).sum(axis=1))


def _has_pipe_ringing(p: Pick, s: Pick, stoneley: Pick, depths: Array, fluid: Fluid) -> Array:
    """Mark where P has the velocity of steel, and the other waves do not fit so hard a rock."""
    is_like_steel = np.abs(p.slowness / _STEEL_SLOWNESS - 1) < _NEAR_STEEL
    has_hard_shear = s.velocity > p.velocity / _MAX_HARD_VP_VS
    has_hard_shear |= (neighbours(has_hard_shear, depths) == 1).any(axis=1)
    slowest = tube_wave_velocity(p.velocity / _MAX_HARD_VP_VS, gardner_density(p.velocity), fluid)
    return is_like_steel & (~has_hard_shear | (stoneley.velocity < (1 - _STONELEY_MISMATCH) * slowest))


def _has_stiff_wall(p: Pick, s: Pick, stoneley: Pick, fluid: Fluid) -> Array:
    """Mark where the Stoneley wave is too fast for the rock's Vs, or for the highest Vs that its Vp allows."""
    vs = np.fmin(np.maximum(p.velocity - _MIN_VP_MINUS_VS, _MIN_VS), s.velocity)
    expected = tube_wave_velocity(vs, gardner_density(np.fmin(p.velocity, mudrock_vp(vs))), fluid)
    is_too_fast = stoneley.velocity > np.maximum((1 + _STONELEY_MISMATCH) * expected, _MIN_CASED_STONELEY)
    stiff_vs = _STIFF_VS * fluid.velocity
    is_p_misread = (s.velocity > stiff_vs) & (s.velocity > p.velocity / _MIN_VP_VS)
    return is_too_fast & (vs < stiff_vs) & ~is_p_misread
