import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine.plugin import (
    Error,
    Floats,
    Setup,
    State,
    Stft,
    add_spectrum,
    analyse,
    analyse_side,
    apply_gain,
    audio_thread,
    make_stft,
    spectral,
)
from tests.support import error_db, noise, tone


class Masker(State):
    stft: Stft
    gain: Floats
    add_side: bool = False


@audio_thread
def mask(stft, params, state):
    analyse(stft)
    apply_gain(stft, state.gain)
    if state.add_side:
        analyse_side(stft)
        add_spectrum(stft, 1, stft.side)


PROCESS = spectral(mask, sidechain=True)
SHAPES = st.sampled_from([(128, 128, 16), (1024, 1024, 256), (2048, 1024, 256), (4096, 512, 128)])


def run(stft, audio, gain=1.0, side=None, cuts=(128,)):
    state = Masker(stft=stft, gain=np.full(stft.bins, gain, np.float32), add_side=side is not None)
    out, side = audio.copy(), audio if side is None else side
    edges = np.cumsum(np.resize(cuts, audio.shape[1]))
    edges = edges[edges < audio.shape[1]]
    for block, heard in zip(np.split(out, edges, axis=1), np.split(side, edges, axis=1)):
        PROCESS(tuple(block), tuple(heard), 0, state)
    return out


def delayed(audio, frames):
    return np.pad(audio, ((0, 0), (frames, 0)))[:, :-frames]


@given(SHAPES, st.floats(0, 1))
def test_a_flat_gain_gives_the_input_exactly_one_latency_late(shape, stagger):
    audio, setup = noise(0.1), Setup(48000, stagger=stagger)
    assert np.array_equal(run(make_stft(setup, *shape), audio), delayed(audio, shape[1]))
    assert error_db(run(make_stft(setup, *shape), audio, 0.5), 0.5 * delayed(audio, shape[1])) < -120


@given(SHAPES, st.lists(st.integers(1, 128), min_size=3, max_size=9))
def test_the_result_does_not_depend_on_how_the_stream_is_cut(shape, cuts):
    audio, gain = noise(0.05), np.random.default_rng(0).random(shape[0] // 2 + 1)
    whole, cut = (run(make_stft(Setup(48000), *shape), audio, gain, audio, each) for each in ((128,), cuts))
    assert np.array_equal(whole, cut)


def test_a_mask_removes_one_tone_and_keeps_another():
    low, high = tone(500, 0.3), tone(5000, 0.3)
    out = run(make_stft(Setup(48000), 2048, 1024, 256), low + high, np.fft.rfftfreq(2048, 1 / 48000) < 2500)
    assert error_db(out[:, 4096:], delayed(low, 1024)[:, 4096:]) < -80


def test_the_side_chain_is_mono_and_in_time():
    side = noise(0.1)
    out = run(make_stft(Setup(48000), 2048, 1024, 256), np.zeros_like(side), side=side)
    assert not out[0].any()
    assert error_db(out[1], delayed(side, 1024).mean(axis=0)) < -120


def test_a_sine_reads_its_own_amplitude():
    stft = make_stft(Setup(48000), 2048, 1024, 256)
    run(stft, tone(3000, 0.1, level=0.5))
    assert stft.power.argmax() == 128
    assert stft.power.max() == pytest.approx(0.25, rel=1e-4)


def test_any_windows_that_overlap_reconstruct():
    audio, windows = noise(0.1), (np.pad(np.hamming(512), (512, 0)), np.ones(512))
    assert error_db(run(make_stft(Setup(48000), 1024, 512, 256, windows), audio, 2), 2 * delayed(audio, 512)) < -120


def test_samples_that_are_not_numbers_count_as_silence():
    clean = noise(0.1)
    clean[0, 1000:1003] = 0
    dirty = clean.copy()
    dirty[0, 1000:1003] = np.nan, np.inf, -1e30
    assert np.array_equal(*(run(make_stft(Setup(48000), 1024, 1024, 256), audio, 0.5) for audio in (clean, dirty)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1024, 2048, 256), "latency <= size"),
        ((1024, 1024, 100), "powers of two"),
        ((1024, 512, 256, (np.ones(512), np.ones(512))), "must be 1024 and 512 long"),
        ((256, 256, 128, (np.ones(256), np.eye(256)[0])), "leave gaps"),
    ],
)
def test_a_shape_that_cannot_work_is_refused(arguments, message):
    with pytest.raises(Error, match=message):
        make_stft(Setup(48000), *arguments)
