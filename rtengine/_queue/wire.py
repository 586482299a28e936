"""Messages on the pipes between the queue and a worker: a length, then that many bytes."""

import importlib
import os
import sys
from contextlib import suppress
from typing import IO, NamedTuple, Self

from .._platform import import_path

_LENGTH_BYTES = 8


class Surroundings(NamedTuple):
    """What a job's result depends on, and may have changed since its worker started. It goes with each request."""

    settings: dict[str, str]
    import_path: list[str]
    folder: str

    @classmethod
    def here(cls) -> Self:
        """Those of this process."""
        folder = ""
        with suppress(OSError):
            folder = os.getcwd()
        return cls(_settings(), import_path(), folder)

    def adopt(self) -> None:
        """Make them this process's."""
        for name in _settings():
            del os.environ[name]
        os.environ.update(self.settings)
        sys.path[:] = self.import_path
        importlib.invalidate_caches()
        with suppress(OSError):
            os.chdir(self.folder)


def _settings() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name.startswith("RTENGINE_")}


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message."""
    pipe.write(len(message).to_bytes(_LENGTH_BYTES, "little") + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other end has gone."""
    header = pipe.read(_LENGTH_BYTES)
    length = int.from_bytes(header, "little")
    message = pipe.read(length)
    return message if len(header) == _LENGTH_BYTES and len(message) == length else None
