"""`rtengine monitor`."""

import argparse
import logging
import time
from collections import deque
from typing import TYPE_CHECKING

from .idle import add_idle_flags, idle_hub
from .session_flags import duration
from .signals import stopping_on_signals

if TYPE_CHECKING:
    from ..midi.link import Event

_MAX_LINES = 10_000  # waiting for a slow terminal; older ones are dropped


def configure(parser: argparse.ArgumentParser) -> None:
    add_idle_flags(parser)
    parser.add_argument("--seconds", type=duration, default=float("inf"), help="stop after this long")


def run(arguments: argparse.Namespace) -> None:
    with stopping_on_signals(), idle_hub(arguments) as hub:
        from ..midi.messages import describe

        events: deque[Event] = deque(maxlen=_MAX_LINES)
        hub.listen(events.extend)
        logging.getLogger("rtengine").info("listening, with no sound; Ctrl-C stops")
        end = time.monotonic() + arguments.seconds
        while time.monotonic() < end:
            time.sleep(0.02)
            for event in [events.popleft() for _ in range(len(events))]:
                result = "; ".join(map(str, event.outcomes)) or ("nothing" if event.bound else "not bound")
                print(f"{event.port}  {describe(event.data):<28}  {result}", flush=True)
