"""Keylock and key shift."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from tests.deck.rig import RATE, frequency, kick, late, plays_from, residual_db
from tests.support import error_db, level_db, noise, tone


def cents(samples, hz, rate=RATE):
    return 1200 * np.log2(frequency(samples, rate) / hz)


@pytest.mark.parametrize("rate", [0.5, 0.92, 1.003, 1.08, 1.5])
@pytest.mark.parametrize("hz", [55, 440, 5000])
def test_keylock_holds_pitch_and_level(rig, rate, hz):
    rig.add(tone(hz, 4))
    rig.set(keylock=1, rate=rate, play=1)
    heard = rig.heard(2)[0, RATE // 2 :]
    assert abs(cents(heard, hz)) < 0.1
    assert residual_db(heard, hz) < -40
    assert level_db(heard) == pytest.approx(level_db(tone(hz, 1)), abs=0.1)
    assert rig["position"] == pytest.approx(2 * rate)


@pytest.mark.parametrize(
    ("settings", "factor"),
    [
        ({"key": 3}, 2 ** (3 / 12)),
        ({"key": -12, "keylock": 1, "rate": 1.5}, 0.5),
        ({"key": 12, "rate": 0.9}, 1.8),
        ({"keylock": 1, "rate": 1.1, "reverse": 1}, 1),
    ],
)
@pytest.mark.parametrize("samplerate", [8000, 44100, 96000])
def test_key_shifts_the_pitch_alone(make_rig, settings, factor, samplerate):
    rig = make_rig(rate=samplerate)
    rig.add(tone(440, 4, samplerate))
    rig.set(position=2, play=1, **settings)
    assert abs(cents(rig.heard(1)[0, samplerate // 4 :], 440 * factor, samplerate)) < 0.2
    assert abs(rig["position"] - 2) == pytest.approx(settings.get("rate", 1))


@pytest.mark.parametrize("rate", [0.6, 0.92, 1.08, 1.4])
def test_kicks_keep_their_shape_and_their_time(rig, rate):
    hit, starts = kick(), 4800 + 23011 * np.arange(8)
    track = np.zeros((2, 5 * RATE), np.float32)
    for start in starts:
        track[:, start : start + len(hit)] = hit
    rig.add(track, effects=[late(1024)])
    rig.set(keylock=1, rate=rate, play=1)
    heard, attack = rig.heard(4.2 / rate)[0], hit[:480]
    for due in np.round(starts / rate).astype(int):
        found = due - 240 + np.correlate(heard[due - 240 : due + 720], attack).argmax()
        assert abs(found - due) < 0.002 * RATE
        assert error_db(heard[found : found + 480], attack) < -20
        assert level_db(heard[found - 960 : found]) - level_db(attack) < -40


def test_each_note_of_a_chord_keeps_its_pitch(rig):
    notes = (220, 277.18, 329.63)
    rig.add(sum(tone(hz, 4, level=0.1) for hz in notes))
    rig.set(keylock=1, rate=1.08, play=1)
    spectrum = np.fft.rfft(rig.heard(3)[0, -2 * RATE :] * np.hanning(2 * RATE))
    for hz in notes:
        assert abs(cents(np.fft.irfft(spectrum * (np.abs(np.arange(RATE + 1) / 2 - hz) < 10)), hz)) < 0.2


def test_a_note_rings_on_through_a_drum(rig):
    track = tone(1500, 3, level=0.1)
    for start in range(12000, 2 * RATE, 12000):
        track[:, start : start + 4000] += 0.5 * np.sin(np.arange(4000) / 60) * np.hanning(8000)[4000:]
    rig.add(track)
    rig.set(keylock=1, rate=1.08, play=1)
    heard = rig.heard(1.8)[0, 4800:]
    level = np.abs(np.convolve(heard * np.exp(-2j * np.pi * np.arange(len(heard)) / 32), np.hanning(960), "valid"))
    assert level.min() / level.max() > 0.9


def test_a_hot_cue_starts_with_the_recording_itself(rig):
    track = noise(3, level=0.05)
    rig.add(track, effects=[late(1024)])
    rig.set(keylock=1, rate=1.08, position=1, play=1)
    assert error_db(rig.heard(0.1)[:, :240], track[:, RATE : RATE + 240]) < -25


def test_at_the_recorded_speed_keylock_changes_nothing(rig):
    track = noise(1, level=0.05)
    rig.add(track)
    rig.set(keylock=1, play=1)
    assert plays_from(rig.heard(0.5), track, 0)


def test_the_stereo_image_stays(rig):
    left = noise(2, level=0.05)[0]
    rig.add(np.stack([left, -0.5 * left]))
    rig.set(keylock=1, rate=0.9, play=1)
    heard = rig.heard(1)
    assert error_db(heard[1], -0.5 * heard[0]) < -100
    assert level_db(heard[0]) == pytest.approx(level_db(left), abs=1)


def harmonics(hz):
    return {k * hz: 1 / k for k in range(1, 9)}


LOW_RATE = 3000  # which leaves the hi-hats out
LOW_SOUNDS = {
    "fifth": {55: 1, 82.41: 1},
    "fifth with a weak root": {55: 0.25, 82.41: 1},
    "lowest fifth": {36.71: 1, 55: 1},
    "triad": {65.41: 1, 77.78: 1, 98: 1},
    "semitone": {220: 1, 233.08: 1},
    "high semitone": {587.33: 1, 622.25: 1},
    "low B": harmonics(30.87),
}


def partials(levels, seconds, rate=RATE):
    time, phases = np.arange(round(seconds * rate)) / rate, np.random.default_rng(2).random(len(levels))
    return sum(
        0.1 * level * np.sin(2 * np.pi * (hz * time + phase)) for (hz, level), phase in zip(levels.items(), phases)
    )


def worst_cents(samples, notes):
    """Of the strongest peak near each note."""
    size = 1 << 18
    level, hz = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size)), np.fft.rfftfreq(size, 1 / LOW_RATE)
    nears = {note: np.abs(hz - note) < 0.4 * np.diff(sorted(notes)).min() for note in notes}
    return max(abs(1200 * np.log2(hz[near][level[near].argmax()] / note)) for note, near in nears.items())


@pytest.mark.parametrize(("rate", "key"), [(0.5, 0), (1.08, 0), (1.5, 0), (0.94, 3), (1, -5)])
@pytest.mark.parametrize("sound", LOW_SOUNDS)
def test_close_low_partials_keep_their_pitch_and_do_not_waver_under_hi_hats(rig, sound, rate, key):
    track = partials(LOW_SOUNDS[sound], 4)
    hat = np.diff(np.random.default_rng(3).standard_normal(2002), 2) * 0.02 * np.exp(-np.arange(2000) / 300)
    for start in range(3000, len(track) - len(hat), 11429):
        track[start : start + len(hat)] += hat
    rig.add(np.stack([track, 0.5 * track]))
    rig.set(keylock=1, rate=rate, key=key, play=1)
    heard, notes = rig.heard(2.5)[0, RATE // 2 :], [hz * 2 ** (key / 12) for hz in LOW_SOUNDS[sound]]
    bass = resample_poly(heard, LOW_RATE, RATE)[50:-50]
    assert worst_cents(bass, notes) < 1
    assert residual_db(bass, notes, LOW_RATE) < -25


@pytest.mark.parametrize("samplerate", [8000, 44100, 96000])
def test_a_low_fifth_holds_at_any_sample_rate_and_backwards(make_rig, samplerate):
    rig = make_rig(rate=samplerate)
    rig.add(np.stack([partials(LOW_SOUNDS["fifth"], 4, samplerate)] * 2))
    rig.set(keylock=1, rate=1.2, reverse=1, position=3.8, play=1)
    assert residual_db(rig.heard(2)[0, samplerate // 2 :], list(LOW_SOUNDS["fifth"]), samplerate) < -35


@pytest.mark.parametrize("rate", [0.6, 0.92, 1.08, 1.4])
def test_each_note_of_a_bass_line_is_in_tune(rig, rate):
    notes, seconds = (30.87, 41.2, 36.71, 32.7, 49, 34.65), 0.48
    time = np.arange(round(seconds * RATE)) / RATE
    gate = np.minimum(1, np.minimum(time, seconds - time) / 0.005)
    rig.add(np.stack([np.concatenate([partials(harmonics(hz), seconds) * gate for hz in notes])] * 2))
    rig.set(keylock=1, rate=rate, play=1)
    heard = rig.heard(len(notes) * seconds / rate)[0]
    for number, hz in enumerate(notes[1:], 1):
        start, stop = (round((number * seconds + offset) / rate * RATE) for offset in (0.06, seconds - 0.06))
        in_tune = residual_db(heard[start:stop], list(harmonics(hz)))
        assert in_tune < -30
        for cents_off in (-2, 2):
            assert in_tune < residual_db(heard[start:stop], [hz * 2 ** (cents_off / 1200), *list(harmonics(hz))[1:]])


@pytest.mark.parametrize("rate", [0.8, 1.08])
def test_kicks_keep_their_shape_over_a_low_chord(rig, rate):
    hit, starts, track = kick(), 9000 + 23011 * np.arange(6), 0.2 * partials(LOW_SOUNDS["fifth"], 4)
    for start in starts:
        track[start : start + len(hit)] += hit
    rig.add(np.stack([track] * 2))
    rig.set(keylock=1, rate=rate, play=1)
    heard, attack = rig.heard(3 / rate)[0], hit[:960]
    for due in np.round(starts / rate).astype(int):
        found = due - 240 + np.correlate(np.diff(heard[due - 240 : due + 1200]), np.diff(attack)).argmax()
        assert abs(found - due) < 0.002 * RATE
        assert error_db(heard[found : found + 960], attack) < -15
