"""Synthesised music with known stems: loops that repeat to the sample, as a sequencer plays them, and a loose band."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

# Each style's kick, snare and bass steps in a bar of sixteenths, the bass notes' length in steps, and its tempo.
STYLES = {
    "offbeat": ((0, 4, 8, 12), (4, 12), (2, 6, 10, 14), 1.6, 126),
    "rolling": ((0, 4, 8, 12), (4, 12), (1, 2, 3, 5, 6, 7, 9, 10, 11, 13, 14, 15), 0.9, 138),
    "eighths": ((0, 4, 8, 12), (4, 12), (0, 2, 4, 6, 8, 10, 12, 14), 1.7, 120),
    "held": ((0, 4, 8, 12), (4, 12), (0,), 15.8, 124),
    "broken": ((0, 6, 10), (4, 12), (0, 3, 6, 10, 14), 2.5, 100),
    "two_step": ((0, 10), (4, 12), (0, 6, 10), 3.8, 172),
}


@dataclass
class Song:
    """Mono stems, and each drum's hit times in seconds."""

    rate: int
    kick: np.ndarray
    snare: np.ndarray
    rest: np.ndarray
    times: dict

    @property
    def mix(self):
        return self.kick + self.snare + self.rest

    def then(self, other):
        start = len(self.rest) / self.rate
        times = {drum: np.concatenate([self.times[drum], other.times[drum] + start]) for drum in self.times}
        stems = [np.concatenate([getattr(self, name), getattr(other, name)]) for name in ("kick", "snare", "rest")]
        return Song(self.rate, *stems, times)


def band_passed(sound, low, high, rate):
    return signal.sosfilt(signal.butter(2, [low, min(high, 0.45 * rate)], "band", fs=rate, output="sos"), sound)


def make_kick(rng, rate):
    t = np.arange(int(0.45 * rate)) / rate
    hz = rng.uniform(44, 62) + rng.uniform(90, 260) * np.exp(-t / rng.uniform(0.012, 0.035))
    body = np.sin(2 * np.pi * np.cumsum(hz) / rate) * np.exp(-((t / rng.uniform(0.07, 0.2)) ** 1.5))
    click = band_passed(rng.standard_normal(len(t)), 1000, 6000, rate) * np.exp(-t / 0.004)
    return np.tanh(rng.uniform(1, 2) * body) + rng.uniform(0.1, 0.5) * click


def make_snare(rng, rate, clap=False):
    t = np.arange(int(0.35 * rate)) / rate
    noise = rng.standard_normal(len(t))
    if clap:
        bursts = np.where(t < 0.03, np.exp(-(t % 0.01) / 0.003), np.exp(-(t - 0.03) / rng.uniform(0.03, 0.06)))
        return band_passed(noise, rng.uniform(600, 1000), 3000, rate) * bursts
    hz = rng.uniform(170, 260)
    body = (np.sin(2 * np.pi * hz * t) + 0.5 * np.sin(2 * np.pi * 1.7 * hz * t)) * np.exp(-t / rng.uniform(0.02, 0.045))
    return body + 0.7 * band_passed(noise, 500, 8000, rate) * np.exp(-t / rng.uniform(0.035, 0.07))


def make_note(hz, seconds, rate, brightness, decay_seconds, attack_seconds=0.004):
    t = np.arange(int(seconds * rate)) / rate
    wave = sum(np.sin(2 * np.pi * k * hz * t) / k * np.exp(-k * hz / brightness) for k in range(1, 13))
    return wave * np.exp(-t / decay_seconds) * np.minimum(1, np.minimum(t / attack_seconds, t[::-1] / 0.01))


def place(sounds, times, frames, rate):
    out = np.zeros(frames)
    for sound, time in zip(sounds, times):
        start = round(time * rate)
        out[start : start + len(sound)] += sound[: max(frames - start, 0)]
    return out


def with_level(sound, rms, frames=None):
    return sound * rms / np.sqrt(np.mean(sound[:frames] ** 2))


def make_song(style="offbeat", seed=0, seconds=20.0, rate=44100, bars=4, played=False, kick=None, snare=None):
    """The bass and chords change each bar and repeat after `bars`. `played` loosens all timing and strength."""
    rng = np.random.default_rng([seed, list(STYLES).index(style)])
    kick_steps, snare_steps, bass_steps, bass_length, bpm = STYLES[style]
    frames, step = int(seconds * rate), 15 / bpm
    kick = with_level(make_kick(rng, rate) if kick is None else kick, 0.3, rate // 20)
    snare = with_level(make_snare(rng, rate, clap=seed % 3 == 2) if snare is None else snare, 0.14, rate // 20)
    roots = rng.uniform(41, 55) * 2 ** (rng.permutation([0, 3, 5, 7, 8, 10])[:bars] / 12)

    def pattern(steps):
        times = 0.1 + step * (16 * np.arange(int(seconds / step / 16) + 1)[:, None] + steps).ravel()
        root_of = roots[np.arange(len(times)) // len(steps) % bars]
        times = times + played * rng.normal(0, 0.008, len(times))
        return times[times < seconds - 0.1], root_of

    def play(sounds, times):
        return place((s * 10 ** (played * rng.uniform(-5, 1) / 20) for s in sounds), times, frames, rate)

    times = {"kick": pattern(kick_steps)[0], "snare": pattern(snare_steps)[0]}
    starts, pitches = pattern(bass_steps)
    tone, decay = rng.uniform(150, 600), rng.uniform(0.3, 1.5) * max(1, bass_length / 3)
    notes = {hz: make_note(hz, bass_length * step, rate, tone, decay) for hz in roots}
    bass = with_level(play([notes[hz] for hz in pitches], starts), rng.uniform(0.06, 0.1))
    starts, pitches = pattern((0, 3, 6, 10))
    chords = {hz: sum(make_note(hz * k, 3 * step, rate, 1500, 0.3, 0.01) for k in (4, 4.76, 6)) for hz in roots}
    keys = with_level(play([chords[hz] for hz in pitches], starts), rng.uniform(0.03, 0.05))
    starts, _ = pattern((2, 6, 10, 14) if seed % 2 else tuple(range(0, 16, 2)))
    hat = band_passed(rng.standard_normal(rate // 8), 6000, 14000, rate) * np.exp(-np.arange(rate // 8) / (0.02 * rate))
    hats = with_level(play([hat] * len(starts), starts), 0.012)
    drums = [play([sound] * len(times[name]), times[name]) for name, sound in (("kick", kick), ("snare", snare))]
    return Song(rate, *drums, bass + keys + hats, times)
