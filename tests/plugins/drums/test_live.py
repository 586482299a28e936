import numpy as np
import pytest

import rtengine
from rtengine.plugin import Setup
from rtengine_plugins.drums import EFFECT
from tests.plugins.drums.measures import analyze, f_measure, removed_db, stereo, through
from tests.plugins.drums.music import make_song
from tests.support import error_db, level_db

RATE = 22050
LEARNT = slice(5 * RATE, None)
BOTH = "kick=off,snare=off"


@pytest.fixture(scope="module")
def song():
    return make_song("offbeat", 1, 9, RATE, played=True)


@pytest.fixture(scope="module")
def without_drums(song):
    return through(stereo(song.mix), RATE, BOTH, live=True)


def display(engine):
    return engine._console.channels["a"].rack[0].display()


@pytest.mark.parametrize("rate", [8000, 22050, 32000, 44100, 48000, 88200, 96000, 192000])
def test_the_latency_is_under_50_ms(rate):
    assert 0.04 < EFFECT.latency_samples(Setup(rate)) / rate < 0.05


def test_faders_at_zero_change_nothing(song):
    audio = stereo(song.mix[: 6 * RATE])
    np.testing.assert_array_equal(through(audio, RATE, "", live=True), audio)


def test_it_learns_as_it_listens(song, without_drums):
    np.testing.assert_array_equal(without_drums[0, : 3 * RATE], song.mix[: 3 * RATE].astype(np.float32))
    assert removed_db(without_drums[0, LEARNT], (song.kick + song.snare)[LEARNT], song.rest[LEARNT]) > 10


def test_it_sees_no_further_ahead_than_its_latency(song, without_drums):
    moment = round((song.times["kick"][14] + 0.06) * RATE)
    other = np.concatenate([song.mix[:moment], song.mix[:moment:-1]])
    output, known = through(stereo(other), RATE, BOTH, live=True), moment - EFFECT.latency_samples(Setup(RATE))
    np.testing.assert_array_equal(output[:, :known], without_drums[:, :known])
    assert not np.array_equal(output[:, known:moment], without_drums[:, known:moment])


def test_the_block_size_changes_nothing(song, without_drums):
    assert error_db(through(stereo(song.mix), RATE, BOTH, live=True, blocksize=37), without_drums) < -100


def test_analyze_gives_the_hits_that_the_callback_acts_on(song):
    found = analyze(song.mix, RATE, live=True)
    assert min(found["kick"]) > 3
    assert min(f_measure(song.times[drum], found[drum], 5, 0.005) for drum in found) > 0.9


def test_a_drum_goes_from_where_it_stands(song):
    kick, rest = stereo(song.kick, 1, 0.3), np.stack([song.rest, np.roll(song.rest, 300)])
    taken = (kick + rest - through(kick + rest, RATE, "kick=off", live=True))[:, LEARNT]
    assert level_db(taken[1]) - level_db(taken[0]) == pytest.approx(20 * np.log10(0.3), abs=1.5)
    assert error_db(taken, kick[:, LEARNT]) < -10


def test_a_sample_takes_the_drums_place(song, without_drums):
    played = (through(stereo(song.mix), RATE, "kick=off,snare_sample=rim", live=True) - without_drums)[0]
    for time in song.times["snare"][song.times["snare"] > 5]:
        first = slice(round(time * RATE), round((time + 0.05) * RATE))
        assert level_db(played[first]) == pytest.approx(level_db(song.snare[first]), abs=3)
        assert np.argmax(abs(np.fft.rfft(played[first], RATE))) == pytest.approx(470, abs=15)


def test_a_new_kit_is_learnt():
    both = make_song("offbeat", 0, 8, RATE, played=True).then(make_song("offbeat", 4, 16, RATE, played=True))
    output, late = through(stereo(both.mix), RATE, "kick=off", live=True)[0], slice(19 * RATE, None)
    assert removed_db(output[late], both.kick[late], (both.snare + both.rest)[late]) > 8


def test_the_kit_outlives_a_breakdown(song):
    audio = np.concatenate([song.mix, song.rest, song.rest, song.rest, song.mix[: 2 * RATE]])
    output, drop = through(stereo(audio), RATE, "kick=off", live=True)[0, 36 * RATE :], slice(2 * RATE)
    assert removed_db(output, song.kick[drop], (song.snare + song.rest)[drop]) > 10


def test_without_drums_it_says_so_and_changes_nothing_unless_forced(song):
    audio = stereo(song.rest)
    np.testing.assert_array_equal(through(audio, RATE, BOTH, live=True), audio)
    assert error_db(through(audio, RATE, f"{BOTH},force=both", live=True), audio) > -30
    with rtengine.Engine("offline", RATE) as engine:
        engine.add_input("a", [1, 2], ["drums"])
        assert display(engine)["state"] == "listening"
        engine.render(audio.shape[1], audio)
        assert (display(engine)["state"], display(engine)["found"]) == ("no drums", {"kick": False, "snare": False})


def test_the_display_flashes_at_a_hit_and_a_new_sample_keeps_the_kit(song):
    audio, hit = stereo(song.mix), round((song.times["kick"][14] + 0.06) * RATE)
    with rtengine.Engine("offline", RATE) as engine:
        engine.add_input("a", [1, 2], ["drums"])
        engine.render(hit, audio[:, :hit])
        shown = display(engine)
        assert shown["state"] == "ready" and shown["flash"]["kick"] > 0.4 and shown["flash"]["snare"] == 0
        engine.render(RATE // 4, audio[:, hit : hit + RATE // 4])
        assert display(engine)["flash"]["kick"] == 0 and display(engine)["hits"] == shown["hits"]
        engine["a.drums.kick_sample"] = "808"
        engine.render(RATE, audio[:, hit + RATE // 4 :][:, :RATE])
        assert display(engine)["found"]["kick"] and display(engine)["hits"]["kick"] > 0


@pytest.mark.parametrize("rate", [8000, 96000])
def test_silence_nan_and_a_sudden_blast_give_finite_output(rate):
    mix = make_song("offbeat", 1, 4.5, 96000).mix[:: 96000 // rate]
    audio = np.concatenate([mix, np.zeros(rate // 2), np.full(99, np.nan), 100 * mix[: rate // 2]])[None]
    assert np.isfinite(through(audio, rate, "kick=12,snare=12,force=both", live=True)).all()
