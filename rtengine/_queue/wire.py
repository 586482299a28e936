"""Messages on the pipes between the queue and a worker: a length, then that many bytes."""

from typing import IO

_LENGTH_BYTES = 8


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
