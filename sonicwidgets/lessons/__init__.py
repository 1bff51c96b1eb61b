"""What the notebooks need besides the package: checking an exercise, and carrying on without a download.

Start with `checking`. The exercises are in the ``on_`` files, and each keeps its name for good, since copied notebooks call it.
"""

from .checking import EXERCISES, Note, available, check
from .exercise import Exercise
from .on_waves import HARD_ROCK, SOFT_ROCK

__all__ = ["EXERCISES", "HARD_ROCK", "SOFT_ROCK", "Exercise", "Note", "available", "check"]
