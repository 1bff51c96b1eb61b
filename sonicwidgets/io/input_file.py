"""`InputFile`, which format detection and every reader are given, and which collects the reader's messages."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Self

from ..core.history import READ, add_assumption, add_note, add_problem, warn_problem
from ..core.metadata import Array, Attrs, format_list, pluralize
from ..core.settings import choose
from ..core.units import standard_unit
from ..errors import InputError
from .files import ZIP_SIGNATURE, head
from .text.decoding import preview
from .text.headings import Heading
from .text.table_layout import MAX_PREAMBLE_LINES, Layout, find_layout
from .text.workbook import sheets_of

_PREVIEW_BYTES = 16 * 1024  # enough for most file headers, and some records
_LONG_PREVIEW_BYTES = 512 * 1024  # for a long header, or a table whose rows are whole waveforms
_ENOUGH_LINES = 100  # a table's layout can be found from this many lines
_LENGTH_UNITS = ("m", "ft", "cm", "km")


@dataclass(frozen=True)
class Options:
    """Reading options, for what a file does not record itself. See `open_waveforms` and `read_underway`."""

    partial: bool = False
    extra_column: str | None = None
    receivers: int | None = None
    dt: float | None = None
    channel: str | Sequence[str] | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        choose(self.partial, (False, True), "partial")
        choose(self.extra_column, (None, "first", "last"), "extra_column")
        choose(self.dayfirst, (None, False, True), "dayfirst")
        if self.dt is not None and not (isinstance(self.dt, Real) and 0 < float(self.dt) < math.inf):
            raise InputError(f"dt cannot be {self.dt!r}. Give the sample interval in µs.")
        if self.receivers is not None and not (isinstance(self.receivers, Integral) and self.receivers > 0):
            raise InputError(f"receivers cannot be {self.receivers!r}. Give the number of receivers.")

    def given(self) -> list[str]:
        """List the options that the user set."""
        return [field.name for field in fields(self) if getattr(self, field.name) is not field.default]


class InputFile:
    """A file, the user's ``options`` for it, and the ``attrs`` that its result will have, messages included.

    Format detection uses ``start`` (the first bytes), ``preview``, ``layout`` and ``layouts``, which are cached.
    """

    def __init__(self, path: Path, options: Options | None = None) -> None:
        self.path, self.name, self.suffix = path, path.name, path.suffix.lower()
        self.start = head(path)
        self.options = options or Options()
        self.attrs: Attrs = {}

    @cached_property
    def preview(self) -> bytes:
        """The start as UTF-8 with plain line ends. It is empty if the file is not text."""
        if self.start.startswith(ZIP_SIGNATURE):
            return b""
        text = preview(self.path, _PREVIEW_BYTES)
        has_long_header = text.startswith(b"#") and text.count(b"\n") < _ENOUGH_LINES
        return preview(self.path, _LONG_PREVIEW_BYTES) if has_long_header else text

    @cached_property
    def layout(self) -> Layout | None:
        """The separator and column names, if the file is a table in text."""
        if not self.preview:
            return None
        is_enough = self.preview.count(b"\n") > _ENOUGH_LINES
        return find_layout(self.preview if is_enough else preview(self.path, _LONG_PREVIEW_BYTES))

    @cached_property
    def layouts(self) -> list[Layout]:
        """The layout of each table: one for each sheet of a workbook, or at most one for text."""
        if self.start.startswith(ZIP_SIGNATURE):
            return list(filter(None, map(find_layout, sheets_of(self.path, MAX_PREAMBLE_LINES).values())))
        return [self.layout] if self.layout else []

    def part(self, name: str = "") -> Self:
        """Return a copy for one run, sheet or device, which gathers its own attributes and may have its own name."""
        part = copy.copy(self)
        part.name, part.attrs = name or self.name, dict(self.attrs)
        return part

    def note(self, code: str, text: str) -> None:
        """Add a note of what the reader did."""
        add_note(self.attrs, code, text, READ)

    def assume(self, code: str, text: str) -> None:
        """Add an assumption that the reader made."""
        add_assumption(self.attrs, code, text, READ)

    def warn(self, code: str, text: str, quiet: bool = False) -> None:
        """Record a problem, prefixed with the file's name. Unless ``quiet``, also issue a `DataWarning`."""
        report = add_problem if quiet else warn_problem
        report(self.attrs, code, f"{self.name}: {text}", READ)

    def report_dropped(self, numbers: Sequence[int] | Array, why: str, noun: str = "row", unit: str = "line") -> None:
        """Report dropped records, if there are any. ``numbers`` count the file's lines, or another ``unit``, from 1."""
        if len(numbers):
            self.warn(
                "dropped_records", f"dropped {pluralize(len(numbers), noun)} {why} ({unit} {format_list(numbers)})."
            )

    def report_emptied(self, numbers: Sequence[int] | Array, column: str, why: str, unit: str = "line") -> None:
        """Report the cells of one column that could not be used, if there are any."""
        if len(numbers):
            cells = pluralize(len(numbers), "cell")
            self.warn("emptied_cells", f"{cells} of {column} left empty: {why} ({unit} {format_list(numbers)}).")

    def metres_per(self, heading: Heading) -> float:
        """Return the metres per unit of a depth column. The unit may be part of its name, as in ``depth_ft`` or ``mbsf``."""
        in_name = (unit for _, unit in [*heading.splits(), ("", heading.name)] if standard_unit(unit) in _LENGTH_UNITS)
        heading = heading._replace(unit=heading.unit or next(in_name, ""))
        if (metres := heading.factor("m", self.attrs)) is None:
            raise InputError(
                f"{self.name} gives depth in {heading.unit or heading.method!r}, which is not a known length. "
                "Put its unit in the heading, as in 'depth [m]' or 'depth [ft]'."
            )
        return metres
