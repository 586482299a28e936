"""Positions, levels and load, in a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..._declare.params import OFF_DB
from ..._engine.channel import DeckChannel, InputChannel, RackedBus

if TYPE_CHECKING:
    from ..api.engine import Engine

_METER_CELLS = 20
_HOT_DB = -3.0


@contextmanager
def status_display(engine: "Engine") -> Iterator[Callable[[], None]]:
    """Yields the function that redraws it. With no terminal, that does nothing."""
    if not sys.stdout.isatty():
        yield lambda: None
        return
    from rich.live import Live

    handlers = [handler for handler in logging.getLogger().handlers if isinstance(handler, logging.StreamHandler)]
    streams = [handler.stream for handler in handlers]
    with Live(auto_refresh=False, transient=True, redirect_stderr=sys.stderr.isatty()) as live:

        def refresh() -> None:
            with suppress(OSError):  # a terminal that has gone must not stop the music
                live.update(_table(engine), refresh=True)

        for handler in handlers:
            handler.setStream(sys.stderr)  # which now prints above the display
        try:
            yield refresh
        finally:
            for handler, stream in zip(handlers, streams):
                handler.setStream(stream)


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def _table(engine: "Engine") -> Any:
    from rich.table import Table
    from rich.text import Text

    console, table = engine._console, Table.grid(padding=(0, 2))
    for _ in range(4):
        table.add_column(no_wrap=True)
    for bus in [*console.channels.values(), console.mix.main]:
        level = float(bus.controls["level"].read())
        meter = Text(("|" * round(_METER_CELLS * min(1, 1 - level / OFF_DB))).ljust(_METER_CELLS, "."))
        meter.stylize("red" if level > _HOT_DB else "green")
        table.add_row(Text(bus.name, "bold"), meter, f"{level:4.0f} dB", Text(_describe(engine, bus)))
    return table


def _describe(engine: "Engine", bus: RackedBus) -> str:
    if isinstance(bus, InputChannel):
        return f"input {' and '.join(map(str, bus.inputs))}"
    if not isinstance(bus, DeckChannel):
        load, take = engine._console.core.load, engine._take
        recording = f"  recording {_clock(take.seconds)}" if take and not take.failed else ""
        return f"load {load.recent:.0%}  xruns {load.xruns}{recording}  Ctrl-C stops"
    if (track := bus.player.track) is None:
        return "empty"
    deck = bus.player.status()
    title = "".join(letter for letter in track.title if letter.isprintable())[:40]
    tempo = f"  {deck['bpm']:.1f} BPM" if deck.get("bpm") else ""
    state = "playing" if deck["playing"] else "paused "
    return f"{state} {_clock(max(deck['position'], 0))} / {_clock(track.seconds)}{tempo}  {title}"
