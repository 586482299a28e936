"""`monitor`, `learn`, `devices`, `play --record-midi` and `render --midi-file`, as a user runs them."""

import json
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from rtengine._surfaces.midi.files import read_midi_file
from tests.support import RTENGINE, click_db, level_db, read_wav, run_cli, tone, wait_until, write_wav
from tests.surfaces.midi.desk import cc, note


@contextmanager
def running(tmp_path, *arguments):
    """Yields the process, and a function that returns all that it has printed."""
    log = tmp_path / "log.txt"
    with log.open("w") as file:
        process = subprocess.Popen([*RTENGINE, *map(str, arguments)], stdout=file, stderr=file)
    try:
        yield process, log.read_text
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)


def test_monitor_prints_each_message_and_what_it_did(tmp_path, hardware):
    hardware.plug("DDJ-400")
    with running(tmp_path, "monitor") as (process, printed):
        wait_until(lambda: hardware.send("DDJ-400", [cc(100, 3)]) and "not bound" in printed(), "a line", 300)
        hardware.send("DDJ-400", [cc(19, 10), cc(51, 0), note(84)])
        wait_until(lambda: "a.headphones = 1" in printed(), "the button")
    assert "DDJ-400:out  CC 51, channel 1: 0" in printed()
    assert "a.volume: waiting; move up to 1" in printed()
    assert process.returncode == 0


def test_learn_makes_a_map_file(tmp_path, hardware):
    hardware.plug("Knobs")
    with running(tmp_path, "learn", "a.drums.kick", "--midi-map", tmp_path / "new.toml") as (process, printed):
        turns = [cc(9, value) for value in (1, 1, 127, 127)]
        wait_until(lambda: hardware.send("Knobs", turns) and process.poll() is not None, "the command's end", 300)
    assert process.returncode == 0
    assert "a.drums.kick: CC 9, channel 1 (encoder, twos_complement); saved in" in printed()
    assert 'relative = "twos_complement"\nto = "a.drums.kick"' in (tmp_path / "new.toml").read_text()


def test_devices_lists_the_ports(hardware):
    hardware.plug("Knobs")
    assert "Knobs:out" in json.dumps(json.loads(run_cli("devices", "--json").stdout))


def test_a_performance_under_a_flood_is_unbroken_and_renders_again(tmp_path, server, hardware, write_map):
    write_wav(tmp_path / "tone.wav", tone(200, 60))
    write_map('cc = 7, to = "a.volume"')
    session, take, live, again = (tmp_path / name for name in ("set.toml", "take.mid", "live.wav", "again.wav"))
    session.write_text('[channel.a]\ntrack = "tone.wav"\n[set]\na.play = 1\n[[midi]]\nmap = "knobs.toml"\n')
    hardware.plug("Knobs")
    flags = ["--device", "system", "--no-ui", "--record", live, "--record-midi", take]
    with running(tmp_path, "play", session, *flags) as (process, printed):
        wait_until(lambda: "is connected" in printed() and "playing on" in printed(), "the start", 300)
        wait_until(lambda: hardware.send("Knobs", [cc(7, 127)]) and read_midi_file(take), "the first message")
        flood = [cc(7, 127) if number % 2 else [0xF0, 1, 2, 3, 0xF7] for number in range(10_000)]
        hardware.send("Knobs", [*flood, cc(7, 32)], 10_000)
        wait_until(lambda: hardware.send("Knobs", [cc(9, 0)]) and take.read_bytes().count(bytes(cc(9, 0))) > 40, "more")
    assert process.returncode == 0
    heard = read_wav(live)[:, 4800:-4800]
    assert click_db(heard) < -60
    assert level_db(heard[:, -2400:]) == pytest.approx(level_db(tone(200, 1)) - 12.04, abs=0.05)

    seconds = read_midi_file(take)[-1].seconds
    assert run_cli("render", session, "-o", again, "--midi-file", take, "--seconds", seconds).returncode == 0
    rendered = read_wav(again)[:, 4800:]
    assert level_db(rendered[:, -2400:]) == pytest.approx(level_db(heard[:, -2400:]), abs=0.05)
    moved = next(message.seconds for message in read_midi_file(take) if message.data == bytes(cc(7, 32)))
    assert 0.1 + np.flatnonzero(np.abs(rendered[0]) > 0.2)[-1] / 48000 == pytest.approx(moved, abs=0.03)
