"""The sections of a LAS file, the lines of its header, and the header that belongs to each run of data."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.metadata import Attrs
from ..input_file import InputFile
from ..limits import MAX_NOTE_LENGTH

RANGE = ("STRT", "STOP", "STEP")
# A section is of the first kind whose pattern matches the start of its name. Cores, tops and tests are left unread.
_SECTION_KINDS = {
    "unread": r"CORE|PERF|(?!LOG_(DEF|DATA|PAR)|CURVE|ASCII|WELL_DATA|PARAM)\w+_(DEF|DATA|PAR)",
    "version": "V",
    "well": "W",
    "curves": "C|LOG_DEF",
    "parameters": "P|LOG_PAR",
    "other": "O",
    "data": "A|LOG_DATA",
}
# A unit ends at the first space, unless it begins with a number, as "0.5 ft" does.
_LINE = re.compile(r"(?P<name>[^.:]*)\.(?P<unit>(?:[\d.]+ (?=[A-Za-z]))?[^\s:]*)(?P<rest>.*)")


class Item(NamedTuple):
    """A line of the header: ``name.unit value : description``."""

    name: str = ""
    unit: str = ""
    value: str = ""
    description: str = ""

    @property
    def number(self) -> float:
        try:
            return float(self.value.replace(",", "."))
        except ValueError:
            return float("nan")


class Section(NamedTuple):
    """A part of the file that starts with ``~`` and a title."""

    title: str
    name: str  # the title's first word, in upper case
    kind: str  # a key of _SECTION_KINDS
    definition: str  # the section that names this one's columns, as in LAS 3's ~Log_Data | Log_Definition
    body: str
    first_line: int  # the number of the body's first line in the file

    def lines(self) -> list[str]:
        """List the lines that are neither blank nor comments."""
        return [line for line in map(str.strip, self.body.split("\n")) if line and line[0] != "#"]


@dataclass
class LasHeader:
    """The header items that apply to one run: those declared before its data section."""

    version: dict[str, Item] = field(default_factory=dict)
    well: dict[str, Item] = field(default_factory=dict)
    parameters: dict[str, Item] = field(default_factory=dict)
    curves: list[Item] = field(default_factory=list)

    def __getitem__(self, name: str) -> Item:
        """Return an item of the version or the well section. One that is absent is blank."""
        return (self.version if name in ("VERS", "WRAP", "DLM") else self.well).get(name, Item())

    def attrs(self) -> Attrs:
        """Return the well's items and the parameters as attributes, such as ``las_strt``."""
        attrs: Attrs = {}
        for name, item in (self.well | self.parameters).items():
            # API and UWI are identifiers, not numbers.
            is_number = np.isfinite(item.number) and name not in ("API", "UWI")
            if is_number and re.fullmatch(r"[-+]?\d{1,15}", item.value):
                attrs[f"las_{name.lower()}"] = int(item.value)
            elif item.value:
                attrs[f"las_{name.lower()}"] = item.number if is_number else item.value
        return attrs | {"hole": self["WELL"].value, "simulated": str(attrs.get("las_simulated")).lower() == "true"}


def split_sections(text: str) -> list[Section]:
    """Split a file's text into its sections."""
    before, *parts = re.split(r"\n[ \t]*~", "\n" + text)
    sections, line = [], 1 + before.count("\n")
    for part in parts:
        title, _, body = part.partition("\n")
        name, definition = re.split(r"[\s|]", title.strip())[0].upper(), title.partition("|")[2].strip().upper()
        kind = next((kind for kind, pattern in _SECTION_KINDS.items() if re.match(pattern, name)), "unread")
        sections.append(Section(title.strip(), name, kind, definition, body, line + 1))
        line += part.count("\n") + 1
    return sections


def find_runs(file: InputFile, sections: list[Section]) -> list[tuple[LasHeader, Section]]:
    """Pair each data section with the header as it stood there."""
    header, runs = LasHeader(), []
    definitions: dict[str, list[Item]] = {}
    for section in sections:
        if section.kind == "version":
            header.version = _items_by_name(file, section)
        elif section.kind == "well":
            header.well = _items_by_name(file, section)
            if header["VERS"].value.startswith("1"):  # LAS 1.2 puts the well's values after the colon
                for name, item in header.well.items():
                    if name not in (*RANGE, "NULL") and item.description:
                        header.well[name] = item._replace(value=item.description)
        elif section.kind == "parameters":
            header.parameters = header.parameters | _items_by_name(file, section)
        elif section.kind == "curves":
            header.curves = definitions[section.name] = [_parse_curve(line) for line in section.lines()]
        elif section.kind == "data" and re.search(r"(?m)^[ \t]*[^#\s]", section.body):
            runs.append((replace(header, curves=definitions.get(section.definition, header.curves)), section))
            # STRT, STOP and STEP describe only the first run. Later runs keep just their units.
            header.well = header.well | {name: header[name]._replace(value="") for name in RANGE if name in header.well}
    if runs:  # some programs write the header's sections after the data
        last = runs[-1][0]
        last.parameters, last.curves = header.parameters, last.curves or header.curves
        last.well = last.well or header.well
    return runs


def _items_by_name(file: InputFile, section: Section) -> dict[str, Item]:
    items: dict[str, Item] = {}
    for line in section.lines():
        if (item := _parse_item(line)) and item.name:
            items.setdefault(item.name.upper(), item)
        else:
            file.note("file_header", f"In the header of {file.name}: {line[:MAX_NOTE_LENGTH]}")
    return items


def _parse_item(line: str) -> Item | None:
    """Parse a line of the header, or return None if it is free text.

    >>> _parse_item("TIME.  10:30:00 : on bottom")
    Item(name='TIME', unit='', value='10:30:00', description='on bottom')
    """
    if not (found := _LINE.match(line)):
        name, colon, value = line.partition(":")
        return Item(name.strip(), "", value.strip()) if colon else None
    rest = found["rest"]
    separator = re.search(r"\s:", rest) or re.search(r"(?<!\d):|:(?!\d)", rest)  # a time of day has colons too
    value, description = rest, ""
    if separator:
        value, description = rest[: separator.start()], rest[separator.end() :]
    description = re.split(r"\{[A-Za-z][^{}]{0,30}\}", description)[0]  # LAS 3 adds a format
    unit = re.sub(r"^\.(?!\d)|^[(\[](.*)[)\]]$", r"\1", found["unit"]).rstrip(".")  # no stray dots or brackets
    return Item(found["name"].strip(), unit, value.strip(), description.strip())


def _parse_curve(line: str) -> Item:
    """Read a line of the curve section. A name with dots in it ends at the dot that a unit follows.

    >>> _parse_curve("Sh. Res..OHM-M : shallow")[:2], _parse_curve(".RHOB .G/C3 :")[:2]
    (('Sh. Res.', 'OHM-M'), ('RHOB', 'G/C3'))
    """
    line = re.sub(r"^\.(?=[^:.]+\.)", "", line)
    if dotted := re.match(r"([^.:]+\.(?: [^:]*?|[^\s.:]+(?:\.| +)))(\.[^\W\d_].*|\.%.*)", line):
        return (_parse_item(dotted[2]) or Item())._replace(name=dotted[1].strip())
    return _parse_item(line) or Item(line)
