"""Checking a student's answer, and carrying on without a download."""

from html import escape
from math import isfinite
from typing import Any, NamedTuple

import sonicwidgets as sw

from ..errors import InputError, quietly
from . import gravity_exercises, real_data_exercises, sonic_exercises
from .exercise import diagnose

_FORMER_NAMES = {"read a speed": "read a velocity", "speed ratio": "velocity ratio", "median speed": "median velocity"}
EXERCISES = sonic_exercises.EXERCISES | gravity_exercises.EXERCISES | real_data_exercises.EXERCISES
EXERCISES |= {former: EXERCISES[name] for former, name in _FORMER_NAMES.items()}


class Note(NamedTuple):
    """A message under a cell. ``right`` is None unless an answer was checked."""

    text: str
    right: bool | None = None

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        colour = {True: "#009e73", False: "#d55e00", None: "#0072b2"}[self.right]
        return f'<div style="border-left: 4px solid {colour}; padding: 4px 10px">{escape(self.text)}</div>'


def check(exercise: str, answer: Any, *data: object) -> Note:
    """Say whether a student's number is right, and if not, what to try.

    Parameters
    ----------
    exercise : its name, one of `EXERCISES`.
    answer : whatever the student typed: one number, in the exercise's unit. ``...`` is no answer yet.
    *data : the data or the explorer that the student sees, for an exercise whose answer is worked out from them.

    Returns
    -------
    A `Note` to show. Its ``right`` is None if there is no answer yet, or the data give none to compare with.

    Examples
    --------
    >>> check("slowness", 400)
    Right: 400 µs/m.
    >>> check("slowness", 0.4)
    The digits are right, but give the answer in µs/m.
    >>> check("slowness", 2500)
    That is the velocity in m/s. Divide 1e6 by it to get the slowness in µs/m.
    """
    if exercise not in EXERCISES:
        raise InputError(f"There is no exercise called {exercise!r}. Choose from {', '.join(EXERCISES)}.")
    solve, within, unit, _ = EXERCISES[exercise]
    if answer is ... or answer is None:
        return Note(f"Replace the three dots with your answer, in {unit}, and press Shift+Enter.")
    try:
        given = float(answer)
    except (TypeError, ValueError):
        given = float("nan")
    if not isfinite(given):
        return Note(
            "That is not one number. Write it with a decimal point, and with no commas or unit, as in 1234.5.", False
        )
    try:
        with quietly():
            expected = float(solve(*data))
    except InputError as error:
        return Note(f"These data give no answer to check yours against. {error}")
    if not isfinite(expected):
        return Note("These data give no answer to check yours against: there is no pick there.")
    if abs(given - expected) <= within:
        shown = f"{given:,.0f}" if abs(given) >= 1000 else f"{given:.4g}"
        return Note(f"Right: {shown} {unit}.", True)
    return Note(diagnose(EXERCISES[exercise], given, expected), False)


def available(name: str) -> bool:
    """Return whether a real data set is here or can be downloaded.

    Parameters
    ----------
    name : a real data set of the catalogue, such as ``"grimsel"``. It is downloaded now, if necessary.

    Returns
    -------
    True if `sonicwidgets.load` can open it. If not, a note under the cell says what to do.
    """
    from IPython.display import display

    try:
        sw.fetch(name, progress=False)
    except InputError as error:
        display(Note(f"This cell needs real data that are not here yet; the rest of the notebook still runs. {error}"))
        return False
    return True
