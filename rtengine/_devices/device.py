"""What the engine asks of a clock."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._errors import Error

if TYPE_CHECKING:
    from .._audio.callback import Core

SAMPLERATES = (44100, 96000)
BLOCKSIZES = (32, 4096)
DEFAULT_SAMPLERATE = 48000
DEFAULT_BLOCKSIZE = 128


class NoSoundCard(Error):
    """There is nothing to play through."""


class Device:
    """Its rate and block size are fixed before the engine is built round them."""

    chosen: str | None = None  # the name that the user gave for a sound card
    core: "Core"
    notify: Callable[[Any, str], None]

    def __init__(self, name: str, samplerate: int | None, blocksize: int | None) -> None:
        self.name = name
        self.samplerate = samplerate or DEFAULT_SAMPLERATE
        self.blocksize = blocksize or DEFAULT_BLOCKSIZE
        self.connected = True

    def attach(self, core: "Core", notify: Callable[[Any, str], None]) -> None:
        """Take the callback's data, and the means to tell the user something."""
        self.core, self.notify = core, notify

    def need_inputs(self, count: int) -> None:
        """Make the first `count` inputs reach the callback."""

    def start(self) -> None:
        """Begin calling back."""

    def stop(self) -> None:
        """Return once the callback will not run again."""
