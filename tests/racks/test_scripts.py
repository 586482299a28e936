"""A user's own plugin: as a `.py` file, and as a package."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from rtengine import Engine, Error, process
from rtengine._engine import rehearsal
from tests.racks.helpers import RATE, notices, offline
from tests.support import click_db, error_db, noise, read_wav, wait_until, write_wav

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"

TEMPLATE = """\
from __future__ import annotations
import numpy as np
from rtengine.plugin import Effect, Floats, Param, State, audio_thread, zeros

class Memory(State):
    past: Floats

@audio_thread
def process(audio, params, state):
    for side in audio:
        for i in range(len(side)):
            {line}

EFFECT = Effect("mine", [Param("level", 0, 1, 1){more}], process, setup=lambda _: Memory(past=zeros(100)))
"""


def script(folder, line, more=""):
    path = folder / "mine.py"
    path.write_text(TEMPLATE.format(line=line, more=more))
    return path


def test_the_example_script_is_a_tremolo():
    output = process(noise(0.5), RATE, [f"{EXAMPLES / 'tremolo.py'}:rate=3,depth=0.8"])
    assert error_db(output, noise(0.5) * (1 - 0.8 * np.sin(np.pi * 3 * np.arange(24000) / RATE) ** 2)) < -100


def test_the_example_package_registers_its_effect(tmp_path):
    package = EXAMPLES / "rtengine-widen"
    points = tomllib.loads((package / "pyproject.toml").read_text())["project"]["entry-points"]
    (tmp_path / "rtengine_widen-1.dist-info").mkdir()
    (tmp_path / "rtengine_widen-1.dist-info/METADATA").write_text("Name: rtengine-widen\nVersion: 1\n")
    lines = [f"[{group}]\n{name} = {target}\n" for group in points for name, target in points[group].items()]
    (tmp_path / "rtengine_widen-1.dist-info/entry_points.txt").write_text("".join(lines))
    arguments = ["process", write_wav(tmp_path / "in.wav", noise(0.1)), "-o", tmp_path / "out.wav"]
    environment = {**os.environ, "PYTHONPATH": f"{tmp_path}{os.pathsep}{package}"}
    subprocess.run([sys.executable, "-m", "rtengine", *arguments, "--fx", "widen:width=0"], env=environment, check=True)
    assert error_db(read_wav(tmp_path / "out.wav"), np.tile(noise(0.1).mean(0), (2, 1))) < -100


@pytest.mark.parametrize(
    ("line", "more", "message"),
    [
        ("side[i] = = 1", "", "mine.py:12: SyntaxError"),
        ("pass", ", Parm('x')", "mine.py:14: NameError"),
        ("pass", ", Param('x', 1, 0)", 'mine.py:14: parameter "x"'),
        ("side[i] *= params.levle", "", "mine.py:12: does not compile.*levle"),
        ("side[i] = np.zeros(4)[0]", "", r"mine.py:\d+: allocates"),
        ("print(i)", "", r"mine.py:\d+: needs the GIL"),
        ("state.past[int(100 * params.level)] = 0", "", r"mine.py:\d+: went outside an array"),
        ("while params.level == 0: state.past[0] += 1", "", r"mine.py:\d+: hung or crashed"),
    ],
)
def test_a_bad_script_is_refused_with_its_line_and_the_reason(tmp_path, monkeypatch, line, more, message):
    monkeypatch.setattr(rehearsal, "HUNG_SECONDS", 3)
    with pytest.raises(Error, match=message):
        offline([script(tmp_path, line, more)])


def test_a_file_that_is_missing_or_has_no_effect_is_explained(tmp_path):
    with pytest.raises(Error, match="no such file"):
        offline([tmp_path / "none.py"])
    (tmp_path / "none.py").write_text("x = 1")
    with pytest.raises(Error, match="defines no effect"):
        offline([tmp_path / "none.py"])


def test_saving_swaps_a_script_in_while_it_plays_and_an_error_keeps_the_old_one(tmp_path):
    path = script(tmp_path, "side[i] = 0.2 * params.level")
    with Engine("null", RATE, 128) as engine:
        engine.master.effects = [{"use": path, "id": "fx", "level": 0.5}]
        engine["master.limiter"] = 0

        def save(*text):
            told = len(notices(engine))
            script(tmp_path, *text)
            notice = wait_until(lambda: [n for n in notices(engine)[told:] if "master.fx" in n], "the reload", 300)
            settle()
            return notice[0]

        def settle():
            then = engine.seconds + 0.3
            wait_until(lambda: engine.seconds > then, "the fade")

        settle()
        recording = engine.record(tmp_path / "set.wav")
        settle()
        assert "reloaded" in save("side[i] = 0.4 * params.level")
        assert "mine.py:12" in save("side[i] = 0.9 * params.nothing")
        assert "mine.py:12" in engine.master.effects["fx"].status()["error"]
        assert "reloaded" in save("side[i] = params.level * params.more", ", Param('more', 0, 1, 0.6)")
        assert (engine["master.fx.level"], engine["master.fx.more"]) == (0.5, 0.6)
        engine["master.fx.more"] = 0.8
        settle()
        engine.stop_recording()
    heard = read_wav(recording)[0]
    levels, counts = np.unique(heard.round(3), return_counts=True)
    assert levels[counts > 4800].tolist() == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert click_db(heard) < -60


@pytest.mark.parametrize("text", re.findall(r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL))
def test_each_plugin_in_the_guide_runs_and_changes_the_sound(tmp_path, text):
    (tmp_path / "guide.py").write_text(text)
    output = process(noise(1), RATE, [tmp_path / "guide.py"])
    assert -40 < error_db(output, noise(1)) < 20
