"""Access to one pass's picks by depth, and the comparison of several passes."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...io.waveforms.ldeo_names import MODES
from ...plots.palette import WAVES
from ...sonic.flags import PickFlag
from ...sonic.model.borehole import Borehole, gardner_density
from ...sonic.parameters import BoreholeParameters
from ...sonic.picking.flexural import MAX_TOOL_FRACTION
from ...sonic.picking.shear import SOURCES
from ...sonic.runs import nearest
from .runs import Block, Scans

MERGED = "merged"  # the key of the merged log, in a dictionary of logs by pass


class Arrival(NamedTuple):
    """A wave's linear moveout across the receivers, with the label and colour to draw it in."""

    label: str
    colour: str
    time: float  # µs, at the nearest receiver
    slowness: float  # µs/m


class Record(NamedTuple):
    """The data at one depth: its ``row`` in a ``block`` of traces, any ``picks``, and the moveouts to draw."""

    block: Block
    row: int
    depth: float
    picks: "Picks | None"
    arrivals: list[Arrival]


class Picks:
    """A velocity ``log``, with the ``scans`` that it was picked from: each mode's candidate arrivals at every depth."""

    def __init__(self, log: xr.Dataset, scans: Scans) -> None:
        self.log, self.scans = log, scans
        self._columns = {name: values.values for name, values in log.variables.items()}

    def at(self, name: str, depth: float) -> float:
        """Return one of the log's variables at a depth, or NaN if it has no such variable."""
        if name not in self._columns:
            return np.nan
        return self._columns[name][nearest(self._columns["depth"], depth)]

    def shear_source(self, depth: float) -> str:
        """Return a phrase that names the mode from which Vs was measured, or an empty string if there is none."""
        mode = SOURCES[int(np.nan_to_num(self.at("vs_source", depth)))]
        return f"from the {MODES[mode]}" if mode in MODES else ""

    def arrivals(self, mode: str, depth: float, dipole: bool) -> list[Arrival]:
        """Return where the picked waves lie on the coherence map of one record."""
        if mode not in self.scans:
            return []
        scan = self.scans[mode]
        found = scan.variables
        index = nearest(found["depth"].values, depth)
        arrivals = []
        for curve, wave in {"vp": "p", "vs": "flexural" if dipole else "s", "vst": "stoneley"}.items():
            velocity = self.at(curve, depth)
            if f"{wave}_time" not in found or np.isnan(velocity):
                continue
            time = found[f"{wave}_time"].values[index] + scan.attrs["start"]
            slowness = found[f"{wave}_slowness"].values[index]
            # P and edited picks are drawn at the log's slowness. Other waves are drawn at the scan's coherence peak,
            # which differs from the log if the wave is dispersive.
            if curve == "vp" or int(self.at(f"{curve}_flags", depth)) & PickFlag.EDITED:
                slowness = 1e6 / velocity
            if np.isfinite(time):
                label = "flexural" if wave == "flexural" else WAVES[curve].label
                arrivals.append(Arrival(label, WAVES[curve].colour, float(time), float(slowness)))
        return arrivals


def borehole_at(depth: float, given: BoreholeParameters, picks: Picks | None) -> Borehole:
    """Return the borehole model that the flexural-wave fit used at a depth, including any fitted radius."""
    known = {name: given.on(name, np.array([depth]))[0] for name in Borehole._fields if name not in ("vp", "vs")}
    hole = Borehole(np.nan, np.nan, **known)
    if picks is None:
        return hole
    vp, fitted = float(picks.at("vp", depth)), float(picks.at("fitted_radius", depth))
    radius = fitted if np.isfinite(fitted) else hole.radius
    return hole._replace(
        vp=vp,
        vs=float(picks.at("vs", depth)),
        density=gardner_density(np.array(vp)) if np.isnan(hole.density) else hole.density,
        radius=radius,
        tool_radius=min(picks.log.attrs.get("tool_radius", 0.0), MAX_TOOL_FRACTION * radius),
    )


class Comparison(NamedTuple):
    """The velocity logs of several passes, by name: as picked, depth-matched, and merged. The first is the reference."""

    overlaid: dict[str, xr.Dataset]
    matched: dict[str, xr.Dataset]
    merged: xr.Dataset

    @classmethod
    def of(cls, logs: dict[str, xr.Dataset]) -> "Comparison":
        """Depth-match and merge velocity logs."""
        from ...sonic.passes.merging import align_passes, merge_passes  # SciPy loads here, in the background

        return cls(logs, align_passes(logs), merge_passes(logs))

    def logs(self, stage: str) -> dict[str, xr.Dataset]:
        """Return the logs to draw when the state's ``compare`` is ``stage``."""
        if stage == "overlaid":
            return self.overlaid
        return self.matched | ({MERGED: self.merged} if stage == "merged" else {})

    def summary(self, stage: str) -> str:
        """Describe the depth shifts or the repeatability at one stage of the comparison."""
        reference, *others = self.overlaid
        if stage == "overlaid":
            return "The passes are drawn at their recorded depths, with no depth matching."
        parts = [f"{name} could not be depth-matched, and is left out" for name in others if name not in self.matched]
        if stage == "matched":
            parts += [_describe_match(name, log) for name, log in self.matched.items() if name != reference]
            return f"On the {reference} pass's depths: {'; '.join(parts)}."
        scatter = self.merged.vp_repeatability.dropna("depth").values
        if scatter.size:
            parts.append(f"Vp repeats to {np.sqrt(np.mean(scatter**2)):.0f} m/s rms, at {scatter.size:,} depths")
        return f"{'; '.join(parts)}. Export saves the merged log."


def _describe_match(name: str, log: xr.Dataset) -> str:
    smallest, largest = (f"{shift:+.2f}" for shift in (log.match_shift.values.min(), log.match_shift.values.max()))
    shift = smallest if smallest == largest else f"{smallest} to {largest}"
    return f"{name} moved {shift} m, correlation {log.attrs['match_correlation']:.2f}"
