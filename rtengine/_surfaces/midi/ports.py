"""The system's MIDI ports, through python-rtmidi. It is only ever loaded in a child process, which it may crash."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ..._errors import Error
from ..._platform import start_module
from .jack import Jack
from .port import Direction, Port, free_client, make_client

_OWN = "rtengine-midi"
# JACK's copies of ALSA's ports. With both open, each message would come twice.
_BRIDGED = re.compile(r"a2j:|alsa_midi:|Midi-Bridge:|system:midi_|system_midi:")


class Ports:
    """Every MIDI system that works here, each with one long-lived pair of scanners."""

    def __init__(self) -> None:
        self._name = f"{_OWN}-{os.getpid()}"
        self._scanners: dict[int, dict[Direction, Callable[[], list[str]]]] = {}
        self._closers: list[Callable[[], None]] = []
        self._jack: Jack | None = None
        self._places: dict[Direction, dict[str, tuple[int, str, int]]] = {"in": {}, "out": {}}
        self.problem: str | None = None
        try:
            import rtmidi
        except (ImportError, OSError) as error:
            rtmidi = None
            self.problem = f"python-rtmidi is not available ({error}); install it with `pip install python-rtmidi`"
        self._rtmidi = rtmidi

    def find_systems(self) -> None:
        """Try each system that is not in use yet, such as a JACK server that was not running."""
        if (rtmidi := self._rtmidi) is None:
            return
        for api in set(rtmidi.get_compiled_api()) - {rtmidi.API_RTMIDI_DUMMY, *self._scanners}:
            with suppress(Exception):  # rtmidi raises several kinds, and each means that this system is absent
                self._scanners[api] = self._make_scanners(api)
        fix = "load ALSA's sequencer with `sudo modprobe snd-seq`, or start JACK"
        fix = fix if sys.platform == "linux" else "check the system's MIDI set-up"
        self.problem = None if self._scanners else f"no MIDI system is running; {fix}"

    def _make_scanners(self, api: int) -> dict[Direction, Callable[[], list[str]]]:
        if api == self._rtmidi.API_UNIX_JACK:
            self._jack = jack = Jack(self._rtmidi, self._name)
            self._closers.append(jack.close)
            return {way: partial(jack.ports, to_read=way == "in") for way in self._places}
        clients = {way: make_client(self._rtmidi, api, way, self._name, queue=1) for way in self._places}
        self._closers += [client.delete for client in clients.values()]
        return {way: client.get_ports for way, client in clients.items()}

    def scan(self, way: Direction) -> tuple[str, ...]:
        """The names of the ports now. Of two with the same name, the second gets " #2"."""
        places: dict[str, tuple[int, str, int]] = {}
        for api, scanners in sorted(self._scanners.items()):
            try:
                names = scanners[way]()
            except Exception:  # a port went while it was being listed
                return tuple(self._places[way])
            doubled = api == self._rtmidi.API_UNIX_JACK and self._rtmidi.API_LINUX_ALSA in self._scanners
            for index, name in enumerate(names):
                if name and not name.startswith(_OWN) and not (doubled and _BRIDGED.match(name)):
                    twins = names[:index].count(name)
                    places[f"{name} #{twins + 1}" if twins else name] = (api, name, twins)
        self._places[way] = places
        return tuple(places)

    def open(self, way: Direction, name: str) -> Port:
        """Open a port that the last scan found."""
        api, system_name, twins = self._places[way][name]
        client = None
        try:
            if self._jack and api == self._rtmidi.API_UNIX_JACK:
                return self._jack.open(way, system_name)
            client = make_client(self._rtmidi, api, way, self._name)
            client.open_port([i for i, found in enumerate(client.get_ports()) if found == system_name][twins], way)
        except Exception as error:
            if client is not None:
                free_client(client)
            raise Error(f'cannot open the MIDI port "{name}" ({error}); close other programs that use it') from None
        return Port(client, partial(free_client, client))

    def tick(self) -> None:
        """Call this many times a second while inputs are open."""
        if self._jack:
            self._jack.end_sysex()

    def close(self) -> None:
        """Leave every system."""
        for close in self._closers:
            close()


def list_ports() -> dict[str, Any]:
    """`inputs`, `outputs` and, if there is no MIDI, the `problem`."""
    with start_module(__name__, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        try:
            return dict(json.loads(child.communicate(timeout=30)[0].splitlines()[-1]))
        except (subprocess.TimeoutExpired, ValueError, IndexError):
            child.kill()
    return {"inputs": [], "outputs": [], "problem": "the MIDI system does not answer; restart it"}


if __name__ == "__main__":
    ports = Ports()
    ports.find_systems()
    print(json.dumps({"inputs": ports.scan("in"), "outputs": ports.scan("out"), "problem": ports.problem}), flush=True)
    ports.close()
