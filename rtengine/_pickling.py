"""Sending code to another process."""

import io
import marshal
from types import CodeType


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
