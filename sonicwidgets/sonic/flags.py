"""The flags that say what is wrong with a pick, or why there is none."""

from enum import IntFlag

from ..core.metadata import Array


class PickFlag(IntFlag):
    """Bits of ``vp_flags``, ``vs_flags`` and ``vst_flags``. Where there is no pick, they say why.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> [flag.name for flag in sw.PickFlag(17)]
    ['WEAK', 'CLIPPED']

    In rock this slow, a monopole gives no shear:

    >>> log = sw.slowness_log(sw.simulate(sw.Borehole(vp=2200, vs=800, density=2000)))
    >>> sw.PickFlag.SLOW_ROCK in sw.PickFlag(log.vs_flags.item())
    True
    """

    WEAK = 1  #: little coherence, or barely above the noise
    CASING = 2  #: the waveforms show steel casing, or the hole is known to be cased here
    FLUID_ARRIVAL = 4  #: close to the fluid's velocity
    CYCLE_SKIP = 8  #: unlike its neighbours in depth, and so replaced by the second-best peak, or removed
    CLIPPED = 16  #: the recorder cut off the wave's peaks
    EDITED = 32  #: set or deleted by a `Correction`
    NO_ARRIVAL = 64  #: nothing coherent came when this wave should have
    NO_SIGNAL = 128  #: the receivers are dead, or hold only noise
    NOT_RECORDED = 256  #: no mode that carries this wave was recorded here
    SLOW_ROCK = 512  #: a monopole makes no shear wave where that would be slower than the fluid
    OUT_OF_RANGE = 1024  #: outside the range of velocities that the user gave
    DISAGREE = 2048  #: two modes, waves or passes cannot both be right
    POOR_FIT = 4096  #: the dispersion curve is not that of an open, round hole
    DAMAGED_WALL = 8192  #: the dispersion curve shows slower rock near the wall
    REPEATED_FRAME = 16384  #: the record is a copy of its neighbour, so it may belong to another depth
    WIRING = 32768  #: the receivers disagree, and are too few to say which is at fault
    NOISE = 65536  #: noise, a mute or earlier processing may hide the true arrival, or may have made this one
    GEOMETRY = 131072  #: the offsets or the sample interval do not fit the tool or the waves


FLAG_TYPE = "i4"

# These flags only say why a pick is missing, and do not count against the other picks at that depth.
ABSENCES = PickFlag.NO_ARRIVAL | PickFlag.NO_SIGNAL | PickFlag.NOT_RECORDED | PickFlag.SLOW_ROCK

# The order breaks ties between equally common causes, so a fault of the whole run comes before its effects.
_CAUSES = {
    PickFlag.GEOMETRY: "the offsets or the sample interval do not fit the tool or the waves. Check offsets= (m) and dt= (µs)",
    PickFlag.WIRING: "the receivers disagree. See receiver_qc, and set flip_receivers or drop_receivers",
    PickFlag.CASING: "the tool is inside casing. Pick an interval of open hole",
    PickFlag.NO_SIGNAL: "the receivers are dead or hold only noise. Look at the traces, or try another pass",
    PickFlag.OUT_OF_RANGE: "the wave lies outside the range of velocities that was given. Widen the range",
    PickFlag.NOISE: "noise hides the arrival. Set band= to leave the noise out, or try another pass",
    PickFlag.WEAK: "the arrival is too weak or incoherent. Set band= to leave noise out, or lower least_coherence",
    PickFlag.DISAGREE: "the waves contradict one another. Check fluid_speed, and narrow vp_range or vs_range",
    PickFlag.CYCLE_SKIP: "the picks jump from depth to depth. Narrow vp_range or vs_range",
    PickFlag.POOR_FIT: "the flexural wave does not fit an open hole. Give the radius, and check for casing",
    PickFlag.SLOW_ROCK: "the rock is too slow for a monopole to record shear. Use a dipole",
    PickFlag.NO_ARRIVAL: (
        "nothing coherent arrives when the wave should. Check the offsets, the sample interval and receiver_qc, "
        "and widen any mute, band or range of velocities"
    ),
}


def commonest_cause(flags: Array) -> str:
    """Say why most of the depths with these flags have no pick, and what to try."""
    return f"Most often, {_CAUSES[max(_CAUSES, key=lambda flag: ((flags & int(flag)) > 0).sum())]}."
