"""Puts a `Session` onto an engine."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error, located
from .model import Session

if TYPE_CHECKING:
    from ..._engine.console import Console
    from ..api.engine import Engine


def build(engine: "Engine", session: Session, forgiving: bool = False) -> None:
    """With `forgiving`, a track, effect or value that no longer works is reported, and the rest of the set opens."""
    builder, console = _Builder(engine, session, forgiving), engine._console
    with located(session.path) if session.path else nullcontext(), _all_or_nothing(console):
        # One edit is quicker, but would not tell which effect has lost its side-chain.
        with nullcontext() if forgiving else console.editing():
            builder.add_channels()
            builder.fill_racks()
        with located("set"):
            values = builder.checked(session.values)
        timed = []
        for seconds, changes in session.timed:
            with located(f"at {seconds:g} s"):
                timed.append((seconds, builder.checked(changes)))
        builder.connect_midi()
        with located("set"):
            builder.set(values)
        start = engine.seconds
        with console.editing():
            for seconds, changes in timed:
                engine.at(start + seconds, changes)


@contextmanager
def _all_or_nothing(console: "Console") -> Iterator[None]:
    """On an error, take back the channels and effects that were added, which might block every later edit."""
    channels, racks = console.channels, [(bus.rack, len(bus.rack)) for bus in (console.mix.send, console.mix.main)]
    try:
        yield
    except BaseException:
        added = [channel for name, channel in console.channels.items() if name not in channels]
        with console.editing():
            console.channels = channels
            for rack, length in racks:
                del rack[length:]
        for channel in added:
            channel.close()
        raise


class _Builder:
    """The steps of `build`."""

    def __init__(self, engine: "Engine", session: Session, forgiving: bool) -> None:
        self._engine, self._console, self._session, self._forgiving = engine, engine._console, session, forgiving

    @contextmanager
    def _dispensable(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            if not self._forgiving:
                raise
            self._console.host.notify("warning", f"left out: {error}")

    def _in_channel(self, name: str) -> AbstractContextManager[None]:
        return located(f"channel.{name}") if self._session.path else nullcontext()

    def add_channels(self) -> None:
        for name, plan in self._session.channels.items():
            with self._in_channel(name), self._dispensable():
                if plan.inputs is not None:
                    self._engine.add_input(name, plan.inputs)
                    continue
                deck = self._engine.add_deck(name)
                if plan.track:
                    deck.load(plan.track)

    def fill_racks(self) -> None:
        for name, plan in self._session.channels.items():
            if name in self._console.channels:
                with self._in_channel(name):
                    self._fill_rack(name, plan.effects)
        for name, effects in self._session.racks.items():
            with located(name):
                self._fill_rack(name, effects)

    def _fill_rack(self, name: str, effects: list[object]) -> None:
        rack = self._console.bus(name).rack
        rack._folder = self._session.folder
        try:
            for group in ([effect] for effect in effects) if self._forgiving else [effects]:
                with self._dispensable():
                    rack.extend(group)
        finally:  # from here on, paths are the user's own and not the session file's
            rack._folder = Path()
            for slot in rack:
                slot.folder = Path()

    def checked(self, values: Mapping[str, object]) -> dict[str, object]:
        checked: dict[str, object] = {}
        for address, value in values.items():
            with self._dispensable():
                checked |= self._engine._parsed({address: value}, self._session.folder)
        return checked

    def connect_midi(self) -> None:
        for number, table in enumerate(self._session.midi, 1):
            with located(f"[[midi]] number {number}"), self._dispensable():
                from ..midi.hub import midi_of

                midi_of(self._engine).connect_table(table, self._session.folder)

    def set(self, values: Mapping[str, object]) -> None:
        with self._console.host.mailbox.batch():
            for address, value in values.items():
                with self._dispensable():
                    self._engine[address] = value
