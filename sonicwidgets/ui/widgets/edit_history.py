"""The buttons that undo, save and load the user's edits, which for a hole are its corrected picks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from bokeh import models as bk

from ...core.metadata import pluralize
from ..screen import Screen
from . import basic
from .transfer import Upload, Writer, download_button, safe_name


def edit_history(
    screen: Screen, name: str, encode: Callable[[Any, str, bool], bytes], read: Callable[[Path], list[Any]]
) -> bk.Column:
    """Make the buttons for the data set ``name``. ``encode`` and ``read`` convert its edits to and from a file."""
    state, plural, count = screen.state, screen.state.EDITS, basic.hint("")

    written: list[Any] = []  # the user may make more edits before the file has been sent

    def prepare() -> Writer:
        written[:] = getattr(state, plural)
        content = encode(written, name, state.simulated)
        return lambda folder: (folder / safe_name(f"{name}_{plural}.json")).write_bytes(content)

    def load(folder: Path) -> None:
        state.edit(read(next(folder.iterdir())))
        state.mark_saved()

    def show() -> None:
        total = pluralize(len(getattr(state, plural)), plural.removesuffix("s"))
        count.text = basic.muted(f"{total}, not yet saved" if state.has_unsaved_work else total)

    screen.watch(show, plural, "saves")
    save = download_button(screen, f"Save {plural}", prepare, lambda: state.mark_saved(written.copy()))
    upload = Upload(screen, f"Load {plural}", load, ".json")
    return screen.with_message(basic.row(count, screen.button("Undo", state.undo)), basic.even_row(save, upload.layout))
