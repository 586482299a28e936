import errno
import os
import sys

import pytest

from rtengine import Error
from rtengine._media.decode import read_audio
from rtengine._media.recorder import Recorder
from rtengine._media.write import AudioWriter
from tests.support import error_db, noise


def fail_to_sync(monkeypatch, code):
    def fsync(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_folder_that_cannot_sync_still_takes_recordings_and_renders(tmp_path, monkeypatch):
    fail_to_sync(monkeypatch, errno.EINVAL)
    take = Recorder(tmp_path / "set.wav", 48000)
    take.write(noise(1))
    take.sync()
    take.close()
    with AudioWriter(tmp_path / "render.wav", 48000, 2) as writer:
        writer.write(noise(1))
    assert (read_audio(take.path)[0] == read_audio(writer.path)[0]).all()


def test_a_disk_that_fails_to_sync_is_reported(tmp_path, monkeypatch):
    take = Recorder(tmp_path / "set.wav", 48000)
    fail_to_sync(monkeypatch, errno.EIO)
    with pytest.raises(OSError, match=os.strerror(errno.EIO)):
        take.sync()
    take.close()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_recording_can_have_a_name_that_is_not_utf_8(tmp_path, suffix):
    take = Recorder(tmp_path / f"{os.fsdecode(bytes([0xE9]))}.{suffix}", 48000)
    take.write(noise(1))
    take.close()
    assert error_db(read_audio(take.path)[0], noise(1)) < -110


def test_a_recording_that_cannot_start_leaves_no_file(tmp_path):
    with pytest.raises(Error, match="sample rate"):
        Recorder(tmp_path / "set.flac", 2_000_000)
    assert not list(tmp_path.glob("set*"))


def test_a_cue_sheet_is_valid_though_its_first_track_could_not_be_entered(tmp_path):
    take, sheet = Recorder(tmp_path / "set.wav", 48000), tmp_path / "set.cue"
    sheet.mkdir()
    with pytest.raises(OSError, match=r"set\.cue"):
        take.mark(0, "Lost", "")
    sheet.rmdir()
    take.mark(48000 * 61 + 640, 'The "B" side', "Someone")
    take.close()
    assert [line.strip() for line in sheet.read_text().splitlines()] == [
        'FILE "set.wav" WAVE',
        "TRACK 01 AUDIO",
        "TITLE \"The 'B' side\"",
        'PERFORMER "Someone"',
        "INDEX 01 01:01:01",
    ]
