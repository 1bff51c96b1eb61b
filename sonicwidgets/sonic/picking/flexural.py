"""Shear velocity from the dispersive flexural wave.

Each frequency is inverted through the borehole model on its own. If the model were right, all would give one Vs. Each
thing that may be wrong with it bends that line in a shape of its own, so least squares finds Vs and the bends together.
A bend that the curve cannot measure stays in the error of Vs. The method is our own: see docs/methods/shear.md.
"""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ..model.borehole import Borehole, shear_from_flexural, shear_sensitivity, with_shear
from .rules import ShearRules


class DispersionCurve(NamedTuple):
    """A measured dispersion curve at each depth."""

    slowness: Array  # µs/m on (depth, frequency); NaN where it is of no use
    error: Array  # µs/m, likewise
    frequency: Array  # kHz
    pulse: float  # kHz: the frequency for which Vs is given
    offsets: Array  # m from the source to each receiver


class Priors(NamedTuple):
    """How far each of these fields of the `Borehole` may be off, as a fraction on (depth, 1)."""

    radius: Array
    vp: Array
    density: Array
    fluid_speed: Array
    tool_radius: Array


class Fit(NamedTuple):
    """The result of fitting a dispersion curve, with one value for each depth in each field. Errors are fractions."""

    vs: Array  # m/s
    vs_error: Array
    radius: Array  # m
    radius_error: Array
    damage: Array  # the wall's loss of velocity, in its standard errors
    misfit: Array  # the mean squared residual, in standard errors


def usable(slowness: Array, error: Array, plain: Array, rules: ShearRules) -> Array:
    """Mark which phase slownesses, on (depth, frequency), belong to the wave that semblance found at ``plain``."""
    least, most = rules.slowness_range
    ratio = slowness / plain[:, None]
    return (ratio > least) & (ratio < most) & (error < rules.most_phase_error * slowness)


def fit_flexural(curve: DispersionCurve, hole: Borehole, priors: Priors, rules: ShearRules) -> Fit:
    """Fit Vs and the hole's parameters to a dispersion curve. The fields of ``hole`` are on (depth, 1)."""
    result = np.full((len(Fit._fields), len(curve.slowness)), np.nan)
    radius, rows = hole.radius.copy(), np.flatnonzero(np.isfinite(curve.slowness).any(axis=1))
    for _ in range(rules.rounds):
        fit = _fit_near(
            radius[rows],
            curve._replace(slowness=curve.slowness[rows], error=curve.error[rows]),
            Borehole(*(field[rows] for field in hole)),
            Priors(*(prior[rows] for prior in priors)),
            rules,
        )
        result[:, rows] = fit
        step = np.log(np.clip(fit.radius, *rules.radius_range) / radius[rows, 0])
        radius[rows, 0] *= np.exp(np.clip(step, -rules.radius_step, rules.radius_step))
        rows = rows[(np.abs(step) > rules.radius_settled) & (priors.radius[rows, 0] > rules.given_uncertainty)]
    return Fit(*result)


def _fit_near(radius: Array, curve: DispersionCurve, hole: Borehole, priors: Priors, rules: ShearRules) -> Fit:
    """Do one iteration, with the model linearised about ``radius``. It fits ln(Vs), so that errors are fractions."""
    tool_radius = np.minimum(hole.tool_radius, rules.widest_tool * radius)
    vs, slopes = _each_frequency(curve, hole._replace(radius=radius, tool_radius=tool_radius))
    correction = vs * curve.slowness / 1e6 - 1
    used = correction < rules.most_correction
    wavenumber = 2e-3 * np.pi * curve.frequency * curve.slowness
    from_pulse = np.log(curve.frequency / curve.pulse)
    line = np.log(vs) + slopes.radius * np.log(hole.radius / radius) - rules.loss_slope * from_pulse

    # How one standard deviation of each unknown would bend the line. The radius is first and the damage last.
    near_wall = (wavenumber * rules.damage_reach) ** 2
    near_field = rules.near_field / (wavenumber * curve.offsets.mean())
    bends = [-slope * prior for slope, prior in zip(slopes, priors, strict=True)]
    bends += [
        near_field,
        rules.loss_slope_uncertainty * from_pulse,
        -rules.damage_uncertainty * near_wall / (1 + near_wall),
    ]
    shapes = np.stack(np.broadcast_arrays(*bends), axis=-1)
    measured = rules.phase_error_factor * curve.error / curve.slowness
    noise = np.hypot(measured, rules.least_error + rules.correction_uncertainty * correction + near_field / 2)

    solution = _least_squares(line, shapes, noise, used)
    worst = solution.surprise == solution.surprise.max(axis=1, keepdims=True)
    outlier = (
        worst & (solution.surprise > rules.outlier) & (used.sum(axis=1, keepdims=True) >= rules.fewest_for_outlier)
    )
    if outlier.any():
        used &= ~outlier
        solution = _least_squares(line, shapes, noise, used)

    widening = np.sqrt(np.maximum(solution.misfit, 1))
    radius_error = np.hypot(solution.size_errors[:, 0] * priors.radius[:, 0] * widening, rules.given_uncertainty)
    dispersive = (used & (correction > rules.dispersive)).sum(axis=1) > 1
    return Fit(
        vs=np.where(used.sum(axis=1) > 1, np.exp(solution.level), np.nan),
        vs_error=np.hypot(solution.level_error * widening, rules.shared_error),
        radius=hole.radius[:, 0] * np.exp(solution.sizes[:, 0] * priors.radius[:, 0]),
        radius_error=np.where(dispersive, radius_error, priors.radius[:, 0]),
        damage=solution.sizes[:, -1] / solution.size_errors[:, -1],
        misfit=solution.misfit,
    )


def _each_frequency(curve: DispersionCurve, hole: Borehole) -> tuple[Array, Priors]:
    """Return Vs on (depth, frequency), and its fractional sensitivity to each uncertain parameter of the hole."""
    known = np.isfinite(curve.slowness)
    slowness, frequency, *fields = (
        np.broadcast_to(values, known.shape)[known] for values in (curve.slowness, curve.frequency, *hole)
    )
    vs, slopes = np.full(known.shape, np.nan), np.full((len(Priors._fields), *known.shape), np.nan)
    vs[known] = shear_from_flexural(slowness, frequency, Borehole(*fields))
    solved = with_shear(Borehole(*fields), vs[known])
    slopes[:, known] = shear_sensitivity(slowness, frequency, solved, Priors._fields)
    return vs, Priors(*slopes)


class _Solution(NamedTuple):
    level: Array
    level_error: Array
    sizes: Array  # on (depth, shape), in standard deviations
    size_errors: Array
    surprise: Array  # on (depth, frequency): how far each is from what the others predict, in standard errors
    misfit: Array


def _least_squares(line: Array, shapes: Array, noise: Array, used: Array) -> _Solution:
    """Fit ``line = level + shapes @ sizes`` at each depth, where each size is expected to be 0 ± 1.

    The last size is held at zero if it would be negative, since damage only slows a wall.
    """
    weight = np.where(used, 1 / noise, 0)
    data = np.where(used, line, 0) * weight
    design = np.nan_to_num(np.insert(shapes, 0, 1, axis=-1)) * weight[..., None]
    expectation = np.diag([1e-9] + [1.0] * shapes.shape[-1])  # nothing is expected of the level
    covariance = np.linalg.inv(design.mT @ design + expectation)
    gain = covariance @ design.mT
    found = (gain @ data[..., None])[..., 0]
    found -= np.minimum(found[:, -1:], 0) * covariance[:, -1] / covariance[:, -1, -1:]
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    residual = data - (design @ found[..., None])[..., 0]
    leverage = (design * gain.mT).sum(axis=-1)
    surprise = np.abs(residual) / np.sqrt(np.maximum(1 - leverage, 1e-9))
    misfit = ((residual**2).sum(axis=1) + (found[:, 1:] ** 2).sum(axis=1)) / np.maximum(used.sum(axis=1) - 1, 1)
    return _Solution(found[:, 0], errors[:, 0], found[:, 1:], errors[:, 1:], surprise, misfit)
