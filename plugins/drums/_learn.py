"""Turns a live input's last seconds into what the callback needs to find and subtract each drum. Worker process."""

from typing import Any

import numpy as np
from scipy import fft

from ._detect import Hits, find_parts, hits_of, to_detector_rate
from ._listen import BEST_LIKENESS, FORGETTING, MOST, OWN_SHARE
from ._live_control import Heard, Lesson, wave_length
from ._live_state import Timing, look_window, timing_for
from ._rattle import RATTLE_SECONDS, learn_rattle
from ._scene import BAND_HZ, DRUMS, HZ, KICK, Drum
from ._separate import choked, learn_sound, strikes_of
from ._sounds import LEVEL_SECONDS
from ._spectra import TINY, Array, blur, cut, hann, paste, power
from ._template import Grid

_BACKGROUND_FRAMES = 12  # by then FORGETTING has left nothing of earlier ones


def learn(heard: Heard) -> list[Lesson | None]:
    """For each drum, the voice that sounded last; None if there is none, or only a guess that nobody wants."""
    audio, rate = heard.audio.copy(), heard.samplerate
    parts = find_parts(to_detector_rate(audio, rate))
    lessons: list[Lesson | None] = []
    for drum, forced in zip(DRUMS, heard.forced):
        voices = parts[drum.name]
        latest = max(voices, key=lambda part: part.matches.at[-3:].mean(), default=None)
        if latest and len(latest.matches.at) > 2 and (latest.margin > 0 or forced):
            lessons.append(Lesson(latest.margin, _kit(audio, timing_for(rate), drum, hits_of([latest]))))
        else:
            lessons.append(None)
    return lessons


def _kit(audio: Array, timing: Timing, drum: Drum, hits: Hits) -> dict[str, Any]:
    """The fields of the drum's Kit. Its waveform is taken out of `audio`, as the callback will take it out."""
    rate, start = timing.samplerate, timing.size
    strikes = strikes_of(hits, rate)
    grid, spectra, axes = learn_sound(audio, rate, drum, strikes)
    sound = (axes.T @ grid.synthesise(spectra))[:, grid.lead - timing.lead :]
    sound[:, : timing.lead] *= hann(2 * timing.lead)[: timing.lead]
    wave = np.zeros((3, wave_length(timing)), np.float32)
    paste(wave[:2], start, sound)
    wave[2] = wave[:2].mean(axis=0)
    firm = strikes.gains >= min(0.6, np.median(strikes.gains))
    kit = _detector(audio.mean(axis=0), timing, drum, wave[2], strikes.at[firm])
    for at, room, gain in zip(*strikes):
        paste(audio, at - timing.lead, -gain * choked(sound, timing.lead + room, rate))
    attack = sound[:, timing.lead : timing.lead + round(LEVEL_SECONDS * rate)]
    rattle = _rattle(audio, timing, strikes.at[firm]) if drum.rattles else np.zeros((0, 0), np.float32)
    return {**kit, "wave": wave, "level": np.sqrt(np.mean(attack**2, axis=1)), "rattle": rattle}


def _rattle(rest: Array, timing: Timing, at: Array) -> Array:
    """The power left at each hit, in the frames and on the scale of the callback's mask."""
    grid = Grid(timing.samplerate, RATTLE_SECONDS, timing.mask_size / timing.samplerate)
    cells = power(grid.analyse(cut(rest, at[-32:] - grid.lead, grid.length))).mean(axis=1)
    rattle = learn_rattle(grid, cells)[grid.times >= 0]
    window = hann(timing.mask_size)
    rattle *= np.sum((2 * window / window.sum()) ** 2) / np.sum(grid.window**2)
    return np.stack([rattle[:-1], (rattle[:-1] + rattle[1:]) / 2], axis=1).reshape(-1, rattle.shape[1])


def _detector(mid: Array, timing: Timing, drum: Drum, wave: Array, at: Array) -> dict[str, Any]:
    """What `_listen` compares each frame with, scaled so that the hits at `at` score 1 there."""
    window, hz = look_window(timing), np.arange(timing.bins) * timing.samplerate / timing.size

    def spectra(samples: Array, ends: Array) -> Array:
        return fft.rfft(cut(samples, ends - timing.size, timing.size) * window)[:, : timing.bins]

    def smoothed(ends: Array) -> Array:
        return blur(power(spectra(mid, ends)), 0, 1)

    pattern = spectra(wave, np.array([timing.size + timing.lead + timing.look]))[0]
    heard, ends = spectra(mid, at + timing.look), at + timing.look - (timing.look // timing.hop + 1) * timing.hop
    floor = 0.07 * smoothed(np.linspace(timing.size, len(mid), 200)).mean(axis=0)
    floor += 1e-7 * floor.max() + 1e-10
    memory = FORGETTING * (1 - FORGETTING) ** np.arange(_BACKGROUND_FRAMES)
    background = floor + sum(share * smoothed(ends - back * timing.hop) for back, share in enumerate(memory))
    cells = blur(power(heard), 0, 1)
    added = np.maximum(np.sqrt(cells) - np.sqrt(background), 0)
    envelope = np.median(added, axis=0) + 1e-7
    middle_hz = hz[np.searchsorted(np.cumsum(power(pattern)), 0.7 * power(pattern).sum())]
    widening = np.clip(middle_hz / 150, 1, 4) if drum is KICK else 1  # a club kick may not have swept down yet
    emphasis = np.interp(hz / widening, HZ, drum.emphasis)
    bands = np.interp(hz / widening, BAND_HZ, drum.bands) / (hz + 100)

    visible = bands * envelope**2 / (envelope**2 + background)
    present = np.sum(visible * np.sqrt(np.minimum(added / envelope, MOST)), axis=1) / visible.sum(axis=1)
    weights = emphasis / (background + OWN_SHARE * cells)
    match = fft.irfft(weights * heard * pattern.conj(), timing.size) * timing.size / 2
    shared = np.maximum(np.roll(match, timing.hop // 2, axis=1)[:, : timing.hop].max(axis=1), 0)
    own, total = weights @ power(pattern) + TINY, np.sum(weights * power(heard), axis=1) + TINY
    relief = -np.log(1 - np.minimum(shared**2 / (own * total), BEST_LIKENESS))
    typical = np.median(np.cbrt(np.minimum(shared / own, MOST) * relief * present**2))

    pattern = pattern * np.exp(-1j * np.pi * hz * timing.hop / timing.samplerate)
    rows = {"pattern_real": pattern.real, "pattern_imag": pattern.imag, "envelope": envelope}
    rows |= {"emphasis": emphasis, "bands": bands, "floor": floor}
    arrays = {name: row.astype(np.float32) for name, row in rows.items()}
    return {**arrays, "scale": 1 / max(typical, 0.1), "threshold": drum.live_threshold}
