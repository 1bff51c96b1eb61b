"""The base class of the states. A change is validated as a whole, and then either applied or rejected."""

import math
import re
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import param
from param.parameterized import batch_call_watchers

from ...core.metadata import Attrs
from ...core.settings import Setting, choose, reject_unknown
from ...errors import InputError, warn
from .jobs import Jobs

Draft = SimpleNamespace  # the values that a state will have, if a change is accepted
Names = str | Sequence[str]


class Unavailable(InputError):
    """An error for a valid value that these data do not contain, such as a depth below the hole.

    An explorer warns and uses ``nearest`` instead, because released versions accepted such values.
    """

    def __init__(self, message: str, name: str, nearest: Any) -> None:
        super().__init__(message)
        self.name, self.nearest = name, nearest


def retry_with_nearest(action: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Return ``action(**values)``. Warn of each value that is `Unavailable`, and try again with the nearest one."""
    try:
        return action(**values)
    except Unavailable as error:
        # Give up if the caller did not set this value, or if the nearest one has already been tried.
        if values.get(error.name, error.nearest) is error.nearest:
            raise
        warn(str(error))
        return retry_with_nearest(action, {**values, error.name: error.nearest})


class SlowWork(NamedTuple):
    """A function that does the slow part of a change and caches the outcome, and what to tell the user meanwhile."""

    run: Callable[[], object]
    status: str


class Result(param.Parameter):
    """A read-only parameter that the state computes from its settings."""

    def __init__(self, default: Any = None, *, doc: str) -> None:
        super().__init__(default, doc=doc, constant=True, precedence=-1)


class SlowResult(Result, param.Dynamic):
    """A result that is computed only once it is wanted. Reading it waits for it; `State.peek` does not.

    It is a ``Dynamic`` so that param's own bookkeeping reads the stored value, and does not wait.
    """

    def __get__(self, state: "State | None", owner: type) -> Any:
        if state is not None:
            state.wait_for(self.name)
        return super().__get__(state, owner)


class _NumberOrLog(param.Number):
    """A number parameter that may also hold a well log. The state validates it, so param does not."""

    def _validate(self, value: object) -> None:
        pass


def parameter(setting: Setting) -> param.Parameter:
    """Return a parameter with the default, label, bounds and choices of a `Setting`."""
    common = {"default": setting.default, "label": setting.label, "doc": f"{setting.help} {setting.unit}".strip()}
    bounds = tuple(bound if math.isfinite(bound) else None for bound in setting.bounds)
    if setting.kind == "choice":
        automatic = [None] if setting.default is None else []
        return param.Selector(objects=[*automatic, *setting.choices], **common)
    if setting.kind == "switch":
        return param.Boolean(**common)
    if setting.kind in ("integers", "name"):
        return param.Parameter(**common)
    return (param.Range if setting.kind == "range" else _NumberOrLog)(bounds=bounds, **common)


def tabs(*names: str) -> param.Selector:
    """Return the parameter ``view``, which selects one of the named tabs."""
    return param.Selector(objects=list(names), doc="The displayed tab.")


def tool_groups(*names: str) -> param.Selector:
    """Return the parameter ``controls``, which opens one of the named groups in the Tools drawer."""
    return param.Selector(objects=["", *names], doc="The open group of tools. An empty string closes the drawer.")


class State(param.Parameterized):
    """Settings and results, as parameters.

    A subclass opens its data in `_open`. It validates each change, and computes the results, in `_resolve`. That method
    works on a draft copy of the values, so a rejected change leaves the state as it was, and watchers are notified only
    once the state is consistent.
    """

    SETTINGS: ClassVar[Mapping[str, Setting]] = {}  # the settings that are declared as a `Setting`
    OPEN_OPTIONS: ClassVar[Sequence[str]] = ()  # the arguments that say how to open the data
    EDITS: ClassVar[str] = ""  # the name of the parameter that holds the user's edits, if there is one
    # The settings that are read from a URL as text, even if they look like numbers.
    TEXT_SETTINGS: ClassVar[Sequence[str]] = ()
    CURSOR: ClassVar[frozenset[str]] = frozenset()  # the parameters that change at every step of the slider
    _DATA: ClassVar[Sequence[str]] = ()  # the attributes that `_open` sets, which are shared with copies of the state

    without = param.Parameter((), constant=True, doc="The labels of the tracks, tabs and tools to leave out.")
    only = param.Parameter(None, constant=True, doc="The labels of the tracks, tabs and tools to keep.")
    saves = Result(0, doc="How many times the corrections or edits have been saved.")

    def __init__(self, source: Any, /, **options: Any) -> None:
        super().__init__()
        reject_unknown(options, [*self.setting_names(), *self.OPEN_OPTIONS], "The explorer")
        self._id = uuid.uuid4().hex
        self._jobs = Jobs()
        self._undo: list[Any] = []
        self._saved_edits: Any = ()
        self._committing = self._opened = False
        settings = {name: options.pop(name) for name in self.setting_names() if name in options}
        if isinstance(source, type(self)):
            self.__dict__.update({name: getattr(source, name) for name in self._DATA})
            settings, self._saved_edits = source.settings | settings, source._saved_edits
        else:
            self._open(source, options, settings)
        self._apply(settings, everything=True)
        self._opened = True

    def _open(self, source: Any, options: dict[str, Any], settings: dict[str, Any]) -> None:
        """Open the data. ``options`` holds the arguments named in `OPEN_OPTIONS`; this may add to ``settings``."""

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        """Validate the ``requested`` settings in the draft ``new``, adjust dependent ones, and fill in the results."""

    def _constrain(self, new: Draft) -> None:
        """Update the parameters' bounds and choices to match an accepted draft."""

    def _changed(self, changed: set[str]) -> None:
        """Start any slow work that follows from an accepted change."""

    def slow_work(self, name: str, value: Any) -> SlowWork | None:
        """Return what a view should run in the background before it makes this change, or None if the change is quick."""
        return None

    def start_work(self) -> None:
        """Start computing the slow results, because a view wants them."""

    def wait_for(self, result: str) -> None:
        """Block until a `SlowResult` is up to date."""

    def code(self) -> str:
        """Return a Python script that reproduces this view and its numbers."""
        raise NotImplementedError

    @property
    def attrs(self) -> Attrs:
        """The name, simulated label, credit and processing history of everything displayed."""
        raise NotImplementedError

    @property
    def simulated(self) -> bool:
        """Whether any of the data displayed are simulated."""
        return bool(self.attrs.get("simulated"))

    @property
    def details(self) -> Sequence[str]:
        """The phrases that follow the data set's name in the title line, such as its tool or its dates."""
        return ()

    @property
    def caveats(self) -> Sequence[str]:
        """Short warnings for the title line, such as "no tie", in addition to the problems in ``attrs``."""
        return ()

    @property
    def id(self) -> str:
        """The key under which this state's parts share a cursor in the browser."""
        return self._id

    @property
    def jobs(self) -> Jobs:
        """The work that runs in the background."""
        return self._jobs

    @classmethod
    def setting_names(cls) -> list[str]:
        """List the parameters that a user may set."""
        return [name for name in cls.param if name != "name" and not isinstance(cls.param[name], Result)]

    @property
    def settings(self) -> dict[str, Any]:
        """The value of every setting."""
        return {name: getattr(self, name) for name in self.setting_names()}

    def view_state(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults, in plain types. Whole logs and grids are left out."""
        plain = {name: to_plain(value) for name, value in self.settings.items() if not hasattr(value, "dims")}
        changed = {name: value for name, value in plain.items() if value != type(self).param[name].default}
        changed.pop("controls", None)  # neither the open drawer nor the Code tab is part of the view to reproduce
        return {name: value for name, value in changed.items() if (name, value) != ("view", "Code")}

    def peek(self, name: str) -> Any:
        """Return a result's stored value, without waiting for it to be computed."""
        return self.param.get_value_generator(name)

    def copy(self, **changes: Any) -> Self:
        """Make an independent state of the same data, and then apply any changes to it."""
        fixed = {name: changes.pop(name) for name in ("only", "without") if name in changes}
        copy = type(self)(self, **fixed)
        if changes:
            copy.update(**changes)
        return copy

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or not vars(self).get("_opened") or self._committing:
            super().__setattr__(name, value)
        else:
            self.update(**{name: value})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.view_state().items())})"

    __str__ = __repr__

    def update(self, **changes: Any) -> None:
        """Change several settings at once. If any is refused, an `InputError` is raised and nothing changes."""
        for name in changes:
            if name in self.param and self.param[name].constant:
                raise TypeError(f"{name} is read-only. {self.param[name].doc}")
        reject_unknown(changes, self.setting_names(), "The explorer")
        with self.jobs.lock:
            self._apply(changes)

    def update_or_warn(self, **changes: Any) -> None:
        """Like `update`, but replace each `Unavailable` value by the nearest one, with a warning."""
        retry_with_nearest(self.update, changes)

    def _apply(self, changes: Mapping[str, Any], everything: bool = False) -> None:
        """Validate the changes on a draft, then store them and notify the watchers. ``everything`` revalidates all."""
        old = {name: self.peek(name) for name in self.param if name != "name"}
        new = Draft(**old | {name: self._validate(name, value) for name, value in changes.items()})
        self._resolve(new, set(self.setting_names() if everything else changes))
        changed = {name: value for name, value in vars(new).items() if not _same(value, old[name])}
        with batch_call_watchers(self):
            self._constrain(new)
            self._publish(**{name: getattr(new, name) for name in changes} | changed)
            self._changed(set(old if everything else changed))

    def _validate(self, name: str, value: Any) -> Any:
        """Validate a single value, and return it in its standard form."""
        if name in self.SETTINGS:
            return self.SETTINGS[name].validate(value)
        if name in ("view", "controls"):
            return choose(value, self.param[name].objects, name)
        return value

    def _publish(self, **values: Any) -> None:
        """Set parameters without validation, even read-only ones, and notify the watchers in one batch."""
        with batch_call_watchers(self):
            self._committing = True
            try:
                for name, value in values.items():
                    held = self.param[name]
                    if constant := held.constant:
                        held.constant = False
                    setattr(self, name, value)
                    if constant:
                        held.constant = True
            finally:
                self._committing = False

    def edit(self, edits: Iterable[Any]) -> None:
        """Replace the user's corrections or edits, as one step that can be undone."""
        before = getattr(self, self.EDITS)
        self.update(**{self.EDITS: edits})
        self._undo.append(before)

    def undo(self) -> None:
        """Take back the last `edit`."""
        if not self._undo:
            raise InputError("There is nothing to undo.")
        self.update(**{self.EDITS: self._undo.pop()})

    def mark_saved(self, edits: Sequence[Any] | None = None) -> None:
        """Record that these corrections or edits, by default the current ones, have been saved to a file."""
        self._saved_edits = getattr(self, self.EDITS) if edits is None else edits
        self._publish(saves=self.saves + 1)

    @property
    def has_unsaved_work(self) -> bool:
        """Whether any corrections or edits have not been saved to a file."""
        edits = list(getattr(self, self.EDITS)) if self.EDITS else []
        return bool(edits) and edits != list(self._saved_edits)


def _same(one: Any, other: Any) -> bool:
    """Compare plain values by equality, and arrays and other objects by identity."""
    plain = (int, float, str, tuple, list)
    return one is other or (type(one) in plain and type(other) in plain and one == other)


def to_plain(value: object) -> Any:
    """Convert a value to a type that has a literal in both Python and JSON."""
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(map(to_plain, value))
    if isinstance(value, float | np.floating):
        return int(value) if float(value).is_integer() else float(value)
    return value if value is None or isinstance(value, int | str) else str(value)


def parse_number(text: str) -> float:
    """Read a typed number, which may have a decimal comma or commas between its thousands.

    >>> parse_number("0,125"), parse_number("1,520"), parse_number("909,96")
    (0.125, 1520.0, 909.96)
    """
    has_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text.strip())
    try:
        return float(text.replace(",", "" if has_thousands else ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{text!r} is not a number. Type a number without its unit.") from None


def excluded_parts(known: Sequence[str], without: Names, only: Names | None) -> set[str]:
    """Return the parts to hide: each one named in ``without``, and each one missing from ``only``.

    >>> sorted(excluded_parts(["Rock", "Velocity", "Notes"], (), "Rock"))
    ['Notes', 'Velocity']
    """

    def checked(names: Names) -> set[str]:
        listed = names if isinstance(names, tuple | list | set) else [names]
        return {choose(name, known, "A part of the explorer") for name in listed}

    return checked(without) | (set() if only is None else set(known) - checked(only))
