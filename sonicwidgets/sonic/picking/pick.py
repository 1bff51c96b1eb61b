"""One wave's arrivals and picks down a hole, and the depths that the modes of a pass share."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.metadata import Array
from ..curves import median_step
from ..flags import FLAG_TYPE, PickFlag
from ..images import is_depth_gap

_SAME_DEPTH = 0.1  # Records within this fraction of the depth step sample the same rock.
_MAX_APART = 0.02  # m. Records further apart never share a row, however long the step is.
NEIGHBOURS_PER_SIDE = 3  # A record is compared with this many records above it, and as many below.


class Arrivals(NamedTuple):
    """One wave at each depth, as the search found it, before any check; NaN where it was not found."""

    slowness: Array  # µs/m
    error: Array  # µs/m
    coherence: Array
    time: Array  # the window's centre at the nearest receiver, in µs from the first sample
    onset: Array  # the start of P; for other waves it equals ``time``
    snr: Array  # a ratio of powers
    noise: Array  # the rms of the stack ahead of the wave, over the record's peak
    road_noise: Array  # the rms of the coherent noise, over that peak; known even where it hides the wave
    level: Array  # the rms of the wave, over that peak
    clipped: Array  # whether a clipped sample lies in the wave's window
    amplitude: Array  # the rms in the window, at the nearest receiver
    attenuation: Array  # dB/m across the array

    def at(self, rows: Array) -> "Arrivals":
        return Arrivals(*(values[rows] for values in self))

    def where(self, keep: Array, other: "Arrivals") -> "Arrivals":
        """Return these arrivals at the depths to ``keep``, and the ``other`` ones elsewhere."""
        return Arrivals(*(np.where(keep, *pair) for pair in zip(self, other, strict=True)))

    def columns(self, wave: str) -> dict[str, Array]:
        """Return the fields as variables of a scan, which are named ``<wave>_<field>``."""
        return {f"{wave}_{name}": values for name, values in self._asdict().items()}


@dataclass
class Pick:
    """One wave's picks. Each field has one value for each depth."""

    velocity: Array  # m/s; NaN where there is no pick
    uncertainty: Array  # m/s, one standard error
    coherence: Array
    time: Array  # µs, at the nearest receiver
    amplitude: Array  # rms, at the nearest receiver
    attenuation: Array  # dB/m across the array
    snr: Array  # the arrival's power over the noise's
    flags: Array  # `PickFlag` bits

    @classmethod
    def unrecorded(cls, count: int) -> "Pick":
        """Make an empty result for ``count`` depths."""
        columns = {field.name: np.full(count, np.nan) for field in fields(cls)}
        return cls(**columns | {"flags": np.full(count, int(PickFlag.NOT_RECORDED), FLAG_TYPE)})

    @classmethod
    def choose(cls, picks: Sequence["Pick"], choice: Array) -> "Pick":
        """At each depth, return the pick whose number is in ``choice``."""
        return cls(*(np.choose(choice, [getattr(pick, field.name) for pick in picks]) for field in fields(cls)))

    @property
    def slowness(self) -> Array:
        """The slowness in µs/m."""
        return 1e6 / self.velocity

    @property
    def exists(self) -> Array:
        return np.isfinite(self.velocity)

    def has(self, flag: PickFlag) -> Array:
        return (self.flags & int(flag)) > 0

    def flag(self, where: Array, flag: PickFlag) -> None:
        """Flag the picks that there are at these depths, and keep them."""
        self.flags[where & self.exists] |= int(flag)

    def remove(self, where: Array, why: PickFlag) -> None:
        """Take out the picks at these depths, and say why."""
        self.flag(where, why)
        self.velocity[where] = np.nan

    def widen(self, fraction: Array | float) -> None:
        """Add an independent error, given as a fraction of the velocity, to the uncertainty."""
        self.uncertainty = np.hypot(self.uncertainty, fraction * self.velocity)


class SharedDepths:
    """One depth axis for all the modes of a pass. ``rows[mode]`` gives the row of ``depths`` for each record of a mode.

    The sources fire in turn as the tool moves, so the modes' depths can differ by millimetres. Such records share a
    row, which has the first mode's depth.
    """

    def __init__(self, scans: dict[str, xr.Dataset]) -> None:
        depths, rows = np.empty(0), {}
        for mode, scan in scans.items():
            recorded = scan.depth.values.astype(float)
            rows[mode] = _match_rows(recorded, depths)
            is_new = rows[mode] < 0
            rows[mode][is_new] = len(depths) + np.arange(is_new.sum())
            depths = np.r_[depths, recorded[is_new]]
        order = np.argsort(depths, kind="stable")
        self.scans, self.depths = scans, depths[order]
        self.rows = {mode: np.argsort(order)[unsorted] for mode, unsorted in rows.items()}

    def spread(self, mode: str, values: Array) -> Array:
        """Put one mode's values on the shared depths."""
        result = np.full((len(self.depths), *values.shape[1:]), np.nan)
        result[self.rows[mode]] = values
        return result

    def spread_pick(self, mode: str, pick: Pick) -> Pick:
        """Put one mode's picks on the shared depths."""
        result = Pick.unrecorded(len(self.depths))
        for name, values in vars(pick).items():
            getattr(result, name)[self.rows[mode]] = values
        return result


def scan_offsets(scan: xr.Dataset) -> Array:
    """Return the receivers' offsets, in m, that a scan was made with."""
    return np.array(scan.attrs["offsets"].split(","), float)


def row_tolerance(depths: Array) -> float:
    """Return how far, in m, a record may be from one of these depths and share its row."""
    return min(_SAME_DEPTH * median_step(depths), _MAX_APART)


def _match_rows(depths: Array, others: Array) -> Array:
    """For each depth, return the row of ``others`` that is at the same place, or -1. No row is used twice."""
    tolerance = row_tolerance(depths)
    matches, unmatched = np.full(len(depths), -1), deque(np.argsort(others, kind="stable").tolist())
    for row in np.argsort(depths, kind="stable").tolist():
        while unmatched and others[unmatched[0]] < depths[row] - tolerance:
            unmatched.popleft()
        if unmatched and others[unmatched[0]] <= depths[row] + tolerance:
            matches[row] = unmatched.popleft()
    return matches


def neighbours(values: Array, depths: Array) -> Array:
    """Return the values of the records on each side, on (depth, 2 * NEIGHBOURS_PER_SIDE); NaN beyond a gap."""
    section = np.r_[0, np.cumsum(is_depth_gap(depths))]  # This goes up by one at each gap.
    rows = np.arange(len(depths))[:, None] + np.r_[-NEIGHBOURS_PER_SIDE:0, 1 : NEIGHBOURS_PER_SIDE + 1]
    within = rows.clip(0, len(depths) - 1)
    return np.where((rows == within) & (section[within] == section[:, None]), values[within], np.nan)
