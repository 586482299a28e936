"""Read-ahead: effects cost a deck no latency, nothing clicks, and the block size changes nothing."""

import numpy as np
import pytest

from rtengine.plugin import Effect, Param
from tests.deck.rig import RATE, late, plays_from
from tests.support import click_db, error_db, noise, tone

TRACK = noise(8, level=0.05)


def storm(seed, seconds, changes):
    """Timed changes to every control that the audio thread takes."""
    random = np.random.default_rng(seed)
    ranges = {"position": (0.5, 6), "rate": (0.5, 1.5), "tempo": (-1, 1), "key": (-12, 12), "jog": (-0.02, 0.02)}
    ranges |= {"loop_beats": (1 / 32, 2), "loop_start": (0.5, 4), "loop_end": (0, 8), "beatjump": (-2, 2)}
    switches = ["play", "cue", "hotcue.1", "hotcue.2", "hotcue_clear.1", "loop", "loop_roll", "loop_halve", "loop_in"]
    switches += ["loop_out", "reloop", "reverse", "keylock", "sync", "leader", "quantize", "slip", "scratch"]
    for moment in np.sort(random.uniform(0, seconds, changes)):
        name, deck = random.choice([*ranges, *switches]), random.choice(["a", "b"])
        chance = {"play": 0.9, "scratch": 0.3, "reverse": 0.3, "cue": 0.3}.get(name, 0.5)
        value = random.uniform(*ranges[name]) if name in ranges else float(random.random() < chance)
        yield moment, {f"{deck}.{name}": value * (name != "key" or random.random() < 0.5)}


def weather(rig, track, seed, seconds):
    rig.add(track, bpm=120, effects=[late(1500)])
    rig.add(0.9 * track, bpm=127)
    rig.engine.update({"a.position": 1, "b.position": 2, "a.play": 1, "b.play": 1})
    with rig.engine._console.editing():
        for moment, values in storm(seed, seconds, 25 * seconds):
            rig.engine.at(moment, values)
    return rig.run(seconds)


@pytest.mark.parametrize("frames", [1, 50, 1024, 3000])
def test_look_ahead_costs_a_deck_nothing(rig, frames):
    rig.add(TRACK, effects=[late(frames)])
    rig.set(**{"late.gain": 0.5})
    assert rig.latency + 128 < 0.01 * RATE
    rig.run(0.1)
    for seconds in (2, 5.5, 0):
        rig.set(position=seconds, play=1)
        assert plays_from(rig.heard(0.2), TRACK / 2, seconds)


def test_with_no_time_to_catch_up_a_jump_sounds_as_soon_and_the_effect_joins_it(rig):
    rig.add(TRACK, effects=[late(2048)])
    rig.set(**{"late.gain": 0.5})
    rig.player().sync.budget.seconds = -1
    rig.run(0.096)
    rig.set(position=2, play=1)
    gains = rig.heard(0.2)[0] / TRACK[0, 2 * RATE : round(2.2 * RATE) - rig.latency]
    assert (gains[:1800] == 1).all() and (gains[2048 + 96 :] == 0.5).all()
    assert (np.diff(gains) > -0.01).all()


def test_the_standard_rack_keeps_the_first_attack_whole(rig):
    track = TRACK * (np.arange(TRACK.shape[1]) >= RATE)
    rig.add(track, effects=["envelope_eq"])
    rig.add(TRACK, effects=["envelope_eq", "smart_mix:sidechain=a"])
    assert max(rig.engine.stats().latency_samples.values()) + 128 < 0.01 * RATE
    rig.set(position=1, play=1)
    assert error_db(rig.heard(0.1)[:, :480], track[:, RATE : RATE + 480]) < -80
    rig.set(play=0)
    rig.run(0.5)
    rig.set("b", position=3, play=1)
    assert error_db(rig.heard(0.1)[:, :480], TRACK[:, 3 * RATE : 3 * RATE + 480]) < -40


def test_a_rack_can_be_edited_without_losing_a_frame(rig):
    deck = rig.add(TRACK)
    rig.set(play=1)
    pieces = [rig.run(0.1003)]
    for effects in ([late(2048)], [late(100), late(700)], []):
        deck.effects = effects
        pieces.append(rig.run(0.1003))
    assert plays_from(np.concatenate(pieces, axis=1)[:, rig.latency :], TRACK, 0)


def _copy_as_stem(job):
    job.layer("stem").add(0, job.track.read(0, job.track.frames))
    return {}


@pytest.mark.parametrize("settings", [{}, {"rate": 1.08}, {"rate": 0.9, "keylock": 1}, {"reverse": 1}], ids=str)
def test_a_rendered_effects_fader_glides_however_the_deck_plays(rig, settings):
    rig.add(tone(110, 4, level=0.2), effects=[Effect("twice", [Param("stem")], render=_copy_as_stem), late(1024)])
    rig.set(position=2, play=1, **settings)
    before = rig.run(0.3003)[:, 4800:]
    rig.set(**{"twice.stem": 1})
    after = rig.run(0.3)
    assert np.abs(after[:, -4800:]).max() == pytest.approx(0.4, abs=0.01)
    assert click_db(np.concatenate([before, after], axis=1)) < -70


@pytest.mark.parametrize("seed", range(4))
def test_no_control_clicks(rig, seed):
    """Cutting this tone would read up to -8 dB. Every other storm has no time to catch up."""
    rig.engine._console.sync.budget.seconds = -1 if seed % 2 else np.inf
    track = tone(110, 40, level=0.2) * np.minimum(1, np.arange(40 * RATE, dtype=np.float32) / 4800)
    heard = weather(rig, track, seed, 12)
    assert np.abs(heard).max() > 0.2
    assert click_db(heard) < -60


def test_the_block_size_changes_nothing(make_rig, monkeypatch, tmp_path):
    def render(size):
        monkeypatch.setenv("RTENGINE_DATA", str(tmp_path / str(size)))  # or it would find the last one's cues
        return weather(make_rig(blocksize=size), TRACK, 7, 6)

    first, *others = map(render, (128, 33, 1000))
    assert np.abs(first).max() > 0.1
    for other in others:
        assert np.array_equal(first, other)
