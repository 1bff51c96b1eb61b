"""The processing history of a result: the steps that made it, and the messages that they raised.

The history is one line of JSON in ``attrs["processing_history"]``, so it survives copies, xarray operations and
NetCDF. The text in ``attrs["notes"]``, ``attrs["assumed"]`` and ``attrs["problems"]`` is derived from it. A line of
that text with no record, from an old file or from the user, is kept as a message with no code.

>>> attrs = {}
>>> record_step(attrs, "filter", band=(2, 8))
>>> add_note(attrs, "filtered", "The traces are filtered to 2-8 kHz.")
>>> has_message(attrs, "filtered"), attrs["notes"]
(True, 'The traces are filtered to 2-8 kHz.')
>>> record_step(attrs, "filter", band=None)  # redoing a step replaces its messages
>>> has_message(attrs, "filtered"), steps(attrs)
(False, [Step(name='filter', settings={'band': None})])
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from ..errors import InputError, warn

Attrs = dict[Any, Any]
Level = Literal["note", "assumption", "problem"]

HISTORY = "processing_history"
VERSION = 1
TEXT_ATTRS: dict[Level, str] = {"note": "notes", "assumption": "assumed", "problem": "problems"}
READ = "read"  # A message that is added before any step is recorded belongs to this step.

# Earlier releases stored messages only as text. This maps the opening words of such a message to its code and step.
_RELEASED_SENTENCES = {
    "No gravity tie: the level and the drift of this gravity are unknown.": ("no_tie", "ties"),
    "No gravity tie: the level of this gravity is unknown.": ("no_tie", "ties"),
    "One gravity tie: the meter is taken not to have drifted.": ("one_tie", "ties"),
    "Switched off: ": ("switched_off", "free_air_anomaly"),
    "The meter's bias is unknown. A round ": ("unknown_bias", "check_meter"),
    "These counts are not the Ewing's of 1999": ("other_ship_calibration", "check_meter"),
    "No Earth gives an anomaly ": ("impossible_anomaly", "physical_limits"),
    "Tide: corrected for an elastic Earth": ("tide_corrected", "tide"),
    "Tide: ": ("", "tide"),
    "Levelling: ": ("", "level_cruise"),
    "Levelling does not help the crossovers": ("", "level_cruise"),
    "Bouguer anomaly: ": ("", "bouguer_anomaly"),
}


class Step(NamedTuple):
    """One processing step, with the settings that it ran with."""

    name: str
    settings: dict[str, Any]


class Message(NamedTuple):
    """One line of text for the user. A program should test its ``code``, never its ``text``, which may be reworded."""

    level: Level
    code: str
    step: str
    text: str


def steps(attrs: Mapping[Any, Any]) -> list[Step]:
    """List the steps that made a result, oldest first."""
    return list(_parse(str(attrs.get(HISTORY, "")))[0])


def step_settings(attrs: Mapping[Any, Any], name: str) -> dict[str, Any] | None:
    """Return the settings of the latest step of this name, or None if it has not been run."""
    return next(reversed(all_step_settings(attrs, name)), None)


def all_step_settings(attrs: Mapping[Any, Any], name: str) -> list[dict[str, Any]]:
    """List the settings of every run of the step of this name, oldest first."""
    return [dict(step.settings) for step in steps(attrs) if step.name == name]


def messages(attrs: Mapping[Any, Any], level: Level | None = None) -> list[Message]:
    """List the messages of one level, or of all levels."""
    recorded = {(message.level, message.text): message for message in _parse(str(attrs.get(HISTORY, "")))[1]}
    message_list = [
        recorded.pop((text_level, line)) if (text_level, line) in recorded else _migrate(text_level, line)
        for text_level, key in TEXT_ATTRS.items()
        for line in str(attrs.get(key) or "").splitlines()
    ]
    message_list += recorded.values()
    return [message for message in message_list if level in (None, message.level)]


def has_message(attrs: Mapping[Any, Any], *codes: str) -> bool:
    """Test whether there is a message with any of these codes."""
    return any(message.code in codes for message in messages(attrs))


def record_step(attrs: Attrs, name: str, /, **settings: Any) -> None:
    """Start a step, replacing any earlier run of it. The messages that are added next belong to it."""
    remove_steps(attrs, name)
    append_step(attrs, name, **settings)


def append_step(attrs: Attrs, name: str, /, **settings: Any) -> None:
    """Start a step whose effect adds to that of its earlier runs, as a second shift does. Their messages stay."""
    _store(attrs, [*steps(attrs), Step(name, settings)], messages(attrs))


def remove_steps(attrs: Attrs, *names: str) -> None:
    """Remove steps whose results no longer hold, with their messages."""
    kept = [message for message in messages(attrs) if message.step not in names]
    _store(attrs, [step for step in steps(attrs) if step.name not in names], kept)


def remove_messages(attrs: Attrs, *codes: str) -> None:
    """Remove the messages that a later step has made untrue."""
    _store(attrs, steps(attrs), [message for message in messages(attrs) if message.code not in codes])


def add_message(attrs: Attrs, level: Level, code: str, text: str, step: str | None = None) -> None:
    """Add a message. It belongs to the step that was recorded last, unless ``step`` names another."""
    step_list = steps(attrs)
    step = step or (step_list[-1].name if step_list else READ)
    _store(attrs, step_list, [*messages(attrs), Message(level, code, step, " ".join(text.splitlines()))])


def add_note(attrs: Attrs, code: str, text: str, step: str | None = None) -> None:
    """Add a note to the history, saying what was done."""
    add_message(attrs, "note", code, text, step)


def add_assumption(attrs: Attrs, code: str, text: str, step: str | None = None) -> None:
    """Add an assumption to the history."""
    add_message(attrs, "assumption", code, text, step)


def add_problem(attrs: Attrs, code: str, text: str, step: str | None = None) -> None:
    """Add a problem with the data to the history, without a warning."""
    add_message(attrs, "problem", code, text, step)


def warn_problem(attrs: Attrs, code: str, text: str, step: str | None = None) -> None:
    """Add a problem with the data to the history, and give a `DataWarning`."""
    add_problem(attrs, code, text, step)
    warn(text)


def merge_history(attrs: Attrs, *sources: Mapping[Any, Any]) -> None:
    """Add the steps and messages of other results, each once."""
    step_list, message_list = steps(attrs), messages(attrs)
    for source in sources:
        step_list += [step for step in steps(source) if step not in step_list]
        message_list += messages(source)
    _store(attrs, step_list, message_list)


def dump_history(attrs: Mapping[Any, Any]) -> str:
    """Write the whole history as one line of ASCII, for an export. It is empty if there is no history."""
    step_list, message_list = steps(attrs), messages(attrs)
    return _encode(step_list, message_list) if step_list or message_list else ""


def restore_history(attrs: Attrs, dumped: str) -> None:
    """Insert a history from `dump_history` before the one in ``attrs``. Warn if it is damaged."""
    if dumped and not any(_parse(dumped)):
        warn_problem(attrs, "damaged_history", "The file's processing history is damaged, and was not read.")
    earlier, earlier_messages = _parse(dumped)
    later = [step for step in steps(attrs) if step not in earlier]
    _store(attrs, [*earlier, *later], [*earlier_messages, *messages(attrs)])


def _migrate(level: Level, line: str) -> Message:
    """Convert a line of text with no record to a message. No other code may depend on a message's wording."""
    known = (meaning for opening, meaning in _RELEASED_SENTENCES.items() if line.startswith(opening))
    return Message(level, *next(known, ("", "")), line)


@lru_cache(maxsize=256)
def _parse(dumped: str) -> tuple[tuple[Step, ...], tuple[Message, ...]]:
    """Parse the JSON history. If it is absent or damaged, return nothing, so that only the text attributes are used."""
    try:
        record = json.loads(dumped)
        if record["version"] <= VERSION:
            step_list = tuple(Step(str(name), dict(settings)) for name, settings in record["steps"])
            rows = (row for row in record["messages"] if row[0] in TEXT_ATTRS)
            return step_list, tuple(Message(level, *map(str, rest)) for level, *rest in rows)
    except (ValueError, TypeError, LookupError, RecursionError):
        return (), ()
    raise InputError("This processing history was written by a newer sonicwidgets. Upgrade to open it.")


def _store(attrs: Attrs, step_list: list[Step], message_list: Iterable[Message]) -> None:
    """Write the JSON history and the text attributes. A repeated line is kept once, with its code."""
    unique: dict[tuple[Level, str], Message] = {}
    for message in message_list:
        earlier = unique.get((message.level, message.text))
        if earlier is None or not earlier.code:
            unique[message.level, message.text] = message
    for key in (HISTORY, *TEXT_ATTRS.values()):
        attrs.pop(key, None)
    for level, key in TEXT_ATTRS.items():
        if lines := [text for text_level, text in unique if text_level == level]:
            attrs[key] = "\n".join(lines)
    # A message with no step is stored only as text, so that the user can edit or delete it.
    recorded = [item for level in TEXT_ATTRS for item in unique.values() if item.step and item.level == level]
    if step_list or recorded:
        attrs[HISTORY] = _encode(step_list, recorded)


def _encode(step_list: list[Step], message_list: list[Message]) -> str:
    record = {"version": VERSION, "steps": step_list, "messages": message_list}
    return json.dumps(record, separators=(",", ":"), default=_to_json)


def _to_json(value: Any) -> Any:
    """Convert a setting that JSON cannot hold. An array of over 32 values is recorded by its size alone."""
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if hasattr(value, "dtype") and hasattr(value, "size"):
        array = getattr(value, "values", value)
        if array.size > 32:
            return f"{array.size:,} values"
        return (array.astype(str) if array.dtype.kind in "Mm" else array).tolist()
    return str(value)
