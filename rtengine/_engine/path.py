"""`SignalPath`: turns a rack's list of slots into the stages that run, so that an edit is heard as a fade."""

from contextlib import AbstractContextManager
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

from .._audio.schedule import Bus
from .._racks.group import Groups
from .._racks.slot import RemoteSlot
from .kernel_slot import KernelSlot
from .slot import Slot
from .stage import Runner, Stage


class Place(NamedTuple):
    """A stage and what it runs. A stage that is fading out has no runner."""

    runner: Runner | None
    stage: Stage

    @property
    def is_current(self) -> bool:
        """False once a compiled effect has let go of this stage, as a script does when its parameters change."""
        return not isinstance(self.runner, KernelSlot) or self.runner.stage is self.stage


class SignalPath:
    """The stages of one rack, in two parts.

    `lead` is what a deck runs ahead of time: its compiled effects up to the last one that has latency. The deck
    crossfades when that changes. In `rest` each stage fades itself in or out. An effect that moves gets a new stage.
    """

    def __init__(self, bus: Bus, reads_ahead: bool) -> None:
        self._bus, self._reads_ahead = bus, reads_ahead
        self._groups = Groups()
        self.lead: list[Place] = []
        self.rest: list[Place] = []

    def preparing(self, slots: list[Slot]) -> AbstractContextManager[None]:
        """Start the rack processes for an edit that the block will make. It can take seconds, and needs no lock."""
        return self._groups.preparing(_remote(_runs(slots)))

    def follow(self, slots: list[Slot], playing: bool) -> None:
        """Bring the stages into line with `slots`. Until the path is `playing`, nothing needs a fade."""
        runners = self._runners(slots, playing)
        ahead = 0
        for count, runner in enumerate(runners, 1):
            if not (self._reads_ahead and runner.can_lead):
                break
            ahead = count if runner.latency else ahead
        self.lead = self._merge(self.lead, runners[:ahead], fade=False)
        self.rest = self._merge(self.rest, runners[ahead:], fade=playing)

    def _runners(self, slots: list[Slot], playing: bool) -> list[Runner]:
        """Each compiled effect, and a group for each run of neighbours that go to a rack process."""
        runs = _runs(slots)
        groups = iter(self._groups.follow(_remote(runs), playing))
        return [run[0] if isinstance(run[0], KernelSlot) else next(groups) for run in runs]

    def _merge(self, places: list[Place], runners: list[Runner], fade: bool) -> list[Place]:
        places = [place for place in places if not place.stage.gone]
        before = [(id(place.runner) if place.is_current else 0, place.stage.latency) for place in places]
        after = [(id(runner), runner.latency) for runner in runners]
        merged: list[Place] = []
        for change, start, stop, new_start, new_stop in SequenceMatcher(None, before, after, False).get_opcodes():
            if change == "equal":
                merged += places[start:stop]
                continue
            for place in places[start:stop] if fade else ():
                place.stage.leave()
                merged.append(Place(None, place.stage))
            merged += [Place(runner, runner.make_stage(self._bus, fade)) for runner in runners[new_start:new_stop]]
        return merged

    @property
    def has_leftovers(self) -> bool:
        """Whether a stage has faded out and can be dropped."""
        return any(place.stage.gone for place in self.rest)

    def close(self) -> None:
        """End the rack processes."""
        self._groups.close()


def _runs(slots: list[Slot]) -> list[list[Slot]]:
    """The slots that work on the bus: each compiled effect by itself, and the others with their neighbours."""
    on_bus: list[Slot] = [slot for slot in slots if isinstance(slot, KernelSlot | RemoteSlot)]
    return [list(run) for _, run in groupby(on_bus, lambda slot: isinstance(slot, RemoteSlot) or id(slot))]


def _remote(runs: list[list[Slot]]) -> list[list[RemoteSlot]]:
    return [remote for run in runs if (remote := [slot for slot in run if isinstance(slot, RemoteSlot)])]


def latency_of(places: list[Place]) -> int:
    """The frames by which these stages delay the signal, once those that are leaving have gone."""
    return sum(place.stage.latency for place in places if place.runner)
