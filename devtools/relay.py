"""A slow link on loopback, such as a class on Binder has."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import urlparse


@dataclass
class Relay:
    url: str
    round_trip: float  # s; it can be changed while the relay runs


async def _carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, link: Relay) -> None:
    """Delay each piece by half the round trip. Pieces travel together, so the link is slow but not narrow."""
    clock, pieces = asyncio.get_running_loop().time, asyncio.Queue[tuple[float, bytes]]()

    async def receive() -> None:
        with suppress(ConnectionError):
            while piece := await reader.read(2**20):
                pieces.put_nowait((clock() + link.round_trip / 2, piece))
        pieces.put_nowait((0, b""))

    async def deliver() -> None:
        with suppress(ConnectionError):
            while (next_one := await pieces.get())[1]:
                await asyncio.sleep(next_one[0] - clock())
                writer.write(next_one[1])
                await writer.drain()

    try:
        await asyncio.gather(receive(), deliver())
    finally:
        writer.close()


@contextmanager
def relay(url: str, round_trip: float) -> Iterator[Relay]:
    """Another address for the loopback server at ``url``, ``round_trip`` seconds away."""
    link, ready, stop = Relay("", round_trip), threading.Event(), threading.Event()

    async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.CancelledError, ConnectionError):
            answers, requests = await asyncio.open_connection("127.0.0.1", urlparse(url).port)
            await asyncio.gather(_carry(reader, requests, link), _carry(answers, writer, link))

    async def serve() -> None:
        server = await asyncio.start_server(connect, "127.0.0.1", 0)
        link.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        ready.set()
        await asyncio.to_thread(stop.wait)
        server.close()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    ready.wait(10)
    try:
        yield link
    finally:
        stop.set()
        thread.join()
