"""Writing results for other tools, in the format that the file's ending names."""

from pathlib import Path, PurePath

import xarray as xr

from .. import __version__
from ..core.metadata import Data, attr_lines, format_list, one_dataset
from ..core.units import with_units
from ..cruise.variables import in_standard_form
from ..errors import InputError
from ..sonic.curves import BOTTOM_DEPTH
from .files import FORMAT_VERSION, PathLike, atomic, check_output
from .formats import FORMATS, LOGS, UNDERWAY, Writer
from .table_files import row_axis

_FOR_ANY_RESULT = (".csv", ".nc")


def export(result: Data, path: PathLike) -> Path:
    """Write a log, a cruise, or a list of gaps or crossovers. The public `export` describes the formats."""
    result, path = one_dataset(result), Path(path).expanduser()
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"export writes a Dataset, and this is a {type(result).__name__}. "
            "Pass the whole log or cruise, or choose variables with a list, as in log[['vp']]."
        )
    axis = row_axis(result)
    write = writer_for(path, axis)
    if "waveform" in result:
        raise InputError("These are waveforms, which export does not write. Use write_waveforms.")
    result = _in_file_units(result if path.suffix.lower() == ".nc" else result.reset_coords(), axis)
    if not result.sizes[axis] and axis in ("depth", "time"):
        raise InputError(f"This result has no rows to write to {path.name}. Check the selection.")
    arrays = [name for name, values in result.items() if values.dims not in ((), (axis,), (axis, "visit"))]
    if arrays and path.suffix.lower() != ".nc":
        raise InputError(
            f"{path.name} cannot hold {format_list(arrays)}, with more than one value in each row. Use .nc."
        )
    sources = attr_lines(result.attrs, "source")
    portable = result.assign_attrs(
        source="\n".join(PurePath(source).name for source in sources),
        history=f"sonicwidgets {__version__}",
        sonicwidgets_format=FORMAT_VERSION,
    )
    with atomic(path, sources) as scratch:
        try:
            write(portable, scratch, path)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
            raise InputError(
                f"This result cannot be written as {path.name} ({error}). Choose another format, "
                "or save it with xarray."
            ) from error
    return path


def _in_file_units(result: xr.Dataset, axis: str) -> xr.Dataset:
    """Convert variables to the units that the formats require. Text that ``where`` set to NaN becomes empty."""
    if axis == "depth":
        result = with_units(result, depth="m", **{BOTTOM_DEPTH: "m"})
    elif axis == "time" and result.time.dtype.kind == "M":
        result = in_standard_form(result)
    return result.assign({name: text.fillna("") for name, text in result.items() if text.dtype.kind == "O"})


def writer_for(path: PathLike, axis: str) -> Writer:
    """Return the writer for a result on ``axis``. Call this before a long computation, to catch a bad file name."""
    path = check_output(path)
    kind = {"depth": LOGS, "time": UNDERWAY}.get(axis)
    writers = {}
    for format_ in FORMATS:
        if format_.write and (format_.holds == kind or format_.ending in _FOR_ANY_RESULT):
            writers[format_.ending] = format_.write
    if (suffix := path.suffix.lower()) not in writers:
        raise InputError(
            f"{path.name} does not name a format that can hold this result. End the name in {' or '.join(sorted(writers))}."
        )
    return writers[suffix]
