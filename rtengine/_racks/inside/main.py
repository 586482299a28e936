"""A rack process. Requests and replies are pickles on its standard input and output; it ends when the input does.

Plugins are loaded and run on the main thread, as VST3 demands.
"""

import faulthandler
import gc
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

from ..._audio.remote_link import Link
from ..._errors import Error
from ..._platform import (
    Doorbell,
    flush_thread_denormals,
    make_doorbell,
    map_shared_memory,
    raise_thread_priority,
    take_standard_input,
    take_standard_output,
)
from ..child import BAD_SAMPLES, LOAD_SECONDS, Start
from ..part import EXTERNAL, Order, Part
from .external import survey
from .member import Member
from .node import Stream
from .rack import Rack

_PRIORITY = 4  # just under an audio server's clients


class Server:
    """Each public method but `run` is a request."""

    def __init__(self) -> None:
        self._input, self._replies = take_standard_input(), take_standard_output()
        self._requests: deque[tuple[str, tuple[Any, ...]]] = deque()
        self._bell = make_doorbell()
        self._answer: Doorbell | None = None
        self._rack: Rack | None = None

    def survey(self, part: Part) -> Part:
        """Fill in what only the external plugins in `part` can tell."""
        return survey(part) if part.kind == EXTERNAL else replace(part, parts=tuple(map(self.survey, part.parts)))

    def measure(self, order: Order, samplerate: int, quantum: int) -> int:
        """A plugin's latency."""
        return Member(order, Stream(samplerate, quantum)).node.latency

    def start(self, start: Start, orders: Sequence[Order]) -> list[int]:
        """Join the link and play these plugins. Returns their latencies."""
        link = Link(map_shared_memory(start.memory, start.shape.size), start.shape)
        stream = Stream(start.samplerate, start.shape.quantum, start.channels, live=start.answer is None)
        rack = Rack(link, stream, start.most_behind)
        latencies = rack.arrange(orders, fade=False)
        gc.freeze()  # a collection then has next to nothing to look at
        flush_thread_denormals()  # which a fading echo would otherwise hold for ever
        if stream.live:
            raise_thread_priority(_PRIORITY)
        rack.skip_to_present()
        self._rack, self._bell, self._answer = rack, start.wake, start.answer
        return latencies

    def arrange(self, orders: Sequence[Order], fade: bool) -> list[int]:
        """Change the plugins that are playing."""
        assert self._rack is not None
        return self._rack.arrange(orders, fade)

    def run(self) -> NoReturn:
        """Serve until the engine lets go, or a plugin fails."""
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            self._bell.wait()
            asked = len(self._requests)  # counted first, so that a request follows all audio sent before it
            while self._rack and self._rack.answer():
                if self._answer:
                    self._answer.ring()
            for _ in range(asked):
                self._serve(*self._requests.popleft())

    def _listen(self) -> NoReturn:
        try:
            while True:
                self._requests.append(pickle.load(self._input))
                self._bell.ring()
        finally:
            os._exit(0)

    def _serve(self, method: str, arguments: tuple[Any, ...]) -> None:
        # A plugin that hangs as it loads may hold the GIL, and `_listen` would not see the engine die.
        faulthandler.dump_traceback_later(LOAD_SECONDS + 5, exit=True)
        try:
            reply = getattr(self, method)(*arguments)
        except Exception as error:  # whatever a plugin raises, the user is to hear of it
            reply = Error(" ".join(str(error).split()) or type(error).__name__)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(reply, self._replies)
        self._replies.flush()


def main() -> NoReturn:
    """Run a rack process. It never shuts down in order, since a plugin's destructor may hang."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        Server().run()
    except FloatingPointError:
        os._exit(BAD_SAMPLES)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)


if __name__ == "__main__":
    main()
