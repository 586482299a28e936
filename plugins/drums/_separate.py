"""Lifts a drum's stem out of the music, given its hits. Worker process."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._detect import Hits
from ._rattle import RATTLE_SECONDS, learn_rattle, take_rattle
from ._scene import Drum
from ._spectra import TINY, Array, cut, paste, power
from ._template import Grid, fit, learn_wave

_FRAME_SECONDS = 0.09  # long enough to part a kick's tail from the bass note beside it
_RATTLE_FRAME_SECONDS = 0.023
_CHOKE_SECONDS = 0.008
_TEACHERS = 48  # the most hits that a sound is learnt from
_BATCH = 8  # hits fitted at a time: few enough to stay in the processor's cache


class Strikes(NamedTuple):
    """Hits in samples: where each begins, how long it has until the drum's next, and its rough strength."""

    at: Array
    room: Array
    gains: Array

    def take(self, which: Array | slice) -> "Strikes":
        """Those that `which` picks."""
        return Strikes(*(column[which] for column in self))

    def valid(self, grid: Grid) -> Array:
        """1 in the frames that are each hit's own: (hits, frames, 1). Those of its attack always are."""
        last = np.maximum(self.room[:, None] - grid.hop, 1) / grid.samplerate
        return (grid.times < last)[..., None].astype(np.float32)


class Sound(NamedTuple):
    """A voice's spectra, along each of some orthonormal mixes of the channels. The drum stands on the first."""

    grid: Grid
    wave: Array
    axes: Array

    def fitted(self, audio: Array, strikes: Strikes) -> tuple[Array, Array, Array]:
        """The waveform at each strike and all that it leaves, both (hits, axes, samples), and each strike's gain."""
        heard = self.axes @ cut(audio, strikes.at - self.grid.lead, self.grid.length)
        spectra, gains = fit(self.grid, self.wave, self.grid.analyse(heard), strikes.gains, strikes.valid(self.grid))
        drum = self.grid.synthesise(spectra)
        return drum, heard - drum, gains


def strikes_of(hits: Hits, samplerate: int) -> Strikes:
    """`hits` at this rate."""
    at = np.round(hits.seconds * samplerate).astype(int)
    return Strikes(at, np.diff(at, append=1 << 40), np.clip(hits.gains, 0.3, 2))


def choked(sound: Array, room: int, samplerate: int) -> Array:
    """`sound`, faded out by `room` samples in, where the drum's next hit takes over."""
    if room >= sound.shape[-1]:
        return sound
    return sound[..., :room] * np.minimum(np.arange(room, 0, -1, dtype=np.float32) / (_CHOKE_SECONDS * samplerate), 1)


def learn_sound(audio: Array, samplerate: int, drum: Drum, strikes: Strikes) -> Sound:
    """The sound that `strikes` share in `audio` (channels, frames)."""
    grid = Grid(samplerate, drum.seconds, _FRAME_SECONDS)
    strikes = strikes.take(_teachers(audio, grid, strikes))
    pieces = cut(audio, strikes.at - grid.lead, grid.length)
    attack = pieces[..., grid.lead : grid.lead + samplerate // 10].mean(axis=0, dtype=float)
    axes = np.linalg.eigh(attack @ attack.T)[1].T[::-1].astype(np.float32)
    pieces = axes @ pieces
    energy = np.einsum("nat,nat->a", pieces, pieces)
    used = energy >= 1e-8 * energy[0]  # mono in two channels has one axis
    wave = learn_wave(grid, grid.analyse(pieces[:, used]), strikes.gains, strikes.valid(grid))
    energy = power(wave).sum(axis=(1, 2))
    audible = drum.rattles | (energy >= 1e-3 * energy[0])  # most kicks have no width, which halves the work
    return Sound(grid, wave[audible], axes[used][audible])


def _teachers(audio: Array, grid: Grid, strikes: Strikes) -> Array:
    """Which hits to learn from: some of the barest, as in an intro, and others from all over the track."""
    firm = np.flatnonzero(strikes.gains >= 0.6 * np.median(strikes.gains))
    if len(firm) <= _TEACHERS:
        return firm
    energy = np.square(cut(audio[:, ::16], strikes.at[firm] // 16, grid.length // 32)).sum(axis=(1, 2))
    barest, others = np.split(firm[np.argsort(energy / strikes.gains[firm] ** 2)], [_TEACHERS // 4])
    return np.concatenate([barest, np.random.default_rng(0).choice(others, _TEACHERS - len(barest), replace=False)])


def separate(audio: Array, samplerate: int, drum: Drum, hits: Hits) -> Array:
    """The drum's stem, shaped as `audio`."""
    every, stem = strikes_of(hits, samplerate), np.zeros_like(audio)
    tails: list[tuple[int, Array]] = []
    for voice in np.unique(hits.voices):
        for start, room, piece in _pieces(audio, samplerate, drum, every.take(hits.voices == voice)):
            paste(stem, start, own := choked(piece, room, samplerate))
            if room < piece.shape[1]:
                paste(piece, 0, -own)
                fading = room - round(_CHOKE_SECONDS * samplerate) - 1
                tails.append((start + fading, piece[:, fading:].copy()))
    _ring_on(stem, audio, tails)
    return stem


def _pieces(audio: Array, samplerate: int, drum: Drum, strikes: Strikes) -> Iterator[tuple[int, int, Array]]:
    """Each hit of one voice: where its piece starts, how far into it the next hit comes, and the piece."""
    sound, fine = learn_sound(audio, samplerate, drum, strikes), Grid(samplerate, RATTLE_SECONDS, _RATTLE_FRAME_SECONDS)
    lead = sound.grid.lead
    noisy = slice(lead - fine.lead, lead - fine.lead + fine.length)
    if drum.rattles:
        firm = np.flatnonzero(strikes.gains >= 0.8 * np.median(strikes.gains))
        rests = sound.fitted(audio, strikes.take(firm[:: -(-len(firm) // 32)]))[1]
        rattle = learn_rattle(fine, power(fine.analyse(rests[..., noisy])))
    for first in range(0, len(strikes.at), _BATCH):
        batch = strikes.take(slice(first, first + _BATCH))
        pieces, rests, gains = sound.fitted(audio, batch)
        if drum.rattles:
            pieces[..., noisy] += take_rattle(fine, rattle, rests[..., noisy], gains)
        yield from zip(batch.at - lead, batch.room + lead, sound.axes.T @ pieces)


def _ring_on(stem: Array, audio: Array, tails: list[tuple[int, Array]]) -> None:
    """Put back as much of the choked `tails` as `audio` has: a sampler may cut a hit off at the next, or not."""
    agreement, energy = 0.0, TINY
    for start, tail in tails:
        heard, taken = (cut(whole, np.array([start]), tail.shape[1])[0] for whole in (audio, stem))
        agreement += float(np.vdot(heard - taken, tail))
        energy += float(np.vdot(tail, tail))
    for start, tail in tails:
        paste(stem, start, min(max(agreement / energy, 0), 1) * tail)
