"""What the shear correction needs to know of the hole, and what it assumes when it is not told."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..errors import InputError
from ..metadata import Array, Attrs, listed, remark, remarks, report
from .curves import from_logs, on_depths
from .model.borehole import Borehole

Log = float | xr.DataArray | None

_COLUMN = Borehole(np.nan, np.nan, np.nan)
# name -> (usual value, least, most, unit, wording)
_QUANTITIES = {
    "radius": (0.125, 0.02, 0.6, "m", "Hole radius"),
    "fluid_speed": (1520.0, 1000, 2000, "m/s", "Fluid speed"),
    "fluid_density": (1030.0, 700, 2500, "kg/m³", "Fluid density"),
    "density": (np.nan, 1000, 6000, "kg/m³", "Rock density"),
    "tool_radius": (0.046, 0, 0.15, "m", "Tool half-width"),  # the DSI is recalled as 3.625 in across
    "tool_speed": (_COLUMN.tool_speed, 800, 7000, "m/s", "Speed of the tool's equivalent column"),
    "tool_density": (_COLUMN.tool_density, 700, 8000, "kg/m³", "Density of the tool's equivalent column"),
}


@dataclass(frozen=True)
class Surroundings:
    """None means unknown. Radius and density may be logs on depth. A tool of radius 0 is no tool."""

    radius: Log = None
    fluid_speed: float | None = None
    fluid_density: float | None = None
    density: Log = None
    tool_radius: float | None = None
    tool_speed: float | None = None
    tool_density: float | None = None
    log_problems: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, (_, least, most, unit, wording) in _QUANTITIES.items():
            given = getattr(self, name)
            values = np.atleast_1d(np.asarray(least if given is None else given, float))
            if not ((values >= least) & (values <= most)).sum() > np.isfinite(values).sum() / 2:
                shown = "of this log" if values.size > 1 else f"{values[0]:g}"
                raise InputError(f"{wording} {shown} is not plausible. Give it in {unit}, from {least:g} to {most:g}.")
        if self.tool_radius and isinstance(self.radius, int | float) and self.tool_radius >= self.radius:
            raise InputError(
                f"A tool of radius {self.tool_radius:g} m does not fit a hole of radius {self.radius:g} m. "
                "Give both as radii, in m."
            )

    def with_logs(self, logs: xr.Dataset | None) -> "Surroundings":
        """Take the radius and the density from well logs, where they were not given."""
        unknown = [name for name in ("radius", "density") if getattr(self, name) is None]
        if logs is None or not unknown:
            return self
        found = {name: from_logs(logs, name) for name in unknown}
        problems = remarks(logs.attrs, "problems")
        if all(curve is None for curve in found.values()):
            sought = {"radius": "caliper (such as CALI)", "density": "density (such as RHOB)"}
            problems.append(
                f"The logs gave the picks nothing: no usable {' or '.join(sought[name] for name in unknown)} is among "
                f"{listed(list(logs))}. Rename the curve, or give {' and '.join(unknown)} yourself."
            )
        return replace(self, log_problems=tuple(problems), **found)  # type: ignore[arg-type]

    def on(self, name: str, depths: Array) -> Array:
        """A quantity at each depth, with the usual value where it is unknown."""
        values = self._given(name, depths)
        return np.where(np.isnan(values), _QUANTITIES[name][0], values)

    def knows(self, name: str, depths: Array) -> Array:
        """Whether a quantity was given, at each depth."""
        return np.isfinite(self._given(name, depths))

    def _given(self, name: str, depths: Array) -> Array:
        _, least, most, *_ = _QUANTITIES[name]
        given = getattr(self, name)
        if not isinstance(given, xr.DataArray) or given.ndim == 0:
            return np.full(len(depths), np.nan if given is None else float(given))
        return on_depths(given.where((given >= least) & (given <= most)), depths)

    def constant(self, name: str) -> float:
        """A quantity that does not change with depth: as given, or else its usual value."""
        return float(self.on(name, np.zeros(1))[0])

    @property
    def fluid(self) -> float:
        """The fluid's speed, in m/s."""
        return self.constant("fluid_speed")

    def record(self, attrs: Attrs, names: Iterable[str], depths: Array) -> None:
        """Write these quantities into ``attrs``, and say which were assumed."""
        for problem in self.log_problems:
            report(attrs, problem)
        for name in names:
            usual, _, _, unit, wording = _QUANTITIES[name]
            given, fallback = (
                getattr(self, name),
                "from Vp, by Gardner's relation" if np.isnan(usual) else f"{usual:g} {unit}",
            )
            if np.ndim(given):
                attrs[name] = f"log {given.name}"
                remark(
                    attrs,
                    "assumed",
                    f"{wording} {fallback}, wherever its log has no value.",
                    *remarks(given.attrs, "assumed"),
                )
                if np.isnan(on_depths(given, depths)).all():
                    report(
                        attrs, f"The {given.name} log covers none of these depths. Check the depth shift, and the hole."
                    )
            elif given is None:
                attrs[name] = "from Vp" if np.isnan(usual) else usual
                remark(attrs, "assumed", f"{wording} {fallback}.")
            else:
                attrs[name] = float(given)
