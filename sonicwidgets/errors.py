"""The package's error and its warnings."""

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

_QUIET = ContextVar("quiet", default=False)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the remedy.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> try:
    ...     sw.load("U1499B", "second")
    ... except sw.InputError as error:
    ...     print(error)
    U1499B has no 'second' among its passes. Choose from main, downlog, repeat, or all.
    """

    def _render_traceback_(self) -> list[str]:
        """Make IPython show the message alone, with no traceback."""
        return [f"InputError: {self}"]


class DataWarning(UserWarning):
    """Input that was read, but with records dropped or suspect. The result keeps the message in ``attrs["problems"]``.

    Examples
    --------
    To stop at the first such problem:

    >>> import sonicwidgets as sw
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=sw.DataWarning):
    ...     run = sw.load("U1499B", simulated=True)
    >>> "problems" in run.attrs
    False
    """


class UnusedOptionWarning(DataWarning):
    """An option that was given, but that does not apply to these data."""


def warn(problem: str, category: type[DataWarning] = DataWarning) -> None:
    """Issue a `DataWarning` that points to the user's code, and not to a line inside the package."""
    if _QUIET.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(problem, category, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """Suppress `DataWarning` in this thread only. A standard warning filter would affect every thread."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def printable(line: str) -> str:
    """Replace the control characters in a line, so that text from a damaged file is safe to print."""
    return "".join(letter if letter.isprintable() else "?" for letter in line)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'This needs {module}, which is not installed. In the project\'s folder, run: pip install ".[{extra}]"'
        ) from None
