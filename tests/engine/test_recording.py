import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import rtengine
from rtengine._media import recorder
from rtengine._media.decode import read_audio
from tests.support import RTENGINE, error_db, noise, offline, read_wav, wait_until, write_wav

SUFFIXES = pytest.mark.parametrize("suffix", ["wav", "flac"])


@SUFFIXES
def test_a_recording_is_the_master_output_with_a_cue_sheet_of_what_was_heard(suffix, tmp_path):
    with offline() as engine:
        for name, title in (("a", "Première"), ("b", "Second"), ("c", "Only cued")):
            engine.add_deck(name, write_wav(tmp_path / f"{title}.wav", noise(3)))
        engine.update({"a.play": 1, "c.play": 1, "c.volume": 0})
        engine.at(2, {"b.play": 1})
        path = engine.record(tmp_path / f"set.{suffix}")
        out = engine.render(3 * 48000)
    assert error_db(read_wav(path), out) < -110
    sheet = (tmp_path / "set.cue").read_text("utf-8").splitlines()
    assert [line.strip() for line in sheet if "TITLE" in line] == ['TITLE "Première"', 'TITLE "Second"']
    assert sheet[-1].strip().startswith("INDEX 01 00:02:0")


def test_an_earlier_recording_is_never_overwritten(tmp_path):
    (tmp_path / "set.wav").write_text("last night")
    (tmp_path / "set-2.cue").write_text("the night before")
    with offline() as engine:
        assert engine.record(tmp_path / "set.wav").name == "set-3.wav"
    assert (tmp_path / "set.wav").read_text() == "last night"


def test_a_cue_sheet_that_cannot_be_written_does_not_end_the_recording(tmp_path):
    with offline() as engine:
        engine.add_deck("a", write_wav(tmp_path / "a.wav", noise(1)))
        engine["a.play"] = 1
        path = engine.record(tmp_path / "set.wav")
        (tmp_path / "set.cue").mkdir()
        out = engine.render(24000)
    assert np.array_equal(read_wav(path), out)


def test_a_recording_in_another_format_is_refused(tmp_path):
    with offline() as engine, pytest.raises(rtengine.Error, match=r"\.wav or \.flac"):
        engine.record(tmp_path / "set.mp3")


def test_past_its_size_limit_a_wav_file_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "RIFF_LIMIT", 500_000)
    take = recorder.Recorder(tmp_path / "set.wav", 48000)
    take.write(noise(1))
    assert soundfile.info(take.path).format == "WAV"
    take.write(noise(1))
    assert soundfile.info(take.path).format == "RF64"
    take.close()
    assert np.array_equal(read_audio(take.path)[0], np.tile(noise(1), 2))


@SUFFIXES
def test_a_file_that_was_never_closed_lacks_less_than_a_fifth_of_a_second(suffix, tmp_path):
    take = recorder.Recorder(tmp_path / f"set.{suffix}", 48000)
    for piece in np.split(noise(3), 30, axis=1):
        take.write(piece)
    kept = read_wav(take.path)
    take.close()
    assert kept.shape[1] > 2.8 * 48000
    assert error_db(kept, noise(3)[:, : kept.shape[1]]) < -110


@SUFFIXES
def test_after_kill_9_the_recording_opens_and_the_set_resumes(suffix, tmp_path):
    track, path = write_wav(tmp_path / "a.wav", noise(120)), tmp_path / f"set.{suffix}"
    flags = ["--device", "null", "--no-ui", "--no-midi"]
    with subprocess.Popen([*RTENGINE, "play", track, *flags, "--record", path, "--set", "a.trim=-6"]) as process:
        try:
            wait_until(lambda: path.exists() and path.stat().st_size > 1_500_000, "the recording", 400)
        finally:
            process.kill()
    first = read_wav(path)
    assert error_db(first[:, 168:], 10 ** (-6 / 20) * noise(120)[:, : first.shape[1] - 168]) < -90
    subprocess.run(
        [*RTENGINE, "play", "--resume", *flags, "--record", tmp_path / "b.wav", "--seconds", "1"], check=True
    )
    second = read_wav(tmp_path / "b.wav")[0, 4800:9600]
    likeness = np.correlate(noise(120)[0, : first.shape[1] + 480_000], second) / (second @ second)
    assert likeness.max() == pytest.approx(2, abs=0.02)  # the trim came back too
    assert likeness.argmax() > 4800 + 9600  # and it did not start again from the top


@SUFFIXES
def test_a_full_disk_stops_the_recording_and_not_the_music(suffix, tmp_path):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    script = f"""
from tests.support import noise, offline
with offline() as engine:
    engine.add_input("a")
    engine.record({str(tmp_path / f"set.{suffix}")!r})
    print(engine.render(480000, noise(10))[:, -100:].any())
"""
    offline().close()  # so that it is compiled
    result = subprocess.run([sys.executable, "-c", script], preexec_fn=small_disk, capture_output=True, text=True)
    assert result.stdout.strip() == "True", result.stderr
    assert "the recording stopped" in result.stderr
    kept = read_wav(tmp_path / f"set.{suffix}")
    assert kept.shape[1] > 48000
    assert error_db(kept[:, 72:], noise(10)[:, : kept.shape[1] - 72]) < -110
