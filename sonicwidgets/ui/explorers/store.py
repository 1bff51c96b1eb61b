"""Server-side storage that survives a reload: uploads, and settings that are too long for a URL."""

import atexit
import hashlib
import secrets
import shutil
import tempfile
import time
from functools import cached_property
from pathlib import Path

from ...errors import InputError
from ...io.limits import MB
from ..state.codegen import UPLOAD_FOLDER

KEPT_HOURS = 24  # an item is deleted this long after it was last used
KEPT_BYTES = 4096 * MB  # beyond this total, the least recently used items are deleted


class Store:
    """Items on disk, each under a key that cannot be guessed. All are deleted when Python ends."""

    def __init__(self) -> None:
        self._items: dict[str, tuple[float, int]] = {}  # when each was last used, and its size; the oldest first

    @cached_property
    def _folder(self) -> Path:
        folder = tempfile.mkdtemp(prefix="sonicwidgets-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    def keep_upload(self, upload: Path) -> str:
        """Move a folder of uploaded files here, and return its key."""
        key, size = secrets.token_hex(12), sum(file.stat().st_size for file in upload.iterdir())
        shutil.move(upload, self._add(key, size) / UPLOAD_FOLDER)
        return key

    def upload(self, key: str) -> list[Path]:
        """Return the files of a stored upload."""
        return sorted(self._find(key, UPLOAD_FOLDER, "That upload is").iterdir())

    def keep_text(self, text: str) -> str:
        """Store text, and return its key. The same text always has the same key."""
        key = hashlib.sha256(text.encode()).hexdigest()[:24]
        if key in self._items:
            self._touch(key)
        else:
            (self._add(key, len(text)) / "text").write_text(text, encoding="utf-8")
        return key

    def text(self, key: str, name: str) -> str:
        """Return stored text. ``name`` is the setting that it holds, for the error if it has expired."""
        return self._find(key, "text", f"The value of {name}= in this address is").read_text(encoding="utf-8")

    def _add(self, key: str, size: int) -> Path:
        """Make room for an item of ``size`` bytes, and return its new folder."""
        self._prune(room=size)
        self._items[key] = time.monotonic(), size
        (self._folder / key).mkdir(exist_ok=True)
        return self._folder / key

    def _find(self, key: str, file: str, subject: str) -> Path:
        """Return the path of a stored file, and mark it as just used. ``subject`` begins the error message."""
        self._prune()
        if key not in self._items or not (self._folder / key / file).exists():
            raise InputError(
                f"{subject} no longer stored. The app keeps uploads and edits for {KEPT_HOURS} hours, "
                "and only while it runs. Load your file again, or repeat the setting."
            )
        self._touch(key)
        return self._folder / key / file

    def _touch(self, key: str) -> None:
        """Make an item the most recently used."""
        self._items[key] = time.monotonic(), self._items.pop(key)[1]

    def _prune(self, room: int = 0) -> None:
        """Delete the items that have expired, and as many more as will leave ``room`` bytes free."""
        total = room + sum(size for _, size in self._items.values())
        for key, (used, size) in list(self._items.items()):
            if total <= KEPT_BYTES and time.monotonic() - used < 3600 * KEPT_HOURS:
                break
            shutil.rmtree(self._folder / key, ignore_errors=True)
            del self._items[key]
            total -= size


STORE = Store()
