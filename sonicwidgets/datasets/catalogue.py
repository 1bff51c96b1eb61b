"""What is known of each named data set. The facts themselves are in ``catalogue.toml``."""

import hashlib
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.history import add_assumption, add_note
from ..core.metadata import Attrs
from ..core.settings import suggest
from ..errors import InputError

Table = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Fact:
    """One thing known of a data set: ``value`` for the code, and ``text`` for the user."""

    value: Any = None
    text: str = ""
    basis: str = "assumed"  # "documented", "second-hand" or "assumed"
    background: bool = False  # True if no result depends on it


@dataclass(frozen=True)
class Simulation:
    """What a simulated hole or cruise is made from."""

    seed: int

    # These fields are for a hole.
    rock: Table = ()  # rows of depth in m, Vp in m/s, its scatter as a fraction, and density in kg/m³
    source_khz: dict[str, float] = field(default_factory=dict)  # the source's centre frequency for each mode
    noise: float = 0.0  # its standard deviation, as a fraction of a trace's peak
    noise_bursts: Table = ()  # the top and bottom of each burst of noise, in m
    skip_fraction: float = 0.0  # the fraction of depths that have a cycle skip
    depth_errors: dict[str, float] = field(default_factory=dict)  # recorded minus true depth for each pass, in m

    # These fields are for a cruise.
    dc_shift: float = 0.0  # the gravimeter's constant offset, in mGal
    drift: float = 0.0  # the gravimeter's drift, in mGal a day
    outward: Table = ()  # the (lat, lon) of each waypoint from port to the survey
    homeward: Table = ()  # the same, from the survey to port
    profile: Table = ()  # rows of km from the Nankai Trough's axis, depth in m, and anomaly in mGal


@dataclass(frozen=True)
class Entry:
    """A named data set. A hole or a cruise is simulated until the user has its files; the other kinds are downloads."""

    name: str
    kind: str  # hole, cruise, waveforms, logs, underway or grid
    title: str = ""
    summary: str = ""
    aliases: Sequence[str] = ()
    facts: dict[str, Fact] = field(default_factory=dict)

    # These fields are for a hole or a cruise.
    files: str = ""  # what the real files are called
    where: str = ""  # who has them
    simulation: Simulation | None = None

    # These fields are for a download.
    address: str = ""  # the path on GitHub, in which {file} and {stream} are filled in
    credit: str = ""
    units: dict[str, str] = field(default_factory=dict)  # the unit of each curve whose file gives none
    scale: float | None = None  # the gravimeter's scale factor, in mGal per count
    grid: str = ""  # the name of the entry that holds the relief under a cruise
    height_unit: str = ""  # the unit of a grid's heights

    @property
    def model(self) -> Simulation:
        """The `simulation`, typed as not None, for code that is reached only when there is one."""
        assert self.simulation is not None, f"{self.name} has no simulated version"
        return self.simulation


@cache
def entries() -> dict[str, Entry]:
    tables = tomllib.loads((files(__package__) / "catalogue.toml").read_text(encoding="utf-8"))
    for table in tables.values():
        table["facts"] = {name: Fact(**fields) for name, fields in table.get("facts", {}).items()}
        if "simulation" in table:
            table["simulation"] = Simulation(**table["simulation"])
    return {name: Entry(name, **table) for name, table in tables.items()}


def find_entry(name: object) -> Entry | None:
    """Return the entry of this name or alias, in any case."""
    names = {alias.lower(): entry for entry in entries().values() for alias in (entry.name, *entry.aliases)}
    return names.get(name.strip().lower()) if isinstance(name, str) else None


def entry_for(name: str) -> Entry:
    """Return `find_entry`, or raise an `InputError` that suggests the nearest name."""
    if (entry := find_entry(name)) is None:
        raise InputError(f"There is no data set called {name!r}. {suggest(name, entries())}")
    return entry


def fact(entry: Entry | None, name: str, default: Any = None) -> Any:
    """Return the value of one of an entry's facts, or the default if there is no such entry or fact."""
    return entry.facts[name].value if entry and name in entry.facts else default


def rock_units(attrs: Attrs) -> list[list[Any]]:
    """List a named hole's rock units as [top, bottom, name, description], shifted as its data's depths are."""
    units, shift = fact(find_entry(attrs.get("catalogue")), "units", []), attrs.get("depth_shift", 0)
    return [[top + shift, bottom + shift, *rest] for top, bottom, *rest in units]


@cache
def checksums(name: str) -> dict[str, str]:
    """Return the SHA-256 of each known file of a data set."""
    rows = (line.split() for line in (files(__package__) / "checksums.txt").read_text().splitlines())
    return {row[1]: row[2] for row in rows if row[0] == name}


def has_checksum(file: Path, name: str) -> bool:
    """Test whether a known file of a data set exists, with the content that the catalogue lists."""
    return file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() == checksums(name)[file.name]


def catalogue(name: str | None = None) -> pd.DataFrame:
    """Return the named data sets, or what is known of one.

    Parameters
    ----------
    name
        A data set, such as ``"U1499B"``. Default: list them all.

    Returns
    -------
    pandas.DataFrame
        Each data set's ``kind``, ``title`` and ``summary``. Given a name, each fact's ``text`` and its ``basis``:
        documented, second-hand or assumed.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.catalogue().loc["982B", "title"]
    'ODP Hole 982B'
    >>> sw.catalogue("U1499B").loc["casing", "basis"]
    'documented'
    """
    if name is None:
        return pd.DataFrame(list(entries().values()), index=list(entries()), dtype=object)[["kind", "title", "summary"]]
    facts = entry_for(name).facts
    return pd.DataFrame([(item.basis, item.text) for item in facts.values()], list(facts), ["basis", "text"])


def add_context(attrs: Attrs, entry: Entry) -> None:
    """Put an entry's facts where the explorers and the exports will show them."""
    if attrs.get("simulated") and entry.files:
        message = f"These are simulated data. To see the real ones, put {entry.files} in the data directory."
        add_note(attrs, "simulated", message)
    attrs |= {"name": entry.name, "catalogue": entry.name}
    if entry.credit:
        attrs["credit"] = entry.credit
    for item in entry.facts.values():
        if item.basis == "documented":
            add_note(attrs, "catalogue_fact", item.text)
        elif item.basis == "second-hand" or item.background:
            add_note(attrs, "catalogue_fact", f"{item.text} ({item.basis.capitalize()}.)")
        else:
            add_assumption(attrs, "catalogue_fact", item.text)
