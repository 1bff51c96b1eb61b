"""From a view back to the Python that makes it."""

from typing import Any, NamedTuple


class Origin(NamedTuple):
    """Where an explorer's data came from. With no ``source``, they were already in a variable, here called data."""

    source: str | list[str] | None = None
    options: dict[str, Any] = {}
    catalogued: bool = False
    logs: str | list[str] | None = None

    def opening(self, reader: str, **selection: Any) -> str:
        if self.source is None:
            return "data"
        return call("load" if self.catalogued else reader, repr(self.source), **self.options, **selection)


def call(function: str, *arguments: str, **keywords: Any) -> str:
    """A call into the package, as text.

    >>> call("bandpass", "frame", band=(5, 15))
    'sw.bandpass(frame, band=(5, 15))'
    """
    return f"sw.{function}({', '.join([*arguments, *(f'{name}={value!r}' for name, value in keywords.items())])})"


def script(origin: Origin, state: dict[str, Any], *lines: str) -> str:
    """The lines that give the numbers, and then one that gives the view."""
    state = state | ({"logs": origin.logs} if origin.logs else {})
    source = "data" if origin.source is None else repr(origin.source)
    return "\n".join(
        ["import sonicwidgets as sw", "", *filter(None, lines), call("explore", source, **origin.options | state)]
    )
