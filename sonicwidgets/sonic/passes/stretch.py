"""A depth shift that changes slowly along the hole, as a cable's stretch does."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import gaussian_filter1d, median_filter

from ...core.metadata import Array
from ..curves import median_step

GAP_RATIO = 1.75  # A depth step of more than this many median steps is a gap.

# The bedding that is matched
_WINDOW = 16.0  # m. A window holds several beds, yet a cable stretches by less than a sample within it.
_MIN_WINDOW = 64  # samples. This lengthens the window for coarse logs.
_TREND_FRACTION = 0.1  # A running mean as wide as this fraction of a window is subtracted, to leave the beds.
_SPIKE_RATIO = 5.0  # A lone value is no bed if it is off by this many times the median jump between samples.
_MIN_COVER = 0.6  # A running mean with less of its weight on known values is beside a gap or an end.

# The tie points, where a shift is measured
_MIN_SIGNIFICANCE = 4.0  # Chance gives a correlation of this many standard errors in 1 of 30,000 tries.
_MIN_TIES = 4  # Windows overlap by half, so fewer ties may all rest on one feature.
_MIN_TIE_ERROR = 0.1  # samples. No tie is trusted more closely.
_OUTLIER_TIE = 4.0  # A tie is dropped if it is this many standard errors from the curve through the others.

# The curve of shift against depth through the tie points
_FAST_STRAIN = 0.05  # m/m. From window to window, the penalty for this strain equals the score of a perfect match.
_TYPICAL_STRAIN = 0.005  # m/m. A cable stretches by about a metre in 200.
_BENDS = (0.03, 0.1, 0.3, 1.0)  # m. Departures of these sizes from a straight line are tried.
_BEND_LENGTHS = (25.0, 60.0, 150.0)  # m. The departures build up over these distances.
_MIN_EVIDENCE = 3.0  # A freer curve must gain this log likelihood, or odds of 20 to 1, to be preferred.


class LogCurve(NamedTuple):
    """Values on increasing depths, in m. NaN is a gap."""

    depth: Array
    values: Array

    @property
    def step(self) -> float:
        return median_step(self.depth)

    def at(self, depths: Array) -> Array:
        """Interpolate between the samples. The result is NaN in a gap or where rows are missing."""
        gaps = np.flatnonzero(np.diff(self.depth) > GAP_RATIO * self.step) + 1
        depth = np.insert(self.depth, gaps, (self.depth[gaps - 1] + self.depth[gaps]) / 2)
        return np.interp(depths, depth, np.insert(self.values, gaps, np.nan), np.nan, np.nan)


class TiePoints(NamedTuple):
    """Depths of the moving curve at which its shift was measured, with one standard error. All in m."""

    depth: Array
    shift: Array
    error: Array

    def select(self, which: Array) -> "TiePoints":
        return TiePoints(self.depth[which], self.shift[which], self.error[which])


class Stretch(NamedTuple):
    """The shift to add at each depth, in m, and whether a tie lies within a window's length of it."""

    shift: Array
    supported: Array


def find_stretch(fixed: LogCurve, moving: LogCurve, max_shift: float) -> Stretch | None:
    """Return the smooth shift that lines ``moving`` up with ``fixed``, or None if they share too little detail."""
    step = max(fixed.step, moving.step)
    window_size = max(_MIN_WINDOW, 2 * round(_WINDOW / step / 2))
    overlap = min(fixed.depth[-1], moving.depth[-1]) - max(fixed.depth[0], moving.depth[0])
    if overlap < window_size * step:
        return None
    fixed_bedding, moving_bedding = _bedding(fixed, step, window_size), _bedding(moving, step, window_size)
    count = len(moving_bedding.depth)
    starts = np.linspace(0, count - window_size, round(2 * count / window_size) - 1).round().astype(int)
    rows = starts[:, None] + np.arange(window_size)
    depths, windows = moving_bedding.depth[rows], moving_bedding.values[rows]

    # Follow the best match from window to window, so that one similar bed cannot cause a false match.
    max_lags = int(min(max_shift, overlap) / step) + 1
    lags = step * np.arange(-max_lags, max_lags + 1)
    around = fixed_bedding.at(depths[:, :1] + step * np.arange(-max_lags, window_size + max_lags))
    scores = _correlations(windows[:, None], sliding_window_view(around, window_size, axis=1))
    path = _best_path(np.nan_to_num(scores).clip(0) ** 2, lags / (_FAST_STRAIN * step * window_size / 2))
    guess = np.broadcast_to(lags[path, None], depths.shape)
    for _ in range(2):  # the second time, with the stretch within each window taken out
        ties = _find_ties(fixed_bedding, depths, windows, guess, step)
        ties = _drop_outliers(ties.select(np.abs(ties.shift) <= max_shift))
        if len(ties.depth) < _MIN_TIES:
            return None
        ends = ties.depth.min() - step * window_size / 2, ties.depth.max() + step * window_size / 2
        shift = _smooth(ties, moving_bedding.depth.clip(*ends))
        guess = shift[rows]
    supported = np.abs(moving.depth[:, None] - ties.depth).min(axis=1) <= step * window_size
    return Stretch(np.interp(moving.depth, moving_bedding.depth, shift), supported)


def _running_mean(values: Array, width: float) -> Array:
    """Return a Gaussian running mean that ignores NaN. ``width`` is its standard deviation, in samples."""
    known = np.isfinite(values)
    weight = gaussian_filter1d(known.astype(float), width, mode="constant")
    return gaussian_filter1d(np.where(known, values, 0), width, mode="constant") / np.where(weight > 0, weight, np.nan)


def _bedding(curve: LogCurve, step: float, window_size: int) -> LogCurve:
    """Resample a curve evenly and keep only its bedding, without spikes, trend or sample-to-sample noise."""
    known = np.isfinite(curve.values)
    values = curve.values[known]
    middle = median_filter(values, 5, mode="mirror")
    spikes = np.abs(values - middle) > _SPIKE_RATIO * median_filter(np.abs(np.diff(values, prepend=values[0])), 31)
    values = np.where(spikes, middle, values)
    # A lone missing pick is filled, for the match only, or scattered ones would leave few neighbouring pairs.
    filled = np.interp(curve.depth, curve.depth[known], values)
    is_flanked = np.r_[False, known[:-1]] & np.r_[known[1:], False]
    filled[~known & ~is_flanked] = np.nan
    grid = np.arange(curve.depth[0], curve.depth[-1] + step / 2, step)
    even = LogCurve(curve.depth, filled).at(grid)
    detail = _running_mean(even, 1.0) - _running_mean(even, _TREND_FRACTION * window_size)
    detail -= _running_mean(np.where(np.isnan(even), np.nan, detail), _TREND_FRACTION * window_size)
    # Beside a gap or an end a trend leaves a false bed, which both passes would share.
    cover = gaussian_filter1d(np.isfinite(even).astype(float), _TREND_FRACTION * window_size, mode="constant")
    detail[np.abs(detail) < 1e-9 * np.abs(values).max()] = 0  # rounding errors
    return LogCurve(grid, np.where(np.isfinite(even) & (cover > _MIN_COVER), detail, np.nan))


def _correlations(a: Array, b: Array) -> Array:
    """Correlate zero-mean curves along the last axis. The result is NaN where they share under a third of their samples."""

    def total(x: Array, y: Array) -> Array:
        return np.einsum("...i,...i->...", x, y)

    in_a, in_b = np.isfinite(a).astype(float), np.isfinite(b).astype(float)
    a, b = np.where(in_a, a, 0), np.where(in_b, b, 0)
    power = total(a * a, in_b) * total(b * b, in_a)
    return total(a, b) / np.sqrt(np.where((power > 0) & (total(in_a, in_b) > a.shape[-1] / 3), power, np.nan))


def _best_path(scores: Array, positions: Array) -> Array:
    """Return the column in each row that maximises the total score minus a cost for each move, by dynamic programming."""
    cost = (positions[:, None] - positions) ** 2
    # The cost of a large move grows only linearly, so that a real jump is possible.
    cost = np.minimum(cost, 2 * np.sqrt(cost))
    totals = [scores[0]]
    for row in scores[1:]:
        totals.append(row + (totals[-1] - cost).max(axis=1))
    path = [int(totals[-1].argmax())]
    for total in totals[-2::-1]:
        path.append(int((total - cost[path[-1]]).argmax()))
    return np.array(path[::-1])


def _find_ties(fixed_bedding: LogCurve, depths: Array, windows: Array, guess: Array, step: float) -> TiePoints:
    """Return each window's shift near the guess, where its correlation has a peak that chance would not give."""
    lags = step * np.arange(-3, 4)
    tried = fixed_bedding.at((depths + guess)[:, None] + lags[:, None])
    scores = np.nan_to_num(_correlations(windows[:, None], tried))
    each, best = np.arange(len(depths)), scores[:, 1:-1].argmax(axis=1) + 1
    left, peak, right = (scores[each, best + side] for side in (-1, 0, 1))
    found = (peak > 0) & (peak > left) & (peak > right)
    if not found.any():
        return TiePoints(np.empty(0), np.empty(0), np.empty(0))
    left, peak, right, best = left[found], peak[found].clip(max=0.9999), right[found], best[found]
    a, b = windows[found], tried[each[found], best]
    both = np.isfinite(a + b)
    a, b = np.where(both, a, 0), np.where(both, b, 0)

    # Neighbouring samples are alike, so a window holds fewer independent ones than its length.
    power_a, power_b = np.abs(np.fft.fft(a)) ** 2, np.abs(np.fft.fft(b)) ** 2
    independent = both.mean(axis=1) * power_a.sum(axis=1) * power_b.sum(axis=1) / (power_a * power_b).sum(axis=1)
    sharpness = 2 * peak - left - right
    # The 2 is because each sample is in two windows.
    error = np.sqrt(2 * (1 - peak**2) / (peak * sharpness * independent))

    # A shift is measured where the curves are steep, which may be far from the window's middle.
    weight = np.abs(np.gradient(a, axis=1) * np.gradient(b, axis=1)) + 1e-300
    depth = np.average(depths[found], axis=1, weights=weight)
    shift = np.average(guess[found], axis=1, weights=weight)
    shift += lags[best] + step * (right - left) / (2 * sharpness)
    significance = np.arctanh(peak) * np.sqrt((independent - 3).clip(0))  # by Fisher's transformation
    return TiePoints(depth, shift, step * np.hypot(error, _MIN_TIE_ERROR)).select(significance > _MIN_SIGNIFICANCE)


class _ShiftPrior(NamedTuple):
    """How far a shift is expected to depart from a constant: a Gaussian process, with a linear and a Matérn 5/2 term."""

    strain: float = 0.0  # m/m
    bend: float = 0.0  # m
    length: float = 1.0  # m

    def covariance(self, depths: Array, ties: TiePoints) -> Array:
        x, y = depths[:, None] - ties.depth.mean(), ties.depth - ties.depth.mean()
        r = np.sqrt(5) * np.abs(x - y) / self.length
        constant = 100.0  # m²: any constant shift is as likely as another
        return constant + self.strain**2 * x * y + self.bend**2 * (1 + r + r**2 / 3) * np.exp(-r)

    def tie_covariance(self, ties: TiePoints) -> Array:
        return self.covariance(ties.depth, ties) + np.diag(ties.error**2)

    def evidence(self, ties: TiePoints) -> float:
        """Return the log likelihood of the ties, minus a penalty for each of strain and bend that is allowed."""
        factor = cho_factor(self.tie_covariance(ties))
        likelihood = -ties.shift @ cho_solve(factor, ties.shift) / 2 - np.log(factor[0].diagonal()).sum()
        return float(likelihood - _MIN_EVIDENCE * np.count_nonzero([self.strain, self.bend]))


def _drop_outliers(ties: TiePoints) -> TiePoints:
    """Drop, worst first, the ties that even a flexible curve through the others misses."""
    flexible = _ShiftPrior(_FAST_STRAIN, max(_BENDS), _BEND_LENGTHS[1])
    while len(ties.depth) >= _MIN_TIES:
        inverse = np.linalg.inv(flexible.tie_covariance(ties))
        misses = np.abs(inverse @ ties.shift) / np.sqrt(inverse.diagonal())  # leave-one-out, in standard errors
        if misses.max() < _OUTLIER_TIE:
            break
        ties = ties.select(np.arange(len(misses)) != misses.argmax())
    return ties


def _smooth(ties: TiePoints, depths: Array) -> Array:
    """Return the simplest curve that the ties call for: a constant, a straight line, or one that bends."""
    choices = [_ShiftPrior(), _ShiftPrior(_TYPICAL_STRAIN)]
    choices += [_ShiftPrior(_TYPICAL_STRAIN, bend, length) for bend in _BENDS for length in _BEND_LENGTHS]
    best = max(choices, key=lambda choice: choice.evidence(ties))
    return best.covariance(depths, ties) @ np.linalg.solve(best.tie_covariance(ties), ties.shift)
