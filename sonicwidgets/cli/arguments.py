"""Every command's arguments."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable
from typing import Any

from .. import __version__
from ..core.settings import Setting, suggest
from ..cruise.settings import REDUCTION_SETTINGS
from ..sonic.settings import BOREHOLE_SETTINGS, SEARCH_SETTINGS
from . import commands


def make_parser() -> ArgumentParser:
    """Build the parser. To add a command, write its function in `commands`, and list its arguments here."""
    parser = ArgumentParser(prog="sonicwidgets", description="Sonic waveforms and ship gravity, live.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(run: Callable[..., Any], *option_groups: Callable[[ArgumentParser], None]) -> Callable[..., Any]:
        """Add a command with some shared groups of options, and return the function that adds its other arguments."""
        subparser = subparsers.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        subparser.set_defaults(run=run, parser=subparser)
        for add_group in option_groups:
            add_group(subparser)
        return subparser.add_argument

    add = command(commands.lab)
    add(
        "--folder",
        default="sonicwidgets-notebooks",
        help="the folder for your copies of the notebooks; other options go to JupyterLab",
    )

    add = command(commands.serve, _waveform_options, _table_options, _explorer_options)
    add("source", nargs="?", metavar="SOURCE", help="a file, a folder, or a name such as U1499B")
    add("--port", type=int, default=5006, help="the port to listen on (default: 5006)")
    add("--address", default="127.0.0.1", help="the address to listen on (default: this machine only)")
    add("--no-browser", action="store_true", help="do not open a browser")

    add = command(commands.share, _waveform_options, _table_options, _explorer_options)
    add("source", nargs="+", metavar="SOURCE", help="files, a folder, or a name such as U1499B or EW9907")
    add("-o", "--output", required=True, metavar="OUT", help="the .html file to write")
    add("--interval", type=_numbers, metavar="TOP,BOTTOM", help="a hole's depths in m (default: all, decimated)")
    add("--pass", dest="pass_", metavar="NAME", help="a hole's logging pass (default: main)")

    add = command(commands.info, _waveform_options, _table_options)
    add("files", nargs="+", metavar="FILE")

    add = command(commands.velocity, _waveform_options, _picking_options)
    add("files", nargs="+", metavar="FILE", help="the modes of one pass, their folder, or a name such as U1499B")
    add("-o", "--output", required=True, metavar="OUT", help=".csv, .las or .nc; or a folder, for an archive of holes")
    add("--logs", action="append", metavar="FILE", help="well logs that give the density and the hole's size")
    add("--pass", dest="pass_", metavar="NAME", help="the logging pass (default: main)")
    add("--corrections", metavar="JSON", help="picks corrected in the explorer")
    add("--format", choices=("csv", "las", "nc"), help="the format of an archive's logs (default: csv)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler for an archive (default: this machine)")

    add = command(commands.reduce, _table_options, _reduction_options)
    add("folder", nargs="+", metavar="FOLDER", help="a folder of raw logs; or files, or the name EW9907")
    add("-o", "--output", required=True, metavar="OUT", help=".csv, .nc or .m77t")
    tie = "a gravity tie, or just its offset in mGal; give the opening tie, then the closing one"
    add("--tie", dest="ties", action="append", type=_tie, metavar="TIME,READING,PIER", help=tie)
    add("--edits", metavar="JSON", help="edits saved by the explorer or by write_edits")
    column = "name an unnamed column, as in ct_1=sea_temperature,degC"
    add("--column", dest="columns", action="append", type=_column, metavar="OLD=NEW[,UNIT]", help=column)
    add("--shots", metavar="OUT", help="also write the shots, missing ones interpolated, and OUT.status")
    add("--products", metavar="DIR", help="also write daily n., hb.n, m., vt.n and ts.n files, and the report's tables")

    add = command(commands.assignment)
    add("--seed", type=int, metavar="N", help="keep it secret, since it gives the key (default: 18 random digits)")
    add("-o", "--output", required=True, metavar="FOLDER", help="a new folder, for student/ and the key")

    add = command(commands.fetch)
    data_sets = "grimsel, 982B-logs, U1499B-cores, ew0007, nbp0403, NBP1406, RC2308"
    add("name", metavar="NAME", help=f"{data_sets}, or a hole such as U1347A")
    add("--record", type=int, metavar="N", help="which Zenodo record, if several hold the hole")
    return parser


def unknown_argument(command: ArgumentParser, argument: str) -> str:
    """Report that a command does not take an argument, and suggest the nearest flag."""
    flags = [flag for action in command._actions for flag in action.option_strings]
    advice = suggest(argument.partition("=")[0], flags) if argument.startswith("-") else ""
    return f"unrecognized argument: {argument}. {advice}".strip()


def _add_settings(command: ArgumentParser, title: str, settings: dict[str, Setting]) -> None:
    """Give each setting of a table its flag. A flag that is left out stays None, so the function's default holds."""
    group = command.add_argument_group(title)
    for name, setting in settings.items():
        by_kind: dict[str, dict[str, Any]] = {
            "number": {"type": float, "metavar": "NUMBER"},
            "range": {"type": _numbers, "metavar": "LOW,HIGH"},
            "integers": {"type": _numbers, "metavar": "N,N"},
            "switch": {"action": BooleanOptionalAction if setting.default else "store_true"},
            "choice": {"type": type(next(iter(setting.choices), "")), "choices": setting.choices},
            "name": {"metavar": "NAME"},
        }
        help_ = setting.help if setting.kind == "switch" else setting.description
        group.add_argument(f"--{name.replace('_', '-')}", default=None, help=help_, **by_kind[setting.kind])


def _picking_options(command: ArgumentParser) -> None:
    _add_settings(command, "the borehole", BOREHOLE_SETTINGS)
    _add_settings(command, "picking", SEARCH_SETTINGS)


def _reduction_options(command: ArgumentParser) -> None:
    _add_settings(command, "the reduction", REDUCTION_SETTINGS)


def _explorer_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--path", metavar="PATH", help="the real files of a named hole or cruise")
    add("--logs", action="append", metavar="FILE", help="well logs to lay beside the waveforms")
    add("--grid", metavar="FILE", help="a NetCDF grid of relief or gravity, to lay under a cruise")


def _waveform_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("waveform files").add_argument
    add("--offsets", type=_numbers, metavar="FIRST,SPACING", help="receiver offsets in m; or list every one")
    add("--depth-shift", type=float, metavar="M", help="metres to add to every depth")
    add("--partial", action="store_true", default=None, help="read what a cut-off file holds")
    add("--extra-column", choices=("first", "last"), help="where a cross-dipole file has its extra column")
    add("--receivers", type=int, metavar="N", help="the number of receivers, for text files")
    add("--dt", type=float, metavar="US", help="sample interval in µs, for files that do not say")
    add("--channel", action="append", metavar="NAME", help="a DLIS channel (default: PWF1 to PWF4, or WF1 onward)")


def _table_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("tables").add_argument
    add("--day-first", dest="dayfirst", action="store_true", default=None, help="03/04/2005 is in April")
    add("--month-first", dest="dayfirst", action="store_false", help="03/04/2005 is in March")


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers, such as 2.7432,0.1524") from None


def _column(text: str) -> tuple[str, tuple[str, str]]:
    old, equals, new = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} does not name a column, as ct_1=sea_temperature,degC does")
    name, _, unit = new.partition(",")
    return old, (name, unit)


def _tie(text: str) -> tuple[str | float, ...] | float:
    time, _, rest = text.partition(",")
    return (time, *_numbers(rest)) if rest else _numbers(text)[0]
