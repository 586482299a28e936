import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
import soundfile

from rtengine import Error
from rtengine._media.decode import Decoder, read_audio
from rtengine._media.write import FORMATS, AudioWriter
from tests.support import error_db, level_db, noise, read_wav, tone, write_wav


def write(path, audio, *options, **more):
    with AudioWriter(path, 48000, len(audio), *options, **more) as writer:
        writer.write(audio[:, :1000])
        writer.write(audio[:, 1000:])
    return writer


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_reads_back_at_its_length(tmp_path, suffix):
    audio = tone(441, 1)
    write(tmp_path / f"x{suffix.upper()}", audio)
    back, rate = read_audio(tmp_path / f"x{suffix.upper()}")
    assert (back.shape, rate) == (audio.shape, 48000)
    assert error_db(back, audio) < (-25 if suffix in (".mp3", ".ogg", ".opus") else -120)
    assert len(list(tmp_path.iterdir())) == 1


def test_wav_is_float_and_keeps_what_lies_over_full_scale(tmp_path):
    audio = noise(0.1, level=2)
    assert not write(tmp_path / "x.wav", audio).clipped
    assert np.array_equal(read_wav(tmp_path / "x.wav"), audio)


def test_integers_clip_instead_of_wrapping_round(tmp_path):
    audio = noise(0.1, level=2)
    assert write(tmp_path / "x.flac", audio).clipped
    np.testing.assert_allclose(read_wav(tmp_path / "x.flac"), np.clip(audio, -1, 1), atol=2**-23)


def test_dither_keeps_a_tone_below_the_last_bit_and_leaves_exact_samples_alone(tmp_path):
    faint = tone(1000, 2, level=0.3 * 2**-15)
    write(tmp_path / "x.wav", faint, "16")
    dithered = read_wav(tmp_path / "x.wav")
    assert np.vdot(dithered, faint) / np.vdot(faint, faint) == pytest.approx(1, abs=0.05)
    assert level_db(dithered) < -95
    write(tmp_path / "y.wav", dithered, "16")
    assert np.array_equal(read_wav(tmp_path / "y.wav"), dithered)


def test_a_wav_that_will_pass_4_gb_is_rf64(tmp_path):
    write(tmp_path / "x.wav", noise(0.1), frames=2**30)
    assert soundfile.info(tmp_path / "x.wav").format == "RF64"


@pytest.mark.parametrize(
    ("name", "bits", "channels", "cause"),
    [("x.m4a", None, 2, "choose from .wav"), ("x.flac", "float", 2, "use 16 or 24"), ("x.mp3", None, 6, "6 channels")],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, bits, channels, cause):
    with pytest.raises(Error, match=cause):
        AudioWriter(tmp_path / name, 48000, channels, bits)
    assert not list(tmp_path.iterdir())


def test_an_interrupt_leaves_the_earlier_file(tmp_path):
    (tmp_path / "x.wav").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), AudioWriter(tmp_path / "x.wav", 48000, 2) as writer:
        writer.write(noise(1))
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_an_interrupt_at_any_moment_of_a_copy_gets_through(tmp_path, capfd, request, suffix):
    source = write_wav(tmp_path / "in.wav", noise(10))
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )

    def copy(timer):
        with AudioWriter(tmp_path / f"out.{suffix}", 48000, 2) as writer, Decoder(source) as first:
            timer.start()
            for block in first.blocks():
                writer.write(block)
            timer.join()
            time.sleep(0.01)  # an interrupt that is still pending strikes here

    for milliseconds in range(25):
        with pytest.raises(KeyboardInterrupt):
            copy(threading.Timer(milliseconds / 1000, signal.raise_signal, [signal.SIGINT]))
    assert capfd.readouterr().err == "" and list(tmp_path.iterdir()) == [source]


@pytest.mark.skipif(sys.platform == "win32", reason="a limit on file size stands in for a full disk")
@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg"])
def test_a_full_disk_is_one_line_and_leaves_nothing(tmp_path, suffix):
    source, target = tmp_path / "in.wav", tmp_path / "out" / f"x.{suffix}"
    soundfile.write(source, noise(3).T, 48000)
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30000, 30000)); import rtengine.__main__"
    run = subprocess.run([sys.executable, "-B", "-c", limited, "process", source, "-o", target], capture_output=True)
    assert (run.returncode, run.stderr.count(b"\n")) == (2, 1)
    assert b"cannot be written (File too large)" in run.stderr
    assert not list(target.parent.iterdir())
