"""The attributes that travel with every result: units, notes, assumptions and the simulated label."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..errors import InputError
from .history import merge_history

Array = NDArray[Any]
Attrs = dict[Any, Any]
Data = xr.Dataset | xr.DataTree  # Readers return a tree if there are several runs or streams.


def one_dataset(data: Data) -> xr.Dataset:
    """Return a Dataset, or the only one in a tree. A tree node is converted, as its ``depth`` is its nesting level."""
    if not isinstance(data, xr.DataTree):
        return data
    if len(leaves := data.leaves) > 1:
        raise InputError(f"These data have several parts. Choose one, such as data['{leaves[0].relative_to(data)}'].")
    return leaves[0].to_dataset()


def variable_attrs(long_name: str, units: str = "1", **more: Any) -> Attrs:
    """Return the attributes of one variable."""
    return {"long_name": long_name, "units": units, **more}


def attr_lines(attrs: Mapping[Any, Any], key: str) -> list[str]:
    """List the lines of an attribute that holds several, such as ``source`` or ``credit``."""
    return str(attrs.get(key, "")).splitlines()


def append_lines(attrs: Attrs, key: str, *lines: str) -> None:
    """Add lines to a multi-line attribute, without repeats. It stays one string, which any file format can hold."""
    if merged := dict.fromkeys([*attr_lines(attrs, key), *lines]):
        attrs[key] = "\n".join(merged)


def inherit_attrs(sources: Iterable[Mapping[Any, Any]]) -> Attrs:
    """Return the attributes that a result inherits from its inputs: name, sources, history and ``simulated``."""
    attrs: Attrs = {"simulated": False}
    for source in sources:
        attrs["simulated"] |= bool(source.get("simulated"))
        for key in ("name", "catalogue", "credit"):
            if key in source:
                attrs.setdefault(key, source[key])
        append_lines(attrs, "source", *attr_lines(source, "source"))
        merge_history(attrs, source)
    return attrs


def pluralize(number: int, noun: str) -> str:
    """Return a number with its noun.

    >>> pluralize(1204, "line"), pluralize(1, "line")
    ('1,204 lines', '1 line')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_list(values: Sequence[Any] | Array, max_shown: int = 8) -> str:
    """Return the first few values, for a message.

    >>> format_list([3, 5, 8], max_shown=2)
    '3, 5 and 1 more'
    """
    shown = ", ".join(map(str, values[:max_shown]))
    return shown if len(values) <= max_shown else f"{shown} and {len(values) - max_shown:,} more"


def flag_attrs(long_name: str, flags: type[IntFlag]) -> Attrs:
    """Return the attributes of a bit mask, following the CF conventions."""
    masks = np.array([flag.value for flag in flags], np.min_scalar_type(-2 * max(flags).value))
    return variable_attrs(
        long_name, flag_masks=masks, flag_meanings=" ".join(name.lower() for name in flags.__members__)
    )


def flag_words(flags: type[IntFlag], value: int) -> str:
    """Return the names of the flags that are set, separated by commas."""
    return ", ".join(name.lower().replace("_", " ") for name, flag in flags.__members__.items() if value & flag)
