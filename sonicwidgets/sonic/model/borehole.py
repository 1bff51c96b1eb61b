"""Waves in a fluid-filled hole through uniform, isotropic rock, with or without a tool on its axis.

Lengths are in m, velocities in m/s and densities in kg/m³. Order 0 is a monopole and order 1 a dipole.
The wall conditions are our own derivation from potentials, and the tests compare them with closed-form solutions.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...core.metadata import Array
from ...core.settings import choose
from ...core.units import magnitude
from ...errors import InputError
from ..runs import as_number

_MIN_VP_VS = 1.42  # A ratio above the square root of two keeps Poisson's ratio positive.
_MIN_VELOCITY = 10.0  # m/s. A lower value is in km/s.
_MIN_DENSITY = 100.0  # kg/m³. A lower value is in g/cm³.
_MIN_FREQUENCY = 1e-3  # kHz. The period equation is singular at zero, and has reached its limit by this frequency.
_MAX_BESSEL_ARGUMENT = 300  # The function I grows exponentially, so its argument is capped to prevent overflow.


class Borehole(NamedTuple):
    """A round, fluid-filled hole through uniform, isotropic rock, for `simulate` and `mode_slowness`.

    Parameters
    ----------
    vp, vs
        The rock's P and shear velocities, in m/s.
    density
        The rock's density, in kg/m³.
    radius
        The hole's radius, in m.
    fluid_speed, fluid_density
        In m/s and kg/m³. Default: sea water.
    tool_radius, tool_speed, tool_density
        The tool is modelled as a column of heavy fluid on the axis, with these values in m, m/s and kg/m³.
        The default radius of 0 means no tool.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.Borehole(vp=4000, vs=2300, density=2500)
    >>> hole.radius, hole._replace(radius=0.2).radius
    (0.125, 0.2)
    """

    # Each field is a number, or in the shear correction an array. See docs/methods/shear.md.
    vp: Any
    vs: Any
    density: Any
    radius: Any = 0.125
    fluid_speed: Any = 1520.0
    fluid_density: Any = 1030.0
    tool_radius: Any = 0.0
    tool_speed: Any = 1500.0
    tool_density: Any = 2600.0


def checked_borehole(hole: Borehole) -> Borehole:
    """Convert the labelled fields of a user's hole, and refuse one whose values must be in other units."""
    units = ("m/s", "m/s", "kg/m3", "m", "m/s", "kg/m3", "m", "m/s", "kg/m3")
    hole = Borehole(*map(as_number, hole, units, Borehole._fields))
    is_too_slow = min(hole.vs, hole.fluid_speed, hole.tool_speed) < _MIN_VELOCITY
    is_too_light = min(hole.density, hole.fluid_density, hole.tool_density) < _MIN_DENSITY
    if is_too_slow or is_too_light or hole.vs >= hole.vp or hole.radius <= 0 or hole.tool_radius > hole.radius:
        raise InputError(
            f"{hole} is not a possible hole. Give velocities in m/s with vs below vp, densities in kg/m³ and radii in m "
            "with the tool no wider than the hole."
        )
    return hole


class Fluid(NamedTuple):
    velocity: float
    density: float


def bessel_k_ratio(x: Array) -> Array:
    """Compute K1 / K0 (modified Bessel functions) by a continued fraction, which is ten times as fast as SciPy.

    >>> x = np.array([0.3 + 0.1j, 0.01 - 2j, 9 + 30j])
    >>> bool(np.abs(bessel_k_ratio(x) - scipy.special.kv(1, x) / scipy.special.kv(0, x)).max() < 1e-6)
    True
    """
    two_x = (2 * x).astype(np.complex64)
    tail = two_x + np.float32(14)
    for n in range(7, 0, -1):
        tail = two_x + np.float32(2 * n) - np.float32((n + 0.5) ** 2) / tail
    ratio, small = 1 + (0.5 - 0.25 / tail) / x, np.abs(x) + x.real < 1.9  # Here the fraction converges slowly.
    ratio[small] = scipy.special.kve(1, x[small]) / scipy.special.kve(0, x[small])
    return ratio


def _bessel_k_slope(order: int, wavenumber: Array, radius: Array | float) -> Array:
    """Return d/dr of K(wavenumber r), divided by K, at the wall."""
    x = wavenumber * radius
    ratio = bessel_k_ratio(x) if np.iscomplexobj(x) else scipy.special.k1e(x) / scipy.special.k0e(x)
    return -wavenumber * ratio if order == 0 else -wavenumber / ratio - 1 / radius


def wall_response(order: int, k: Array, omega: Array, hole: Borehole) -> tuple[Array, Array]:
    """Return the wall's radial stress, and fluid density × ω² × radial displacement, both times a common factor.

    The rock's three potentials (P, SH, SV) are mixed so that both shear stresses vanish at the wall. A fluid
    potential ``phi`` then fits the wall where ``stress * dphi/dr + inertia * phi = 0``.
    """
    # Here k is the wavenumber along the hole, m is the one around it, and shear2 is the radial one of shear, squared.
    r, m = hole.radius, order / hole.radius
    k2, shear2 = k**2, k**2 - (omega / hole.vs) ** 2
    p_slope = _bessel_k_slope(order, np.sqrt(k2 - (omega / hole.vp) ** 2), r)
    s_slope = _bessel_k_slope(order, np.sqrt(shear2), r)
    # Each potential makes a hoop and an axial shear stress. The cross product gives the mixture that makes neither.
    hoop_p, hoop_sh = 2 * m * (1 / r - p_slope), 2 * s_slope / r - shear2 - 2 * m**2
    hoop_sv = 2 * m * (1 / r - s_slope)
    axial_p, axial_sh, axial_sv = 2 * p_slope * k2, m * k2, (k2 + shear2) * s_slope
    p = hoop_sh * axial_sv - hoop_sv * axial_sh
    sh = hoop_sv * axial_p - hoop_p * axial_sv
    sv = hoop_p * axial_sh - hoop_sh * axial_p
    radial = (
        p * (k2 + shear2 + 2 * m**2 - 2 * p_slope / r)
        + 2 * sh * m * (s_slope - 1 / r)
        + 2 * sv * (shear2 + m**2 - s_slope / r)
    )
    displacement = p * p_slope + sh * m + sv * s_slope
    return hole.density * hole.vs**2 * radial, hole.fluid_density * omega**2 * displacement


def _radial_wave(order: int, radial_k2: Array, radius: Array | float, finite: bool = True) -> tuple[Array, Array]:
    """Return a fluid's pressure and its d/dr at ``radius``, where the radial wavenumber squared is ``radial_k2``.

    Of the two solutions, one is ``finite`` on the axis (I or J) and the other is not (K or Y).
    """
    special, wavenumber = scipy.special, np.sqrt(np.abs(radial_k2)) + 1e-6
    x, decays = np.broadcast_arrays(np.minimum(wavenumber * radius, _MAX_BESSEL_ARGUMENT), radial_k2 > 0)
    # These are the Bessel functions of orders 0 and 1, signed so that Z1' = Z0 - Z1 / x for every kind Z.
    z0, z1 = np.empty(x.shape), np.empty(x.shape)
    x_decaying, x_oscillating = x[decays], x[~decays]
    if finite:
        z0[decays], z1[decays] = special.i0(x_decaying), special.i1(x_decaying)
        z0[~decays], z1[~decays] = special.j0(x_oscillating), special.j1(x_oscillating)
    else:
        z0[decays], z1[decays] = -special.k0(x_decaying), special.k1(x_decaying)
        z0[~decays], z1[~decays] = -np.pi / 2 * special.y0(x_oscillating), -np.pi / 2 * special.y1(x_oscillating)
    if order == 0:
        sign = np.where(decays, 1, -1)
        return (z0, sign * wavenumber * z1) if finite else (sign * z0, wavenumber * z1)
    scale = 1 / wavenumber if finite else wavenumber  # so that nothing jumps as the wave passes the fluid's velocity
    return scale * z1, scale * (wavenumber * z0 - z1 / radius)


def _fluid_at_wall(order: int, k: Array, omega: Array, hole: Borehole) -> tuple[Array, Array]:
    """Return the fluid's pressure and its d/dr at the wall, to a common factor.

    Pressure and radial displacement, which is proportional to ``dp/dr / density``, are continuous at the tool's surface.
    """
    radial_k2 = k**2 - (omega / hole.fluid_speed) ** 2
    value, slope = _radial_wave(order, radial_k2, hole.radius)
    if np.any(hole.tool_radius):
        surface = np.maximum(hole.tool_radius, 1e-6)
        inside, inside_slope = _radial_wave(order, k**2 - (omega / hole.tool_speed) ** 2, surface)
        displacement = inside_slope * hole.fluid_density / hole.tool_density
        regular, regular_slope = _radial_wave(order, radial_k2, surface)
        singular, singular_slope = _radial_wave(order, radial_k2, surface, finite=False)
        direct = displacement * singular - inside * singular_slope
        scattered = inside * regular_slope - displacement * regular
        singular, singular_slope = _radial_wave(order, radial_k2, hole.radius, finite=False)
        value, slope = direct * value + scattered * singular, direct * slope + scattered * singular_slope
    size = np.hypot(value, slope * hole.radius)
    return value / size, slope / size


def _period_equation(rock: tuple[Array, Array], fluid: tuple[Array, Array]) -> Array:
    """Evaluate the period equation from `wall_response` and `_fluid_at_wall`. It is zero for a guided wave."""
    (stress, inertia), (value, slope) = rock, fluid
    return stress * slope + inertia * value


def _bisect(function: Callable[[Array], Array], near: Array, far: Array, steps: int) -> Array:
    """Find each root by bisection. Where the bounds bracket no root, return a value close to ``near``."""
    at_near, at_far = np.full(np.shape(near), np.nan), function(far)
    for _ in range(steps):
        middle = (near + far) / 2
        value = function(middle)
        beyond = np.sign(value) == np.sign(at_far)
        near, at_near = np.where(beyond, near, middle), np.where(beyond, at_near, value)
        far, at_far = np.where(beyond, middle, far), np.where(beyond, value, at_far)
    return near + (far - near) * np.nan_to_num(at_near / (at_near - at_far), nan=0.5)


def mode_slowness(order: int, frequency: ArrayLike, hole: Borehole) -> Array:
    r"""Return the phase slowness of the Stoneley or the flexural wave, by theory.

    It is the slowest root of the period equation, at which the waves in the fluid and the rock meet the boundary
    conditions at the wall. At low frequency, and with no tool, the two slownesses tend to

    .. math:: s_\mathrm{Stoneley} = \sqrt{\frac{1}{V_f^2} + \frac{\rho_f}{\rho V_s^2}}, \qquad s_\mathrm{flexural} = \frac{1}{V_s}

    Here :math:`V_f` and :math:`\rho_f` are the fluid's velocity and density, and :math:`\rho` is the rock's density.

    Parameters
    ----------
    order
        0 for the Stoneley wave, or 1 for the flexural wave.
    frequency
        In kHz; one or many.
    hole
        A `Borehole`.

    Returns
    -------
    numpy.ndarray
        In µs/m, for each frequency. NaN where the Stoneley wave outruns shear, and so leaks into the rock.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> rock = sw.Borehole(vp=4000, vs=2000, density=2500)
    >>> round(float(sw.mode_slowness(0, 0.05, rock))), round(1e6 * (1 / 1520**2 + 1030 / (2500 * 2000**2)) ** 0.5)
    (732, 732)
    >>> round(float(sw.mode_slowness(1, 0.05, rock)))
    500
    """
    hole, frequency = checked_borehole(hole), np.asarray(magnitude(frequency, "kHz", "frequency"), float)
    omega = 2e3 * np.pi * np.maximum(abs(frequency), _MIN_FREQUENCY)[..., None]
    order, shear = choose(order, (0, 1), "order"), 1 / hole.vs
    fluid = 1 / min(hole.fluid_speed, hole.tool_speed if hole.tool_radius else np.inf)
    slowest = 1.8 * max(shear, fluid)  # no guided wave is as slow as this
    # Roots crowd near the shear slowness, and just below the fluid's, where their radial wavenumbers are evenly spaced.
    near_shear = shear + (slowest - shear) * np.linspace(1, 1e-3, 60) ** 2
    radial = np.linspace(0, 6, 13) / (omega * hole.radius)
    near_fluid = np.sqrt(np.maximum(fluid**2 - radial**2, near_shear[-1] ** 2))
    trials = np.concatenate([np.broadcast_to(near_shear, (*omega.shape[:-1], 60)), near_fluid], -1)
    trials = -np.sort(-trials)

    def misfit(slowness: Array) -> Array:
        k = omega * slowness
        return _period_equation(wall_response(order, k, omega, hole), _fluid_at_wall(order, k, omega, hole))

    signs = np.sign(misfit(trials))
    crossed = signs != signs[..., :1]
    first = np.maximum(crossed.argmax(-1, keepdims=True), 1)  # the fundamental mode is the slowest root
    near, far = (np.take_along_axis(trials, index, -1) for index in (first, first - 1))
    root = _bisect(misfit, near, far, 20)[..., 0]
    without_root = np.nan if order == 0 else shear  # a very long flexural wave cannot be told from shear
    return 1e6 * np.where(np.isnan(signs[..., 0]), np.nan, np.where(crossed.any(-1), root, without_root))


def shear_from_flexural(slowness: Array, frequency: Array, hole: Borehole) -> Array:
    """Return the shear velocity at which a flexural wave of ``frequency`` (kHz) has this phase ``slowness`` (µs/m).

    ``hole.vs`` is not used. Where ``hole.vp`` or ``hole.density`` is NaN, it is estimated from the velocity.
    """
    omega, velocity = 2e3 * np.pi * frequency, 1e6 / slowness
    fluid = _fluid_at_wall(1, omega / velocity, omega, hole)

    def shear(step: Array) -> Array:
        return velocity * (1 + step**2)  # squared, so that the search is finest where the correction is small

    def misfit(step: Array) -> Array:
        return _period_equation(wall_response(1, omega / velocity, omega, with_shear(hole, shear(step))), fluid)

    # The search covers a Vs from just above the phase velocity to 2.2 times that.
    return shear(_bisect(misfit, np.full(np.shape(velocity), 1e-3), np.full(np.shape(velocity), 1.1), 7))


def shear_sensitivity(slowness: Array, frequency: Array, hole: Borehole, fields: Iterable[str]) -> list[Array]:
    """Return ``d ln(vs) / d ln(field)`` for each field, where ``hole.vs`` is what `shear_from_flexural` found.

    The period equation must stay zero, so this is minus the ratio of its two derivatives.
    """
    omega, perturbation = 2e3 * np.pi * frequency, 1 + 1e-6
    k = omega * slowness / 1e6
    rock, fluid = wall_response(1, k, omega, hole), _fluid_at_wall(1, k, omega, hole)

    def change(field: str) -> Array:
        """Perturb one parameter, and recompute only the side of the wall that depends on it."""
        perturbed = hole._replace(**{field: getattr(hole, field) * perturbation})
        new_rock = rock if field.startswith("tool") or field == "fluid_speed" else wall_response(1, k, omega, perturbed)
        new_fluid = fluid if field in ("vp", "vs", "density") else _fluid_at_wall(1, k, omega, perturbed)
        return _period_equation(new_rock, new_fluid) - _period_equation(rock, fluid)

    change_with_vs = change("vs")
    guided = hole.vs * slowness / 1e6 > 1.001  # a wave at the shear velocity is not affected by the hole
    return [np.where(guided, -change(field) / change_with_vs, 0) for field in fields]


def with_shear(hole: Borehole, vs: Array) -> Borehole:
    """Return the hole in rock of this shear velocity, with estimates where its Vp or density is NaN."""
    vp = np.maximum(np.where(np.isnan(hole.vp), mudrock_vp(vs), hole.vp), _MIN_VP_VS * vs)
    return hole._replace(vp=vp, vs=vs, density=np.where(np.isnan(hole.density), gardner_density(vp), hole.density))


def mudrock_vp(vs: Array) -> Array:
    """Estimate Vp by the mudrock line of Castagna and others (1985), ``1360 + 1.16 vs``, and at least ``1.75 vs``."""
    return np.maximum(1360 + 1.16 * vs, 1.75 * vs)


def gardner_density(vp: Array) -> Array:
    """Estimate density by the relation of Gardner and others (1974), ``310 vp**0.25``."""
    return 310 * vp**0.25


def tube_wave_velocity(vs: Array, density: Array, fluid: Fluid) -> Array:
    """Return the Stoneley wave's velocity in an open hole at low frequency, in m/s.

    >>> round(float(tube_wave_velocity(2000, 2500, Fluid(1520, 1030))))
    1366
    """
    return 1 / np.sqrt(fluid.velocity**-2 + fluid.density / (density * vs**2))


def critical_angle(velocity: float, fluid_speed: float) -> float:
    """Return the angle from the wall's normal, in degrees, at which a ray in the fluid is bent to run along the wall.

    By Snell's law, ``sin(angle) = fluid_speed / velocity``. NaN if the wave in the rock is no faster than the fluid.

    >>> round(critical_angle(3040, 1520), 6), critical_angle(1000, 1520)
    (30.0, nan)
    """
    return float(np.degrees(np.arcsin(fluid_speed / velocity))) if velocity > fluid_speed else np.nan


def head_wave_rays(hole: Borehole, velocity: float, offsets: Array) -> Array:
    """Return each ray's source, two points on the wall and receiver, on (ray, point, (radial, axial)), in m.

    ``velocity`` is the wave's velocity in the rock. A receiver inside the critical distance gets no ray, and if the
    rock is slower than the fluid there are no rays.
    """
    leg = hole.radius * np.tan(np.radians(critical_angle(velocity, hole.fluid_speed)))
    rays = [[(0, 0), (hole.radius, leg), (hole.radius, end - leg), (0, end)] for end in offsets if end >= 2 * leg]
    return np.array(rays, float).reshape(-1, 4, 2)
