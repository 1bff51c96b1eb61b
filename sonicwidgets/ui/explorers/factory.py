"""Opening a source as the right kind of state, and finding the explorer for a state."""

from importlib import import_module
from typing import Any

from ...core.settings import warn_unused
from ...errors import InputError, quietly
from ...plots.inputs import as_data
from ...workflows.open_anything import kind_of
from ..state.base import State, retry_with_nearest
from ..state.cruise import CruiseState
from ..state.hole import HoleState
from ..state.logs import LogState
from ..state.what_if import WHAT_IF, WhatIf

_STATES: dict[str, type[State]] = {"waveforms": HoleState, "underway": CruiseState, "logs": LogState, WHAT_IF: WhatIf}
_NOUNS = {"waveforms": "sonic waveforms", "underway": "a cruise", "logs": "well logs", WHAT_IF: "the what-if borehole"}


def open_state(source: Any, /, **options: Any) -> State:
    """Open a source for its explorer.

    An option that is meant for another kind of data, or a value that these data lack, only gives a warning, to stay
    compatible with earlier releases. A state that is made directly raises an error for either.
    """
    kind = WHAT_IF if isinstance(source, str) and source.lower() == WHAT_IF else kind_of(as_data(source))
    if kind == "grid":
        raise InputError(
            f"{source} is a grid, which is shown only under a cruise's map. Explore the cruise with grid={source!r}."
        )
    if options.get("grid") is not None and kind != "underway":
        raise InputError("A grid can be shown only with a cruise, and these data are not one. Leave out grid=.")
    if options.get("logs") is not None and kind != "waveforms":
        raise InputError("Well logs can be added only to sonic waveforms, and these data have none. Leave out logs=.")
    accepted = {name: {*state.setting_names(), *state.OPEN_OPTIONS} for name, state in _STATES.items()}
    misplaced = set(options) & set().union(*accepted.values()) - accepted[kind]
    warn_unused(sorted(misplaced), _NOUNS[kind])

    @quietly()  # the explorer shows the data's problems itself
    def make_state(**arguments: Any) -> State:
        return _STATES[kind](source, **arguments)

    state = retry_with_nearest(make_state, {name: options[name] for name in options if name not in misplaced})
    explorer_of(state).hidden_parts(state)  # raises an error if only= or without= names an unknown part
    return state


def explorer_of(state: State) -> Any:
    """Return the module that lays out a state. It has the same name as the state's own module."""
    kind = next(kind for kind in _STATES.values() if isinstance(state, kind))
    return import_module(f"{__package__}.{kind.__module__.rpartition('.')[2]}")
