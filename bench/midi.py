"""From a controller's message to the first changed sample, on a JACK server; hot-plug; and what MIDI costs.

One process runs the engine, a second is the controller, and a third listens to the engine's output as a JACK client.
"""

import ctypes
import ctypes.util
import gc
import json
import logging
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from pythonosc.osc_message_builder import build_msg

from tests.support import JackServer, wait_until, write_wav
from tests.surfaces.midi.hardware import Hardware

RATE, BLOCK = 48000, 128
MOVES, REPLUGS = 100, 100
MAP = '[[bind]]\ncc = 7\nto = "a.volume"\ntakeover = "jump"\nfeedback = true\n'

Row = tuple[str, str, str, str]


def _play(folder: str) -> None:
    """The engine, playing a constant. Each line on standard input turns the busy Python thread on or off."""
    import rtengine
    from rtengine._dsp.limiter import LATENCY
    from rtengine._surfaces.midi.hub import midi_of

    logging.disable(logging.WARNING)
    busy = threading.Event()
    data = [{"number": number, "list": [number] * 5} for number in range(100_000)]

    def hog() -> None:
        while busy.wait():
            json.dumps(data)
            gc.collect()

    threading.Thread(target=hog, daemon=True).start()
    with rtengine.Engine("system", RATE, BLOCK) as engine:
        engine.add_deck("a", write_wav(Path(folder, "constant.wav"), np.full((2, 300 * RATE), 0.5, np.float32)))
        Path(folder, "map.toml").write_text(MAP)
        engine.connect_midi("knobs", Path(folder, "map.toml"))
        engine["a.play"] = 1
        hub = midi_of(engine)
        wait_until(lambda: hub.status()["controllers"], "the controller")
        print(json.dumps([engine.serve_osc(0), hub.bridge.child.process.pid, LATENCY]), flush=True)
        for line in sys.stdin:
            busy.set() if line.strip() == "busy" else busy.clear()
        busy.clear()


def _listen() -> None:
    """Print when each change of the engine's output begins: its block's time, plus its place in the block."""
    jack = ctypes.CDLL(ctypes.util.find_library("jack"))
    jack.jack_client_open.restype = jack.jack_port_register.restype = ctypes.c_void_p
    jack.jack_port_get_buffer.restype = ctypes.POINTER(ctypes.c_float)
    client = ctypes.c_void_p(jack.jack_client_open(b"ear", 1, None))
    port = ctypes.c_void_p(jack.jack_port_register(client, b"in", b"32 bit float mono audio", 1, 0))
    last, steady = 0.0, False

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint32, ctypes.c_void_p)
    def process(frames: int, _: int) -> int:
        nonlocal last, steady
        now, samples = time.monotonic(), jack.jack_port_get_buffer(port, frames)[:frames]
        changed = samples[-1] != last
        if changed and steady:
            print(now + next(place for place, sample in enumerate(samples) if sample != last) / RATE, flush=True)
        last, steady = samples[-1], not changed
        return 0

    jack.jack_set_process_callback(client, process, None)
    jack.jack_activate(client)
    jack.jack_connect(client, b"PortAudio:out_0", b"ear:in")
    sys.stdin.read()
    jack.jack_client_close(client)


@contextmanager
def _part(env: dict[str, str], *arguments: str) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", "bench.midi", *arguments]
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process


def _delays(move: Callable[[int], float], changes: list[float], count: int) -> np.ndarray:
    """Seconds from each move, made at a random moment, to the change that it makes."""
    delays = []
    for number in range(count):
        time.sleep(0.035 + 0.01 * random.random())  # the last glide has ended
        changes.clear()
        sent = move(10 + number % 7 * 10)
        while not (heard := [when for when in changes if when > sent]) and time.monotonic() < sent + 3:
            time.sleep(0.005)
        delays.append(heard[0] - sent if heard else 3.0)  # in an xrun, JACK can lose a message
    return np.array(delays)


def _move_until_heard(hardware: Hardware, name: str, changes: list[float]) -> None:
    changes.clear()
    while not changes:
        hardware.send(name, [[0xB0, 7, random.randint(90, 127)]])
        time.sleep(0.04)


def _cpu_share(process: psutil.Process, work: Callable[[], object]) -> str:
    before, start = sum(process.cpu_times()[:2]), time.monotonic()
    work()
    return f"{(sum(process.cpu_times()[:2]) - before) / (time.monotonic() - start):.1%} of a core"


def _replug(hardware: Hardware, changes: list[float], process: psutil.Process) -> Iterator[Row]:
    def held() -> tuple[int, int, int]:
        return process.num_fds(), process.num_threads(), process.memory_info().rss

    waits, name = [], "Knobs"
    for turn in range(REPLUGS + 1):
        hardware.unplug(name)
        name, start = f"Knobs {turn}", time.monotonic()
        hardware.plug(name)
        wait_until(lambda name=name: hardware.received(name), "the fader's position")  # sent once all is open
        _move_until_heard(hardware, name, changes)
        waits.append(time.monotonic() - start)
        if turn == 0:
            first = held()
    files, threads, memory = (after - before for after, before in zip(held(), first))
    yield f"MIDI: plugged in to first change, worst of {REPLUGS}", f"{max(waits):.2f} s", "", ""
    grown = f"{files:+} files, {threads:+} threads, {memory / 2**20:+.1f} MB"
    yield f"MIDI: growth over {REPLUGS} replugs", grown, "", ""


def rows() -> Iterator[Row]:
    """The peer is the same change sent by OSC, which a Python thread of the engine's process handles."""
    with (
        JackServer(RATE, BLOCK, synchronous=False) as server,
        Hardware(server.env) as hardware,
        tempfile.TemporaryDirectory() as folder,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        hardware.plug("Knobs")
        with _part({**server.env, "RTENGINE_DATA": folder, "RTENGINE_CACHE": folder}, "play", folder) as engine:
            osc_port, midi_pid, limiter_frames = json.loads(engine.stdout.readline())
            with _part(server.env, "listen") as ear:
                changes: list[float] = []
                reader = threading.Thread(target=lambda: changes.extend(map(float, ear.stdout)), daemon=True)
                reader.start()
                try:
                    _move_until_heard(hardware, "Knobs", changes)

                    def by_midi(value: int) -> float:
                        return hardware.send("Knobs", [[0xB0, 7, value]])

                    def by_osc(value: int) -> float:
                        packet, sent = build_msg("/a/volume", value / 128).dgram, time.monotonic()
                        udp.sendto(packet, ("127.0.0.1", osc_port))
                        return sent

                    for state in ("busy", "idle"):
                        print(state, file=engine.stdin, flush=True)
                        time.sleep(1)
                        midi, osc = (
                            1e3 * (_delays(move, changes, count) - limiter_frames / RATE)
                            for move, count in ((by_midi, MOVES), (by_osc, MOVES // 5 if state == "busy" else MOVES))
                        )
                        for label, share in (("median", 50), ("95th percentile", 95)):
                            ours, peer = np.percentile(midi, share), np.percentile(osc, share)
                            what = f"MIDI to first changed sample, Python {state}, {label} (2 blocks + 1 ms = 6.3 ms)"
                            yield what, f"{ours:.1f} ms", f"{peer:.1f} ms by OSC", f"{peer / ours:.1f}×"
                    process, flood = psutil.Process(midi_pid), [[0xB0, 7, number % 128] for number in range(30_000)]
                    yield "MIDI process, one controller at rest", _cpu_share(process, lambda: time.sleep(3)), "", ""
                    share = _cpu_share(process, lambda: hardware.send("Knobs", flood, 10_000))
                    yield "MIDI process, 10,000 messages a second", share, "", ""
                    yield from _replug(hardware, changes, process)
                finally:
                    ear.stdin.close()
                    reader.join()


if __name__ == "__main__":
    if sys.argv[1:2] == ["play"]:
        _play(sys.argv[2])
    elif sys.argv[1:] == ["listen"]:
        _listen()
    else:
        for row in rows():
            print(*row, sep=" | ", flush=True)
