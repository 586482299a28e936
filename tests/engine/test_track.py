import gc
import os
import shutil
from contextlib import closing

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtengine import Error
from rtengine._audio.tape import PAGE_FRAMES, empty_tape, gather
from rtengine._engine import loading
from rtengine._engine.host import Host
from rtengine._engine.track import LoadedTrack
from rtengine._media.decode import read_audio
from rtengine._queue import cache
from tests.support import noise, wait_until, write_wav

RATE = 48000


def read(tape, start, frames):
    out = np.full((2, frames), np.nan, np.float32)
    gather(tape, start, out[0], out[1])
    return out


def load(path, offline=False, rate=RATE):
    host = Host(rate, 128, offline)
    return host, closing(LoadedTrack(host, path))


def play_through(track):
    wait_until(lambda: track.tape.complete, "the whole track")
    parts = []
    for start in range(0, track.tape.frames, RATE):
        track.tape.playhead = start
        track.prefetch(start / RATE)
        parts.append(read(track.tape, start, min(RATE, track.tape.frames - start)))
    return np.concatenate(parts, axis=1)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    audio = noise(2.5)
    with load(write_wav(tmp_path_factory.mktemp("short") / "x.wav", audio), offline=True)[1] as track:
        track.tick()
        yield track, audio


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    audio = noise(200)
    return write_wav(tmp_path_factory.mktemp("long") / "x.wav", audio), audio


@given(st.integers(-2, 5), st.integers(-300, 300), st.integers(0, 2 * PAGE_FRAMES))
def test_any_stretch_reads_exactly_with_silence_outside(short, page, offset, frames):
    track, audio = short
    start, margin = page * PAGE_FRAMES + offset, 4 * PAGE_FRAMES
    padded = np.pad(audio, ((0, 0), (margin, margin)))
    assert np.array_equal(read(track.tape, start, frames), padded[:, margin + start :][:, :frames])


def test_far_places_and_an_empty_tape_are_silent(short):
    for tape in (short[0].tape, empty_tape()):
        assert not any(read(tape, start, 64).any() for start in (-(2**50), 2**50))


def test_it_plays_at_once_and_joins_the_workers_part_without_a_seam(tmp_path):
    soundfile.write(tmp_path / "x.mp3", noise(40, 44100)[0], 44100)
    expected = np.repeat(read_audio(tmp_path / "x.mp3", RATE)[0], 2, axis=0)
    with load(tmp_path / "x.mp3")[1] as track:
        assert track.seconds == pytest.approx(40)
        assert np.array_equal(read(track.tape, 0, RATE), expected[:, :RATE])
        assert np.array_equal(play_through(track), expected)
        assert (track.pcm.samplerate, track.pcm.channels, track.pcm.frames) == (44100, 1, 40 * 44100)


def test_only_the_playheads_surroundings_and_the_pins_stay_in_memory(long):
    path, audio = long
    with load(path)[1] as track:

        def holds(seconds):
            return np.array_equal(read(track.tape, seconds * RATE, 999), audio[:, seconds * RATE :][:, :999])

        track.pin([190])
        for place in (60, 130):
            track.tape.playhead = place * RATE
            wait_until(lambda place=place: all(map(holds, (0, place - 15, place, place + 30, 190))), "the pages")
        wait_until(lambda: not holds(60) and track.bytes_in_memory < 65 * RATE * 8, "old pages to go")
        track.prefetch(30)
        assert holds(30)


def test_it_plays_on_when_its_file_and_the_whole_cache_vanish(long, tmp_path, monkeypatch):
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "cache"))
    host, opened = load(shutil.copy(long[0], tmp_path))
    with opened as track:
        wait_until(lambda: track.pcm, "the decoding")
        shutil.rmtree(tmp_path, ignore_errors=True)
        assert np.array_equal(play_through(track), long[1])
    assert not host.notices


@pytest.mark.skipif(os.name == "nt", reason="an open file cannot be deleted")
def test_it_plays_to_its_end_when_its_file_vanishes_before_a_worker_opens_it(tmp_path):
    path = write_wav(tmp_path / "x.wav", noise(35))
    start_worker = loading.Loading._start_worker
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading.Loading, "_start_worker", lambda *given: path.unlink() or start_worker(*given))
        host, opened = load(path)
    with opened as track:
        assert np.array_equal(play_through(track), noise(35))
    assert "plays from memory" in host.notices[0].text


def test_a_cache_that_cannot_be_written_changes_nothing(tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "cache"))
    host, opened = load(write_wav(tmp_path / "x.wav", noise(35)))
    with opened as track:
        assert np.array_equal(play_through(track), noise(35)) and track.pcm
    assert not host.notices


@pytest.mark.parametrize("offline", [False, True])
def test_with_every_disk_full_it_plays_from_memory(tmp_path, monkeypatch, offline):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    host, opened = load(write_wav(tmp_path / "x.wav", noise(60)), offline)
    with opened as track:
        track.tick()
        assert np.array_equal(play_through(track), noise(60))
    assert "free some space" in host.notices[0].text


def test_a_file_that_kills_workers_is_not_decoded_any_further_here(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "decode_for_deck", lambda *_: os._exit(1))
    host, opened = load(write_wav(tmp_path / "x.wav", noise(40)))
    with opened as track:
        heard = play_through(track)
    assert 4 * RATE <= heard.shape[1] < 35 * RATE and np.array_equal(heard, noise(40)[:, : heard.shape[1]])
    assert "died twice" in host.notices[0].text


def test_two_engines_share_a_file_and_a_cache_without_meeting(tmp_path):
    path = write_wav(tmp_path / "x.wav", noise(35))
    with load(path)[1] as staying:
        with load(path)[1] as leaving:
            assert leaving.content_id == staying.content_id
        cache.clear()
        assert np.array_equal(play_through(staying), noise(35))


def test_a_damaged_track_plays_as_far_as_it_decodes_with_one_warning(tmp_path):
    path = tmp_path / "x.flac"
    soundfile.write(path, noise(12).T, RATE)
    os.truncate(path, path.stat().st_size // 2)
    host, opened = load(path)
    with opened as track:
        assert np.array_equal(play_through(track), read_audio(path)[0])
        assert track.seconds == pytest.approx(6, abs=0.2)
    assert [(notice.level, "damaged" in notice.text) for notice in host.notices] == [("warning", True)]


def test_its_scratch_files_go_with_it(tmp_path):
    with load(write_wav(tmp_path / "x.wav", noise(1)))[1] as track:
        file = wait_until(lambda: track.pcm and track.pcm.path, "the decoding")
    track = None
    wait_until(lambda: gc.collect() >= 0 and not file.exists(), "the file to go")


def test_a_file_that_is_not_audio_is_refused(tmp_path):
    (tmp_path / "x.mp3").write_text("not a track")
    with pytest.raises(Error, match="not audio"):
        load(tmp_path / "x.mp3")
