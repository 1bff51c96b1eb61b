"""A script that prints what a DLIS file holds, as JSON for `dlis_records`. It imports nothing of the package.

dlisio can crash the interpreter on damaged metadata. Running it in a separate process protects the user's notebook.
"""

import json
import re
import sys
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:  # dlisio is optional
    from dlisio import dlis

_PARAMETERS = re.compile(r"DSI\d|DDE\d|RX\d+G|[MUL]TXG", re.IGNORECASE)


def _quantity(item: "dlis.BasicObject", attribute: str, values: ArrayLike) -> tuple[list[float], str]:
    numbers = np.ravel(values)
    if not numbers.size or numbers.dtype.kind not in "fiu":
        return [], ""
    return numbers.tolist(), str(item.attic[attribute].units).strip()


def _channel(channel: "dlis.Channel") -> dict[str, object]:
    dimension = [int(size) for size in channel.dimension]
    axes = [axis for axis in channel.axis if axis is not None] if np.prod(dimension) > 1 else []
    return {
        "name": str(channel.name),
        "units": str(channel.units or "").strip(),
        "dimension": dimension,
        "dtype": channel.dtype.base.str,
        "format": channel.fmtstr(),
        "spacings": [_quantity(axis, "SPACING", axis.spacing) for axis in axes],
    }


def _frames(number: int, logical_file: "dlis.LogicalFile") -> list[dict[str, object]]:
    wanted = [parameter for parameter in logical_file.parameters if _PARAMETERS.fullmatch(str(parameter.name))]
    parameters = {each.name.upper(): _quantity(each, "VALUES", each.values) for each in reversed(wanted)}  # first wins
    logical_file.file.seek(0)
    start = logical_file.file.ptell
    return [
        {
            "logical_file": number,
            "start": start,
            "on_depth": "DEPTH" in str(frame.index_type).upper(),
            "row_offsets": logical_file.fdata_index[frame.fingerprint],
            "channels": [_channel(channel) for channel in frame.channels],
            "parameters": parameters,
        }
        for frame in logical_file.frames
        if logical_file.fdata_index.get(frame.fingerprint)
    ]


if __name__ == "__main__":
    import dlisio

    dlisio.common.set_encodings(["latin1"])
    with dlisio.dlis.load(sys.argv[1]) as logical_files:
        json.dump([frame for number, each in enumerate(logical_files) for frame in _frames(number, each)], sys.stdout)
