import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import rtengine
from rtengine_plugins.phase_opt import EFFECT, _joint, _thesis
from rtengine_plugins.phase_opt._passage import Attempt
from tests.plugins.phase_opt.measures import RATE, band_error_db, groove, true_peak_db
from tests.plugins.whole_track import Render
from tests.support import error_db, level_db, tone

METHODS = ("joint", "thesis")
MUSIC = groove(2)


@pytest.fixture(scope="module")
def lowered():
    return Render(EFFECT, MUSIC, reduction=4)


def won_db(audio, result):
    return true_peak_db(audio) - true_peak_db(result)


def test_it_takes_off_what_was_asked_and_reports_it(lowered):
    assert won_db(MUSIC, lowered.result) == pytest.approx(4, abs=0.05)
    assert lowered.report["headroom_db"] == pytest.approx(won_db(MUSIC, lowered.result), abs=0.03)


def test_the_level_and_the_spectrum_stay(lowered):
    assert level_db(lowered.result) == pytest.approx(level_db(MUSIC), abs=0.15)
    hertz, spectra = signal.welch(np.stack([MUSIC, lowered.result]), RATE, nperseg=4096)
    octaves = np.add.reduceat(spectra.sum(1), np.searchsorted(hertz, 40 * 2.0 ** np.arange(9)), axis=1)
    assert np.abs(10 * np.log10(octaves[1] / octaves[0])).max() < 0.3


def test_it_does_less_harm_than_clipping_to_the_same_true_peak(lowered):
    drives = (np.clip(MUSIC, -ceiling, ceiling) for ceiling in np.arange(0.6, 0.1, -0.01))
    clipped = next(audio for audio in drives if won_db(MUSIC, audio) > 3.9)
    assert band_error_db(MUSIC, lowered.result) < 0.5 * band_error_db(MUSIC, clipped)


def test_asked_for_too_much_it_stops_before_the_harm_is_done(monkeypatch):
    audio = MUSIC[:, :RATE]
    careful = Render(EFFECT, audio, reduction=12)
    assert 3 < careful.report["headroom_db"] < 9
    assert band_error_db(audio, careful.result) < 1.7
    monkeypatch.setattr(_joint, "HARM_LIMIT_DB", 100)
    assert band_error_db(audio, Render(EFFECT, audio, reduction=12).result) > 2.5


def test_a_passage_whose_harm_stays_just_over_the_limit_is_still_lowered():
    class Stubborn:
        peak = 1.0

        def attempt(self, ceiling, give_up_db):
            return Attempt(np.zeros(0), ceiling, _joint.HARM_LIMIT_DB * (1.02 if ceiling < 10 ** (-2 / 20) else 0.9))

        def keep(self, attempt):
            self.kept = attempt

    passage = Stubborn()
    assert _joint._lower_passage(passage, 10 ** (-5 / 20)) == passage.kept.peak
    assert 1 < -20 * np.log10(passage.kept.peak) <= 2


@pytest.mark.parametrize("reduction", [0.1, 1])
def test_a_small_request_is_not_overshot(reduction):
    assert won_db(MUSIC, Render(EFFECT, MUSIC, reduction=reduction).result) == pytest.approx(reduction, abs=0.08)


@pytest.mark.parametrize("method", METHODS)
def test_what_is_far_from_any_peak_is_not_touched(method):
    audio = np.hstack([0.2 * MUSIC[:, :RATE], MUSIC[:, : RATE // 2]])
    result = Render(EFFECT, audio, method=method).result
    assert won_db(audio, result) > 2
    np.testing.assert_array_equal(result[:, : RATE // 2], audio[:, : RATE // 2])


@pytest.mark.parametrize("method", METHODS)
def test_a_panned_source_stays_in_its_place(method):
    left, right, unused = Render(EFFECT, MUSIC[0, :RATE] * np.array([[1], [-0.5], [0]]), method=method).result
    assert error_db(left, MUSIC[0, :RATE]) > -30
    assert error_db(right, -0.5 * left) < -100
    assert not unused.any()


@pytest.mark.parametrize("method", METHODS)
def test_pieces_leave_no_seam(method, monkeypatch):
    """A seam is a step, which would show in the treble that this music lacks."""
    monkeypatch.setattr(_joint, "PIECE_HOPS", 24)
    monkeypatch.setattr(_thesis, "_PIECE", 2 * _thesis.FRAME)
    audio = signal.sosfilt(signal.butter(12, 2000, fs=RATE, output="sos"), MUSIC) * signal.windows.tukey(2 * RATE, 0.1)
    render = Render(EFFECT, audio, reduction=3, method=method)
    treble = signal.sosfilt(signal.butter(12, 8000, "high", fs=RATE, output="sos"), render.result)
    assert 20 * np.log10(np.abs(treble).max()) < -70
    assert won_db(audio, render.result) == pytest.approx(3, abs=0.1)
    assert render.report["headroom_db"] == pytest.approx(3, abs=0.1)
    assert render.longest_read < RATE
    assert len(render.shares) > 4 and render.shares == sorted(render.shares) and 0.95 < render.shares[-1] <= 1


@pytest.mark.parametrize(("channels", "rate"), [(1, 44100), (6, 48000), (2, 96000), (1, 8000)])
def test_any_layout_and_rate_gains_headroom(channels, rate):
    audio = groove(0.7, rate, channels)
    result = rtengine.process(audio, rate, ["phase_opt:reduction=2"])
    assert won_db(audio, result) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("frames", [0, 1, 5000])
def test_silence_stays_silent(method, frames):
    render = Render(EFFECT, np.zeros((2, frames)), method=method)
    assert not render.result.any() and render.report == {"headroom_db": 0}


def test_no_reduction_changes_nothing():
    np.testing.assert_array_equal(rtengine.process(MUSIC, RATE, ["phase_opt:reduction=0"]), MUSIC)


def test_mix_scales_the_change(lowered):
    half = rtengine.process(MUSIC, RATE, ["phase_opt:reduction=4,mix=0.5"])
    assert won_db(MUSIC, half) >= 1.75  # a blend's peak is at most the blend of the peaks
    assert level_db(half - MUSIC) == pytest.approx(level_db(lowered.result - MUSIC) - 6, abs=0.5)


def awkward(kind, frames, rng):
    noise = rng.standard_normal(frames)
    return {
        "noise": noise,
        "clipped": np.clip(noise, -0.3, 0.3),
        "sine": tone(rng.uniform(30, 15000), frames / RATE, RATE)[0],
        "click": np.eye(1, frames, rng.integers(frames))[0],
        "direct current": np.ones(frames),
    }[kind]


@settings(max_examples=20)
@given(
    st.sampled_from(["noise", "clipped", "sine", "click", "direct current"]),
    st.sampled_from([1, 5, 1023, 1024, 1500, 4000]),
    st.sampled_from([1e-4, 1, 1e4]),
    st.floats(0.01, 12),
    st.sampled_from(METHODS),
    st.integers(0, 99),
)
def test_the_peak_never_rises(kind, frames, gain, reduction, method, seed):
    audio = gain * awkward(kind, frames, np.random.default_rng(seed))
    render = Render(EFFECT, audio, reduction=reduction, method=method)
    assert np.isfinite(render.result).all()
    assert won_db(audio, render.result) > -0.02
    assert 0 <= render.report["headroom_db"] < reduction + 0.2


def test_a_live_input_is_refused():
    with pytest.raises(rtengine.Error, match="phase_opt"):
        rtengine.process(MUSIC, RATE, ["phase_opt"], live=True)
