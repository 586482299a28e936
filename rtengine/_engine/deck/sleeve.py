"""`Sleeve`: a loaded track with its analysis, beat grid and cues, kept in step with the store."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from ..._analysis.track import TrackAnalysis, analyze_track
from ..._audio.deck.grid import Grid
from ..._audio.deck.transport import HOTCUES, UNSET, Record
from ..._audio.tape import empty_tape
from ..._errors import Error
from ..._native.state import zeros
from ..._queue.queue import Job, Priority, shared_queue
from ..host import Host
from ..track import LoadedTrack
from .grids import BeatGrid, fit_taps, steady_grid
from .store import TrackStore

MARK_NAMES = ("cue", *(f"hotcue.{number}" for number in range(1, HOTCUES + 1)))
TARGET_LUFS = -14.0
_CEILING_DB = -1.0  # auto-gain raises no true peak above this
_MAX_BOOST_DB = 12.0
_STAND_IN = steady_grid(120.0, 0.0, 0.0)
_KEPT_TAPS = 64
_RETRY_SECONDS = 5.0


def _compiled(grid: BeatGrid | None, samplerate: int) -> Grid:
    beats, bpm = grid or _STAND_IN
    return Grid(beats=np.array(beats * samplerate, np.float64), bpm=bpm, known=grid is not None)


def blank_record(serial: int, samplerate: int) -> Record:
    """The record of a deck with no track."""
    return Record(
        serial=serial,
        tape=empty_tape(),
        grid=_compiled(None, samplerate),
        marks=np.full(len(MARK_NAMES), UNSET),
        taps=zeros(_KEPT_TAPS, np.float64),
    )


def auto_gain_db(analysis: TrackAnalysis) -> float:
    """The gain towards TARGET_LUFS. It is 0 for silence."""
    if not math.isfinite(analysis.lufs):
        return 0.0
    return min(TARGET_LUFS - analysis.lufs, _MAX_BOOST_DB, max(_CEILING_DB - analysis.true_peak_db, 0.0))


class Sleeve:
    """Any thread may use it. The audio thread sets marks in `record`, and `save` finds them there."""

    def __init__(self, host: Host, track: LoadedTrack, record: Record) -> None:
        self._host, self.track, self.record = host, track, record
        record.tape = track.tape
        self.analysis: TrackAnalysis | None = None
        self.failed = False
        self.grid: BeatGrid | None = None
        self.grid_edits = 0
        self._lock = threading.RLock()
        self._job: Job | None = None
        self._taps_seen = 0
        self._retry_at: float | None = None
        self._store = TrackStore(track.content_id, self._warn)
        for index, name in enumerate(MARK_NAMES):
            if (seconds := self._store.read_mark(name)) is not None:
                record.marks[index] = round(seconds * host.samplerate)
        self._saved_marks = record.marks.copy()
        self._saved_grid = self._grid_to_keep = self._store.read_grid()
        self._use(self._saved_grid)

    def adopt(self, earlier: "Sleeve") -> None:
        """Take over what an earlier loading of the same track could not save."""
        with self._lock:
            unsaved = earlier.record.marks != earlier._saved_marks
            self.record.marks[unsaved] = earlier.record.marks[unsaved]
            if earlier._grid_to_keep is not earlier._saved_grid:
                self._grid_to_keep = earlier._grid_to_keep
                self._use(self._grid_to_keep)
            earlier._saved_marks, earlier._saved_grid = earlier.record.marks.copy(), earlier._grid_to_keep

    def _warn(self, text: str) -> None:
        self._host.notify("warning", f"{self.track.path.name}: {text}")

    @property
    def marks(self) -> list[float | None]:
        """The seconds of the cue and of each hot cue."""
        return [None if frame == UNSET else frame / self._host.samplerate for frame in self.record.marks.tolist()]

    def analyse(self, wait: bool) -> None:
        """Start the analysis once the track is decoded, and take its result once it is there."""
        with self._lock:
            if self.analysis or self.failed:
                return
            if not (pcm := self.track.pcm):
                return
            self._job = self._job or shared_queue().submit(analyze_track, pcm, priority=Priority.DECK)
            if not (wait or self._job.done()):
                return
            try:
                self.analysis = analysis = self._job.result()
            except Error as error:
                self.failed = True
                self._warn(f"cannot be analysed ({error}); tap its beat, or load it again")
                return
            self.record.gain = 10 ** (auto_gain_db(analysis) / 20)
            if not self.grid:
                self._use(self._analysed_grid())
            if not self.grid:
                self._host.notify("info", f"{self.track.path.name} has no steady beat; tap one to sync or quantise it")

    def _analysed_grid(self) -> BeatGrid | None:
        found = self.analysis
        return BeatGrid(np.array(found.beats), found.bpm) if found and found.bpm and len(found.beats) > 1 else None

    def _use(self, grid: BeatGrid | None) -> None:
        self.grid, self.record.grid = grid, _compiled(grid, self._host.samplerate)
        self.grid_edits += 1

    def edit_grid(self, edit: Callable[[BeatGrid], BeatGrid]) -> None:
        """Change the grid, and keep the result."""
        with self._lock:
            if not self.grid:
                raise Error("this track has no beat grid yet; wait for its analysis, or tap its beat")
            self._grid_to_keep = edit(self.grid)
            self._use(self._grid_to_keep)

    def reset_grid(self) -> None:
        """Drop the user's corrections."""
        with self._lock:
            self.analyse(wait=self._host.offline)
            self._grid_to_keep = None
            self._use(self._analysed_grid())

    def read_taps(self, rate: float, moving: bool) -> None:
        """Make a grid of new taps, which were made to the track at `rate`. Paused, the deck stands on a beat."""
        with self._lock:
            record, count = self.record, self.record.tap_count
            if count == self._taps_seen:
                return
            self._taps_seen = count
            times = record.taps[np.arange(max(0, count - _KEPT_TAPS), count) % _KEPT_TAPS]
            if fit := fit_taps(times * rate / self._host.samplerate):
                beat = record.tap_frame / self._host.samplerate - fit[1] * moving
                self._grid_to_keep = steady_grid(60 / fit[0], beat, self.track.seconds)
                self._use(self._grid_to_keep)

    def save(self, last_chance: bool = False) -> None:
        """Write what has changed. After a failure the marks stay in memory, and this tries again now and then."""
        with self._lock:
            if self._retry_at and time.monotonic() < self._retry_at and not last_chance:
                return
            try:
                self._write_changes()
                self._retry_at = None
            except OSError as error:
                if self._retry_at is None:
                    self._warn(
                        f"its cues cannot be saved in {self._store.folder} ({error.strerror}); "
                        "make room or allow writing there, or set RTENGINE_DATA to another folder"
                    )
                self._retry_at = time.monotonic() + _RETRY_SECONDS

    @property
    def unsaved(self) -> bool:
        """Whether the last attempt to save failed."""
        return self._retry_at is not None

    def _write_changes(self) -> None:
        marks = self.record.marks.copy()
        for index in np.flatnonzero(marks != self._saved_marks):
            seconds = None if marks[index] == UNSET else float(marks[index]) / self._host.samplerate
            self._store.write_mark(MARK_NAMES[index], seconds)
            self._saved_marks[index] = marks[index]
        if self._grid_to_keep is not self._saved_grid:
            self._store.write_grid(self._grid_to_keep)
            self._saved_grid = self._grid_to_keep

    def close(self) -> None:
        """Save, and end the background work."""
        self.save(last_chance=True)
        if self._job:
            self._job.cancel()
        self.track.close()
