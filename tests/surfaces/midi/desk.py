"""A Controller on plain numbers, with no engine and no port."""

from rtengine._declare.params import Option, Param
from rtengine._engine.controls import Control
from rtengine._surfaces.midi.controller import Controller
from rtengine._surfaces.midi.feedback import Feedback
from rtengine._surfaces.midi.mapfile import read_map

PARAMS = {
    "a.volume": Param("volume", 0, 1, 1),
    "b.volume": Param("volume", 0, 1, 1),
    "a.low": Param("low", -60, 12, unit="dB"),
    "a.filter": Param("filter", -1, 1),
    "a.cutoff": Param("cutoff", 20, 20000, 1000, unit="Hz", log=True),
    "a.side": Param.choice("side", ("left", "thru", "right")),
    "a.play": Param.toggle("play"),
    "a.cue": Param("cue", kind="button"),
    "a.jog": Param("jog", -16, 16, kind="delta"),
    "a.level": Param("level", -60, 12, -60, unit="dB", kind="meter"),
    "a.sample": Option("sample"),
}


def cc(number, value, channel=1):
    return [0xB0 + channel - 1, number, value]


def note(number, velocity=127, channel=1):
    return [0x90 + channel - 1, number, velocity]


def map_text(*bindings):
    return "format = 1\nbind = [\n" + "".join(f"  {{ {binding} }},\n" for binding in bindings) + "]\n"


class Desk(dict):
    """The values by address. `writes` lists every change that the controller made."""

    def __init__(self, path):
        super().__init__({address: param.default for address, param in PARAMS.items()})
        self.writes, self.now = [], 0.0
        self.controls = {address: self._control(address, param) for address, param in PARAMS.items()}
        self.controller = Controller(read_map(path), self.controls.get)
        self.feedback = Feedback(self.controller)

    def _control(self, address, param):
        def write(value):
            self.writes.append((address, value))
            self[address] = value

        return Control(param, lambda: self[address], None if getattr(param, "kind", "") == "meter" else write)

    def send(self, *messages):
        for message in map(bytes, messages):
            self.controller.receive(message, self.now)

    def shown(self, after=1.0):
        self.now += after
        return [list(message) for message in self.feedback.changes(self.now)]
