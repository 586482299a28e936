import mutagen
import numpy as np
import pytest
import soundfile
from mutagen import id3

from rtengine._media.decode import read_audio
from rtengine._media.tags import copy_tags, read_tags
from tests.support import noise

COVER = b"\x89PNG not really a picture"


def plain(path):
    soundfile.write(path, noise(0.3).T, 48000)
    return path


def tagged_mp3(path):
    tags = id3.ID3()
    tags.add(id3.TIT2(text="Überblick 夜"))
    tags.add(id3.TPE1(text="Test Tones"))
    tags.add(id3.TBPM(text="124"))
    tags.add(id3.TKEY(text="Am"))
    tags.add(id3.TXXX(desc="ENERGY", text="7"))
    tags.add(id3.TXXX(desc="replaygain_track_gain", text="-8 dB"))
    tags.add(id3.APIC(mime="image/png", type=3, data=COVER))
    tags.save(plain(path))
    return path


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "ogg", "mp3"])
def test_tags_and_cover_survive_a_trip_through_each_format(tmp_path, suffix):
    between, last = plain(tmp_path / f"between.{suffix}"), plain(tmp_path / "last.mp3")
    audio = read_audio(between)[0]
    copy_tags(tagged_mp3(tmp_path / "first.mp3"), between)
    assert read_tags(between) == ("Überblick 夜", "Test Tones")
    assert np.array_equal(read_audio(between)[0], audio)
    copy_tags(between, last)
    tags = id3.ID3(last)
    assert (tags["TBPM"], tags["TKEY"], tags.getall("APIC")[0].data) == ("124", "Am", COVER)
    assert [(frame.desc.upper(), frame.text) for frame in tags.getall("TXXX")] == [("ENERGY", ["7"])]


def test_a_wav_files_own_info_list_is_read(tmp_path):
    with soundfile.SoundFile(tmp_path / "x.wav", "w", 48000, 1) as file:
        file.title, file.artist = "Odd", "Test Tones"
        file.write(np.zeros(101))
    assert read_tags(tmp_path / "x.wav") == ("Odd", "Test Tones")


def test_mp4_tags_become_vorbis_comments(shared_data, tmp_path):
    copy_tags(shared_data / "formats/mutagen/has-tags.m4a", plain(tmp_path / "x.flac"))
    flac = mutagen.File(tmp_path / "x.flac")
    assert (flac["artist"], len(flac.pictures)) == (["Test Artist"], 2)


def test_without_readable_tags_the_title_is_the_files_name(tmp_path):
    (tmp_path / "Broken One.mp3").write_bytes(b"ID3\x04\x00\x00\x7f\x7f\x7f\x7f")
    assert read_tags(tmp_path / "Broken One.mp3") == ("Broken One", "")
    assert read_tags(plain(tmp_path / "Bare.flac")) == ("Bare", "")
