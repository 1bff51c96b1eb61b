"""The units in which a velocity or slowness can be shown. Coherence plots stay in µs/m, and are only relabelled."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bokeh import models as bk

from ...core.units import FOOT


class Unit(NamedTuple):
    """A unit of velocity or of slowness, with its conversions from and to m/s, its decimals and its axis ticks."""

    quantity: str
    symbol: str
    from_velocity: Callable[[Any], Any]  # takes a number or an array
    to_velocity: Callable[[Any], Any]
    digits: int
    ticks: tuple[float, ...]

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.symbol})"

    @property
    def is_velocity(self) -> bool:
        return self.quantity == "Velocity"

    def text(self, velocity: float) -> str:
        """Format a velocity in m/s in this unit, without the symbol."""
        return f"{self.from_velocity(velocity):.{self.digits}f}"

    def span(self, fastest: float, slowest: float) -> tuple[float, float]:
        """Order the two slowness limits of an axis, in µs/m, so that its labels increase in this unit."""
        return (float(slowest), float(fastest)) if self.is_velocity else (float(fastest), float(slowest))


def _slowness(symbol: str, factor: float, digits: int, ticks: tuple[float, ...]) -> Unit:
    """Make a unit of slowness, which is ``factor`` divided by the velocity in m/s."""
    return Unit("Slowness", symbol, lambda value: factor / value, lambda value: factor / value, digits, ticks)


_KM_PER_S_TICKS = (6, 3, 2, 1.5, 1, 0.8, 0.6, 0.5, 0.4, 0.3)
UNITS = {
    "km/s": Unit("Velocity", "km/s", lambda value: value / 1e3, lambda value: 1e3 * value, 2, _KM_PER_S_TICKS),
    "µs/m": _slowness("µs/m", 1e6, 0, (200, 400, 600, 800, 1000, 1500, 2000, 3000, 4000)),
    "µs/ft": _slowness("µs/ft", 1e6 * FOOT, 1, (50, 100, 150, 200, 300, 500, 750, 1000)),
}
_CONVERT = """const [factor, power, digits] = format.split(",").map(Number)
return (factor * value ** power).toFixed(digits)"""


def label_slowness_axis(axis: bk.Axis, hover: bk.HoverTool, field: str, unit: Unit) -> None:
    """Relabel a slowness axis, and the second line of a tooltip, in a unit. ``field`` is ``"$x"`` or ``"$y"``."""
    ticks = {round(1e6 / unit.to_velocity(value)): f"{value:g}" for value in unit.ticks}
    axis.update(ticker=bk.FixedTicker(ticks=list(ticks)), major_label_overrides=ticks, axis_label=unit.label)
    if not hover.formatters:
        hover.formatters = {field: bk.CustomJSHover(code=_CONVERT)}
    # The tooltip's format string carries a factor, a power and the number of decimals to `_CONVERT`.
    conversion = f"{unit.from_velocity(1e6):g},{-1 if unit.is_velocity else 1},{unit.digits}"
    first, _, *rest = hover.tooltips
    hover.tooltips = [first, (unit.quantity, f"{field}{{{conversion}}} {unit.symbol}"), *rest]
