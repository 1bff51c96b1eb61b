"""What a user may set when picking velocities. Argument checks, command-line flags and widgets are made from these."""

from ..core.settings import Setting, by_name

_VELOCITY = (50, 20_000)  # m/s. This runs from the softest mud's shear velocity to well beyond any rock's.

BOREHOLE_SETTINGS = by_name(
    Setting("radius", "Hole radius", "The radius of the borehole.", unit="m", bounds=(0.02, 0.6), assumed=0.125),
    Setting(
        "density",
        "Rock density",
        "The bulk density of the rock, which adds the elastic moduli.",
        unit="kg/m³",
        bounds=(1000, 6000),
    ),
    Setting(
        "fluid_speed",
        "Fluid velocity",
        "The velocity of sound in the borehole fluid.",
        unit="m/s",
        bounds=(1000, 2000),
        assumed=1520,
    ),
    Setting(
        "fluid_density",
        "Fluid density",
        "The density of the borehole fluid.",
        unit="kg/m³",
        bounds=(700, 2500),
        assumed=1030,
    ),
    # The DSI's diameter is taken as 3.625 in, from memory and not from a source.
    Setting(
        "tool_radius",
        "Tool radius",
        "Used in the shear correction; 0 means no tool.",
        unit="m",
        bounds=(0, 0.15),
        assumed=0.046,
    ),
)

# The tool is modelled as a column of heavy fluid. Few users know better values, so these have no flags or controls.
TOOL_SETTINGS = by_name(
    Setting("tool_speed", "Tool velocity", "Used in the shear fit.", unit="m/s", bounds=(800, 7000), assumed=1500),
    Setting("tool_density", "Tool density", "Used in the shear fit.", unit="kg/m³", bounds=(700, 8000), assumed=2600),
)

SEARCH_SETTINGS = by_name(
    Setting("vp_range", "Vp range", "Search for P only between these velocities.", "range", "m/s", _VELOCITY),
    Setting("vs_range", "Vs range", "Search for shear only between these velocities.", "range", "m/s", _VELOCITY),
    Setting(
        "vst_range",
        "Stoneley range",
        "Search for the Stoneley wave only between these velocities.",
        "range",
        "m/s",
        _VELOCITY,
    ),
    Setting("mute", "Mute", "Ignore everything recorded before this time.", unit="µs", bounds=(0, 1e6)),
    Setting(
        "band",
        "Picking band",
        "Filter to this band before picking. By default it suits each mode's pulse.",
        "range",
        "kHz",
        (0, 500),
    ),
    Setting(
        "least_coherence",
        "Minimum coherence",
        "Drop picks that are less coherent. By default it suits each wave.",
        bounds=(0, 1),
    ),
    Setting("drop_receivers", "Drop receivers", "Leave out the receivers with these numbers.", "integers"),
    Setting(
        "flip_receivers", "Flip receivers", "Reverse the polarity of the receivers with these numbers.", "integers"
    ),
)
