"""The inner loops of semblance. Times here are in samples, and slownesses in samples per metre.

Each is written twice: in NumPy, which says what it does and needs no compiler, and as loops for Numba, which are
twenty times as fast. On a new install a few depths run in NumPy, so the first picture does not wait for the compiler.

Compiled code allocates nothing, so it is built without reference counting, which halves the time to compile it. It
releases the GIL, and `map_chunks` spreads depths over threads. Numba's own thread pool is not used, because its default
layer aborts when two visitors of the app call it at once.
"""

import inspect
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.extending import overload
from numpy.lib.stride_tricks import sliding_window_view

from ..core.metadata import Array

F = TypeVar("F", bound=Callable[..., Any])

FEW_DEPTHS = 5  # NumPy picks this many depths in well under a second.
PHASES = 32  # A trace can be shifted by any multiple of 1 / PHASES of a sample.
_TAPS = 8  # Each interpolated value is made from this many samples, weighted by a Kaiser-windowed sinc.
_LAGS = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(PHASES)[:, None] / PHASES
_SINC = np.sinc(_LAGS) * np.i0(5 * np.sqrt(1 - (2 * _LAGS / _TAPS) ** 2))
_SINC = (_SINC / _SINC.sum(1, keepdims=True)).astype(np.float32)
_MAX_STEPS = 24  # The climb to a peak of semblance ends after this many steps, which make a cycle of moveout.
_ROUND_OFF = 1e-10  # Below this fraction of the peak power there is only round-off, which can be coherent.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}, "_nrt": False}

_uint = np.uint64  # An unsigned index skips the check for a negative one, which would prevent vectorising.


def compiled_form_of(function: Callable[..., Any]) -> Callable[[F], F]:
    """Make compiled code call the decorated loops wherever Python would call ``function``."""

    def register(loops: F) -> F:
        options = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        overload(function, jit_options=options, strict=False)(lambda *_: loops)
        return loops

    return register


def compilable(function: F) -> F:
    """Let compiled code call a function, which stays plain Python for other callers."""
    return compiled_form_of(function)(function)


class Kernel:
    """A loop over depths, the first axis of its first argument. It is compiled when given more than `FEW_DEPTHS`."""

    def __init__(self, function: Callable[..., None]) -> None:
        # Numba unpickles a cached index before it checks the source, and fails if a class in it has been renamed.
        # It names its files after the function, so a checksum in that name keeps it from opening stale ones.
        sources = Path(inspect.getfile(function)).read_bytes() + Path(__file__).read_bytes()
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"
        self.plain = function
        self.compiled: Any = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
            self.compiled.enable_caching()

    @property
    def is_compiled(self) -> bool:
        """Whether it is in memory or in Numba's cache, so that a call will not wait for the compiler."""
        if self.compiled.signatures:
            return True
        folder = self.compiled.stats.cache_path
        return folder is not None and any(Path(folder).glob(f"*.{self.plain.__qualname__}-*.nbi"))

    def __call__(self, traces: Array, *arguments: Any) -> None:
        run = self.compiled if len(traces) > FEW_DEPTHS or self.is_compiled else self.plain
        run(traces, *arguments)


class FrameBuffers(NamedTuple):
    """One depth's traces and their semblance. A kernel fills the same arrays again at each depth."""

    distance: Array  # each receiver's distance beyond the nearest, in m
    slowness: Array  # the slowness of each row of the map
    hop: int  # the number of samples from one window to the next
    blocks: int  # the number of hops in a window
    live: Array  # whether each receiver has a usable trace
    shifted: Array  # (receiver, phase, sample): each row is followed by as many zeros, so no shift runs off its end
    coherence: Array  # (slowness, window)
    power: Array  # (slowness, window): the mean power of the stacked traces
    scratch: Array  # six working rows, each a little longer than a trace
    starts: Array  # working space: where each receiver's trace starts in ``shifted``, padded to a multiple of four

    @classmethod
    def empty(cls, distance: Array, slowness: Array, hop: int, blocks: int, samples: int) -> "FrameBuffers":
        """Allocate for traces of ``samples``."""
        receivers, shape = len(distance), (len(slowness), samples // hop - blocks + 1)
        shifted, scratch = (receivers, PHASES, 2 * samples), (6, samples + _TAPS)
        arrays = (np.zeros(size, np.float32) for size in (shifted, shape, shape, scratch))
        return cls(distance, slowness, hop, blocks, np.zeros(receivers, bool), *arrays, np.zeros(receivers + 3, int))  # type: ignore[call-arg]


def upsample(traces: Array, live: Array, shifted: Array, live_out: Array, padded: Array) -> None:
    """Fill ``shifted[receiver, phase]`` with each trace, ``phase / PHASES`` of a sample later, and copy ``live``."""
    around = sliding_window_view(np.pad(traces, ((0, 0), (_TAPS // 2 - 1, _TAPS // 2))), _TAPS, axis=1)
    shifted[..., : traces.shape[1]], live_out[:] = _SINC @ around.mT, live


@compiled_form_of(upsample)
def _upsample(traces: Array, live: Array, shifted: Array, live_out: Array, padded: Array) -> None:
    samples = traces.shape[1]
    for receiver in range(len(traces)):
        live_out[receiver] = live[receiver]
        for t in range(samples):
            padded[t + _TAPS // 2 - 1] = traces[receiver, t]
        for phase in range(PHASES):
            row, taps = shifted[receiver, phase], _SINC[phase]
            for t in range(samples):
                total = np.float32(0)
                for tap in range(_TAPS):
                    total += taps[tap] * padded[t + tap]
                row[t] = total


def semblance(frame: FrameBuffers, peak: float) -> None:
    """Fill the frame's ``coherence`` and ``power``. ``peak`` is the largest amplitude of its traces.

    Window ``w`` holds ``blocks * hop`` samples from ``w * hop`` at the nearest receiver. Windows are summed from
    blocks, not by a running sum, whose float32 round-off would swamp a weak arrival after a strong one.
    """
    live, length = np.flatnonzero(frame.live & (frame.live.sum() > 1)), frame.hop * frame.blocks
    samples, count = frame.shifted.shape[2] // 2, max(len(live), 1)
    whole, phase = np.divmod((frame.slowness[:, None] * frame.distance[live] * PHASES + 0.5).astype(int), PHASES)
    moved = sliding_window_view(frame.shifted, samples, axis=2)[live, phase, np.minimum(whole, samples)]
    stack_power, total = (
        sliding_window_view(values, length, axis=1)[:, :: frame.hop].sum(2)
        for values in (moved.sum(1) ** 2, (moved**2).sum(1))
    )
    frame.coherence[:] = np.minimum(stack_power / (count * (total + _ROUND_OFF * peak**2 * length * count + 1e-30)), 1)
    frame.power[:] = stack_power / (count**2 * length)


@compilable
def _block_sums(values: Array, spare: Array, hop: int, count: int) -> None:
    """Put the sum of each run of ``hop`` values at the start of ``values``. It adds pairs, which vectorises well."""
    while hop % 4 == 0:
        hop //= 4
        for t in range(2 * count * hop):
            spare[t] = values[_uint(2 * t)] + values[_uint(2 * t + 1)]
        for t in range(count * hop):
            values[t] = spare[_uint(2 * t)] + spare[_uint(2 * t + 1)]
    if hop == 2:
        for t in range(count):
            spare[t] = values[_uint(2 * t)] + values[_uint(2 * t + 1)]
        for t in range(count):
            values[t] = spare[t]
    elif hop > 1:
        for block in range(count):
            total = np.float32(0)
            for t in range(hop):
                total += values[_uint(block * hop + t)]
            values[block] = total


@compilable
def count_live(live: Array) -> int:
    """Count the live receivers at one depth."""
    count = 0
    for is_live in live:
        count += is_live
    return count


@compiled_form_of(semblance)
def _semblance(frame: FrameBuffers, peak: float) -> None:
    distance, slowness, hop, blocks, live, shifted, coherence, power, scratch, starts = frame
    samples, windows, count = shifted.shape[2] // 2, coherence.shape[1], count_live(live)
    stack, energy, spare, stack_power, total = scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    flat = shifted.flat
    floor = np.float32(_ROUND_OFF * peak * peak * hop * blocks * count + 1e-30)
    receivers = np.float32(count if count else 1)
    scale = np.float32(1 / (receivers * receivers * hop * blocks))
    for s in range(len(slowness)):
        for receiver in range(len(starts)):
            starts[receiver] = samples  # the zeros that follow a row
            if receiver < len(live) and live[receiver] and count > 1:
                fine_shift = np.int64(slowness[s] * distance[receiver] * PHASES + 0.5)
                if fine_shift < samples * PHASES:
                    starts[receiver] = 2 * samples * (receiver * PHASES + fine_shift % PHASES) + fine_shift // PHASES
        for t in range(samples):
            stack[t] = energy[t] = 0
        for first in range(0, len(live), 4):  # four receivers a pass, since stores are the bottleneck
            i, j, k, m = starts[first], starts[first + 1], starts[first + 2], starts[first + 3]
            for t in range(samples):
                a, b, c, d = flat[_uint(i + t)], flat[_uint(j + t)], flat[_uint(k + t)], flat[_uint(m + t)]
                stack[t] += a + b + c + d
                energy[t] += a * a + b * b + c * c + d * d
        for t in range(samples):
            stack[t] *= stack[t]
        _block_sums(stack, spare, hop, windows + blocks - 1)
        _block_sums(energy, spare, hop, windows + blocks - 1)
        for w in range(windows):
            stack_power[w], total[w] = 0, floor
        for block in range(blocks):
            for w in range(windows):
                stack_power[w] += stack[_uint(block + w)]
                total[w] += energy[_uint(block + w)]
        for w in range(windows):
            ratio = stack_power[w] / (receivers * total[w])
            coherence[s, w] = ratio if ratio < 1 else np.float32(1)
            power[s, w] = stack_power[w] * scale


@Kernel
def semblance_maps(traces: Array, live: Array, peak: Array, frame: FrameBuffers, maps: Array) -> None:
    """Fill ``maps`` with the coherence on (depth, slowness, window)."""
    for depth in range(len(traces)):
        upsample(traces[depth], live[depth], frame.shifted, frame.live, frame.scratch[0])
        semblance(frame, peak[depth])
        for s in range(maps.shape[1]):
            for w in range(maps.shape[2]):
                maps[depth, s, w] = frame.coherence[s, w]


def best_coherence(coherence: Array, power: Array, noise: float, best: Array) -> None:
    """Fill ``best`` with each slowness's highest coherence above the noise, on a scale from 0 to 255."""
    best[:] = 255 * np.where(power > noise, coherence, 0).max(1) + 0.5


@compiled_form_of(best_coherence)
def _best_coherence(coherence: Array, power: Array, noise: float, best: Array) -> None:
    for s in range(len(best)):
        top = np.int32(0)  # the maximum of integers vectorises, and that of floats does not
        for w in range(power.shape[1]):
            level = np.int32(np.float32(255) * coherence[s, w] + np.float32(0.5))
            level = level if power[s, w] > np.float32(noise) else np.int32(0)
            top = level if level > top else top
        best[s] = top


def balanced_semblance(frame: FrameBuffers, slowness: float, start: float, length: int) -> float:
    """Return the semblance in one window, with each receiver scaled to the same energy so that only timing counts."""
    live, last = np.flatnonzero(frame.live)[:, None], frame.shifted.shape[2] - 1
    fine_shift = np.maximum(start + slowness * frame.distance[live], 0) * PHASES
    early, late = (
        frame.shifted[live, at % PHASES, np.minimum(at // PHASES + np.arange(length), last)].astype(float)
        for at in (fine_shift.astype(int), fine_shift.astype(int) + 1)
    )
    pieces = early + fine_shift % 1 * (late - early)
    pieces /= np.sqrt((pieces**2).sum(1, keepdims=True) + 1e-30)
    return float((pieces.mean(0) ** 2).sum())


@compiled_form_of(balanced_semblance)
def _balanced_semblance(frame: FrameBuffers, slowness: float, start: float, length: int) -> float:
    shifted, stack, piece = frame.shifted, frame.scratch[1], frame.scratch[2]
    for t in range(length):
        stack[t] = 0
    for receiver in range(len(frame.live)):
        fine_shift = (start + slowness * frame.distance[receiver]) * PHASES
        fine_shift = fine_shift if fine_shift > 0 else 0.0
        at = np.int64(fine_shift)
        if not frame.live[receiver] or at // PHASES + length >= shifted.shape[2]:
            continue
        fraction, energy = np.float32(fine_shift - at), 1e-30
        for t in range(length):
            early = shifted[receiver, at % PHASES, _uint(at // PHASES + t)]
            late = shifted[receiver, (at + 1) % PHASES, _uint((at + 1) // PHASES + t)]
            piece[t] = early + fraction * (late - early)
            energy += np.float64(piece[t]) * piece[t]
        scale = np.float32(1 / energy**0.5 / count_live(frame.live))
        for t in range(length):
            stack[t] += piece[t] * scale
    total = 0.0
    for t in range(length):
        total += stack[t] * stack[t]
    return total


@compilable
def refine(
    frame: FrameBuffers, slowness: float, start: float, length: int, step: float, middle: float
) -> tuple[float, float]:
    """Climb from ``slowness`` to the nearest peak of balanced semblance, and return its slowness and semblance.

    The window keeps its time at the array's ``middle``, in m, and so stays on the arrival. A parabola through three
    points places the peak. If no peak is reached, the semblance is 0.
    """
    pivot = start + slowness * middle
    for _ in range(_MAX_STEPS):
        left = balanced_semblance(frame, slowness - step, pivot - (slowness - step) * middle, length)
        centre = balanced_semblance(frame, slowness, pivot - slowness * middle, length)
        right = balanced_semblance(frame, slowness + step, pivot - (slowness + step) * middle, length)
        if centre >= left and centre >= right:
            curvature, tilt = 2 * centre - left - right + 1e-12, right - left
            return slowness + 0.5 * step * tilt / curvature, min(1.0, centre + tilt * tilt / (8 * curvature))
        slowness += step if right > left else -step
    return slowness, 0.0
