"""`Child`: the engine's handle on one rack process."""

import os
import pickle
import subprocess
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any, NamedTuple, Self, cast

from .._audio.remote_link import LinkShape
from .._errors import Error
from .._platform import Doorbell, handing_down, start_module

MODULE = "rtengine._racks.inside.main"
LOAD_SECONDS = 60.0
BAD_SAMPLES = 70  # the exit status after a plugin gave NaN or a blast


class Start(NamedTuple):
    """How a rack process joins its link. It rings `answer`, if there is one, for a render that waits."""

    memory: int
    shape: LinkShape
    wake: Doorbell
    answer: Doorbell | None
    samplerate: int
    channels: int
    most_behind: int


def no_process(error: OSError) -> Error:
    """What to tell the user when the system has run out of something."""
    return Error(f"no rack process can be started ({error.strerror}); close other programs")


class Child:
    """It is started at once and given `handles`. It ends with this process, even if that is killed."""

    def __init__(self, handles: Iterable[int] = ()) -> None:
        self._killed = False
        try:
            self._process = start_module(
                MODULE,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if os.environ.get("RTENGINE_DEBUG") else subprocess.DEVNULL,
                env={"OPENBLAS_NUM_THREADS": "1"},
                **handing_down(handles),
            )
        except OSError as error:
            raise no_process(error) from None
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def status(self) -> int | None:
        """Its exit status, or None while it runs."""
        return self._process.poll()

    def ask(self, method: str, *arguments: object, seconds: float | None = None) -> Any:
        """Call a method of its `Server`. If no reply comes in time, the process is ended."""
        seconds = seconds or LOAD_SECONDS
        deadline = threading.Timer(seconds, self.kill)
        deadline.daemon = True
        deadline.start()
        try:
            self._requests.write(pickle.dumps((method, arguments)))
            self._requests.flush()
            reply = pickle.load(self._replies)
        except (OSError, EOFError, ValueError, pickle.PickleError):
            fault = f"did not load within {seconds:g} s" if self._killed else "crashed as it loaded"
            raise Error(f"it {fault}; reinstall it, or take it out of the rack") from None
        finally:
            deadline.cancel()
        if isinstance(reply, Error):
            raise reply
        return reply

    def kill(self) -> None:
        """End the process. Any thread."""
        self._killed = True
        self._process.kill()

    def close(self) -> None:
        """End the process, and wait until it has gone."""
        self.kill()
        self._process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
