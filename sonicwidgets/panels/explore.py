"""The right explorer for whatever the user has, as a notebook shows it."""

from typing import Any

from ..errors import quietly
from .chooser import Chooser
from .live.explorer import Explorer
from .preparing import prepare


def explore(source: Any = None, **options: Any) -> Any:
    """A live explorer for a name in the `catalogue`, a file, a folder, a list of files, or data already opened.

    With no source, it offers the data sets, the current folder and an upload. ``"what-if"`` is a borehole to
    experiment with. Keyword arguments set the view (``depth=812.3, mode="udip"``), ``logs=`` lays well logs
    beside waveforms, ``grid=`` lays relief or gravity under a cruise (False for none), and the rest go to the reader (``depth_shift=``).

    The result is an ipywidget, and also fits in a Panel layout.
    """
    if source is None:
        return Explorer(Chooser())
    with quietly():  # the explorer shows the problems itself
        return Explorer(prepare(source, **options)())
