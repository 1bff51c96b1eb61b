"""The heading of a table's column: a name, a unit, a method and a hemisphere, in any brackets and order."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ...core.history import add_assumption, warn_problem
from ...core.metadata import Attrs
from ...core.units import is_unit, standard_unit, unit_factor

_BRACKET = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>")
_HEMISPHERES = {r"lat(itude)?": "n|s|north|south", r"lon(g|gitude)?|lng": "e|w|east|west"}
_MAX_ACRONYM_LETTERS = 5
# Words that say how, or with whose instrument, a quantity was measured. Any other lone word in brackets may be a unit.
_METHOD_WORD = re.compile(
    r"\w{3,}ed|\w*(beam|sounder|sonar|log|line)|drillers?|loggers?|core|sed|water|sea(bed|floor)|keel|ship|ground|gyro|"
    r"gps|true|raw|final|total|mean|median|average|avg|m(in|ax)(imum)?|top|middle|bottom|cent(er|re)|decimal|"
    r"composite|splice|vertical|surface|sediment|primary|secondary|port|starboard|doppler|echo|carter|matthews|"
    r"knudsen|simrad|kongsberg|hydrosweep|parasound|atlas|furuno|odom|reson|raytheon|elac|bathy|seapath|trimble|garmin|"
    r"ashtech|leica|sperry|bell|lacoste|bodenseewerk|geometrics|seaspy|schlumberger|halliburton|weatherford|lamont"
)
_SCALE_FACTOR = re.compile(r"(?i)\d|ten(th|s\b)|hundred|thousand")
_OPPOSITE = dict(zip("NSEW", "SNWE", strict=True))


class Heading(NamedTuple):
    """A heading's ``text``, and its parts. A part that it does not give is empty."""

    text: str = ""
    name: str = ""
    unit: str = ""
    method: str = ""  # whatever is in brackets and is not the unit
    hemisphere: str = ""  # N, S, E or W: where a latitude or a longitude is positive

    def splits(self) -> Iterator[tuple[str, str]]:
        """Yield each way to read the name as a shorter one and a unit, as in ``speed_km_h``."""
        for gap in re.finditer(r"[ _,/.]+(?:in[ _]+)?|(?<=[a-z])(?=[A-Z])", self.name):
            tail = self.name[gap.end() :]
            for unit in (tail.replace("_", "/"), tail.replace("_", " ")):
                if standard_unit(unit):
                    yield self.name[: gap.start()], unit

    @property
    def has_unknown_unit(self) -> bool:
        """Whether a lone word stands where a unit would, and is no acronym, maker's name or word for a method."""
        word = self.method
        if self.unit or not word.isalpha() or _METHOD_WORD.fullmatch(word.lower()):
            return False
        return not (word.isupper() and 1 < len(word) <= _MAX_ACRONYM_LETTERS)

    def factor(self, wanted: str, attrs: Attrs) -> float | None:
        """Return the factor that converts the column to ``wanted``, or None if its unit is unknown or incompatible.

        A column with no unit is taken to be in ``wanted``, and ``attrs`` says so.
        """
        if self.unit:
            return unit_factor(self.unit, wanted)
        factors = {
            factor for word in self.method.split() if standard_unit(word) and (factor := unit_factor(word, wanted))
        }
        if factors:  # as in "corrected ft"; with a number or a second unit, as in "mGal x 10", the meaning is not clear
            return factors.pop() if len(factors) == 1 and not _SCALE_FACTOR.search(self.method) else None
        if self.method and (factor := unit_factor(self.method, wanted)):  # a rare unit, which only Pint knows
            return factor
        if self.has_unknown_unit:
            return None
        add_assumption(attrs, "assumed_unit", f"{self.text} is in {wanted}: the file gives no unit.")
        if self.method and wanted != "degrees" and not _METHOD_WORD.fullmatch(self.method.lower()):
            problem = f"{self.text} is taken to be in {wanted}. If {self.method!r} is a unit, it is not a known one."
            warn_problem(attrs, "unknown_unit", problem)
        return 1.0


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """Reduce a column's name to lower-case letters and digits.

    >>> key(" Free_Air ")
    'freeair'
    """
    return re.sub(r"[\W_]+", "", name.casefold())


def parse_heading(text: str, unit: str = "") -> Heading:
    """Split a heading into its parts. ``unit`` is the cell below it, if the table has a row of units.

    >>> parse_heading("Density [g/cm**3] (by gamma ray)")[1:]
    ('Density', 'g/cm**3', 'by gamma ray', '')
    >>> parse_heading("Bulk density (GRA)")[1:], parse_heading("Lon (°W)")[1:]
    (('Bulk density', '', 'GRA', ''), ('Lon', 'deg', '', 'W'))
    """
    if text.isalnum() and not unit:  # a shortcut, since a table of waveforms has thousands of plain headings
        return Heading(text, text)
    name = " ".join(_BRACKET.sub(" ", text).split()) or text
    notes: list[str] = []
    # Square brackets come first, because "Depth (A) [m]" is not in amperes.
    for found in sorted(_BRACKET.finditer(text), key=lambda found: found[2] is None):
        inside = found[0][1:-1].strip().removeprefix("in ")
        parts = [part.strip() for part in re.split("[,;]", inside)]
        notes += parts if any(map(is_unit, parts)) else [inside]
    if (unbracketed := re.fullmatch(r"(.+?),? +(?:in +)?(\S+/\S+)", name)) and standard_unit(unbracketed[2]):
        name, notes = unbracketed[1], [unbracketed[2], *notes]
    hemisphere = ""
    for angle, sides in _HEMISPHERES.items():
        # The hemisphere stands alone, or follows "deg", "degrees" or an "o" that was typed for the degree sign.
        side_pattern = re.compile(rf"(?i)(?:(?<![a-z])|(?<=[^a-z]o)|(?<=deg)|(?<=degrees))({sides})(?![a-z])")
        if re.search(rf"(?i)(?<![a-z])({angle})(?![a-z])", name) and side_pattern.search(f"{text} {unit}"):
            hemisphere, name = _hemisphere(f"{text} {unit}", side_pattern), side_pattern.sub("", name).strip(" _/°")
            unit = "rad" if re.search(r"\brad", f"{text} {unit}") else "deg"
            notes = [note for note in notes if not side_pattern.search(note)]
    may_be_in_minutes = re.search("(?i)time|duration|period|interval|lat|lon", name)  # elsewhere "min" is a minimum
    units = [note for note in notes if is_unit(note) and (note.lower() != "min" or may_be_in_minutes)]
    unit = unit or next(iter(units), "")
    return Heading(text, name, unit, ", ".join(note for note in notes if note and note != unit), hemisphere)


def _hemisphere(text: str, side_pattern: re.Pattern[str]) -> str:
    """Find the positive side, from such words as ``°W``, ``west negative`` or ``+E/-W``. ``N/S`` names none."""
    named = {found[0].upper() for found in side_pattern.findall(text)}
    for part in re.split("[,;/]", text):
        if found := side_pattern.search(part):
            letter = found[1][0].upper()
            if re.search(r"(?i)neg|minus|(?<!\w)-|-(?!\w)", part):
                return _OPPOSITE[letter]
            if len(named) == 1 or re.search(r"(?i)pos|\+", part):
                return letter
    return ""


def distinct_names(headings: list[Heading]) -> list[str]:
    """Name each column. Columns that share a name get their method added, or else their unit."""
    names = [heading.name for heading in headings]
    for part in ("method", "unit"):
        count = Counter(names)
        names = [
            f"{name} ({getattr(heading, part)})" if count[name] > 1 and getattr(heading, part) else name
            for name, heading in zip(names, headings, strict=True)
        ]
    return [name.replace("/", "_") for name in names]  # a slash would be a path, in NetCDF and in a DataTree
