"""A running engine, and controllers on real JACK MIDI ports in another process."""

import ctypes
import itertools
import operator
import os
import signal
import threading
import time

import numpy as np
import psutil
import pytest

import rtengine
from rtengine._native.state import address_of
from rtengine._surfaces.midi.hub import midi_of
from tests.support import tone, wait_until, write_wav
from tests.surfaces.midi.desk import cc, map_text, note
from tests.surfaces.midi.hardware import Hardware

VOLUME = 'cc = 7, to = "a.volume", takeover = "jump"'


def becomes(engine, address, value):
    wait_until(lambda: engine[address] == value, f"{address} = {value}")


def notices(engine):
    return "\n".join(notice.text for notice in engine._console.host.notices)


def test_a_ddj_that_arrives_late_gets_its_map_its_greeting_and_its_lights(engine, hardware, plug):
    engine.connect_midi()
    plug("DDJ-400", output=True)
    hardware.send("DDJ-400", [cc(31, 64, 7), cc(63, 0, 7), cc(31, 127, 7), cc(63, 127, 7), note(84, channel=2)])
    becomes(engine, "master.crossfader", 1)
    becomes(engine, "b.headphones", 1)
    engine["a.headphones"] = 1
    wait_until(lambda: note(84) in hardware.received("DDJ-400"), "the light")
    assert hardware.received("DDJ-400")[0] == list(bytes.fromhex("F0 00 40 05 00 00 02 06 00 03 01 F7"))
    assert note(84, channel=2) in hardware.received("DDJ-400")
    engine.close()
    wait_until(lambda: note(84, 0) in hardware.received("DDJ-400")[-6:], "the light to go out")


def test_soft_takeover_is_readable_and_arms_again(engine, hardware, plug, write_map):
    engine.connect_midi("knobs", write_map('cc = 7, to = "a.volume"'))
    plug("Knobs")
    hardware.send("Knobs", [cc(7, 32)])
    wait_until(lambda: midi_of(engine).knobs() == {"a.volume": 0.25}, "the mark")
    assert engine["a.volume"] == 1
    hardware.send("Knobs", [cc(7, 127), cc(7, 64)])
    becomes(engine, "a.volume", 0.5)
    wait_until(lambda: not midi_of(engine).knobs(), "the mark to go")
    engine["a.volume"] = 0.1
    wait_until(lambda: midi_of(engine).knobs() == {"a.volume": 0.5}, "the mark to come back")


def test_a_knob_reaches_the_audio_thread_while_python_is_frozen(engine, hardware, plug, write_map):
    engine.connect_midi(map=write_map(VOLUME))
    plug("Knobs")
    knobs = engine._console.channels["a"].knobs
    before, after = ctypes.create_string_buffer(8), ctypes.create_string_buffer(8)
    volume = address_of(knobs) + 8 * list(type(knobs).__annotations__).index("volume")
    libc = ctypes.PyDLL(None)  # its calls keep the GIL
    hardware.later(0.5, "Knobs", [cc(7, 64)])
    # `starmap` runs in C, so that no other Python thread gets a turn between these three calls.
    steps = [(libc.memcpy, before, ctypes.c_void_p(volume), 8), (libc.sleep, 3)]
    steps.append((libc.memcpy, after, ctypes.c_void_p(volume), 8))
    list(itertools.starmap(operator.call, steps))
    assert (ctypes.c_double.from_buffer(before).value, ctypes.c_double.from_buffer(after).value) == (1, 0.5)


def test_several_controllers_work_at_once_and_one_that_was_not_asked_for_does_not(engine, hardware, plug, write_map):
    engine.connect_midi("left", write_map(VOLUME))
    engine.connect_midi("RIGHT", write_map(VOLUME.replace("a.", "b."), name="right.toml"))
    hardware.plug("Stranger")
    assert midi_of(engine).status()["waiting"] == ["left", "RIGHT"]
    plug("Left")
    plug("Right")
    for name, value in (("Left", 32), ("Stranger", 0), ("Right", 64)):
        hardware.send(name, [cc(7, value)])
    becomes(engine, "b.volume", 0.5)
    becomes(engine, "a.volume", 0.25)
    assert [entry["port"] for entry in midi_of(engine).status()["controllers"]] == ["Left:out", "Right:out"]


def test_unplugging_releases_a_held_button(engine, hardware, plug, write_map):
    engine.connect_midi(map=write_map('note = 1, to = "a.headphones", button = "momentary"', 'note = 2, to = "shift"'))
    plug("Knobs")
    hardware.send("Knobs", [note(2), note(1)])
    becomes(engine, "a.headphones", 1)
    hardware.unplug("Knobs")
    becomes(engine, "a.headphones", 0)
    wait_until(lambda: '"Knobs:out" has gone' in notices(engine), "the notice")


def test_unplugging_lets_go_of_a_touched_platter_and_the_track_plays_on(engine, hardware, plug, tmp_path):
    engine.channels["a"].load(write_wav(tmp_path / "tone.wav", tone(440, 60)))
    engine.connect_midi()
    plug("DDJ-400")
    hardware.send("DDJ-400", [note(11), note(11, 0), note(54)])
    becomes(engine, "a.scratch", 1)
    held_at = engine["a.position"]
    hardware.unplug("DDJ-400")
    becomes(engine, "a.scratch", 0)
    wait_until(lambda: engine["a.position"] > held_at + 0.5, "the track to move")


def keep_sending_until_heard(engine, hardware, name, value):
    def heard():
        hardware.send(name, [cc(7, value)])
        return engine["a.volume"] == value / 128

    wait_until(heard, f"{name} to work")


def test_replugging_leaks_nothing_whether_or_not_the_name_changes(engine, hardware, server, plug, write_map):
    engine.connect_midi("knobs", write_map(VOLUME + ", feedback = true"))
    counts = []
    for turn in range(12):
        name = f"Knobs {turn // 2}"
        hardware.replug(name) if turn % 2 else plug(name, output=True)
        keep_sending_until_heard(engine, hardware, name, turn + 1)
        if turn % 2:
            hardware.unplug(name)
            wait_until(lambda: not midi_of(engine).bridge.report.open_outputs, "the output to close")
            wait_until(lambda: not midi_of(engine).status()["controllers"], "the input to close")
            child = psutil.Process(midi_of(engine).bridge.child.process.pid)
            counts.append((child.pid, child.num_fds(), child.num_threads(), len(server.ports())))
    assert len(set(counts)) == 1


def test_a_flood_of_knobs_sysex_and_rubbish_ends_on_the_last_value(engine, hardware, plug, write_map):
    engine.connect_midi(map=write_map(VOLUME, 'cc = 8, to = "b.volume", takeover = "jump"'))
    plug("Knobs")
    rubbish = [[0xFE], [0xF0, *range(40), 0xF7], [0xB0], [5, 6], [0xB0, 200, 3], [0xF8], [0xF7], [0xF0, 1, 2, 3]]
    flood = [rubbish[n // 10 % 8] if n % 10 == 0 else cc(7 + n % 2, n % 61) for n in range(20_000)]
    hardware.send("Knobs", [*flood, [0xF0, 9, 9, 9], cc(7, 64), cc(8, 127)], 10_000)
    becomes(engine, "a.volume", 0.5)
    becomes(engine, "b.volume", 1)
    assert "error" not in notices(engine)


def test_midi_comes_back_with_the_jack_server(server, write_map):
    with rtengine.Engine("null", blocksize=256) as engine:
        engine.add_deck("a")
        engine.connect_midi(map=write_map(VOLUME, 'note = 1, to = "a.headphones", button = "momentary"'))
        with Hardware(server.env) as hardware:
            hardware.plug("Knobs")
            keep_sending_until_heard(engine, hardware, "Knobs", 10)
            hardware.send("Knobs", [note(1)])
            wait_until(lambda: midi_of(engine).bridge.report.held, "the press")
            server.stop()
            hardware.process.kill()
        becomes(engine, "a.headphones", 0)
        assert "the JACK server has gone" in notices(engine)
        server.start()
        with Hardware(server.env) as hardware:
            hardware.plug("Knobs")
            keep_sending_until_heard(engine, hardware, "Knobs", 20)


@pytest.mark.parametrize("server", [False], indirect=True, ids=["a server that does not wait for dead clients"])
def test_midi_comes_back_after_its_process_is_killed(engine, hardware, plug, write_map):
    engine.connect_midi(map=write_map(VOLUME))
    plug("Knobs")
    os.kill(midi_of(engine).bridge.child.process.pid, signal.SIGKILL)
    keep_sending_until_heard(engine, hardware, "Knobs", 20)
    assert "the MIDI process ended" in notices(engine)


def test_without_python_rtmidi_only_midi_is_lost(tmp_path, monkeypatch):
    (tmp_path / "rtmidi.py").write_text("raise ImportError('no wheel')")
    monkeypatch.syspath_prepend(tmp_path)
    with rtengine.Engine("null") as engine:
        engine.connect_midi("DDJ")
        assert "pip install python-rtmidi" in midi_of(engine).wait_for_ports()
        start = engine.seconds
        wait_until(lambda: engine.seconds > start + 0.1, "the audio")


def test_bindings_follow_a_rack_edit_and_a_saved_map(engine, hardware, plug, write_map):
    path = write_map('cc = 7, to = "a.envelope_eq.noise", takeover = "jump"')
    engine.connect_midi(map=path)
    assert 'no control "a.envelope_eq.noise"' in notices(engine)
    plug("Knobs")
    engine.channels["a"].effects.append("envelope_eq")
    wait_until(lambda: hardware.send("Knobs", [cc(7, 0)]) and engine["a.envelope_eq.noise"] == -60, "the new effect")
    path.write_text(map_text(VOLUME))
    keep_sending_until_heard(engine, hardware, "Knobs", 5)
    path.write_text(map_text(VOLUME + ", chanel = 2"))
    wait_until(lambda: 'did you mean "channel"' in notices(engine), "the complaint")
    keep_sending_until_heard(engine, hardware, "Knobs", 6)


def test_the_browse_knob_and_load_buttons_reach_the_page(engine, hardware, plug):
    heard = []
    midi_of(engine).on_browse = lambda *call: heard.append(call)
    engine.connect_midi()
    plug("DDJ-FLX4")
    hardware.send("DDJ-FLX4", [cc(64, 126, 7), note(71, channel=7), note(71, 0, 7), note(65, channel=7)])
    wait_until(lambda: heard == [("move", -2), ("load.b", 1), ("enter", 1)], "the calls")


def test_learn_rebinds_a_fader_of_a_built_in_map_and_keeps_the_rest(engine, hardware, plug):
    hub = midi_of(engine)
    engine.connect_midi()
    plug("DDJ-400")
    learning = hub.learn("B.Send")
    wait_until(lambda: hub.bridge.report.muted, "learn to start")
    hardware.send("DDJ-400", [message for value in range(127, 90, -1) for message in (cc(19, value), cc(51, 127))])
    assert learning.wait(60) == "CC 19 + 51, channel 1"
    assert engine["a.volume"] == 1
    sweep = [cc(19, 0), cc(51, 0), cc(19, 64), cc(51, 0)]
    wait_until(lambda: hardware.send("DDJ-400", sweep) and engine["b.send"] == 0.5, "the new binding")
    assert {"b.send", "b.volume"} <= hub.status()["bindings"].keys()
    hub.forget("b.send")
    wait_until(lambda: "a.volume" in hub.status()["bindings"], "the built-in binding")


def test_learn_from_python_blocks_until_a_button_is_pressed(engine, hardware, plug, write_map):
    path = write_map()
    engine.connect_midi(map=path)
    plug("Knobs")
    with pytest.raises(rtengine.Error, match="nothing was learnt"):
        engine.learn("a.keylock", timeout=0.01)
    learnt = []
    thread = threading.Thread(target=lambda: learnt.append(engine.learn("a.keylock", timeout=60)))
    thread.start()
    while thread.is_alive():
        hardware.send("Knobs", [cc(41, 127), cc(41, 0)])
        thread.join(1)
    assert learnt == ["CC 41, channel 1"]
    assert 'button = "toggle"' in path.read_text()


def test_a_port_that_echoes_starts_no_loop(engine, hardware, plug, write_map):
    engine.connect_midi(map=write_map('cc = 7, to = "a.volume", feedback = true'))
    plug("Mirror", echoes=True, output=True)
    engine["a.volume"] = 0.25
    wait_until(lambda: cc(7, 32) in hardware.received("Mirror"), "the motor")
    time.sleep(0.5)
    assert hardware.received("Mirror") in ([cc(7, 127), cc(7, 32)], [cc(7, 32)])
    assert engine["a.volume"] == 0.25


def test_a_clock_that_comes_in_leads_and_goes_out_again(engine, hardware):
    hardware.plug("Drum machine")
    hardware.plug("Synth")
    engine.connect_midi("drum machine", clock="in")
    engine.connect_midi("synth", clock="out")
    wait_until(lambda: midi_of(engine).status()["controllers"], "the port")
    hardware.clock("Drum machine", 133)
    wait_until(lambda: abs(engine["master.bpm"] - 133) < 0.1, "the tempo")
    wait_until(lambda: hardware.received("Synth").count([0xF8]) > 48, "ticks")
    assert hardware.received("Synth")[:2] == [[0xFA], [0xF8]]
    hardware.clock("Drum machine", 0)
    wait_until(lambda: hardware.received("Synth")[-1] == [0xFC], "the stop")


def test_a_deck_sends_its_clock_and_then_follows_another(engine, hardware, tmp_path):
    beat = tone(80, 0.48) * np.exp(-np.arange(23040) / 2000, dtype=np.float32)
    engine.channels["a"].load(write_wav(tmp_path / "125.wav", np.tile(beat, 200)))
    hardware.plug("Synth")
    hardware.plug("Drum machine")
    engine.connect_midi("synth", clock="out")
    engine["a.play"] = 1
    wait_until(lambda: hardware.received("Synth").count([0xF8]) > 24, "ticks", 300)
    engine["a.play"] = 0
    wait_until(lambda: hardware.received("Synth")[-1] == [0xFC], "the stop")
    engine.connect_midi("drum machine", clock="in")
    engine.update({"a.play": 1, "a.sync": 1})
    hardware.clock("Drum machine", 130)
    wait_until(lambda: abs(engine["a.rate"] - 130 / 125) < 0.002, "the deck to follow")
    wait_until(lambda: hardware.received("Synth")[-1] == [0xF8], "ticks again")
    engine._device.stop()
    wait_until(lambda: hardware.received("Synth")[-1] == [0xFC], "the clock to stop with the sound")
