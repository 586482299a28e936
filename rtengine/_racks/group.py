"""Neighbouring plugins share one round trip. This keeps a rack's groups of them in line with its slots."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._audio.remote import REMOTE, NoParams
from .._audio.schedule import Bus
from .._engine.host import Host
from .._engine.stage import Stage
from .lane import Lane
from .slot import RemoteSlot


class Group:
    """The Runner for some neighbours. A lane serves one stage, so a group that moves gets a new one."""

    can_lead = False

    def __init__(self, host: Host, lane: Lane, lanes: list[Lane]) -> None:
        self._host, self._lanes = host, lanes
        self._stage: Stage | None = None
        self._changes = 0
        self._use(lane)

    def _use(self, lane: Lane) -> None:
        self.lane, self.latency = lane, lane.latency
        self._lanes[:] = [*(other for other in self._lanes if not other.ended), lane]

    def make_stage(self, bus: Bus, fade_in: bool) -> Stage:
        if self._stage:
            lane = Lane(self._host, self.lane.slots)
            self.retire(fade_in)
            self._use(lane)
        for slot in self.lane.slots:
            slot.lane = self.lane
        never_bypassed = np.array([0.0, 1.0])  # each plugin has its own bypass and mix, in the rack process
        rate, port = self._host.samplerate, self.lane.port
        self._stage = Stage(
            rate, bus, REMOTE, port, NoParams(), never_bypassed, [], latency=self.latency, fade_in=fade_in
        )
        self._changes = 0
        return self._stage

    def change_over(self, lane: Lane) -> None:
        """Crossfade to another lane. In a stage of its own it would overlap the old one in series, and swell."""
        stage, serial = self._stage, self._changes
        assert stage is not None
        self.lane.end_when(lambda: stage.gone or stage.node.current_serial > serial)
        stage.latency = stage.node.latency = lane.latency  # only its waits use this: its dry signal is never heard
        stage.change_over(REMOTE, lane.port)
        self._changes += 1
        self._use(lane)

    def retire(self, fading: bool) -> None:
        """End its lane, once the stage has faded out."""
        stage = self._stage
        self.lane.end_when(lambda: not (fading and stage) or bool(stage and stage.gone))


class Groups:
    """The groups of one rack."""

    def __init__(self) -> None:
        self._groups: list[Group] = []
        self._lanes: list[Lane] = []
        self._ready: list[Lane] = []
        self._claiming = threading.Lock()  # edits are prepared outside the engine's lock, perhaps two at once

    @contextmanager
    def preparing(self, runs: Sequence[Sequence[RemoteSlot]]) -> Iterator[None]:
        """Start the processes that `follow` will need for these runs, unless the block fails."""
        self._drop_ready()
        try:
            for run in runs:
                earlier = _sharing(self._groups, run)
                if not (earlier and (earlier.lane.plays(run) or earlier.lane.can_become(run))):
                    lane = Lane(run[0].host, run)
                    with self._claiming:
                        self._ready.append(lane)
            yield
        except BaseException:
            self._drop_ready()
            raise

    def _drop_ready(self) -> None:
        with self._claiming:
            unwanted, self._ready = self._ready, []
        for lane in unwanted:
            lane.close()

    def _claim(self, run: Sequence[RemoteSlot]) -> Lane | None:
        with self._claiming:
            lane = next((lane for lane in self._ready if lane.plays(run)), None)
            self._ready = [other for other in self._ready if other is not lane]
        return lane

    def follow(self, runs: Sequence[Sequence[RemoteSlot]], playing: bool) -> list[Group]:
        """A group for each run of neighbours. Wherever it can, a process plays on, so that tails survive an edit."""
        spare, groups = list(self._groups), []
        try:
            for run in runs:
                groups.append(self._group_for(run, _sharing(spare, run), playing))
                spare = [group for group in spare if group is not groups[-1]]
        except BaseException:
            for group in set(groups) - set(self._groups):
                group.retire(fading=False)
            raise
        for group in spare:
            group.retire(playing)
        for group in groups:
            for slot in group.lane.slots:
                slot.lane = group.lane
        self._groups = groups
        return groups

    def _group_for(self, run: Sequence[RemoteSlot], earlier: Group | None, playing: bool) -> Group:
        if earlier and (earlier.lane.plays(run) or earlier.lane.edit(run, playing)):
            return earlier
        host = run[0].host
        lane = self._claim(run) or Lane(host, run)
        if earlier and playing:
            earlier.change_over(lane)
            return earlier
        return Group(host, lane, self._lanes)

    def close(self) -> None:
        """End every process, those that are fading out too."""
        self._drop_ready()
        for lane in self._lanes:
            lane.close()


def _sharing(groups: Sequence[Group], run: Sequence[RemoteSlot]) -> Group | None:
    return next((group for group in groups if set(group.lane.slots) & set(run)), None)
