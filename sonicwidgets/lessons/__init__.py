"""What the notebooks need besides the package: checking an exercise, and carrying on without a download.

Start with `checking`. The exercises are in the ``*_exercises`` modules. An exercise is never renamed, because
students' copies of the notebooks call it. `hawaii` and `u1499b` hold code that would clutter a notebook's cell.
"""

from .checking import EXERCISES, Note, available, check
from .exercise import Exercise
from .sonic_exercises import HARD_ROCK, SOFT_ROCK

__all__ = ["EXERCISES", "HARD_ROCK", "SOFT_ROCK", "Exercise", "Note", "available", "check"]
