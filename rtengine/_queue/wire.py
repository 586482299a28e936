"""Messages on the pipes between the queue and a worker: a length, then that many bytes."""

import io
import marshal
from types import CodeType
from typing import IO

_LENGTH_BYTES = 8


def pickled(thing: object) -> bytes:
    """A pickle that may hold functions from a script, a notebook or a closure."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, part: object) -> object:
            if isinstance(part, CodeType):  # cloudpickle would drop the file's name, which an error must give
                return marshal.loads, (marshal.dumps(part),)
            return super().reducer_override(part)

    stream = io.BytesIO()
    Pickler(stream).dump(thing)
    return stream.getvalue()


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
