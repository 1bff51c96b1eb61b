"""How soon oversized input is refused."""

import gzip
import struct

from .common import Result, measured

_TRY = """
import resource
from sonicwidgets.workflows.open_anything import open_source
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
start = time.perf_counter()
try:
    open_source({path!r})
except sw.InputError:
    pass
else:
    raise SystemExit("it was not refused")
"""


def run(scratch):
    table = b"time,lat,lon\n" + b"2000-01-01 00:00,1,2\n" * 50_000
    files = {
        "header.bin": struct.pack(">5i3f", 2**31 - 1, 512, 8, 0, 4, 0.15, 1, 10).ljust(10**5, b"\0"),
        "line.csv": table + b"1," * 10**7,
        "bomb.csv.gz": gzip.compress(table) + gzip.compress(table[13:] * 100) * 40,
        "long.csv": table,
    }
    for name, content in files.items():
        (scratch / name).write_bytes(content)
    with (scratch / "long.csv").open("r+b") as file:
        file.truncate(5 * 10**9)
    slowest = max(measured(_TRY.format(path=str(scratch / name))).seconds for name in files)
    yield Result("Refusing the slowest of four oversized files, under a 1 GB cap", "", slowest, 1, unit="s")
