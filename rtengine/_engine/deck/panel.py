"""`Panel`: binds each declared control of a deck to what it reads and what it changes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..._audio.deck.commands import NUMBERED, Command
from ..._audio.deck.transport import UNSET
from ..._audio.messages import Message
from ..._errors import Error
from ..controls import Control, command_control
from .grids import BeatGrid
from .params import PARAMS
from .sleeve import Sleeve

if TYPE_CHECKING:
    from .player import Player

_SWITCHES = ("tempo_range", "key", "loop_beats", "reverse", "keylock", "sync", "quantize", "slip", "auto_gain")
_NEED_GRID = {"leader", "quantize", "bpm", "beatjump", "loop", "loop_roll", "loop_out", "loop_end"}
_UNSAVED = {"tempo", "bpm", "leader", "loop"}  # each follows from others, or means nothing without the moment


class Panel:
    """`controls` is by name, without the channel's. All but the grid's corrections are commands to the audio thread."""

    def __init__(self, player: "Player") -> None:
        self._player = player
        self._readers = self._make_readers()
        edits: dict[str, Callable[[BeatGrid, float], BeatGrid]] = {
            "grid_shift": BeatGrid.shifted,
            "grid_align": lambda grid, _: grid.aligned(self._position()),
            "bpm_double": lambda grid, _: grid.doubled(),
            "bpm_halve": lambda grid, _: grid.halved(self._position()),
        }
        others = {name: self._grid_control(name, edit) for name, edit in edits.items()}
        others["grid_reset"] = Control(PARAMS["grid_reset"], float, self._reset_grid)
        others["duration"] = Control(PARAMS["duration"], lambda: track.seconds if (track := player.track) else 0.0)
        self.controls = {name: others.get(name) or self._command_control(name) for name in PARAMS}

    def _make_readers(self) -> dict[str, Callable[[], float]]:
        player, deck = self._player, self._player.transport
        switches = deck.switches

        def switch(name: str) -> Callable[[], float]:
            return lambda: float(getattr(switches, name))

        return {name: switch(name) for name in _SWITCHES} | {
            "play": lambda: float(deck.playing and player.has_taken_load),
            "position": lambda: player.position,
            "cue": lambda: float(deck.previewing),
            "rate": lambda: PARAMS["rate"].snap(switches.rate),
            "tempo": lambda: PARAMS["tempo"].snap((switches.rate - 1) / switches.tempo_range),
            "bpm": self._bpm,
            "leader": lambda: float(player.sync.leads(deck)),
            "loop": lambda: float(deck.reel.looping and player.has_taken_load),
            "loop_start": lambda: self._loop_seconds()[0],
            "loop_end": lambda: self._loop_seconds()[1],
            "loop_roll": lambda: float(deck.rolling),
            "scratch": lambda: float(deck.platter.touched),
        }

    def _bpm(self) -> float:
        sleeve = self._player.gridded()
        return sleeve.grid.bpm * self._player.transport.switches.rate if sleeve and sleeve.grid else 0.0

    def _loop_seconds(self) -> tuple[float, float]:
        """These keep a loop in a session. A roll is left out, since nobody would be there to release it."""
        deck, samplerate = self._player.transport, self._player.host.samplerate
        if not self._player.has_taken_load:
            return 0.0, 0.0
        if deck.reel.looping and not deck.rolling:
            return max(deck.reel.start, 0) / samplerate, max(deck.reel.start + deck.reel.length, 0) / samplerate
        return max(deck.loop_in, 0) / samplerate, 0.0

    def _position(self) -> float:
        return float(self.controls["position"].read())

    def _command_control(self, name: str) -> Control:
        player, inbox = self._player, self._player.transport.inbox
        word, _, number = name.partition(".")
        command = Command[word.upper()] + NUMBERED * int(number or 0)

        def note_needs(value: float) -> None:
            player.needs_grid |= bool(value) and name in _NEED_GRID
            player.sync.in_use |= bool(value) and name == "sync"
            player.needs_gain |= bool(value) and name == "auto_gain"

        def prepare(value: float) -> None:
            note_needs(value)
            self._prefetch(name, value)

        def message(value: float) -> Message:
            note_needs(value)
            return Message(inbox=inbox, command=command, value=value)

        read = self._readers.get(name, float)
        control = command_control(PARAMS[name], read, inbox, command, player.host.mailbox, prepare)
        control.message = message
        control.saved &= name not in _UNSAVED
        if word == "hotcue":
            control.read = lambda: float(player.record.marks[int(number)] != UNSET)
        return control

    def _prefetch(self, name: str, value: float) -> None:
        if sleeve := self._player.sleeve:
            if name in ("position", "loop_start"):
                sleeve.track.prefetch(value)
            elif name == "beatjump":
                sleeve.track.prefetch(max(self._position() + value * 60 / sleeve.record.grid.bpm, 0.0))

    def _sleeve(self) -> Sleeve:
        if sleeve := self._player.gridded():
            return sleeve
        raise Error("the deck is empty; load a track first")

    def _grid_control(self, name: str, edit: Callable[[BeatGrid, float], BeatGrid]) -> Control:
        def write(value: float) -> None:
            if value:
                self._sleeve().edit_grid(lambda grid: edit(grid, value))

        return Control(PARAMS[name], float, write)

    def _reset_grid(self, value: float) -> None:
        if value:
            self._sleeve().reset_grid()
