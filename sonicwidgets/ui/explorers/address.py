"""Converting a state's settings to the query string of a URL, and back."""

import json
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlencode

from ..state.base import State
from .factory import explorer_of
from .store import STORE

_MAX_VALUE_LENGTH = 400  # characters. A longer value stays on the server, and the URL holds its key.
_STORED_PREFIX = "stored:"
_NOT_FROM_ADDRESS = ("grid",)  # a visitor could use this setting to open any file on the server


def write_query(data: str, state: State | None) -> str:
    """Return the query that opens ``data`` as the state now shows it."""
    query = {"data": data} if data else {}
    for name, value in ({} if state is None else state.view_state()).items():
        if name not in _NOT_FROM_ADDRESS:
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            query[name] = text if len(text) <= _MAX_VALUE_LENGTH else _STORED_PREFIX + STORE.keep_text(text)
    return urlencode(query, safe=",:[]/")


def apply_query(template: State, query: Mapping[str, str]) -> tuple[State, list[str]]:
    """Copy a state with the settings in a query. Return it, and the reason for each setting that could not be used."""

    def copy_with(names: list[str]) -> State:
        state = template.copy(**{name: _parse_value(template, name, query[name]) for name in names})
        explorer_of(state).hidden_parts(state)
        return state

    known = [name for name in template.setting_names() if name in query and name not in _NOT_FROM_ADDRESS]
    reasons = [
        f"{name}= in the web address was ignored, because this explorer has no such setting."
        for name in query
        if name not in known
    ]
    with suppress(ValueError, TypeError):
        return copy_with(known), reasons
    state = template.copy()
    accepted: list[str] = []
    for name in sorted(known, key=lambda name: name not in ("pass_", "mode")):  # the other settings depend on these two
        try:
            state = copy_with([*accepted, name])
            accepted.append(name)
        except (ValueError, TypeError) as error:
            reasons.append(f"{name}= in the web address was ignored. {error}")
    return state, reasons


def _parse_value(state: State, name: str, text: str) -> object:
    """Convert one value in a query string to Python, after fetching it from the store if it is a key."""
    if text.startswith(_STORED_PREFIX):
        text = STORE.text(text.removeprefix(_STORED_PREFIX), name)
    if name in state.TEXT_SETTINGS:
        return text
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return tuple(value) if isinstance(value, list) else value
