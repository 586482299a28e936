"""The manual keeps up with the code."""

import json
import re
import runpy
import shlex
import subprocess
import sys
import textwrap
import tomllib
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from urllib.request import Request, urlopen

import pytest
import soundfile

import rtengine.plugin
from rtengine._folders import data_folder
from rtengine._media.decode import Info
from rtengine._surfaces.cli.chain_options import treatment_from
from rtengine._surfaces.cli.main import COMMANDS, main, parser_of
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine._surfaces.web.presets import read_preset
from tests.support import level_db, noise, offline, read_wav

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
INLINE = set(re.findall(r"`([^`]+)`", FENCED.sub("", MANUAL)))
SOUNDS = ["one.mp3", "one.flac", "two.flac", "music/one.mp3", "music/two.flac", "my-clap.wav"]


def blocks(language):
    """Each example's text, by a name for its test."""
    return {
        f"{page.stem}-{number}": textwrap.dedent(text)
        for page in PAGES
        for number, (kind, text) in enumerate(FENCED.findall(page.read_text("utf-8")), 1)
        if kind == language
    }


def each(examples, where=lambda text: True):
    chosen = {name: text for name, text in examples.items() if where(text)}
    assert chosen
    return pytest.mark.parametrize("text", chosen.values(), ids=chosen)


def shell_lines(program):
    """The words after `program`, for each line that runs it."""
    lines = "".join(blocks("sh").values()).replace("\\\n", " ").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines]
    found = [words[1:] for words in commands if words and Path(words[0]).name == program]
    assert found
    return found


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Those that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "music").mkdir()
    for name in SOUNDS:
        soundfile.write(folder / name, noise(6).T, 48000)
    (folder / "saturate.py").write_text(blocks("python")["plugins-1"])
    return folder


@pytest.fixture
def folder(files, monkeypatch):
    monkeypatch.chdir(files)
    return files


@pytest.fixture
def engine():
    """The decks of `rtengine play`."""
    with offline() as engine:
        for name in "ab":
            engine.add_deck(name, effects=STANDARD_RACK)
        yield engine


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


def test_the_manual_names_all_that_is_public(engine):
    api = [*rtengine.__all__, *dir(engine), *dir(engine.channels["a"])]
    for page, public in {"python.md": api, "plugins.md": rtengine.plugin.__all__}.items():
        written = set(re.findall(r"\w+", (ROOT / "docs" / page).read_text("utf-8")))
        assert {name for name in public if not name.startswith("_")} <= written, page


def flags_of(command):
    return set(parser_of(command)._option_string_actions)


def test_the_flags_in_the_manual_are_those_that_there_are():
    written = {flag for text in INLINE if text.startswith("--") for flag in re.findall(r"--[\w-]+", text)}
    flags = {flag for command in COMMANDS for flag in flags_of(command)}
    assert written - flags - {"--version"} == set()
    assert {flag for flag in flags - {"-h"} if not re.search(rf"{flag}(?![\w-])", MANUAL)} == set()
    for text in INLINE:
        if words := re.fullmatch(r"rtengine ([a-z]+)(.*)", text, re.DOTALL):
            assert set(re.findall(r"--[\w-]+", words[2])) <= flags_of(words[1]), text


def test_the_modules_targets_and_variables_in_the_manual_exist():
    assert [name for name in re.findall(r"python -m\s+([\w.]+)", MANUAL) if not find_spec(name)] == []
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"(?:`|^)make ([\w-]+)(?:`| +#)", MANUAL, re.MULTILINE)) <= set(targets)
    source = "".join(path.read_text("utf-8") for path in (ROOT / "rtengine").rglob("*.py"))
    assert set(re.findall(r"RTENGINE_\w+", MANUAL)) <= set(re.findall(r"RTENGINE_\w+", source))


@pytest.mark.parametrize("words", shell_lines("rtengine"), ids=" ".join)
def test_a_command_has_flags_effects_and_addresses_that_exist(words, folder, engine):
    arguments = parser_of(words[0]).parse_intermixed_args(words[1:])
    if "fx" in arguments:
        with treatment_from(arguments).chain_for(Info(48000, 2, 0)):
            pass
    engine.update(dict(getattr(arguments, "set", [])))
    assert set(getattr(arguments, "addresses", [])) <= set(engine.addresses())


@pytest.mark.parametrize("words", shell_lines("oscsend"), ids=" ".join)
def test_an_osc_message_suits_its_control(words, engine):
    _host, _port, path, _types, value = words
    address = path[1:].replace("/", ".")
    engine[address] = value
    assert engine[address] == float(value)


@pytest.mark.parametrize("words", shell_lines("curl"), ids=lambda words: words[1])
def test_a_request_is_answered(words, engine):
    (route,) = [word.partition("/")[2] for word in words if "/api/" in word]
    options = dict(pairwise(words))
    headers = dict([options["-H"].split(": ")]) if "-H" in options else {}
    body = options["-d"].encode() if "-d" in options else None
    with urlopen(Request(engine.serve_page(0) + route, body, headers), timeout=60) as response:
        assert "error" not in json.load(response)


def kind_of(text):
    keys = tomllib.loads(text)
    kinds = {"channel": "session", "bind": "map", "send": "map", "effects": "preset", "project": "package"}
    return next(kind for key, kind in kinds.items() if key in keys)


@each(blocks("toml"), lambda text: kind_of(text) == "session")
def test_a_session_renders(text, folder):
    if ".vst3" in text and not any(Path("/usr/lib/vst3").glob("Zam*")):
        pytest.skip("zam-plugins is missing")
    (folder / "set.toml").write_text(text if "channel.a" in text else f"[channel.a]\n{text}")
    assert main(["render", "set.toml", "-o", "mix.wav"]) == 0
    assert level_db(read_wav(folder / "mix.wav")[:, -48000:]) > -40


@each(blocks("toml"), lambda text: kind_of(text) == "map")
def test_a_map_loads_with_no_warning(text, tmp_path, engine, caplog):
    (tmp_path / "map.toml").write_text(text)
    engine.connect_midi(map=tmp_path / "map.toml")
    assert caplog.text == ""


@each(blocks("toml"), lambda text: kind_of(text) == "preset")
def test_a_preset_loads(text, engine):
    (data_folder() / "presets").mkdir()
    (data_folder() / "presets" / "mine.toml").write_text(text)
    engine.channels["a"].effects = read_preset("mine")
    assert len(engine.channels["a"].effects) == len(tomllib.loads(text)["effects"])


@each(blocks("toml"), lambda text: kind_of(text) == "package")
def test_an_entry_point_is_the_example_packages(text):
    assert text in (ROOT / "examples" / "rtengine-widen" / "pyproject.toml").read_text()


# The examples that declare an EFFECT are heard in tests/racks/test_scripts.py.
@each(blocks("python"), lambda text: "Engine()" in text)
def test_a_script_plays(text, folder, jack):
    ending = "assert engine.stats().blocks"
    result = subprocess.run([sys.executable, "-c", text + ending], env=jack.env, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@each(blocks("python"), lambda text: "Engine()" not in text and "EFFECT =" not in text)
def test_a_few_lines_of_python_run(text, folder, engine):
    for deck in engine.channels.values():
        deck.effects.clear()
        deck.load("two.flac")
    exec(text, {"engine": engine})
