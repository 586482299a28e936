from itertools import pairwise

import librosa
import mir_eval
import numpy as np
import pyloudnorm
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtengine._analysis.bands import follow_bands, waveform
from rtengine._analysis.loudness import integrated_lufs, true_peak_db
from rtengine._analysis.tempo import find_beats
from rtengine._demo import voices
from rtengine._media.decode import read_audio
from rtengine._media.pcm import ArrayTrack
from tests.support import noise, tone


def beats_of(audio, rate=48000):
    return find_beats(follow_bands(ArrayTrack(np.atleast_2d(audio).astype(np.float32), rate)))


def house(beats):
    """A kick on each beat, a snare on every second one, and a hat and a bass note between them."""
    audio = noise(beats[-1] + 1, level=0.003)[0]
    kick, snare, between = voices.kick(50, 0.08), voices.snare(200, 0.06, 1), voices.hat(0.03, 2)
    for number, (beat, following) in enumerate(pairwise(beats)):
        hits = [(beat, 0.6 * kick), ((beat + following) / 2, 0.4 * between)]
        hits += [((beat + following) / 2, 0.25 * voices.bass(33, 0.15)), *[(beat, 0.4 * snare)] * (number % 2)]
        for time, sound in hits:
            audio[round(time * 48000) :][: len(sound)] += sound
    return audio


@settings(max_examples=12)
@given(st.floats(90, 160), st.floats(0.05, 0.5))
def test_a_steady_track_gets_its_tempo_and_a_grid_on_its_kicks(bpm, first):
    truth = np.arange(first, 60, 60 / bpm)
    found, beats = beats_of(house(truth))
    assert found == pytest.approx(bpm, abs=0.02)
    assert np.abs(beats[:, None] - truth).min(axis=0).max() < 0.004


@pytest.mark.parametrize("bpm", [120, 126, 128, 140])
def test_a_track_that_starts_on_a_beat_has_a_first_beat_of_full_length(bpm):
    _, beats = beats_of(house(np.arange(0, 30, 60 / bpm)))
    assert 0 <= beats[0] < 0.004
    assert np.diff(beats) == pytest.approx(60 / bpm, abs=1e-6)


def test_a_drummer_who_speeds_up_is_followed():
    truth = 0.3 + np.cumsum(60 / np.linspace(116, 124, 100))
    bpm, beats = beats_of(house(truth))
    assert bpm == pytest.approx(120, abs=2)
    assert mir_eval.beat.f_measure(truth, beats) > 0.95


@pytest.mark.parametrize(
    "audio", [np.zeros((2, 480000)), noise(20), tone(440, 20), tone(55, 20), noise(1), np.zeros((1, 1))]
)
def test_a_track_with_no_beat_says_so(audio):
    bpm, beats = beats_of(audio)
    assert (bpm, len(beats)) == (None, 0)


@pytest.mark.parametrize(
    ("name", "bpm"), [("osu_circles.ogg", 184), ("sectoid_feelings.mp3", 95), ("muldjord_chaos_god.mp3", 170)]
)
def test_real_steady_tracks_are_within_two_hundredths(shared_data, name, bpm):
    found, _ = beats_of(*read_audio(shared_data / "music" / name))
    assert min(abs(found * octave - bpm) for octave in (0.5, 1, 2)) < 0.02


def test_beats_of_played_songs_are_at_least_as_good_as_librosas(shared_data):
    ours, theirs = [], []
    for song in sorted((shared_data / "drums").iterdir()):
        (drums, rate), (rest, _) = (soundfile.read(song / f"remix_{part}.wav") for part in ("drums", "rest"))
        mono, truth = librosa.to_mono((drums + rest).T), np.loadtxt(song / "beats.txt", ndmin=2)[:, 0]
        peer = librosa.beat.beat_track(y=librosa.resample(mono, orig_sr=rate, target_sr=22050), units="time")[1]
        ours.append(mir_eval.beat.f_measure(truth, beats_of(mono, rate)[1]))
        theirs.append(mir_eval.beat.f_measure(truth, peer))
    print(f"beat F-measure {np.mean(ours):.3f}, librosa {np.mean(theirs):.3f}")
    assert np.mean(ours) >= np.mean(theirs)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_loudness_agrees_with_pyloudnorm(rate):
    audio = (noise(25, rate) + tone(60, 25, rate)) * (np.arange(25 * rate) // rate % 5 > 1).astype(np.float32)
    expected = pyloudnorm.Meter(rate).integrated_loudness(audio.T)
    assert integrated_lufs(ArrayTrack(audio, rate)) == pytest.approx(expected, abs=0.1)


def test_the_standards_reference_tone_reads_its_level():
    assert integrated_lufs(ArrayTrack(tone(997, 5, level=0.1), 48000)) == pytest.approx(-20, abs=0.02)


def test_a_true_peak_between_samples_is_found():
    wave = 0.5 * np.sin(np.pi / 2 * np.arange(96000) + np.pi / 4) * np.hanning(96000)
    assert true_peak_db(ArrayTrack(wave[None].astype(np.float32), 48000)) == pytest.approx(-6.02, abs=0.05)


def test_the_waveform_shows_each_band_at_its_time():
    audio = np.concatenate([tone(hz, 1, 44100) for hz in (80, 1000, 8000)], axis=1)
    levels = waveform(follow_bands(ArrayTrack(audio, 44100)))
    assert len(levels) == 300
    assert np.array_equal(levels[[50, 150, 250]] > 128, np.eye(3))
