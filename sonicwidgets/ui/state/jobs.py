"""Slow work in a background thread, where only the newest request of each kind counts."""

from asyncio import AbstractEventLoop
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from threading import RLock
from typing import Any, NamedTuple

from ...errors import InputError, quietly

_POOL = ThreadPoolExecutor(8, thread_name_prefix="sonicwidgets")
# In JupyterLab, cells and messages from the browser run on different threads. This lock serialises their changes.
LOCK = RLock()


class _Superseded(Exception):
    """Raised inside work whose result is no longer wanted."""


class _Job(NamedTuple):
    """A function to run in a thread, and the callbacks for its result and for its error."""

    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[InputError], object]

    def run(self) -> Any:
        with quietly():  # the result lists its problems, and a warning would land under whichever cell ran last
            return self.work()

    def finish(self, result: Callable[[], Any]) -> None:
        try:
            value = result()
        except InputError as error:
            self.failed(error)
        except Exception as error:  # report even a bug, so that the screen is not left waiting
            self.failed(InputError(f"This failed with an error in sonicwidgets itself: {error!r}. Please report it."))
            raise
        else:
            self.done(value)


class Jobs:
    """Runs work in a thread, and hands the result to the event loop. With no ``loop``, as in a script, it runs at once."""

    def __init__(self) -> None:
        self.loop: AbstractEventLoop | None = None
        self._newest: dict[str, _Job] = {}
        self._running: dict[str, tuple[_Job, Future[Any]]] = {}

    @property
    def lock(self) -> AbstractContextManager[Any]:
        """The lock to hold while changing the state. A state with no event loop is not displayed, and needs none."""
        return nullcontext() if self.loop is None else LOCK

    def submit(
        self, kind: str, work: Callable[[], Any], done: Callable[[Any], object], failed: Callable[[InputError], object]
    ) -> None:
        """Call ``done`` with the result of ``work``, or ``failed`` with its error, unless a newer job replaces it."""
        job = _Job(work, done, failed)
        if self.loop is None or self.loop.is_closed():
            job.finish(job.run)
            return
        self._newest[kind] = job
        if kind not in self._running:
            self._start(kind)

    def wait(self, kind: str) -> None:
        """Block until the newest job of this kind has finished, and deliver its result."""
        while True:
            with self.lock:
                if kind not in self._running:
                    return
                _, future = self._running[kind]
            future.exception()
            with self.lock:
                self._deliver(kind, future)

    def cancel(self, *kinds: str) -> None:
        """Discard the jobs of these kinds, or all jobs."""
        for kind in kinds or list(self._newest):
            self._newest.pop(kind, None)

    def report(self, kind: str, update: Callable[[], object]) -> None:
        """Schedule a progress update from inside a job, or stop the job if a newer one has replaced it."""
        if kind not in self._running:
            return
        job, _ = self._running[kind]
        if self._newest.get(kind) is not job:
            raise _Superseded
        self._call_soon(lambda: self._newest.get(kind) is job and update())

    def _start(self, kind: str) -> None:
        job = self._newest[kind]
        future = _POOL.submit(job.run)
        self._running[kind] = job, future
        future.add_done_callback(lambda _: self._call_soon(lambda: self._deliver(kind, future)))

    def _deliver(self, kind: str, future: Future[Any]) -> None:
        """Hand a finished job's result to its callback, or discard the result and start the job that replaced it."""
        if kind not in self._running or self._running[kind][1] is not future:
            return  # `wait` has delivered it
        job, _ = self._running.pop(kind)
        if self._newest.get(kind) is job:
            del self._newest[kind]
            job.finish(future.result)
        elif kind in self._newest:
            self._start(kind)

    def _call_soon(self, callback: Callable[[], object]) -> None:
        """Schedule a callback on the event loop, under the lock."""

        def locked() -> None:
            with self.lock:
                callback()

        if self.loop is not None:
            with suppress(RuntimeError):  # the server has stopped
                self.loop.call_soon_threadsafe(locked)
