"""Runs an offline effect in this process, and shows what the host would hide: its report, progress and reads."""

import numpy as np

from rtengine._media.pcm import ArrayTrack


class Render(ArrayTrack):
    """A finished render. It is the effect's job, track and layer all in one."""

    def __init__(self, effect, audio, rate=44100, **values):
        audio = np.atleast_2d(audio).astype(np.float32)
        super().__init__(audio, rate)
        self.track, self.settings = self, effect.settings(values)
        self.result, self.shares, self.longest_read = audio.copy(), [], 0
        self.report = effect.render(self)

    def read(self, start, stop):
        self.longest_read = max(self.longest_read, stop - start)
        return super().read(start, stop)

    def layer(self, fader=None, offset=0.0):
        return self

    def add(self, start, samples):
        first, last = max(start, 0), min(start + samples.shape[1], self.frames)
        if first < last:
            self.result[:, first:last] += samples[:, first - start : last - start]

    def progress(self, share):
        self.shares.append(share)
