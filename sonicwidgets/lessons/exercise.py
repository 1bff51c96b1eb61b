"""What an exercise is."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Exercise(NamedTuple):
    answer: Callable[..., Any]  # of the data on show, where it depends on them
    within: float
    unit: str
    hint: str
