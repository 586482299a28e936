"""The system's MIDI ports, through python-rtmidi. It is only ever loaded in a child process, which it may crash."""

import faulthandler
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

HUNG_SECONDS = 30.0
CLOSE_SECONDS = 3.0

_OWN = "rtengine-midi"
# JACK's copies of the system's ports. With both open, each message would come twice.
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
        return {way: partial(self._names, api, client) for way, client in clients.items()}

    def _names(self, api: int, client: Any) -> list[str]:
        """RtMidi's names are UTF-8 everywhere, though python-rtmidi assumes a code page on macOS and Windows.

        On Windows each ends in its place in the list. That is left off, since it changes when any other device goes.
        """
        names = [name or "" for name in client.get_ports(encoding="utf-8")]
        return [name.rpartition(" ")[0] for name in names] if api == self._rtmidi.API_WINDOWS_MM else names

    def scan(self, way: Direction) -> tuple[str, ...]:
        """The names of the ports now. Of two with the same name, the second gets " #2"."""
        places: dict[str, tuple[int, str, int]] = {}
        for api, scanners in sorted(self._scanners.items()):
            try:
                names = scanners[way]()
            except Exception:  # a port went while it was being listed
                return tuple(self._places[way])
            doubled = api == self._rtmidi.API_UNIX_JACK and len(self._scanners) > 1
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
            numbers = [number for number, found in enumerate(self._names(api, client)) if found == system_name]
            client.open_port(numbers[twins], way)
        except Exception as error:
            if client is not None:
                free_client(client)
            raise Error(f'cannot open the MIDI port "{name}" ({error}); close other programs that use it') from None

        def is_connected() -> bool:
            """When one of several ports with the same name comes or goes, nothing says which."""
            return sum(place[:2] == (api, system_name) for place in self._places[way].values()) == len(numbers)

        return Port(client, partial(_close_or_end, client), is_connected)

    def tick(self) -> None:
        """Call this many times a second while inputs are open."""
        if self._jack:
            self._jack.end_sysex()

    def close(self) -> None:
        """Leave every system."""
        for close in self._closers:
            close()


def _close_or_end(client: Any) -> None:
    """On Windows, closing an input can deadlock with a SysEx that is coming in."""
    end_if_hung(CLOSE_SECONDS)
    free_client(client)
    end_if_hung()


def end_if_hung(seconds: float = HUNG_SECONDS) -> None:
    """End this process, for the engine to start again, unless this is called again in time.

    A driver can hang with the GIL held, and this needs none.
    """
    faulthandler.dump_traceback_later(seconds, exit=True)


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
