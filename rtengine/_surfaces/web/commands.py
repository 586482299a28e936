"""What a client can ask for. Each public method of `Commands` is a command, and its parameters are the JSON's keys."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..._engine.channel import DeckChannel
from ..._engine.console import Console
from ..._engine.matching import start_match
from ..._engine.render_slot import RenderSlot
from ..._engine.slot import Slot
from ..._engine.specs import Spec
from ..._errors import Error, UnknownName, located, suggest
from ..._folders import data_folder
from ..midi.hub import midi_of
from ..session.model import STANDARD_RACK
from . import presets
from .cursor import Cursor
from .library import Library
from .offer import Offer

if TYPE_CHECKING:
    from ..api.engine import Engine

MAX_DECKS = 4  # that a client may add up to


def deck_named(console: Console, name: str) -> DeckChannel:
    """The deck that a client means."""
    decks = {deck.name: deck for deck in console.decks}
    if name.lower() not in decks:
        raise UnknownName(f'no deck "{name:.40}"; {suggest(name[:40], decks)}')
    return decks[name.lower()]


class Commands:
    """Any of these may block; `Dispatcher` chooses their threads."""

    def __init__(self, engine: "Engine", library: Library, cursor: Cursor, offer: Offer) -> None:
        self._engine, self._console, self._midi = engine, engine._console, midi_of(engine)
        self._library, self._cursor, self._offer = library, cursor, offer

    def _deck(self, name: str) -> DeckChannel:
        return deck_named(self._console, name)

    def _slot(self, address: str) -> Slot:
        slots = {slot.address: slot for bus in self._console.buses for slot in list(bus.rack)}
        if address.lower() not in slots:
            raise UnknownName(f'no effect "{address:.80}" in a rack; {suggest(address[:80], slots)}')
        return slots[address.lower()]

    def _render_slot(self, address: str) -> RenderSlot:
        slot = self._slot(address)
        if not isinstance(slot, RenderSlot):
            raise Error(f"{slot.address} runs live and has no render; bypass it instead")
        return slot

    def set(self, values: dict) -> None:
        """Set controls by address, after checking them all. A sound is a built-in one's name or the id of a track."""
        checked = {}
        for address, value in values.items():
            control = self._console.controls[address]
            with located(address[:80]):
                if not isinstance(value, str | int | float):
                    raise Error("a value must be a number, text, true or false")
                if control.opens_files and str(value).lower() not in ("", *getattr(control.param, "suggestions", ())):
                    value = str(self._library.track(str(value)))
            checked[address] = value
        self._engine.update(checked)

    def load(self, deck: str, track: str, force: bool = False) -> None:
        """Put a track from the music folders on a deck."""
        self._deck(deck).player.load(self._library.track(track), force)

    def eject(self, deck: str) -> None:
        """Empty a deck that is not playing."""
        player = self._deck(deck).player
        if not player.finished:
            raise Error(f"deck {deck} is playing; pause it first")
        player.eject()

    def select(self, folder: str = "", search: str = "", index: int = 0) -> None:
        """Move the browser's cursor."""
        self._cursor.select(folder, search, index)

    def add_deck(self, deck: str) -> None:
        """Add an empty deck with the standard rack."""
        if len(self._console.decks) >= MAX_DECKS:
            raise Error(f"the page adds decks up to {MAX_DECKS}; name more in a session file")
        self._engine.add_deck(deck, effects=STANDARD_RACK)

    def add_effect(self, channel: str, use: str, sound: str = "") -> str:
        """Append an offered effect, with a track as its `sound` if it needs one. The result is its address."""
        rack, use = self._console.bus(channel).rack, self._offer.checked_name(use)
        option = self._offer.needed_sound(use)
        rack.append(Spec(use, {option: str(self._library.track(sound))} if option and sound else {}))
        return str(rack[-1].address)

    def move_effect(self, effect: str, index: int) -> None:
        """Put an effect at another place in its rack, counted from 0."""
        slot = self._slot(effect)
        rack = self._console.bus(slot.channel).rack
        rack.move(slot, max(0, min(index, len(rack))))

    def remove_effect(self, effect: str) -> None:
        """Take an effect out of its rack."""
        slot = self._slot(effect)
        self._offer.note_racks()
        self._console.bus(slot.channel).rack.remove(slot)

    def cancel_render(self, effect: str) -> None:
        """Stop an offline effect's work."""
        self._render_slot(effect).cancel()

    def retry_render(self, effect: str) -> None:
        """Start a cancelled or failed render again."""
        self._render_slot(effect).retry()

    def match(self, effect: str, deck: str) -> None:
        """Start setting an effect so that its deck's track sounds like the one on `deck`."""
        start_match(self._console, self._slot(effect), self._deck(deck).name)

    def save_preset(self, channel: str, name: str, replace: bool = False) -> None:
        """Keep a rack under a name."""
        presets.save_preset(name, list(self._console.bus(channel).rack), replace)

    def load_preset(self, channel: str, name: str) -> None:
        """Replace a rack with a preset. If any of its effects fails, the rack stays as it is."""
        bus = self._console.bus(channel)
        others = [other for other in self._console.channels if other != bus.name]
        specs = presets.read_preset(name)
        with located(f'preset "{name}"'):
            bus.rack[:] = [_listening_to(others, self._offer.checked_spec(spec)) for spec in specs]

    def record(self, on: bool) -> str | None:
        """Start or stop recording the master. The result is the file."""
        take = self._engine._take
        if not on:
            self._engine.stop_recording()
            if take:
                self._console.host.notify("info", f"the recording is in {take.path}")
            return str(take.path) if take else None
        folder = data_folder() / "recordings"
        folder.mkdir(parents=True, exist_ok=True)
        return str(self._engine.record(folder / time.strftime("set-%Y-%m-%d-%H%M.wav")))

    def learn(self, address: str) -> None:
        """Bind the next MIDI control that moves to `address`."""
        self._midi.learn(address)

    def cancel_learn(self) -> None:
        """Stop waiting for a MIDI control."""
        self._midi.cancel_learn()

    def forget(self, address: str) -> None:
        """Drop what was learnt for `address`."""
        self._midi.forget(address)


def _listening_to(channels: Sequence[str], spec: Spec) -> Spec:
    """A preset fits any channel: a side-chain that cannot be had there falls back to the default one."""
    values: dict[str, Any] = dict(spec.values)
    if str(values.get("sidechain", "")).lower() not in channels:
        values.pop("sidechain", None)
    return spec._replace(values=values)
