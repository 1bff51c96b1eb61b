"""One shear velocity at each depth, from all the modes that give one."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note
from ...core.metadata import Array, Attrs, variable_attrs
from ..flags import PickFlag
from ..model.borehole import Borehole
from ..parameters import BoreholeParameters
from .flexural import GIVEN_UNCERTAINTY, DispersionCurve, Fit, Priors, fit_flexural
from .pick import Pick, SharedDepths, neighbours, scan_offsets

SOURCES = ("none", "mono", "udip", "ldip", "dip")  # The variable vs_source is an index into these modes.
DIPOLES = SOURCES[2:]

# A frequency is used if its phase slowness passes both of these.
_PHASE_RANGE = 0.55, 1.35  # times the slowness by semblance. Beyond this range is another wave.
_MAX_PHASE_ERROR = 0.05  # A larger fractional error means noise.

# The fractional standard errors of what is assumed
_RADIUS_UNCERTAINTY = 0.4  # Twice this reaches a washout of 0.28 m.
_DENSITY_UNCERTAINTY = 0.1  # This is the scatter about Gardner's relation.
_VP_UNCERTAINTY = 0.15  # This is the scatter about the mudrock line.
_FLUID_SPEED_UNCERTAINTY = 0.02  # This spans sea water from 0 to 40 °C.
_FLUID_DENSITY_UNCERTAINTY = 0.05  # This spans sea water to light mud.
_TOOL_UNCERTAINTY = 0.5  # This much error in the tool's radius makes its whole effect uncertain.

# Judging a fit
MAX_MISFIT = 3.0  # Chance seldom gives this mean squared residual, in standard errors.
DAMAGE_THRESHOLD = 2.0  # An undamaged wall shows a loss of this many standard errors one time in 40.
_MAX_POOR_NEIGHBOURS = 0.75  # If a larger fraction of nearby depths fit poorly, a lone dipole is probably in casing.
_ONE_WAVE_SCATTER = 0.07  # radians, for eight receivers. A lone wave's phase scatters by under 0.05 on simulated beds.
_FAINT_WAVE_SCATTER = 0.35  # radians. If a faint wave is too slow for casing, only an alias scatters more.
_HIGH_SNR = 500.0  # At this ratio of powers, noise scatters the phase by much less than `_ONE_WAVE_SCATTER`.
_SLOWEST_CASED = 700.0  # m/s. Steel keeps the flexural wave faster than this.
_MAX_RADIUS_ERROR = 0.15  # The radius is reported once the curve has cut its fractional error to this.
_DISAGREEMENT_ERRORS = 3.0  # Chance seldom separates two modes by this many standard errors.


def best_shear(
    picks: dict[str, Pick], p: Pick, shared: SharedDepths, borehole: BoreholeParameters, attrs: Attrs
) -> tuple[Pick, dict[str, xr.Variable]]:
    """Return the shear pick, and the log's variables that explain it. What was assumed goes into ``attrs``.

    ``picks`` are by mode: the monopole's head wave, and each dipole's flexural wave by plain semblance.
    """
    dipoles, depths = [mode for mode in picks if mode in DIPOLES], shared.depths
    if dipoles and borehole.tool_radius is None and attrs.get("simulated"):
        borehole = replace(borehole, tool_radius=0.0)
        add_assumption(attrs, "no_tool", "No tool in the hole, since simulated waveforms have none.")
    shears, fits = dict(picks), []
    for mode in dipoles:
        shears[mode], fit = _correct_dipole(picks[mode], p, mode, shared, borehole)
        fits.append(fit)
    choice = _least_uncertain(list(shears.values()))
    shear = Pick.choose(list(shears.values()), choice)
    _allow_for_disagreement(shear, list(shears.values()))
    source = np.array([SOURCES.index(mode) for mode in shears], "i1")[choice]
    meanings = {"flag_values": np.arange(len(SOURCES), dtype="i1"), "flag_meanings": " ".join(SOURCES)}
    columns = {"vs_source": (source, variable_attrs("mode that gave vs") | meanings)}
    if dipoles:
        corrected = [shears[mode] for mode in dipoles]
        uncorrected = np.choose(_least_uncertain(corrected), [picks[mode].velocity for mode in dipoles])
        columns["vs_uncorrected"] = uncorrected, variable_attrs("flexural velocity by plain semblance", "m/s")
        fits_poorly = np.any([pick.has(PickFlag.POOR_FIT) for pick in corrected], axis=0)
        shear.flags[~shear.exists & fits_poorly] |= int(PickFlag.POOR_FIT)
        is_damaged = np.any([pick.has(PickFlag.DAMAGED_WALL) for pick in corrected], axis=0)
        shear.flag(is_damaged, PickFlag.DAMAGED_WALL)  # The wall is the same for every mode.
        if (lacks_radius := ~borehole.knows("radius", depths)).any():
            radius, error = _best_radius(fits, lacks_radius & ~is_damaged)
            columns["fitted_radius"] = radius, variable_attrs("hole radius from the dispersion curve", "m")
            columns["fitted_radius_uncertainty"] = error, variable_attrs("standard error of fitted_radius", "m")
            text = "Where no radius was given, the dispersion curve adjusts it: see fitted_radius."
            add_note(attrs, "radius_fitted", text)
    borehole.record(attrs, _quantities_used(borehole, dipoles), depths)
    return shear, {name: xr.Variable("depth", *column) for name, column in columns.items()}


def _quantities_used(borehole: BoreholeParameters, dipoles: list[str]) -> list[str]:
    """Return the names of the borehole's parameters that affected the log, and so must be recorded in it."""
    if not dipoles:  # The two densities then serve only the test for casing, and the moduli.
        return ["fluid_speed", *(name for name in ("fluid_density", "density") if getattr(borehole, name) is not None)]
    tool = ["tool_speed", "tool_density"] if borehole.tool_radius != 0 else []
    return ["fluid_speed", "radius", "fluid_density", "tool_radius", *tool, "density"]


def _correct_dipole(
    uncorrected: Pick, p: Pick, mode: str, shared: SharedDepths, borehole: BoreholeParameters
) -> tuple[Pick, Fit]:
    """Return the shear velocity that one dipole's dispersion curve gives, with its flags, and the fit behind it."""
    scan, depths = shared.scans[mode], shared.depths
    phase, error = (shared.spread(mode, scan[name].values) for name in ("phase_slowness", "phase_error"))
    ratio = phase / uncorrected.slowness[:, None]
    phase[~((ratio > _PHASE_RANGE[0]) & (ratio < _PHASE_RANGE[1]) & (error < _MAX_PHASE_ERROR * phase))] = np.nan
    curve = DispersionCurve(phase, error, scan.frequency.values, 1000 / scan.attrs["period"], scan_offsets(scan))
    fit = fit_flexural(curve, *_hole_and_priors(p, borehole, depths))
    uncertainty = fit.vs * np.hypot(fit.vs_error, scan.attrs["skew_error"] / uncorrected.slowness)
    pick = replace(uncorrected, velocity=fit.vs.copy(), uncertainty=uncertainty, flags=uncorrected.flags.copy())
    pick.flags[uncorrected.exists & ~pick.exists] |= int(PickFlag.POOR_FIT)
    pick.flag((fit.damage > DAMAGE_THRESHOLD) & (fit.misfit <= MAX_MISFIT), PickFlag.DAMAGED_WALL)
    pick.flag(fit.misfit > MAX_MISFIT, PickFlag.POOR_FIT)

    # Interference suggests casing. It is used only where there is no good P wave, which gives surer signs.
    may_be_cased = (~p.exists | p.has(PickFlag.NOISE)) & _has_interference(uncorrected, curve)
    pick.flag(may_be_cased & (uncorrected.snr > _HIGH_SNR), PickFlag.POOR_FIT)
    pick.flag(may_be_cased & (uncorrected.snr <= _HIGH_SNR), PickFlag.NOISE)
    # Casing is continuous, so a curve that fits among many that do not has fitted by chance.
    nearby = neighbours(np.where(uncorrected.exists, pick.has(PickFlag.POOR_FIT), np.nan), depths)
    is_outvoted = np.nansum(nearby, 1) > _MAX_POOR_NEIGHBOURS * np.maximum(np.isfinite(nearby).sum(1), 3)
    pick.flag(~p.exists & is_outvoted, PickFlag.POOR_FIT)
    return pick, fit


def _hole_and_priors(p: Pick, borehole: BoreholeParameters, depths: Array) -> tuple[Borehole, Priors]:
    """Return the hole at each depth, on (depth, 1), and how far to trust it."""

    def uncertainty(is_known: Array, assumed: float) -> Array:
        return np.where(is_known, GIVEN_UNCERTAINTY, assumed)[:, None]

    vp = np.where(p.has(PickFlag.CASING), np.nan, p.velocity)[:, None]
    given = {name: borehole.on(name, depths)[:, None] for name in Borehole._fields if name not in ("vp", "vs")}
    density = uncertainty(borehole.knows("density", depths), _DENSITY_UNCERTAINTY)
    priors = Priors(
        radius=uncertainty(borehole.knows("radius", depths), _RADIUS_UNCERTAINTY),
        vp=uncertainty(np.isfinite(vp[:, 0]), _VP_UNCERTAINTY),
        density=np.hypot(density, _FLUID_DENSITY_UNCERTAINTY),  # The wave depends only on the ratio of the two.
        fluid_speed=np.full(vp.shape, _FLUID_SPEED_UNCERTAINTY),
        tool_radius=np.full(vp.shape, _TOOL_UNCERTAINTY),
    )
    return Borehole(vp, np.full(vp.shape, np.nan), **given), priors


def _has_interference(uncorrected: Pick, curve: DispersionCurve) -> Array:
    """Mark where the wave's phase follows a straight line across the array at fewer than two frequencies.

    An open hole has one flexural wave. In casing, the pipe's and the rock's arrive together and interfere.
    Noise scatters the phase too, and then the two causes cannot be told apart.
    """
    offset_spread = np.sqrt(((curve.offsets - curve.offsets.mean()) ** 2).sum())
    scatter = curve.error * offset_spread * 2e-3 * np.pi * curve.frequency  # radians
    is_faint_and_slow = (uncorrected.snr <= _HIGH_SNR) & (uncorrected.velocity < _SLOWEST_CASED)
    fraction_of_full_array = min((len(curve.offsets) - 1) / 7, 1)  # The limits are for eight receivers.
    limit = np.where(is_faint_and_slow, _FAINT_WAVE_SCATTER, _ONE_WAVE_SCATTER) * fraction_of_full_array
    return (scatter < limit[:, None]).sum(axis=1) < 2


def _least_uncertain(picks: list[Pick]) -> Array:
    """At each depth, return the number of the pick with the least uncertainty; one that fits poorly is a last resort."""
    cost = [pick.uncertainty / pick.velocity + pick.has(PickFlag.POOR_FIT) for pick in picks]
    return np.nan_to_num(cost, nan=np.inf).argmin(axis=0)


def _allow_for_disagreement(shear: Pick, picks: list[Pick]) -> None:
    """Add the modes' weighted scatter about ``shear`` to its uncertainty, and flag a difference beyond their errors."""
    difference = np.nan_to_num([pick.velocity - shear.velocity for pick in picks])
    errors = np.array([np.where(pick.exists, pick.uncertainty, np.inf) for pick in picks])
    is_sound = np.array([~pick.has(PickFlag.WEAK | PickFlag.POOR_FIT) for pick in picks])
    conflicts = is_sound & (np.abs(difference) > _DISAGREEMENT_ERRORS * np.hypot(errors, shear.uncertainty))
    shear.flag(conflicts.any(axis=0), PickFlag.DISAGREE)
    weight = np.where(is_sound, errors**-2, 0)
    scatter = (weight * difference**2).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-30)
    shear.uncertainty = np.sqrt(shear.uncertainty**2 + scatter)


def _best_radius(fits: list[Fit], wanted: Array) -> tuple[Array, Array]:
    """Return the radius and its error, in m, from the dipole that measures it best; NaN where none does."""
    errors = [np.where(np.isnan(fit.vs) | (fit.misfit > MAX_MISFIT), np.inf, fit.radius_error) for fit in fits]
    error = np.min(errors, axis=0)
    radius = np.choose(np.argmin(errors, axis=0), [fit.radius for fit in fits])
    radius = np.where(wanted & (error < _MAX_RADIUS_ERROR), radius, np.nan)
    return radius, radius * error
