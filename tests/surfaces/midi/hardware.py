"""Controllers for tests and benchmarks: real JACK MIDI ports, held by a process of their own."""

import json
import subprocess
import sys
import threading
import time


class Hardware:
    """Each method runs the function of that name in `_Desk`, in the other process."""

    def __init__(self, env):
        self.process = subprocess.Popen(
            [sys.executable, __file__], env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __getattr__(self, name):
        def call(*arguments):
            print(json.dumps([name, *arguments]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())

        return call

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.process.communicate(timeout=5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()


class _Desk:
    def __init__(self):
        self.devices, self.heard, self.echoes, self.ticking = {}, {}, set(), None
        self.lock = threading.RLock()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        while True:
            time.sleep(0.001)
            with self.lock:
                for name, (output, input) in self.devices.items():
                    while item := input.get_message():
                        self.heard[name].append((time.monotonic(), item[0]))
                        if name in self.echoes:
                            output.send_message(item[0])

    def plug(self, name, echoes=False):
        import rtmidi

        output, input = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name), rtmidi.MidiIn(rtmidi.API_UNIX_JACK, name)
        input.ignore_types(False, False, False)
        input.open_virtual_port("in")
        output.open_virtual_port("out")
        with self.lock:
            self.devices[name], self.heard[name] = (output, input), []
            self.echoes |= {name} if echoes else set()

    def unplug(self, name):
        with self.lock:
            ports = self.devices.pop(name)
        for port in ports:
            port.close_port()
            port.delete()

    def replug(self, name):
        self.unplug(name)
        self.plug(name)

    def send(self, name, messages, per_second=None):
        """Returns the time just before the first was sent."""
        start = time.monotonic()
        for number, message in enumerate(messages):
            if per_second and (early := start + number / per_second - time.monotonic()) > 0:
                time.sleep(early)
            self.devices[name][0].send_message(message)
        return start

    def later(self, seconds, *arguments):
        threading.Timer(seconds, self.send, arguments).start()

    def received(self, name):
        with self.lock:
            return [message for _, message in self.heard[name]]

    def received_times(self, name):
        with self.lock:
            return list(self.heard[name])

    def clock(self, name, bpm):
        """Tick at `bpm`, or with 0 stop."""
        self.ticking = token = object()

        def tick():
            due = time.monotonic()
            while self.ticking is token:
                self.send(name, [[0xF8]])
                due += 60 / bpm / 24
                time.sleep(max(due - time.monotonic(), 0))

        self.send(name, [[0xFA if bpm else 0xFC]])
        if bpm:
            threading.Thread(target=tick, daemon=True).start()


if __name__ == "__main__":
    desk = _Desk()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(getattr(desk, name)(*arguments)), flush=True)
    for name in list(desk.devices):
        desk.unplug(name)
