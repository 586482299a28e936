"""Runs a user's `.py` plugin file, and words what goes wrong in it as a file, a line and a cause."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import ModuleType

from .._declare.effect import Effect
from .._errors import Error
from .._native.state import State, layout_of
from .._textfile import read_text

_numbers = count(1)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever the script raises into an Error that starts with its last line in `path`."""
    try:
        yield
    except (Exception, SystemExit) as error:  # a stranger's code may raise anything
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, cause = [error.lineno], error.msg
        if not isinstance(error, Error):
            cause = f"{type(error).__name__}: {cause}"
        elif cause.startswith(str(path)):
            raise
        raise Error(f"{path}:{lines[-1]}: {cause}" if lines else f"{path}: {cause}") from None


def load_script(path: Path) -> Effect:
    """The EFFECT that the file defines, from its text as it is now."""
    # The module is listed only while it runs. Afterwards its functions travel to other processes by value.
    name = f"rtengine_script_{next(_numbers)}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        with blaming(path):
            exec(compile(read_text(path), str(path), "exec", dont_inherit=True), vars(module))
            for thing in vars(module).values():
                if isinstance(thing, type) and State in thing.__mro__:
                    layout_of(thing)  # its annotations may be text that needs the module
    finally:
        del sys.modules[name]
    effect = vars(module).get("EFFECT")
    if not isinstance(effect, Effect):
        raise Error(f'{path}: defines no effect; end it with EFFECT = Effect("name", PARAMS, process)')
    return effect
