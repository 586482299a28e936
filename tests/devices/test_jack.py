"""`rtengine play` on a real JACK server, heard by JACK's own recorder."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.signal

from tests.support import RTENGINE, JackServer, error_db, level_db, noise, read_wav, run_cli, wait_until, write_wav

QUIET = ["--no-ui", "--no-midi"]
MUSIC = noise(120)


@pytest.fixture
def track(tmp_path):
    return write_wav(tmp_path / "one.wav", MUSIC)


@contextmanager
def running(command, jack, log):
    with log.open("w") as output, subprocess.Popen(command, env=jack.env, stdout=output, stderr=output) as process:
        try:
            yield process
        finally:
            process.kill()


def said(log, words, process):
    wait_until(lambda: words in log.read_text() or process.poll() is not None, words, 500)
    assert words in log.read_text()


def listen(jack, path, seconds=1):
    ports = wait_until(lambda: [port for port in jack.ports() if ":out_" in port], "the engine's ports")
    command = ["jack_rec", "-f", path, "-d", str(seconds), "-b", "32", "-B", "500000", *ports[:2]]
    subprocess.run(command, env=jack.env, check=True, capture_output=True)
    return read_wav(path)


def place_in_music(audio):
    return int(scipy.signal.correlate(MUSIC[0], audio[0, :4800], "valid").argmax())


def assert_is_the_music(audio):
    start = place_in_music(audio)
    assert error_db(audio, MUSIC[:, start : start + audio.shape[1]]) < -90


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_another_client_hears_the_track_unchanged_and_a_signal_stops_it_cleanly(jack, track, tmp_path, stop):
    log, stats = tmp_path / "log", tmp_path / "stats.json"
    with running([*RTENGINE, "play", track, track, *QUIET, "--stats", stats], jack, log) as process:
        said(log, "playing on system", process)
        assert_is_the_music(listen(jack, tmp_path / "heard.wav"))
        process.send_signal(stop)
        assert process.wait(60) == 0
    assert "Traceback" not in log.read_text()
    assert json.loads(stats.read_text())["blocks"] > 375


def test_the_music_is_unbroken_while_a_python_thread_holds_the_gil(jack, track, tmp_path):
    script = f"""
import ctypes, rtengine
with rtengine.Engine(device="system", samplerate=48000, blocksize=128) as engine:
    engine.add_deck("a", {str(track)!r}, effects=["envelope_eq"])
    engine["a.play"] = 1
    print("holding", flush=True)
    while True:
        ctypes.PyDLL(None).usleep(700_000)
"""
    with running([sys.executable, "-c", script], jack, tmp_path / "log") as process:
        said(tmp_path / "log", "holding", process)
        assert_is_the_music(listen(jack, tmp_path / "heard.wav", 3))


def test_a_live_input_passes_what_another_client_plays(jack, tmp_path):
    (tmp_path / "set.toml").write_text("[channel.mic]\ninput = [1]")
    with (
        running([*RTENGINE, "play", tmp_path / "set.toml", *QUIET], jack, tmp_path / "log") as process,
        running(["jack_metro", "-b", "240", "-f", "1000"], jack, tmp_path / "metro"),
    ):
        said(tmp_path / "log", "playing on system", process)
        source = wait_until(lambda: [port for port in jack.ports() if port.startswith("metro:")], "the metronome")
        inlet = next(port for port in jack.ports() if port.endswith(":in_0"))
        wait_until(lambda: not subprocess.run(["jack_connect", source[0], inlet], env=jack.env).returncode, "a cable")
        heard = listen(jack, tmp_path / "heard.wav")
    assert level_db(heard) > -30
    assert np.abs(np.fft.rfft(heard[1], 48000)).argmax() == pytest.approx(1000, abs=10)


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_when_the_server_goes_and_returns_the_set_carries_on_from_the_same_place(jack, track, tmp_path, end):
    log, recording = tmp_path / "log", tmp_path / "set.wav"
    with running([*RTENGINE, "play", track, "--no-ui", "--record", recording], jack, log) as process:
        said(log, "playing on system", process)
        before = listen(jack, tmp_path / "before.wav")
        getattr(jack.process, end)()
        jack.process.wait()
        said(log, "has stopped", process)
        jack.start()
        said(log, "is back", process)
        after = listen(jack, tmp_path / "after.wav")
        process.terminate()
        assert process.wait(60) == 0
    assert_is_the_music(after)
    assert place_in_music(after) > place_in_music(before)
    assert_is_the_music(read_wav(recording)[:, 1000:-9600])  # not a sample was skipped


def test_the_engine_stops_cleanly_while_the_server_is_away(jack, track, tmp_path):
    with running([*RTENGINE, "play", track, *QUIET], jack, tmp_path / "log") as process:
        said(tmp_path / "log", "playing on system", process)
        jack.stop()
        said(tmp_path / "log", "has stopped", process)
        process.terminate()
        assert process.wait(60) == 0


def test_a_program_outlives_a_server_that_goes_after_its_engine_has_closed(jack, tmp_path):
    script = """
import pathlib, sys, time, rtengine
for number in "12":
    with rtengine.Engine("system"):
        print("opened", number, flush=True)
    print("closed", number, flush=True)
    while not pathlib.Path(sys.argv[1], number).exists():
        time.sleep(0.05)
"""
    log = tmp_path / "log"
    with running([sys.executable, "-c", script, tmp_path], jack, log) as process:
        for number in "12":
            said(log, f"closed {number}", process)
            jack.stop()
            if number == "1":
                jack.start()
            (tmp_path / number).touch()
        assert process.wait(60) == 0


def test_the_engine_takes_the_servers_rate_and_block_size_and_names_them_when_refused(track, tmp_path):
    with JackServer(44100, 512) as jack:
        run_cli("play", track, *QUIET, "--seconds", 0.2, "--stats", tmp_path / "stats.json", env=jack.env)
        refused = run_cli("play", track, *QUIET, "--samplerate", 48000, env=jack.env)
        listed = json.loads(run_cli("devices", "--json", env=jack.env).stdout)
        checked = run_cli("doctor", env=jack.env)
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert (stats["samplerate"], stats["blocksize"]) == (44100, 512)
    assert refused.returncode == 2
    assert "it runs at 44100 Hz" in refused.stderr
    assert [card["name"] for card in listed["audio"] if card["default"]] == ["system"]
    assert '"system" at 44100 Hz and 512 frames' in checked.stdout
