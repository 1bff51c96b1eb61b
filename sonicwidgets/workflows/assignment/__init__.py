"""A mystery hole and a mystery cruise from a seed.

Start at `handout`, which writes the student's folder and the key. `mystery_hole` and `mystery_cruise` make the files and
their answers, and ``notebook.md`` holds the questions.
"""

from typing import NamedTuple


class Answer(NamedTuple):
    """A value that the data were made from. ``name`` is the variable that the student's notebook leaves blank."""

    question: int
    name: str
    value: float | str
    unit: str
    tolerance: float | None  # the largest error allowed, in the same unit; None if the answer is a word
    method: str  # how a student can find the answer
