import mmap

import pytest

from rtengine._surfaces.midi.exchange import BYTES, MAX_BACKLOG, MIRRORED, RING_CHANGES, Exchange, RemoteControls, Slot
from tests.surfaces.midi.desk import PARAMS

NAMES = ("a.volume", "a.cue", "a.jog")


@pytest.fixture
def exchange():
    return Exchange(mmap.mmap(-1, BYTES))


@pytest.fixture
def controls(exchange):
    controls = RemoteControls(exchange)
    controls.use({name: Slot(number, PARAMS[name], "audio") for number, name in enumerate(NAMES)})
    return controls


def drain(exchange, controls):
    changes = []
    while taken := (controls.flush(), exchange.rings["audio"].take())[1]:
        changes += taken
    return changes


def test_a_flood_that_nobody_takes_stays_small_and_ends_on_the_last_values(exchange, controls):
    for number in range(30_001):
        controls.find("a.volume").write(number / 30_000)
        controls.find("a.cue").write(number % 2)
        controls.find("a.jog").write(1e-4)
        controls.flush()
    changes = drain(exchange, controls)
    assert len(changes) <= RING_CHANGES + MAX_BACKLOG + len(NAMES)
    assert (dict(changes)[0], dict(changes)[1]) == (1, 0)
    assert sum(value for slot, value in changes if slot == 2) == pytest.approx(3.0001)


def test_presses_keep_their_order_among_a_jogs_steps(exchange, controls):
    for name, value in [("a.jog", 1), ("a.jog", 1), ("a.cue", 1), ("a.jog", 3), ("a.cue", 0)]:
        controls.find(name).write(value)
    assert drain(exchange, controls) == [(2, 2), (1, 1), (2, 3), (1, 0)]


def test_a_value_reads_as_sent_until_the_engine_has_caught_up(exchange, controls):
    exchange.values[0] = 0.9
    controls.find("a.volume").write(0.1)
    assert controls.find("a.volume").read() == 0.1
    exchange.rings["audio"].counters[MIRRORED] = len(drain(exchange, controls))
    assert controls.find("a.volume").read() == 0.9
