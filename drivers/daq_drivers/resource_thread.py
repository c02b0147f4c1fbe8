"""One thread for each resource of a blocking library."""

import asyncio
import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class ResourceThread:
    """Makes calls in order on a thread that starts on demand and never holds up the process's exit.

    An executor won't do: Python joins its threads at exit, and a vendor's call can hang for good.
    Later calls queue behind one that hangs, so a dead device never piles up threads.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any], bool]]
        self._jobs = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None

    async def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Cancelling this drops a call that has not begun; one that has runs to its end."""
        result: T = await asyncio.wrap_future(self._submit(lambda: function(*arguments), False))
        return result

    async def retire(self, clean_up: Callable[[], None], patience: float) -> None:
        """Run `clean_up` after all earlier calls, however late that is, and let the thread end."""
        thread = self._thread
        if thread is None:
            return
        done = self._submit(clean_up, True)
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            in_use_again = self._thread is thread
            if done.done() and (in_use_again or not thread.is_alive()):
                return
            await asyncio.sleep(0.002)

    def _submit(self, job: Callable[[], Any], last: bool) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._jobs.put((job, future, last))
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name=self._name, daemon=True)
                self._thread.start()
        return future

    def _work(self) -> None:
        while self._run(*self._jobs.get()):
            pass

    def _run(self, job: Callable[[], Any], future: Future[Any], last: bool) -> bool:
        """Do one job, and say whether the thread goes on."""
        if last:
            with contextlib.suppress(Exception):
                job()
            with self._lock:
                if not (goes_on := not self._jobs.empty()):
                    self._thread = None
            future.set_result(None)
            return goes_on
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
        return True
