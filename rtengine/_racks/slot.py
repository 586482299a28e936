"""`RemoteSlot`: an effect that runs in a rack process."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._declare.params import Param
from .._engine.host import Host
from .._engine.slot import Slot
from .._errors import Error, located
from .builtins import BUILTINS, IMPULSE_RESPONSE, PREFIX
from .catalog import find_part, params_of, surveyed
from .objects import Mirror, part_of, split_chain
from .part import EXTERNAL, Order, Part, encode

if TYPE_CHECKING:
    from .._engine.specs import Spec
    from .lane import Lane

RESTARTS = 3  # within RESTART_SECONDS of audio; a plugin that fails more often stays out
RESTART_SECONDS = 300

_keys = count(1)


class RemoteSlot(Slot):
    """Its `edition` changes whenever the plugin has to be built again. `key` names it to the rack process."""

    def __init__(self, host: Host, part: Part) -> None:
        use = part.path if part.kind == EXTERNAL else PREFIX + part.kind
        help = BUILTINS[part.kind].help if part.kind in BUILTINS else ""
        super().__init__(host, use, part.name, params_of(part), help)
        if self.texts:
            self.texts[IMPULSE_RESPONSE.name], part = part.path, replace(part, path="")
        self.part, self.key = part, next(_keys)
        self.edition = self.latency = 0
        self.lane: Lane | None = None
        self.mirror: Mirror | None = None
        self.needs_new_lane = self.given_up = self.closed = self._out_of_step = False
        self._faults: list[int] = []

    @property
    def title(self) -> str:
        """Its address and its plugin, for a message."""
        return f"{self.address} ({Path(self.use).name})"

    def order(self, first: int, values: list[float]) -> Order:
        """What a rack process needs in order to run it."""
        for index, param in enumerate(param for param in self.params if isinstance(param, Param)):
            if param.rebuild:
                values[index] = self.targets.item(index)
        file = self.texts.get(IMPULSE_RESPONSE.name)
        part = replace(self.part, path=file, data=b"") if file else self.part
        return Order(self.key, part, values, first, self.latency if self.given_up else None)

    def blame(self, fault: str) -> None:
        """Count a fault, and tell the user. Any thread."""
        now = self.host.now()
        self._faults = [*(at for at in self._faults if now - at < RESTART_SECONDS * self.host.samplerate), now]
        self.given_up = len(self._faults) > RESTARTS
        if self.given_up:
            self.host.notify("error", f"{self.title} keeps failing and stays bypassed; remove it and add it again")
        else:
            self.host.notify("warning", f"{self.title} {fault}; its rack plays dry while it starts again")

    def settings_changed(self) -> None:
        self.edition += 1
        try:
            self.host.rebuild()
        except BaseException:
            self.edition -= 1
            raise

    def tick(self) -> None:
        if self.mirror:
            self.mirror.synchronise(self)
        if self.lane:
            self.lane.tend()
            if (self.needs_new_lane or self.lane.outdated == self.key) and not self._out_of_step:
                self.needs_new_lane = False
                self._follow_latency()

    def _follow_latency(self) -> None:
        try:
            self.settings_changed()
        except Error as error:
            self.host.notify("error", f"{self.title} changed its latency, which is no longer compensated: {error}")
            self._out_of_step = True

    def status(self) -> dict[str, Any]:
        restarting = self.lane is not None and not self.lane.port.alive
        state = "failed" if self.given_up else "restarting" if restarting else "ready"
        return {"state": state, "latency": self.latency}

    def extra_state(self) -> str:
        part = self.part
        return encode(part) if part.kind not in BUILTINS or part.data else ""

    def close(self) -> None:
        self.closed = True
        if self.lane:
            self.lane.let_go()


def make_remote_slots(host: Host, spec: "Spec", folder: Path) -> list[RemoteSlot]:
    """The slot for a name, a path or a pedalboard object. A `Pedalboard` or `Chain` gives one for each plugin in it."""
    if isinstance(spec.use, str):
        slot = RemoteSlot(host, find_part(spec.use, folder, spec.state, spec.plugin_name))
        slot.source = spec.use
        return [slot]
    plugins = split_chain(spec.use)
    if len(plugins) != 1 and (spec.id or spec.values):
        raise Error("a chain of pedalboard objects takes no id or values; give them to its plugins one by one")
    slots = []
    for plugin in plugins:
        slots.append(slot := RemoteSlot(host, surveyed(part_of(plugin))))
        slot.source, slot.mirror = plugin, Mirror(plugin, slot.part)
        with located(slot.use):
            slot.mirror.hand_over(slot)
    return slots
