"""The keyword arguments of `explore`, listed for editors and type checkers. The manual explains each."""

from collections.abc import Sequence

from ...datasets.loading import LoadOptions
from ...sonic.picking.corrections import Correction

Range = tuple[float, float] | None


class ExploreOptions(LoadOptions, total=False):
    """The explorers' settings, in addition to the arguments of `load`."""

    simulated: bool | None
    dayfirst: bool | None
    view: str
    controls: str
    density: float | None  # kg/m³

    # The waveform explorer
    receiver: int
    gain: float  # dB
    normalise: str
    band: Range  # kHz
    units: str
    time_interval: Range  # µs
    frequency_interval: Range  # kHz
    offsets: Sequence[float] | None  # m
    radius: float | None  # m
    fluid_speed: float | None  # m/s
    fluid_density: float | None  # kg/m³
    tool_radius: float | None  # m
    vp_range: Range  # m/s
    vs_range: Range  # m/s
    vst_range: Range  # m/s
    mute: float | None  # µs
    pick_band: Range  # kHz
    least_coherence: float | None
    drop_receivers: Sequence[int] | None
    flip_receivers: Sequence[int] | None
    corrections: Sequence[Correction]
    curve: str
    curves: Sequence[str]
    compare: str
    synthetic: bool
    frequency: float | None  # Hz for a synthetic seismogram, kHz for the what-if borehole's source

    # The cruise explorer
    colour: str
    stage: str
    crossovers: bool
    shots: bool
    level: bool
    line: str
    against: str
    extent: tuple[float, float, float, float] | None  # degrees
    profiles: Sequence[str]

    # The what-if borehole
    vp: float  # m/s
    vs: float  # m/s
    noise: float  # as a fraction of the peak
    ruler_slowness: float | None  # µs/m
    ruler_time: float | None  # µs
