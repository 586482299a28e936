"""Puts a `Session` onto an engine."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import Error, located
from ..._textfile import find_path
from .model import ChannelPlan, Session

if TYPE_CHECKING:
    from ..._engine.console import Console
    from ..api.engine import Engine


def build(engine: "Engine", session: Session, forgiving: bool = False) -> None:
    """With `forgiving`, a track, effect or value that no longer works is reported, and the rest of the set opens."""
    builder = _Builder(engine, session.folder, forgiving)
    with located(session.path) if session.path else nullcontext():
        with _all_or_nothing(engine._console), engine._console.editing():
            for name, plan in session.channels.items():
                with located(f"channel.{name}") if session.path else nullcontext():
                    builder.add_channel(name, plan)
            for name, effects in session.racks.items():
                with located(name):
                    builder.fill_rack(name, effects)
        with located("set"):
            builder.set(session.values)
        with engine._console.editing():
            for seconds, values in session.timed:
                with located(f"at {seconds:g} s"):
                    engine.at(engine.seconds + seconds, builder.with_paths(values))
        for number, table in enumerate(session.midi, 1):
            with located(f"[[midi]] number {number}"), builder:
                from ..midi.hub import midi_of

                midi_of(engine).connect_table(table, session.folder)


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
    """As a context, it turns an Error into a warning if it is forgiving."""

    def __init__(self, engine: "Engine", folder: Path, forgiving: bool) -> None:
        self._engine, self._console, self._folder, self._forgiving = engine, engine._console, folder, forgiving

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if forgiven := self._forgiving and isinstance(error, Error):
            self._console.host.notify("warning", f"left out: {error}")
        return forgiven

    def add_channel(self, name: str, plan: ChannelPlan) -> None:
        if plan.inputs is not None:
            with self:
                self._engine.add_input(name, plan.inputs)
        else:
            deck = self._engine.add_deck(name)
            if plan.track:
                with self:
                    deck.load(plan.track)
        if name in self._console.channels:
            self.fill_rack(name, plan.effects)

    def fill_rack(self, name: str, effects: list[object]) -> None:
        rack = self._console.bus(name).rack
        rack._folder = self._folder
        for group in ([effect] for effect in effects) if self._forgiving else [effects]:
            with self:
                rack.extend(group)

    def set(self, values: Mapping[str, object]) -> None:
        with self._console.host.mailbox.batch():
            for address, value in values.items():
                with self:
                    self._engine[address] = value

    def with_paths(self, values: Mapping[str, object]) -> dict[str, object]:
        """A sound for later is checked now, and not in the middle of the set."""
        checked = dict(values)
        for address, value in values.items():
            control = self._console.controls[address]
            built_in = ("", *getattr(control.param, "suggestions", ()))
            if control.opens_files and str(value).strip().lower() not in built_in:
                from ..._media.decode import probe

                probe(path := find_path(str(value), self._folder).absolute())
                checked[address] = str(path)
        return checked
