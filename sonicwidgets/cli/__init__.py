"""The command line.

Start at `arguments`, which names every flag. `commands` has one function for each command, `summary` formats what they
print, and `lab` starts JupyterLab. `main` runs a command, and turns an error into one line and an exit status.
"""

import codecs
import os
import sys
import unicodedata
import warnings
from collections.abc import Sequence

from ..errors import DataWarning, InputError, UnusedOptionWarning
from . import commands
from .arguments import make_parser, unknown_argument


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # not every console can show µ, or every file's name
            codecs.register_error("transliterate", _transliterate)
            stream.reconfigure(errors="transliterate")
    parser = make_parser()
    args, extra = parser.parse_known_args(arguments)
    if extra and args.run is not commands.lab:
        args.parser.error(unknown_argument(args.parser, extra[0]))
    args.extra = extra
    args.own_process = arguments is None  # False when another program calls `main`
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # each command prints the problems itself
            warnings.simplefilter("default", UnusedOptionWarning)
            warnings.showwarning = lambda message, *_, **__: commands.print_error(message)
            return args.run(args) or 0
    except BrokenPipeError:  # the reader has seen enough, as with "| head"
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # the shell's status for SIGPIPE
    except (InputError, OSError) as error:
        commands.print_error(error)
        return 1
    except KeyboardInterrupt:
        return 130  # the shell's status for SIGINT


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    """Return the nearest ASCII to the characters that a console cannot show, such as "us" for "µs"."""
    assert isinstance(error, UnicodeEncodeError)
    ascii_forms = {"µ": "u", "μ": "u", "°": " deg", "±": "+/-", "×": "x", "·": "-", "–": "-", "−": "-"}
    spelled = (
        ascii_forms.get(letter) or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(spelled), error.end
