import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import rtengine
from rtengine_plugins.dereverb import EFFECT, _render
from tests.plugins.dereverb.scenes import RATE, gain_db, in_room, tune
from tests.plugins.whole_track import Render
from tests.support import error_db, level_db

METHODS = EFFECT.params[1].choices
DRY = tune(7)
HEARD, WANTED = in_room(np.pad(DRY, (0, RATE)))


@pytest.fixture(scope="module")
def dried():
    return Render(EFFECT, HEARD)


def test_the_result_is_nearer_the_dry_sound(dried):
    assert gain_db(HEARD, WANTED, dried.result) > 5


def test_the_tail_after_the_last_note_falls(dried):
    tail = slice(len(DRY) + RATE // 5, None)
    assert level_db(dried.result[:, tail]) < level_db(HEARD[:, tail]) - 10


def test_the_report_gives_the_level_of_what_went(dried):
    assert dried.report["removed_db"] == pytest.approx(error_db(dried.result, HEARD), abs=0.1)


def test_dry_music_is_left_exactly_as_it_was():
    render = Render(EFFECT, np.stack([DRY, 0.7 * DRY]))
    np.testing.assert_array_equal(render.result, np.stack([DRY, 0.7 * DRY]))
    assert render.report == {"removed_db": None}


def test_amount_is_a_fader_and_not_a_setting(dried):
    assert "amount" not in EFFECT.settings()
    some = rtengine.process(HEARD, RATE, ["dereverb:amount=0.25"])
    assert error_db(some - HEARD, 0.25 * (dried.result - HEARD)) < -40
    np.testing.assert_array_equal(
        rtengine.process(HEARD[:, : 2 * RATE], RATE, ["dereverb:amount=0"]), HEARD[:, : 2 * RATE]
    )


def test_the_level_of_the_track_does_not_matter(dried):
    assert error_db(1024 * Render(EFFECT, HEARD / 1024).result, dried.result) < -60


@pytest.mark.parametrize(
    ("channels", "rate", "least_db"), [(1, 44100, 2), (6, 22050, 4), (3, 16000, 3), (2, 96000, 4), (2, 8000, 4)]
)
def test_any_layout_and_rate_gets_drier(channels, rate, least_db):
    heard, wanted = in_room(tune(6, rate), rate, channels)
    assert gain_db(heard, wanted, rtengine.process(heard, rate, ["dereverb"])) > least_db


@pytest.mark.parametrize("right", [1, 0.4, 0])
def test_a_panned_mono_recording_gets_drier_and_stays_in_its_place(right):
    left, other = Render(EFFECT, HEARD[0] * np.array([[1], [right]])).result
    assert gain_db(HEARD[0], WANTED[0], left) > 1.5
    assert level_db(other - right * left) < level_db(left) - 60


def test_pieces_add_up_to_the_whole(monkeypatch):
    monkeypatch.setattr(_render, "PIECE_SECONDS", 2.5)
    monkeypatch.setattr(_render._masked, "find_reverb", lambda audio, *_: audio / 4)
    assert error_db(Render(EFFECT, HEARD).result, 0.75 * HEARD) < -120


def test_pieces_leave_no_seam(monkeypatch):
    """A seam is a step, which would show in the treble that this music lacks."""
    monkeypatch.setattr(_render, "PIECE_SECONDS", 4)
    rate = 16000
    lowpass, highpass = (
        signal.butter(14, hz, kind, fs=rate, output="sos") for hz, kind in ((1500, "low"), (5000, "high"))
    )
    heard, wanted = signal.sosfilt(lowpass, in_room(tune(16, rate), rate))
    render = Render(EFFECT, heard, rate)
    assert 20 * np.log10(np.abs(signal.sosfilt(highpass, render.result)[:, 100:]).max()) < -80
    for border in (4, 8, 12):
        near = np.s_[:, (border - 1) * rate : (border + 1) * rate]
        assert gain_db(heard[near], wanted[near], render.result[near]) > 3
    assert render.longest_read <= 8 * rate
    assert len(render.shares) > 4 and render.shares == sorted(render.shares) and render.shares[-1] == 1


def test_a_dry_stretch_is_spared_when_another_has_a_room(monkeypatch):
    monkeypatch.setattr(_render, "PIECE_SECONDS", 7)
    dry = DRY[: 4 * RATE]
    audio = np.hstack([np.stack([dry, dry]), np.zeros((2, 4 * RATE)), HEARD[:, : 6 * RATE]])
    result = Render(EFFECT, audio).result
    np.testing.assert_array_equal(result[0, : len(dry)], dry)
    assert gain_db(HEARD[:, : 6 * RATE], WANTED[:, : 6 * RATE], result[:, 8 * RATE :]) > 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("frames", [0, 1, 2 * RATE])
def test_silence_stays_silent(method, frames):
    render = Render(EFFECT, np.zeros((2, frames)), method=method)
    assert not render.result.any() and render.report == {"removed_db": None}


@settings(max_examples=30)
@given(
    st.sampled_from(["noise", "click", "sine", "direct current", "half silent"]),
    st.sampled_from([1, 2, 100, 1023, 5000, 8000, 12345]),
    st.sampled_from([1e-5, 1, 1e4]),
    st.sampled_from([*METHODS, *["masked"] * 5]),
    st.integers(1, 2),
)
@pytest.mark.filterwarnings("error")
def test_awkward_audio_comes_out_finite_and_no_louder(kind, frames, gain, method, channels):
    noise = np.random.default_rng(frames).standard_normal((channels, frames))
    audio = {
        "noise": noise,
        "click": np.eye(channels, frames, frames // 2),
        "sine": np.ones_like(noise) * np.cos(0.3 * np.arange(frames)),
        "direct current": np.ones_like(noise),
        "half silent": noise * (np.arange(frames) <= frames // 2),
    }[kind]
    result = Render(EFFECT, gain * audio, 8000, method=method).result
    assert np.isfinite(result).all() and level_db(result) < level_db(gain * audio) + 1


def test_a_live_input_is_refused():
    with pytest.raises(rtengine.Error, match="dereverb"):
        rtengine.process(HEARD, RATE, ["dereverb"], live=True)
