"""The fields of one data set in ``catalogue.toml``."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

Table = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Fact:
    """One thing known of a data set: ``value`` for the code, and ``text`` for the user."""

    value: Any = None
    text: str = ""
    basis: str = "assumed"  # or documented, or second-hand
    background: bool = False  # no result rests on it


@dataclass(frozen=True)
class StandIn:
    """What a simulated hole or cruise is made from."""

    seed: int

    # A hole
    rock: Table = ()  # rows of depth in m, Vp in m/s, its scatter as a fraction, and density in kg/m³
    khz: dict[str, float] = field(default_factory=dict)  # each mode's source
    noise: float = 0.0  # as a fraction of the peak
    noisy: Table = ()  # the top and bottom of each burst of noise, in m
    skips: float = 0.0  # the share of depths with a cycle skip
    depth_errors: dict[str, float] = field(default_factory=dict)  # of each pass, in m

    # A cruise
    dc_shift: float = 0.0  # mGal
    drift: float = 0.0  # mGal a day
    outward: Table = ()  # latitudes and longitudes
    homeward: Table = ()
    profile: Table = ()  # rows of km from the trough's axis, depth in m, and anomaly in mGal


@dataclass(frozen=True)
class Entry:
    """A named data set. A hole or a cruise has a stand-in until the user has its files; the other kinds are downloads."""

    name: str
    kind: str  # hole or cruise; or else waveforms, logs, underway or grid
    title: str = ""
    summary: str = ""
    aliases: Sequence[str] = ()
    facts: dict[str, Fact] = field(default_factory=dict)

    # A hole or a cruise
    files: str = ""  # what the real files are called
    where: str = ""  # who has them
    stand_in: StandIn | None = None

    # A download
    address: str = ""
    credit: str = ""
    units: dict[str, str] = field(default_factory=dict)  # of the curves whose file gives none
    scale: float | None = None  # of the gravimeter, in mGal per count
    grid: str = ""  # the name of the relief under a cruise
    heights: str = ""  # the unit of a grid

    @property
    def model(self) -> StandIn:
        """The stand-in, for code that cannot do without one."""
        assert self.stand_in is not None, f"{self.name} has no stand-in"
        return self.stand_in
