"""Every command's arguments."""

from argparse import ArgumentParser, ArgumentTypeError

from .. import __version__
from . import commands


def make_parser() -> ArgumentParser:
    """To add a command, write it in `commands`, and list it here with a function that gives its arguments."""
    parser = ArgumentParser(prog="sonicwidgets", description="Sonic waveforms and ship gravity, live.")
    parser.add_argument("--version", action="version", version=__version__)
    choices = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for run, add_arguments in (
        (commands.lab, _lab),
        (commands.serve, _serve),
        (commands.share, _share),
        (commands.info, _info),
        (commands.velocity, _velocity),
        (commands.reduce, _reduce),
        (commands.assignment, _assignment),
        (commands.fetch, _fetch),
    ):
        command = choices.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        command.set_defaults(run=run)
        add_arguments(command)
    return parser


def _lab(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--folder",
        default="sonicwidgets-notebooks",
        help="for your copies of the notebooks; other options go to JupyterLab",
    )


def _serve(command: ArgumentParser) -> None:
    _explorer_options(command)
    add = command.add_argument
    add("source", nargs="?", metavar="SOURCE", help="a file, a folder, or a name such as U1499B")
    add("--port", type=int, default=5006)
    add("--address", default="127.0.0.1", help="to listen on (default: this machine only)")
    add("--no-browser", action="store_true")


def _share(command: ArgumentParser) -> None:
    _explorer_options(command)
    add = command.add_argument
    add("source", nargs="+", metavar="SOURCE", help="files, a folder, or a name such as U1499B or EW9907")
    add("-o", "--output", required=True, metavar="OUT", help=".html")
    add("--interval", type=_numbers, metavar="TOP,BOTTOM", help="of a hole, in m (default: all, thinned if need be)")
    add("--pass", dest="pass_", metavar="NAME", help="of a hole, if there are several (default: main)")


def _info(command: ArgumentParser) -> None:
    _waveform_options(command)
    _table_options(command)
    add = command.add_argument
    add("files", nargs="+", metavar="FILE")


def _velocity(command: ArgumentParser) -> None:
    _waveform_options(command)
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="the modes of one pass, their folder, or a name such as U1499B")
    add("-o", "--output", required=True, metavar="OUT", help=".csv, .las or .nc; or a folder, for an archive of holes")
    add("--radius", type=float, metavar="M", help="of the hole (assumed: 0.125)")
    add("--density", type=float, metavar="KG_M3", help="of the rock; adds the elastic moduli")
    add("--logs", action="append", metavar="FILE", help="well logs that give the density and the hole's size")
    add("--fluid-speed", type=float, metavar="M_S", help="(assumed: 1520)")
    add("--fluid-density", type=float, metavar="KG_M3", help="(assumed: 1030)")
    add("--tool-radius", type=float, metavar="M", help="for the shear correction; 0 is no tool (assumed: 0.046)")
    add("--vp-range", type=_numbers, metavar="MIN,MAX", help="in m/s: seek P there and nowhere else")
    add("--vs-range", type=_numbers, metavar="MIN,MAX", help="in m/s: likewise shear")
    add("--vst-range", type=_numbers, metavar="MIN,MAX", help="in m/s: likewise the Stoneley wave")
    add("--mute", type=float, metavar="US", help="use nothing recorded before this time, in µs")
    add("--band", type=_numbers, metavar="LOW,HIGH", help="in kHz, to filter by (default: about each mode's pulse)")
    add("--least-coherence", type=float, metavar="0_TO_1", help="of a pick (default: to suit the wave)")
    add("--pass", dest="pass_", metavar="NAME", help="if there are several (default: main)")
    add("--corrections", metavar="JSON", help="picks corrected in the explorer")
    add("--format", choices=("csv", "las", "nc"), default="csv", help="of an archive's logs")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, for an archive (default: this machine)")


def _reduce(command: ArgumentParser) -> None:
    _table_options(command)
    add = command.add_argument
    add("folder", nargs="+", metavar="FOLDER", help="of raw logs; or files, or the name EW9907")
    add("-o", "--output", required=True, metavar="OUT", help=".csv, .nc or .m77t")
    add("--scale", type=float, metavar="MGAL", help="per count (default: the log's own, or the Ewing's 5.0940744)")
    add(
        "--bias", type=float, metavar="MGAL", help="(default: the log's own, 969000 for a DgS, or the Ewing's 852645.3)"
    )
    add("--first-filter", type=float, metavar="S", help="full width (default: 360)")
    add("--second-filter", type=float, metavar="S", help="full width (default: 480)")
    add("--formula", type=int, choices=(1930, 1967, 1980), help="for normal gravity (default: 1980)")
    add("--tide", action="store_true", default=None, help="correct for the Earth tide")
    add("--level", action="store_true", help="take out the drift that the crossovers show")
    add(
        "--tie",
        dest="ties",
        action="append",
        type=_tie,
        metavar="TIME,READING,PIER",
        help="or just the offset in mGal; opening, then closing",
    )
    add("--keep-turns", action="store_true", default=None, help="keep the anomaly in turns, where it is a few mGal off")
    add("--shots", metavar="OUT", help="also write the shots, missing ones interpolated, and OUT.status")
    add("--products", metavar="DIR", help="also write daily n., hb.n, m., vt.n and ts.n files, and the report's tables")


def _assignment(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--seed", type=int, metavar="N", help="whoever knows it can make the key (default: a random one of 18 digits)")
    add("-o", "--output", required=True, metavar="FOLDER", help="a new folder, for student/ and the key")


def _fetch(command: ArgumentParser) -> None:
    add = command.add_argument
    add("name", metavar="NAME", help="grimsel, 982B-logs, ew0007, nbp0403, NBP1406, RC2308, or a hole such as U1347A")
    add("--record", type=int, metavar="N", help="which Zenodo record, if several hold the hole")


def _explorer_options(command: ArgumentParser) -> None:
    _waveform_options(command)
    _table_options(command)
    add = command.add_argument
    add("--path", metavar="PATH", help="the real files of a named hole or cruise")
    add("--logs", action="append", metavar="FILE", help="well logs to lay beside the waveforms")
    add("--grid", metavar="FILE", help="a NetCDF grid of relief or gravity, to lay under a cruise")


def _waveform_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("waveform files").add_argument
    add("--offsets", type=_numbers, metavar="FIRST,SPACING", help="of the receivers, in m; or one for each receiver")
    add("--depth-shift", type=float, metavar="M", help="added to every depth")
    add("--partial", action="store_true", default=None, help="read what a cut-off file holds")
    add("--extra-column", choices=("first", "last"), help="for cross-dipole files that have one")
    add("--receivers", type=int, metavar="N", help="for text files, which do not say")
    add("--dt", type=float, metavar="US", help="sample interval in µs, for files that do not say")
    add("--channel", action="append", metavar="NAME", help="of a DLIS file (default: PWF1 to PWF4, or WF1 and on)")


def _table_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("tables").add_argument
    add("--day-first", dest="dayfirst", action="store_true", default=None, help="03/04/2005 is in April")
    add("--month-first", dest="dayfirst", action="store_false", help="03/04/2005 is in March")


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers, such as 2.7432,0.1524") from None


def _tie(text: str) -> tuple[str | float, ...] | float:
    time, _, rest = text.partition(",")
    return (time, *_numbers(rest)) if rest else _numbers(text)[0]
