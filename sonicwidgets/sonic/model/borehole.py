"""Waves in a fluid-filled hole through uniform, isotropic rock, with no tool in it.

Lengths are in m, speeds in m/s and densities in kg/m³. Order 0 is a monopole and order 1 a dipole.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...metadata import Array


class Borehole(NamedTuple):
    """Each field is a number, or an array that broadcasts with the others."""

    vp: Any
    vs: Any
    density: Any
    radius: Any = 0.125
    fluid_speed: Any = 1520.0
    fluid_density: Any = 1030.0


def k_ratio(x: Array) -> Array:
    """K1 / K0 by its continued fraction, which is ten times as fast as SciPy's complex Bessel functions.

    >>> x = np.array([0.3 + 0.1j, 0.01 - 2j, 9 + 30j])
    >>> bool(np.abs(k_ratio(x) - scipy.special.kv(1, x) / scipy.special.kv(0, x)).max() < 1e-6)
    True
    """
    twice = (2 * x).astype(np.complex64)
    tail = twice + np.float32(14)
    for n in range(7, 0, -1):
        tail = twice + np.float32(2 * n) - np.float32((n + 0.5) ** 2) / tail
    ratio, small = 1 + (0.5 - 0.25 / tail) / x, np.abs(x) + x.real < 1.9
    ratio[small] = scipy.special.kve(1, x[small]) / scipy.special.kve(0, x[small])
    return ratio


def _k_slope(order: int, wavenumber: Array, radius: Any) -> Array:
    """d/dr of K(wavenumber r) over K, at the wall."""
    x = wavenumber * radius
    ratio = k_ratio(x) if np.iscomplexobj(x) else scipy.special.k1e(x) / scipy.special.k0e(x)
    return -wavenumber * ratio if order == 0 else -wavenumber / ratio - 1 / radius


def wall(order: int, k: Array, omega: Array, hole: Borehole) -> tuple[Array, Array]:
    """The wall's radial stress and the fluid's inertia against it, to a common factor.

    The rock's three potentials (P, SH, SV) are mixed so that both shear stresses vanish at the wall. A fluid
    potential ``phi`` then fits the wall where ``stress * dphi/dr + inertia * phi = 0``.
    """
    r, m = hole.radius, order / hole.radius
    k2, shear2 = k**2, k**2 - (omega / hole.vs) ** 2
    a = _k_slope(order, np.sqrt(k2 - (omega / hole.vp) ** 2), r)
    b = _k_slope(order, np.sqrt(shear2), r)
    hoop = 2 * m * (1 / r - a), 2 * b / r - shear2 - 2 * m**2, 2 * m * (1 / r - b)
    axial = 2 * a * k2, m * k2, (k2 + shear2) * b
    p, sh, sv = (hoop[i] * axial[j] - hoop[j] * axial[i] for i, j in ((1, 2), (2, 0), (0, 1)))
    radial = p * (k2 + shear2 + 2 * m**2 - 2 * a / r) + 2 * sh * m * (b - 1 / r) + 2 * sv * (shear2 + m**2 - b / r)
    return hole.density * hole.vs**2 * radial, hole.fluid_density * omega**2 * (p * a + sh * m + sv * b)


def _misfit(order: int, slowness: Array, omega: Array, hole: Borehole) -> Array:
    """Zero where a guided wave of this slowness, in s/m, exists. It must be slower than shear."""
    k = omega * slowness
    stress, inertia = wall(order, k, omega, hole)
    square = (k**2 - (omega / hole.fluid_speed) ** 2) * hole.radius**2
    x = np.sqrt(np.abs(square)) + 1e-12
    zeroth = np.where(square > 0, scipy.special.i0e(x), scipy.special.j0(x))
    first = np.where(square > 0, scipy.special.i1e(x), scipy.special.j1(x)) / x
    value, slope = (zeroth, square * first) if order == 0 else (first, zeroth - first)
    return stress * slope / hole.radius + inertia * value


def _bisect(function: Callable[[Array], Array], near: Array, far: Array, steps: int) -> Array:
    """The root between two bounds, element by element; ``near`` where there is none."""
    sign = np.sign(function(far))
    for _ in range(steps):
        middle = (near + far) / 2
        beyond = np.sign(function(middle)) == sign
        near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    return (near + far) / 2


def mode_slowness(order: int, frequency: ArrayLike, hole: Borehole) -> Array:
    """Phase slowness in µs/m of the Stoneley (order 0) or flexural (order 1) wave, at ``frequency`` in kHz.

    NaN where the Stoneley wave outruns shear, and so leaks into the rock. At low frequency it tends to
    ``sqrt(1 / vf**2 + fluid_density / (density * vs**2))``, and the flexural wave to ``1 / vs``.

    >>> rock = Borehole(vp=4000, vs=2000, density=2500)
    >>> [round(float(mode_slowness(order, 0.05, rock))) for order in (0, 1)]
    [732, 500]
    """
    omega = 2e3 * np.pi * np.asarray(frequency, float)
    shear = 1 / hole.vs
    slowest = 1.8 * max(shear, 1 / hole.fluid_speed)
    trials = shear + (slowest - shear) * np.linspace(1, 1e-3, 60) ** 2
    signs = np.sign(_misfit(order, trials, omega[..., None], hole))
    crossed = signs != signs[..., :1]
    first = np.maximum(crossed.argmax(-1), 1)  # the fundamental mode is the slowest root
    root = _bisect(lambda slowness: _misfit(order, slowness, omega, hole), trials[first], trials[first - 1], 20)
    return 1e6 * np.where(crossed.any(-1), root, shear if order else np.nan)


def shear_from_flexural(slowness: Array, frequency: Array, hole: Borehole) -> Array:
    """The shear speed at which a flexural wave of ``frequency`` (kHz) has this phase ``slowness`` (µs/m).

    ``hole.vs`` is not used. Where ``hole.vp`` or ``hole.density`` is NaN, a value usual for the speed stands in.
    """
    omega, speed = 2e3 * np.pi * frequency, 1e6 / slowness

    def misfit(vs: Array) -> Array:
        vp = np.maximum(np.where(np.isnan(hole.vp), usual_vp(vs), hole.vp), 1.42 * vs)
        density = np.where(np.isnan(hole.density), usual_density(vp), hole.density)
        return _misfit(1, 1 / speed, omega, hole._replace(vp=vp, vs=vs, density=density))

    return _bisect(misfit, speed * (1 + 1e-6), speed * 2.2, 13)


def usual_vp(vs: Array) -> Array:
    """The mudrock line, ``1360 + 1.16 vs``, and no less than ``1.75 vs``."""
    return np.maximum(1360 + 1.16 * vs, 1.75 * vs)


def usual_density(vp: Array) -> Array:
    """Gardner's relation, ``310 vp**0.25``."""
    return 310 * vp**0.25
