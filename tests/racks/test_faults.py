"""No plugin can stop the music, and nothing is left behind."""

import gc
import os
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from rtengine import Engine, Error, process
from rtengine._audio.remote_link import ANSWERED, SENT
from rtengine._platform import is_x86
from rtengine._racks import child, lane
from tests.racks.helpers import RATE, latency, notices, offline, play, rack_processes
from tests.support import click_db, error_db, level_db, noise, tone, wait_until

RACK = ["pedalboard.Invert", "pedalboard.BrickwallLimiter:ceiling_db=6", "pedalboard.Gain:gain_db=0"]


@pytest.fixture
def sabotage(monkeypatch):
    monkeypatch.setattr(child, "MODULE", "tests.racks.saboteur")
    monkeypatch.setattr(lane, "HUNG_SECONDS_OFFLINE", 3)
    return lambda fault: monkeypatch.setenv("SABOTAGE", fault)


@pytest.mark.parametrize(
    ("fault", "told"), [("crash", "crashed"), ("hang", "hung"), ("nan", "gave NaN"), ("blast", "gave NaN or a blast")]
)
def test_a_failing_plugin_is_named_and_the_rack_plays_dry_then_restarts_with_its_settings(sabotage, fault, told):
    sabotage(fault)
    audio = noise(0.5)
    audio[:, 9700] = 1
    with offline(RACK) as engine:
        engine.at(0.05, {"a.gain.gain_db": -20})
        output = play(engine, audio)
        [notice] = notices(engine)
        assert f"a.invert (pedalboard.Invert) {told}" in notice
        assert engine.stats().late_rack_blocks > 0
    assert error_db(output[:, 4000:9300], -0.1 * audio[:, 4000:9300]) < -100
    assert error_db(output[:, 10000:11400], audio[:, 10000:11400]) < -100
    assert error_db(output[:, 14000:], -0.1 * audio[:, 14000:]) < -100
    assert np.abs(output).max() <= 1
    assert not rack_processes()


def test_a_plugin_that_keeps_crashing_stays_bypassed_and_its_neighbours_play_on(sabotage):
    sabotage("crash")
    audio = noise(1)
    audio[:, 4900::4800] = 1
    with offline([*RACK[:2], "pedalboard.Gain:gain_db=-20"]) as engine:
        before, output = latency(engine), play(engine, audio)
        assert len(notices(engine)) == 4 and "a.invert (pedalboard.Invert) keeps failing" in notices(engine)[-1]
        assert [slot.status()["state"] for slot in engine.channels["a"].effects] == ["failed", "ready", "ready"]
        assert latency(engine) == before
    assert error_db(output[:, 24000:], 0.1 * audio[:, 24000:]) < -100


def test_a_render_carries_on_from_the_middle_of_a_quantum_after_a_kill():
    with offline(["pedalboard.Invert"]) as engine:
        engine.render(1000)
        [rack] = rack_processes()
        rack.suspend()
        engine.render(128)
        rack.kill()
        wait_until(lambda: notices(engine), "the news")
        for _ in range(300):
            engine.render(7)
        assert error_db(play(engine, noise(0.1)), -noise(0.1)) < -100


@pytest.mark.skipif(not is_x86(), reason="only x86 is slowed by them")
def test_plugins_run_with_denormals_flushed(sabotage):
    sabotage("denormal")
    with offline(["pedalboard.Invert"]) as engine:
        assert level_db(play(engine, noise(0.1))) < -200


def test_a_file_is_not_made_with_a_plugin_that_keeps_failing(sabotage):
    sabotage("nan")
    with pytest.raises(Error, match="an effect has failed"):
        process(np.ones((2, 4 * RATE), np.float32), RATE, ["pedalboard.Invert"])
    assert not rack_processes()


@pytest.mark.parametrize(("fault", "told"), [("crash on load", "crashed"), ("hang on load", "did not load within")])
def test_a_plugin_that_fails_to_load_is_refused_and_the_rack_plays_on(sabotage, monkeypatch, fault, told):
    sabotage(fault)
    with offline(["pedalboard.Gain:gain_db=-20"]) as engine:
        engine.render(1000)
        monkeypatch.setattr(child, "LOAD_SECONDS", 5)
        with pytest.raises(Error, match=f"Invert: it {told}"):
            engine.channels["a"].effects.extend(RACK[:2])
        assert len(engine.channels["a"].effects) == len(rack_processes()) == 1
        assert error_db(play(engine, noise(0.2)), 0.1 * noise(0.2)) < -100


@pytest.mark.parametrize("spare", [0, 2, 5, 7])
def test_with_no_descriptors_left_an_edit_is_refused_and_the_rack_plays_on(spare):
    resource = pytest.importorskip("resource")
    with offline(["pedalboard.Gain:gain_db=-20"]) as engine:
        engine.render(1000)
        gc.collect()
        limits, held = resource.getrlimit(resource.RLIMIT_NOFILE), []
        resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + 50, limits[1]))
        try:
            with suppress(OSError):
                while True:
                    held.append(os.dup(0))
            for _ in range(spare):
                os.close(held.pop())
            with pytest.raises(Error, match="no rack process can be started"):
                engine.channels["a"].effects.append("pedalboard.BrickwallLimiter")
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
            for descriptor in held:
                os.close(descriptor)
        assert error_db(play(engine, noise(0.2)), 0.1 * noise(0.2)) < -100


class Stepper:
    """Plays a port as a live one, which never waits, while the test decides which blocks the process is late for."""

    def __init__(self, engine):
        self.engine, self.port = engine, engine.channels["a"].effects[0].lane.port
        self.port.patient = False
        [self.process] = rack_processes()

    def play(self, audio, stalled):
        blocks = []
        for number, block in enumerate(np.hsplit(audio, audio.shape[1] // 128)):
            if number in stalled and number - 1 not in stalled:
                self.process.suspend()
                wait_until(lambda: self.process.status() == psutil.STATUS_STOPPED, "the process to stop")
            blocks.append(self.engine.render(128, block))
            if number not in stalled:
                self.process.resume()
                while self.port.header[SENT] - self.port.header[ANSWERED] > 128 * (number - 1 in stalled):
                    time.sleep(0.0002)
        return np.hstack(blocks)[:, latency(self.engine) :]


@pytest.mark.parametrize("blocks", [2, 3, 6, 30])
def test_a_late_rack_fades_to_dry_and_back_without_a_click_or_a_slip_in_time(blocks):
    audio = tone(220, 0.4)
    with offline(["pedalboard.Gain:gain_db=-6.0206"]) as engine:
        output = Stepper(engine).play(audio, range(41, 41 + blocks))
        engine.render(1)
        assert engine.stats().late_rack_blocks in (blocks - 2, blocks - 1)
    assert click_db(output[:, 100:]) < -65
    assert np.abs(output).max() < 0.26
    assert error_db(output[:, 12000:], 0.5 * audio[:, 12000 : output.shape[1]]) < -90
    if blocks == 30:
        assert error_db(output[:, 6000:8600], audio[:, 6000:8600]) < -100


def test_a_rack_that_is_often_late_stays_dry_and_does_not_flutter():
    audio = tone(220, 0.8)
    with offline(["pedalboard.Gain:gain_db=-40"]) as engine:
        output = Stepper(engine).play(audio, [number for number in range(300) if number % 12 < 4])
    assert level_db(output[:, 24000:] - audio[:, 24000 : output.shape[1]]) < -100


def test_live_a_slow_plugin_is_named(sabotage):
    sabotage("slow")
    with Engine("null", RATE, 128) as engine:
        engine.master.effects = ["pedalboard.Gain", "pedalboard.Invert"]
        wait_until(lambda: any("master.invert (pedalboard.Invert) is too slow" in n for n in notices(engine)), "news")
        assert engine.stats().late_rack_blocks > 0


def test_closing_leaves_no_process_and_no_descriptor():
    def use():
        with offline(RACK) as engine:
            engine.render(1000)
            engine.channels["a"].effects.clear()  # which leaves the process fading out

    use()
    gc.collect()
    before = psutil.Process().num_fds()
    use()
    gc.collect()
    assert not rack_processes()
    assert psutil.Process().num_fds() <= before


@pytest.mark.parametrize("level", [0, 1], ids=["idle", "hung"])
def test_a_killed_engine_leaves_no_process_and_no_shared_memory(level):
    program = f"""
import numpy, rtengine, rtengine._racks.child as child
child.MODULE = "tests.racks.saboteur"
engine = rtengine.Engine("offline")
engine.add_input("a", effects=["pedalboard.Invert"])
engine.render(128, numpy.full((2, 128), {level}))
print(flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], env={**os.environ, "SABOTAGE": "hang"}, **pipes) as engine:
        engine.stdout.readline()
        [rack] = rack_processes(engine.pid)
        if sys.platform == "linux":
            [memory] = {area.path for area in rack.memory_maps() if "/rtengine-" in area.path and "shm" in area.path}
            assert not os.path.exists(memory.removesuffix(" (deleted)"))
        engine.kill()

    def gone():
        try:
            return rack.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(gone, "the rack process to end")
