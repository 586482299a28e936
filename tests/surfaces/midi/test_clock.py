import numpy as np
import pytest

from rtengine._surfaces.midi.clock import Beat, ClockReader, ClockWriter

TICK, START, STOP = b"\xf8", b"\xfa", b"\xfc"


def readings(times):
    reader = ClockReader()
    reader.receive(START, times[0])
    return [reader.receive(TICK, time) or reader.beat(time) for time in times]


def ticks(bpm, seconds):
    return np.arange(0, seconds, 60 / bpm / 24)


@pytest.mark.parametrize("bpm", [70, 128, 174])
@pytest.mark.parametrize("jitter", ["gaussian", "uniform", "stalls"])
def test_tempo_is_steady_to_a_twentieth_of_a_bpm_under_a_millisecond_of_jitter(bpm, jitter):
    rng, true = np.random.default_rng(bpm), ticks(bpm, 40)
    times = true + (rng.uniform(-1e-3, 1e-3, len(true)) if jitter == "uniform" else rng.normal(0, 1e-3, len(true)))
    if jitter == "stalls":
        times = np.maximum.accumulate(times + 0.04 * (rng.random(len(true)) < 0.005))
    settled = [(beat, tick) for tick, beat in enumerate(readings(times)) if true[tick] > 4]
    assert max(abs(beat.bpm - bpm) for beat, _ in settled) < 0.05
    assert max(abs(beat.at(true[tick]) - tick / 24) for beat, tick in settled) * 60 / bpm < 1e-3


@pytest.mark.parametrize("new", [126, 120.5, 100])
def test_a_new_tempo_is_followed(new):
    true = np.concatenate([ticks(120, 20), 20 + ticks(new, 12)])
    beats = readings(true + np.random.default_rng(1).normal(0, 1e-3, len(true)))
    assert max(abs(beat.bpm - new) for beat, time in zip(beats, true) if time > 22) < 0.4
    assert max(abs(beat.bpm - new) for beat, time in zip(beats, true) if time > 27) < 0.05


def test_stop_and_silence_end_the_clock_and_song_position_sets_the_beat():
    reader, times = ClockReader(), ticks(120, 2)
    for message in (STOP, b"\xf2\x10\x00", b"\xfb"):
        reader.receive(message, 0.0)
    for time in times:
        reader.receive(TICK, time)
    assert reader.beat(2.0).at(2.0) == pytest.approx(4 + 4)
    assert reader.beat(3.0) is None
    reader.receive(STOP, 2.0)
    assert reader.beat(2.0) is None


def sent(leader_at, seconds):
    writer = ClockWriter()
    return [(now, data) for now in np.arange(0, seconds, 1e-4) for data in writer.messages(leader_at(now), now)]


def test_the_clock_starts_on_a_beat_ticks_evenly_and_stops():
    messages = sent(lambda now: Beat(125, 0.5, 0.0) if now < 2 else None, 2.1)
    assert (messages[0][1], messages[-1][1]) == (START, STOP)
    times = [time for time, data in messages if data == TICK]
    assert times == pytest.approx(0.24 + 0.02 * np.arange(len(times)), abs=2e-4)
    assert len(times) >= 88


def test_after_a_jump_the_ticks_bend_back_onto_the_beat():
    messages = sent(lambda now: Beat(125, 0.0 if now < 1 else 7.3, 0.0), 9)
    times = np.array([time for time, data in messages if data == TICK])
    assert np.abs(np.diff(times) / 0.02 - 1).max() < 0.05
    assert (Beat(125, 7.3, 0.0).at(times[::24][-1]) + 0.5) % 1 == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("trouble", ["one lost tick", "a bad patch"])
def test_lost_and_late_ticks_move_neither_the_tempo_nor_the_beat(trouble, seed):
    rng, true = np.random.default_rng(seed), ticks(128, 30)
    bad = (true > 10) & (true < 15) & (trouble == "a bad patch")
    times = np.maximum.accumulate(true + rng.normal(0, 1e-3, len(true)) + bad * rng.exponential(0.01, len(true)))
    arrives = ~(bad & (rng.random(len(true)) < 0.15)) & (np.arange(len(true)) != 600 + seed)
    beats = [(beat, time) for beat, time in zip(readings(times[arrives]), true[arrives]) if time > 4]
    assert max(abs(beat.bpm - 128) for beat, _ in beats) < 0.5
    assert max(abs(beat.at(time) - time * 128 / 60) for beat, time in beats) < 0.02


def test_a_clock_that_is_always_ragged_is_followed_too():
    true = ticks(128, 30)
    ragged = np.ceil(true / (1024 / 48000)) * 1024 / 48000  # through a JACK server with long blocks
    beats = readings(ragged)
    assert beats[5 * 24].bpm == pytest.approx(128, abs=0.5)
    assert beats[-1].bpm == pytest.approx(128, abs=0.05)
