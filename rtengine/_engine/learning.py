"""Runs a live effect's `Learner` beside the callback."""

from typing import Any

from .._declare.effect import Learner
from .._errors import Error
from .._native.state import State
from .host import Host


class Learning:
    """One state's rounds of collect, learn and adopt. A round that is still running when the next is due skips it."""

    def __init__(self, host: Host, learner: Learner, state: State, address: str, known: object = None) -> None:
        """`known` is what an earlier state of the same effect had learnt."""
        self.known = known
        if known is not None:
            learner.adopt(state, known)
        self._host, self._learner, self._state, self._address = host, learner, state, address
        self._every = round(learner.every_seconds * host.samplerate)
        self._next_round = host.now() + self._every
        self._adopt_at = 0
        self._job: Any = None
        self._learnt: list[Any] = []
        self._warned = False

    def tick(self) -> None:
        """Start or finish a round, if one is due."""
        now = self._host.now()
        if self._job and self._job.done():
            self._take_result()
        if self._learnt and now >= self._adopt_at:
            self.known = self._learnt.pop()
            self._learner.adopt(self._state, self.known)
        if now >= self._next_round and not (self._job or self._learnt):
            self._next_round += self._every * (1 + (now - self._next_round) // self._every)
            if (collected := self._learner.collect(self._state)) is not None:
                self._begin(collected, now)

    def _begin(self, collected: object, now: int) -> None:
        if self._host.offline:
            self._learnt.append(self._learner.learn(collected))
            self._adopt_at = now + round(self._learner.delay_seconds * self._host.samplerate)
        else:
            from .._queue.queue import Priority, shared_queue

            self._job = shared_queue().submit(self._learner.learn, collected, priority=Priority.LIVE)

    def _take_result(self) -> None:
        job, self._job = self._job, None
        try:
            self._learnt.append(job.result())
        except Error as error:
            if not self._warned:
                self._host.notify("warning", f"{self._address} could not learn from its input: {error}")
            self._warned = True

    def cancel(self) -> None:
        """The state is no longer in use."""
        if self._job:
            self._job.cancel()
