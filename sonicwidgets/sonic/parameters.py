"""The checked arguments of picking: the limits of the search, and the borehole with its assumed values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..core.history import add_assumption, messages, warn_problem
from ..core.metadata import Array, Attrs, format_list
from ..core.units import magnitude
from ..errors import InputError
from .curves import from_logs, on_depths
from .settings import BOREHOLE_SETTINGS, SEARCH_SETTINGS, TOOL_SETTINGS

Log = float | xr.DataArray | None
Range = tuple[float, float]

_SETTINGS = BOREHOLE_SETTINGS | TOOL_SETTINGS


@dataclass(frozen=True)
class SearchSettings:
    """The user's limits on the search, as `SEARCH_SETTINGS` declares them. None leaves the choice to the data."""

    vp_range: Range | None = None
    vs_range: Range | None = None
    vst_range: Range | None = None
    mute: float | None = None
    band: Range | None = None
    least_coherence: float | None = None
    drop_receivers: Sequence[int] | None = None
    flip_receivers: Sequence[int] | None = None

    def __post_init__(self) -> None:
        for name, setting in SEARCH_SETTINGS.items():
            object.__setattr__(self, name, setting.validate(magnitude(getattr(self, name), setting.unit or "1", name)))

    @property
    def given(self) -> Attrs:
        """The settings that are not None, as numbers and text, which every output format can hold."""
        return {
            name: ",".join(f"{item:g}" for item in value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if value is not None
        }


@dataclass(frozen=True)
class BoreholeParameters:
    """The hole, fluid and tool. None means unknown, radius and density may be logs, and a tool radius of 0 is no tool."""

    radius: Log = None
    fluid_speed: float | None = None
    fluid_density: float | None = None
    density: Log = None
    tool_radius: float | None = None
    tool_speed: float | None = None
    tool_density: float | None = None
    # (code, text) of each problem in the logs that gave the radius and density.
    log_problems: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for name, setting in _SETTINGS.items():
            value = magnitude(getattr(self, name), setting.unit, name)
            if name in ("radius", "density") and isinstance(value, xr.DataArray):
                if 2 * _mask_implausible(name, value).count() <= value.count():  # Most of a log must be plausible.
                    raise InputError(f"{setting.label} in this log is not plausible. Give {setting.requirement}.")
            else:
                value = setting.validate(value)
            object.__setattr__(self, name, value)
        if self.tool_radius and isinstance(self.radius, int | float) and self.tool_radius >= self.radius:
            raise InputError(
                f"A tool of radius {self.tool_radius:g} m does not fit a hole of radius {self.radius:g} m. "
                "Give both as radii, in m."
            )

    def with_logs(self, logs: xr.Dataset | None) -> "BoreholeParameters":
        """Take the radius and the density from well logs, where they were not given."""
        unknown = [name for name in ("radius", "density") if getattr(self, name) is None]
        if logs is None or not unknown:
            return self
        found = {name: from_logs(logs, name) for name in unknown}
        problems = [(message.code, message.text) for message in messages(logs.attrs, "problem")]
        if all(curve is None for curve in found.values()):
            sought = {"radius": "caliper (such as CALI)", "density": "density (such as RHOB)"}
            text = (
                f"The logs were not used in picking: no usable {' or '.join(sought[name] for name in unknown)} is among "
                f"{format_list(list(logs))}. Rename the curve, or give {' and '.join(unknown)} yourself."
            )
            problems.append(("logs_unused", text))
        return replace(self, log_problems=tuple(problems), **found)  # type: ignore[arg-type]

    def on(self, name: str, depths: Array) -> Array:
        """Return a quantity at each depth, with the assumed value where it is unknown."""
        values = self._given_values(name, depths)
        return np.where(np.isnan(values), _SETTINGS[name].assumed or np.nan, values)

    def knows(self, name: str, depths: Array) -> Array:
        """Return whether a quantity was given, at each depth."""
        return np.isfinite(self._given_values(name, depths))

    def _given_values(self, name: str, depths: Array) -> Array:
        given = getattr(self, name)
        if not isinstance(given, xr.DataArray):
            return np.full(len(depths), np.nan if given is None else float(given))
        return on_depths(_mask_implausible(name, given), depths)

    def constant(self, name: str) -> float:
        """Return a quantity that does not change with depth: as given, or else its assumed value."""
        return float(self.on(name, np.zeros(1))[0])

    @property
    def fluid(self) -> float:
        """The fluid's velocity, in m/s."""
        return self.constant("fluid_speed")

    def record(self, attrs: Attrs, names: Iterable[str], depths: Array) -> None:
        """Write these quantities into ``attrs``, and say which were assumed."""
        for code, text in self.log_problems:
            warn_problem(attrs, code, text)
        for name in names:
            setting, given = _SETTINGS[name], getattr(self, name)
            assumed = f"{setting.assumed:g} {setting.unit}" if setting.assumed else "from Vp, by Gardner's relation"
            if given is None:
                attrs[name] = setting.assumed or "from Vp"
                add_assumption(attrs, f"assumed_{name}", f"{setting.label} {assumed}.")
            elif not isinstance(given, xr.DataArray):
                attrs[name] = given
            else:
                attrs[name] = f"log {given.name}"
                add_assumption(attrs, f"assumed_{name}", f"{setting.label} {assumed}, wherever its log has no value.")
                if np.isnan(on_depths(given, depths)).all():
                    advice = "Check the depth shift, and that the log is of this hole."
                    warn_problem(attrs, "log_elsewhere", f"The {given.name} log covers none of these depths. {advice}")
                for message in messages(given.attrs, "assumption"):
                    add_assumption(attrs, message.code, message.text)


def _mask_implausible(name: str, log: xr.DataArray) -> xr.DataArray:
    lowest, highest = _SETTINGS[name].bounds
    return log.where((log >= lowest) & (log <= highest))
