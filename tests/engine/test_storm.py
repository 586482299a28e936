import os
import subprocess
import sys

import pytest

from tests.storm import Storm, make_tracks
from tests.support import offline


@pytest.mark.parametrize(("seed", "rate", "blocksize"), [(1, 48000, 128), (2, 44100, 32), (3, 96000, 1000)])
def test_a_storm_makes_no_crash_and_no_click(tmp_path, seed, rate, blocksize):
    with offline(rate, blocksize) as engine:
        _, audible = Storm(engine, make_tracks(tmp_path), seed).run(25)
    assert audible > 0.5


def with_bounds_checks(*arguments):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1"}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.timeout(1500)
def test_no_kernel_leaves_its_arrays_in_a_storm(tmp_path):
    result = with_bounds_checks("-m", "tests.storm", tmp_path, "25")
    assert result.returncode == 0, result.stderr


@pytest.mark.timeout(1500)
def test_the_bounds_checks_catch_a_kernel_that_does():
    script = """
from rtengine.plugin import Effect
from tests.support import offline
def stray(audio, params, state):
    audio[0][0] = audio[0][len(audio[0])]
with offline() as engine:
    engine.master.effects.append(Effect("stray", [], stray))
    print("running", flush=True)
    engine.render(64)
"""
    result = with_bounds_checks("-c", script)
    assert (result.stdout.strip(), result.returncode < 0) == ("running", True)
