"""An offline engine for deck tests, tracks that show where a deck is, and an effect that is only late."""

from itertools import count

import numpy as np

import rtengine
from rtengine._engine.deck.grids import BeatGrid, steady_grid
from rtengine._engine.deck.store import TrackStore
from rtengine._media.decode import Decoder
from rtengine.plugin import Effect, Floats2, Param, State, audio_thread, read_ring, write_ring, zeros
from tests.support import write_wav

RATE = 48000


class Past(State):
    ring: Floats2
    frames: int
    written: int = 0


@audio_thread
def _delay(audio, params, past):
    for channel in range(2):
        write_ring(past.ring[channel], past.written, audio[channel])
        read_ring(audio[channel], past.ring[channel], past.written - past.frames)
        for i in range(len(audio[channel])):
            audio[channel][i] *= params.gain
    past.written += len(audio[0])


def late(frames):
    """An effect with that latency, which multiplies by `gain`."""
    return Effect(
        "late",
        [Param("gain", 0, 1, 1)],
        _delay,
        setup=lambda _: Past(ring=zeros((2, 8192)), frames=frames),
        latency=frames,
    )


class Rig:
    """Decks are named a, b, ... as they are added. `run` returns audio that is `latency` frames late."""

    def __init__(self, folder, rate=RATE, blocksize=128):
        self.folder, self.rate, self._files = folder, rate, count()
        self.engine = rtengine.Engine(device="offline", samplerate=rate, blocksize=blocksize)

    def file(self, audio, bpm=None, beats=None):
        """A track whose grid is in the store, with a beat at 0 unless `beats` says otherwise."""
        path = write_wav(self.folder / f"{id(self)}-{next(self._files)}.wav", audio, self.rate)
        if bpm:
            grid = steady_grid(bpm, 0.0, audio.shape[1] / self.rate) if beats is None else BeatGrid(beats, bpm)
            store_of(path).write_grid(grid)
        return path

    def add(self, audio, bpm=None, effects=(), beats=None):
        return self.engine.add_deck("abcd"[len(self.engine.channels)], self.file(audio, bpm, beats), effects)

    def set(self, deck="a", **values):
        for name, value in values.items():
            self.engine[f"{deck}.{name}"] = value

    def press(self, name, deck="a"):
        self.engine[f"{deck}.{name}"] = 1
        self.engine[f"{deck}.{name}"] = 0

    def run(self, seconds):
        audio = self.engine.render(round(seconds * self.rate))
        assert not any(row.faults for row in self.engine._console.core.graph.rows)
        return audio

    def heard(self, seconds):
        """What sounds from the moment at which the last commands are heard."""
        return self.run(seconds)[:, self.latency :]

    def __getitem__(self, name):
        return self.engine[name if name[1] == "." else f"a.{name}"]

    @property
    def latency(self):
        return self.engine.stats().latency_samples["a"]

    def player(self, deck="a"):
        return self.engine._console.bus(deck).player

    @property
    def notices(self):
        return [notice.text for notice in self.engine._console.host.notices]


def store_of(path, warnings=None):
    with Decoder(path) as decoder:
        return TrackStore(decoder.identity(), [].append if warnings is None else warnings.append)


def plays_from(heard, track, seconds, rate=RATE):
    """Whether `heard` is the track from that place, to the bit."""
    start = round(seconds * rate)
    return np.array_equal(heard, track[:, start : start + heard.shape[1]])


def ticks(times, seconds, channel, rate=RATE):
    """A short, smooth tick at each time, on one channel."""
    audio, offsets = np.zeros((2, round(seconds * rate)), np.float32), np.arange(-40, 41)
    for centre in np.asarray(times) * rate:
        places = round(centre) + offsets
        inside = (places >= 0) & (places < audio.shape[1])
        audio[channel, places[inside]] = 0.4 * np.exp(-(((places[inside] - centre) / 8) ** 2))
    return audio


def tick_times(samples, rate=RATE):
    middle = samples[1:-1]
    return (1 + np.flatnonzero((middle > 0.2) & (middle > samples[:-2]) & (middle >= samples[2:]))) / rate


def frequency(samples, rate=RATE):
    """Of the strongest tone, from the peak of a long, interpolated spectrum."""
    size = 1 << 20
    level = np.log(np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size)) + 1e-20)
    peak = level.argmax()
    before, top, after = level[peak - 1 : peak + 2]
    return (peak + (before - after) / (before - 2 * top + after) / 2) * rate / size


def residual_db(samples, hz, rate=RATE):
    """All that is not a steady tone of `hz`, which may be several, beside those tones."""
    angle = 2 * np.pi * np.outer(np.arange(len(samples)) / rate, hz)
    basis = np.hstack([np.sin(angle), np.cos(angle)])
    fitted = basis @ np.linalg.lstsq(basis, samples, rcond=None)[0]
    return 10 * np.log10(np.sum((samples - fitted) ** 2) / np.sum(fitted**2))


def kick(rate=RATE):
    time = np.arange(round(0.2 * rate)) / rate
    body = np.sin(2 * np.pi * (50 * time + 110 * 0.025 * (1 - np.exp(-time / 0.025)))) * np.exp(-time / 0.05)
    beater = np.random.default_rng(1).standard_normal(len(time)) * np.exp(-time / 0.002)
    return (0.5 * body + 0.1 * beater) * np.minimum(1, (0.2 - time) / 0.02)
