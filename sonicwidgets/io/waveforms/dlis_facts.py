"""What a DLIS file declares of its waveforms, in parameters and axes: timing and geometry, in µs and metres."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.history import add_assumption, add_note, warn_problem
from ...core.metadata import Array, Attrs
from ...core.units import unit_factor
from ...errors import InputError
from ...sonic.geometry import LONGEST_OFFSET, nominal_offsets
from ..text.missing import NULL
from .dlis_records import Channel, Quantity

_TRANSMITTERS = {"mono": "MTXG", "st": "MTXG", "udip": "UTXG", "ldip": "LTXG"}


class Geometry(NamedTuple):
    offsets: Array | None  # m, in the file's order of traces
    far_first: bool


@dataclass
class Facts:
    """The declarations that bear on one run. What is used or assumed is written into ``attrs``."""

    path: Path
    parameters: dict[str, Quantity]
    channel: Channel
    attrs: Attrs

    def times(self, samples: int, suffixes: list[str], dt: float | None) -> Array:
        """Compute sample times from the axis or ``DSIn``, and the delay ``DDEn``. ``suffixes`` are the n to try."""
        dt = dt or self._spacing("µs") or self._first([f"DSI{n}" for n in suffixes], "µs", "µs")
        if dt is None or not 0 < dt < np.inf:
            raise InputError(
                f"{self.path.name} does not give the sample interval of {self.channel.name}. Pass dt= in µs (--dt)."
            )
        delay = self._first([f"DDE{n}" for n in suffixes], "µs", "µs") or 0.0
        if delay:
            add_note(self.attrs, "recording_delay", f"{self.channel.name} starts {delay:g} µs after the source fires.")
        return delay + float(dt) * np.arange(samples)

    def geometry(self, receivers: list[int]) -> Geometry:
        """Compute offsets as ``RXnG`` less the transmitter's position, or else from the axis's spacing."""
        spacing, count, attrs = self._spacing("m"), len(receivers), self.attrs
        backward = spacing is not None and spacing < 0
        source = self._first([_TRANSMITTERS[attrs.get("mode", "mono")]], "m", "in")
        places = np.array([self._first([f"RX{n}G"], "m", "in") for n in receivers], float)
        if spacing and np.isnan(places[1:]).any():
            places = places[0] + abs(spacing) * np.arange(count)
        if source is not None and np.isfinite(places).all():
            if backward:
                places = np.sort(places)[::-1]
            offsets = np.abs(places - source).round(6)
            if ((offsets > 0) & (offsets < LONGEST_OFFSET)).all() and (count == 1 or np.ptp(offsets)):
                attrs["geometry"] = "file"
                return Geometry(offsets, count > 1 and bool((np.diff(offsets) < 0).all()))
            problem = f"{self.path.name} gives impossible receiver positions, so RXnG is not used."
            warn_problem(attrs, "impossible_geometry", problem)
        if not spacing:
            return Geometry(None, False)
        # The axis's coordinates are places on the tool, not distances from the source, so only its spacing is believed.
        apart = f"The file puts the receivers {abs(spacing):.4g} m apart, but not how far from the source."
        add_note(attrs, "receiver_spacing", apart)
        usual = nominal_offsets(attrs.get("tool", ""), attrs.get("mode"), 8)
        offsets = usual[0] + abs(spacing) * np.arange(count)
        if count < 3 or not offsets[-1] < LONGEST_OFFSET:
            return Geometry(None, backward)
        attrs["geometry"] = "assumed"
        return Geometry(offsets[::-1] if backward else offsets, backward)

    def _spacing(self, wanted: str) -> float | None:
        """Return the signed spacing of the axis with this kind of unit. The axes' names vary, so they are not used."""
        for values, unit in self.channel.spacings:
            if values and np.isfinite(values[0]) and values[0] and (size := unit_factor(unit, wanted)):
                return float(f"{values[0] * size:.7g}")
        return None

    def _first(self, names: list[str], wanted: str, usual_unit: str) -> float | None:
        """Return the value of the first of these parameters that has one."""
        for name in names:
            values, unit = self.parameters.get(name, Quantity([], ""))
            if not values or not np.isfinite(values[0]) or values[0] == NULL:
                continue
            if (size := unit_factor(unit or usual_unit, wanted)) is None:
                problem = f"{self.path.name} gives {name} in {unit!r}, an unknown unit; it is not used."
                warn_problem(self.attrs, "unknown_unit", problem)
                continue
            if not unit:
                add_assumption(self.attrs, "assumed_unit", f"{name} is in {usual_unit}: the file gives no unit.")
            if len(set(values)) > 1:
                problem = f"{self.path.name}: {name} changes along the hole; its first value is used."
                warn_problem(self.attrs, "parameter_changes", problem)
            return float(f"{values[0] * size:.7g}")
        return None
