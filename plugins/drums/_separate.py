"""Lifts a drum's stem out of the music, given its hits. Worker process."""

from typing import NamedTuple

import numpy as np

from ._detect import Hits
from ._rattle import learn_rattle, take_rattle
from ._spectra import Array, cut, paste, power
from ._template import Grid, Q, fit, learn_wave

_BATCH = 8  # hits at a time: few enough to stay in the processor's cache
_CHOKE_SECONDS = 0.008  # a hit's tail fades out over this time, just before the next hit


class Sound(NamedTuple):
    """A voice's spectra, along each of some orthonormal mixes of the channels. The drum stands on the first."""

    grid: Grid
    wave: Array
    axes: Array

    def pieces(self, audio: Array, strikes: "Strikes") -> tuple[Array, Array, Array]:
        """The waveform at each strike and all that it leaves, both (hits, axes, samples), and each strike's gain."""
        heard = self.axes @ cut(audio, strikes.at - self.grid.lead, self.grid.length)
        spectra, gains = fit(self.grid, self.wave, self.grid.analyse(heard), strikes.gains, strikes.valid(self.grid))
        drum = self.grid.synthesise(spectra)
        return drum, heard - drum, gains


class Strikes(NamedTuple):
    """Hits in samples: where each begins, how long it has until the drum's next, and its rough strength."""

    at: Array
    room: Array
    gains: Array

    def take(self, which: Array | slice) -> "Strikes":
        """Those that `which` picks."""
        return Strikes(*(column[which] for column in self))

    def valid(self, grid: Grid) -> Array:
        """1 in the frames that are each hit's own: (hits, frames, 1)."""
        return (grid.times < (self.room[:, None] - grid.hop) / grid.samplerate)[..., None].astype(np.float32)


def strikes_of(hits: Hits, samplerate: int) -> Strikes:
    """`hits` at this rate."""
    at = np.round(hits.seconds * samplerate).astype(int)
    return Strikes(at, np.diff(at, append=1 << 40), np.clip(hits.gains, 0.3, 2))


def grid_for(drum: str, samplerate: int) -> Grid:
    """The cells that a hit of this drum may fill."""
    return Grid(samplerate, Q["kl"] if drum == "kick" else Q["sl"], Q["size"])


def learn_sound(audio: Array, grid: Grid, strikes: Strikes) -> Sound:
    """The sound that `strikes` share in `audio` (channels, frames)."""
    strikes = strikes.take(_teachers(audio, grid, strikes))
    pieces = cut(audio, strikes.at - grid.lead, grid.length)
    attack = pieces[..., grid.lead : grid.lead + grid.samplerate // 10].mean(axis=0, dtype=float)
    axes = np.linalg.eigh(attack @ attack.T)[1].T[::-1].astype(np.float32)
    pieces = axes @ pieces
    energy = np.einsum("nat,nat->a", pieces, pieces)
    used = energy >= 1e-8 * energy[0]
    wave = learn_wave(grid, grid.analyse(pieces[:, used]), strikes.gains, strikes.valid(grid))
    return Sound(grid, wave, axes[used])


def _teachers(audio: Array, grid: Grid, strikes: Strikes) -> Array:
    """Which hits to learn from: some of the barest, as in an intro, and others from all over the track."""
    firm = np.flatnonzero(strikes.gains >= 0.6 * np.median(strikes.gains))
    most = int(Q["n"])
    if len(firm) <= most:
        return firm
    energy = [np.square(audio[:, max(at, 0) : at + grid.length // 2 : 4]).sum() for at in strikes.at[firm]]
    barest, others = np.split(firm[np.argsort(energy / strikes.gains[firm] ** 2)], [most // 4])
    return np.concatenate([barest, np.random.default_rng(0).choice(others, most - len(barest), replace=False)])


def choked(sound: Array, room: int, samplerate: int) -> Array:
    """`sound`, faded out by `room` samples in: a drum's next hit takes over from its last."""
    if room >= sound.shape[-1]:
        return sound
    return sound[..., :room] * np.minimum(np.arange(room, 0, -1, dtype=np.float32) / (_CHOKE_SECONDS * samplerate), 1)


def separate(audio: Array, samplerate: int, drum: str, hits: Hits) -> Array:
    """The drum's stem, shaped as `audio`."""
    grid, every, stem = grid_for(drum, samplerate), strikes_of(hits, samplerate), np.zeros_like(audio)
    fine = Grid(samplerate, Q["rl"], Q["rsize"])
    noisy = slice(grid.lead - fine.lead, grid.lead - fine.lead + fine.length)
    for voice in np.unique(hits.voices):
        members = np.flatnonzero(hits.voices == voice)
        sound, rattle = learn_sound(audio, grid, every.take(members)), None
        if drum == "snare" or Q["rk"]:
            some = members[every.gains[members] >= 0.8 * np.median(every.gains[members])]
            rests = sound.pieces(audio, every.take(some[:: -(-len(some) // 32)]))[1]
            rattle = learn_rattle(fine, power(fine.analyse(rests[..., noisy])))
        for batch in np.array_split(members, -(-len(members) // _BATCH)):
            strikes = every.take(batch)
            pieces, rests, gains = sound.pieces(audio, strikes)
            if rattle is not None:
                pieces[..., noisy] += take_rattle(fine, rattle, rests[..., noisy], gains)
            for at, room, piece in zip(strikes.at, strikes.room, sound.axes.T @ pieces):
                paste(stem, at - grid.lead, choked(piece, grid.lead + room, samplerate))
    return stem
