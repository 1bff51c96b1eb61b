"""Downloads and uploads. Files travel inside Bokeh's messages, so they work in a notebook and need no URL."""

import base64
import re
import shutil
import tempfile
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models as bk

from ...errors import InputError
from ...io import limits
from ..screen import Screen, script
from ..state.codegen import UPLOAD_FOLDER
from ..views import style
from . import basic

_HERE = Path(__file__).parent
Writer = Callable[[Path], object]  # writes one or more files into a folder, and may return a message


def safe_name(name: str) -> str:
    """Return a file name that any system will take."""
    return re.sub(r"[^\w.-]+", "_", name).strip(".")[-100:]


def download_button(
    screen: Screen, label: str, prepare: Callable[[], Writer], on_sent: Callable[[], object] = lambda: None
) -> bk.Button:
    """Make a button that hands files to the browser.

    ``prepare`` reads the state at the click, and returns the function that writes the files, which runs in a thread.
    ``on_sent`` is called once the files have been sent.
    """
    files, acknowledged = style.source("name", "content", "serial"), bk.ColumnDataSource({"serial": [0]})
    files.js_on_change("data", script(_HERE / "download.js", acknowledged=acknowledged))

    def work(write: Writer) -> tuple[dict[str, bytes], object]:
        with tempfile.TemporaryDirectory() as folder:
            message = write(Path(folder))
            return {file.name: file.read_bytes() for file in sorted(Path(folder).iterdir(), reverse=True)}, message

    def send(made: tuple[dict[str, bytes], object]) -> None:
        contents, message = made
        arrays = [np.frombuffer(content, np.uint8) for content in contents.values()]
        files.data = {
            "name": list(contents),
            "content": arrays,
            "serial": [acknowledged.data["serial"][0] + 1] * len(arrays),
        }
        screen.set_status(f"Saved {' and '.join(contents)}. {message if isinstance(message, str) else ''}", button)
        on_sent()

    def clicked() -> None:
        write = prepare()
        screen.set_status("Preparing the file… You can carry on meanwhile.", button)
        screen.run_in_background(label, lambda: work(write), send, button)

    button = screen.button(label, clicked, sizing_mode="stretch_width")
    # A model reaches the page only if another refers to it, so the button is given an empty script that names `files`.
    button.js_on_click(bk.CustomJS(args={"files": files}, code=""))
    acknowledged.on_change("data", lambda attr, old, new: files.update(data={name: [] for name in files.data}))
    return button


class Upload:
    """A button, ``layout``, that takes files from the browser into a new folder and then calls ``arrived``.

    The folder is deleted afterwards, unless ``arrived`` has moved it.
    """

    def __init__(self, screen: Screen, label: str, arrived: Callable[[Path], object], accept: str = "") -> None:
        self._screen, self._arrived = screen, arrived
        self._scratch: Path | None = None
        self._received = 0
        ask = bk.ColumnDataSource({"step": []})
        self._answer = style.source("ok", "serial")
        self._answer.js_on_change("data", bk.CustomJS(code="cb_obj.waiting?.(cb_obj.data.ok[0])"))
        send = script(_HERE / "upload.js", ask=ask, answer=self._answer)
        start = f"Bokeh.documents.map((d) => d.get_model_by_id('{send.id}')).findLast((m) => m).execute(this)"
        choose = f'<input type="file" {f"accept={accept}" if accept else "multiple"} onchange="{start}">'
        self.layout = basic.text(f'<label class="button">{escape(label)}{choose}</label>', align="end", margin=(2, 4))
        self.layout.js_on_change("name", send)  # never fires: it only carries the script to the page
        screen.on_change(ask, "data", self._receive, near=self.layout)
        screen.on_close.append(self._discard)

    def _receive(self, message: dict[str, list[Any]]) -> None:
        """Handle one message of an upload: its start, a piece of a file, or its end. The browser awaits each reply."""
        step, total, ok = message["step"][0], message["total"][0], False
        try:
            content = base64.b64decode(message["content"][0])
            self._received = 0 if step == "start" else self._received + len(content)
            if max(total, self._received) > limits.UPLOAD_BYTES:
                raise InputError(
                    f"An upload can be {limits.UPLOAD_BYTES // limits.MB:,} MB at most. Send fewer files, "
                    "or start sonicwidgets on the folder that holds them."
                )
            if step == "start" or self._scratch is None:
                self._discard()
                self._scratch = Path(tempfile.mkdtemp(prefix="upload-"))
                (self._scratch / UPLOAD_FOLDER).mkdir()
            if step == "piece":
                _append(self._scratch / UPLOAD_FOLDER, message["name"][0], content)
                self._screen.set_status(f"Uploading… {self._received / max(total, 1):.0%}", self.layout)
            elif step == "end":
                self._arrived(self._scratch / UPLOAD_FOLDER)
            ok = True
        finally:
            if step == "end" or not ok:
                self._discard()
            self._answer.data = {"ok": [ok], "serial": list(message["serial"])}

    def _discard(self) -> None:
        if self._scratch is not None:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._scratch = None


def _append(folder: Path, name: str, content: bytes) -> None:
    """Append a piece to an uploaded file, under a name that cannot leave the folder."""
    try:
        with (folder / (re.sub(r"[/\\:\0]", "_", name).lstrip(".") or "file")).open("ab") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{name} could not be stored ({error.strerror}). Rename it, or free some space.") from None
