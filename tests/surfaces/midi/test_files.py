"""MIDI files through an offline engine, and the built-in maps against a real one's controls."""

import mido
import numpy as np
import pytest

import rtengine
from rtengine._surfaces.midi.files import read_midi_file, schedule_midi_file
from rtengine._surfaces.midi.hub import midi_of
from rtengine._surfaces.midi.mapfile import built_in, built_in_names
from rtengine._surfaces.session.model import STANDARD_RACK
from tests.support import noise, tone, write_wav
from tests.surfaces.midi.desk import cc, note


def write_midi(path, timed, device=None):
    """`timed` is (seconds, bytes). The tempo is 100 BPM, in a track of its own, so a tick is a millisecond."""
    track, last = mido.MidiTrack([mido.MetaMessage("device_name", name=device)] if device else []), 0
    for seconds, data in timed:
        track.append(mido.Message.from_bytes(data, time=round(seconds * 1000) - last))
        last = round(seconds * 1000)
    tempo = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=600_000)])
    mido.MidiFile(ticks_per_beat=600, tracks=[tempo, track]).save(path)
    return path


@pytest.mark.parametrize("blocksize", [64, 1024])
def test_a_file_sounds_exactly_as_the_same_changes_on_the_timeline(tmp_path, write_map, blocksize):
    def render(prepare):
        with rtengine.Engine("offline", 48000, blocksize) as engine:
            engine.add_input("a")
            prepare(engine)
            return engine.render(24000, noise(0.5))

    def by_midi(engine):
        engine.connect_midi(map=write_map('cc = 7, lsb = 39, to = "a.volume"'))
        moves = [(0.05, cc(7, 16)), (0.05, cc(39, 0)), (0.101, cc(7, 127)), (0.101, cc(39, 127))]
        moves += [(0.207, cc(7, 64)), (0.207, cc(39, 0))]
        assert schedule_midi_file(engine, write_midi(tmp_path / "take.mid", moves)) == pytest.approx(0.207)

    np.testing.assert_array_equal(render(by_midi), render(lambda engine: engine.at(0.207, {"a.volume": 0.5})))


def test_a_file_that_names_its_controller_needs_no_map(tmp_path):
    with rtengine.Engine("offline") as engine:
        engine.add_deck("a", write_wav(tmp_path / "tone.wav", tone(440, 3)))
        touch_and_turn = [(0.1, note(54)), *((0.1 + n / 200, cc(34, 68)) for n in range(90)), (1.2, note(54, 0))]
        schedule_midi_file(engine, write_midi(tmp_path / "take.mid", touch_and_turn, "DDJ-400 MIDI 1"))
        engine.render(48000)
        assert engine["a.scratch"] == 1
        assert engine["a.position"] == pytest.approx(0.9, abs=0.01), "360 ticks are half a turn at 33⅓ rpm"


@pytest.mark.parametrize(
    ("content", "words"), [(b"", "ends early"), (b"RIFF" * 9, "not a MIDI file"), (None, "no map says")]
)
def test_a_file_that_cannot_be_played_says_why(tmp_path, content, words):
    path = write_midi(tmp_path / "take.mid", [(0, cc(1, 1))])
    if content is not None:
        path.write_bytes(content)
    with rtengine.Engine("offline") as engine, pytest.raises(rtengine.Error, match=rf"take\.mid: .*{words}"):
        schedule_midi_file(engine, path)


def test_tempo_changes_move_the_messages(tmp_path):
    track = [mido.Message("note_on", time=480), mido.MetaMessage("set_tempo", tempo=250_000)]
    mido.MidiFile(tracks=[mido.MidiTrack([*track, mido.Message("note_on", time=480)])]).save(tmp_path / "take.mid")
    assert [message.seconds for message in read_midi_file(tmp_path / "take.mid")] == [0.5, 0.75]


@pytest.fixture(scope="module")
def standard():
    with rtengine.Engine("offline") as engine:
        for name in "ab":
            engine.add_deck(name, effects=STANDARD_RACK)
        yield engine


@pytest.mark.parametrize("name", built_in_names())
def test_every_binding_of_a_built_in_map_suits_a_control_of_the_standard_set(standard, name):
    bindings = built_in(name).bindings
    assert [binding.to for binding in bindings if not midi_of(standard).addresses.check(binding)] == []
    heard = [(source, b.shift) for b in bindings if b.feedback != "only" for source in b.claims()]
    assert len(heard) == len(set(heard)), "no knob does two things"
    assert {"a.drums.kick", "b.drums.snare", "a.envelope_eq.noise"} <= built_in(name).legend.keys()


@pytest.mark.parametrize(
    ("binding", "words"),
    [
        ('cc = 1, to = "a.volum"', 'did you mean "a.volume"?'),
        ('cc = 1, to = "a.drums.kik"', 'did you mean "a.drums.kick"?'),
        ('cc = 1, to = "volume"', "did you mean"),
        ('cc = 1, to = "a.eq.low", range = [0, 127]', "use -60 to 12 dB"),
    ],
)
def test_a_misspelt_address_is_refused(standard, write_map, binding, words):
    with pytest.raises(rtengine.Error, match=r"knobs\.toml: bind 1") as caught:
        standard.connect_midi(map=write_map(binding))
    assert words in str(caught.value)


def test_connections_are_kept_for_a_saved_session(write_map):
    path = write_map()
    with rtengine.Engine("offline") as engine:
        midi_of(engine).connect_table({"Port": "DDJ", "map": "KNOBS.toml", "clock": "In"}, path.parent)
        midi_of(engine).connect_table({"map": "MIDImix"}, path.parent)
        with pytest.raises(rtengine.Error, match='did you mean "port"'):
            midi_of(engine).connect_table({"prot": "DDJ"}, path.parent)
        assert midi_of(engine).connections() == [{"port": "DDJ", "map": str(path), "clock": "in"}, {"map": "midimix"}]


def test_a_motor_fader_in_a_file_does_not_wait_for_its_value(tmp_path, write_map):
    with rtengine.Engine("offline") as engine:
        engine.add_input("a")
        engine.connect_midi(map=write_map('cc = 7, to = "a.volume", feedback = true'))
        schedule_midi_file(engine, write_midi(tmp_path / "take.mid", [(0.01, cc(7, 32))]))
        engine.render(1000)
        assert engine["a.volume"] == 0.25
