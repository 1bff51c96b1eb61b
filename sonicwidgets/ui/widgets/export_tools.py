"""The Export tools, which every explorer shares."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bokeh import models as bk

from ...errors import InputError
from ..screen import Screen
from . import basic
from .transfer import Writer, download_button, safe_name

_FIGURES = (".pdf", ".svg", ".png")
_LABELS = {".nc": "NetCDF", ".m77t": "MGD77T", ".html": "Save page"}  # any other label is the suffix, in capitals


def export_tools(
    screen: Screen,
    suffixes: Sequence[str],
    figure: Callable[[Any], Any],
    save_page: Callable[[Any, Path], str] | None = None,
) -> list[bk.LayoutDOM]:
    """Make buttons that save the state's ``result``, its ``figure`` for print, and a standalone page.

    Each works on a copy of the state, taken at the click, so that the user can carry on meanwhile.
    """

    def button(write: Callable[[Any, Path], object], suffix: str) -> bk.Button:
        def prepare() -> Writer:
            state = screen.state.copy()
            return lambda folder: write(state, folder / _file_name(state, suffix))

        return download_button(screen, _LABELS.get(suffix, suffix[1:].upper()), prepare)

    groups = {
        "Save the numbers as": [button(partial(_export, lambda state: state.result), suffix) for suffix in suffixes],
        "Save this view as a figure for print": [button(partial(_export, figure), suffix) for suffix in _FIGURES],
        "A web page that works offline": [button(save_page, ".html")] if save_page else [],
    }
    return [screen.with_message(basic.hint(title), basic.even_row(*row)) for title, row in groups.items() if row]


def _file_name(state: Any, suffix: str) -> str:
    content = getattr(state, "pass_", "logs" if hasattr(state, "logs") else "reduced")
    name = state.attrs.get("name") or "result"
    return safe_name(f"{name}{suffix}" if suffix == ".html" else f"{name}_{content}{suffix}")


def _export(make: Callable[[Any], Any], state: Any, path: Path) -> None:
    from ...workflows.export import export

    if (made := make(state)) is None:
        raise InputError(f"There is nothing to save. {state.progress}")
    export(made, path)
