"""A sound card's troubles, on a stand-in for sounddevice that behaves as PortAudio does on Windows and macOS."""

import ctypes
import threading
from types import SimpleNamespace

import pytest

from rtengine import Error
from rtengine._devices import card, library, portaudio


class PortAudioError(Exception):
    pass


class Sounddevice:
    PortAudioError, WasapiSettings = PortAudioError, dict
    _ffi = SimpleNamespace(cast=lambda *_: None)

    def __init__(self):
        self.names, self.rate, self.refuses, self.opened = ["Line (DDJ)"], 48000, False, []
        self._lib = SimpleNamespace(Pa_AbortStream=lambda _: None, Pa_CloseStream=lambda _: None)

    def query_hostapis(self):
        devices = range(len(self.names))
        return [{"name": library.WASAPI, "devices": devices, "default_input_device": -1, "default_output_device": 0}]

    def query_devices(self, number):
        name = self.names[number].encode("latin-1").decode()
        return {"name": name, "max_input_channels": 0, "max_output_channels": 2, "default_samplerate": self.rate}

    def _StreamBase(self, kind, device, **_):
        if self.refuses:
            raise PortAudioError("Invalid sample rate")
        self.opened.append(self.names[device])
        return SimpleNamespace(start=lambda: None, _ptr=None)


@pytest.fixture
def system(monkeypatch):
    system = Sounddevice()
    monkeypatch.setattr(library, "ready", lambda: system)
    monkeypatch.setattr(library, "rescan", lambda: None)
    monkeypatch.setattr(portaudio, "address_of", id)
    monkeypatch.setattr(card.loader, "address", id)
    monkeypatch.setattr(card, "SILENT_SECONDS", 600)  # the tests make the checks
    return system


class Rig:
    def __init__(self):
        self.card, self.said, self.seen = card.SoundCard(None, None, None), [], 0
        self.core = SimpleNamespace(clock=0, buffers=SimpleNamespace())
        self.card.attach(self.core, lambda _, text: self.said.append(text))

    def seconds(self, count, calling):
        for _ in range(count):
            self.core.clock += 48000 * calling
            self.seen = self.card._check(self.seen)


@pytest.fixture
def rig(system):
    rig = Rig()
    yield rig
    rig.card.stop()


def test_a_card_that_takes_seconds_to_make_its_first_call_is_left_to_wake(system, rig):
    rig.card.start()
    rig.seconds(4, calling=False)
    rig.seconds(2, calling=True)
    assert (rig.said, len(system.opened)) == ([], 1)


def test_a_card_that_opens_but_stays_silent_is_tried_again_and_is_back_only_once_it_calls(system, rig):
    rig.card.start()
    rig.seconds(1, calling=True)
    rig.seconds(20, calling=False)
    assert len(system.opened) > 2
    assert len(rig.said) == 1 and "has stopped" in rig.said[0]
    rig.seconds(2, calling=True)
    assert len(rig.said) == 2 and "is back" in rig.said[1]


def test_the_chosen_card_is_opened_though_the_list_has_changed_since(system, rig):
    system.names.insert(0, "Speakers (Laptop)")
    rig.card.start()
    assert system.opened == ["Line (DDJ)"]


def test_a_device_whose_name_cannot_be_read_hides_no_other(system):
    system.names.insert(0, "Haut-parleur \xe9")
    assert [found.name for found in portaudio.cards()] == ["Line (DDJ)"]


def test_a_card_at_a_rate_that_the_engine_lacks_is_not_advised_that_rate(system):
    system.rate, system.refuses = 192000, True
    with pytest.raises(Error, match="set it to a rate from 44100 to 96000"):
        Rig().card.start()


@pytest.mark.parametrize("call", ["Pa_AbortStream", "Pa_CloseStream"])
def test_a_stream_that_hangs_as_it_ends_is_left_behind_with_its_library(system, rig, monkeypatch, call):
    hang, abandoned = threading.Event(), []
    monkeypatch.setattr(portaudio, "STOP_SECONDS", 0.05)
    monkeypatch.setattr(library, "abandon", abandoned.append)
    setattr(system._lib, call, lambda _: hang.wait(60))
    rig.card.start()
    rig.card.stop()
    hang.set()
    assert abandoned == [system._lib]


def test_where_there_is_wasapi_com_is_started_once_for_every_thread(monkeypatch):
    calls = []
    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(CoIncrementMTAUsage=lambda _: calls.append(name)))
    library._give_every_thread_com.cache_clear()
    for _ in range(2):
        library._meet_hosts(Sounddevice())
    assert calls == ["ole32"]
