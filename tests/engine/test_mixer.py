import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from rtengine._surfaces.session.model import STANDARD_RACK
from tests.support import click_db, error_db, heard, level_db, noise, offline, tone, true_peak_db, write_wav


def through(audio, values=None, rate=48000, effects=()):
    with offline(rate) as engine:
        engine.add_input("a", effects=effects)
        engine.update(values or {})
        return heard(engine, audio.shape[1], inputs=audio)


def gain_db(hz, values, rate=48000):
    audio = tone(hz, 0.6, rate, 0.05)
    return level_db(through(audio, values, rate)[:, rate // 4 : rate // 2]) - level_db(audio)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_a_neutral_deck_with_the_standard_rack_plays_its_track_unchanged(rate, tmp_path):
    audio = noise(2, rate)
    with offline(rate) as engine:
        engine.add_deck("a", write_wav(tmp_path / "a.wav", audio, rate), STANDARD_RACK)
        engine.add_deck("b", None, STANDARD_RACK)
        engine["a.play"] = 1
        assert error_db(heard(engine, audio.shape[1]), audio) < -90


def test_a_peak_just_under_the_ceiling_passes_bit_for_bit():
    audio = tone(100, 0.5, level=0.95) * np.hanning(24000).astype(np.float32)
    assert np.array_equal(through(audio), audio)


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize(("band", "hz", "others"), [("low", 60, 1000), ("mid", 790, 50), ("high", 8000, 500)])
def test_an_eq_kill_removes_its_band_and_keeps_the_others(band, hz, others, rate):
    assert gain_db(hz, {f"a.eq.{band}": -60}, rate) < -60
    assert gain_db(others, {f"a.eq.{band}": -60}, rate) == pytest.approx(0, abs=0.1)
    assert gain_db(hz, {f"a.eq.{band}": 6}, rate) == pytest.approx(6, abs=0.1)


def test_the_eq_is_a_linkwitz_riley_crossover():
    audio = noise(0.5)
    low_pass = np.vstack([scipy.signal.butter(4, 250, fs=48000, output="sos")] * 2)
    ours = through(audio, {"a.eq.mid": -60, "a.eq.high": -60})
    assert level_db(ours) == pytest.approx(level_db(scipy.signal.sosfilt(low_pass, audio)), abs=0.05)


def test_the_strip_nulls_again_once_its_knobs_are_back():
    audio = noise(1)
    with offline() as engine:
        engine.add_input("a")
        engine.update({"a.eq.low": -20, "a.filter": 0.5, "a.trim": 3})
        engine.at(0.1, {"a.eq.low": 0, "a.filter": 0, "a.trim": 0})
        assert np.array_equal(heard(engine, 48000, inputs=audio)[:, 24000:], audio[:, 24000:])


def test_the_filter_is_low_pass_to_the_left_and_high_pass_to_the_right():
    assert gain_db(8000, {"a.filter": -0.7}) < -40 < -1 < gain_db(60, {"a.filter": -0.7})
    assert gain_db(60, {"a.filter": 0.7}) < -40 < -1 < gain_db(8000, {"a.filter": 0.7})


@pytest.mark.parametrize(("position", "hz"), [(-1, 60), (-0.5, (20000 * 60) ** 0.5), (0.5, 200000**0.5), (1, 10000)])
def test_the_filter_is_the_bilinear_transform_of_a_two_pole_one(position, hz):
    audio, warped = noise(0.5) / 4, 2 * 48000 * np.tan(np.pi * hz / 48000)
    analogue = [warped**2] if position < 0 else [1, 0, 0], [1, 1.1 * warped, warped**2]
    expected = scipy.signal.lfilter(*scipy.signal.bilinear(*analogue, 48000), audio)
    assert error_db(through(audio, {"a.filter": position})[:, 12000:], expected[:, 12000:]) < -100


@pytest.mark.parametrize(("curve", "centre"), [("full", 0), ("power", -3.01), ("linear", -6.02), ("cut", 0)])
def test_crossfader_curves(curve, centre):
    def at(position, side="left"):
        return gain_db(1000, {"master.crossfader_curve": curve, "master.crossfader": position, "a.side": side})

    assert (at(-1), at(0), at(1, "thru"), at(1, "right")) == pytest.approx((0, centre, 0, 0), abs=0.02)
    assert at(1) < -200


@pytest.mark.parametrize(
    ("address", "value"),
    [("a.volume", 0), ("a.trim", -60), ("a.eq.low", -60), ("a.filter", 1), ("a.filter", -1), ("master.crossfader", 1)],
)
def test_a_jump_of_a_control_makes_no_click(address, value):
    with offline() as engine:
        engine.add_input("a")
        engine.at(0.2013, {address: value})
        audio = engine.render(24000, tone(200, 0.5))
    assert level_db(audio[:, -2000:]) < level_db(audio[:, 2000:4000]) - 3
    assert click_db(audio[:, 2000:]) < -55


@pytest.mark.parametrize("blocksize", [32, 100, 4096])
def test_the_result_does_not_depend_on_the_block_size(blocksize, tmp_path):
    tracks = [
        write_wav(tmp_path / f"{seed}.wav", noise(1.5, seed=seed) + tone(400 + 20 * seed, 1.5)) for seed in (0, 1)
    ]

    def mix(size):
        with offline(blocksize=size) as engine:
            engine.add_deck("a", tracks[0], ["envelope_eq:noise=-9", "smart_mix"])
            engine.add_deck("b", tracks[1])
            engine.update({"a.play": 1, "master.gain": 9})
            engine.at(0.2001, {"b.play": 1, "a.eq.mid": -12, "a.envelope_eq.tonal": -6})
            engine.at(0.6007, {"a.position": 0.1, "b.filter": 0.3, "master.crossfader": 0.4})
            return engine.render(48000)

    assert error_db(mix(blocksize), mix(128)) < -100


def hard_signal(kind, seed):
    random = np.random.default_rng(seed)
    if kind == "noise":
        return noise(0.25, level=1, seed=seed)
    if kind == "clicks":
        return (noise(0.25, level=1, seed=seed) * (random.random(12000) < 0.002)).astype(np.float32)
    wave = tone(random.uniform(30, 20000), 0.25, level=1)
    return np.sign(wave) if kind == "square" else wave


@given(st.sampled_from(["noise", "clicks", "square", "tone"]), st.integers(0, 999), st.floats(0, 40), st.floats(-12, 0))
def test_the_limiter_holds_its_true_peak_ceiling(kind, seed, drive_db, ceiling):
    audio = np.pad(hard_signal(kind, seed), ((0, 0), (0, 500))) * 10 ** (drive_db / 20)
    metered = scipy.signal.resample_poly(through(audio, {"master.ceiling": ceiling}), 4, 1, axis=1)
    assert 20 * np.log10(np.abs(metered).max()) <= ceiling
    audible = scipy.signal.fftconvolve(audio, scipy.signal.firwin(201, 20000, fs=48000)[None], axes=1)
    assert true_peak_db(through(audible, {"master.ceiling": ceiling})) <= ceiling


def test_the_limiter_turns_a_steady_tone_down_without_distorting_it():
    audio = tone(50, 1, level=2)
    out = through(audio)[:, 24000:47000]
    assert error_db(out, audio[:, 24000:47000] * np.abs(out).max() / 2) < -60
    assert np.abs(out).max() > 0.95


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, 1e-42, 0.9, 100.0, 1e30])
def test_bad_input_leaves_the_output_finite_and_under_the_ceiling_and_passes(fault):
    clean = noise(3, level=0.05)
    audio = clean.copy()
    audio[:, 4800:14400] = fault
    values = {"a.eq.low": 3, "a.filter": -0.2, "a.envelope_eq.noise": -6, "a.drums.kick": -12}
    out, expected = (through(signal, values, effects=["drums", "envelope_eq"]) for signal in (audio, clean))
    assert np.isfinite(out).all()
    assert np.abs(out).max() <= 10 ** (-0.1 / 20)
    assert level_db(out[:, -24000:]) == pytest.approx(level_db(expected[:, -24000:]), abs=0.5)


def test_headphones_on_outputs_3_and_4_hear_a_channel_that_is_faded_out():
    audio = noise(0.2)
    with offline() as engine:
        engine._console.core.buffers.outputs = 4
        engine.add_input("a")
        engine.update({"a.volume": 0, "a.headphones": 1})
        out = heard(engine, 9600, inputs=audio)
        assert not out[:2].any()
        assert error_db(out[2:], audio) < -120
        engine["master.headphone_mix"] = 1
        assert not engine.render(9600, audio)[2:, 2000:].any()


def test_split_mono_puts_the_master_left_and_the_headphones_right():
    audio = np.concatenate([tone(300, 0.2)[:1], tone(900, 0.2)[:1]])
    with offline() as engine:
        engine.add_input("a", [1])
        engine.add_input("b", [2])
        engine.update({"b.volume": 0, "b.headphones": 1, "master.headphone_split": 1})
        assert error_db(heard(engine, 9600, inputs=audio), audio) < -120


def test_meters_read_the_peak_before_the_fader_and_at_the_output():
    with offline() as engine:
        engine.add_input("a")
        engine["a.volume"] = 0.5
        engine.render(4800, tone(1000, 0.1, level=0.5))
        assert (engine["a.level"], engine["master.level"]) == pytest.approx((-6.02, -12.04), abs=0.1)
