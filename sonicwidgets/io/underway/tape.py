"""The names on an Ewing tape: which are streams, and which are documents."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from ...core.metadata import Data
from ...cruise.streams import join_streams

_STREAM = re.compile(r"(gp0?[1-9]|tb0?1|tr1|fu|vc|ct|wx|hb|dg|nb|cb1|sh2|ts|vt|n|m)(\.|$)", re.IGNORECASE)


def is_tape_name(name: str) -> bool:
    """Test whether this starts with the name of one of the report's streams."""
    return bool(_STREAM.match(name))


def usual_name(name: str) -> str:
    """Give each of the report's streams one spelling. Other names stay as they are.

    >>> usual_name("GP01.C178"), usual_name("TB01"), usual_name("Seapath")
    ('gp1.c178', 'tb01', 'Seapath')
    """
    return re.sub("^gp0", "gp", name.lower()) if is_tape_name(name) else name


def is_document(file: Path, folders: Iterable[Path]) -> bool:
    """Test whether a file in one of ``folders`` is documentation, whose records are only examples."""
    below = [file.parent.relative_to(top) for top in folders if top in file.parents]
    return file.name.lower().startswith("readme") or any("docs" in map(str.lower, path.parts) for path in below)


class Tape(xr.DataTree):
    """Streams that answer to the spelling of their files too: ``cruise["gp01"]`` is ``cruise["gp1"]``."""

    __slots__ = ()

    def _known(self, name: Any) -> Any:
        respelt = isinstance(name, str) and name not in self.children and usual_name(name) in self.children
        return usual_name(name) if respelt else name

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(self._known(key), default)

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._known(key))

    def drop_nodes(self, names: str | Iterable[str], **options: Any) -> xr.DataTree:
        names = [names] if isinstance(names, str) else names
        return super().drop_nodes([self._known(name) for name in names], **options)


def as_cruise(streams: dict[str, xr.Dataset]) -> Data:
    """Return one stream as it is, and several as a tree. It is a `Tape` if any has one of the report's names."""
    cruise = join_streams(streams)
    if isinstance(cruise, xr.DataTree) and any(map(is_tape_name, streams)):
        return Tape(cruise.to_dataset(), children=cruise.children)
    return cruise
