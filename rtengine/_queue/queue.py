"""The render queue: jobs by priority, on low-priority worker processes that come and go with the work.

There are three lanes, each with its own workers: decoding and live learning never wait behind an analysis, nor
either of them behind a long render.
Every method may be called from any thread but the audio thread.
"""

import atexit
import logging
import os
import pickle
import subprocess
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from enum import IntEnum
from functools import cache
from typing import IO, Any, Literal, cast

from .._errors import Error
from .._pickling import pickled
from .._platform import start_module
from .wire import Surroundings, receive, send

IDLE_SECONDS = 20.0  # after which a worker gives its memory back
DECODER_IDLE_SECONDS = 3.0  # a decoder is quick to start again
URGENT_WORKERS = 4
ANALYSIS_WORKERS = 2
_ATTEMPTS = 2
_KILL_SECONDS = 3.0
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)

JobState = Literal["waiting", "running", "done", "failed", "cancelled"]


class Priority(IntEnum):
    """Within a lane, the lowest number goes first. DECK is for short work that a deck waits for, such as its grid."""

    DECODE = 0
    LIVE = 1
    DECK = 2
    RENDER = 3
    BATCH = 4


class Cancelled(Error):
    """What a cancelled job has for a result."""


class Crashed(Error):
    """The result of a job whose worker died at each attempt."""


class Job:
    """One call in a worker. `progress` runs from 0 to 1."""

    def __init__(self, request: bytes, priority: Priority, key: Hashable, arguments: object) -> None:
        self.priority, self.key = priority, key
        self.state: JobState = "waiting"
        self.progress = 0.0
        self._request, self._arguments = request, arguments  # the arguments may own files that the worker reads
        self._outcome: Any = None
        self._worker: _Worker | None = None
        self._ended, self._lock = threading.Event(), threading.Lock()

    @property
    def pid(self) -> int | None:
        """The process that is running it."""
        worker = self._worker
        return worker.process.pid if worker else None

    def done(self) -> bool:
        """Whether it has ended, in whatever way."""
        return self._ended.is_set()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait for it to end, and say whether it has."""
        return self._ended.wait(seconds)

    def result(self) -> Any:
        """Wait for what the function returns. Raises Error if it failed or was cancelled."""
        while not self.wait(0.5):  # on Windows, Ctrl-C cannot break an endless wait
            pass
        if self.state != "done":
            raise type(self._outcome)(*self._outcome.args)  # a fresh one, as callers may add to its message
        return self._outcome

    def cancel(self) -> None:
        """Drop it, or stop it if it is running. This does not wait."""
        if worker := self._end("cancelled", Cancelled("cancelled")):
            worker.stop()

    def _begin(self, worker: "_Worker") -> bytes | None:
        with self._lock:
            if self.done():
                return None
            self.state, self.progress, self._worker = "running", 0.0, worker
            return self._request

    def _end(self, state: JobState, outcome: object) -> "_Worker | None":
        with self._lock:
            if self.done():
                return None
            worker, self._worker = self._worker, None
            self.state, self._outcome, self._request, self._arguments = state, outcome, b"", None
            self.progress = 1.0 if state == "done" else self.progress
            if worker and state == "cancelled":
                worker.usable = False
            self._ended.set()
            return worker


class _Worker:
    """The queue's end of one process."""

    def __init__(self, lowest: bool) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = start_module("rtengine._queue.worker", ["lowest"] * lowest, env=_ONE_THREAD, **pipes)
        self._requests, self._replies = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        self.usable = True

    def run(self, job: Job) -> bool:
        """Take a job to its end. False if the process died first."""
        if (request := job._begin(self)) is None:
            return True
        with suppress(OSError, ValueError):  # ValueError: `stop` has closed the pipe
            send(self._requests, request)
        while (message := receive(self._replies)) is not None:
            try:
                kind, value = pickle.loads(message)
            except Exception as error:  # unpickling runs the job's own code
                kind, value = "error", f"the result cannot be read: {error!r}"
            if kind == "progress":
                job.progress = value
            elif kind == "warning":
                logging.getLogger("rtengine").warning("%s", value)
            else:
                job._end(*(("done", value) if kind == "result" else ("failed", Error(value))))
                return True
        self.usable = False
        return job.done()

    def stop(self) -> None:
        """Ask the process to end, without waiting for it."""
        self.usable = False
        threading.Thread(target=self.end, name="rtengine queue", daemon=True).start()

    def end(self) -> int:
        """End the process, by force if it does not go by itself, and return its exit status."""
        with suppress(OSError, ValueError):
            self._requests.close()
        try:
            return self.process.wait(_KILL_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def close(self) -> int:
        """`end`, for the thread that reads the replies."""
        status = self.end()
        self._replies.close()
        return status


class _Lane:
    """Waiting jobs, and up to `size` threads, each of which looks after one worker."""

    def __init__(self, size: int, lowest: bool = False) -> None:
        self._size, self._lowest = size, lowest
        self._waiting: list[Job] = []
        self._running: set[Job] = set()
        self._threads: list[threading.Thread] = []
        self._changed = threading.Condition()
        self._closed = False

    def jobs(self) -> list[Job]:
        with self._changed:
            return [*self._running, *self._waiting]

    def add(self, job: Job) -> None:
        with self._changed:
            if self._closed:
                job.cancel()
                return
            self._waiting.append(job)
            if len(self._threads) < min(self._size, sum(not job.done() for job in self.jobs())):
                self._threads.append(threading.Thread(target=self._serve, name="rtengine queue", daemon=True))
                self._threads[-1].start()
            self._changed.notify()

    def _next(self, patience: float) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed, patience)
            if self._closed or not self._waiting:
                self._threads.remove(threading.current_thread())
                return None
            job = min(self._waiting, key=lambda job: job.priority)
            self._waiting.remove(job)
            self._running.add(job)
            return job

    def _serve(self) -> None:
        worker, patience = None, IDLE_SECONDS
        while job := self._next(patience):
            patience = DECODER_IDLE_SECONDS if job.priority == Priority.DECODE else IDLE_SECONDS
            worker = _attempt(job, worker, self._lowest)
            with self._changed:
                self._running.discard(job)
            del job  # its result may be large
        if worker:
            worker.close()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            threads = list(self._threads)
            self._changed.notify_all()
        for job in self.jobs():
            if worker := job._end("cancelled", Cancelled("cancelled")):
                worker.end()
        for thread in threads:
            thread.join(_KILL_SECONDS)


def _attempt(job: Job, worker: _Worker | None, lowest: bool) -> _Worker | None:
    """Run a job, on a fresh worker if need be, and return the worker if it can take another."""
    deaths = 0
    while not job.done():
        if worker and worker.process.poll() is not None:  # it died while idle, which is not this job's fault
            worker.close()
            worker = None
        try:
            worker = worker or _Worker(lowest)
        except OSError as error:
            job._end("failed", Error(f"no worker process could start ({error.strerror}); close other programs"))
            break
        ended = worker.run(job)
        if not worker.usable:
            status, worker = worker.close(), None
            deaths += not ended
            if deaths == _ATTEMPTS:
                text = f"its worker process died twice (status {status}); it may have run out of memory"
                job._end("failed", Crashed(text))
    return worker


def default_workers() -> int:
    """How many renders run side by side: half the cores, and at most 4."""
    return max(1, min(4, (os.cpu_count() or 1) // 2))


class Queue:
    """`workers` processes at most take RENDER and BATCH jobs. A job whose worker dies is retried once.

    With `lowest` they give way even to the workers of an engine in another process.
    """

    def __init__(self, workers: int | None = None, lowest: bool = False) -> None:
        urgent, slow = _Lane(URGENT_WORKERS), _Lane(workers or default_workers(), lowest)
        self._lanes = dict(zip(Priority, (urgent, urgent, _Lane(ANALYSIS_WORKERS), slow, slow)))

    def submit(
        self,
        function: Callable[..., Any],
        *arguments: object,
        priority: Priority = Priority.BATCH,
        key: Hashable = None,
    ) -> Job:
        """Queue `function(*arguments)`. It replaces, by cancelling it, an unfinished job with the same `key`."""
        try:
            call = pickled((function, arguments))
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise Error(f"cannot be sent to a worker process ({error}); keep open files and locks out of it") from None
        job = Job(pickle.dumps((Surroundings.here(), call)), priority, key, arguments)
        if key is not None:
            for earlier in [job for lane in self._lanes.values() for job in lane.jobs()]:
                if earlier.key == key:
                    earlier.cancel()
        self._lanes[priority].add(job)
        return job

    def close(self) -> None:
        """Cancel every job, and wait for the workers to end."""
        for lane in self._lanes.values():
            lane.close()


@cache
def shared_queue() -> Queue:
    """The one queue of this process, which all of its engines use."""
    queue = Queue()
    atexit.register(queue.close)
    return queue
