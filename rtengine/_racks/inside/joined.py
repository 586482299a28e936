"""Neighbouring pedalboard effects in which nothing moves, played in one call.

The process sleeps between quanta and wakes to cold caches, so each call into pedalboard or NumPy costs about as much
as an effect's arithmetic.
"""

from collections.abc import Sequence
from typing import Any

import pedalboard

from .member import BLAST_LEVEL, Member
from .node import Resting, Stream
from .signals import Block
from .understudy import Understudy


class Suspicious(Exception):
    """One of the joined effects may have blown up. Playing them one by one will tell which."""


class Joined:
    """Stands in for its members, with the same result, until `part` is called."""

    key = 0  # no one plugin has the processor

    def __init__(self, effects: Sequence[Resting], stream: Stream) -> None:
        self._samplerate, self._quantum = stream.samplerate, stream.quantum
        self._call = _chain([effect.heard for effect in effects])
        followed = max((count for count, effect in enumerate(effects, 1) if effect.remembers), default=0)
        self._understudy = None
        if followed:
            twins = _chain([effect.twin for effect in effects[:followed]])
            self._understudy = Understudy(lambda block: twins(block, stream.samplerate, stream.quantum, False), stream)

    def process(self, block: Block) -> Block:
        """The next output. What blows up in these effects stays blown up, so the last frame is enough to look at."""
        output: Block = self._call(block, self._samplerate, self._quantum, False)
        if not abs(output.item(self._quantum - 1)) + abs(output.item(-1)) < BLAST_LEVEL:
            raise Suspicious
        if self._understudy:
            self._understudy.follow(block)
        return output

    def part(self) -> None:
        """Leave the members ready to play by themselves."""
        if self._understudy:
            self._understudy.catch_up()


def _chain(plugins: list[Any]) -> Any:
    return (plugins[0] if len(plugins) == 1 else pedalboard.Chain(plugins)).process


def join(members: Sequence[Member], stream: Stream) -> list[Member | Joined]:
    """The fewest steps that play these members in series.

    A twin that remembers needs its input, which inside a run only the twins of all that precede it can give.
    """
    steps: list[Member | Joined] = []
    run: list[Resting] = []
    for member in members:
        effect = member.resting()
        if run and (not effect or (effect.remembers and any(earlier.twin is None for earlier in run))):
            steps.append(Joined(run, stream))
            run = []
        if effect:
            run.append(effect)
        else:
            steps.append(member)
    return [*steps, Joined(run, stream)] if run else steps
