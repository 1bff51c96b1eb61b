"""Files to and from the browser. They travel with the panel's other updates, so they need no address of their own."""

import base64
import re
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models as bk

from ...errors import InputError
from ...io import limits
from ...io.export import export
from ...plots import style
from ...plots.scripts import script
from . import widgets
from .base import LivePanel

_FORMATS = {".csv": "CSV", ".nc": "NetCDF", ".las": "LAS", ".m77t": "MGD77T"}
_HERE = Path(__file__).parent
_UPLOADED = "Your upload"  # ship's logs take their title from their folder


class Download:
    """Hands the browser files to save, when one of ``buttons`` asks for them."""

    def __init__(self, *buttons: bk.Button) -> None:
        self._source = style.source("name", "content", "serial")
        self._sent = 0
        saved = bk.ColumnDataSource({"serial": [0]})
        self._source.js_on_change("data", script(_HERE / "save_files.js", saved=saved))
        saved.on_change("data", lambda attr, old, new: self.send({}))  # or a reload would fetch the files again
        for anchor in buttons:  # a model reaches the page only if something on it refers to the model
            anchor.js_on_click(bk.CustomJS(args={"source": self._source}, code=""))

    def send(self, files: dict[str, bytes]) -> None:
        self._sent += 1
        self._source.data = {
            "name": [_plain(name) for name in files],
            "content": [np.frombuffer(content, np.uint8) for content in files.values()],
            "serial": [self._sent] * len(files),
        }


def _plain(name: str) -> str:
    """A file name that any system will take."""
    return re.sub(r"[^\w.-]+", "_", name).strip(".")[-100:]


def exports(panel: LivePanel, result: Callable[[], xr.Dataset | None], endings: Sequence[str]) -> list[bk.Button]:
    """A button for each format, and one for a picture of the figures."""

    def save(ending: str) -> None:
        if (data := result()) is None:
            raise InputError("There is no result to save yet. Wait for the picks, or enter the offsets under Hole.")
        with tempfile.TemporaryDirectory() as folder:
            name = f"{data.attrs.get('name', 'result')}_{data.attrs.get('pass', 'reduced')}"
            export(data, Path(folder) / f"{_plain(name)}{ending}")
            download.send({file.name: file.read_bytes() for file in sorted(Path(folder).iterdir(), reverse=True)})

    buttons = [panel.button(f"Save {_FORMATS[ending]}", partial(save, ending)) for ending in endings]
    download = Download(*buttons)
    picture = widgets.button("Save picture")
    picture.js_on_click(script(_HERE / "save_picture.js"))
    return [*buttons, picture]


class Upload:
    """A button that takes files from the browser into a folder of their own, and then calls ``arrived``."""

    def __init__(self, panel: LivePanel, label: str, arrived: Callable[[list[Path]], None], accept: str = "") -> None:
        self._panel, self._arrived = panel, arrived
        self._folders: list[tempfile.TemporaryDirectory[str]] = []
        self._received = 0
        ask = bk.ColumnDataSource({"step": []})
        self._answer = style.source("ok", "serial")
        self._answer.js_on_change("data", bk.CustomJS(code="cb_obj.waiting?.(cb_obj.data.ok[0])"))
        send = script(_HERE / "upload.js", ask=ask, answer=self._answer)
        start = f"Bokeh.documents.map((d) => d.get_model_by_id('{send.id}')).findLast((m) => m).execute(this)"
        which = f"accept={accept}" if accept else "multiple"
        choose = f'<input type="file" {which} onchange="{start}">'
        self.layout = widgets.text(f'<label class="button">{escape(label)}{choose}</label>', align="end", margin=(2, 4))
        self.layout.js_on_change("name", send)  # never fires: it only carries the script to the page
        panel.on_change(ask, "data", self._receive)

    def _receive(self, message: dict[str, list[Any]]) -> None:
        """Take one step of an upload: its start, a piece of a file, or its end. The browser awaits the answer."""
        step, total = message["step"][0], message["total"][0]
        ok = False
        try:
            content = base64.b64decode(message["content"][0])
            self._received = 0 if step == "start" else self._received + len(content)
            if max(total, self._received) > limits.UPLOAD_BYTES:
                raise InputError(
                    f"An upload can be {limits.UPLOAD_BYTES // limits.MB:,} MB at most. Send fewer files, "
                    "or start sonicwidgets on the folder that holds them."
                )
            if step == "start":
                # The one before may still be on show, and is read lazily.
                self._folders = [*_try_to_delete(self._folders[:-1]), *self._folders[-1:]]
                self._folders.append(tempfile.TemporaryDirectory(prefix="upload-", ignore_cleanup_errors=True))
            folder = Path(self._folders[-1].name) / _UPLOADED
            folder.mkdir(exist_ok=True)
            if step == "piece":
                self._append(folder, message["name"][0], content)
                self._panel.say(f"Uploading… {self._received / max(total, 1):.0%}")
            elif step == "end":
                self._panel.say("")
                self._arrived(sorted(folder.iterdir()))
            ok = True
        finally:
            self._answer.data = {"ok": [ok], "serial": list(message["serial"])}

    def _append(self, folder: Path, name: str, content: bytes) -> None:
        safe_name = re.sub(r"[/\\:\0]", "_", name).lstrip(".") or "file"
        try:
            with (folder / safe_name).open("ab") as file:
                file.write(content)
        except OSError as error:
            raise InputError(f"{name} could not be stored ({error.strerror}). Rename it, or free some space.") from None

    def close(self) -> None:
        """Delete what was uploaded."""
        self._folders = _try_to_delete(self._folders)


def _try_to_delete(folders: list[tempfile.TemporaryDirectory[str]]) -> list[tempfile.TemporaryDirectory[str]]:
    """Delete folders, and return those to try again: Windows keeps a file that a job is just then reading."""
    for folder in folders:
        folder.cleanup()
    return [folder for folder in folders if Path(folder.name).exists()]
