import os
import sys

import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import rtengine
from rtengine._surfaces.midi.hub import midi_of
from rtengine._surfaces.web.cursor import Cursor
from rtengine._surfaces.web.library import PAGE_LENGTH, Library
from tests.support import tone, wait_until, write_wav


def names(entries):
    return [entry.path.name for entry in entries]


def test_a_listing_has_folders_first_and_only_audio(music):
    for name in ("cover.jpg", "._tone.wav", "Alpha.MP3"):
        (music / name).touch()
    assert names(Library([music]).listing("")) == ["house", "Alpha.MP3", "tone.wav"]
    assert names(Library([music, music / "house"]).listing("")) == ["music", "house"]
    assert Library([]).listing("") == []


def test_a_search_takes_words_in_any_order_case_and_accent_and_finds_tags(music):
    (music / "house" / "Déjà Vu.mp3").touch()
    with soundfile.SoundFile(music / "01.flac", "w", 48000, 2) as file:
        file.title, file.artist = "Harbour Lights", "Test Signal"
        file.write(tone(440, 0.1).T)
    library = Library([music])
    assert names(library.search("VU deja hous")) == ["Déjà Vu.mp3"]
    assert names(wait_until(lambda: library.search("signal harbour"), "the tags")) == ["01.flac"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_any_file_name_can_be_listed_and_found_again(music):
    for name in (b"100% #1?.wav", b"a%2Fb.wav", b"back\\slash.wav", b"latin\xe9.wav", b"new\nline.wav"):
        (music / os.fsdecode(name)).touch()
    library = Library([music])
    tracks = [entry for entry in library.listing("") if not entry.is_folder]
    assert len(tracks) == 6 and all(library.track(entry.id) == entry.path for entry in tracks)


def test_no_id_and_no_link_leads_out_of_the_folders(music, tmp_path):
    secret = write_wav(tmp_path / "secret.wav", tone(440, 0.1))
    (music / "link.wav").symlink_to(secret)
    (music / "out").symlink_to(tmp_path)
    (music / "house" / "loop").symlink_to(music)
    library = Library([music])
    assert names(library.search("wav")) == ["beat.wav", "tone.wav"]
    for id_ in ("0/../secret.wav", "0/%2E%2E/secret.wav", "0/link.wav", "0/out/secret.wav", f"0/{secret}", str(secret)):
        with pytest.raises(rtengine.Error, match="no track"):
            library.track(id_)

    parts = st.sampled_from(["..", "%2e%2e", "", "out", "house", "loop", "secret.wav", "tone.wav", "\0", "x" * 300])

    @given(st.sampled_from(["0", "1", "-1", "٠", ""]), st.lists(parts | st.text(max_size=3), max_size=4))
    def stays_inside(root, path):
        try:
            found = library.track("/".join([root, *path]))
        except rtengine.Error:
            return
        assert found.resolve().is_relative_to(music)

    stays_inside()


def test_a_long_folder_comes_in_pages(music):
    for number in range(PAGE_LENGTH + 5):
        (music / "house" / f"z{number:03}.mp3").touch()
    page = Cursor(Library([music])).page("0/house", "", PAGE_LENGTH)
    assert (page["total"], len(page["entries"]), page["entries"][-1]["title"]) == (PAGE_LENGTH + 6, 6, "z204")


def test_a_controller_browses_and_loads_with_no_page_open(booth):
    for action, value in (("move", 5), ("move", -1), ("enter", 1), ("load.b", 1)):
        midi_of(booth.engine).on_browse(action, value)
    assert wait_until(lambda: booth.engine.channels["b"].track, "the load").name == "beat.wav"


def test_a_track_that_arrives_later_is_found(music, monkeypatch):
    monkeypatch.setattr("rtengine._surfaces.web.library.FRESH_SECONDS", 0)
    library = Library([music])
    assert library.search("late") == []
    (music / "house" / "late.mp3").touch()
    assert names(wait_until(lambda: library.search("late"), "the next walk")) == ["late.mp3"]
