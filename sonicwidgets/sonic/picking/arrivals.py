"""Finding P, S and guided waves on one depth's coherence map. Times are in samples, slownesses in samples per metre."""

from typing import NamedTuple

import numpy as np

from ...metadata import Array
from ..kernels import PHASES, balanced, compiled, refine, room_for, semblance, upsample
from .conditioning import noise_power

# What is recorded of each arrival, and the rows of a monopole result.
SLOWNESS, COHERENCE, TIME, LENGTH, SNR = range(5)
P, P_SECOND, S = range(3)

_FAST_ROCK = 0.945  # closer than this to the fluid's slowness, shear cannot be told from the fluid arrival


class Search(NamedTuple):
    distance: Array  # of each receiver beyond the nearest, m
    slowness: Array
    hop: int
    blocks: int
    windows: int
    period: float
    offset: float  # of the nearest receiver from the source, m
    start: float  # the time of the first sample
    fluid: float  # slowness
    delay: float  # the longest that a wave spends in the fluid and the source


@compiled
def _least_coherence(count: int) -> float:
    """Noise alone gives 1/count."""
    return 1 / count + 0.45 * (1 - 1 / count)


@compiled
def _is_peak(values: Array, s: int) -> bool:
    return 0 < s < len(values) - 1 and values[s] >= values[s - 1] and values[s] > values[s + 1]


@compiled
def _measure(
    shifted: Array, live: Array, search: Search, slowness: float, start: float, length: float, out: Array
) -> None:
    step = search.period / search.distance.max() / 24
    out[SLOWNESS], out[COHERENCE] = refine(shifted, live, search.distance, slowness, start, int(length), step)
    out[TIME], out[LENGTH] = start + length / 2, length


@compiled
def _stack(shifted: Array, live: Array, distance: Array, slowness: float) -> Array:
    stack = np.zeros(shifted.shape[2] // 2, np.float32)
    for receiver in range(len(live)):
        whole, phase = divmod(int(slowness * distance[receiver] * PHASES + 0.5), PHASES)
        row, share = shifted[receiver, phase, whole:], np.float32(live[receiver] / live.sum())
        for t in range(min(len(row), len(stack))):
            stack[t] += row[t] * share
    return stack


@compiled
def _first_arrival(
    shifted: Array, live: Array, search: Search, coherence: Array, power: Array, noise: float, floor: float, out: Array
) -> float:
    """P is the first coherent energy that had time to get there. Fills its two best readings, returns its onset."""
    count, length, period = live.sum(), search.hop * search.blocks, search.period
    least, audible = _least_coherence(count), max(12 * noise / count, floor)
    first, best = search.windows, 0
    for s in range(1, len(search.slowness) - 1):
        if search.slowness[s] > 1.08 * search.fluid:
            break
        travel = search.slowness[s] * search.offset - search.start
        # An alias one cycle slower would have to arrive before it could; one faster, long after it should.
        earliest = max(0, int((0.85 * travel - length) / search.hop + 1))
        latest = min(first + 1, search.windows, int((1.35 * travel + search.delay - length) / search.hop + 2))
        for w in range(earliest, latest):
            if coherence[s, w] >= least and power[s, w] >= audible and _is_peak(coherence[:, w], s):
                if w < first or coherence[s, w] > coherence[best, w]:
                    first, best = w, s
                break
    if first == search.windows:
        return np.nan
    stack = _stack(shifted, live, search.distance, search.slowness[best])
    onset = first * search.hop
    while onset < first * search.hop + length - 1 and stack[onset] ** 2 < 1.5 * audible:
        onset += 1
    # Later cycles are slower in soft rock, so the window grows only until it holds enough signal.
    end, energy = onset, 0.0
    longest = min(4 * period, 0.5 * search.slowness[best] * search.offset)  # and stops short of shear
    while end < len(stack) and (end < onset + 1.2 * period or (end < onset + longest and energy < 60 * period * noise)):
        energy += stack[end] ** 2
        end += 1
    start = max(onset - 0.4 * period, 0.0)
    heights = np.zeros(len(search.slowness))
    column = min(max(int((end - length) / search.hop + 0.5), first), search.windows - 1)
    for s in range(1, len(search.slowness) - 1):
        travel = search.slowness[s] * search.offset - search.start
        timely = 0.85 * travel <= onset + 0.25 * period and onset <= 1.35 * travel + search.delay
        if timely and search.slowness[s] <= 1.08 * search.fluid and _is_peak(coherence[:, column], s):
            heights[s] = balanced(shifted, live, search.distance, search.slowness[s], start, int(end - start))
    for row in (P, P_SECOND):
        best = int(heights.argmax())
        if heights[best] > 0.7 * least:
            _measure(shifted, live, search, search.slowness[best], start, end - start, out[row])
            out[row, SNR] = energy / (end - onset) / noise
            if out[row, COHERENCE] < least:
                out[row] = np.nan
        heights[best] = 0
    return onset


@compiled
def _shear_head_wave(
    shifted: Array, live: Array, search: Search, coherence: Array, power: Array, noise: float, onset: float, out: Array
) -> None:
    """Shear must be faster than the fluid, and start about when its slowness and the P wave's onset say it should."""
    p, period, length = out[P, SLOWNESS], search.period, search.hop * search.blocks
    least = 0.5 + 0.5 * _least_coherence(live.sum())
    ringing = coherence[
        min(max(int((p - search.slowness[0]) / (search.slowness[1] - search.slowness[0]) + 0.5), 0), len(coherence) - 1)
    ]
    score, starts = np.zeros(len(search.slowness)), np.zeros(len(search.slowness), np.int64)
    for s in range(len(search.slowness)):
        if not 1.42 * p < search.slowness[s] < min(2.5 * p, _FAST_ROCK * search.fluid):
            continue
        due = onset + (search.slowness[s] - p) * search.offset
        for w in range(
            max(int((due - 1.5 * period) / search.hop), 0), min(int((due + period) / search.hop) + 1, search.windows)
        ):
            # Where P's own slowness is as coherent, this is an alias of P's ringing.
            if (
                coherence[s, w] > max(0.5, ringing[w] + 0.1)
                and power[s, w] > 10 * noise
                and _is_peak(coherence[:, w], s)
            ):
                height = balanced(shifted, live, search.distance, search.slowness[s], w * search.hop, length)
                if height > least:
                    score[s], starts[s] = height, w
                    break
    best = int(score.argmax())
    for s in range(best):  # the guided waves that follow shear are a little slower, and often more coherent
        if score[s] > 0 and search.slowness[s] > 0.85 * search.slowness[best] and starts[s] < starts[best]:
            best = s
            break
    if score[best] > 0:
        _measure(shifted, live, search, search.slowness[best], starts[best] * search.hop, length, out[S])
        out[S, SNR] = power[best, starts[best]] / noise
        if out[S, COHERENCE] < least or not 1.42 * p < out[S, SLOWNESS] < _FAST_ROCK * search.fluid:
            out[S] = np.nan


@compiled
def _guided_wave(
    shifted: Array,
    live: Array,
    search: Search,
    coherence: Array,
    power: Array,
    noise: float,
    fastest: float,
    out: Array,
) -> None:
    """The strongest coherent arrival slower than ``fastest``, at a time that fits its slowness."""
    count, length = live.sum(), search.hop * search.blocks
    least = 0.3 + 0.7 * _least_coherence(count)
    strength, starts = np.zeros(len(search.slowness)), np.zeros(len(search.slowness), np.int64)
    for s in range(1, len(search.slowness) - 1):
        travel = search.slowness[s] * search.offset - search.start
        earliest = max(0, int((0.85 * travel - length / 2) / search.hop))
        latest = min(search.windows, int((1.7 * travel + search.delay + search.period) / search.hop))
        for w in range(earliest, latest if search.slowness[s] > fastest else 0):
            if (
                coherence[s, w] >= least
                and power[s, w] > max(strength[s], 20 * noise / count)
                and _is_peak(coherence[:, w], s)
            ):
                strength[s], starts[s] = power[s, w], w
    best = int(strength.argmax())
    if (
        0.6 * search.fluid < search.slowness[best] < 1.05 * search.fluid
    ):  # in soft rock the P wave can be the louder one
        loudest = strength[best]
        for s in range(len(strength)):
            slow = search.slowness[s] > max(1.5 * search.fluid, 2 * search.slowness[strength.argmax()])
            if slow and strength[s] > (strength[best] if strength[best] < loudest else 1e-3 * loudest):
                alias = coherence[: s // 2, starts[s]].max() > coherence[s, starts[s]] - 0.15
                best = best if alias else s
    if strength[best] > 0:
        _measure(shifted, live, search, search.slowness[best], starts[best] * search.hop, length, out)
        out[SNR] = strength[best] / noise
        if out[COHERENCE] < least or out[SLOWNESS] <= fastest:
            out[:] = np.nan


@compiled
def scan(traces: Array, live: Array, search: Search, fastest: float, picks: Array, track: Array) -> None:
    """Pick each depth of a chunk: head waves if ``fastest`` is NaN, or else the guided wave, into row 0.

    ``track`` gets the best coherence at each slowness.
    """
    shifted = room_for(traces[0])
    coherence = np.empty((len(search.slowness), search.windows), np.float32)
    power = np.empty((len(search.slowness), search.windows), np.float32)
    for depth in range(len(traces)):
        on = live[depth]
        near, far = np.inf, -np.inf
        for r in range(len(on)):
            if on[r]:
                near, far = min(near, search.distance[r]), max(far, search.distance[r])
        if not far > near:
            continue
        upsample(traces[depth], shifted)
        semblance(shifted, on, search.distance, search.slowness, search.hop, search.blocks, coherence, power)
        loudest = 0.0
        for s in range(len(search.slowness)):
            loudest = max(loudest, power[s].max())
        noise = max(noise_power(traces[depth], on, max(8, int(1.5 * search.period))), 1e-8 * loudest)
        for s in range(len(search.slowness)):
            top = np.float32(0)
            for w in range(search.windows):
                top = max(top, coherence[s, w] if power[s, w] > noise else np.float32(0))
            track[depth, s] = top
        if not np.isnan(fastest):
            _guided_wave(shifted, on, search, coherence, power, noise, fastest, picks[depth, 0])
            continue
        onset = _first_arrival(shifted, on, search, coherence, power, noise, 1e-6 * loudest, picks[depth])
        if not np.isnan(picks[depth, P, SLOWNESS]):
            _shear_head_wave(shifted, on, search, coherence, power, noise, onset, picks[depth])
