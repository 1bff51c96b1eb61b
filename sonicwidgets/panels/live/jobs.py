"""Slow work off the user's path, with only the newest request of each kind kept."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import panel as pn

from ...errors import quietly
from ...plots.notebook import kernel

_POOL = ThreadPoolExecutor(4, thread_name_prefix="sonicwidgets")


class Superseded(Exception):
    """Raised inside work whose result is no longer wanted."""


class _Job(NamedTuple):
    work: Callable[[], object]
    done: Callable[[Any], None]
    eager: bool


def _scheduler() -> Callable[[Callable[[], None]], object] | None:
    """How a thread has a function called where figures may be changed. A plain script has no such way."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        try:  # a callback added from another thread during an update can be lost, so the event loop adds it
            return partial(asyncio.get_running_loop().call_soon_threadsafe, document.add_next_tick_callback)
        except RuntimeError:
            return document.add_next_tick_callback
    if kernel() is not None:
        return asyncio.get_event_loop().call_soon_threadsafe
    return None


def _run(work: Callable[[], object]) -> object:
    with quietly():  # the panel shows the problems, and a warning would land under whichever cell ran last
        return work()


class Jobs:
    """Runs ``work`` in a thread, then ``done(result)`` where figures may be changed.

    In a plain script there is no event loop to come back to, so both run at once.
    """

    def __init__(self, guarded: Callable[[Callable[[], None]], None]) -> None:
        self._guarded = guarded
        self._newest: dict[str, _Job] = {}
        self._running: set[str] = set()
        self._schedule = _scheduler()
        self._closed = self._paused = False
        document = pn.state.curdoc
        if document is not None and document.session_context is not None:
            document.on_session_destroyed(lambda context: self.close())

    def pause(self, seconds: float) -> None:
        """Start nothing until `resume`, or for this long."""
        with suppress(RuntimeError):
            asyncio.get_running_loop().call_later(seconds, self._post, self.resume)
            self._paused = True

    def resume(self) -> None:
        self._paused = False
        for kind in [kind for kind in self._newest if kind not in self._running]:
            self._start(kind)

    def submit(self, kind: str, work: Callable[[], object], done: Callable[[Any], None], eager: bool = False) -> None:
        """With ``eager``, a result is shown even if a newer one is on its way, so that a drag shows movement."""
        if self._closed:
            return
        if self._schedule is None:
            self._guarded(lambda: done(_run(work)))
            return
        self._newest[kind] = _Job(work, done, eager)
        if kind not in self._running and not self._paused:
            self._start(kind)

    def cancel(self, kind: str) -> None:
        self._newest.pop(kind, None)

    def close(self) -> None:
        self._closed = True
        self._newest.clear()

    def report(self, kind: str, work: Callable[[], object], update: Callable[[], None]) -> None:
        """From inside ``work``: show progress, or stop if the work is no longer wanted."""
        if self._schedule is None:
            return
        newest = self._newest.get(kind)
        if newest is None or newest.work is not work:
            raise Superseded
        self._post(update)

    def _post(self, update: Callable[[], None]) -> None:
        if self._schedule is not None and not self._closed:
            self._schedule(lambda: self._guarded(update))

    def _start(self, kind: str) -> None:
        job = self._newest[kind]
        self._running.add(kind)

        def finish(future: Future[object]) -> None:
            self._running.discard(kind)
            if self._newest.get(kind) is job:
                del self._newest[kind]
                job.done(future.result())
            elif kind in self._newest:
                self._start(kind)
                if job.eager:
                    job.done(future.result())

        _POOL.submit(_run, job.work).add_done_callback(lambda future: self._post(lambda: finish(future)))
