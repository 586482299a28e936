"""The MIDI process on a stand-in for python-rtmidi that behaves as RtMidi's source says it does on Windows."""

import faulthandler
import mmap
import sys
from collections import deque
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from rtengine._surfaces.midi.binding import Map
from rtengine._surfaces.midi.exchange import BYTES, Exchange
from rtengine._surfaces.midi.link import Assignment, Plan
from rtengine._surfaces.midi.service import Service


class Device:
    """One program at a time may have each of its ends open."""

    def __init__(self, name):
        self.name, self.owners, self.opens, self.messages, self.fails_to_close = name, {}, 0, deque(), False


class Client:
    def __init__(self, windows, way):
        self.windows, self.way, self.device = windows, way, None

    def ignore_types(self, **_):
        pass

    def get_ports(self, encoding="latin-1"):
        return [f"{device.name} {place}".encode().decode(encoding) for place, device in enumerate(self.windows.devices)]

    def open_port(self, place, _name):
        device = self.windows.devices[place]
        if device.owners.setdefault(self.way, self) is not self:
            raise OSError("error creating Windows MM MIDI port")
        self.device = device
        device.opens += 1

    def get_message(self):
        return (self.device.messages.popleft(), 0.0) if self.device.messages else None

    def close_port(self):
        if self.device:
            del self.device.owners[self.way]
            if self.device.fails_to_close:
                raise OSError("midiInUnprepareHeader")
            self.device = None

    def delete(self):
        pass


class Windows:
    API_UNIX_JACK, API_WINDOWS_MM, API_RTMIDI_DUMMY = 3, 4, 5

    def __init__(self):
        self.devices, self.now = [], 0.0
        self.MidiIn, self.MidiOut = lambda *_: Client(self, "in"), lambda *_: Client(self, "out")

    def get_compiled_api(self):
        return [self.API_WINDOWS_MM]

    def plug(self, *names):
        self.devices += map(Device, names)
        return self.devices[-len(names) :]


@pytest.fixture
def windows(monkeypatch):
    windows = Windows()
    monkeypatch.setitem(sys.modules, "rtmidi", windows)
    monkeypatch.setattr(faulthandler, "dump_traceback_later", lambda *_, **__: None)
    return windows


@pytest.fixture
def report(windows):
    """Lets the process run for two seconds with every input asked for, and returns its report."""
    reports = []
    service = Service(SimpleNamespace(inbox=SimpleQueue(), send=reports.append), Exchange(mmap.mmap(-1, BYTES)))

    def report(clock_outputs=()):
        for _ in range(2):
            service._next_show, service._may_report = 0, True
            windows.now += 1
            service._step(windows.now)
            service._use(Plan(dict.fromkeys(reports[-1].inputs, Assignment(Map())), clock_outputs))
        return reports[-1]

    return report


def test_a_controller_plays_on_when_one_above_it_in_the_list_goes(windows, report):
    keyboard, controller = windows.plug("Clavier à 49", "DDJ-400")
    assert list(report().counts) == ["Clavier à 49", "DDJ-400"]
    windows.devices.remove(keyboard)
    assert list(report().counts) == ["DDJ-400"]
    assert controller.opens == 1


def test_of_two_ports_with_one_name_the_one_that_stays_is_heard(windows, report):
    first, second = windows.plug("Knobs", "Knobs")
    assert list(report().counts) == ["Knobs", "Knobs #2"]
    windows.devices.remove(first)
    report()
    second.messages.append([0xB0, 7, 1])
    assert report().counts == {"Knobs": 1}


def test_an_input_that_another_program_holds_is_named_spares_its_output_and_opens_once_it_is_free(windows, report):
    (synth,) = windows.plug("Synth")
    synth.owners["in"] = "a sequencer"
    taken = report(clock_outputs=("Synth",))
    assert (taken.counts, taken.open_outputs) == ({}, ("Synth",))
    assert '"Synth"' in taken.failures[0] and "close other programs" in taken.failures[0]
    del synth.owners["in"]
    free = report()
    assert (free.counts, free.failures) == ({"Synth": 0}, ())


def test_a_port_that_fails_to_close_is_not_freed_twice(windows, report, monkeypatch):
    (controller,) = windows.plug("Knobs")
    report()
    deleted = []
    monkeypatch.setattr(Client, "delete", deleted.append)
    controller.fails_to_close = True
    windows.devices.remove(controller)
    assert (report().counts, controller.owners, deleted) == ({}, {}, [])
