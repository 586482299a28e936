"""The small kernels under the deck, each against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine._audio.deck.grid import Grid, beat_at, frame_at
from rtengine._dsp.resample import MAX_REACH, MAX_STEP, filter_for, resample, sinc_bank
from rtengine._native.kernel import audio_thread
from tests.deck.rig import RATE
from tests.support import error_db, noise


@audio_thread
def read_at(bank, source, place, step, step_change, out):
    resample(filter_for(bank, step), source, place, step, step_change, out[0], out[1])


@given(st.floats(-MAX_STEP, MAX_STEP), st.floats(0, 1), st.floats(-1e-4, 1e-4), st.floats(0.01, 0.75))
def test_resampling_a_tone_gives_the_tone_at_those_places(step, fraction, step_change, share_of_band):
    omega, frames = np.pi * share_of_band / max(abs(step), 1), np.arange(64)
    middle = 65 * MAX_STEP + MAX_REACH
    angles, out = omega * np.arange(2 * middle + 2), np.zeros((2, 64), np.float32)
    read_at(sinc_bank(), np.float32([np.sin(angles), np.cos(angles)]), middle + fraction, step, step_change, out)
    places = middle + fraction + step * frames + step_change * frames * (frames - 1) / 2
    assert error_db(out, np.array([np.sin(omega * places), np.cos(omega * places)])) < -70


@given(st.lists(st.floats(5000, 50000), min_size=2, max_size=30), st.floats(-0.5, 1.5))
def test_beats_and_frames_convert_both_ways(lengths, share):
    beats = np.cumsum(lengths)
    grid, frame = Grid(beats=beats, bpm=120.0, known=True), beats[0] + share * (beats[-1] - beats[0])
    assert frame_at(grid, beat_at(grid, frame)) == pytest.approx(frame, abs=1e-6)
    if 0 <= share <= 1:
        assert beat_at(grid, frame) == pytest.approx(np.interp(frame, beats, np.arange(len(beats))), abs=1e-9)


def test_a_loop_of_any_length_is_the_track_cut_at_the_nearest_frames(rig):
    track = noise(2, level=0.05)
    rig.add(track, bpm=120)
    for beats in np.random.default_rng(0).uniform(1 / 32, 0.3, 20):
        rig.set(loop=0, position=1, loop_beats=beats)
        rig.set(loop=1, play=1)
        heard = rig.heard(0.5)
        starts = np.round(np.arange(0, heard.shape[1], beats * RATE / 2)).astype(int)
        for start, stop in zip(starts, starts[1:] - rig.player().latency):
            assert np.array_equal(heard[:, start:stop], track[:, RATE : RATE + stop - start])
