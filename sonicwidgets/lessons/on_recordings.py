"""Exercises on the real recordings: notebook 5."""

from math import sqrt

from .exercise import Exercise

EXERCISES = {
    "granite": Exercise(lambda: 1000 / 197, 0.05, "km/s", "It takes 197 µs to go one metre."),
    "crossovers": Exercise(lambda: 0.43 / sqrt(2), 0.01, "mGal", "Two equal errors add up to √2 times one."),
}
