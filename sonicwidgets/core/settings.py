"""The `Setting` class, from which an argument's validation, its command-line flag and its widget are all made.

This module imports nothing heavy, so that ``sonicwidgets --help`` can read the tables of settings quickly.
"""

import inspect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import wraps
from typing import Any, Literal

from ..errors import InputError, UnusedOptionWarning, warn


@dataclass(frozen=True)
class Setting:
    """One thing that a user may set.

    Attributes
    ----------
    name
        The name of the function's argument, of the explorer's parameter and, with hyphens, of the command-line flag.
    label, help
        A few words for a control or a message, and a sentence that says what the setting does.
    kind
        A ``"range"`` is a pair (low, high), ``"integers"`` is one or more whole numbers, and a ``"switch"`` is a bool.
        The valid values of a ``"name"`` depend on the data.
    unit, bounds
        The unit of a number or a range, and its lowest and highest valid values.
    default
        The value when none is given. None means that it is found from the data, or that ``assumed`` is used.
    assumed
        The value that is used, and reported as assumed, when the setting is None.
    choices
        The valid values of a ``"choice"``.
    """

    name: str
    label: str
    help: str
    kind: Literal["number", "range", "integers", "switch", "choice", "name"] = "number"
    unit: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    default: Any = None
    assumed: float | None = None
    choices: tuple[Any, ...] = ()

    def validate(self, value: Any) -> Any:
        """Return the value in its standard form, or raise an `InputError` that says what is valid.

        >>> Setting("radius", "Hole radius", "", unit="m", bounds=(0.02, 0.6)).validate(12)
        Traceback (most recent call last):
        sonicwidgets.errors.InputError: Hole radius cannot be 12. Give a number from 0.02 to 0.6 m.
        """
        if value is None and self.default is None:
            return None
        if self.kind == "choice":
            return choose(value, self.choices, self.label)
        if self.kind == "name":
            return str(value)
        if self.kind == "switch":
            return choose(value, (False, True), self.label)
        is_many = self.kind == "range" or (self.kind == "integers" and hasattr(value, "__iter__"))
        try:
            numbers = [float(item) for item in (value if is_many else [value])]
        except (TypeError, ValueError):
            raise InputError(f"{self.label} cannot be {value!r}. Give {self.requirement}.") from None
        is_pair = len(numbers) == 2 and numbers[0] < numbers[1] and not isinstance(value, str)
        is_within = all(math.isfinite(number) and self.bounds[0] <= number <= self.bounds[1] for number in numbers)
        if not is_within or (self.kind == "range" and not is_pair):
            shown = " to ".join(f"{number:.10g}" for number in numbers) or "empty"
            raise InputError(f"{self.label} cannot be {shown}. Give {self.requirement}.")
        if self.kind == "integers":
            if isinstance(value, str) or not all(number.is_integer() for number in numbers):
                raise InputError(f"{self.label} cannot be {value!r}. Give {self.requirement}.")
            return tuple(sorted({int(number) for number in numbers})) or None
        return tuple(numbers) if self.kind == "range" else numbers[0]

    @property
    def description(self) -> str:
        """The help, with the unit and the default, for a docstring or a flag."""
        details = [f"In {self.unit}." if self.unit else ""]
        if self.choices:
            details.append(f"One of {', '.join(map(str, self.choices))}.")
        if self.default is not None:
            details.append(f"Default: {self.default}.")
        if self.assumed is not None:
            details.append(f"Assumed: {self.assumed:g}.")
        return " ".join(filter(None, [self.help, *details]))

    @property
    def requirement(self) -> str:
        """What a valid number or range is, in words."""
        what = {"range": "two numbers, the lower first,", "integers": "whole numbers"}.get(self.kind, "a number")
        low, high = self.bounds
        if math.isfinite(high):
            return f"{what} from {low:,.10g} to {high:,.10g} {self.unit}".strip()
        if math.isfinite(low):
            return f"{what} of at least {low:,.10g} {self.unit}".strip()
        return f"{what} in {self.unit}" if self.unit else what.rstrip(",")


def by_name(*settings: Setting) -> dict[str, Setting]:
    """Return a dictionary of settings, keyed by name."""
    return {setting.name: setting for setting in settings}


def suggest(given: object, valid: Iterable[object]) -> str:
    """Name the valid value that is nearest to a wrong one, or list them all if none is near.

    >>> suggest("gian", ["gain", "band"])
    "Did you mean 'gain'?"
    >>> suggest("tie", ["time", "ties", "tide"])
    "Did you mean 'ties'?"
    """
    names = {str(value).lower(): value for value in valid}
    if nearest := get_close_matches(str(given).lower(), names):
        # A truncated name is the more likely mistake.
        nearest.sort(key=lambda name: not name.startswith(str(given).lower()))
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from {', '.join(map(str, names.values()))}."


def choose(value: Any, choices: Iterable[Any], label: str) -> Any:
    """Return the choice that equals ``value``, or raise an `InputError` that suggests the nearest one."""
    choices = list(choices)
    if getattr(value, "ndim", 0) == 0 and value in choices:
        return choices[choices.index(value)]
    raise InputError(f"{label} cannot be {value!r}. {suggest(value, choices)}")


def reject_unknown(names: Iterable[str], valid: Iterable[str], owner: str) -> None:
    """Raise an `InputError` for the first name that ``owner`` does not take, and suggest the nearest valid one."""
    valid = list(valid)
    for name in names:
        if name not in valid:
            raise InputError(f"{owner} has no option {name!r}. {suggest(name, valid)}")


def checking_keywords(function: Any) -> Any:
    """Wrap a function so that an unknown keyword suggests the nearest valid one. Return other objects unchanged."""
    if not inspect.isfunction(function) or inspect.unwrap(function).__code__.co_flags & inspect.CO_VARKEYWORDS:
        return function  # A function that takes **options checks them itself.
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        reject_unknown(keywords, names, function.__name__)
        return function(*arguments, **keywords)

    checked.__module__ = "sonicwidgets"  # Pickle finds the wrapper by this public name.
    return checked


def warn_unused(names: Iterable[str], owner: str) -> None:
    """Warn of options that are valid elsewhere, but that do not apply to ``owner``."""
    if names := list(names):
        warn(f"{', '.join(names)} cannot apply to {owner}, and had no effect.", UnusedOptionWarning)


def applicable(options: dict[str, Any], valid: Iterable[str], owner: str) -> dict[str, Any]:
    """Return the options that apply to ``owner``, and warn of the others."""
    valid = set(valid)
    warn_unused([name for name, value in options.items() if name not in valid and value is not None], owner)
    return {name: value for name, value in options.items() if name in valid}
