"""What an exercise is."""

from collections.abc import Callable
from typing import NamedTuple, SupportsFloat


class Exercise(NamedTuple):
    """An answer is right if it is ``within`` so many of the ``unit`` of the true one. If not, it gets the ``hint``."""

    answer: Callable[..., SupportsFloat]  # of the data on show, where it depends on them
    within: float
    unit: str
    hint: str
