"""Gaussian process regression of a meter's drift on its crossover differences.

The drift is a straight line plus a Matérn process. Their variance and the correlation length are chosen by maximum
likelihood, so nothing is tuned by hand and noise alone gives a flat line. Crossovers along one survey line share that
line's errors. These line errors are modelled as independent from node to node, and are not counted as drift.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ..series import robust_sd

NODES = np.linspace(0, 1, 81)  # The curve is solved for at these fractions of its span, and is straight between them.
_CORRELATION_LENGTHS = (np.inf, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)  # as fractions of the span; inf gives a straight line
_CURVE_VARIANCES = np.logspace(-3, 9, 49)  # variances of the curve to try, relative to the noise's
_LINE_VARIANCES = (0, 0.3, 1, 4)  # variances of the line errors to try, relative to the noise's
_BEND_PENALTY = 6.0  # A curve must be 20 times as likely as a straight line to be chosen, and this is 2 ln 20.
_MIN_NOISE = 0.02  # mGal; no ship's gravity repeats better, and this floor prevents a division by zero
_OUTLIER_SD = 3.0  # A difference loses weight if its misfit exceeds this many standard deviations.


class Drift(NamedTuple):
    """A fitted curve, in the units of the differences."""

    curve: Array  # at NODES
    covariance: Array  # of the curve
    length: float  # its correlation length, or infinity for a straight line
    line_variance: float  # the variance of the line errors, relative to the noise's
    left_out: Array  # the leave-one-out misfits: each difference minus what a fit without it predicts
    weight: Array  # 1 for an ordinary difference, and near 0 for a bad one


class _Trial(NamedTuple):
    """The most likely variance of the curve, for one correlation length and one variance of the line errors."""

    cost: float  # minus twice the log of its likelihood
    length: float
    line_variance: float
    remainder: Array  # the matrix that removes the line errors' part from the normal equations
    noise: float  # the variance of the noise
    root: Array  # a matrix square root of the curve's covariance, relative to the noise's variance


def fit_drift(visits: Array, difference: Array) -> Drift:
    """Fit ``curve(later) - curve(earlier)`` to each difference. ``visits`` holds the pairs of times, from 0 to 1."""
    design = node_weights(visits[:, 1]) - node_weights(visits[:, 0])
    weight = _robust_weights(difference - np.median(difference))
    for _ in range(2):  # Reweight against a straight line first, since one bad difference cannot bend it.
        weight = _robust_weights(_fit(design, difference, weight, [np.inf], [0]).left_out)
    drift = _fit(design, difference, weight, _CORRELATION_LENGTHS, _LINE_VARIANCES)
    for _ in range(2):  # Reweight against the chosen curve.
        drift = _fit(design, difference, _robust_weights(drift.left_out), [drift.length], [drift.line_variance])
    return drift


def node_weights(visits: Array) -> Array:
    """Return the weight of each node in the linear interpolation of the curve at each visit."""
    return np.maximum(0, 1 - np.abs(visits[:, None] - NODES) / NODES[1])


def _robust_weights(misfit: Array) -> Array:
    """Return 1 for an ordinary misfit, and a weight that falls as its square for an outlier."""
    limit = _OUTLIER_SD * max(robust_sd(misfit), _MIN_NOISE)
    return (limit / np.maximum(np.abs(misfit), limit)) ** 2


@cache
def _basis(length: float) -> Array:
    """Return basis functions whose sum, with random weights of variance 1, is a sample of the process with this length."""
    line = 2 * NODES[:, None] - 1
    if np.isinf(length):
        return line
    lag = np.sqrt(5) * np.abs(NODES[:, None] - NODES) / length
    variance, basis = np.linalg.eigh((1 + lag + lag**2 / 3) * np.exp(-lag))  # the Matérn covariance of order 5/2
    kept = variance > 1e-6 * variance.max()
    return np.hstack([line, basis[:, kept] * np.sqrt(variance[kept])])


def _fit(
    design: Array, difference: Array, weight: Array, lengths: Sequence[float], line_variances: Sequence[float]
) -> Drift:
    """Return the most likely curve, among these correlation lengths and variances of the line errors."""
    count, weighted = len(difference), design.T * weight
    normal, right_side, sum_of_squares = weighted @ design, weighted @ difference, weight @ difference**2
    trials = []
    for line_variance in line_variances:
        line_system = np.eye(len(NODES)) + line_variance * normal
        remainder, line_cost = np.linalg.inv(line_system), np.linalg.slogdet(line_system)[1]
        for length in lengths:
            basis = _basis(length)
            eigenvalues, eigenvectors = np.linalg.eigh(basis.T @ remainder @ normal @ basis)
            basis, eigenvalues = basis @ eigenvectors, np.maximum(eigenvalues, 0)
            # In this basis the normal equations are diagonal, so all the curve variances are tried at once.
            variance = 1 / (1 / _CURVE_VARIANCES[:, None] + eigenvalues)  # the posterior variance of each basis weight
            reduced = right_side @ remainder
            explained = line_variance * reduced @ right_side + variance @ (reduced @ basis) ** 2
            noise = np.maximum((sum_of_squares - explained) / count, _MIN_NOISE**2)
            cost = count * np.log(noise) + np.log1p(_CURVE_VARIANCES[:, None] * eigenvalues).sum(axis=1) + line_cost
            if np.isfinite(length):
                cost += _BEND_PENALTY
            best = cost.argmin()
            root = basis * np.sqrt(variance[best])
            trials.append(_Trial(cost[best], length, line_variance, remainder, noise[best], root))
    chosen = min(trials, key=lambda trial: trial.cost)
    line_variance, remainder, covariance = chosen.line_variance, chosen.remainder, chosen.root @ chosen.root.T
    curve = covariance @ remainder @ right_side

    # The leverages give the leave-one-out misfits exactly, with no need to fit again.
    misfit, curve_gain = difference - design @ curve, design @ remainder @ covariance
    unexplained = misfit - line_variance * design @ remainder @ (right_side - normal @ curve)
    leverage = weight * ((line_variance * design + curve_gain) @ remainder * design).sum(axis=1)
    influence = weight * (curve_gain * design).sum(axis=1) * unexplained / (1 - leverage)
    return Drift(curve, chosen.noise * covariance, chosen.length, line_variance, misfit + influence, weight)
