"""Signals, measures and servers that several tests and benchmarks use."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

import rtengine

RTENGINE = [sys.executable, "-m", "rtengine"]


def require(program, package):
    """Skip without a system program, except in CI, where it is a failure."""
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is missing; install {package}")


def wait_until(condition, what, seconds=60):
    """Poll for something that must happen. The limit is there to end a hang, not to measure speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def tone(hz, seconds, rate=48000, level=0.25):
    wave = level * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)
    return np.stack([wave, wave]).astype(np.float32)


def noise(seconds, rate=48000, level=0.1, seed=0):
    return (level * np.random.default_rng(seed).standard_normal((2, round(seconds * rate)))).astype(np.float32)


def write_wav(path, audio, rate=48000):
    soundfile.write(path, audio.T, rate, "FLOAT")
    return path


def read_wav(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0].T


def level_db(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype=np.float64)) + 1e-30)


def error_db(actual, expected):
    return level_db(actual - expected) - level_db(expected)


def click_db(audio):
    """The worst departure from a smooth curve, in dB of full scale. A step reads as its size; low tones do not."""
    return 20 * np.log10(np.abs(np.diff(audio.astype(np.float64), 3)).max() / 2 + 1e-15)


def run_cli(*arguments, **options):
    return subprocess.run([*RTENGINE, *map(str, arguments)], capture_output=True, text=True, timeout=500, **options)


class JackServer:
    """`jackd -d dummy` under a name of its own. It waits for slow clients, so a busy machine loses no samples."""

    def __init__(self, rate=48000, frames=128, synchronous=True, suffix=""):
        name = f"rtengine-{os.getpid()}{suffix}"
        self.env = {**os.environ, "JACK_DEFAULT_SERVER": name, "JACK_NO_START_SERVER": "1"}
        self.env["JACK_NO_AUDIO_RESERVATION"] = "1"
        waits = ["-S", "-t", "2000"] if synchronous else []
        self._command = ["jackd", "-n", name, "-R", *waits, "-d", "dummy", "-r", str(rate), "-p", str(frames)]
        self.process = None

    def start(self):
        require("jackd", "jackd2")
        self.process = subprocess.Popen(
            self._command, env=self.env, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
        )
        wait_until(lambda: "system:playback_1" in self.ports(), "jackd")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def ports(self):
        return subprocess.run(["jack_lsp"], env=self.env, capture_output=True, text=True).stdout.splitlines()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


def offline(rate=48000, blocksize=128):
    return rtengine.Engine("offline", rate, blocksize)


def heard(engine, frames, channel="a", inputs=None):
    """An engine's next frames from its start, with that channel's latency trimmed."""
    latency = engine.stats().latency_samples[channel]
    padded = None if inputs is None else np.pad(inputs, ((0, 0), (0, frames + latency - inputs.shape[1])))
    return engine.render(frames + latency, padded)[:, latency:]


def true_peak_db(audio):
    """By the Fourier series, sixteen points to a sample."""
    padded = np.pad(audio.astype(np.float64), ((0, 0), (256, 256)))
    return 20 * np.log10(np.abs(np.fft.irfft(np.fft.rfft(padded), 16 * padded.shape[1]) * 16).max())
