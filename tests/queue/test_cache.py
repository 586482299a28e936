import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtengine import Error
from rtengine._engine.script import load_script
from rtengine._media import scratch
from rtengine._media.pcm import ArrayTrack
from rtengine._queue import cache
from rtengine._queue.render import Mixed, Recipe, render
from rtengine.plugin import Effect, Option
from tests.media.effects import STEM, runs
from tests.support import noise, write_wav


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "cache"))


def is_hit(key, size=10):
    computed = []
    arrays = cache.remember(key, lambda: computed.append(1) or {"file": np.arange(size), "bpm": np.float64(120)})
    assert np.array_equal(arrays["file"], np.arange(size)) and arrays["bpm"] == 120
    return not computed


def test_a_result_is_computed_once_for_each_key():
    assert [is_hit(key) for key in "abab"] == [False, False, True, True]


@given(st.integers(0, 1), st.integers(0, 10**6), st.sampled_from(["flip", "cut", "delete"]))
def test_any_damage_is_a_miss_and_is_mended(which, place, harm):
    is_hit("key")
    file = sorted(cache.entries()[0].folder.iterdir())[which]
    content = bytearray(file.read_bytes())
    content[place % len(content)] ^= 0x40
    file.write_bytes(content if harm == "flip" else content[: place % len(content)])
    if harm == "delete":
        file.unlink()
    assert [is_hit("key"), is_hit("key")] == [False, True]


def test_the_least_recently_used_go_first_at_the_limit(monkeypatch):
    monkeypatch.setenv("RTENGINE_CACHE_GB", "0.0025")
    for key in "abc":
        is_hit(key, 100_000)
        for age, entry in enumerate(cache.entries()):
            os.utime(entry.folder, (age, age))
    assert is_hit("a", 100_000) and not is_hit("d", 100_000)
    assert sum(entry.size for entry in cache.entries()) <= 2_500_000
    assert [is_hit(key, 100_000) for key in "acdb"] == [True, True, True, False]


def test_a_limit_that_is_no_number_names_the_setting(monkeypatch):
    monkeypatch.setenv("RTENGINE_CACHE_GB", "lots")
    with pytest.raises(Error, match="RTENGINE_CACHE_GB"):
        is_hit("a")


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "cache").touch()
    assert [is_hit("a"), is_hit("a")] == [False, False]


def test_writers_of_one_key_leave_one_entry():
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(is_hit, ["key"] * 32))
    assert is_hit("key") and len(list(cache.results_folder().iterdir())) == 1


def test_scratch_left_by_a_crash_is_swept_and_scratch_in_use_is_not():
    mine = scratch.Scratch()
    crashed = scratch.scratch_folder() / "rtengine-scratch-crashed"
    crashed.mkdir()
    for home in (crashed, mine.folder.parent):
        (home / "lock").touch()
        os.utime(home / "lock", (0, 0))
    scratch.sweep(scratch.scratch_folder())
    assert mine.folder.exists() and not crashed.exists()


def rendered(effect, audio, **values):
    place, track = scratch.Scratch(), ArrayTrack(audio, 48000)
    layers, report = render(Recipe.of(effect, values), track, place.folder, lambda _: None)
    return place, Mixed(track, [(1.0, layer.audio) for layer in layers]), report


def test_renders_are_cached_by_content_settings_and_version_but_not_by_faders(tmp_path):
    tally, audio = tmp_path / "tally", noise(0.5)
    for effect, track, values, count in [
        (STEM, audio, {}, 1),
        (STEM, audio.copy(), {"stem": -6, "mix": 0.5}, 1),
        (STEM, audio, {"share": 0.25}, 2),
        (STEM, -audio, {}, 3),
        (replace(STEM, version=2), audio, {}, 4),
        (STEM, audio, {}, 4),
    ]:
        _place, mixed, report = rendered(effect, track, tally=str(tally), **values)
        assert (len(runs(tally)), report["frames"]) == (count, 24000)
        np.testing.assert_allclose(mixed.read(0, 24000), track * (1 + values.get("share", 0.5)), atol=1e-7)


def test_a_render_in_use_survives_a_cleared_cache():
    rendered(STEM, noise(0.5))
    _place, mixed, _ = rendered(STEM, noise(0.5))
    cache.clear()
    assert not cache.entries()
    np.testing.assert_allclose(mixed.read(0, 24000), 1.5 * noise(0.5), atol=1e-7)


def test_a_script_is_rendered_again_only_after_an_edit(tmp_path):
    script = tmp_path / "stamp.py"
    reports = []
    for edition in (1, 1, 2):
        script.write_text(
            "import os\nfrom rtengine.plugin import Effect\n"
            f"EFFECT = Effect('stamp', render=lambda job: dict(edition={edition}, run=os.urandom(8).hex()))"
        )
        reports.append(rendered(load_script(script), noise(0.1))[2])
    assert reports[0] == reports[1] and reports[2]["edition"] == 2


def test_a_changed_sample_file_is_rendered_again(tmp_path):
    effect = Effect(
        "size", (Option("sound", audio_file=True),), render=lambda job: {"size": os.stat(job.settings["sound"]).st_size}
    )
    for seconds in (0.1, 0.2):
        sound = write_wav(tmp_path / "kick.wav", noise(seconds))
        assert rendered(effect, noise(0.1), sound=str(sound))[2] == {"size": sound.stat().st_size}


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda job: job.layer().add(5, np.full((2, 9), np.nan)), "NaN"),
        (lambda job: job.layer().add(0, np.zeros(9)), r"shaped \(2, frames\)"),
        (lambda job: job.layer("amount"), "no Param"),
    ],
)
def test_a_faulty_render_is_named_and_not_cached(function, cause):
    with pytest.raises(Error, match=f"^faulty: .*{cause}"):
        rendered(Effect("faulty", render=function), noise(0.1))
    assert not cache.entries()
