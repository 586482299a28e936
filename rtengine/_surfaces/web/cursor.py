"""The selected row of the music browser. It lives here, so that a controller's browse knob and every page share it."""

from typing import Any

from .library import PAGE_LENGTH, Entry, Library


class Cursor:
    """A listing and a place in it. Its methods may wait for the disk; `status` never does."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._entries: list[Entry] | None = None
        self.status: dict[str, Any] = {"folder": "", "search": "", "index": 0, "turns": 0}

    def page(self, folder: str, search: str, offset: int) -> dict[str, Any]:
        """Part of a folder, or of the results of a search, as JSON."""
        entries = self._list(folder, search)
        return {
            "folders": [root.name or str(root) for root in self._library.roots],
            "total": len(entries),
            "entries": [self._library.describe(entry) for entry in entries[offset : offset + PAGE_LENGTH]],
        }

    def _list(self, folder: str, search: str) -> list[Entry]:
        return self._library.search(search) if search.strip() else self._library.listing(folder)

    def select(self, folder: str, search: str, index: int) -> None:
        """Put the cursor on a row of a listing."""
        self._entries = entries = self._list(folder, search)
        self.status = {**self.status, "folder": folder, "search": search, "index": max(0, min(index, len(entries) - 1))}

    def selected(self) -> Entry | None:
        """The row under the cursor."""
        if self._entries is None:
            self.select("", "", 0)
        return self._entries[self.status["index"]] if self._entries else None

    def turn(self, steps: int) -> None:
        """The browse knob was turned."""
        self.selected()
        index = max(0, min(self.status["index"] + steps, len(self._entries or ()) - 1))
        self.status = {**self.status, "index": index, "turns": self.status["turns"] + 1}

    def press(self) -> None:
        """The browse knob was pressed: go into a folder, or from anything else up to the folder above."""
        entry = self.selected()
        above = self.status["folder"].rpartition("/")[0]
        self.select(entry.id if entry and entry.is_folder else above, "", 0)
        self.turn(0)
