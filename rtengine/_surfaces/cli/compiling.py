"""The first run's compilation: everything side by side, with its progress shown."""

import sys
from collections.abc import Iterator
from contextlib import suppress

from ..._declare.effect import Setup
from ..._engine.graph import ENTRIES
from ..._engine.kernel_slot import entry_of
from ..._engine.registry import find_effect
from ..._engine.specs import parse_spec
from ..._errors import Error
from ..._native import loader
from ..._native.entry import Entry
from ..session.model import Session

_BAR = 24


def compile_for(session: Session) -> None:
    """Load the engine's kernels and, if those have to be compiled, the session's effects with them."""
    first_run = loader.cached(ENTRIES[0]) is None
    loader.load([*(_effect_entries(session) if first_run else ()), *ENTRIES], _show)


def _effect_entries(session: Session) -> Iterator[Entry]:
    racks = [(plan.effects, plan.inputs is None) for plan in session.channels.values()]
    for effects, on_deck in [*racks, *((effects, False) for effects in session.racks.values())]:
        for written in effects:
            with suppress(Error):  # building the session reports it, with its place
                effect = find_effect(str(parse_spec(written).use))
                if effect.process and not (effect.render and on_deck):
                    yield entry_of(effect, effect.setup(Setup(48000, effect.settings())))


def _show(done: int, total: int) -> None:
    text = f"rtengine: compiling for this computer, once: {done} of {total}"
    if sys.stderr.isatty():
        bar = ("#" * (_BAR * done // total)).ljust(_BAR, ".")
        print(f"\r{text} [{bar}]", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif done % 5 == 0 or done == total:
        print(text, file=sys.stderr, flush=True)
