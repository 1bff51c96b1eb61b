"""Writing a layout as one standalone HTML file."""

import base64
import json
import re
from collections.abc import Callable
from html import escape
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from bokeh import models as bk
from bokeh.core.json_encoder import serialize_json
from bokeh.document import Document
from bokeh.util.paths import static_path

from ... import __version__
from ...core.metadata import attr_lines
from ...errors import InputError
from ...io.files import PathLike, atomic, check_output
from ..screen import Screen
from ..views.texts import notes_html
from ..widgets.basic import fill_window
from .recording import record

FORMAT_VERSION = 2  # a page contains all its code, so pages of version 1 need no migration
# Px reserved for the first line of the notes, and for the notice that depths were left out.
_FOOTER_HEIGHT, _NOTICE_HEIGHT = 40, 30
_HERE = Path(__file__).parent


class Page(NamedTuple):
    """A page's HTML, the input files that it must not overwrite, and a sentence on any depths that were left out."""

    content: bytes
    inputs: list[str]
    thinning_notice: str = ""


def make_page(state: Any, layout: Callable[[Screen], bk.LayoutDOM], hints: str, thinning_notice: str = "") -> Page:
    """Draw a state as a standalone page. This steps through the state's settings, so give it an undisplayed copy."""
    screen, document = Screen(state, saved=True), Document()
    document.add_root(screen.show(fill_window(layout(screen), _FOOTER_HEIGHT + _NOTICE_HEIGHT * bool(thinning_notice))))
    blocks = record(screen, document)
    screen.close()
    attrs = state.attrs
    title = [str(attrs.get("name", "")), *state.details, "SIMULATED" if attrs.get("simulated") else ""]
    libraries = [(static_path() / "js" / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-widgets")]
    html = Template((_HERE / "page.html").read_text("utf-8")).substitute(
        format=FORMAT_VERSION,
        version=__version__,
        title=escape(" · ".join(filter(None, title))),
        thinning_notice=escape(thinning_notice),
        notes=notes_html(attrs, hints),
        bokeh="\n".join(
            "<script>{}</script>".format(library.replace("</script", "<\\/script")) for library in libraries
        ),
        document=_as_json(document),
        blocks="\n".join(
            f'<script type="text/plain" class="block">{base64.b64encode(block).decode()}</script>' for block in blocks
        ),
        script=(_HERE / "page.js").read_text("utf-8"),
    )
    content = html.encode(errors="replace")  # a file's name may not be valid Unicode
    return Page(content, attr_lines(attrs, "source"), thinning_notice)


def write_page(page: Page, path: Path) -> None:
    """Write a page atomically, and never over one of its inputs."""
    with atomic(path, page.inputs) as scratch:
        scratch.write_bytes(page.content)


def check_page_path(path: PathLike) -> Path:
    """Raise an error, before any slow work, if a path cannot be written or is not that of an HTML file."""
    path = check_output(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path.name} is not the name of a web page. End it with .html.")
    return path


def _as_json(document: Document) -> str:
    """Format the document so that no text in it can break out of a script tag."""
    for callback in document.select({"type": bk.CustomJS}):
        _as_function(callback)
    content = json.loads(serialize_json(document.to_json(deferred=False)))
    content.pop("defs", None)  # the models that Panel has defined, which no page uses
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def _as_function(callback: bk.CustomJS) -> None:
    """Rewrite a module as a plain function, since BokehJS would load a module with a request for a ``blob:``."""
    body, exports = re.subn(r"^export default\b", "const callback =", callback.code, flags=re.MULTILINE)
    if exports:
        # The body runs once, as a module's does, and the function that it exports is kept.
        once = f"(globalThis.callbacks ??= {{}})['{callback.id}'] ??= (() => {{\n{body}\nreturn callback\n}})()"
        callback.code = f"return ({once})({{{', '.join(callback.args)}}}, cb_obj, cb_data)"
    callback.module = False
