"""JavaScript that runs in the browser. It lives in ``.js`` files beside the Python that uses it."""

from functools import cache
from pathlib import Path
from typing import Any

from bokeh import models as bk


def script(file: Path, **args: Any) -> bk.CustomJS:
    """A Bokeh callback from a file, such as ``script(Path(__file__).with_name("step.js"), slider=slider)``.

    The file is a module of the form ``export default ({slider}, trigger) => {...}``. It is given ``args``, and the
    model or event that set it off. It cannot import another file.
    """
    return bk.CustomJS(code=source_of(file), args=args, module=True)


@cache
def source_of(file: Path) -> str:
    """The text of a script."""
    return file.read_text(encoding="utf-8")
