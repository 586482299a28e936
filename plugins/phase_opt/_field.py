"""The angles by which every frame of a track is turned, and the track as it sounds with them. Worker process.

Pieces of work meet here and not in the audio, so there is no seam between them: the result is one STFT of the whole
track. Frame f is centred on sample f × hop.
"""

from typing import IO

import numpy as np

from rtengine.plugin import Track

from ._frames import Reals
from ._rotation import Rotation, frame_size, node_curves


class PhaseField:
    """Angles (frame, node), all zero at first. They live in the empty file `store`, so that memory stays bounded."""

    def __init__(self, track: Track, store: IO[bytes]) -> None:
        self.track = track
        self.hop = frame_size(track.samplerate) // 2
        self._nodes = len(node_curves(track.samplerate))
        self._store = store

    def angles(self, first: int, last: int) -> Reals:
        """Those of the frames that lie wholly within hops `first` to `last`."""
        angles = np.zeros((last - first - 1, self._nodes), np.float32)
        kept = self._seek(first, angles).reshape(-1)
        stored = np.frombuffer(self._store.read(kept.nbytes), np.float32)
        kept[: len(stored)] = stored
        return angles

    def set_angles(self, first: int, angles: Reals) -> None:
        """Replace what `angles(first, ...)` gave."""
        self._store.write(self._seek(first, angles).tobytes())

    def _seek(self, first: int, angles: Reals) -> Reals:
        """Go to the first of these frames that is not before the track, and return the angles from there on."""
        self._store.seek(max(first + 1, 0) * self._nodes * angles.itemsize)
        return angles[max(-first - 1, 0) :]

    def original(self, first: int, last: int) -> Reals:
        """The track's samples over these hops."""
        return np.array(self.track.read(first * self.hop, last * self.hop), np.float32, order="C")

    def turned(self, first: int, last: int) -> Reals:
        """The result over these hops."""
        audio, angles = self.original(first - 1, last + 1), self.angles(first - 1, last + 1)
        if angles.any():
            audio = self.trim(first - 1, Rotation(audio, self.track.samplerate).apply(angles))
        return np.ascontiguousarray(audio[:, self.hop : -self.hop])

    def trim(self, first: int, audio: Reals) -> Reals:
        """Silence, in place, what lies beyond the track's ends: turning spreads sound there, and nobody hears it."""
        audio[:, : max(-first * self.hop, 0)] = 0
        audio[:, max(self.track.frames - first * self.hop, 0) :] = 0
        return audio
