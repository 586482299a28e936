"""`process`: an array through a chain of effects."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._engine.offline.chain import Chain
from ..._engine.rack import as_list
from ..._errors import Error
from ..._media.decode import MAX_CHANNELS, SAMPLERATES
from ..._media.pcm import ArrayTrack
from .checks import whole_number


def _is_interleaved(array: NDArray[Any]) -> bool:
    """The shorter axis is the channels, unless it is empty."""
    return array.ndim == 2 and (array.shape[0] > array.shape[1] > 0 or array.shape[0] == 0)


def _as_track(audio: NDArray[Any], samplerate: int, name: str) -> ArrayTrack:
    if audio.dtype.kind != "f":
        raise Error(f"{name} holds {audio.dtype}; give floats with full scale at 1, such as int16 samples / 32768")
    planar = np.atleast_2d(audio.T if _is_interleaved(audio) else audio)
    if audio.ndim not in (1, 2) or not 1 <= len(planar) <= MAX_CHANNELS:
        raise Error(
            f"{name} is shaped {audio.shape}; give (frames,) or (channels, frames), up to {MAX_CHANNELS} channels"
        )
    return ArrayTrack(planar, samplerate)


def process(
    audio: ArrayLike,
    samplerate: float,
    effects: Iterable[Any],
    *,
    sidechain: ArrayLike | None = None,
    live: bool = False,
    blocksize: int | None = None,
) -> NDArray[np.float32]:
    """`audio` through `effects`, as a new float32 array of the same shape, in time with it and not normalised.

    `audio` and `sidechain` are floats shaped (frames,), (channels, frames) or (frames, channels): the shorter axis is
    the channels. `effects` holds what a rack takes: specs such as "drums:kick=-60", Effects and pedalboard objects.
    With `live`, each effect treats the audio as a live input instead of as a whole track.
    """
    given, rate = np.asarray(audio), whole_number("the sample rate", samplerate, SAMPLERATES)
    track = _as_track(given, rate, "the audio")
    side = None if sidechain is None else _as_track(np.asarray(sidechain), rate, "the side-chain")
    result = np.empty(given.shape, np.float32)
    planar = np.atleast_2d(result.T if _is_interleaved(given) else result)
    with Chain(as_list(effects), rate, track.channels, live=live, blocksize=blocksize) as chain:
        if chain.listeners and side is None:
            raise Error(f"{chain.listeners[0]} listens to a second track; pass it as sidechain=")
        done = 0
        for block in chain.run(track, track.frames, side):
            planar[:, done : done + block.shape[1]] = block
            done += block.shape[1]
    return result
