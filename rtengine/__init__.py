"""A real-time audio plugin host for live DJ and performance mixing.

The public names are those in `__all__`, here and in `rtengine.plugin`. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import Error

if TYPE_CHECKING:
    from ._surfaces.api.engine import Engine
    from ._surfaces.api.process import process

__all__ = ["Engine", "Error", "process"]

# Imported on first use, so that `--help` and worker processes do not pay for the engine.
_HOMES = {"Engine": "._surfaces.api.engine", "process": "._surfaces.api.process"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtengine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
