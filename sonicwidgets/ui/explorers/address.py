"""A state's settings as the query of a web address, and back."""

import json
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlencode

from ..state.base import State
from .factory import explorer_of
from .store import STORE

_LONGEST_VALUE = 400  # characters. A longer value stays on the server, and the address holds its key.
_STORED = "stored:"
_NOT_FROM_ADDRESS = ("grid",)  # it would open a file


def write_address(data: str, state: State | None) -> str:
    """Return the query that opens ``data`` as the state now shows it."""
    query = {"data": data} if data else {}
    for name, value in ({} if state is None else state.view_state()).items():
        if name not in _NOT_FROM_ADDRESS:
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            query[name] = text if len(text) <= _LONGEST_VALUE else _STORED + STORE.keep_text(text)
    return urlencode(query, safe=",:[]/")


def apply_address(template: State, query: Mapping[str, str]) -> tuple[State, list[str]]:
    """Copy a state with the settings in a query. Return it, and the reason for each setting that could not be used."""

    def copied(names: list[str]) -> State:
        state = template.copy(**{name: _parsed(template, name, query[name]) for name in names})
        explorer_of(state).hidden_parts(state)
        return state

    known = [name for name in template.setting_names() if name in query and name not in _NOT_FROM_ADDRESS]
    reasons = [f"The address has {name}=, which this explorer does not take." for name in query if name not in known]
    with suppress(ValueError, TypeError):
        return copied(known), reasons
    state = template.copy()
    accepted: list[str] = []
    for name in sorted(known, key=lambda name: name not in ("pass_", "mode")):  # the others depend on the run
        try:
            state = copied([*accepted, name])
            accepted.append(name)
        except (ValueError, TypeError) as error:
            reasons.append(f"The address's {name} was not used. {error}")
    return state, reasons


def _parsed(state: State, name: str, text: str) -> object:
    if text.startswith(_STORED):
        text = STORE.text(text.removeprefix(_STORED), name)
    if name in state.TEXT_SETTINGS:
        return text
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return tuple(value) if isinstance(value, list) else value
