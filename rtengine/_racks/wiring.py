"""`Wiring`: the shared memory and doorbells of one round trip, and the audio thread's port onto them."""

import weakref

import numpy as np

from .._audio.remote import Bell, Cover, Panel, Port
from .._audio.remote_link import Link, LinkShape
from .._declare.effect import MAX_FRAMES
from .._dsp.samples import ring_length
from .._engine.host import Host
from .._native.state import keep_alive, zeros
from .._platform import (
    Doorbell,
    close_handles,
    doorbell_functions,
    make_doorbell,
    make_shared_memory,
    map_shared_memory,
)
from .child import Start, no_process

FADE_SECONDS = 0.01
_CATCH_UP_SECONDS = 0.1
_SHORTEST_QUANTUM = 32


def quantum_for(blocksize: int) -> int:
    """The frames in each call of a plugin. They divide a block, so that none waits for the next one."""
    return next(
        (frames for frames in range(MAX_FRAMES, _SHORTEST_QUANTUM - 1, -1) if blocksize % frames == 0), blocksize
    )


class Wiring:
    """It outlives each process that joins it. Its handles close only once the audio thread has let go of the port."""

    def __init__(self, host: Host) -> None:
        self._host = host
        block = host.blocksize if host.blocksize >= _SHORTEST_QUANTUM else MAX_FRAMES  # only a file is cut so fine
        self.rack_blocks = host.rack_blocks
        self.round_trip, quantum = self.rack_blocks * block, quantum_for(block)
        most_behind = self.round_trip + block + round(_CATCH_UP_SECONDS * host.samplerate)
        shape = LinkShape(quantum, slots=most_behind // quantum + 4)
        self.handles: set[int] = set()
        weakref.finalize(self, close_handles, self.handles).atexit = False
        try:
            self.handles.add(memory := make_shared_memory(shape.size))
            self._wake, self.answer = self._make_doorbell(), self._make_doorbell()
            mapped = map_shared_memory(memory, shape.size)
        except OSError as error:
            raise no_process(error) from None
        np.frombuffer(mapped, np.uint8).fill(0)  # so that no page faults later
        self.link = Link(mapped, shape)
        answer = self.answer if host.offline else None
        self.start = Start(memory, shape, self._wake, answer, host.samplerate, 1 if host.mono else 2, most_behind)

    def _make_doorbell(self) -> Doorbell:
        bell = make_doorbell()
        self.handles.update(bell)
        return bell

    def make_port(self, panel: Panel, latency: int) -> Port:
        """The audio thread's end, for a rack that is `latency` frames late in all."""
        host, link, (ring, wait) = self._host, self.link, doorbell_functions()
        fade = round(FADE_SECONDS * host.samplerate)
        port = Port(
            header=link.header,
            values=link.values,
            changes=link.changes,
            inputs=link.inputs.reshape(-1, link.shape.quantum),
            outputs=link.outputs.reshape(-1, link.shape.quantum),
            panel=panel,
            wake=Bell(function=ring, handle=self._wake.ringing_end, scratch=zeros(1, np.int64)),
            answer=Bell(function=wait, handle=self.answer.waiting_end, scratch=zeros(256, np.int64)),
            dry=zeros((2, ring_length(latency + MAX_FRAMES))),
            wet=zeros((2, MAX_FRAMES)),
            cover=Cover(
                past=zeros((2, ring_length(2 * fade + MAX_FRAMES))), fade=fade, longest_hold=host.samplerate, wet=fade
            ),
            round_trip=self.round_trip,
            latency=latency,
            blocksize=host.blocksize,
            patient=host.offline,
        )
        keep_alive(port, self)
        return port
