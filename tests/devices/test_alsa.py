"""PortAudio's ALSA back end, on a card made of ALSA's own `null` plugin, which takes audio as fast as it comes."""

import os
import subprocess
import sys

import pytest

from rtengine._platform import may_raise_priority
from tests.support import noise, write_wav

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="ALSA is Linux's")

PLAY = """
import os, sys, time
import rtengine
from rtengine._devices import library

if sys.argv[2] == "replaced":
    library.abandon(library.ready()._lib)
with rtengine.Engine("drain", 48000, 256) as engine:
    engine.add_deck("a", sys.argv[1])
    engine["a.play"] = 1
    while engine["a.position"] < 0.5:
        time.sleep(0.01)
    print(os.SCHED_FIFO in [os.sched_getscheduler(int(thread)) for thread in os.listdir("/proc/self/task")])
"""


@pytest.mark.parametrize("library", ["installed", "replaced"])
def test_the_callback_plays_at_real_time_priority_where_that_is_allowed(tmp_path, library):
    (tmp_path / ".asoundrc").write_text("pcm.drain { type null }\n")
    command = [sys.executable, "-c", PLAY, write_wav(tmp_path / "one.wav", noise(2)), library]
    env = {**os.environ, "HOME": str(tmp_path)}
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=500)
    assert result.stdout.strip() == str(may_raise_priority()), result.stderr
