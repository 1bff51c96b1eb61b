"""Recognising steel casing from the waveforms. The rules are our own.

Loose pipe rings, and its ringing comes first. Cemented pipe is silent, but it stiffens the wall, so the Stoneley wave
runs faster than the rock behind could make it. Either way a dipole's wave is no longer that of an open hole.
"""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ..model.borehole import gardner_density, mudrock_vp
from .continuity import neighbours
from .pick import Pick
from .rules import JudgingRules


class Fluid(NamedTuple):
    velocity: float  # m/s
    density: float  # kg/m³


def tube_wave_velocity(vs: Array, density: Array, fluid: Fluid) -> Array:
    """Return the Stoneley wave's velocity in an open hole at low frequency, in m/s.

    >>> round(float(tube_wave_velocity(2000, 2500, Fluid(1520, 1030))))
    1366
    """
    return 1 / np.sqrt(fluid.velocity**-2 + fluid.density / (density * vs**2))


def find_casing(p: Pick, s: Pick, stoneley: Pick, depths: Array, fluid: Fluid, rules: JudgingRules) -> Array:
    """Mark the depths at which the picks show casing."""
    signs = _rings(p, s, stoneley, depths, fluid, rules) | has_stiff_wall(p, s, stoneley, fluid, rules)
    # Casing is continuous, so a depth with no sign of its own follows most of those around it.
    near = neighbours(signs.astype(float), depths)
    return signs | (2 * np.nansum(near, axis=1) > np.isfinite(near).sum(axis=1))


def _rings(p: Pick, s: Pick, stoneley: Pick, depths: Array, fluid: Fluid, rules: JudgingRules) -> Array:
    """Mark where P has the velocity of steel, and the other waves are not those of so hard a rock."""
    like_steel = np.abs(p.slowness / rules.steel_slowness - 1) < rules.near_steel
    hard_shear = np.where(s.velocity > p.velocity / rules.most_hard_vp_vs, 1.0, np.nan)
    unsheared = np.isnan(np.column_stack([hard_shear, neighbours(hard_shear, depths)])).all(axis=1)
    slowest = tube_wave_velocity(p.velocity / rules.most_hard_vp_vs, gardner_density(p.velocity), fluid)
    return like_steel & (unsheared | (stoneley.velocity < (1 - rules.stoneley_mismatch) * slowest))


def has_stiff_wall(p: Pick, s: Pick, stoneley: Pick, fluid: Fluid, rules: JudgingRules) -> Array:
    """Mark where the Stoneley wave is too fast for the rock's Vs, or for the highest Vs that its Vp allows."""
    vs = np.fmin(np.maximum(p.velocity - rules.least_vp_over_vs, rules.least_vs), s.velocity)
    expected = tube_wave_velocity(vs, gardner_density(np.fmin(p.velocity, mudrock_vp(vs))), fluid)
    too_fast = stoneley.velocity > np.maximum((1 + rules.stoneley_mismatch) * expected, rules.least_cased_stoneley)
    hard = rules.hard_vs * fluid.velocity
    p_is_misread = (s.velocity > hard) & (s.velocity > p.velocity / rules.least_vp_vs)
    return too_fast & (vs < hard) & ~p_is_misread
