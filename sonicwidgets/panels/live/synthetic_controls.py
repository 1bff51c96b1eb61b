"""What the waveform and well-log explorers share of the synthetic seismogram."""

from bokeh import models as bk

from . import widgets
from .base import LivePanel

FREQUENCIES = (5, 250)  # Hz: from a deep survey's air guns to a sparker
HINT = """The synthetic is the trace that a seismic survey would record. A filled peak is a rise in impedance; amber is a gap in Vp.
Beds thinner than a quarter of a wavelength, λ/4, merge into one wiggle. Raise the frequency to part them."""


def seismic_controls(panel: LivePanel) -> list[bk.Widget]:
    """For a panel with the parameters ``synthetic`` and ``frequency``."""
    shown = widgets.checkbox("Synthetic seismogram")
    slider = widgets.slider("Ricker wavelet (Hz)", *FREQUENCIES, 5, width=220, name="frequency")
    panel.bind(slider, "frequency")
    panel.on_change(slider, "value", lambda _: setattr(panel, "synthetic", True))
    return [panel.bind(shown, "synthetic", "active", bool, lambda on: [0] if on else []), slider]
