"""Faults of the computer as a whole. Those of devices, tracks, workers and racks are tested beside their own code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rtengine
from rtengine.plugin import Effect, Param
from tests.effects import GAIN
from tests.support import RTENGINE, error_db, heard, noise, offline, read_wav, wait_until, write_wav


def test_two_engines_run_at_once_and_keep_their_own_page_recording_and_autosave(tmp_path):
    track, logs = write_wav(tmp_path / "a.wav", noise(200)), [tmp_path / f"{number}.log" for number in range(2)]
    command = [*RTENGINE, "play", track, "--device", "null", "--no-browser", "--record", tmp_path / "set.wav"]
    processes = [subprocess.Popen(command, stderr=log.open("w")) for log in logs]
    try:
        pages = [wait_until(lambda log=log: re.findall(r"http\S+", log.read_text()), "the page", 500) for log in logs]
        wait_until(lambda: all(path.stat().st_size > 400_000 for path in tmp_path.glob("set*.wav")), "the recordings")
    finally:
        for process in processes:
            process.terminate()
    assert [process.wait(60) for process in processes] == [0, 0]
    assert pages[0] != pages[1]
    for name in ("set.wav", "set-2.wav"):
        assert error_db(read_wav(tmp_path / name)[:, 168:][:, :48000], noise(200)[:, :48000]) < -90
    assert len(list(Path(os.environ["RTENGINE_DATA"], "autosave").glob("*.toml"))) == 2


def test_nothing_is_ever_written_to_the_install_folder(tmp_path):
    site = tmp_path / "site"
    for source, name in (("rtengine", "rtengine"), ("plugins", "rtengine_plugins")):
        shutil.copytree(
            Path(rtengine.__file__).parents[1] / source, site / name, ignore=shutil.ignore_patterns("*.pyc")
        )
    before = sorted(site.rglob("*"))
    for path in before:
        path.chmod(0o555)
    write_wav(tmp_path / "a.wav", noise(4))
    script = f"""
import rtengine
assert rtengine.__file__.startswith({str(site)!r})
with rtengine.Engine("offline") as engine:
    engine.add_deck("a", "a.wav", ["drums:kick=-6", "envelope_eq:noise=-6"])
    engine.update({{"a.play": 1, "a.hotcue.1": 1}})
    assert engine.render(48000).any()
"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        check=True,
        env=os.environ | {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert sorted(site.rglob("*")) == before
    for path in before:
        path.chmod(0o755)


def test_code_that_cannot_be_cached_is_compiled_and_played(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with offline() as engine:
        engine.add_input("a")
        monkeypatch.setenv("RTENGINE_CODE_CACHE", str(tmp_path / "file" / "code"))
        gain = Effect("other", [*GAIN.params, Param("unused")], GAIN.process)
        engine.master.effects.append({"use": gain, "level": -20})
        assert error_db(heard(engine, 4800, inputs=noise(0.1)), noise(0.1) / 10) < -100


def test_a_surface_that_fails_to_close_keeps_no_other_open():
    closed = []
    with pytest.raises(ZeroDivisionError), offline() as engine:
        engine._console.closers += [lambda: closed.append("first"), lambda: 1 / 0, lambda: closed.append("last")]
    assert closed == ["last", "first"]
