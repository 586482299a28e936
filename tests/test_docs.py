"""The manual keeps up with the code."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from tests.support import level_db, noise, read_wav, run_cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def example(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[0]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).strip().lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), anchor


def test_the_reference_of_controls_is_current():
    written = (ROOT / "docs" / "controls.md").read_text("utf-8")
    assert written == runpy.run_path(ROOT / "docs" / "figures" / "controls.py")["text"](), "run `make docs`"


def test_the_example_session_renders(tmp_path):
    (tmp_path / "music").mkdir()
    for name in ("one.mp3", "two.flac"):
        soundfile.write(tmp_path / "music" / name, noise(2).T, 48000)
    (tmp_path / "set.toml").write_text(example("docs/sessions.md", "toml"))
    assert run_cli("render", "set.toml", "-o", "mix.wav", cwd=tmp_path).returncode == 0
    assert level_db(read_wav(tmp_path / "mix.wav")[:, 5 * 48000 : 6 * 48000]) > -30


def test_the_python_example_plays(tmp_path, jack):
    soundfile.write(tmp_path / "one.mp3", noise(20).T, 48000)
    command = [sys.executable, "-c", example("docs/python.md", "python")]
    result = subprocess.run(command, cwd=tmp_path, env=jack.env, capture_output=True, text=True, check=True)
    assert float(result.stdout.split()[0]) > 0
