"""The user's music folders: the only place from which the page reads audio. Every method may wait for the disk."""

import os
import threading
import time
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ..._errors import Error

PAGE_LENGTH = 200
FRESH_SECONDS = 10  # a search has the folders walked again if the last walk is older
_REST_SHARE = 4  # reading tags in the background rests this many times as long as it works


class Entry(NamedTuple):
    """A folder or a track. `id` is the number of its music folder and its path from there, percent-encoded."""

    id: str
    path: Path
    is_folder: bool


def _folded(text: str) -> str:
    """Text without its case and accents, so that "beyonce" finds "Beyoncé"."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def _decoded(id_: str) -> str:
    return unquote(id_, errors="surrogateescape")


def _words_of(entry: Entry, *tags: str) -> str:
    return _folded(" ".join([_decoded(entry.id).partition("/")[2], *tags]))


def _is_plain_name(part: str) -> bool:
    """On Windows a part could name a drive or another computer, and merely looking there would call that computer."""
    return PurePath(part).name == part and not part.startswith(".") and "\0" not in part


def _is_audio(name: str) -> bool:
    from ..._media.decode import AUDIO_SUFFIXES

    return os.path.splitext(name)[1].lower() in AUDIO_SUFFIXES


class Library:
    """Lists, searches and finds tracks. A link that leads out of the folders is left out."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.roots = list(dict.fromkeys(Path(folder).expanduser().resolve() for folder in folders))
        for root in self.roots:
            if not os.path.isdir(root):
                raise Error(f"{root}: no such music folder; check the path")
        self._tags: dict[str, tuple[str, str]] = {}
        self._words: dict[str, str] = {}  # what a search looks through, by id
        self._tracks: list[Entry] = []
        self._indexed_at: float | None = None
        self._indexer: threading.Thread | None = None
        self._closed = threading.Event()

    def holds(self, path: Path) -> bool:
        """Whether `path` really lies in one of the folders."""
        real = Path(os.path.realpath(path))
        return any(real.is_relative_to(root) for root in self.roots)

    def _holds_target(self, path: Path) -> bool:
        return os.path.exists(path) and self.holds(path)

    def _find(self, id_: str) -> Path | None:
        number, *parts = _decoded(id_).split("/")
        if number not in map(str, range(len(self.roots))) or not all(map(_is_plain_name, parts)):
            return None
        path = self.roots[int(number)].joinpath(*parts)
        return path if self._holds_target(path) else None

    def track(self, id_: str) -> Path:
        """The file that an id stands for."""
        path = self._find(id_)
        if path is None or not (_is_audio(path.name) and os.path.isfile(path)):
            raise Error(f'no track "{id_:.80}" in the music folders; choose one from the browser')
        return path

    def _children(self, folder: Entry) -> list[Entry]:
        entries = []
        try:
            with os.scandir(folder.path) as found:
                for item in found:
                    path = folder.path / item.name
                    if item.name.startswith(".") or (item.is_symlink() and not self._holds_target(path)):
                        continue
                    if (is_folder := item.is_dir()) or (_is_audio(item.name) and item.is_file()):
                        name = quote(item.name, safe=" ", errors="surrogateescape")
                        entries.append(Entry(f"{folder.id}/{name}", path, is_folder))
        except OSError:
            return []  # a folder that is locked, or a drive that was pulled, is an empty one
        return sorted(entries, key=lambda entry: (not entry.is_folder, _folded(entry.path.name)))

    def _top(self) -> list[Entry]:
        return [Entry(str(number), root, True) for number, root in enumerate(self.roots)]

    def listing(self, folder: str) -> list[Entry]:
        """What a folder holds. "" is the top: the music folders, or what is in them if there is only one."""
        if not folder:
            return self._children(self._top()[0]) if len(self.roots) == 1 else self._top()
        path = self._find(folder)
        if path is None or not path.is_dir():
            raise Error(f'no folder "{folder:.80}" in the music folders; choose one from the browser')
        return self._children(Entry(folder, path, True))

    def _walk(self) -> Iterator[Entry]:
        waiting, seen = self._top()[::-1], set()
        while waiting:
            entry = waiting.pop()
            if not entry.is_folder:
                yield entry
            elif (real := os.path.realpath(entry.path)) not in seen:
                seen.add(real)
                waiting += self._children(entry)[::-1]

    def search(self, query: str) -> list[Entry]:
        """The tracks with every word of `query` in their path, title or artist.

        Only the first search waits for a walk. Tags, and files that came later, are added in the background.
        """
        first = self._indexed_at is None
        if first:
            self._index()
        stale = first or time.monotonic() - (self._indexed_at or 0) > FRESH_SECONDS
        if stale and not (self._indexer and self._indexer.is_alive()):
            self._indexer = threading.Thread(target=self._catch_up, args=[first], name="rtengine library", daemon=True)
            self._indexer.start()
        found = self._tracks
        for word in _folded(query).split():
            found = [entry for entry in found if word in self._words[entry.id]]
        return found

    def _index(self) -> None:
        tracks = list(self._walk())
        for entry in tracks:
            if entry.id not in self._words:
                self._words.setdefault(entry.id, _words_of(entry))
        self._tracks, self._indexed_at = tracks, time.monotonic()

    def _catch_up(self, just_indexed: bool) -> None:
        if not just_indexed:
            self._index()
        for entry in self._tracks:
            if entry.id not in self._tags:
                start = time.thread_time()
                self._tags_of(entry)
                if self._closed.wait(_REST_SHARE * (time.thread_time() - start)):
                    return

    def _tags_of(self, entry: Entry) -> tuple[str, str]:
        from ..._media.tags import read_tags

        if entry.id not in self._tags:
            tags = read_tags(entry.path)
            self._words[entry.id] = _words_of(entry, tags.title, tags.artist)
            self._tags[entry.id] = (tags.title or entry.path.stem, tags.artist or "")
        return self._tags[entry.id]

    def describe(self, entry: Entry) -> dict[str, Any]:
        """An entry as JSON."""
        if entry.is_folder:
            return {"id": entry.id, "kind": "folder", "name": entry.path.name or str(entry.path)}
        title, artist = self._tags_of(entry)
        return {"id": entry.id, "kind": "track", "name": entry.path.name, "title": title, "artist": artist}

    def close(self) -> None:
        """Stop reading tags."""
        self._closed.set()
