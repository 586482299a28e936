"""`Voice`: one drum sound, learnt from the hits that repeat in phase, and the search for it. Worker process."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ._scene import HOP, KICK, RATE, WINDOW, Drum, Scene
from ._spectra import TINY, Array, blur, cut, istft, peaks, power, stft

LEAD = 192  # samples of a template before its attack
LENGTH = 1024
_FADES = np.clip(np.minimum((np.arange(LENGTH) - LEAD + 96) / 64, (LENGTH - np.arange(LENGTH)) / 400), 0, 1)
_EARLY = 192  # further back still, for the attack of a clap, whose first hands are its quietest
_ENVELOPE = np.arange(9)  # the frames of a hit whose band levels are compared
_SPACING = round(0.045 * RATE)  # the closest that two hits can be told apart
_MAX_LAG = round(0.02 * RATE)
FEWEST_HITS = 4


class Evidence(NamedTuple):
    """What speaks for a hit at each of several places."""

    strength: Array  # Scene.strength
    match: Array  # the matched filter's output, in standard deviations of the accompaniment
    gain: Array  # the template's level
    relief: Array  # how much cleaner the spectrum is without the template: a log-likelihood ratio
    likeness: Array  # normalised correlation with the template
    envelope: Array  # how much of the voice's band levels is there, whatever the phase


@dataclass(frozen=True)
class Voice:
    """`wave` is its first 100 ms, `envelope` its band levels, and `typical` the Evidence of its median hit."""

    drum: Drum
    wave: Array
    envelope: Array
    typical: Evidence
    attack: int  # how many samples after LEAD its sound really begins


class Matches(NamedTuple):
    """Places, in samples, where a voice may sound. A typical hit scores 1."""

    at: Array
    score: Array
    evidence: Evidence

    def take(self, which: Array) -> "Matches":
        """Those that `which` picks."""
        return Matches(self.at[which], self.score[which], Evidence(*(column[which] for column in self.evidence)))


class Search:
    """Learns and finds one drum's voices in one scene."""

    def __init__(self, scene: Scene, drum: Drum) -> None:
        self.scene, self.drum = scene, drum
        self.strength = scene.strength(drum)
        self._nearby_strength = ndimage.maximum_filter1d(self.strength, 7)
        self._weighted = scene.filtered(scene.trust * drum.emphasis)

    def learn(self, allowed: Array) -> tuple[Voice, Array] | None:
        """The sound that the strongest peaks in the `allowed` frames have in common, and its clearest hits."""
        first, last = np.flatnonzero(allowed)[[0, -1]]
        frames = slice(first, last + 1)
        at, era = self._alike(allowed, frames)
        allowed = allowed & era
        gains, late = np.ones(len(at), np.float32), 0
        for _ in range(2):
            if len(at) < FEWEST_HITS:
                return None
            voice = self._voice(at + late, gains, frames)
            found = self.find(voice, frames)
            clear = np.flatnonzero((found.score > 0.6) & allowed[self.scene.frame(found.at)])
            at, gains = found.at[clear], np.clip(found.evidence.gain[clear] / voice.typical.gain, 0.5, 1.5)
            late = voice.attack
        return (voice, at) if len(at) >= FEWEST_HITS else None

    def _alike(self, allowed: Array, frames: slice) -> tuple[Array, Array]:
        """The attacks of the largest family of like waveforms among the strongest peaks, and the frames of its kit."""
        scene = self.scene
        tops = peaks(self.strength * allowed, 6)
        tops = tops[np.argsort(-self.strength[tops])][: max(8, round(1.2 * allowed.sum() * HOP / RATE))]
        if len(tops) < FEWEST_HITS:
            return tops, allowed
        before = np.clip(tops[:, None] + np.arange(-8, 2), 0, len(allowed) - 1)
        levels = np.log(scene.bands[before] + 0.3 * scene.bands[tops, None] + 1e-9)
        steepest = np.argmax((levels[:, 2:] - levels[:, :-2]) @ self.drum.bands, axis=1) + 2
        at = (before[np.arange(len(tops)), steepest] - 1) * HOP
        whitened = scene.filtered(np.sqrt(scene.trust[frames] * self.drum.emphasis), frames)
        pieces = cut(whitened, at - frames.start * HOP - 80, 720) * np.minimum(np.arange(720, 0, -1) / 400, 1)
        spectra = fft.rfft((pieces / (np.linalg.norm(pieces, axis=1, keepdims=True) + TINY)).astype(np.float32), 1024)
        pairs = np.roll(fft.irfft(spectra * spectra[:, None].conj()), _MAX_LAG, -1)[..., : 2 * _MAX_LAG + 1]
        likeness, lags = pairs.max(axis=-1), pairs.argmax(axis=-1) - _MAX_LAG
        np.fill_diagonal(likeness, 0)
        strength = self.strength[tops]
        centre = np.argmax(np.maximum(likeness, 0) ** 1.5 @ strength**0.5 * strength**0.25)
        family = likeness[centre] > 0.55 * np.sort(likeness[centre])[-3]
        family[centre] = True
        era = np.ones_like(allowed)
        if change := _kit_change(tops[family], likeness[np.ix_(family, family)]):
            era[slice(change, None) if tops[centre] < change else slice(change)] = False
            family &= era[tops]
        lags = lags[centre, family]
        return at[family] + lags - int(np.median(lags)), era

    def _patches(self, at: Array, early: int = 0) -> tuple[Array, Array]:
        floor = self.scene.floor[self.scene.frame(at, 3)][:, None]
        return stft(cut(self.scene.samples, at - LEAD - early, early + LENGTH), WINDOW, HOP), floor

    def _voice(self, at: Array, gains: Array, frames: slice) -> Voice:
        """A weighted mean in which each cell trusts the hits that have least else in it."""
        spectra, floor = self._patches(at, _EARLY)
        gains = gains[:, None, None]
        crowd = ndimage.uniform_filter(power(spectra), (1, 5, 7), mode="nearest") / gains**2 + floor
        excess = crowd / crowd.min(axis=0)
        noise = crowd * excess**2
        for _ in range(3):
            precision = (gains**2 / noise).sum(axis=0)
            mean = (gains / noise * spectra).sum(axis=0) / precision
            rest = blur(power(spectra - gains * mean))
            noise = (rest + 0.1 * rest.mean(axis=0) + 0.3 * floor) * np.sqrt(excess)
        mean *= np.maximum(0, 1 - 1.5 / (blur(precision * power(mean)) + TINY))
        wave = istft(mean, WINDOW, HOP, _EARLY + LENGTH)
        wave, attack = (wave[_EARLY:] * _FADES).astype(np.float32), _attack(wave)
        envelope = np.median(self.scene.struck[self.scene.frame(at[:, None], _ENVELOPE)], axis=0)
        voice = Voice(self.drum, wave, envelope, Evidence(*np.ones(6)), attack)
        match = self._match(wave, frames)
        near = np.clip(at[:, None] - frames.start * HOP + np.arange(-16, 17), 0, len(match) - 1)
        best = near[np.arange(len(at)), match[near].argmax(axis=1)]
        evidence = self._evidence(voice, best + frames.start * HOP, match[best])
        return replace(voice, typical=Evidence(*(np.median(evidence, axis=1) + 1e-9)))

    def _match(self, wave: Array, frames: slice) -> Array:
        """The matched filter's output for an attack at each sample under `frames`."""
        trust = self.scene.trust[frames]
        step = 8 * LENGTH - LENGTH
        starts = frames.start * HOP - LEAD + np.arange(0, len(trust) * HOP, step)
        products = fft.rfft(cut(self._weighted, starts, 8 * LENGTH)) * fft.rfft(wave, 8 * LENGTH).conj()
        output = fft.irfft(products)[:, :step].ravel()[: len(trust) * HOP]
        shape = power(stft(wave, WINDOW, HOP)) * self.drum.emphasis
        parts = np.pad(trust @ shape.T, ((LEAD // HOP, len(shape)), (0, 0)), "edge")
        variance = sum(parts[k : k + len(trust) + 1, k] for k in range(len(shape)))
        return output / np.repeat(np.sqrt(variance + TINY), HOP)[HOP // 2 : -HOP // 2]

    def _evidence(self, voice: Voice, at: Array, match: Array) -> Evidence:
        scene, emphasis = self.scene, self.drum.emphasis
        bins = slice(int(np.flatnonzero(emphasis > 0.02)[-1]) + 1)
        spectra, floor = (cells[..., bins] for cells in self._patches(at))
        template, emphasis, floor = stft(voice.wave, WINDOW, HOP)[:, bins], emphasis[bins], 0.3 * floor
        heard, own, shared = power(spectra), power(template), (spectra * template.conj()).real
        total, smooth_own, smooth_shared = blur(heard) + floor, blur(own), blur(shared)
        noise = total
        for _ in range(2):
            gain = np.maximum(_sum(emphasis / noise, shared) / (_sum(emphasis / noise, own) + TINY), 0)
            scale = gain[:, None, None]
            noise = np.maximum(total - 2 * scale * smooth_shared + scale**2 * smooth_own, floor)
            noise += 0.03 * scale**2 * smooth_own
        relief = _sum(np.log(total / noise), emphasis[None])
        weights = emphasis * smooth_own / (smooth_own + floor) / total
        likeness = _sum(weights, shared) / np.sqrt(_sum(weights, own) * _sum(weights, heard) + TINY)
        frames = scene.frame(at[:, None], _ENVELOPE)
        weights = self.drum.bands * voice.envelope**2 / (voice.envelope**2 + scene.held[frames] ** 2 + TINY)
        shares = np.sqrt(np.minimum(scene.struck[frames] / (voice.envelope + 1e-9), 1.5))
        envelope = (_sum(weights, shares) / (weights.sum(axis=(1, 2)) + TINY)) ** 2
        strength = self._nearby_strength[scene.frame(at, 2)]
        return Evidence(*np.maximum([strength, match, gain, relief, likeness, envelope], 0).astype(np.float32))

    def find(self, voice: Voice, frames: slice = slice(0, None)) -> Matches:
        """Every place under `frames` that has anything of `voice`."""
        match = self._match(voice.wave, frames)
        at = peaks(match, _SPACING)
        strength = self._nearby_strength[self.scene.frame(at + frames.start * HOP, 2)]
        at = at[(match[at] > 0.25 * voice.typical.match) & (strength > 0.12 * voice.typical.strength)]
        parts = [
            self._evidence(voice, part + frames.start * HOP, match[part])
            for part in np.array_split(at, 1 + len(at) // 64)
        ]
        evidence = Evidence(*np.concatenate(parts, axis=1))
        share = Evidence(*(np.array(evidence) / np.array(voice.typical)[:, None]))
        if self.drum is KICK:
            score = (share.strength * share.gain * share.relief * share.likeness * share.envelope**0.5) ** (1 / 4.5)
        else:
            score = (share.strength * share.match * share.gain * share.envelope) ** (1 / 4)
        return Matches(at + frames.start * HOP, score, evidence)


def _kit_change(frames: Array, likeness: Array) -> int | None:
    """The frame before and after which hits are much more like each other than like those across it, if any."""
    order = np.argsort(frames)
    likeness, count = likeness[np.ix_(order, order)], len(frames)

    def kinship(split: int) -> float:
        within = min(
            block.sum() / (block.size - len(block)) for block in (likeness[:split, :split], likeness[split:, split:])
        )
        return float(likeness[:split, split:].mean() / (within + TINY))

    split = min(range(FEWEST_HITS + 1, count - FEWEST_HITS), key=kinship, default=0)
    return int(frames[order[split]]) - 8 if split and kinship(split) < 0.8 else None


def _attack(wave: Array) -> int:
    """Where the energy of the next 8 ms most exceeds that of the last 12, in samples after LEAD."""
    slopes = np.diff(wave.astype(float))
    energy, places = np.cumsum(slopes**2 + 0.01 * wave[1:] ** 2), np.arange(96, _EARLY + LEAD + 240)
    after, before = energy[places + 64] - energy[places], energy[places] - energy[places - 96]
    return int(places[np.argmax(after / (before + 0.02 * after.max() + TINY**2))]) + 1 - _EARLY - LEAD


def _sum(weights: Array, cells: Array) -> Array:
    """The weighted sum of each hit's cells."""
    return np.einsum("nij,nij->n", *np.broadcast_arrays(weights, cells))
