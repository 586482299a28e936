"""A worker process: runs one pickled call at a time, and answers with its progress and its result.

The end of its standard input, which means a cancelled job or a dead parent, stops it in mid-job.
"""

import _thread
import logging
import os
import pickle
import signal
import sys
import threading
import time
from queue import SimpleQueue
from typing import IO, Any

from .._errors import Error
from .._pickling import pickled
from .._platform import lower_priority, take_standard_input, take_standard_output
from . import progress
from .wire import receive, send

GRACE_SECONDS = 2.0  # for an interrupted job to remove its partial files


class _Replies(logging.Handler):
    """The pipe to the parent, which also shows the job's warnings."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(logging.WARNING)
        self._pipe, self._sending = pipe, threading.Lock()

    def send(self, kind: str, value: object) -> None:
        message = pickled((kind, value))
        with self._sending:
            send(self._pipe, message)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("warning", record.getMessage())


def _listen(pipe: IO[bytes], requests: SimpleQueue[bytes | None]) -> None:
    while (request := receive(pipe)) is not None:
        requests.put(request)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a library that the interrupt strikes may print its traceback
    _thread.interrupt_main()
    requests.put(None)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _run(request: bytes) -> Any:
    surroundings, call = pickle.loads(request)
    surroundings.adopt()  # first, as unpickling the call imports its modules
    function, arguments = pickle.loads(call)
    return function(*arguments)


def _serve() -> None:
    lower_priority(lowest="lowest" in sys.argv)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    requests: SimpleQueue[bytes | None] = SimpleQueue()
    pipe, replies = take_standard_input(), _Replies(take_standard_output())
    logging.getLogger("rtengine").addHandler(replies)
    threading.Thread(target=_listen, args=(pipe, requests), daemon=True).start()
    while (request := requests.get()) is not None:
        progress.begin(lambda share: replies.send("progress", share))
        try:
            replies.send("result", _run(request))
        except Error as error:
            replies.send("error", str(error))
        except Exception as error:  # a stranger's effect may raise anything
            replies.send("error", progress.describe(error))


if __name__ == "__main__":
    try:
        _serve()
    except (KeyboardInterrupt, BrokenPipeError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(0)
