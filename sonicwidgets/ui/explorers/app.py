"""The explorers as a web app."""

import logging
from pathlib import Path
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from ...errors import InputError
from ...workflows.open_anything import is_name
from ..panel_view import PanelView
from ..screen import event_loop
from ..state.base import State
from ..state.what_if import WHAT_IF
from . import chooser
from .address import apply_query
from .factory import open_state
from .hosts import restrict_hosts


def serve(source: str | None, options: dict[str, Any], port: int, address: str, show: bool) -> None:
    """Serve the app at ``/`` until interrupted. Each visitor gets a separate state, whose settings are in the URL."""
    template, folder, failure = _starting_point(source, options)

    def page() -> PanelView:
        query = {name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()}
        data = query.pop("data", "")
        session = chooser.Chooser(folder if folder.is_dir() else None, updates_url=True)
        session.jobs.loop = event_loop()
        if data == chooser.CHOOSER_PAGE:
            session.show()
        elif data:
            session.open(data, query)
        elif template is not None:
            session.show(*apply_query(template, query), data="")
        else:
            session.refuse(failure)
        pn.state.on_session_destroyed(lambda context: session.show())  # this releases the explorer
        return PanelView(session, chooser.layout)

    # Bokeh's list of origins cannot say "whatever name the visitor used". `restrict_hosts` checks that instead.
    logging.getLogger("bokeh.server.util").setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(_is_not_a_closed_page)
    # A visitor's state is released about 20 s after their tab closes.
    lifetimes = {"check_unused_sessions_milliseconds": 5000, "unused_session_lifetime_milliseconds": 20_000}
    place = {"port": port, "address": address, "websocket_origin": "*"}
    server = pn.serve(page, start=False, show=show, title="sonicwidgets", location=False, **place, **lifetimes)
    restrict_hosts(server._tornado, address)
    server.start()
    server.io_loop.start()


def _starting_point(source: str | None, options: dict[str, Any]) -> tuple[State | None, Path, str]:
    """Return the app's first state, if any; the folder from which visitors may open files; and any error message."""
    if not source:
        return None, Path(), ""
    if source == WHAT_IF or is_name(source):
        return open_state(source, **options), Path(), ""
    path = Path(source).expanduser()
    try:
        return open_state(source, **options), path, ""
    except InputError as error:
        if not path.is_dir() or not any(path.iterdir()):
            raise
        failure = f"{error} Choose what to open in the app."
        print(failure, flush=True)
        return None, path, failure


def _is_not_a_closed_page(record: logging.LogRecord) -> bool:
    """Filter out the log record of a visitor who closed the page while data were being sent, which is no error."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
