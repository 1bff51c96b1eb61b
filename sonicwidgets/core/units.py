"""Units: a table of the spellings found in logs, and conversions through Pint.

Pint takes a few tenths of a second to load, so it is loaded only when two units really differ.
"""

import re
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..errors import InputError

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

FOOT = 0.3048  # m, by definition

# Pint's name for a unit, and its spellings in lower case. The table comes before Pint's own reading of a word,
# because to Pint "F" is a farad, "mgal" a milligallon and "kt" a kilotonne.
_SPELLINGS = {
    "m": r"m|met(er|re)s?|mtrs?|mcd|м|ì",  # the last is Cyrillic м, read in a Western code page
    "km": r"kms?|kilomet(er|re)s?|км",
    "cm": r"cm|centimet(er|re)s?|см",
    "mm": r"mm|millimet(er|re)s?|мм",
    "um": r"um|microns?|micromet(er|re)s?",
    "nm": r"nm",
    "ft": r"f|fts?|feet|foot|'",
    "kft": r"kft?",
    "inch": r'ins?|inch(es)?|"',
    "sea_fathom": r"fathoms?|fms?|fa?th",
    "yard": r"yds?|yards?",
    "nmi": r"nmi|nauticalmiles?",
    "s": r"s|secs?|seconds?|с",
    "ms": r"ms|msecs?|millisec(ond)?s?|мс",
    "us": r"us|usecs?|micros(ec(ond)?s?)?|мкс",
    "ns": r"ns|nsecs?|nanoseconds?",
    "min": r"mins?|minutes?",
    "hour": r"h|hrs?|hours?",
    "day": r"d|days?",
    "Hz": r"hz|hertz",
    "kHz": r"khz|kilohertz",
    "g": r"g|gms?|gr|grams?|г",
    "kg": r"kg|kilograms?|кг",
    "lb": r"lb[sm]?",
    "cc": r"cc|c3|cucm|ml",
    "knot": r"kn|kts?|knots?",
    "Gal": r"gals?",
    "mGal": r"m(illi)?gals?",
    "uGal": r"(u|micro)gals?",
    "nT": r"nt|nanoteslas?|gammas?",
    "degree": r"°|degs?|degrees?",
    "radian": r"rad|radians?",
    "Pa": r"pa",
    "MPa": r"mpa",
    "GPa": r"gpa",
    "percent": r"%|percent",
}
# Spellings that are matched only against a whole label, and never as one factor of a product.
_PHRASES = {
    "g/cc": r"g[mr]?(cc|c3|cm-?3)|гсм3|sg|t/?m-?3",
    "kg/m**3": r"k/m3|kg?m3|кгм3",
    "lb/ft**3": r"lbs?/?(ft?3|cuft)",
    "m/s": r"mps|ms-1",
    "km/s": r"km?ps|kms-1",
    "ft/s": r"ft?ps",
    "kft/s": r"kft?ps",
    "km/hour": r"km?ph|kmh",
    "mile/hour": r"mph",
    "us/ft": r"us(ec)?[p_]?ft?",
    "us/m": r"us(ec)?[p_]?m",
    "um/s**2": r"g\.?u\.?|gravity units?",
    "nmi": r"nm|nautical miles?",  # no length at sea is in nanometres
    "knot": r"nmi?/hr?",
    "degree": r"(decimal[ _])?(°|deg(ree)?s?)([ _]?(n|e|north|east|t|true))?|dd",
}
# Words that `is_unit` recognises as units, though they are not in the tables above.
_OTHER_UNITS = (
    r"[munkMG]?(ohms?|ohmm|ω|v|a|w|n|bars?|pa|t|mol|l|g|s|mho|sv)|[hd](pa|bar)|psi|g?api|c[pu]s|counts?|pp[mbt]|"
    r"psu|pu|si|cgs|dec|frac(tion)?|wt|vol|deg[cf]|[cfk]|celsius|barns?|b|e|md|db|rpm|ntu|[km]?yr|years?|per|mil"
)
_TO_ASCII = str.maketrans("µμ¹²³⁻−·*.º", "uu123--   °")
_NUMBER_AND_UNIT = re.compile(r"(\d*\.?\d+(?:e-?\d+)?)? *(.*)")
_POWER_OF_TEN = re.compile(r"^(?:x ?)?10(?:\^|\*\*|(?=-\d))")
# The level that a depth is measured from, as in "m CSF-A", "mbsf" or "ftKB".
_DEPTH_SCALE = re.compile(r" +\(?(c?csf|[wld][a-z]?[sr]f|bsf|rkb|kb|md|tvd|below\b).*|(?<=[mft])(b[sr][fl]|r?kb)$")
_TERM = re.compile(r" *(/?) *([^\W\d]+|[°%'\"])(-?\d)? *")  # an optional slash, a unit and its power


@lru_cache(maxsize=1024)
def standard_unit(label: str) -> str | None:
    """Return a label as Pint spells it, or None if it is not in the table of spellings.

    >>> standard_unit("US/F"), standard_unit("m s-1"), standard_unit("m CSF-A"), standard_unit("GRA")
    ('us/ft', 'm/s', 'm', None)
    """
    label = re.sub(r"\bMg[ /]?m", "t/m", label)  # Mg/m³ is in tonnes, but in lower case it would be in milligrams
    found = _NUMBER_AND_UNIT.fullmatch(_POWER_OF_TEN.sub("1e", " ".join(label.lower().split())))
    number, text = found.groups() if found else (None, "")
    text = _DEPTH_SCALE.sub("", text).replace("**", "").replace("^", "").replace(" per ", "/")
    plain = text.translate(_TO_ASCII)
    unit = _look_up(text, _PHRASES) or _look_up(plain, _PHRASES) or _respell_product(plain)
    if unit is None or number is None:
        return unit
    return f"{float(number)!r}*{unit}" if float(number) > 0 else None


def is_unit(text: str) -> bool:
    """Test whether the text in a heading's brackets is a unit, convertible or not, and not a method or a remark.

    >>> [is_unit(text) for text in ("km/h", "°C", "10^-5 SI", "ohm.m", "GRA", "by gamma ray", "12 kHz")]
    [True, True, True, True, False, False, False]
    """
    unscaled = re.sub(r"^(1e-?\d+|10*|0?\.0*1)(?![\d.]) *", "", _POWER_OF_TEN.sub("1e", text.lower()))
    if text and not unscaled:  # a bare power of ten, such as 1 or 1e-6, is a dimensionless unit
        return True
    text = unscaled
    words = re.findall(r"[^\W\d_]+", text.translate(_TO_ASCII))
    known = [bool(_look_up(word, _SPELLINGS) or re.fullmatch(_OTHER_UNITS, word, re.IGNORECASE)) for word in words]
    if not re.match(r"[^\W\d]|[/%‰°]", text):
        return False
    return bool(standard_unit(text)) or all(known) or (any(known) and "/" in text and " " not in text)


def _look_up(text: str, table: dict[str, str]) -> str | None:
    return next((unit for unit, spellings in table.items() if re.fullmatch(spellings, text)), None)


def _respell_product(text: str) -> str | None:
    """Respell a product of units and their powers, such as ``kg m-3``, for Pint. Return None if any is unknown."""
    terms = list(_TERM.finditer(text))
    if not terms or sum(len(term[0]) for term in terms) != len(text):
        return None
    spelled = "1"
    for term in terms:
        slash, word, digits = term.groups()
        if (word, digits) == ("c", "3"):
            word, digits = "cc", None
        if (unit := _look_up(word, _SPELLINGS)) is None:
            return None
        power = int(digits or 1) * (-1 if slash else 1)
        spelled += f"{'/' if power < 0 else '*'}{unit}{f'**{abs(power)}' if abs(power) != 1 else ''}"
    return spelled.removeprefix("1*").replace("cm**3", "cc")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("sea_fathom = 6 * foot")  # Pint's fathom is six US survey feet
    return registry


@lru_cache(maxsize=1024)
def unit_factor(unit: str, wanted: str) -> float | None:
    """Return the factor that converts ``unit`` to ``wanted``, or None if it is empty, unknown or incompatible.

    >>> unit_factor("FT", "m"), unit_factor("G/C3", "kg/m3"), unit_factor("0.5 ft", "m"), unit_factor("us/ft", "m/s")
    (0.3048, 1000.0, 0.1524, None)
    """
    given, target = standard_unit(unit) or unit.strip(), standard_unit(wanted) or wanted
    if given == target:
        return 1.0 if given else None
    if standard_unit(unit) is None and not re.fullmatch(r"[^\W\d][\w /]{1,40}(\*\* ?\d)?", given):
        return None  # Pint evaluates arithmetic, so it is given only what looks like the name of a unit
    try:
        # Root units are compared because Pint would convert between angles, percentages and plain numbers.
        wanted_size, given_size = (_registry().Quantity(text).to_root_units() for text in (target, given))
    except Exception:  # Pint's parser raises many kinds of error
        return None
    # Temperature scales differ by more than a factor.
    if wanted_size.units != given_size.units or wanted_size.check("[temperature]"):
        return None
    return float(f"{given_size.magnitude / wanted_size.magnitude:.15g}")  # so that 1000 is not 999.9999999999999


def to_unit(array: xr.DataArray, wanted: str, name: str | None = None) -> xr.DataArray:
    """Convert an array from the unit in its ``units`` attribute, or raise an `InputError` that calls it ``name``.

    An array with no label is taken to be in ``wanted``, which is the unit that each function documents.
    The array itself is returned if there is nothing to convert.

    >>> to_unit(xr.DataArray([2.5], attrs={"units": "km/s"}), "m/s").values
    array([2500.])
    """
    unit, values = str(array.attrs.get("units") or "").strip(), array.variable
    if array.dtype.kind == "m":
        unit, values = "ns", values / np.timedelta64(1, "ns")
    if unit in ("", wanted):
        return array
    if (factor := unit_factor(unit, wanted)) is None:
        raise InputError(
            f"{name or array.name or 'The array'} is in {unit!r}, which cannot be converted to {wanted}. "
            f"Convert it, or correct its units attribute."
        )
    values = values if factor == 1 else values.astype(float) * factor
    return xr.DataArray(values.data, array.coords, array.dims, array.name, array.attrs | {"units": wanted})


def with_units(data: Labelled, **wanted: str) -> Labelled:
    """Convert the named variables and coordinates as `to_unit` does. Names that are absent are skipped.

    >>> log = xr.Dataset({"vp": ("depth", [2.5], {"units": "km/s"})}, {"depth": ("depth", [10], {"units": "ft"})})
    >>> log = with_units(log, depth="m", vp="m/s", vs="m/s")
    >>> log.depth.item(), log.vp.item()
    (3.048, 2500.0)
    """
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    for name, unit in wanted.items():
        if name not in variables or variables[name].attrs.get("units") == unit:
            continue
        array = data[name]
        if (converted := to_unit(array, unit)) is not array:
            change = {name: converted.variable}
            data = data.assign_coords(change) if name in data.coords else data.assign(change)
    return data


def magnitude(value: Any, wanted: str, name: str) -> Any:
    """Return an argument in ``wanted``, if it is a labelled DataArray or a Pint quantity. Anything else is unchanged.

    >>> magnitude(xr.DataArray(1500, attrs={"units": "ms"}), "s", "start"), magnitude(1.5, "s", "start")
    (1.5, 1.5)
    """
    if hasattr(value, "magnitude") and not isinstance(value, xr.DataArray):
        value = xr.DataArray(value.magnitude, attrs={"units": str(value.units)})
    if not isinstance(value, xr.DataArray):
        return value
    value = to_unit(value, wanted, name)
    return value if value.ndim else value.item()
