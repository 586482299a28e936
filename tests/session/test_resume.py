"""`play --resume`. The crash itself is in tests/engine/test_recording.py."""

import tomllib

import pytest

from rtengine._folders import data_folder
from rtengine._surfaces.cli.main import main
from rtengine._surfaces.session.autosave import latest_autosave
from tests.support import level_db, noise, read_wav, run_cli, write_wav

BRIEFLY = ["--no-ui", "--no-midi", "--seconds", "0.3"]


@pytest.fixture
def track(tmp_path):
    return write_wav(tmp_path / "a.wav", noise(10))


def test_it_plays_on_the_device_that_was_chosen_and_not_on_the_default(track, jack):
    assert "playing on system" in run_cli("play", track, *BRIEFLY, env=jack.env).stderr
    assert "playing on null" in run_cli("play", track, "--device", "null", *BRIEFLY, env=jack.env).stderr
    for _ in range(2):  # a resumed set remembers it too
        assert "playing on null" in run_cli("play", "--resume", *BRIEFLY, env=jack.env).stderr
    assert "playing on system" in run_cli("play", "--resume", "--device", "system", *BRIEFLY, env=jack.env).stderr


def test_a_start_that_fails_does_not_hide_the_last_set(track, tmp_path):
    assert run_cli("play", track, "--device", "null", "--set", "a.trim=-6", *BRIEFLY).returncode == 0
    assert run_cli("play", track, "--device", "null", "--record", tmp_path / "set.mp3", *BRIEFLY).returncode == 2
    assert tomllib.loads(latest_autosave().read_text("utf-8"))["set"]["a.trim"] == -6


def test_what_has_gone_is_left_out_with_all_that_depends_on_it(track, tmp_path, caplog):
    (data_folder() / "autosave").mkdir()
    (data_folder() / "autosave" / "last.toml").write_text(f"""
        audio.device = "null"
        channel.a = {{ track = '{track}', effects = ["gone.py:id=fx", "smart_mix:sidechain=mic"] }}
        channel.b.track = "gone.mp3"
        channel.mic.input = 99
        set = {{ a.fx.mix = 0.5, a.play = 1, b.play = 1 }}
        at = [{{ seconds = 0, set = {{ a.fx.bypass = 1, a.trim = -20 }} }}]
    """)
    assert main(["play", "--resume", *BRIEFLY, "--record", str(tmp_path / "set.wav")]) == 0
    assert all(name in caplog.text for name in ("gone.py", "gone.mp3", '"mic"', "a.fx.mix", "a.fx.bypass"))
    assert level_db(read_wav(tmp_path / "set.wav")[:, 4800:12000]) == pytest.approx(-40, abs=0.5)
