"""`Rack`: the rack process's end of the link. It answers each quantum that the audio thread has sent."""

import threading
from collections.abc import Sequence

from ..._audio.remote_link import ANSWERED, CHANGE_SLOTS, CHANGES, OUTDATED, RUNNING, SENT, VALID_FROM, Link
from ..._platform import is_x86
from ..part import Order
from .joined import Joined, Suspicious, join
from .member import Member
from .node import Stream
from .signals import Block

_CHECK_QUANTA = 64  # between looks at the plugins' latencies, and at which of them have come to rest


class Rack:
    """Members in series. If it falls more than `most_behind` frames behind, it skips to the present."""

    def __init__(self, link: Link, stream: Stream, most_behind: int) -> None:
        self._link, self._stream, self._most_behind = link, stream, most_behind
        self._header = link.header.data  # a memoryview is the quickest way to one cell
        self._inputs = [block[: stream.channels] for block in link.inputs]
        self._outputs = list(link.outputs)
        self._members: list[Member] = []
        self._steps: Sequence[Member | Joined] = []  # what plays them
        self._settled = False  # the steps cannot be made fewer
        self._position = self._changes_read = 0
        self._fresh = True  # nothing has been heard yet, so a change need not glide
        self._reorders, self._barrier = not is_x86(), threading.Lock()
        self._barrier.acquire()

    def _fence(self) -> None:
        """Keep reads and writes of shared memory in order, as ARM does not. A lock has to do just that."""
        self._barrier.release()
        self._barrier.acquire()

    def arrange(self, orders: Sequence[Order], fade: bool) -> list[int]:
        """Run these plugins from now on, and return their latencies. Those that are running keep their order."""
        self._part()
        wanted = {order.first for order in orders}  # not by key: a plugin may come back while it is still fading out
        before, members, latencies = list(self._members), [], []
        for order in orders:
            if any(member.first == order.first for member in before):
                while before[0].first != order.first:
                    members.append(before.pop(0))
                members.append(before.pop(0))
            else:
                self._header[RUNNING] = order.key
                members.append(Member(order, self._stream))
                if fade:
                    members[-1].fade(0.0, 1.0)
            latencies.append(members[-1].node.latency)
        self._header[RUNNING] = 0
        self._steps = self._members = [member for member in members + before if fade or member.first in wanted]
        for member in self._members:
            if member.first not in wanted:
                member.fade(None, 0.0)
        return latencies

    def _part(self) -> None:
        """Play the members one by one."""
        if self._steps is not self._members:
            for step in self._steps:
                if isinstance(step, Joined):
                    step.part()
        self._steps, self._settled = self._members, False

    def skip_to_present(self) -> None:
        """Give up on what is long overdue, and take up the parameters as they now are."""
        self._position = self._header[SENT] // self._stream.quantum * self._stream.quantum
        if self._position:
            self._header[VALID_FROM] = self._position + sum(member.node.latency for member in self._members)
            self._read_all_values()
            self._header[ANSWERED] = self._position

    def _read_all_values(self) -> None:
        self._changes_read = self._header[CHANGES]
        self._fence()
        for member in self._members:
            for index, value in enumerate(self._link.values[member.first :][: len(member.values)].tolist()):
                if value != member.values[index]:
                    self._set(member, index, value)

    def _set(self, member: Member, index: int, value: float) -> None:
        self._part()
        self._header[RUNNING] = member.key
        member.set(index, value, self._fresh)
        self._header[RUNNING] = 0

    def _read_changes(self) -> None:
        if self._header[CHANGES] - self._changes_read > CHANGE_SLOTS // 2:
            self._read_all_values()
        written = self._header[CHANGES]
        self._fence()
        while self._changes_read < written:
            frame, cell, value = self._link.changes[self._changes_read % CHANGE_SLOTS].tolist()
            if frame > self._position:
                return
            self._changes_read += 1
            for member in self._members:
                if 0 <= cell - member.first < len(member.values):
                    self._set(member, int(cell) - member.first, value)

    def answer(self) -> bool:
        """Process one quantum, if a whole one is waiting."""
        header, quantum = self._header, self._stream.quantum
        waiting = header[SENT] - self._position
        if waiting < quantum:
            return False
        if waiting > self._most_behind:
            self.skip_to_present()
            return False
        if self._reorders:
            self._fence()
        if header[CHANGES] != self._changes_read:
            self._read_changes()
        number = self._position // quantum
        slot = number % len(self._inputs)
        try:
            self._outputs[slot][...] = self._play(self._inputs[slot])
        except Suspicious:
            self._part()
            self._outputs[slot][...] = self._play(self._inputs[slot])
        self._position += quantum
        if self._reorders:
            self._fence()
        header[ANSWERED] = self._position
        self._fresh = False
        if number % _CHECK_QUANTA == 0:
            self._look_after_members()
        return True

    def _play(self, block: Block) -> Block:
        header = self._header
        for step in self._steps:
            header[RUNNING] = step.key
            block = step.process(block)
        header[RUNNING] = 0
        return block

    def _look_after_members(self) -> None:
        if not self._settled:
            self._part()
            self._members = [member for member in self._members if not member.gone]
            self._steps = join(self._members, self._stream)
            self._settled = all(isinstance(step, Joined) for step in self._steps)
        self._header[OUTDATED] = next((member.key for member in self._members if member.node.outdated()), 0)
