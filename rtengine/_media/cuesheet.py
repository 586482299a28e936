"""The list of tracks beside a recording, which players and splitters read."""

from pathlib import Path

SUFFIX = ".cue"
_PARTS_PER_SECOND = 75  # a CD's frames


class CueSheet:
    """Its file appears with the first track, and is complete after each."""

    def __init__(self, recording: Path, samplerate: int) -> None:
        self._recording, self._samplerate, self._tracks = recording, samplerate, 0

    def add(self, frame: int, title: str, artist: str) -> None:
        """Enter a track that starts at `frame`. After an OSError, later tracks can still be entered."""
        seconds, part = divmod(frame * _PARTS_PER_SECOND // self._samplerate, _PARTS_PER_SECOND)
        lines = [] if self._tracks else [f"FILE {_quoted(self._recording.name)} WAVE"]
        lines += [f"  TRACK {self._tracks + 1:02} AUDIO", f"    TITLE {_quoted(title)}"]
        lines += [f"    PERFORMER {_quoted(artist)}"] if artist else []
        lines += [f"    INDEX 01 {seconds // 60:02}:{seconds % 60:02}:{part:02}"]
        with self._recording.with_suffix(SUFFIX).open("a", encoding="utf-8", errors="replace") as sheet:
            sheet.write("\n".join(lines) + "\n")
        self._tracks += 1


def _quoted(text: str) -> str:
    return '"' + " ".join(text.replace('"', "'").split()) + '"'
