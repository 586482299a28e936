"""From a controller's message to the first changed sample, on a JACK server; hot-plug; clock; and what MIDI costs.

One process runs the engine, a second is the controller, and a third listens to the engine's output as a JACK client.
"""

import ctypes
import ctypes.util
import gc
import json
import logging
import random
import signal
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

from bench.table import Row, times
from tests.support import JackServer, wait_until, write_wav
from tests.surfaces.midi.hardware import Hardware

RATE, BLOCK = 48000, 128
MOVES, REPLUGS = 100, 100
CLOCK_BPM, CLOCK_SECONDS = 127.3, 8  # a tick is no whole number of blocks
MAP = '[[bind]]\ncc = 7\nto = "a.volume"\ntakeover = "jump"\nfeedback = true\n'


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


def _lead(folder: str) -> None:
    """The engine, playing a kick on each beat, and sending its clock."""
    import rtengine

    since = np.arange(120 * RATE) / RATE % (60 / CLOCK_BPM)
    kicks = 0.5 * np.sin(2 * np.pi * 80 * since) * np.exp(-since / 0.04)
    with rtengine.Engine("system", RATE, BLOCK) as engine:
        engine.add_deck("a", write_wav(Path(folder, "kicks.wav"), np.tile(kicks.astype(np.float32), (2, 1))))
        engine.connect_midi("ticks:engine", clock="out")
        engine["a.play"] = 1
        sys.stdin.read()


def _jack_client(name: bytes) -> tuple[ctypes.CDLL, ctypes.c_void_p]:
    jack = ctypes.CDLL(ctypes.util.find_library("jack"))
    jack.jack_client_open.restype = jack.jack_port_register.restype = ctypes.c_void_p
    jack.jack_port_get_buffer.restype = ctypes.POINTER(ctypes.c_float)
    return jack, ctypes.c_void_p(jack.jack_client_open(name, 1, None))


class _MidiEvent(ctypes.Structure):
    _fields_ = (("frame", ctypes.c_uint32), ("size", ctypes.c_size_t), ("data", ctypes.POINTER(ctypes.c_ubyte)))


def _count_ticks() -> None:
    """Once the engine's clock runs, print the seconds of each of its ticks and of the peer's, by JACK's samples."""
    (jack, client), event = _jack_client(b"ticks"), _MidiEvent()
    ticks: dict[str, list[float]] = {"engine": [], "peer": []}
    ports = [ctypes.c_void_p(jack.jack_port_register(client, name.encode(), b"8 bit raw midi", 1, 0)) for name in ticks]

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint32, ctypes.c_void_p)
    def process(frames: int, _: int) -> int:
        for port, moments in zip(ports, ticks.values()):
            buffer = jack.jack_port_get_buffer(port, frames)
            for index in range(jack.jack_midi_get_event_count(buffer)):
                jack.jack_midi_event_get(ctypes.byref(event), buffer, index)
                if event.data[0] == 0xF8:
                    moments.append((jack.jack_last_frame_time(client) + event.frame) / RATE)
        return 0

    jack.jack_set_process_callback(client, process, None)
    jack.jack_activate(client)
    jack.jack_connect(client, b"Peer:out", b"ticks:peer")
    wait_until(lambda: len(ticks["engine"]) > 4 * 24, "the engine's clock", 300)
    first = {name: len(moments) for name, moments in ticks.items()}
    time.sleep(CLOCK_SECONDS)
    jack.jack_client_close(client)
    print(json.dumps([moments[first[name] :] for name, moments in ticks.items()]), flush=True)


def _listen() -> None:
    """Print when each change of the engine's output begins: its block's time, plus its place in the block."""
    jack, client = _jack_client(b"ear")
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


def _poll() -> None:
    """The least that python-rtmidi can do to watch one input and hold one output, as the MIDI process does."""
    import rtmidi

    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with rtmidi.MidiIn(rtmidi.API_UNIX_JACK) as source, rtmidi.MidiOut(rtmidi.API_UNIX_JACK) as sink:
        source.open_virtual_port()
        sink.open_virtual_port()
        print(flush=True)
        while not source.get_message():
            time.sleep(0.001)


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


def _tempo_error_and_jitter(moments: list[float]) -> tuple[str, str]:
    """From the straight line through the ticks."""
    numbers = np.arange(len(moments))
    line = np.polyfit(numbers, moments, 1)
    errors = 1e3 * (moments - np.polyval(line, numbers))
    return (
        f"{60 / 24 / line[0] - CLOCK_BPM:+.3f} BPM",
        f"{errors.std():.2f} ms RMS, {np.abs(errors).max():.1f} at worst",
    )


def _clock_rows() -> Iterator[Row]:
    """The peer is a Python loop that sleeps until each tick. RtMidi puts both on the start of JACK's next block."""
    with (
        JackServer(RATE, BLOCK, synchronous=False) as server,
        Hardware(server.env) as hardware,
        tempfile.TemporaryDirectory() as folder,
    ):
        hardware.plug("Peer")
        hardware.clock("Peer", CLOCK_BPM)
        env = {**server.env, "RTENGINE_DATA": folder, "RTENGINE_CACHE": folder}
        with _part(env, "lead", folder), _part(env, "ticks") as counter:
            ours, peer = map(_tempo_error_and_jitter, json.loads(counter.stdout.readline()))
        hardware.clock("Peer", 0)
    what = f"MIDI clock out for {CLOCK_SECONDS} s of a {CLOCK_BPM} BPM track"
    yield f"{what}: tempo error", ours[0], f"{peer[0]} from a sleeping loop", ""
    yield f"{what}: jitter (whole blocks alone give {1e3 * BLOCK / RATE / 12**0.5:.2f} ms)", ours[1], peer[1], ""


def rows() -> Iterator[Row]:
    yield from _knob_rows()
    yield from _clock_rows()


def _knob_rows() -> Iterator[Row]:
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
                            yield what, f"{ours:.1f} ms", f"{peer:.1f} ms by OSC", f"{times(ours / peer)} the time"
                    process, flood = psutil.Process(midi_pid), [[0xB0, 7, number % 128] for number in range(30_000)]
                    resting = _cpu_share(process, lambda: time.sleep(5))
                    with _part(server.env, "poll") as poller:
                        poller.stdout.readline()
                        bare = _cpu_share(psutil.Process(poller.pid), lambda: time.sleep(5))
                        poller.terminate()
                    yield "MIDI process, one controller at rest", resting, f"{bare} (a bare RtMidi loop, 1 ms)", ""
                    share = _cpu_share(process, lambda: hardware.send("Knobs", flood, 10_000))
                    yield "MIDI process, 10,000 messages a second", share, "", ""
                    yield from _replug(hardware, changes, process)
                finally:
                    ear.stdin.close()
                    reader.join()


if __name__ == "__main__":
    parts = {"play": _play, "lead": _lead, "listen": _listen, "ticks": _count_ticks, "poll": _poll}
    if sys.argv[1:]:
        parts[sys.argv[1]](*sys.argv[2:])
    else:
        for row in rows():
            print(*row, sep=" | ", flush=True)
