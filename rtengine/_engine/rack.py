"""`Rack`: a list of effects that may be edited while it plays."""

import re
from collections.abc import Callable, Iterable, MutableSequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, overload

from .._errors import Error, UnknownName, located, suggest
from .host import Host
from .slot import Slot
from .specs import make_slots

MAX_EFFECTS = 64


class Rack(MutableSequence[Any]):
    """It takes what a session's `effects` takes, Effects and pedalboard objects. An edit that fails changes nothing.

    An effect is found by its place, its id or the object that made it.
    """

    def __init__(
        self,
        host: Host,
        channel: str,
        on_deck: bool,
        changed: Callable[[], None],
        preparing: Callable[[list[Slot]], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        """`changed` makes an edit heard, or raises. `preparing` does its slow part before the lock is taken."""
        self._host, self._channel, self._on_deck = host, channel, on_deck
        self._changed, self._preparing = changed, preparing
        self._slots: list[Slot] = []
        self._reserved_ids: set[str] = set()
        self._folder = Path()

    def __repr__(self) -> str:
        return repr([slot.id for slot in self._slots])

    def __len__(self) -> int:
        return len(self._slots)

    @overload
    def __getitem__(self, index: int | str) -> Any: ...
    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...
    def __getitem__(self, index: int | str | slice) -> Any:
        return self._slots[self.index(index) if isinstance(index, str) else index]

    def __setitem__(self, index: Any, value: Any) -> None:
        entries: list[Any] = list(self._slots)
        entries[self.index(index) if isinstance(index, str) else index] = value
        self._become(entries)

    def __delitem__(self, index: int | str | slice) -> None:
        entries = list(self._slots)
        del entries[self.index(index) if isinstance(index, str) else index]
        self._become(entries)

    def __contains__(self, effect: object) -> bool:
        return any(slot.answers_to(effect) for slot in self._slots)

    def index(self, value: object, start: int = 0, stop: int | None = None) -> int:
        """The place of an effect."""
        for place in range(len(self._slots))[start:stop]:
            if self._slots[place].answers_to(value):
                return place
        ids = [slot.id for slot in self._slots]
        raise UnknownName(f'{self._channel} has no effect "{value}"; {suggest(str(value), ids)}')

    def insert(self, index: int, value: Any) -> None:
        """Add an effect in front of the one at `index`."""
        self[index:index] = [value]

    def extend(self, values: Iterable[Any]) -> None:
        """Add several effects in one edit."""
        self[len(self) :] = as_list(values)

    def clear(self) -> None:
        """Remove every effect in one edit."""
        self._become([])

    def reverse(self) -> None:
        """Turn the order round in one edit."""
        self._become(self._slots[::-1])

    def move(self, effect: object, index: int) -> None:
        """Put an effect at another place. It keeps its settings."""
        entries = list(self._slots)
        entries.insert(index, entries.pop(self.index(effect)))
        self._become(entries)

    def _become(self, entries: list[Any]) -> None:
        if len(entries) > MAX_EFFECTS:
            raise Error(f"{self._channel}: a rack holds at most {MAX_EFFECTS} effects; remove some")
        before = self._slots
        slots: list[Slot] = []
        try:
            for entry in entries:  # setting up can take seconds, so the engine's lock is not held for it
                kept = isinstance(entry, Slot) and entry in before and entry not in slots
                recipe = entry.recipe() if isinstance(entry, Slot) and not kept else entry
                slots += [entry] if kept else make_slots(self._host, recipe, self._on_deck, self._folder)
            with located(self._channel), self._preparing(slots), self._host.lock:
                self._swap(before, slots)
        except BaseException:
            _close(slots, keep=before)
            raise
        _close(before, keep=slots)

    def _swap(self, before: list[Slot], slots: list[Slot]) -> None:
        if self._slots is not before:
            raise Error("the rack was edited from elsewhere meanwhile; try again")
        taken = self._reserved_ids | {slot.id for slot in slots if slot in before}
        for slot in sorted((slot for slot in slots if slot not in before), key=lambda slot: slot.given_id is None):
            slot.id, slot.channel = _free_id(slot, taken), self._channel
            taken.add(slot.id)
        self._slots = slots
        try:
            self._changed()
        except BaseException:
            self._slots = before
            raise


def as_list(effects: Any) -> list[Any]:
    """Several effects as a list, though only one was given."""
    return [effects] if isinstance(effects, str | dict) or not isinstance(effects, Iterable) else list(effects)


def _close(slots: list[Slot], keep: list[Slot]) -> None:
    for slot in slots:
        if slot not in keep:
            slot.close()


def _free_id(slot: Slot, taken: set[str]) -> str:
    if slot.given_id is None:
        name = re.sub(r"[^a-z0-9_]+", "_", slot.name.lower()).strip("_") or "effect"
        names = (name if number == 1 else f"{name}_{number}" for number in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)
    if not re.fullmatch(r"[a-z0-9_-]+", slot.given_id):
        raise Error(f'the id "{slot.given_id}" may hold only letters, digits, "_" and "-"')
    if slot.given_id in taken:
        raise Error(f'the id "{slot.given_id}" is taken; choose another')
    return slot.given_id
