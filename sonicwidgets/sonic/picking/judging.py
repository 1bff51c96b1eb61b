"""The thresholds by which picks are judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Judging:
    # Judging each pick
    least_p_coherence: float = 0.7  # below this, noise has hidden P and a later wave is read
    good_coherence: float = 0.8  # a pick below this is flagged as weak
    good_snr: float = 4.0  # power over the noise's; likewise
    most_uncertainty: float = 0.08  # of the speed; a pick less sure than this says nothing of the rock
    least_stoneley_coherence: float = 0.9  # the wave is loud, so anything less is an echo or noise
    clipped_stoneley_coherence: float = 0.98  # clipping makes low frequencies of its own, coherent ones too
    p_bias: float = 0.004  # of the speed: what no scatter between receivers reveals, as seen on known beds
    fluid_bias: float = 0.02  # the same for P at the fluid's speed, whose arrival drags it down
    fluid_reach: float = 0.15  # of the fluid's speed; P this much faster arrives clear of it
    s_bias: float = 0.009  # likewise, for a monopole's shear
    stoneley_bias: float = 0.01  # likewise

    # Comparing depths
    jump: float = 0.12  # of the slowness; a pick this far from neighbours that agree is an outlier
    thin_bed_coherence: float = 0.9  # an outlier this coherent is a thin bed, unless it is a cycle off
    thin_bed_contrast: float = 0.35  # of the slowness; no bed one record thick shows more through a 1 m array
    near_a_cycle: float = 0.25  # of a cycle; an outlier this close to one cycle off is a skip

    # Comparing waves
    near_fluid: float = 0.04  # of the fluid's speed; closer, P cannot be told from the wave in the fluid
    least_vp_vs: float = 1.3  # no rock has less
    most_hard_vp_vs: float = 2.2  # no rock as fast as steel has more
    slow_rock_vp: float = 3000.0  # m/s; below this, Vs is usually under the fluid's speed
    alias_width: float = 0.12  # of a cycle; shear this close to one cycle slower than P may be P's ringing
    alias_coherence: float = 0.95  # unless it is this coherent
    hidden_p_speeds: tuple[float, float] = (2400.0, 3800.0)  # m/s; hard rock's shear, which can pass for P

    # Casing
    steel_slowness: float = 187.0  # µs/m, or 57 µs/ft: free pipe rings at this whatever the rock
    near_steel: float = 0.025  # of that slowness
    least_cased_stoneley: float = 1150.0  # m/s; steel keeps the tube wave faster than this in any rock
    stoneley_mismatch: float = 0.07  # of its speed; an open hole's is within 4 % of theory
