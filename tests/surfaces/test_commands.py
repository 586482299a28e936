import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

from rtengine._demo import script
from rtengine._demo.music import BAR_SECONDS, BPM, demo_tracks
from rtengine._devices import portaudio
from rtengine._surfaces.cli.main import COMMANDS, main
from tests.support import RTENGINE, error_db, level_db, noise, read_wav, run_cli, true_peak_db, wait_until, write_wav

NULL = ["--device", "null", "--no-ui", "--no-midi"]


@pytest.fixture
def no_sound_card(monkeypatch):
    monkeypatch.setattr(portaudio, "cards", list)


@pytest.mark.parametrize("words", [["--help"], ["effects"], *([name, "--help"] for name in COMMANDS)], ids=" ".join)
def test_help_and_effects_import_nothing_slow(words):
    result = subprocess.run([sys.executable, "-X", "importtime", *RTENGINE[1:], *words], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "argparse" in imported
    assert not imported & {"numba", "scipy", "av", "pedalboard", "aiohttp", "matplotlib", "sounddevice"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["paly"], 'did you mean "play"?'),
        (["play", "--secnds", "1"], "--secnds"),
        (["play", "--seconds", "soon"], "a number above 0"),
        (["play", "--set", "a.volume"], "ADDRESS=VALUE"),
        (["play", *NULL, "--set", "a.volme=1"], 'did you mean "a.volume"?'),
        (["play", *NULL, "--blocksize", "7"], "from 32 to 4096"),
        (["play", *NULL, "missing.mp3"], "missing.mp3"),
        (["play", *NULL, "empty.mp3"], "empty.mp3"),
        (["play", *NULL, "text.flac"], "text.flac"),
        (["play", "--device", "offline"], "has no clock"),
        (["play", *NULL, "--stats", "text.flac/stats.json"], "cannot be written"),
        (["monitor", "--seconds", "nan"], "a number above 0"),
        (["play", "a.toml", "b.wav"], "one session file"),
        (["play", "--resume"], "no autosaved set"),
        (["analyze", "text.flac"], "text.flac"),
        (["effects", "drum"], 'did you mean "drums"?'),
    ],
)
def test_a_mistake_is_one_line_and_status_2(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.mp3").touch()
    (tmp_path / "text.flac").write_text("a shopping list\n" * 100)
    assert main(words) == 2
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]
    assert message in line


def test_effects_gives_ranges_and_latency(capsys):
    main(["effects", "--json"])
    effects = {effect["name"]: effect for effect in json.loads(capsys.readouterr().out)}
    assert {"envelope_eq", "drums", "smart_mix", "phase_opt", "dereverb", "pedalboard.Reverb"} <= set(effects)
    assert 0 < effects["envelope_eq"]["latency"] <= 1024
    main(["effects", "drums"])
    assert "-60 to 12 dB" in capsys.readouterr().out


def test_analyze_reports_a_tracks_tempo_hits_and_loudness(capsys, tmp_path):
    main(["analyze", str(write_wav(tmp_path / "a.wav", read_wav(demo_tracks()[0])[:, :960000])), "--json"])
    report = json.loads(capsys.readouterr().out)
    assert set(report) >= {"seconds", "bpm", "beats", "kick", "snare", "lufs", "true_peak_db"}
    assert (report["seconds"], report["bpm"]) == pytest.approx((20, BPM), abs=0.02)
    assert np.abs(np.array(report["kick"]) - np.arange(42) * 60 / BPM).max() < 0.03


def test_analyze_of_silence_is_valid_json(capsys, tmp_path):
    main(["analyze", str(write_wav(tmp_path / "a.wav", np.zeros((2, 48000)))), "--json"])
    report = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (report["bpm"], report["lufs"], report["kick"]) == (None, None, [])


def test_a_session_sounds_the_same_live_and_rendered(tmp_path):
    write_wav(tmp_path / "a.wav", noise(2))
    (tmp_path / "set.toml").write_text(
        '[channel.a]\ntrack = "a.wav"\neffects = ["envelope_eq"]\n[set]\na.play = 1\n'
        "[[at]]\nseconds = 0.3\nset = { a.envelope_eq.noise = -9, a.filter = 0.3 }"
    )
    run_cli("play", "set.toml", *NULL, "--seconds", 1.2, "--record", "live.wav", "--stats", "s.json", cwd=tmp_path)
    run_cli("render", "set.toml", "-o", "rendered.wav", "--seconds", 1, cwd=tmp_path)
    latency = json.loads((tmp_path / "s.json").read_text())["latency_samples"]["a"]
    assert error_db(read_wav(tmp_path / "live.wav")[:, latency:][:, :48000], read_wav(tmp_path / "rendered.wav")) < -100


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav("a.wav", noise(0.2))
    (tmp_path / "set.toml").write_text('channel.a.track = "a.wav"')
    assert main(["render", "set.toml", "-o", "~mix.wav", "--stats", "~stats.json"]) == 0
    assert main(["process", "~mix.wav", "-o", "~same.wav"]) == 0
    assert np.array_equal(read_wav(tmp_path / "~same.wav"), noise(0.2))


def test_a_render_that_is_terminated_leaves_no_file(tmp_path):
    (tmp_path / "set.toml").write_text("[channel.a]")
    command = [*RTENGINE, "render", "set.toml", "-o", "mix.flac", "--seconds", "100000"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            wait_until(lambda: any(path.stat().st_size for path in tmp_path.glob(".*")), "the render", 400)
        finally:
            process.terminate()
    assert os.listdir(tmp_path) == ["set.toml"]


def test_in_a_terminal_play_shows_position_levels_and_load(tmp_path):
    terminal, its_end = pty.openpty()
    command = [*RTENGINE, "play", write_wav(tmp_path / "Song [live].wav", noise(65)), *NULL, "--seconds", "1"]
    with subprocess.Popen(command, stdout=its_end, stderr=its_end, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(its_end)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # how a terminal ends
            while True:
                shown += os.read(terminal, 65536)
    os.close(terminal)
    assert process.returncode == 0
    assert all(part in shown for part in (b"playing 0:00 / 1:05", b"Song [live]", b" dB", b"load "))


def test_with_no_sound_card_the_demo_says_so_and_writes_a_mix_that_shows_each_effect(
    no_sound_card, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rtengine-demo.wav").write_text("mine")
    assert main(["demo"]) == 0
    assert "no sound card" in caplog.text
    assert (tmp_path / "rtengine-demo.wav").read_text() == "mine"
    mix, (first, second) = read_wav(tmp_path / "rtengine-demo-2.wav"), map(read_wav, demo_tracks())
    assert mix.shape[1] == round(script.SECONDS * 48000)

    def bar(audio, number):
        return audio[:, round(number * BAR_SECONDS * 48000) :][:, :80000]

    assert error_db(bar(mix, 0), bar(first, 0)) < -90
    assert all(error_db(bar(mix, number), bar(first, number)) > -25 for number in (3, 5, 9))
    assert error_db(bar(mix, 28), bar(second, 12)) > -35
    assert true_peak_db(bar(mix, 21)) < 0
    assert level_db(mix[:, -2400:]) < -80


def test_doctor_names_the_fix_for_each_problem(no_sound_card, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "file" / "cache"))
    assert main(["doctor"]) == 1
    lines = {line.split()[1]: line for line in capsys.readouterr().out.splitlines()}
    assert lines["audio"].startswith("FIX") and "start JACK" in lines["audio"]
    assert lines["cache"].startswith("FIX") and "RTENGINE_CACHE" in lines["cache"]
    assert lines["cues"].startswith("ok")
