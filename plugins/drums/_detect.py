"""Finds every kick and snare in a stretch of music, and says whether they are drums at all. Worker process."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import ndimage

from ._scene import DRUMS, HOP, KICK, RATE, Scene
from ._spectra import Array, paste
from ._verdict import drum_margin
from ._voice import LEAD, Matches, Search, Voice

_FRAMES_A_SECOND = RATE // HOP
_LESSON = 24 * _FRAMES_A_SECOND  # a voice is learnt from this much music
_SHORTEST_LESSON = 6 * _FRAMES_A_SECOND
_REACH = 2 * _FRAMES_A_SECOND  # a clear hit speaks for its voice this far either way
_MOST_VOICES = 8
_FURTHER_MARGIN = 1.0  # asked of a second guess and of a second voice, which are wrong more often than the first


@dataclass(frozen=True)
class Hits:
    """One drum's hits in order: each one's attack, its strength (1 is typical) and which of the drum's sounds it is.

    If the drum was not `found`, they are the best guess.
    """

    seconds: Array
    gains: Array
    voices: Array
    found: bool


@dataclass(frozen=True)
class Part:
    """A voice, where it sounds, and how far it passes for a drum: above 0 it does."""

    voice: Voice
    matches: Matches
    margin: float


def to_detector_rate(audio: Array, samplerate: int) -> Array:
    """The mid channel of (channels, frames), at RATE."""
    return soxr.resample(audio.mean(axis=0, dtype=np.float32), samplerate, RATE, "MQ")


def detect(samples: Array) -> dict[str, Hits]:
    """Both drums in mono `samples` at RATE."""
    return {name: hits_of(parts) for name, parts in find_parts(samples).items()}


def find_parts(samples: Array) -> dict[str, list[Part]]:
    """Each drum's voices. The snare is sought with the kick taken out, since they often fall together."""
    samples, result, expected = samples.copy(), {}, False
    for drum in DRUMS:
        result[drum.name] = parts = _share_out(_voices(Search(Scene(samples), drum), expected))
        for part in parts:
            if drum is KICK and part.margin > 0:
                expected = True
                for at, gain in zip(part.matches.at, part.matches.evidence.gain):
                    paste(samples, at - LEAD, -gain * part.voice.wave)
    return result


def hits_of(parts: list[Part]) -> Hits:
    """The hits of all these voices together."""
    rows = [
        ((at + part.voice.attack) / RATE, gain / part.voice.typical.gain, index)
        for index, part in enumerate(parts)
        for at, gain in zip(part.matches.at, part.matches.evidence.gain)
    ]
    seconds, gains, voices = np.array(sorted(rows)).reshape(-1, 3).T
    return Hits(seconds, gains, voices.astype(int), any(part.margin > 0 for part in parts))


def _voices(search: Search, expected: bool) -> list[Part]:
    """Learn a voice where the drum is strongest, then another wherever none so far fits, until no music is left."""
    scene = search.scene
    unexplained = np.ones(len(search.strength), bool)
    parts: list[Part] = []
    guesses: list[tuple[float, Voice]] = []
    while len(parts) < _MOST_VOICES and unexplained.any():
        middle = int(np.argmax(ndimage.uniform_filter1d(search.strength * unexplained + 1e-9 * unexplained, _LESSON)))
        start = max(0, min(middle - _LESSON // 2, len(unexplained) - _LESSON))
        lesson = np.zeros_like(unexplained)
        lesson[start : start + _LESSON] = unexplained[start : start + _LESSON]
        if not lesson.any():
            break
        before = unexplained.sum()
        if guess := _best_guess(search, lesson, expected):
            margin, voice = guess
            if margin > (max(_FURTHER_MARGIN, 0.3 * parts[0].margin) if parts else 0):
                parts.append(Part(voice, matches := search.find(voice), margin))
                clear = np.zeros_like(unexplained)
                clear[scene.frame(matches.at[matches.score > 0.75])] = True
                unexplained &= ~ndimage.maximum_filter1d(clear, 2 * _REACH + 1)
            else:
                guesses.append(guess)
        if before - unexplained.sum() < _SHORTEST_LESSON:
            unexplained &= ~lesson
        unexplained = ndimage.grey_opening(unexplained, _SHORTEST_LESSON)
    if guesses and not parts:
        margin, voice = max(guesses, key=lambda guess: guess[0])
        return [Part(voice, search.find(voice), margin)]
    return parts


def _best_guess(search: Search, lesson: Array, expected: bool) -> tuple[float, Voice] | None:
    """The margin and voice of the strongest sound in `lesson`, or the next one's if it is a note or a rare fill."""
    if not (first := search.learn(lesson)):
        return None
    best = drum_margin(search.scene, *first, expected), first[0]
    if best[0] <= 0 or len(first[1]) < lesson.sum() / (3 * _FRAMES_A_SECOND):
        taken = np.zeros_like(lesson)
        taken[search.scene.frame(first[1][:, None], np.arange(-4, 9))] = True
        if (lesson & ~taken).any() and (second := search.learn(lesson & ~taken)):
            margin = drum_margin(search.scene, *second, expected) - _FURTHER_MARGIN
            if margin > 0 and (best[0] <= 0 or len(second[1]) > 1.5 * len(first[1])):
                return margin, second[0]
    return best


def _share_out(parts: list[Part]) -> list[Part]:
    """Keep each voice's hits only where it explains the music better than the others do."""
    hits = [part.matches.take(part.matches.score > part.voice.drum.threshold) for part in parts]

    def support(matches: Matches, at: Array) -> Array:
        nearness = np.exp(-np.abs(at[:, None] - matches.at).astype(np.float32) / (_REACH * HOP / 2))
        return nearness @ (matches.evidence.relief * np.minimum(matches.score, 1))

    result = []
    for index, (part, own) in enumerate(zip(parts, hits)):
        if len(parts) > 1:
            own = own.take(np.argmax([support(other, own.at) for other in hits], axis=0) == index)
        if len(own.at):
            result.append(Part(part.voice, own, part.margin))
    return result
