"""Shear velocity from the dispersive flexural wave.

Each frequency is inverted through the borehole model on its own. If the model were right, all would give one Vs. An
error in each of its parameters makes Vs vary with frequency in a characteristic shape, so least squares fits Vs and
those errors together. An error that the curve cannot resolve stays in the uncertainty of Vs. The method is our own: see
docs/methods/shear.md.
"""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ..model.borehole import Borehole, shear_from_flexural, shear_sensitivity, with_shear

MAX_TOOL_FRACTION = 0.8  # The tool fitted into the hole, so its radius is at most this fraction of the hole's.
# The correction is Vs over the phase velocity, minus one. Above this, the wave is hardly sensitive to the rock.
_MAX_CORRECTION = 0.6

# The fractional errors of one frequency's Vs
_PHASE_ERROR_FACTOR = 1.5  # The scatter across receivers is multiplied by this, since it misses noise that they share.
_MIN_ERROR = 0.002  # Other waves in the window cause at least this error.
_CORRECTION_ERROR = 0.03  # This fraction of the correction is uncertain, since no hole is round nor any tool centred.
_NEAR_FIELD_PHASE_ERROR = 0.25  # radians, from source to array. A long wave has not yet parted from the body waves.
_SHARED_ERROR = 0.005  # This bias, common to all frequencies, was measured on independently simulated beds.

# The priors: what is expected of the hole, as fractions
GIVEN_UNCERTAINTY = 0.03  # This is the standard error of a caliper's radius, a logged density or a picked Vp.
_LOSS_SLOPE = 0.008  # Lossy rock is faster by 1 / (pi Q) for each factor e in frequency. This is for a Q of 40.
_LOSS_SLOPE_UNCERTAINTY = 0.01  # Twice this reaches the Q of 11 of a very lossy mud.
_DAMAGE_UNCERTAINTY = 0.06  # A damaged wall may have lost this much of its Vs.
_DAMAGE_DEPTH = 0.04  # m. A wave whose 1 / wavenumber equals this is slowed by half of that loss.

# The iteration
_RADIUS_RANGE = 0.06, 0.35  # m. This runs from a slim hole to a cave that no model fits.
_MAX_RADIUS_STEP = 0.25  # The radius moves by at most this fraction in one iteration, since its effect is not linear.
_SETTLED_STEP = 0.08  # A smaller move is linear enough to need no further iteration.
_MAX_ITERATIONS = 4  # This many steps reach the widest hole.
_OUTLIER_ERRORS = 3.5  # One frequency is left out if it is this many standard errors from what the others predict.
_MIN_FOR_OUTLIER = 5  # With fewer frequencies, the others predict too little.
# The radius counts as measured only if two frequencies have this large a correction, which noise cannot fake.
_MIN_DISPERSIVE_CORRECTION = 0.02


class DispersionCurve(NamedTuple):
    """A measured dispersion curve at each depth."""

    slowness: Array  # µs/m on (depth, frequency); NaN where it is of no use
    error: Array  # the standard error of each slowness, in µs/m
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


def fit_flexural(curve: DispersionCurve, hole: Borehole, priors: Priors) -> Fit:
    """Fit Vs and the hole's parameters to a dispersion curve. The fields of ``hole`` are on (depth, 1)."""
    result = np.full((len(Fit._fields), len(curve.slowness)), np.nan)
    radius, rows = hole.radius.copy(), np.flatnonzero(np.isfinite(curve.slowness).any(axis=1))
    for _ in range(_MAX_ITERATIONS):
        curves = curve._replace(slowness=curve.slowness[rows], error=curve.error[rows])
        holes, prior = Borehole(*(field[rows] for field in hole)), Priors(*(field[rows] for field in priors))
        fit = _fit_linearised(radius[rows], curves, holes, prior)
        result[:, rows] = fit
        step = np.log(np.clip(fit.radius, *_RADIUS_RANGE) / radius[rows, 0])
        radius[rows, 0] *= np.exp(np.clip(step, -_MAX_RADIUS_STEP, _MAX_RADIUS_STEP))
        rows = rows[(np.abs(step) > _SETTLED_STEP) & (prior.radius[:, 0] > GIVEN_UNCERTAINTY)]
    return Fit(*result)


def _fit_linearised(radius: Array, curve: DispersionCurve, hole: Borehole, priors: Priors) -> Fit:
    """Do one iteration, with the model linearised about ``radius``. It fits ln(Vs), so that errors are fractions."""
    tool_radius = np.minimum(hole.tool_radius, MAX_TOOL_FRACTION * radius)
    vs, sensitivities = _invert_each_frequency(curve, hole._replace(radius=radius, tool_radius=tool_radius))
    correction = vs * curve.slowness / 1e6 - 1
    used = correction < _MAX_CORRECTION
    wavenumber = 2e-3 * np.pi * curve.frequency * curve.slowness
    log_f = np.log(curve.frequency / curve.pulse)
    log_vs_by_frequency = np.log(vs) + sensitivities.radius * np.log(hole.radius / radius) - _LOSS_SLOPE * log_f

    # How one standard deviation of each unknown would change ln(Vs). The radius is first and the damage last.
    near_wall = (wavenumber * _DAMAGE_DEPTH) ** 2
    near_field = _NEAR_FIELD_PHASE_ERROR / (wavenumber * curve.offsets.mean())
    effects = [-sensitivity * prior for sensitivity, prior in zip(sensitivities, priors, strict=True)]
    effects += [near_field, _LOSS_SLOPE_UNCERTAINTY * log_f, -_DAMAGE_UNCERTAINTY * near_wall / (1 + near_wall)]
    shapes = np.stack(np.broadcast_arrays(*effects), axis=-1)
    measured = _PHASE_ERROR_FACTOR * curve.error / curve.slowness
    noise = np.hypot(measured, _MIN_ERROR + _CORRECTION_ERROR * correction + near_field / 2)

    solution = _least_squares(log_vs_by_frequency, shapes, noise, used)
    worst = solution.studentized == solution.studentized.max(axis=1, keepdims=True)
    outlier = worst & (solution.studentized > _OUTLIER_ERRORS) & (used.sum(axis=1, keepdims=True) >= _MIN_FOR_OUTLIER)
    if outlier.any():
        used &= ~outlier
        solution = _least_squares(log_vs_by_frequency, shapes, noise, used)

    error_scale = np.sqrt(np.maximum(solution.misfit, 1))
    radius_error = np.hypot(solution.departure_errors[:, 0] * priors.radius[:, 0] * error_scale, GIVEN_UNCERTAINTY)
    dispersive = (used & (correction > _MIN_DISPERSIVE_CORRECTION)).sum(axis=1) > 1
    return Fit(
        vs=np.where(used.sum(axis=1) > 1, np.exp(solution.log_vs), np.nan),
        vs_error=np.hypot(solution.log_vs_error * error_scale, _SHARED_ERROR),
        radius=hole.radius[:, 0] * np.exp(solution.departures[:, 0] * priors.radius[:, 0]),
        radius_error=np.where(dispersive, radius_error, priors.radius[:, 0]),
        damage=solution.departures[:, -1] / solution.departure_errors[:, -1],
        misfit=solution.misfit,
    )


def _invert_each_frequency(curve: DispersionCurve, hole: Borehole) -> tuple[Array, Priors]:
    """Return Vs on (depth, frequency), and its fractional sensitivity to each uncertain parameter of the hole."""
    known = np.isfinite(curve.slowness)
    slowness, frequency, *fields = (
        np.broadcast_to(values, known.shape)[known] for values in (curve.slowness, curve.frequency, *hole)
    )
    vs, sensitivities = np.full(known.shape, np.nan), np.full((len(Priors._fields), *known.shape), np.nan)
    vs[known] = shear_from_flexural(slowness, frequency, Borehole(*fields))
    solved = with_shear(Borehole(*fields), vs[known])
    sensitivities[:, known] = shear_sensitivity(slowness, frequency, solved, Priors._fields)
    return vs, Priors(*sensitivities)


class _Solution(NamedTuple):
    log_vs: Array
    log_vs_error: Array
    departures: Array  # (depth, unknown): how far each is from its prior, in standard deviations
    departure_errors: Array
    studentized: Array  # each frequency's distance from what the others predict, in standard errors
    misfit: Array


def _least_squares(log_vs_by_frequency: Array, shapes: Array, noise: Array, used: Array) -> _Solution:
    """Fit ``log_vs_by_frequency = log_vs + shapes @ departures`` at each depth, with a prior of 0 ± 1 on each departure.

    The last departure is held at zero if it would be negative, since damage only slows a wall.
    """
    weight = np.where(used, 1 / noise, 0)
    data = np.where(used, log_vs_by_frequency, 0) * weight
    design = np.nan_to_num(np.insert(shapes, 0, 1, axis=-1)) * weight[..., None]
    prior_precision = np.diag([1e-9] + [1.0] * shapes.shape[-1])  # ln(Vs) has no prior.
    covariance = np.linalg.inv(design.mT @ design + prior_precision)
    estimator = covariance @ design.mT
    found = (estimator @ data[..., None])[..., 0]
    found -= np.minimum(found[:, -1:], 0) * covariance[:, -1] / covariance[:, -1, -1:]
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    residual = data - (design @ found[..., None])[..., 0]
    leverage = (design * estimator.mT).sum(axis=-1)
    studentized = np.abs(residual) / np.sqrt(np.maximum(1 - leverage, 1e-9))
    misfit = ((residual**2).sum(axis=1) + (found[:, 1:] ** 2).sum(axis=1)) / np.maximum(used.sum(axis=1) - 1, 1)
    return _Solution(found[:, 0], errors[:, 0], found[:, 1:], errors[:, 1:], studentized, misfit)
