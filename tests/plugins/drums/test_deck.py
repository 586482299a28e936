import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import rtengine
from rtengine_plugins.drums import _deck
from rtengine_plugins.drums._sounds import KICKS, SNARES, load_sound
from tests.plugins.drums.measures import analyze, f_measure, net_db, removed_db, stereo, through
from tests.plugins.drums.music import STYLES, make_song, place
from tests.support import error_db, level_db, noise, run_cli, write_wav

RATE = 22050


@pytest.fixture(scope="module")
def song():
    return make_song("broken", 1, 14, RATE, played=True)


def test_faders_at_zero_change_nothing(song):
    audio = stereo(song.mix)
    np.testing.assert_array_equal(through(audio, RATE, ""), audio)


@pytest.mark.parametrize("drum", ["kick", "snare"])
def test_a_fader_takes_out_its_own_drum_and_leaves_the_other(song, drum):
    own = getattr(song, drum)
    assert removed_db(through(song.mix[None], RATE, f"{drum}=off")[0], own, song.mix - own) > 13


def test_a_boost_raises_the_drum_by_what_the_fader_says(song):
    added = through(song.mix[None], RATE, "kick=12")[0] - song.mix
    assert 20 * np.log10(1 + added @ song.kick / (song.kick @ song.kick)) == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize("style", STYLES)
def test_over_a_looped_bass_line_it_finds_every_hit_and_beats_any_eq(style):
    loop = make_song(style, 3, 16, RATE)
    found = analyze(loop.mix, RATE)
    assert [f_measure(loop.times[drum], found[drum], window=0.005) for drum in ("kick", "snare")] == [1, 1]
    assert net_db(through(loop.mix[None], RATE, "kick=off")[0], loop.kick, loop.snare + loop.rest) > 3


def test_a_bass_note_after_every_kick_stays():
    loop = make_song("offbeat", 0, 12, RATE, bars=1)
    assert removed_db(through(loop.mix[None], RATE, "kick=off")[0], loop.kick, loop.snare + loop.rest) > 12


def test_a_clap_is_timed_from_its_first_hands():
    loop = make_song("broken", 2, 12, RATE)
    assert f_measure(loop.times["snare"], analyze(loop.mix, RATE)["snare"], window=0.005) == 1


def test_each_drum_goes_from_where_it_stands_and_the_rest_keeps_its_width(song):
    kick, snare = stereo(song.kick, 1, 0.5), stereo(song.snare, 0, 1.4)
    rest = np.stack([song.rest, np.roll(song.rest, 300)])
    output = through(kick + snare + rest, RATE, "kick=off,snare=off")
    assert min(removed_db(output[side], (kick + snare)[side], rest[side]) for side in (0, 1)) > 12
    assert error_db(output[0] - output[1], rest[0] - rest[1]) < -12
    taken = kick + snare + rest - through(kick + snare + rest, RATE, "snare=off")
    assert level_db(taken[0]) < level_db(taken[1]) - 20


@pytest.mark.parametrize("kits", [(0, 4), (3, 7)], ids=["unlike", "alike"])
def test_a_kit_that_changes_is_learnt_again(kits):
    first, second = (make_song("offbeat", kit, seconds, RATE, played=True) for kit, seconds in zip(kits, (17, 13)))
    both = first.then(second)
    found, output = analyze(both.mix, RATE), through(both.mix[None], RATE, "kick=off,snare=off")[0]
    assert min(f_measure(both.times[drum], found[drum]) for drum in found) > 0.95
    for part in (slice(17 * RATE), slice(17 * RATE, None)):
        assert removed_db(output[part], (both.kick + both.snare)[part], both.rest[part]) > 12


def test_a_breakdown_is_left_alone(song):
    quiet = make_song("broken", 1, 10, RATE, played=True).rest
    audio = np.concatenate([song.mix, quiet, song.mix])[None]
    change = through(audio, RATE, "kick=off,snare=off") - audio
    assert level_db(change[0, 15 * RATE : 23 * RATE]) < level_db(quiet) - 30


def test_a_long_track_is_worked_in_chapters_that_join(monkeypatch):
    long = make_song("offbeat", 1, 30, RATE, played=True)
    monkeypatch.setattr(_deck, "CHAPTER_SAMPLES", 11 * RATE)
    lengths, detect = [], _deck.detect
    monkeypatch.setattr(_deck, "detect", lambda samples: lengths.append(len(samples)) or detect(samples))
    assert f_measure(long.times["kick"], analyze(long.mix, RATE)["kick"]) == 1
    assert len(lengths) == 3 and max(lengths) <= 14 * 8000
    output = through(long.mix[None], RATE, "kick=off")[0]
    for join in (10 * RATE, 20 * RATE):
        near = slice(join - RATE // 2, join + RATE // 2)
        assert removed_db(output[near], long.kick[near], (long.snare + long.rest)[near]) > 12


@pytest.mark.parametrize("style", STYLES)
def test_music_without_drums_passes_untouched(style):
    audio = make_song(style, 5, 12, RATE).rest[None].astype(np.float32)
    np.testing.assert_array_equal(through(audio, RATE, "kick=off,snare=off"), audio)


def test_the_verdict_is_shown_and_can_be_overruled(song, tmp_path):
    source = write_wav(tmp_path / "in.wav", stereo(song.rest), RATE)
    result = run_cli("process", source, "-o", tmp_path / "out.wav", "--fx", "drums:kick=off")
    assert "kick no" in result.stdout + result.stderr
    assert error_db(through(song.rest[None], RATE, "kick=off,force=kick")[0], song.rest) > -30
    assert error_db(through(song.rest[None], RATE, "kick=off,force=snare")[0], song.rest) < -120


def test_a_sample_plays_in_the_drums_place_at_each_hits_strength(song, tmp_path):
    t = np.arange(RATE // 10) / RATE
    beep = np.sin(2 * np.pi * 5000 * t)
    path = write_wav(tmp_path / "beep.wav", np.pad(beep, (900, 0))[None], RATE)
    without = through(song.mix[None], RATE, f"kick=off,kick_sample={path}")[0]
    assert removed_db(without, song.kick, song.snare + song.rest) > 13
    played = through(song.mix[None], RATE, f"kick_sample={path}")[0] - without
    starts = (song.times["kick"] * RATE).astype(int)
    for start in starts:
        first = slice(start, start + RATE // 20)
        assert level_db(played[first]) == pytest.approx(level_db(song.kick[first]), abs=1.5)
    assert np.argmax(abs(np.fft.rfft(played))) / 14 == pytest.approx(5000, abs=10)
    sounding = place([np.ones(len(beep) + 200)] * len(starts), song.times["kick"] - 0.004, len(played), RATE) > 0
    assert level_db(played[~sounding]) < -100


@pytest.mark.parametrize("name", [*KICKS, *SNARES])
def test_a_built_in_sound_has_its_drums_register_and_dies_away(name):
    sound = load_sound(name, 48000, 2)[0]
    power = abs(np.fft.rfft(sound, 96000)) ** 2
    assert (power[: 2 * 150].sum() / power.sum() > 0.6) == (name in KICKS)
    assert level_db(sound[:2400]) == pytest.approx(0, abs=2)
    assert abs(sound[-10:]).max() < 1e-3


def test_a_sample_that_cannot_play_is_refused(song, tmp_path):
    with pytest.raises(rtengine.Error, match="808, 909, thump"):
        through(song.mix[None], RATE, "kick_sample=nowhere.wav")
    silent = write_wav(tmp_path / "silent.wav", np.zeros((1, 999)))
    with pytest.raises(rtengine.Error, match="is silent"):
        through(song.mix[None], RATE, f"snare_sample={silent}")


def test_a_new_sample_does_not_repeat_the_analysis(song, tmp_path, monkeypatch):
    from rtengine._surfaces.cli.main import main

    runs, detect = [], _deck.detect
    monkeypatch.setattr(_deck, "detect", lambda samples: runs.append(1) or detect(samples))
    source = write_wav(tmp_path / "in.wav", stereo(song.mix, 0.7, 0.6), RATE)
    for name in ("808", "909"):
        main(["process", str(source), "-o", str(tmp_path / f"{name}.wav"), "--fx", f"drums:kick_sample={name}"])
    assert runs == [1]
    assert (tmp_path / "808.wav").read_bytes() != (tmp_path / "909.wav").read_bytes()


def test_on_a_deck_the_fader_adds_no_latency_and_follows_a_seek(song, tmp_path):
    path = write_wav(tmp_path / "in.wav", stereo(song.mix / 4), RATE)
    outputs = []
    for effects in ([], ["drums:kick=off"]):
        with rtengine.Engine("offline", RATE) as engine:
            engine.add_deck("a", path, effects=effects)
            engine["a.play"] = 1
            engine.render(RATE)
            engine["a.position"] = 8.0
            outputs.append(engine.render(3 * RATE)[0, RATE // 2 :] * 4)
    start = 8 * RATE + np.argmax(np.correlate(song.mix[8 * RATE : 9 * RATE + 5000], outputs[0][: RATE // 2]))
    part = slice(start, start + len(outputs[1]))
    assert removed_db(outputs[1], song.kick[part], (song.snare + song.rest)[part]) > 12


@pytest.mark.parametrize("method", ["waveform", "paper"])
@pytest.mark.parametrize("case", ["silence", "one second", "one sample", "nan", "six channels", "clicks"])
def test_awkward_input_gives_finite_output(song, case, method):
    audio = {
        "silence": np.zeros((2, 3 * RATE)),
        "one second": song.mix[None, :RATE],
        "one sample": np.ones((2, 1)),
        "nan": np.where(np.arange(5 * RATE) % 9000 == 0, np.nan, stereo(song.mix[: 5 * RATE])),
        "six channels": np.tile(song.mix[: 5 * RATE], (6, 1)),
        "clicks": 1.0 * (np.arange(3 * RATE) % 2000 == 0)[None],
    }[case]
    output = through(audio, RATE, f"kick=12,snare_sample=rim,force=both,method={method}")
    assert output.shape == audio.shape and np.isfinite(output).all()


@settings(max_examples=12)
@given(st.sampled_from([8000, 11025, 32000, 48000, 96000]), st.floats(0.01, 3), st.floats(-90, 20), st.integers(0, 99))
def test_any_rate_length_and_level_gives_a_stem_no_louder_than_the_mix(rate, seconds, level, seed):
    audio = noise(seconds, rate, 10 ** (level / 20), seed)
    audio *= np.exp(-(np.arange(audio.shape[1]) / rate % (0.1 + seed / 200)) / 0.03)
    assert level_db(through(audio, rate, "kick=off,snare=off,force=both") - audio) < level_db(audio) + 1


def test_a_recorded_kit_is_found_and_its_band_alone_is_not(shared_data):
    folder = shared_data / "drums" / "Hendrix"
    (drums, rate), (rest, _) = (soundfile.read(folder / f"remix_{part}.wav") for part in ("drums", "rest"))
    found = analyze(drums + rest, rate)
    for drum in ("kick", "snare"):
        assert f_measure(np.loadtxt(folder / f"{drum}.txt"), found[drum], window=0.05) > 0.9
    assert analyze(rest, rate) == {"kick": [], "snare": []}


def test_a_kick_that_is_only_a_dying_sine_is_found():
    t = np.arange(RATE // 2) / RATE
    loop = make_song("broken", 1, 12, RATE, played=True, kick=np.sin(2 * np.pi * 50 * t) * np.exp(-t / 0.13))
    assert f_measure(loop.times["kick"], analyze(loop.mix, RATE)["kick"], window=0.05) > 0.9
