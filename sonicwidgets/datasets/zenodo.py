"""A hole's waveforms from Zenodo, which holds one zip for each of many holes."""

import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from ..core.metadata import format_list
from ..errors import InputError
from ..io import limits
from . import downloads
from .catalogue import checksums, has_checksum
from .directories import cache_directory, cached, data_directory

_PAGE_SIZE, _MAX_PAGES = 25, 20


def fetch_hole(names: list[str], record: int | None, progress: bool) -> Path:
    """Download a hole's waveform files, and return their folder. ``names`` are the hole's name and its aliases."""
    hole, api = names[0], os.environ.get("SONICWIDGETS_ZENODO", "https://zenodo.org/api").rstrip("/")
    remedy = f"put the hole's .bin files in {data_directory()}; LDEO's log database, https://mlp.ldeo.columbia.edu/logdb/, has them"

    def fill(folder: Path) -> None:
        hits = [hit for name in names for hit in _search(api, name)]
        zips = {(number, name): checksum for number, name, checksum in hits if record in (None, number)}
        if not zips:
            where = f" in record {record}" if record else ""
            raise InputError(f"Zenodo has no zip for {hole}{where}. Instead, {remedy}.")
        if len(records := sorted({number for number, _ in zips})) > 1:
            raise InputError(f"Zenodo has {hole} in records {format_list(records)}. Choose with record= (--record).")
        archive = folder.parent / "archive.zip"
        for (number, name), checksum in zips.items():
            downloads.download(f"{api}/records/{number}/files/{quote(name)}/content", checksum, archive, progress)
            _unpack(archive, folder, hole)
            archive.unlink()
        if not any(folder.iterdir()):
            raise InputError(f"Zenodo's zip for {hole} holds no sonic waveforms. If the hole has any, {remedy}.")
        (folder / ".record").write_text(str(records[0]))

    try:
        folder = cached(cache_directory() / "downloads" / hole, fill)
    except downloads.DownloadError as cause:
        raise InputError(f"{hole} could not be fetched from Zenodo ({cause}). Try again later, or {remedy}.") from None
    if record and (folder / ".record").is_file() and (held := int((folder / ".record").read_text())) != record:
        raise InputError(f"{folder} holds record {held}, not {record}. Move or delete that folder, and fetch again.")
    return folder


def _search(api: str, hole: str) -> Iterator[tuple[int, str, str | None]]:
    """Yield the record number, the name and the checksum of each zip that is named for this hole."""
    zip_name, seen = re.compile(rf"(?i)(.*[-_ ])?{hole}([-_ ].*)?\.zip"), 0
    try:
        for page in range(1, _MAX_PAGES + 1):
            found = downloads.get_json(f"{api}/records?q={hole}&size={_PAGE_SIZE}&page={page}")["hits"]
            for hit in found["hits"]:
                zips = [file for file in hit.get("files") or () if zip_name.fullmatch(file["key"])]
                yield from ((int(hit["id"]), file["key"], file.get("checksum")) for file in zips)
            seen += len(found["hits"])
            has_more = seen < found["total"] if "total" in found else len(found["hits"]) == _PAGE_SIZE
            if not found["hits"] or not has_more:
                return
    except (ValueError, KeyError, TypeError):
        raise downloads.DownloadError("its answer was not a list of records") from None


def _unpack(archive: Path, folder: Path, hole: str) -> None:
    """Extract the waveform files without their paths, so that none can be written outside the folder."""
    max_bytes = min(limits.UNPACKED_BYTES, 16 * limits.MB + limits.PACKING_RATIO * archive.stat().st_size)
    try:
        with zipfile.ZipFile(archive) as packed:
            members = [(re.split(r"[/\\:]", member.filename)[-1], member) for member in packed.infolist()]
            members = [(name, member) for name, member in members if re.fullmatch(r"(?i)[^.].*\.bin", name)]
            if sum(member.file_size for _, member in members) > max_bytes:
                raise InputError(f"Zenodo's zip for {hole} is too large to be waveforms. Check the record.")
            for name, member in members:
                while (folder / name).exists():  # Two folders of the zip may each have a file of this name.
                    name = f"other {name}"
                with packed.open(member) as source, (folder / name).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                if name in checksums(hole) and not has_checksum(folder / name, hole):
                    raise InputError(f"{name} from Zenodo has the wrong checksum. Try again, or check the record.")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(f"Zenodo's zip for {hole} is damaged. Try again later.") from None
