"""A VST3 plugin on a real JACK server, heard by another client, while its process is killed."""

import subprocess
import sys

import numpy as np

from tests.racks.helpers import RATE, rack_processes, zam
from tests.support import click_db, read_wav, require, tone, wait_until, write_wav

PROGRAM = """
import sys, rtengine
with rtengine.Engine("system", 48000, 512, rack_blocks=8) as engine:
    engine.add_deck("a", sys.argv[1], [sys.argv[2], "pedalboard.Gain:gain_db=0"])
    engine.update({"a.zamcompx2.makeup_db": 6.0206, "a.gain.gain_db": 6.0206, "a.play": 1})
    print(flush=True)
    for line in sys.stdin:
        print(eval(line), flush=True)
"""


def test_killing_the_rack_in_mid_play_goes_to_dry_and_comes_back_with_its_settings(jack, tmp_path):
    require("jack_rec", "jackd2")
    track = write_wav(tmp_path / "track.wav", tone(200, 120, level=0.1))
    command = [sys.executable, "-c", PROGRAM, track, zam("ZamCompX2")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=jack.env, text=True, **pipes) as engine:

        def ask(expression):
            print(expression, file=engine.stdin, flush=True)
            return engine.stdout.readline().strip()

        def hear_it_wet():
            wait_until(lambda: float(ask("engine['a.level']")) > -8.5, "the plugins")
            then = float(ask("engine.seconds")) + 1
            wait_until(lambda: float(ask("engine.seconds")) > then, "another second")

        assert engine.stdout.readline(), engine.stderr.read()
        hear_it_wet()
        port = next(name for name in jack.ports() if not name.startswith("system") and "out" in name)
        recorder = subprocess.Popen(
            ["jack_rec", "-f", tmp_path / "heard.wav", "-d", "6", "-b", "32", "-B", "480000", port], env=jack.env
        )
        wait_until(lambda: any(name.startswith("jackrec") for name in jack.ports()), "the recorder")
        hear_it_wet()
        [rack] = rack_processes(engine.pid)
        rack.kill()
        wait_until(lambda: set(rack_processes(engine.pid)) - {rack}, "another process")
        recorder.wait()
        hear_it_wet()
        assert int(ask("engine.stats().late_rack_blocks")) > 0
        complaints = engine.communicate()[1]
    assert "a.zamcompx2 (ZamCompX2.vst3) crashed" in complaints
    heard = read_wav(tmp_path / "heard.wav")[0]
    cycles = heard[: len(heard) // 240 * 240].reshape(-1, 240)
    levels = 2 * np.fft.rfft(cycles)[:, 1] / 240
    steady = (
        np.abs(np.abs(np.roll(levels, 1)) - np.abs(levels)) + np.abs(np.abs(np.roll(levels, -1)) - np.abs(levels))
        < 1e-3
    )
    dry, wet = (np.flatnonzero(steady & (np.abs(np.abs(levels) - level) < 0.001)) for level in (0.1, 0.4))
    assert wet[0] < dry[0] and len(dry) * 240 > 0.05 * RATE
    assert np.abs(np.angle(levels[dry] / levels[wet[0]])).max() < 0.01  # one sample is 0.026
    assert np.abs(heard).max() < 0.45 and np.abs(cycles).max(axis=1).min() > 0.05
    assert click_db(heard) < -60


BURSTS = """
import sys, rtengine
from tests.support import wait_until
with rtengine.Engine("system", 48000, 32) as engine:
    engine.add_deck("a", sys.argv[1], ["pedalboard.Gain:gain_db=12"])
    engine["a.play"] = 1
    before = engine.stats().latency_samples["a"]
    wait_until(lambda: engine.stats().latency_samples["a"] > before and engine["a.level"] > -8.5, "the effect")
"""


def test_a_device_that_asks_for_many_blocks_at_once_gets_a_longer_round_trip(jack, tmp_path):
    track = write_wav(tmp_path / "track.wav", tone(200, 120, level=0.1))
    result = subprocess.run([sys.executable, "-c", BURSTS, track], env=jack.env, text=True, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert "rack_blocks is now 4" in result.stderr
