"""Finding P, S and guided waves on one depth's coherence map, by rules of our own. Start at `scan`, at the end.

Times are in samples, and slownesses in samples per metre. Throughout, ``s`` is a row of the map (a slowness), and
``w`` a column (a window). A period is the pulse's, and travel time is slowness times the first offset. Noise is the
power of the record's quietest stretch. A coherence threshold runs from 0, for random noise, to 1, for equal traces.
"""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from .. import kernels
from ..kernels import PHASES, FrameBuffers, Kernel, balanced_semblance, compilable, count_live

# A search fills a table with a row for each wave and a column for each quantity. P_SECOND is P's second-best peak. TIME
# and LENGTH are the centre and the length of the wave's window. NOISE_FLOOR and ROAD_NOISE are powers.
P, P_SECOND, S = range(3)
GUIDED = 0
SLOWNESS, COHERENCE, TIME, LENGTH, SNR, NOISE_FLOOR, ROAD_NOISE = range(7)
TABLE_SHAPE = 3, 7

# A wave must arrive within these multiples of its travel time, which rules out its aliases a cycle slower or faster.
EARLIEST = 0.85
_LATEST_P = 1.35  # P may be later than this by the delay in the fluid and the source.
_LATEST_GUIDED = 1.7  # A guided wave may be later than P, because its energy lags its phase.

# Road noise, which travels along the tool or the fluid
_NOISE_COHERENCE = 0.25  # Random noise averages less coherence than this over the windows that hold no wave.
_NOISE_POWERS = 0.1, 4.0  # times the noise. A weaker window is muted or padded, and a stronger one may hold a wave.
_NOISE_ROUNDS = 3  # The quietest windows understate intermittent noise, so each round admits stronger windows.
_NOISE_AHEAD_WEIGHT = 0.7  # The power just ahead of an arrival can overstate the noise, so it is scaled by this.

# The P wave
_P_COHERENCE = 0.45  # Noise seldom reaches this, and a faint P does.
_P_SNR = 12.0  # P must have this many times the stack's noise power, which the strongest window of noise lacks.
_P_ONSET_SNR = 1.5 * _P_SNR  # P starts at the first sample that has this many times the stack's noise power.
P_LEAD = 0.4  # periods. P's window opens this long before the onset, to include the first swing.
_P_WINDOW = 1.2, 4.0  # periods, shortest and longest. Later cycles are slower in soft rock, but a faint P needs more.
_P_ENERGY = 60.0  # The window stops growing once it has this many times the energy of one period of noise.
_P_BEFORE_SHEAR = 0.5  # Shear follows P by at least this fraction of the travel time, so the window ends by then.

# The shear head wave
_S_COHERENCE = 0.725  # This is higher than for P, because shear rides on P's coherent ringing.
_S_SNR = 10.0  # Shear is stronger than P, so it must have this many times the noise power of one receiver.
_S_TOLERANCE = 1.5  # periods. Its window opens within this of the predicted time, as it rises out of P's ringing.
_S_OVER_RINGING = 0.1  # A peak that exceeds the coherence at P's slowness by less is an alias of P's ringing.
_S_BEFORE_GUIDED = 0.85  # An earlier peak with over this fraction of the best one's slowness is the shear wave.
MIN_VP_VS = 1.42  # A ratio above the square root of two keeps Poisson's ratio positive.
_MAX_VP_VS = 2.5  # In rock with a higher ratio, shear is slower than the fluid.
_S_MAX_SLOWNESS = 0.945  # times the fluid's slowness. Slower shear cannot be told from the wave in the fluid.

# Stoneley and flexural waves are strong, so more is required of them than of P.
_GUIDED_COHERENCE = 0.615
_GUIDED_SNR = 20.0

_STEPS_PER_CYCLE = 24  # The climb to a peak takes this many steps for each cycle of moveout across the array.


class Limits(NamedTuple):
    """Where and when to search in one run."""

    guided: bool  # whether to find a guided wave, and not the head waves
    period: float
    offset: float  # from the source to the nearest receiver, in m
    aperture: float  # from the nearest receiver to the farthest, in m
    start: float  # the time of the first sample
    fluid_slowness: float
    earliest: float  # the earliest arrival, as a fraction of the travel time
    delay: float  # the longest time that a wave spends in the fluid and the source
    may_ring: bool  # whether a filter may ring ahead of P, whose window then opens no sooner than its travel time
    fastest: float  # the lowest slowness of P, or of the guided wave
    slowest: float
    fastest_shear: float  # the user's limits for the shear head wave, or NaN
    slowest_shear: float
    least_coherence: float  # the user's limit, or NaN


@compilable
def _min_semblance(limits: Limits, live: Array, threshold: float) -> float:
    """Return the semblance that a wave must reach: the user's limit, or a threshold scaled to the live receivers."""
    by_chance = 1 / count_live(live)
    return limits.least_coherence if limits.least_coherence >= 0 else by_chance + threshold * (1 - by_chance)


@compilable
def _is_peak(coherence: Array, s: int, w: int) -> bool:
    return coherence[s, w] >= coherence[s - 1, w] and coherence[s, w] > coherence[s + 1, w]


@compilable
def _is_in_range(limits: Limits, slowness: Array, s: int) -> bool:
    """Return whether this row is within the limits, or so near that its peak may be."""
    return slowness[s + 1] > limits.fastest and slowness[s - 1] < limits.slowest


@compilable
def _road_noise(frame: FrameBuffers, s: int, noise: float, windows_ahead: int) -> float:
    """Return the power of the noise that is coherent at this slowness, or 0.

    Noise is what fills the first ``windows_ahead`` windows, and those hardly stronger than the record's quietest.
    """
    random_coherence, level = 1 / count_live(frame.live), noise
    for _ in range(_NOISE_ROUNDS):
        stack_power = total = count = 0.0
        for w in range(frame.power.shape[1]):
            power = frame.power[s, w] / (frame.coherence[s, w] + 1e-9)
            if power > _NOISE_POWERS[0] * noise and (w < windows_ahead or power < _NOISE_POWERS[1] * level):
                stack_power, total, count = stack_power + frame.power[s, w], total + power, count + 1
        if count == 0 or stack_power < total * (random_coherence + _NOISE_COHERENCE * (1 - random_coherence)):
            return 0.0
        level = stack_power / count
    return level


@compilable
def _noise_ahead(frame: FrameBuffers, s: int, w: int, has_road_noise: bool) -> float:
    """Return the stack's noise in the window that ends where ``w`` starts. A time gain makes it grow along the record."""
    if w < frame.blocks:
        return 0.0
    stack_power = frame.power[s, w - frame.blocks]
    incoherent = stack_power / (frame.coherence[s, w - frame.blocks] + 1e-9) - stack_power
    return max(incoherent / count_live(frame.live), stack_power * has_road_noise)


@compilable
def _measure(
    limits: Limits, frame: FrameBuffers, s: int, start: float, length: float, required: float, out: Array
) -> None:
    """Refine row ``s`` in one window, and record it if it is coherent enough."""
    step = limits.period / limits.aperture / _STEPS_PER_CYCLE
    slowness, coherence = kernels.refine(frame, frame.slowness[s], start, int(length), step, limits.aperture / 2)
    if coherence >= required:
        out[SLOWNESS], out[COHERENCE], out[TIME], out[LENGTH] = slowness, coherence, start + length / 2, length


@compilable
def _first_peak(limits: Limits, frame: FrameBuffers, noise: float) -> tuple[int, int, float, float]:
    """Find the first coherent energy that has had time to arrive and stands above the noise.

    Return its row (0 if there is none), its window, the stack's noise in that row, and the strongest road noise seen.
    """
    length, coherence, random_noise = frame.hop * frame.blocks, frame.coherence, noise / count_live(frame.live)
    required = _min_semblance(limits, frame.live, _P_COHERENCE)
    best, first, best_noise_floor, max_power = 0, coherence.shape[1] - 1, 0.0, 0.0
    for s in range(1, len(frame.slowness) - 1):
        if not _is_in_range(limits, frame.slowness, s):
            continue
        travel = frame.slowness[s] * limits.offset - limits.start
        earliest = max(0, int((limits.earliest * travel - length) / frame.hop + 1))
        latest = min(first + 1, int((_LATEST_P * travel + limits.delay - length) / frame.hop + 2))
        road_noise = -1.0  # It is measured only when a peak needs it.
        for w in range(earliest, latest):
            if coherence[s, w] >= required and frame.power[s, w] >= _P_SNR * random_noise and _is_peak(coherence, s, w):
                if road_noise < 0:
                    road_noise = _road_noise(frame, s, noise, earliest)
                    max_power = max(max_power, road_noise)
                ahead = _NOISE_AHEAD_WEIGHT * _noise_ahead(frame, s, w, road_noise > 0)
                noise_floor = max(random_noise, road_noise, ahead)
                if frame.power[s, w] >= _P_SNR * noise_floor:
                    if best == 0 or w < first or coherence[s, w] > coherence[best, w]:
                        best, first, best_noise_floor = s, w, noise_floor
                    break
    return best, first, best_noise_floor, max_power


@compilable
def _p_window(
    limits: Limits, frame: FrameBuffers, s: int, w: int, noise_floor: float, noise: float
) -> tuple[int, int, float]:
    """Return P's onset within window ``w``, the end of its first cycles, and the stack's energy between them."""
    samples, period, count = frame.shifted.shape[2] // 2, limits.period, count_live(frame.live)
    longest = min(_P_WINDOW[1] * period, _P_BEFORE_SHEAR * frame.slowness[s] * limits.offset)
    predicted = frame.slowness[s] * limits.offset - limits.start + P_LEAD * period
    onset = end = min(max(w * frame.hop, int(predicted) if limits.may_ring else 0), samples - 1)
    energy = 0.0
    while end < samples:
        is_enough = end >= onset + longest or energy >= _P_ENERGY * period * noise
        if is_enough and end >= onset + _P_WINDOW[0] * period:
            break
        stack = 0.0
        for r in range(len(frame.live)):
            fine_shift = int(frame.slowness[s] * frame.distance[r] * PHASES + 0.5)
            if frame.live[r] and fine_shift < samples * PHASES:
                stack += frame.shifted[r, fine_shift % PHASES, fine_shift // PHASES + end] / count
        is_quiet = stack * stack < _P_ONSET_SNR * noise_floor
        if end == onset and is_quiet and onset < (w + frame.blocks) * frame.hop - 1:
            onset += 1
        else:
            energy += stack * stack
        end += 1
    return onset, end, energy


@compilable
def _p_wave(limits: Limits, frame: FrameBuffers, noise: float, out: Array) -> float:
    """Record the two best slownesses of the first arrival, which may be a cycle apart, and return its onset."""
    row, first, noise_floor, road_noise = _first_peak(limits, frame, noise)
    out[P, ROAD_NOISE] = out[P_SECOND, ROAD_NOISE] = road_noise
    noise = max(noise, noise_floor)
    if row == 0:
        return np.nan
    onset, end, energy = _p_window(limits, frame, row, first, noise_floor, noise)
    start = max(onset - P_LEAD * limits.period, 0.0)
    column = min(max(int(end / frame.hop - frame.blocks + 0.5), first), frame.power.shape[1] - 1)
    best, second, best_semblance, second_semblance = 0, 0, 0.0, 0.0
    for s in range(1, len(frame.slowness) - 1):
        travel = frame.slowness[s] * limits.offset - limits.start
        is_timely = limits.earliest * travel - limits.period / 4 <= onset <= _LATEST_P * travel + limits.delay
        if is_timely and _is_in_range(limits, frame.slowness, s) and _is_peak(frame.coherence, s, column):
            semblance = balanced_semblance(frame, frame.slowness[s], start, int(end - start))
            if semblance > best_semblance:
                best, best_semblance, second, second_semblance = s, semblance, best, best_semblance
            elif semblance > second_semblance:
                second, second_semblance = s, semblance
    required, power = _min_semblance(limits, frame.live, _P_COHERENCE), energy / (end - onset)
    for candidate in range(P_SECOND + 1):
        s = best if candidate == P else second
        if s > 0:
            _measure(limits, frame, s, start, end - start, required, out[candidate])
            out[candidate, SNR], out[candidate, NOISE_FLOOR] = power / noise, noise_floor
    return onset


@compilable
def _shear_head_wave(limits: Limits, frame: FrameBuffers, noise: float, p: float, onset: float, out: Array) -> None:
    """Find the shear head wave, which is faster than the fluid and starts when its slowness and the P onset predict.

    It is judged by `balanced_semblance`, since the map's is low where receivers differ in gain or the nearest clips.
    """
    period, length, slowness = limits.period, frame.hop * frame.blocks, frame.slowness
    required = _min_semblance(limits, frame.live, _S_COHERENCE)
    fastest, slowest = MIN_VP_VS * p, _MAX_VP_VS * p
    if limits.fastest_shear > 0:
        fastest, slowest = max(fastest, limits.fastest_shear), limits.slowest_shear
    slowest = min(slowest, _S_MAX_SLOWNESS * limits.fluid_slowness)
    best, column, best_semblance, best_slowness, best_column = 0, 0, 0.0, 0.0, 0
    for s in range(len(slowness) - 2, 0, -1):
        if not fastest < slowness[s] < slowest:
            continue
        predicted = onset + (slowness[s] - p) * limits.offset
        earliest = max(int((predicted - _S_TOLERANCE * period) / frame.hop), 0)
        latest = min(int((predicted + _S_TOLERANCE * period) / frame.hop) + 1, frame.power.shape[1])
        for w in range(earliest, latest):
            if frame.power[s, w] > _S_SNR * noise and _is_peak(frame.coherence, s, w):
                start = 1.0 * w * frame.hop
                semblance = balanced_semblance(frame, slowness[s], start, length)
                if semblance > required and semblance > balanced_semblance(frame, p, start, length) + _S_OVER_RINGING:
                    if semblance >= best_semblance:
                        best, column, best_semblance, best_slowness, best_column = s, w, semblance, slowness[s], w
                    elif slowness[s] > _S_BEFORE_GUIDED * best_slowness and w < best_column:
                        best, column = s, w  # The most coherent may be a guided wave, just behind the shear.
                    break
    if best > 0:
        _measure(limits, frame, best, 1.0 * column * frame.hop, 1.0 * length, required, out)
        out[ROAD_NOISE] = _road_noise(frame, best, noise, 0)
        out[SNR] = frame.power[best, column] / noise
        if not fastest <= out[SLOWNESS] <= slowest:
            out[SLOWNESS] = np.nan


@compilable
def _guided_wave(limits: Limits, frame: FrameBuffers, noise: float, out: Array) -> None:
    """Record the strongest coherent arrival at a time that fits its slowness."""
    length, required = frame.hop * frame.blocks, _min_semblance(limits, frame.live, _GUIDED_COHERENCE)
    best, start, max_power = 0, 0, _GUIDED_SNR * noise / count_live(frame.live)
    for s in range(1, len(frame.slowness) - 1):
        if not _is_in_range(limits, frame.slowness, s):
            continue
        travel = frame.slowness[s] * limits.offset - limits.start
        earliest = max(0, int((limits.earliest * travel - length / 2) / frame.hop))
        latest = int((_LATEST_GUIDED * travel + limits.delay + limits.period) / frame.hop)
        for w in range(earliest, min(latest, frame.power.shape[1])):
            if frame.coherence[s, w] >= required and frame.power[s, w] > max_power and _is_peak(frame.coherence, s, w):
                best, start, max_power = s, w * frame.hop, frame.power[s, w]
    if best > 0:
        _measure(limits, frame, best, 1.0 * start, 1.0 * length, required, out)
        out[SNR], out[ROAD_NOISE] = max_power / noise, _road_noise(frame, best, noise, 0)


@Kernel
def scan(
    traces: Array,
    live: Array,
    peak: Array,
    noise: Array,
    limits: Limits,
    frame: FrameBuffers,
    picks: Array,
    track: Array,
) -> None:
    """Pick the head waves, or else the guided wave, at each depth of a chunk that has live receivers.

    ``noise`` is each depth's noise power on one receiver. ``picks`` gets the table of each depth, and ``track``
    gets the best coherence at each slowness.
    """
    for depth in range(len(traces)):
        if count_live(live[depth]) == 0:
            continue
        kernels.upsample(traces[depth], live[depth], frame.shifted, frame.live, frame.scratch[0])
        kernels.semblance(frame, peak[depth])
        kernels.best_coherence(frame.coherence, frame.power, noise[depth], track[depth])
        if limits.guided:
            _guided_wave(limits, frame, noise[depth], picks[depth, GUIDED])
            continue
        onset = _p_wave(limits, frame, noise[depth], picks[depth])
        if limits.fastest <= picks[depth, P, SLOWNESS] <= limits.slowest:
            _shear_head_wave(limits, frame, noise[depth], picks[depth, P, SLOWNESS], onset, picks[depth, S])
