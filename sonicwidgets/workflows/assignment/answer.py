"""One row of an assignment's key."""

from typing import NamedTuple


class Answer(NamedTuple):
    """A value that the data were made from. ``name`` is the variable that the student's notebook leaves blank."""

    question: int
    name: str
    value: float | str
    unit: str
    tolerance: float | None  # either way, in the same unit; None for a word
    method: str
