import json
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import rtengine
from rtengine._engine.offline.files import Treatment, process_file
from rtengine._media.decode import Info
from rtengine._media.plot import Comparison
from rtengine._media.tags import read_tags
from rtengine._surfaces.cli.main import main
from rtengine.plugin import Effect, audio_thread
from tests.media.effects import LATE, SQUARE, STEM, SUBTRACT, as_script, runs
from tests.media.test_tags import tagged_mp3
from tests.support import RTENGINE, error_db, noise, read_wav, tone, wait_until, write_wav


@audio_thread
def _nan(audio, params, state):
    audio[0][0] = np.nan


def cli(*words):
    return main([str(word) for word in words])


@given(
    st.integers(1, 7),
    st.sampled_from([7, 299, 300, 301, 65_236, 65_536, 70_000]),
    st.sampled_from([None, 1, 32, 100, 4096]),
    st.sampled_from([8000, 44100, 192_000]),
)
def test_the_result_keeps_shape_and_time_at_any_rate_width_and_block_size(channels, frames, blocksize, rate):
    audio = np.random.default_rng(0).standard_normal((channels, frames)).astype(np.float32)
    result = rtengine.process(audio, rate, [LATE, {"use": LATE, "gain": 2}], blocksize=blocksize)
    assert np.array_equal(result, 2 * audio)


@pytest.mark.parametrize("shape", [(500,), (1, 500), (500, 1), (500, 2), (2, 0), (0, 2), (0,)])
def test_arrays_come_back_in_the_shape_that_they_had(shape):
    audio = np.random.default_rng(0).uniform(-1, 1, shape)
    kept, result = audio.copy(), rtengine.process(audio, 44100.0, [LATE, SQUARE])
    assert (result.shape, result.dtype) == (shape, np.float32) and np.array_equal(audio, kept)
    np.testing.assert_allclose(result, audio**2, atol=1e-6)


def test_rendered_and_real_time_effects_run_in_the_order_given():
    audio, double = noise(1.5), {"use": LATE, "gain": 2}
    result = rtengine.process(audio, 48000, [double, SQUARE, {"use": STEM, "stem": -60, "mix": 0.5}, double])
    np.testing.assert_allclose(result, 2 * 0.75 * (2 * audio) ** 2, atol=1e-6)


def test_the_side_chain_is_in_time_behind_other_effects_and_may_be_short_or_mono():
    audio, side = noise(3), noise(2, seed=1)[0]
    result = rtengine.process(audio, 48000, [LATE, SUBTRACT, LATE], sidechain=side)
    assert np.array_equal(result, audio - np.pad(side, (0, 48000)))


def test_pedalboard_effects_match_pedalboard_on_each_pair_of_channels():
    import pedalboard

    audio = np.concatenate([noise(1), noise(1, seed=1)])
    result = rtengine.process(audio, 48000, [LATE, pedalboard.Reverb(), SQUARE])
    for pair in (slice(0, 2), slice(2, 4)):
        assert error_db(result[pair], pedalboard.Reverb()(audio[pair], 48000) ** 2) < -80


def test_an_effect_that_keeps_failing_is_an_error_and_not_a_dry_copy():
    with pytest.raises(rtengine.Error, match="effect has failed"):
        rtengine.process(noise(2), 48000, [Effect("nan", (), _nan)])


def test_it_matches_a_live_input_of_the_engine():
    audio, effect = noise(1, level=0.05), "envelope_eq:noise=-12"
    with rtengine.Engine(device="offline") as engine:
        engine.add_input("in", effects=[effect])
        latency = engine.stats().latency_samples["in"]
        live = engine.render(48000 + latency, np.pad(audio, ((0, 0), (0, latency))))[:, latency:]
    result = rtengine.process(audio, 48000, [effect], live=True)
    assert error_db(result, audio) > -20 and error_db(result, live) < -90


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"audio": np.zeros(9, np.int16)}, "give floats"),
        ({"audio": np.zeros((2, 2, 9))}, "shaped"),
        ({"samplerate": 44.1}, "sample rate"),
        ({"blocksize": 0}, "block size"),
        ({"effects": [SUBTRACT]}, "sidechain="),
        ({"effects": [SQUARE], "live": True}, "needs a whole track"),
    ],
)
def test_mistakes_are_named(given, cause):
    with pytest.raises(rtengine.Error, match=cause):
        rtengine.process(**{"audio": np.zeros(9), "samplerate": 48000, "effects": [], **given})


def test_memory_does_not_grow_with_length(tmp_path):
    peaks = []
    for seconds in (10, 10, 100):  # the first run imports and compiles
        source = write_wav(tmp_path / "in.wav", noise(seconds))
        tracemalloc.start()
        process_file(source, tmp_path / "out.wav", Treatment((LATE, SQUARE, LATE), cached=False))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
    np.testing.assert_allclose(read_wav(tmp_path / "out.wav"), noise(100) ** 2, atol=1e-6)


def test_the_command_keeps_rate_channels_and_length_and_reports_and_caches(tmp_path, capsys):
    audio, tally = np.concatenate([noise(1, 96000, level=1, seed=seed) for seed in range(3)]), tmp_path / "tally"
    source, effect = write_wav(tmp_path / "In.WAV", audio, 96000), f"{as_script(tmp_path, 'STEM')}:tally={tally}"
    for level, gain, more, count in [(-60, 0.5, [], 1), (0, 1, [], 1), (0, 1, ["--no-cache"], 2)]:
        assert cli("process", source, "-o", tmp_path / "new" / "o.wav", "--fx", f"{effect},stem={level}", *more) == 0
        assert np.array_equal(read_wav(tmp_path / "new" / "o.wav"), gain * audio) and len(runs(tally)) == count
    assert soundfile.info(tmp_path / "new" / "o.wav").samplerate == 96000
    assert "stem: frames 96000, headroom 1.50 dB" in capsys.readouterr().out


def test_a_side_chain_file_is_brought_to_the_inputs_rate(tmp_path):
    source = write_wav(tmp_path / "in.wav", tone(500, 1))
    side = write_wav(tmp_path / "side.wav", tone(500, 2, 44100), 44100)
    effect = as_script(tmp_path, "SUBTRACT")
    assert cli("process", source, "-o", tmp_path / "out.wav", "--fx", effect, "--sidechain", side, "--live") == 0
    assert np.abs(read_wav(tmp_path / "out.wav")[:, 500:]).max() < 1e-5


def test_tags_are_kept_and_a_plot_is_drawn(tmp_path):
    from matplotlib.image import imread

    source = tagged_mp3(tmp_path / "$a_$.mp3")
    assert cli("process", source, "-o", tmp_path / "out.flac", "--plot", tmp_path / "plot.png") == 0
    assert read_tags(tmp_path / "out.flac") == read_tags(source)
    assert imread(tmp_path / "plot.png").std() > 0.1


@pytest.mark.parametrize("stated", [0, 5, 480_000])
def test_the_plot_puts_a_tone_at_its_time_pitch_and_level_whatever_length_was_stated(tmp_path, stated):
    audio = np.concatenate([np.zeros((2, 240_000), np.float32), tone(3000, 5, level=0.5)], axis=1)
    comparison = Comparison(tmp_path / "x.png")
    list(comparison.before(np.array_split(audio, 7, axis=1), Info(48000, 2, stated)))
    edges, reach, levels = comparison.overviews["Before"].columns()
    assert edges[np.argmax(reach[:, 1] > 0.4)] == pytest.approx(5, abs=0.03)
    assert (levels[-20].argmax() * 48000 / 2048, levels[-20].max()) == (3000, pytest.approx(-6, abs=0.1))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.wav -o out.wav", "no such file"),
        ("in.wav -o in.wav", "never overwritten"),
        ("in.wav -o out.xyz", "cannot write"),
        ("in.wav -o in.wav/out.wav", "cannot be written"),
        ("in.wav -o out.wav --fx drum", 'did you mean "drums"'),
        ("in.wav -o out.wav --fx smart_mix", "--sidechain"),
        ("in.wav -o out.wav --sidechain gone.wav", "gone.wav: no such file"),
        ("in.wav -o out.wav --plot x.doc", ".png"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    before = write_wav(tmp_path / "in.wav", noise(0.1)).read_bytes()
    assert cli("process", *words.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line and [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize("command", ["process", "batch"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_file_behind(tmp_path, monkeypatch, command, stop):
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path / "cache"))
    source, tally = write_wav(tmp_path / "in.wav", noise(1)), tmp_path / "tally"
    effect = f"{as_script(tmp_path, 'SQUARE')}:tally={tally},gate={tmp_path / 'never'}"
    target = tmp_path / "out" / ("x.wav" if command == "process" else "")
    with subprocess.Popen([*RTENGINE, command, source, "-o", target, "--fx", effect], stderr=subprocess.PIPE) as run:
        try:
            wait_until(lambda: runs(tally), "the render")
        finally:
            run.send_signal(stop)
        assert (run.stderr.read(), run.wait()) == (b"", 130)
    assert not [*(tmp_path / "out").iterdir(), *(tmp_path / "cache" / "scratch").iterdir()]


def test_the_cache_command_shows_and_clears_results_and_nothing_else(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("RTENGINE_CACHE", str(tmp_path))
    source = write_wav(tmp_path / "in.wav", noise(1))
    process_file(source, tmp_path / "results" / "mine" / "out.wav", Treatment((STEM,)))
    assert cli("cache", "--json") == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["results"], shown["bytes"]) == (1, pytest.approx(48000 * 8, rel=0.01))
    assert cli("cache", "clear") == 0 and "in 0 analyses" in capsys.readouterr().out
    assert source.exists() and (tmp_path / "results" / "mine" / "out.wav").exists()
