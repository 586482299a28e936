"""A sound card or audio server, watched so that the engine carries on from the same place when it comes back."""

import threading
import weakref
from contextlib import suppress

from .._audio.callback import CALLBACK
from .._errors import Error
from .._native import loader
from . import library, portaudio
from .device import BLOCKSIZES, DEFAULT_SAMPLERATE, SAMPLERATES, Device

SILENT_SECONDS = 1.0  # a device that is unplugged may simply stop calling back
WAKING_CHECKS = 5  # of that length, for a new stream: Bluetooth and AirPlay take seconds to make their first call
_JACK_INPUTS = 8

_open_cards: weakref.WeakSet["SoundCard"] = weakref.WeakSet()
_lock = threading.RLock()  # PortAudio is not thread-safe


class SoundCard(Device):
    """Outputs 1-2 carry the master and, if there are four, 3-4 the headphones."""

    def __init__(self, name: str | None, samplerate: int | None, blocksize: int | None) -> None:
        with _lock:
            try:
                self._card = portaudio.find_output(name)
            except Error:
                if _open_cards:
                    raise
                library.rescan()  # it may have been plugged in since this process last looked
                self._card = portaudio.find_output(name)
        native = (
            self._card.samplerate if SAMPLERATES[0] <= self._card.samplerate <= SAMPLERATES[1] else DEFAULT_SAMPLERATE
        )
        self._period = library.jack_period() if self._card.api == library.JACK else None
        suited = self._period and min(max(self._period, BLOCKSIZES[0]), BLOCKSIZES[1])
        super().__init__(self._card.name, samplerate or native, blocksize or suited)
        self.chosen = name
        # Opening inputs later means a gap. On JACK they cost nothing; elsewhere they ask for the microphone.
        self._inputs = min(self._card.inputs, _JACK_INPUTS) if self._card.api == library.JACK else 0
        self._stream: portaudio.Stream | None = None
        self._obstacle = ""
        self._waking = self._opened_at = 0
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="rtengine device watch", daemon=True)

    def need_inputs(self, count: int) -> None:
        with _lock:
            if count <= self._inputs:
                return
            portaudio.find_input(self._card, count)
            before, self._inputs = self._inputs, count
            if self._stream:
                self.notify(
                    "warning", f"reopening {self.name} for its inputs; add them before starting to avoid the gap"
                )
                self._close()
                try:
                    self._open()
                except Error:
                    self._inputs = before
                    self._open()
                    raise

    def start(self) -> None:
        if self._period and self.blocksize < self._period:
            self.notify(
                "warning", f"JACK's blocks have {self._period} frames; smaller ones gain nothing, so use that size"
            )
        with _lock:
            self._open()
        self._watcher.start()

    def _open(self) -> None:
        buffers = self.core.buffers
        buffers.inputs, buffers.outputs = self._inputs, portaudio.outputs_to_open(self._card, bool(self.chosen))
        self._opened_at = self.core.clock
        self._stream = portaudio.open_stream(
            self._card,
            buffers.outputs,
            buffers.inputs,
            self.samplerate,
            0 if self._period == self.blocksize else self.blocksize,  # told JACK's own size, PortAudio adds a block
            loader.address(CALLBACK),
            self.core,
        )
        self._waking = WAKING_CHECKS
        _open_cards.add(self)

    def _close(self) -> None:
        stream, self._stream = self._stream, None
        _open_cards.discard(self)
        if stream:
            portaudio.close_stream(stream)

    def _watch(self) -> None:
        seen = self._opened_at
        while not self._stopping.wait(SILENT_SECONDS):
            seen = self._check(seen)

    def _check(self, seen: int) -> int:
        """Compare the clock with what was `seen` last time, and return it. A card is not back until it calls."""
        with _lock:
            clock = self.core.clock
            if self._stream and clock == self._opened_at and self._waking:
                self._waking -= 1
            elif clock == seen:
                self._reconnect()
            elif not self.connected:
                self.connected, self._obstacle = True, ""
                self.notify("warning", f'"{self.name}" is back; carrying on')
        return clock

    def _reconnect(self) -> None:
        if self.connected:
            self.connected = False
            self.notify("error", f'"{self.name}" has stopped; the set is held where it is until it comes back')
        try:
            self._close()
            if not _open_cards:
                library.rescan()
            self._card = portaudio.find_again(self._card)
        except Error:
            return
        try:
            self._period = library.jack_period() if self._period else None
            self._open()
        except Error as error:  # it is there, but has changed or is taken
            if str(error) != self._obstacle:
                self.notify("error", str(error))
            self._obstacle = str(error)

    def stop(self) -> None:
        self._stopping.set()
        if self._watcher.is_alive():
            self._watcher.join()
        with _lock, suppress(Error):
            self._close()
