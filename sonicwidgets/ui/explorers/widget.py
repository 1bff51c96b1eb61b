"""An explorer as an ipywidget."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ...core.settings import suggest
from ...errors import InputError, quietly, warn
from ...io.files import PathLike
from ..export.page import check_page_path
from ..parts import Part, StateTrait
from ..state.base import State
from . import chooser
from .factory import explorer_of


class Explorer(Part):
    """The widget that `explore` returns. Each setting is a trait, and other attributes are looked up on ``state``."""

    def __new__(cls, state: State) -> "Explorer":
        return super().__new__(_with_traits(*state.setting_names()))

    def __init__(self, state: State) -> None:
        super().__init__(state, (chooser if isinstance(state, chooser.Chooser) else explorer_of(state)).layout)
        self._is_ready = True

    @property
    def log(self) -> Any:
        """The velocity log. This overrides ``log``, the logger that every ipywidget has."""
        return self.state.log

    @property
    def panel(self) -> State:
        """An alias of ``state``, kept for programs that were written for earlier releases."""
        return self.state

    def save(self, path: PathLike, interval: Sequence[float] | None = None) -> Path:
        """Write one HTML page that works offline, and opens at this view.

        For a hole, ``interval`` is the top and bottom of the part to keep, in m. If the page would exceed 25 MB, only
        evenly spaced depths keep their waveforms, and a warning says so.
        """
        path, explorer = check_page_path(path), explorer_of(self.state)
        if not hasattr(explorer, "save_page"):
            raise InputError(
                "Only a hole's waveforms or a cruise can be saved as HTML. Add well logs to a hole with logs=."
            )
        with quietly():  # the page shows the data's problems itself
            thinning_notice = explorer.save_page(self.state.copy(), path, *([] if interval is None else [interval]))
        if thinning_notice:
            warn(thinning_notice)
        return path

    def servable(self, **options: Any) -> Any:
        """Mark the explorer as the page that ``panel serve`` shows."""
        return self.__panel__().servable(**options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "state" not in vars(self):
            raise AttributeError(name)
        if not hasattr(type(self.state), name) and name not in vars(self.state):
            raise AttributeError(f"The explorer has no {name!r}. {suggest(name, self.state.param)}")
        return getattr(self.state, name)

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_") or "_is_ready" not in vars(self) or name in vars(self) or hasattr(type(self), name):
            super().__setattr__(name, value)
        else:
            self.state.update(**{name: value})  # raises an error that suggests the closest valid name

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(vars(self).get("state"))})

    def __repr__(self) -> str:
        return repr(self.state)


@cache
def _with_traits(*names: str) -> type[Explorer]:
    """Return a subclass of `Explorer` that has a trait for each named setting."""
    return type("Explorer", (Explorer,), {name: StateTrait(name) for name in names})
