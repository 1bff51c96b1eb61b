"""Downloading over HTTP. Pooch checks each file, and urllib3 retries a busy server. Neither can resume a transfer.

This module is slow to import, so it is imported only when something must be downloaded.
"""

import contextlib
import io
import json
import re
import time
from pathlib import Path
from typing import Any, BinaryIO

import pooch
import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

from .. import __version__

# Zenodo refuses a client with no User-Agent. Resuming counts the bytes sent, so they must not be compressed.
_HEADERS = {"User-Agent": f"sonicwidgets/{__version__}", "Accept-Encoding": "identity"}
_TIMEOUTS_S = (5, 60)  # to connect, and between bytes
_MAX_TRIES = 4  # A transfer is abandoned after this many tries in a row bring no new bytes.
_FIRST_PAUSE_S = 0.5  # This pause is doubled at each try.
_RATE_LIMIT_PAUSE_S = 20  # This is the pause after a 429 answer that has no Retry-After.
_MAX_PAUSE_S = 60
_BUSY_STATUSES = (429, 500, 502, 503, 504)


class DownloadError(Exception):
    """A request failed. The message is the cause, which the caller puts into an `InputError` with the remedy."""


def get_json(url: str) -> Any:
    """Fetch and parse a response in JSON."""
    _transfer(url, body := io.BytesIO(), progress=False)
    return json.loads(body.getvalue())


def download(url: str, checksum: str | None, path: Path, progress: bool = False) -> None:
    """Fetch a file, which appears only once it is whole and has its ``checksum``, such as ``md5:...``."""

    def downloader(url: str, scratch: str, _: object) -> None:
        with Path(scratch).open("wb") as file:
            _transfer(url, file, progress)

    pooch.get_logger().setLevel("WARNING")
    path.parent.mkdir(parents=True, exist_ok=True)
    # A wrong checksum is retried once, since the file may have changed while its transfer was resumed.
    store = pooch.Pooch(path.parent, "", {path.name: checksum}, {path.name: url}, retry_if_failed=1)
    try:
        store.fetch(path.name, downloader=downloader)
    except ValueError:
        raise DownloadError("it arrived with the wrong checksum") from None


def _transfer(url: str, file: BinaryIO, progress: bool) -> None:
    """Write a response to a file, resuming wherever the connection breaks."""
    max_bytes_held = failures = 0
    with tqdm(unit="B", unit_scale=True, disable=not progress, leave=False) as bar:
        while failures < _MAX_TRIES:
            if max_bytes_held and failures:  # the connection has worked, so it may come back
                time.sleep(_FIRST_PAUSE_S * 2**failures)
            try:
                return _append_rest(url, file, bar)
            except requests.RequestException as error:
                if not max_bytes_held and isinstance(error, requests.ConnectTimeout):
                    break
                failures = 0 if file.tell() > max_bytes_held else failures + 1
                max_bytes_held = max(max_bytes_held, file.tell())
    raise DownloadError("no answer, or a broken transfer")


def _append_rest(url: str, file: BinaryIO, bar: tqdm) -> None:
    """Request the bytes that the file lacks, and append them."""
    bytes_held = file.tell()
    headers = {"Range": f"bytes={bytes_held}-"} if bytes_held else {}
    with _session() as session, session.get(url, headers=headers, timeout=_TIMEOUTS_S, stream=True) as response:
        # 416 means that the range was refused, and is handled below.
        if not response.ok and response.status_code != 416:
            raise DownloadError(f"the server answered {response.status_code}")
        start, size = 0, response.headers.get("Content-Length", "")  # These hold if the server sends the whole file.
        if response.status_code in (206, 416):
            content_range = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
            if not content_range or int(content_range[1]) > bytes_held:
                file.truncate(file.seek(0))
                raise requests.ConnectionError("The server cannot resume.")
            start, size = int(content_range[1]), content_range[2]
        file.truncate(file.seek(start))
        bar.reset(int(size) if size.isdigit() else None)
        bar.update(start)
        for block in response.iter_content(1 << 16):
            bar.update(file.write(block))
        if size.isdigit() and file.tell() < int(size) and "Content-Encoding" not in response.headers:
            raise requests.ConnectionError("The transfer ended early.")


class _Retry(Retry):
    """A retry policy that waits as long as a busy server asks, within a limit."""

    def get_retry_after(self, response: BaseHTTPResponse) -> float | None:
        with contextlib.suppress(InvalidHeader):
            if (asked := super().get_retry_after(response)) is not None:
                return min(asked, _MAX_PAUSE_S)
        return _RATE_LIMIT_PAUSE_S if response.status == 429 else None


def _session() -> requests.Session:
    """Return a session that retries a busy server. A broken connection is left to `_transfer`, which can resume it."""
    retry = _Retry(
        _MAX_TRIES - 1,
        connect=0,
        read=False,
        status_forcelist=_BUSY_STATUSES,
        backoff_factor=_FIRST_PAUSE_S,
        raise_on_status=False,
    )
    session = requests.Session()
    session.headers.update(_HEADERS)
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session
