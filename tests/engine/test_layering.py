import numpy as np
import psutil
import pytest

from rtengine import Engine, Error
from rtengine._audio.tape import gather, glide
from rtengine._engine.host import Host
from rtengine._engine.offline.files import Treatment, process_file
from rtengine._engine.specs import make_slots
from rtengine._engine.track import LoadedTrack
from tests.media.effects import BROKEN, LATE, SQUARE, STEM, runs
from tests.support import click_db, error_db, noise, tone, wait_until, write_wav

RATE = 48000
FADE = 960


class Deck:
    """The least that plays a tape, one chunk at a time."""

    def __init__(self, folder, audio, offline, rate=RATE):
        self.folder, self.clock = folder, 0
        self.host = Host(RATE, 128, offline, now=lambda: self.clock)
        self.track = LoadedTrack(self.host, write_wav(folder / "track.wav", audio, rate))

    def rack(self, *effects):
        slots = [make_slots(self.host, effect, True, self.folder)[0] for effect in effects]
        self.track.set_slots(slots)
        self.track.tick()
        return slots

    def play(self, frames, chunk=128, direction=1):
        out, tape = np.zeros((2, frames), np.float32), self.track.tape
        for start in range(0, frames, chunk):
            count = min(chunk, frames - start)
            glide(tape, count)
            wide = np.zeros((2, count + 64), np.float32)  # as a resampler reads
            gather(tape, tape.playhead - 32 - (count - 1) * (direction < 0), wide[0], wide[1])
            out[:, start : start + count] = wide[:, 32:-32][:, ::direction]
            tape.playhead += direction * count
        self.clock += frames
        return out


@pytest.fixture
def deck(tmp_path):
    decks = []

    def make(audio, offline=False, rate=RATE):
        decks.append(Deck(tmp_path, audio, offline, rate))
        return decks[-1]

    yield make
    for made in decks:
        made.track.close()


def steady(level=0.5):
    return np.full((2, 5 * RATE), level, np.float32)


def becomes(slot, state):
    wait_until(lambda: slot.status()["state"] == state, state)


def test_the_music_goes_on_during_a_render_and_then_fades_to_it_at_the_same_sample(deck, tmp_path):
    audio = noise(5)
    player = deck(audio)
    [slot] = player.rack({"use": SQUARE, "gate": tmp_path / "gate"})
    wait_until(lambda: slot.status()["progress"] == 0.5, "progress")
    assert slot.status()["state"] == "rendering"
    assert np.array_equal(player.play(5000), audio[:, :5000])
    (tmp_path / "gate").touch()
    becomes(slot, "ready")
    dry, share = audio[:, 5000:8000], np.minimum(np.arange(3000) / FADE, 1)
    np.testing.assert_allclose(player.play(3000), dry + share * (dry**2 - dry), atol=1e-6)


@pytest.mark.parametrize(("chunk", "direction"), [(128, 1), (37, 1), (1, 1), (128, -1)])
def test_faders_mix_and_bypass_glide_in_a_straight_line_with_no_new_render(deck, tmp_path, chunk, direction):
    player = deck(steady(), offline=True)
    [slot] = player.rack({"use": STEM, "tally": tmp_path / "tally", "stem": -60})
    player.track.tape.playhead = 2 * RATE
    assert np.allclose(player.play(300, chunk, direction), 0.25)
    before = 0.25
    for change, level in [({"mix": 0.5}, 0.375), ({"stem": 6.0206}, 0.625), ({"bypass": 1}, 0.5)]:
        slot.configure(change)
        player.track.tick()
        expected = before + (level - before) * np.minimum(np.arange(1200) / FADE, 1)
        np.testing.assert_allclose(player.play(1200, chunk, direction)[0], expected, atol=1e-5)
        before = level
    assert len(runs(tmp_path / "tally")) == 1


def test_a_new_setting_crossfades_and_a_removed_effect_fades_out_and_is_freed(deck):
    player = deck(steady(), offline=True)
    [slot] = player.rack({"use": STEM, "stem": -60})
    player.play(100)
    slot.configure({"share": 1})
    player.track.tick()
    np.testing.assert_allclose(player.play(1200)[0], 0.25 * np.maximum(1 - np.arange(1200) / FADE, 0), atol=1e-6)
    player.rack()
    np.testing.assert_allclose(player.play(1200)[0], 0.5 * np.minimum(np.arange(1200) / FADE, 1), atol=1e-6)
    player.track.tick()
    assert (player.track.tape.stack.layers, slot.status()["state"]) == ((), "idle")


def test_layers_stay_in_time_with_a_track_at_another_rate(deck):
    player = deck(noise(2, 44100)[:1], offline=True, rate=44100)
    player.rack({"use": STEM, "share": 1, "stem": -60})
    assert np.abs(player.play(2 * RATE, 4096)).max() < 1e-6


def test_a_later_effect_is_rendered_again_once_an_earlier_fader_rests(deck, tmp_path):
    player = deck(steady(), offline=True)
    stem, _ = player.rack(STEM, {"use": SQUARE, "tally": tmp_path / "tally"})
    assert np.allclose(player.play(2000), 0.5**2)
    for level in (-3, -9, -60):
        stem.configure({"stem": level})
        player.track.tick()
        heard = player.play(RATE // 2, 1024)
    assert np.allclose(heard[:, -1], 0.25) and len(runs(tmp_path / "tally")) == 1
    stem.configure({"stem": -12.0412})
    player.track.tick()
    assert np.allclose(player.play(RATE, 1024)[:, -1], 0.3125)
    player.track.tick()
    assert np.allclose(player.play(2000)[:, -1], 0.3125**2) and len(runs(tmp_path / "tally")) == 2


def test_a_render_is_cancelled_retried_and_survives_its_workers_death(deck, tmp_path):
    player, tally = deck(steady()), tmp_path / "tally"
    [slot] = player.rack({"use": SQUARE, "gate": tmp_path / "gate", "tally": tally})
    wait_until(lambda: runs(tally), "the render")
    slot.cancel()
    assert slot.status()["state"] == "cancelled"
    wait_until(lambda: not psutil.pid_exists(runs(tally)[0]), "the worker to stop")
    slot.retry()
    wait_until(lambda: len(runs(tally)) == 2, "the second render")
    psutil.Process(runs(tally)[1]).kill()
    (tmp_path / "gate").touch()
    becomes(slot, "ready")
    assert np.allclose(player.play(100), 0.25) and not player.host.notices


def test_a_failed_render_is_reported_once_and_holds_up_no_other(deck):
    player = deck(steady())
    broken, square = player.rack(BROKEN, SQUARE)
    becomes(square, "ready")
    assert broken.status()["state"] == "failed" and "ZeroDivisionError" in broken.status()["error"]
    assert np.allclose(player.play(100), 0.25) and len(player.host.notices) == 1


def test_offline_a_failed_render_is_an_error(deck):
    with pytest.raises(Error, match="broken could not be rendered: ZeroDivisionError"):
        deck(steady(), offline=True).rack(BROKEN)


def test_an_engine_renders_each_track_that_is_loaded_and_refuses_it_on_a_live_input(tmp_path):
    with Engine(device="offline") as engine:
        deck = engine.add_deck("a", effects=[{"use": STEM, "stem": -60}])
        for hz in (300, 500):
            deck.load(write_wav(tmp_path / f"{hz}.wav", tone(hz, 1)), force=True)
            engine["a.play"] = 1
            heard = engine.render(RATE // 2)[:, engine.stats().latency_samples["a"] :]
            assert error_db(heard[:, 4000:20000], 0.5 * tone(hz, 1)[:, 4000:20000]) < -90
        with pytest.raises(Error, match="put it on a deck"):
            engine.add_input("mic", effects=[STEM])


@pytest.mark.parametrize("playing", [{}, {"a.rate": 1.08}, {"a.rate": 0.7, "a.keylock": 1}, {"a.reverse": 1}])
@pytest.mark.parametrize("others", [[], [LATE]])
def test_on_a_real_deck_a_layers_fader_does_not_click(tmp_path, playing, others):
    path = write_wav(tmp_path / "x.wav", tone(110, 6, level=0.5))
    with Engine(device="offline") as engine:
        engine.add_deck("a", path, effects=[{"use": STEM, "share": 1}, *others])
        engine.update({"a.position": 3, "a.play": 1, **playing})
        engine.at(0.5021, {"a.stem.stem": -60})
        engine.at(0.7043, {"a.stem.bypass": 1})
        heard = engine.render(RATE)[0]
    assert np.abs(heard[30000:33000]).max() < 1e-4 and np.abs(heard[-2000:]).max() > 0.45
    assert click_db(heard[15000:]) < -60


def test_a_render_by_process_serves_a_deck_at_another_rate(deck, tmp_path):
    player, effect = deck(noise(1, 44100), offline=True, rate=44100), {"use": STEM, "tally": tmp_path / "tally"}
    process_file(tmp_path / "track.wav", tmp_path / "out.wav", Treatment((effect,)))
    [slot] = player.rack(effect)
    assert slot.status()["report"]["frames"] == 44100 and len(runs(tmp_path / "tally")) == 1
