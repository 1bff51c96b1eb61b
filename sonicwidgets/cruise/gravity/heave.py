"""An autoregressive model of heave, which tells a wrong reading from the ship's motion.

Heave is thousands of times larger than the anomaly. But the ship stays at sea level, so heave has almost no energy at
long periods, and it has little at very short ones. A wrong reading has energy at both. Each reading can therefore be
predicted from the few minutes on either side of it, to about 1% of the heave in a real sea.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...core.metadata import Array

MODEL_ORDER = 160  # readings; a lower order cannot resolve the lack of energy at long periods
_PIECE_READINGS = 512  # The spectrum is estimated from pieces of this many readings.
_MIN_PIECES, _MAX_PIECES = 3, 32


@dataclass(frozen=True)
class Heave:
    """An autoregressive model. For valid readings, the sum of consecutive readings times ``weights`` is nearly zero."""

    weights: Array

    @classmethod
    def fit(cls, readings: Array) -> "Heave | None":
        """Fit the median spectrum of gap-free pieces, which resists a few faults. Return None if there are too few."""
        if len(readings) <= _PIECE_READINGS:
            return None
        pieces = sliding_window_view(np.diff(readings), _PIECE_READINGS)[:: _PIECE_READINGS // 4]
        pieces = pieces[np.isfinite(pieces).all(axis=1)]
        if len(pieces) < _MIN_PIECES:
            return None
        pieces = pieces[:: 1 + len(pieces) // _MAX_PIECES] * np.hanning(_PIECE_READINGS)
        power = np.median(np.abs(scipy.fft.rfft(pieces, 2 * _PIECE_READINGS)) ** 2, axis=0)
        covariance = scipy.fft.irfft(power + 1e-12 * power.max() + 1e-6)  # The floor keeps noiseless readings solvable.
        coefficients = scipy.linalg.solve_toeplitz(covariance[: MODEL_ORDER - 1], covariance[1:MODEL_ORDER])
        # The model is of differences, so that the level of the readings does not matter.
        return cls(np.convolve(np.r_[1, -coefficients], [1, -1]))

    def misfit(self, readings: Array) -> tuple[Array, Array]:
        """Return each reading minus what its neighbours predict, and its relative uncertainty: 1, or more near a gap."""
        complete = _complete_windows(readings)
        if not complete.any():
            return np.zeros(len(readings)), np.ones(len(readings))
        squares = self.weights**2 + self.weights[::-1] ** 2
        support = np.convolve(complete, squares).clip(1e-9)
        known = np.nan_to_num(readings - np.nanmean(readings))
        return self._gradient(known, complete) / support, np.sqrt(squares.sum() / support)

    def filled(self, readings: Array, rows: Array) -> tuple[Array, float]:
        """Return the likeliest values for ``rows``, and the standard error of their sum relative to a lone value's."""
        level = np.nanmean(readings)
        known = readings - level
        known[rows] = 0
        complete, known = _complete_windows(known), np.nan_to_num(known)
        if not complete.any():
            return np.full(len(rows), level), np.inf
        lone_precision = 2 * (self.weights**2).sum()
        # Solve for the values that make the gradient zero. A tiny diagonal term keeps the matrix invertible.
        impulses = np.zeros((len(rows), len(known)))
        impulses[np.arange(len(rows)), rows] = 1
        coupling = np.array([self._gradient(impulse, complete)[rows] for impulse in impulses])
        inverse = np.linalg.inv(coupling + 1e-13 * lone_precision * np.eye(len(rows)))
        relative_error = float(np.sqrt(lone_precision * abs(inverse.sum())))
        return level - inverse @ self._gradient(known, complete)[rows], relative_error

    def _gradient(self, readings: Array, complete: Array) -> Array:
        """Return half the gradient of the squared prediction errors, forward and backward, over the ``complete`` windows."""
        forward, backward = self.weights, self.weights[::-1]
        forward_errors = np.convolve(readings, forward, "valid") * complete
        backward_errors = np.convolve(readings, backward, "valid") * complete
        return np.convolve(forward_errors, backward) + np.convolve(backward_errors, forward)


def _complete_windows(readings: Array) -> Array:
    """Return 1 for each window of `MODEL_ORDER` + 1 readings that has none missing, and otherwise 0."""
    missing = np.r_[0, np.cumsum(np.isnan(readings))]
    return (missing[MODEL_ORDER + 1 :] == missing[: -MODEL_ORDER - 1]).astype(float)
