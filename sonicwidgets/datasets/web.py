"""Requests that name us, wait out a busy server, and take up a broken transfer where it stopped."""

import re
import sys
import time
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, BinaryIO

import pooch
import requests
from tqdm import tqdm

from .. import __version__

# Zenodo refuses clients that do not name themselves. A range counts bytes as they are sent, so none may be packed.
_HEADERS = {"User-Agent": f"sonicwidgets/{__version__}", "Accept-Encoding": "identity"}
_TIMEOUTS_S = (5, 60)  # to connect, and between bytes
_TRIES = 4  # in a row that gain nothing
_FIRST_PAUSE_S = 0.5  # doubled at each try
_RATE_LIMIT_PAUSE_S = 20  # when the server does not say how long
_LONGEST_PAUSE_S = 60
_BUSY = (429, 500, 502, 503, 504)
_BROKEN = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)


class WrongChecksum(ValueError):
    """A file arrived whole, and is not the one expected."""


def cause_of(error: Exception) -> str:
    """Why a request failed, for a message."""
    if isinstance(error, WrongChecksum):
        return "it arrived with the wrong checksum"
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    return "no answer, or a broken transfer"


def get_json(url: str, query: dict[str, str]) -> Any:
    for _ in range(_TRIES - 1):
        try:
            return _get(url, params=query).json()
        except requests.ConnectTimeout:
            raise  # we are offline, and each try would take as long
        except _BROKEN:
            continue
    return _get(url, params=query).json()


def download(url: str, checksum: str | None, path: Path, progress: bool = False) -> None:
    """Fetch a file, which appears only once it is whole and has its ``checksum``, such as ``md5:...``."""

    def transfer(url: str, scratch: str, _: object) -> None:
        bar = tqdm(unit="B", unit_scale=True, disable=not progress, leave=False, file=sys.stderr)
        with bar, Path(scratch).open("wb") as file:
            _transfer(url, file, bar)

    pooch.get_logger().setLevel("WARNING")
    for _ in range(2):  # the file may have changed between two of its pieces
        try:
            pooch.retrieve(url, checksum, path.name, path.parent, downloader=transfer)
            return
        except requests.RequestException:
            raise
        except ValueError:
            continue
    raise WrongChecksum(url)


def _transfer(url: str, file: BinaryIO, bar: tqdm) -> None:
    furthest = failures = 0
    while True:
        try:
            _append_rest(url, file, bar)
            return
        except _BROKEN as error:
            failures = 0 if file.tell() > furthest else failures + 1
            furthest = max(furthest, file.tell())
            if failures == _TRIES or (not furthest and isinstance(error, requests.ConnectTimeout)):
                raise
            if furthest and failures:  # the link was there, so it may come back
                time.sleep(_FIRST_PAUSE_S * 2**failures)


def _append_rest(url: str, file: BinaryIO, bar: tqdm) -> None:
    have = file.tell()
    with _get(url, {"Range": f"bytes={have}-"} if have else {}, stream=True) as answer:
        start, size = 0, answer.headers.get("Content-Length", "")  # a server may ignore the range, and send it all
        if answer.status_code in (206, 416):
            piece = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", answer.headers.get("Content-Range", ""))
            if not piece or int(piece[1]) > have:
                file.truncate(file.seek(0))
                raise requests.ConnectionError("The server cannot resume.")
            start, size = int(piece[1]), piece[2]
        file.truncate(file.seek(start))
        bar.reset(int(size) if size.isdigit() else None)
        bar.update(start)
        for block in answer.iter_content(1 << 16):
            bar.update(file.write(block))
        if size.isdigit() and file.tell() < int(size) and "Content-Encoding" not in answer.headers:
            raise requests.ConnectionError("The transfer ended early.")


def _get(url: str, headers: dict[str, str] | None = None, **options: Any) -> requests.Response:
    for attempt in range(_TRIES):
        answer = requests.get(url, headers=_HEADERS | (headers or {}), timeout=_TIMEOUTS_S, **options)
        if answer.status_code not in _BUSY or attempt == _TRIES - 1:
            break
        answer.close()
        time.sleep(min(max(_asked_pause(answer, attempt), 0), _LONGEST_PAUSE_S))
    if not answer.ok and answer.status_code != 416:  # a refused range is the caller's to mend
        answer.close()
        answer.raise_for_status()
    return answer


def _asked_pause(answer: requests.Response, attempt: int) -> float:
    """In s. Retry-After is a number of seconds, or a date."""
    asked = answer.headers.get("Retry-After", "").strip()
    try:
        return int(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return _RATE_LIMIT_PAUSE_S if answer.status_code == 429 else _FIRST_PAUSE_S * 2**attempt
