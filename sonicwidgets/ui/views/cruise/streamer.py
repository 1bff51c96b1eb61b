"""The seismic streamer at the shot nearest to the cursor, seen from above."""

from html import escape
from textwrap import fill
from typing import Any

import numpy as np
from bokeh import models as bk

from ....core.history import messages
from ....cruise.streamer import streamer_shape
from ....errors import InputError
from ....plots.palette import AMBER, BLUE, ORANGE
from ...screen import Screen
from .. import style

_ASSUMPTIONS = ("compass_spacing", "compass_declination")  # the codes of the messages shown above the plot
_KEY = {"streamer, with its compasses": BLUE, "ship's track": style.MUTED, "tail buoy's GPS": ORANGE}


def has_streamer(state: Any) -> bool:
    """Test whether a cruise logged the compasses of a seismic streamer."""
    return any(stream.sizes.get("compass") for stream in state.reduction.streams.values())


def streamer_view(screen: Screen) -> bk.Column:
    """Draw the streamer with the ship heading to the right. Sideways distances are small, so they are magnified."""
    state, heading = screen.state, style.caption(height=62, name="streamer heading")
    plot = style.figure(
        "Astern of the ship (m)", "To starboard (m), magnified", None, name="streamer", min_border_left=style.LEFT
    )
    cable, buoy = style.source("astern", "starboard", "heading", name="cable"), style.source("astern", "starboard")
    plot.add_layout(bk.Span(location=0, dimension="width", line_color=style.MUTED, line_dash="dashed"))
    plot.line("astern", "starboard", source=cable, color=BLUE, line_width=2)
    style.hover(
        plot, [plot.scatter("astern", "starboard", source=cable, color=BLUE, size=7)], [("Heading", "@heading")]
    )
    plot.scatter("astern", "starboard", source=buoy, marker="diamond", size=14, color=ORANGE)
    plot.scatter([0], [0], marker="triangle", angle=-np.pi / 2, size=18, fill_color=AMBER, line_color=style.INK)
    notice = style.notice(plot)

    def draw() -> None:
        if state.view != "Streamer":
            return
        try:
            shape = streamer_shape(state.reduction.cruise, state.time)
        except InputError as error:
            style.apply([style.emptied(cable), style.emptied(buoy)])
            notice.text, heading.text = fill(str(error), 50), ""
            return
        # Rotate east and north, as a complex number, into astern and starboard.
        rotation = np.exp(1j * np.radians(shape.course.item() + 90))
        place = (shape.east.values + 1j * shape.north.values) * rotation
        tail = np.array([complex(shape.tail_buoy_east.item(), shape.tail_buoy_north.item()) * rotation])
        headings = [
            f"{heading:.1f}°" if np.isfinite(heading) else "not logged" for heading in shape.compass_heading.values
        ]
        cable.data = {"astern": place.real, "starboard": place.imag, "heading": headings}
        buoy.data = {"astern": tail.real, "starboard": tail.imag}
        length = shape.offset.values[-1]
        # The largest sideways offset plus 10 %, rounded up to a tenth of the length so that the axis seldom changes.
        half_width = length / 10 * np.ceil(11 * np.nanmax(np.abs(np.r_[place.imag, tail.imag, 1])) / length)
        style.set_span(plot.x_range, 1.1 * length, -0.05 * length)
        style.set_span(plot.y_range, half_width, -half_width)
        feather = shape.feather_angle.item()
        assumed = [message.text for message in messages(shape.attrs) if message.code in _ASSUMPTIONS]
        side = f"{abs(feather):.1f}° to {'starboard' if feather > 0 else 'port'}" if np.isfinite(feather) else "unknown"
        title = style.title(f"Line {shape.line.item()}, shot {shape.shot.item():g}: feather angle {side}")
        key = style.legend({name: colour for name, colour in _KEY.items() if colour != ORANGE or np.isfinite(tail[0])})
        heading.text = (
            f'{style.line(title)}{style.line(key)}<div class="muted">Assumed: {escape(" ".join(assumed))}</div>'
        )
        notice.text = ""

    screen.watch(draw, "time", "view")
    return style.captioned(heading, plot)
