"""Cues and grids are kept by a track's content, whatever happens to its file, the cache or the store."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.deck.rig import plays_from, store_of
from tests.support import noise

TRACK = noise(4, level=0.05)


def set_hotcue(rig, number, seconds):
    rig.set(position=seconds)
    rig.press(f"hotcue.{number}")
    rig.run(0.01)


def hotcues(rig):
    return rig.player().status()["hotcues"][:3]


def test_cues_and_grid_survive_a_move_a_new_cache_and_another_sample_rate(make_rig, tmp_path, monkeypatch):
    first = make_rig()
    path = first.add(TRACK, bpm=120).track
    set_hotcue(first, 2, 1.5)
    first.set(grid_shift="20 ms")
    first.engine.close()
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "new cache"))
    second = make_rig(rate=44100)
    second.engine.add_deck("a", shutil.move(path, tmp_path / "Renamed.wav"))
    assert hotcues(second) == [None, 1.5, None]
    assert second.player().beats()[:2] == pytest.approx([0.02, 0.52])


def test_cue_on_a_freshly_loaded_track_goes_to_the_stored_cue(rig):
    deck = rig.add(TRACK)
    rig.set(position=2)
    rig.press("cue")
    rig.run(0.01)
    deck.load(deck.track)
    rig.run(0.01)
    assert rig["position"] == 0
    rig.set(cue=1)
    assert plays_from(rig.heard(0.1), TRACK, 2)


def test_a_cue_set_just_before_a_load_stays_with_its_own_track(rig):
    deck = rig.add(TRACK)
    path = deck.track
    rig.set(position=1)
    rig.press("hotcue.1")
    deck.load(rig.file(TRACK / 2))
    rig.run(0.2)
    assert hotcues(rig) == [None] * 3
    assert store_of(path).read_mark("hotcue.1") == 1


def test_two_engines_keep_each_others_cues(make_rig):
    one, two = make_rig(), make_rig()
    path = one.add(TRACK).track
    two.engine.add_deck("a", path)
    set_hotcue(one, 1, 1)
    set_hotcue(two, 2, 2)
    one.engine.close()
    two.engine.close()
    assert [store_of(path).read_mark(f"hotcue.{number}") for number in (1, 2)] == [1, 2]


def test_a_cleared_hot_cue_stays_cleared(rig):
    deck = rig.add(TRACK)
    set_hotcue(rig, 1, 1)
    deck.load(deck.track)
    assert hotcues(rig)[0] == 1
    rig.press("hotcue_clear.1")
    rig.run(0.01)
    deck.load(deck.track)
    assert hotcues(rig)[0] is None


def test_format_1_opens(rig):
    path = rig.file(TRACK)
    folder = store_of(path).folder
    folder.mkdir(parents=True)
    (folder / "hotcue.3.json").write_text('{"format": 1, "seconds": 2.25}')
    (folder / "grid.json").write_text('{"format": 1, "bpm": 100, "beats": [0.1, 0.7, 1.3]}')
    rig.engine.add_deck("a", path)
    assert (hotcues(rig)[2], rig["bpm"]) == (2.25, 100)


@pytest.mark.parametrize(
    "content", [b"", b'{"format": 1, "sec', b"[" * 100_000, b'{"format": 2, "seconds": 1}'], ids=len
)
def test_a_file_that_cannot_be_read_costs_one_mark_and_is_kept(rig, content):
    path = rig.file(TRACK)
    store = store_of(path)
    store.write_mark("hotcue.2", 2.0)
    (store.folder / "hotcue.1.json").write_bytes(content)
    rig.engine.add_deck("a", path)
    assert hotcues(rig) == [None, 2, None]
    assert "hotcue.1 cannot be read" in rig.notices[0]
    set_hotcue(rig, 1, 3)
    rig.run(0.1)
    assert store.read_mark("hotcue.1") == 3
    assert [kept.read_bytes() for kept in store.folder.glob("*.kept")] == [content]


def test_cues_wait_in_memory_until_they_can_be_written(rig, tmp_path, monkeypatch):
    obstacle = tmp_path / "data"
    obstacle.write_text("a file where the folder should be")
    monkeypatch.setenv("RTENGINE_DATA", str(obstacle))
    deck = rig.add(TRACK)
    path = deck.track
    set_hotcue(rig, 1, 1)
    rig.run(0.2)
    assert sum("cannot be saved" in notice for notice in rig.notices) == 1
    deck.load(rig.file(TRACK / 2))
    rig.run(0.2)
    deck.load(path)
    assert hotcues(rig)[0] == 1
    obstacle.unlink()
    rig.engine.close()
    assert store_of(path).read_mark("hotcue.1") == 1


_VALUES = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=3), st.lists, max_leaves=6)


@given(st.fixed_dictionaries({"format": st.just(1), "seconds": _VALUES, "bpm": _VALUES, "beats": _VALUES}) | _VALUES)
def test_whatever_a_file_holds_it_gives_something_usable_or_a_warning(rig, content):
    warnings = []
    store = store_of(rig.file(TRACK[:, :100]), warnings)
    store.folder.mkdir(parents=True, exist_ok=True)
    for name in ("cue", "grid"):
        (store.folder / f"{name}.json").write_text(json.dumps(content))
    cue, grid = store.read_mark("cue"), store.read_grid()
    assert len(warnings) == (cue is None) + (grid is None)
    assert cue is None or 0 <= cue < 1e6
    assert grid is None or (np.diff(grid.beats) > 0).all()
