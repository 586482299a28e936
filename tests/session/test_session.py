import json
import os
import tomllib

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

import rtengine
from rtengine._surfaces.cli.main import main
from rtengine._surfaces.session.model import read_session
from rtengine._textfile import read_toml
from tests.support import error_db, noise, offline, read_wav, run_cli, tone, write_wav

CLEAN = """format = 1
# Café set
[channel.a]
track = "music/new track.wav"
effects = ["envelope_eq:noise=-6"]

[set]
"a.play" = 1
"a.trim" = -6

[[at]]
seconds = 0.25
set = { "a.filter" = 0.5 }
"""
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "code page after a value": CLEAN.replace("= -6", "= -6  # Zoë's level").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "Windows path": CLEAN.replace("music/", "music\\").encode(),
    "escaped Windows path": CLEAN.replace("music/", "music\\\\").encode(),
    "home": CLEAN.replace("music/", "~/music/").encode(),
    "upper case": CLEAN.upper().encode(),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0").encode(),
    "true": CLEAN.replace('play" = 1', 'play" = true').encode(),
    "units": CLEAN.replace("= -6", '= "-6 dB"').replace("0.25", '"250 ms"').replace("=-6", "=-6dB").encode(),
    "dotted keys": CLEAN.replace('"a.play"', "a.play").replace('"a.filter"', "a.filter").encode(),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "music").mkdir()
    write_wav(tmp_path / "music" / "new track.wav", noise(0.5))
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


def render(folder, text, *flags):
    (folder / "set.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    status = main(["render", str(folder / "set.toml"), "-o", str(folder / "out.wav"), *map(str, flags)])
    return read_wav(folder / "out.wav") if status == 0 else status


@pytest.mark.parametrize("kind", AS_SAVED)
def test_a_session_as_people_save_it_sounds_like_the_clean_one(folder, kind):
    assert np.array_equal(render(folder, AS_SAVED[kind]), render(folder, CLEAN))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("effects =", "efects =", 'channel.a: unknown key "efects"; did you mean "effects"?'),
        ("envelope_eq:", "envelop_eq:", 'channel.a: no effect "envelop_eq"; did you mean "envelope_eq"?'),
        ("noise=", "nosie=", 'did you mean "noise"?'),
        ('"a.trim"', '"a.trm"', 'set: no control "a.trm"; did you mean "a.trim"?'),
        ("= -6", "= 99", "a.trim: 99 is out of range; use -60 to 24 dB"),
        ("[set]", "[sets]", 'did you mean "set"?'),
        ("format = 1", "format = 2", "upgrade rtengine"),
        ("new track", "old track", "old track.wav"),
        ("seconds = 0.25", "seconds = -1", "[[at]] number 1: seconds"),
        ("0.25", "0,25", "decimals a point"),
        ('"a.trim"', "“a.trim”", "in `“a.trim” = -6`; use straight quotes"),
        ('"a.trim"', '"a.play"', "given twice"),
        ("format = 1", "```toml", "delete that line"),
        ("= -6", "= " + "9" * 5000, "not valid TOML"),
        ("# Café set", "\0", "not a text file"),
        ("# Café set", "audio.samplerate = 44.100", "samplerate: 44.1 is not a whole number of Hz"),
        ("[channel.a]", "[channel.master]", "is taken"),
        ("effects =", "input = [1, 2]\neffects =", "both a track and an input"),
        ('"envelope_eq:noise=-6"', '"smart_mix:sidechain=q"', 'side-chain "q" is no channel'),
        ('"envelope_eq:noise=-6"', "[" * 50 + "]" * 50, "nested"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_mistake_is_one_line_that_names_the_file_the_cause_and_the_fix(folder, capsys, right, wrong, message):
    assert render(folder, CLEAN.replace(right, wrong)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "set.toml" in line
    assert message in line
    assert not (folder / "out.wav").exists()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r"\\nas\new\track.mp3", "//nas/new/track.mp3"),
        (r"drums:kick_sample=hits\new.wav,snare=3", "drums:kick_sample=hits/new.wav,snare=3"),
        (r"C:\Users\me\Tape.vst3:drive=2", "C:/Users/me/Tape.vst3:drive=2"),
        (r"caf\u00e9.wav", "café.wav"),
    ],
)
def test_the_backslashes_of_a_windows_path_are_no_escapes(tmp_path, typed, meant):
    (tmp_path / "set.toml").write_text(f'path = "{typed}"')
    assert read_toml(tmp_path / "set.toml") == {"path": meant}


KEYS = st.sampled_from(
    ["format", "audio", "channel", "a", "track", "input", "effects", "set", "at", "seconds", "master"]
)
VALUES = st.recursive(
    st.one_of(st.integers(-2, 3), st.floats(), st.booleans(), st.text(max_size=4)),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
)


@given(document=st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_document_is_read_or_refused_by_name(tmp_path, document):
    path = tmp_path / "any.toml"
    path.write_text(tomlkit.dumps({"channel": {"a": {}}} | document), "utf-8")
    try:
        assert read_session(path).channels
    except rtengine.Error as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize("values", ["", "[set]\na.play = 1"])
def test_a_plain_session_renders_exactly_its_track(folder, values):
    out = render(folder, f'[channel.a]\ntrack = "music/new track.wav"\n{values}')
    assert np.array_equal(out, noise(0.5))


def test_a_render_waits_for_a_deck_that_starts_later_and_writes_its_stats(folder):
    text = '[channel.b]\ntrack = "music/new track.wav"\n[[at]]\nseconds = 1.01\nset.b.play = 1'
    out = render(folder, text, "--stats", folder / "stats.json", "--set", "b.volume=0.5", "--blocksize", 64)
    assert np.array_equal(out[:, 48480:], noise(0.5) / 2)
    stats = json.loads((folder / "stats.json").read_text())
    assert set(stats) == {"samplerate", "blocksize", "blocks", "xruns", "late_rack_blocks", "load", "latency_samples"}
    assert 0 < stats["load"]["p99"] <= stats["load"]["p999"] <= stats["load"]["max"]
    assert (stats["blocksize"], list(stats["latency_samples"])) == (64, ["b"])


@pytest.mark.parametrize("held", ["loop", "loop_roll", "scratch"])
def test_seconds_gives_that_length_and_a_deck_that_never_ends_needs_it(folder, capsys, held):
    write_wav(folder / "long.wav", noise(5))
    text = f'[channel.a]\ntrack = "long.wav"\n[set]\na.play = 1\na.{held} = 1'
    assert render(folder, text, "--seconds", 6.25).shape == (2, 300000)
    assert render(folder, text) == 2
    assert "give --seconds" in capsys.readouterr().err


def test_a_name_with_accents_opens_under_an_ascii_locale(folder):
    write_wav(folder / "café.wav", noise(0.5))
    (folder / "set.toml").write_text('[channel.a]\ntrack = "café.wav"', "utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run_cli("render", "set.toml", "-o", "out.wav", cwd=folder, env=ascii_only).returncode == 0
    assert np.array_equal(read_wav(folder / "out.wav"), noise(0.5))


@pytest.mark.parametrize(
    "mistake",
    [
        'channel.z.effects = "smart_mix:sidechain=nobody"',
        "set = { master.gain = -6, b.trm = 0 }",
        "at = [{ seconds = 0, set.master.gain = -6 }, { seconds = 1, set.b.trim = 99 }]",
        'set.master.gain = -6\nmidi = [{ map = "gone.toml" }]',
    ],
)
def test_a_session_that_fails_to_open_leaves_the_engine_as_it_was(folder, mistake):
    (folder / "set.toml").write_text(f'channel.b = {{}}\nmaster.effects = "envelope_eq"\n{mistake}')
    with offline() as engine:
        engine.add_input("a")
        with pytest.raises(rtengine.Error, match=r"nobody|trm|99|gone"):
            engine.open(folder / "set.toml")
        engine.add_input("c")
        engine.render(4800)
        assert (list(engine.channels), len(engine.master.effects), engine["master.gain"]) == (["a", "c"], 0, 0)


def test_only_a_sessions_own_paths_start_from_its_folder(folder, monkeypatch):
    kick, snare = (write_wav(place / "hit.wav", noise(0.1)) for place in (folder / "music", folder))
    (folder / "music" / "set.toml").write_text('channel.a.effects = "drums"\nset.a.drums.kick_sample = "hit.wav"')
    monkeypatch.chdir(folder)
    with offline() as engine:
        engine.open("music/set.toml")
        engine["a.drums.snare_sample"] = "hit.wav"
        engine.channels["a"].effects.append("drums:kick_sample=hit.wav")
        found = [engine[f"a.{name}_sample"] for name in ("drums.kick", "drums.snare", "drums_2.kick")]
    assert found == [str(kick), str(snare), str(snare)]


def test_a_render_never_overwrites_its_own_track(folder):
    write_wav(folder / "out.wav", noise(0.5))
    assert render(folder, '[channel.a]\ntrack = "out.wav"') == 2


def test_a_saved_set_opens_whole_and_sounds_the_same_after_its_folder_moves(tmp_path):
    (tmp_path / "old").mkdir()
    with offline() as engine:
        engine.add_deck("b", write_wav(tmp_path / "old" / "b.wav", tone(300, 3) + noise(3)), ["envelope_eq:mode=hiss"])
        engine.add_input("mic", [2], [{"use": "smart_mix", "id": "duck", "sidechain": "b"}])
        engine.master.effects.append("pedalboard.Gain:gain_db=-3")
        engine.update({"b.position": 1.0, "b.rate": 1.04, "b.side": "thru", "b.envelope_eq.noise": -9, "b.eq.low": -7})
        engine.update({"b.play": 1, "master.crossfader_curve": "cut", "master.crossfader": -1})
        engine.at(0.5, {"b.volume": 0.25})
        engine.save(tmp_path / "old" / "set.toml")
        expected, values = engine.render(48000), {address: engine[address] for address in engine.addresses()}
    (tmp_path / "old").rename(tmp_path / "new")
    assert tomllib.loads((tmp_path / "new" / "set.toml").read_text())["format"] == 1
    with offline() as engine:
        engine.open(tmp_path / "new" / "set.toml")
        assert error_db(engine.render(48000), expected) < -80
        assert {address: engine[address] for address in engine.addresses()} == pytest.approx(values, abs=1e-3)
