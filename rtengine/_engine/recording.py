"""Carries the master output from the audio thread to a `Recorder`, on a thread of its own."""

import threading
from pathlib import Path

import numpy as np

from .._audio.master import Recording
from .._dsp.samples import ring_length
from .._media.recorder import Recorder
from .._native.state import zeros
from .console import Console
from .master import silent_recording

RING_SECONDS = 20  # for so long the disk, or Python, may stall with nothing lost
_DRAIN_SECONDS = 0.1
_SYNC_SECONDS = 10
_AUDIBLE_DB = -50


class RecordingTake:
    """One recording, from now until `stop`. A track enters its cue sheet when the audience first hears it."""

    def __init__(self, console: Console, path: Path) -> None:
        host = console.host
        self._console = console
        self._recorder = Recorder(path, host.samplerate)
        self.path = self._recorder.path
        self.failed = False
        length = ring_length(RING_SECONDS * host.samplerate)
        self._ring = Recording(left=zeros(length), right=zeros(length))
        self._read = 0
        self._heard: dict[str, object] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtengine recorder", daemon=True)
        console.mix.output.recording = self._ring
        if host.offline:
            console.tickers.append(self._drain)
        else:
            self._thread.start()

    @property
    def seconds(self) -> float:
        """How much has been recorded."""
        return self._read / self._console.host.samplerate

    def _run(self) -> None:
        while not self._stopping.wait(_DRAIN_SECONDS):
            self._drain()

    def _drain(self) -> None:
        if self.failed:
            return
        self._mark_tracks()
        try:
            self._write()
        except OSError as error:
            self.failed = True
            self._console.host.notify(
                "error", f"the recording stopped ({error.strerror}); {self.path} keeps its first {self.seconds:.0f} s"
            )

    def _write(self) -> None:
        ring, written = self._ring, self._ring.written
        length = len(ring.left)
        if written - self._read > length:
            lost = written - length // 2 - self._read
            self._console.host.notify("warning", f"the disk fell behind: {lost} frames are missing from {self.path}")
            self._read += lost
        places = np.arange(self._read, written) % length
        if len(places):
            self._recorder.write(np.stack([ring.left[places], ring.right[places]]))
        sync_frames = _SYNC_SECONDS * self._console.host.samplerate
        before, self._read = self._read, written
        if before // sync_frames != written // sync_frames:
            self._recorder.sync()

    def _mark_tracks(self) -> None:
        for deck in self._console.decks:
            track = deck.player.track
            audible = deck.level_in_mix_db() > _AUDIBLE_DB and not deck.player.finished
            if track and audible and self._heard.get(deck.name) is not track:
                self._heard[deck.name] = track
                try:
                    self._recorder.mark(self._read, track.title, track.artist)
                except OSError as error:
                    self._console.host.notify("warning", f"{track.title} is not in the cue sheet: {error.strerror}")

    def stop(self) -> None:
        """Write what is left and close the file."""
        self._console.mix.output.recording = silent_recording()
        self._stopping.set()
        if self._console.host.offline:
            self._console.tickers.remove(self._drain)
        else:
            self._thread.join()
        self._drain()
        self._recorder.close(self.failed)
