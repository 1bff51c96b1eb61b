"""The thresholds of picking, each with its unit and its reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...core.metadata import Attrs
from ...core.units import magnitude
from ..settings import SEARCH_SETTINGS

Range = tuple[float, float]


class SearchRules(NamedTuple):
    """The search on one depth's coherence map. A change to these compiles nothing again.

    A period is the pulse's. Travel time is slowness times first offset. Noise is the power of the quietest stretch.
    A share of coherence is of the way from what noise gives, 1 / receivers, to 1.
    """

    # When a wave may arrive
    earliest: float = 0.85  # times travel time: an alias one cycle slower would have to arrive before this
    latest_p: float = 1.35  # times travel time, plus the delay: an alias one cycle faster arrives long after it should
    latest_guided: float = 1.7  # times travel time, plus the delay: a guided wave's energy lags its phase
    fluid_delay: float = 450.0  # µs: across a wide hole and back
    source_delay: float = 1.5  # periods: the source's own rise
    # Road noise, which travels along the tool or the fluid
    noise_coherence: float = (
        0.25  # share of coherence, over the windows that hold only noise: random noise averages less
    )
    quiet: float = 4.0  # times the noise: a stronger window may hold a wave
    noise_ahead: float = 0.7  # times the power just ahead of an arrival, which overstates the noise at times
    padding: float = 0.1  # times the noise: a quieter window is muted or padded
    # P
    p_coherence: float = 0.45  # share of coherence: noise seldom reaches it, and a faint P does
    p_power: float = 12.0  # times the stack's noise: above the strongest of many windows of noise
    p_onset: float = 1.5  # times the least detectable power: the sample at which P is taken to start
    p_lead: float = 0.4  # periods: the window opens this long before the onset, to hold the first swing
    p_shortest: float = 1.2  # periods: later cycles are slower in soft rock, so the window is kept short
    p_longest: float = 4.0  # periods: but a faint P needs more cycles
    p_energy: float = 60.0  # times one period of noise: enough signal for the window to stop growing
    p_before_shear: float = 0.5  # times travel time: shear follows P by at least this, and would slow the reading
    p_slowest: float = 1.08  # times the fluid's slowness: in ooze P all but merges with the fluid arrival
    # The shear head wave
    s_coherence: float = 0.725  # share of coherence: it rides on P's ringing, which noise does not explain
    s_power: float = 10.0  # times noise: shear is stronger than P
    s_early: float = 1.5  # periods before it is due, at which its window may open
    s_late: float = 1.5  # periods after it is due: it takes this long to rise out of a ringing P
    s_over_ringing: float = 0.1  # coherence: by less than this over P's own slowness, it is an alias of P's ringing
    s_before_guided: float = (
        0.85  # times slowness: an earlier peak this close is shear, and the later one a guided wave
    )
    s_interference: float = (
        0.6  # radians that P's ringing turns each trace: four receivers or fewer cannot average it out
    )
    least_vp_vs: float = 1.42  # Poisson's ratio is positive
    most_vp_vs: float = 2.5  # rock with more than this has shear slower than the fluid
    s_slowest: float = 0.945  # times the fluid's slowness: any closer, and it cannot be told from the fluid arrival
    # Stoneley and flexural waves
    guided_coherence: float = 0.615  # share of coherence: these are strong, so more is asked than of P
    guided_power: float = 20.0  # times the stack's noise
    stoneley_fastest: float = (
        0.97  # times the fluid's slowness: it is never faster than the fluid, whose velocity is assumed
    )


class DipoleRules(NamedTuple):
    """Thresholds for distinguishing the flexural wave from P, which in soft rock or a wide hole is the stronger on a dipole."""

    fastest_strong_p: float = 2700.0  # m/s: faster rock has shear to match the fluid, and its P is faint on a dipole
    slowest_p: float = 1.04  # times the fluid's slowness
    longest_strong_p: float = 1.2  # m of wavelength: P much longer than a hole is wide is hardly excited
    least_lag: float = 1.08  # group slowness over phase slowness, of a flexural wave that short in fast rock
    train: float = 4.0  # periods either side of the pick, which hold the wave's energy
    low_period: float = 1100.0  # µs: at this frequency a slow flexural wave is strong, and P is not
    low_cut: float = 0.6  # times that frequency: below it there is more noise than signal
    fastest_hidden: float = 1.3  # times the fluid's slowness: beyond any Stoneley wave that leaks in from fast rock
    slowest_hidden: float = 6000.0  # µs/m: slower waves miss the record
    faintest_hidden: float = 0.03  # times the record's peak: fainter may be an echo, or the tool
    late: float = 3.0  # times the fluid's travel time: fast rock has fallen quiet by then
    over_noise: float = 4.0  # times the median amplitude: a slower wave is there then, even if it cannot be measured
    fewest_near: int = 4  # receivers, to measure a wave that the record cuts short; with fewer, noise is coherent
    cut_short_error: float = 0.04  # times slowness, at each frequency: the bias of such a wave, which no scatter shows
    p_reach: float = 1.0  # m of depth, about the array's length: the monopole's P says nothing of rock further off
    most_dispersion: float = 1.3  # times shear slowness: how slow the flexural wave can be, for widening vs_range


class JudgingRules(NamedTuple):
    """Which picks are kept, which are flagged, and where there is casing."""

    # Judging each pick
    least_p_coherence: float = 0.7  # below this, noise has hidden P and a later wave is read
    good_coherence: float = 0.8  # a pick below this is flagged as weak
    good_snr: float = 4.0  # power over the noise's; likewise
    most_uncertainty: float = 0.08  # of the velocity; a pick less certain than this says nothing of the rock
    least_stoneley_coherence: float = 0.9  # the wave is strong, so anything less is an echo or noise
    clipped_stoneley_coherence: float = 0.98  # clipping makes low frequencies of its own, coherent ones too
    p_bias: float = 0.004  # of the velocity: what no scatter between receivers reveals, as seen on known beds
    fluid_bias: float = 0.02  # the same for P at the fluid's velocity, whose arrival drags it down
    fluid_reach: float = 0.15  # of the fluid's velocity; P this much faster arrives clear of it
    s_bias: float = 0.009  # likewise, for a monopole's shear
    stoneley_bias: float = 0.01  # likewise

    # Noise and earlier processing. Levels are rms amplitudes, over the record's peak.
    over_road_noise: float = 3.5  # times the coherent noise at its slowness: a fainter arrival may be that noise
    hiding_noise: float = (
        0.0025  # level in the stack: P's first cycles in soft rock, or all of P in hard, can be fainter
    )
    soft_rock: float = 1.45  # times the fluid's velocity: in slower rock, the cycles that follow read over 5 % low
    noise_bias: float = 0.02  # of the velocity: how far off P reads in any rock at twice that noise
    as_filtered: float = 1.6  # times that noise, which does as much harm as a zero-phase filter
    noisy_shear_coherence: float = 0.92  # at that noise, a less coherent head wave is mixed with slower guided waves
    precursor_lead: float = 1.5  # periods ahead of its travel time: a faint arrival this early is a filter's ringing
    precursor_level: float = 0.02  # such ringing is fainter

    # Comparing depths
    jump: float = 0.12  # of the slowness; a pick this far from neighbours that agree is an outlier
    thin_bed_coherence: float = 0.9  # an outlier this coherent is a thin bed, unless it is a cycle off
    thin_bed_contrast: float = 0.35  # of the slowness; no bed one record thick shows more through a 1 m array
    near_a_cycle: float = 0.25  # of a cycle; an outlier this close to one cycle off is a skip

    # Comparing waves
    near_fluid: float = 0.04  # of the fluid's velocity; closer, P cannot be told from the wave in the fluid
    least_vp_vs: float = 1.3  # no rock has less
    most_hard_vp_vs: float = 2.2  # no rock as fast as steel has more
    slow_rock_vp: float = 3000.0  # m/s; below this, Vs is usually under the fluid's velocity
    alias_width: float = 0.12  # of a cycle; shear this close to one cycle slower than P may be P's ringing
    alias_coherence: float = 0.95  # unless it is this coherent
    hidden_p_velocities: tuple[float, float] = (2400.0, 3800.0)  # m/s; hard rock's shear, which can pass for P
    hard_vp_vs: float = 1.7  # usual in such rock

    # Casing
    steel_slowness: float = 187.0  # µs/m, or 57 µs/ft: free pipe rings at this whatever the rock
    near_steel: float = 0.025  # of that slowness
    least_cased_stoneley: float = 1150.0  # m/s; steel keeps the tube wave faster than this in any rock
    stoneley_mismatch: float = 0.07  # of its velocity; an open hole's is within 4 % of theory
    least_vp_over_vs: float = 1150.0  # m/s; soft rock's Vs is at least this much under Vp, as on the mudrock line
    least_vs: float = 100.0  # m/s; the softest ooze, where that difference would leave nothing
    hard_vs: float = (
        1.1  # times the fluid's velocity; in rock with faster shear, steel hardly changes the Stoneley wave
    )


class ShearRules(NamedTuple):
    """The fit of a flexural curve. Unless another unit is given, each is a fraction. An uncertainty is one sigma."""

    # Which frequencies are used
    slowness_range: tuple[float, float] = (0.55, 1.35)  # of the plain slowness: beyond this is another wave
    most_phase_error: float = 0.05  # of the slowness: beyond this is noise
    most_correction: float = 0.6  # of the phase velocity: beyond this the wave is hardly sensitive to the rock
    # The error of one frequency's Vs
    phase_error_factor: float = 1.5  # times the scatter across receivers, which misses noise that they share
    least_error: float = 0.002  # other waves in the window
    correction_uncertainty: float = 0.03  # of the correction: no hole is quite round, nor a tool quite centred
    near_field: float = 0.25  # radians over the path from the source, since a long wave has not parted from body waves
    shared_error: float = 0.005  # common to all frequencies: the bias left on independently simulated beds
    # What was given, and what was assumed
    given_uncertainty: float = 0.03  # of a caliper's radius, a logged density or a picked Vp
    radius_uncertainty: float = 0.4  # with no caliper: two of these reach a washout of 0.28 m
    density_uncertainty: float = 0.1  # of Gardner's relation
    vp_uncertainty: float = 0.15  # of the mudrock line
    fluid_speed_uncertainty: float = 0.02  # sea water from 0 to 40 °C
    fluid_density_uncertainty: float = 0.05  # sea water to light mud
    tool_uncertainty: float = 0.5  # of the tool's radius, which makes its whole effect uncertain
    widest_tool: float = 0.8  # of the hole's radius: a tool must have fitted in
    loss_slope: float = 0.008  # lossy rock is faster by 1 / (pi Q) for each factor e in frequency; this is Q of 40
    loss_slope_uncertainty: float = 0.01  # two of these reach the Q of 11 of a very lossy mud
    damage_uncertainty: float = 0.06  # of Vs: how much slower the wall may be
    damage_reach: float = 0.04  # m: a wave with 1 / wavenumber of this is affected by half of that loss
    # The fit
    radius_range: tuple[float, float] = (0.06, 0.35)  # m: from a slim hole to a cave that no model fits
    radius_step: float = 0.25  # the most that the radius moves in one round, since its effect is not linear
    radius_settled: float = 0.08  # a smaller move is linear enough to need no further round
    rounds: int = 4  # enough such steps to reach the widest hole
    outlier: float = 3.5  # standard errors: one frequency this far from what the others predict is left out
    fewest_for_outlier: int = 5  # frequencies: with fewer, the others predict too little
    # The verdict
    poor_fit: float = 3.0  # mean squared residual, in standard errors, that chance seldom reaches
    poor_neighbours: float = 0.75  # of the nearby depths: with more poor fits, a lone dipole is probably in casing
    high_snr: float = 500.0  # power over the noise's: noise then scatters the phase by well under `one_wave`
    one_wave: float = 0.07  # radians of scatter across eight receivers; a lone wave's is under 0.05 on the known beds
    one_faint_wave: float = (
        0.35  # the same for a faint wave that is too slow for casing, where only an alias scatters more
    )
    slowest_cased: float = 700.0  # m/s: steel keeps the flexural wave faster than this
    damaged: float = 2.0  # standard errors of the wall's loss of velocity, which a sound wall reaches one time in 40
    dispersive: float = 0.02  # a radius needs two frequencies corrected by this much, which noise cannot fake
    radius_measured: float = 0.15  # the radius is reported once the curve has cut its uncertainty to this
    disagree: float = 3.0  # standard errors between two modes, which chance seldom reaches


@dataclass(frozen=True)
class SearchSettings:
    """How arrivals are found and judged. For the user's own settings, None leaves the choice to the data."""

    # The user's settings, as `SEARCH_SETTINGS` declares them
    vp_range: Range | None = None
    vs_range: Range | None = None
    vst_range: Range | None = None
    mute: float | None = None
    band: Range | None = None
    least_coherence: float | None = None
    drop_receivers: Sequence[int] | None = None
    flip_receivers: Sequence[int] | None = None

    search: SearchRules = SearchRules()
    dipole: DipoleRules = DipoleRules()
    judging: JudgingRules = JudgingRules()
    shear: ShearRules = ShearRules()

    def __post_init__(self) -> None:
        for name, setting in SEARCH_SETTINGS.items():
            object.__setattr__(self, name, setting.validate(magnitude(getattr(self, name), setting.unit or "1", name)))

    @property
    def given(self) -> Attrs:
        """The user's settings, as numbers and text, which every output format can hold."""
        values = {name: value for name in SEARCH_SETTINGS if (value := getattr(self, name)) is not None}
        return {
            name: ",".join(f"{item:g}" for item in value) if isinstance(value, tuple) else value
            for name, value in values.items()
        }
