"""What an offline effect is given in a worker process: a track to read in pieces, and layers to write."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class Track(Protocol):
    """A whole piece of audio, which may be hours long."""

    @property
    def samplerate(self) -> int: ...

    @property
    def channels(self) -> int: ...

    @property
    def frames(self) -> int: ...

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        """Finite samples shaped (channels, stop - start), with zeros beyond either end of the track."""


class Layer(Protocol):
    """Audio that the host adds to the track. It starts as silence of the track's shape."""

    def add(self, start: int, samples: NDArray[np.floating[Any]]) -> None:
        """Add (channels, frames) samples from frame `start` on. What lies beyond the track's ends is dropped."""


class RenderJob(Protocol):
    """One render. The listener hears `track + Σ weight × layer`, so moving a fader needs no new render."""

    @property
    def track(self) -> Track: ...

    @property
    def settings(self) -> Mapping[str, Any]:
        """Each Option's text and each `rebuild` Param's value, a choice by its name."""

    def layer(self, fader: str | None = None, offset: float = 0.0) -> Layer:
        """A new layer, whose weight is `offset` plus the value of the Param `fader` (as a gain, if that is in dB).

        To replace the track, write `result - track` to `layer(offset=1)`. For a fader on a stem of it, write the stem
        to `layer("stem", offset=-1)`.
        """

    def progress(self, share: float) -> None:
        """Report how much is done, from 0 to 1."""

    def remember(self, name: str, compute: Callable[[], Mapping[str, NDArray[Any]]]) -> Mapping[str, NDArray[Any]]:
        """The result of `compute`, cached by the track's content, the effect's version and `name`, not by settings."""
