import errno
import hashlib
import io
import os
import shutil
import struct

import av
import mutagen
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from mutagen.apev2 import APEv2

from rtengine import Error
from rtengine._media.backends import Source
from rtengine._media.convert import reblock, to_stereo
from rtengine._media.decode import Decoder, probe, read_audio
from rtengine._media.pcm import ArrayTrack, open_pcm
from rtengine._media.tags import copy_tags
from tests.media.test_tags import tagged_mp3
from tests.support import error_db, level_db, noise, tone, write_wav


def encode(path, audio, rate, codec, options=None):
    layout = "mono" if len(audio) == 1 else "stereo"
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout=layout)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(audio), format="fltp", layout=layout)
        frame.sample_rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def decode(path):
    with Decoder(path) as decoder:
        return np.concatenate(list(decoder.blocks()), axis=1), decoder.warning


def identity(path):
    with Decoder(path) as decoder:
        return decoder.identity()


def test_shared_files_match_an_independent_decoder_or_their_stated_length(shared_data, tmp_path):
    files = sorted((shared_data / "formats").glob("*/*"))
    assert files
    for path in files:
        audio, rate = read_audio(path)
        for disguise in ("no suffix", "50%d off: é.TXT", "x.mp3" if path.suffix != ".mp3" else "x.WAV"):
            assert np.array_equal(read_audio(shutil.copy(path, tmp_path / disguise))[0], audio), path
        try:
            expected, expected_rate = soundfile.read(path, dtype="float32", always_2d=True)
        except soundfile.SoundFileError:
            assert audio.shape[1] / rate == pytest.approx(mutagen.File(path).info.length, abs=0.05), path
            assert "sine" not in path.name or level_db(audio[:, rate:-rate]) == pytest.approx(-3, abs=0.6), path
            continue
        assert (rate, len(audio)) == (expected_rate, expected.shape[1]), path
        lossy = path.suffix in (".mp3", ".ogg", ".opus") or "adpcm" in path.name
        assert abs(audio.shape[1] - len(expected)) <= (0.05 * rate if lossy else 0), path
        if not lossy:
            np.testing.assert_allclose(audio, expected.T, atol=1e-7, err_msg=str(path))
        elif level_db(expected) > -60:
            assert np.abs(audio).max() == pytest.approx(np.abs(expected).max(), rel=0.02), path


@pytest.mark.parametrize("channels", [1, 2, 3, 8, 9, 24])
@pytest.mark.parametrize(
    "kind", [("WAV", "PCM_U8"), ("WAV", "PCM_24"), ("WAV", "DOUBLE"), ("AIFF", "PCM_16"), ("CAF", "FLOAT")]
)
def test_pcm_is_exact_at_any_depth_and_channel_count(tmp_path, kind, channels):
    written = np.random.default_rng(0).uniform(-1, 1, (40_000, channels))
    soundfile.write(tmp_path / "x", written, 22050, kind[1], format=kind[0])
    expected = soundfile.read(tmp_path / "x", dtype="float32", always_2d=True)[0].T
    assert probe(tmp_path / "x") == (22050, channels, 40_000)
    np.testing.assert_allclose(read_audio(tmp_path / "x")[0], expected, atol=1e-7)


def test_big_endian_wav_opens_through_the_second_library(tmp_path):
    audio = noise(0.1)
    soundfile.write(tmp_path / "x.wav", audio.T, 48000, "FLOAT", endian="BIG")
    assert np.array_equal(read_audio(tmp_path / "x.wav")[0], audio)


@pytest.mark.parametrize(("name", "codec"), [("x.mp3", "libmp3lame"), ("x.m4a", "aac"), ("x.opus", "libopus")])
def test_lossy_files_lose_their_encoder_delay_and_padding(tmp_path, name, codec):
    audio = tone(441, 1.234)
    decoded, warning = decode(encode(tmp_path / name, audio, 48000, codec))
    assert (decoded.shape, warning) == (audio.shape, None)
    assert error_db(decoded, audio) < -20


def test_eight_planar_channels_decode(tmp_path):
    audio = np.concatenate([tone(300, 0.5, level=0.1)] * 4)
    soundfile.write(tmp_path / "x.ogg", audio.T, 48000)
    assert read_audio(tmp_path / "x.ogg")[0].shape == audio.shape


def test_joined_files_keep_the_first_ones_rate_and_their_own_pitch(tmp_path):
    parts = [(tone(440, 1, 44100), 44100), (tone(440, 1, 32000)[:1], 32000)]
    coded = [encode(tmp_path / "part.mp2", audio, rate, "mp2").read_bytes() for audio, rate in parts]
    (tmp_path / "joined").write_bytes(b"".join(coded))
    audio, rate = read_audio(tmp_path / "joined")
    assert (len(audio), audio.shape[1] / rate) == (2, pytest.approx(2, abs=0.1))
    for half in np.array_split(audio[1], 2):
        assert np.abs(np.fft.rfft(half)).argmax() * rate / len(half) == pytest.approx(440, abs=2)


def test_resampling_keeps_time_and_level(tmp_path):
    audio, rate = read_audio(write_wav(tmp_path / "x.wav", tone(1000, 2, 44100), 44100), 48000)
    assert (audio.shape, rate) == ((2, 96000), 48000)
    assert error_db(audio[:, 500:-500], tone(1000, 2)[:, 500:-500]) < -110


def test_nan_and_infinity_become_silence(tmp_path):
    audio = np.array([[0.5, np.nan, np.inf, -np.inf, 1e30]], np.float32)
    assert read_audio(write_wav(tmp_path / "x.wav", audio))[0].tolist() == [[0.5, 0, 0, 0, 1000]]


BAD_FILES = {
    "no such file": lambda path: None,
    "is a folder": lambda path: path.mkdir(),
    "is empty": lambda path: path.touch(),
    "not audio": lambda path: path.write_text("my set list\n" * 500),
    "not audio,": lambda path: path.write_bytes(np.random.default_rng(0).bytes(200_000)),
    "holds no audio": lambda path: soundfile.write(path, np.zeros((0, 2)), 44100, format="WAV"),
    "rate of 10 Hz": lambda path: soundfile.write(path, np.zeros((9, 2)), 10, format="WAV"),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_gets_one_line_and_no_other_noise(tmp_path, capfd, cause):
    BAD_FILES[cause](tmp_path / "bad.mp3")
    with pytest.raises(Error, match=f"bad.mp3: [^\n]*{cause}[^\n]*;[^\n]*$"):
        probe(tmp_path / "bad.mp3")
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_refused_instead_of_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(Error, match="pipe or a device"):
        probe(tmp_path / "pipe")


def test_a_playlist_does_not_lead_to_other_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "other.wav", noise(0.1))
    (tmp_path / "list.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(Error, match="not audio"):
        probe(tmp_path / "list.mp3")


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3"])
def test_a_file_cut_short_decodes_as_far_as_it_goes_with_a_warning(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    soundfile.write(path, noise(4).T, 48000)
    whole, warning = decode(path)
    assert warning is None
    os.truncate(path, path.stat().st_size // 2)
    part, warning = decode(path)
    assert part.shape[1] == pytest.approx(96000, rel=0.1)
    assert np.array_equal(part[:, :80000], whole[:, :80000])
    assert "damaged" in warning


def test_a_drive_that_fails_in_mid_file_is_named_as_the_cause(tmp_path, monkeypatch, capfd):
    def read(file, size):
        if file.tell() > 10**6:
            raise OSError(errno.EIO, "Input/output error")
        return io.FileIO.read(file, size)

    monkeypatch.setattr(Source, "read", read)
    soundfile.write(tmp_path / "x.flac", noise(10).T, 48000)
    audio, warning = decode(tmp_path / "x.flac")
    assert 4 * 48000 < audio.shape[1] < 7 * 48000 and "check its drive" in warning
    assert capfd.readouterr().err == ""


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for suffix in ("wav", "flac", "mp3", "ogg", "aiff"):
        soundfile.write(folder / f"x.{suffix}", noise(0.5).T, 48000)
    encode(folder / "x.m4a", noise(0.5), 48000, "aac")
    return folder, [path.read_bytes() for path in sorted(folder.iterdir())]


@given(st.integers(0, 2**32))
def test_any_damage_gives_finite_audio_or_an_error(samples, seed):
    folder, originals = samples
    random = np.random.default_rng(seed)
    for original in originals:
        damaged = np.frombuffer(original, np.uint8)[: random.integers(1, 2 * len(original))].copy()
        places = random.integers(0, min(len(damaged), random.choice([64, 10**6])), random.integers(1, 8))
        damaged[places] = random.integers(0, 256, len(places))
        (folder / "damaged").write_bytes(damaged.tobytes())
        try:
            audio, _ = decode(folder / "damaged")
        except Error as error:
            assert "\n" not in str(error)
        else:
            assert audio.size and np.isfinite(audio).all()


@pytest.mark.parametrize("suffix", ["mp3", "flac", "wav", "ogg"])
def test_a_tracks_identity_outlasts_new_tags_but_not_new_audio(tmp_path, suffix):
    paths = [tmp_path / f"{seed}.{suffix}" for seed in range(2)]
    for seed, path in enumerate(paths):
        soundfile.write(path, noise(1, seed=seed).T, 48000)
    before, size = identity(paths[0]), paths[0].stat().st_size
    copy_tags(tagged_mp3(tmp_path / "tags.mp3"), paths[0])
    assert paths[0].stat().st_size > size
    assert identity(paths[0]) == before != identity(paths[1])


@pytest.mark.parametrize(
    ("frames", "ending"), [(2000, b"44100 0"), (44100 * 30, b"44100 30"), (44100 * 99, b"44100 99")]
)
def test_the_identity_of_a_known_file_never_changes(tmp_path, frames, ending):
    samples = np.arange(frames).astype("<i2")
    soundfile.write(tmp_path / "x.wav", samples, 44100)
    assert identity(tmp_path / "x.wav") == hashlib.sha256(samples.tobytes()[: 2**21] + ending).hexdigest()[:32]


def test_a_long_mp3s_identity_does_not_depend_on_a_length_guessed_from_its_size(tmp_path):
    path, bare = tmp_path / "x.mp3", {"write_xing": "0", "id3v2_version": "0"}
    frames = encode(path, noise(2), 48000, "libmp3lame", bare).read_bytes() * 100
    path.write_bytes(frames)
    before, stated = identity(path), probe(path).frames
    tag = APEv2()
    tag["Cover Art (Front)"] = b"cover.jpg\0" + bytes(200_000)
    tag.save(path)
    assert probe(path).frames > stated + 48000
    assert identity(path) == before == hashlib.sha256(frames[: 2**21] + b"48000 0").hexdigest()[:32]


@pytest.mark.parametrize("suffix", ["flac", "aiff"])
def test_a_long_files_identity_is_that_of_its_packets(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    soundfile.write(path, noise(30).T, 48000)
    copy_tags(tagged_mp3(tmp_path / "tags.mp3"), path)
    with av.open(str(path)) as container:
        packets = b"".join(map(bytes, container.demux(audio=0)))
    assert identity(path) == hashlib.sha256(packets[: 2**21] + b"48000 30").hexdigest()[:32]


def test_surround_is_mixed_down_without_its_lfe_channel():
    half = 0.5**0.5
    np.testing.assert_allclose(to_stereo(np.eye(6, dtype="f")), [[1, 0, half, 0, half, 0], [0, 1, half, 0, 0, half]])


@given(st.lists(st.integers(0, 50), max_size=10), st.integers(1, 40))
def test_reblocking_changes_only_the_cuts(lengths, size):
    audio = np.arange(sum(lengths), dtype=np.float32)[None]
    blocks = list(reblock(np.split(audio, np.cumsum(lengths, dtype=int), axis=1), size))
    assert [sample for block in blocks for sample in block[0]] == audio[0].tolist()
    assert all(block.shape[1] == size for block in blocks[:-1])


def test_a_decoded_file_and_an_array_read_alike_and_the_file_goes_with_its_owner(tmp_path):
    audio = noise(2)
    pcm, array = open_pcm(write_wav(tmp_path / "x.wav", audio)), ArrayTrack(audio, 48000)
    padded = np.pad(audio, ((0, 0), (500, 500)))
    for start, stop in [(-500, -100), (-3, 9), (5, 5), (0, 96000), (95990, 96500), (96100, 96200)]:
        for track in (pcm, array):
            assert np.array_equal(track.read(start, stop), padded[:, start + 500 : stop + 500])
    assert pcm.content_id == array.content_id != ArrayTrack(audio, 44100).content_id
    file = pcm.path
    del pcm
    assert not file.exists()


def test_a_wav_file_of_64_bit_integers_opens(tmp_path):
    data = (np.array([[0.5, -0.25]] * 100) * 2.0**63).astype("<i8").tobytes()
    header = struct.pack("<4sI4s4sIHHIIHH", b"RIFF", 36 + len(data), b"WAVE", b"fmt ", 16, 1, 2, 48000, 768000, 16, 64)
    (tmp_path / "a.wav").write_bytes(header + struct.pack("<4sI", b"data", len(data)) + data)
    assert np.array_equal(read_audio(tmp_path / "a.wav")[0], np.array([[0.5, -0.25]] * 100).T)
