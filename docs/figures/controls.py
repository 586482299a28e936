"""Writes docs/controls.md from the declarations. `make docs` runs it, and a test checks that the page is current."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rtengine._declare.effect import HOST_PARAMS, SIDECHAIN
from rtengine._engine import channel, master
from rtengine._engine.deck import params as deck
from rtengine._engine.deck import sync
from rtengine._engine.registry import registered
from rtengine.plugin import Option, Param

PAGE = Path(__file__).parents[1] / "controls.md"
BUILT_IN = ("envelope_eq", "drums", "smart_mix", "phase_opt", "dereverb")
INTRODUCTION = """# Controls

<!-- Written by `make docs` from the declarations. Edit those, not this page. -->

Sessions, `--set`, Python, MIDI and the page all use these addresses, with any channel's name in place of `a`. OSC uses
slashes, as in `/a/eq/low`. A level of -60 dB is off. A *button* takes 1 on a press and 0 on release, a *delta* adds
what it is sent, and a *meter* can only be read. `rtengine effects NAME` lists any other effect's controls.
"""


def _row(prefix: str, param: Param | Option) -> str:
    if isinstance(param, Option):
        takes, default = ", ".join([*param.suggestions, "a file" if param.audio_file else "text"]), param.default
    else:
        takes = param.describe_range().replace(" |", ",")
        default = param.choices[int(param.default)] if param.choices else f"{param.default:g}"
        if param.kind in ("button", "delta", "meter"):
            takes, default = param.kind if param.kind == "button" else f"{param.kind}, {takes}", ""
    return f"| `{prefix}.{param.name}` | {takes} | {default} | {param.help} |"


def _section(title: str, prefix: str, params: Iterable[Param | Option]) -> Iterator[str]:
    yield f"## {title}\n\n| address | takes | default | meaning |\n| --- | --- | --- | --- |"
    families: dict[object, list[Param | Option]] = {}  # hotcue.1 to hotcue.8 make one row
    for param in params:
        families.setdefault((param.name.rstrip("0123456789"), param.help), []).append(param)
    for first, *others in families.values():
        yield _row(prefix, first).replace("` |", f"` … `{others[-1].name}` |" if others else "` |", 1)
    yield ""


def text() -> str:
    """The whole page."""
    mix = [*master.CROSSFADER_PARAMS.values(), *master.MASTER_PARAMS.values(), channel.LEVEL, master.REDUCTION]
    lines = [
        INTRODUCTION,
        *_section("Decks", "a", deck.PARAMS.values()),
        *_section("Strips", "a", [*channel.STRIP_PARAMS.values(), channel.LEVEL]),
        *_section("Master", "master", [*mix, sync.BPM]),
        *_section("Send", "send", master.SEND_PARAMS.values()),
        *_section("Every effect", "a.EFFECT", HOST_PARAMS),
    ]
    for name in BUILT_IN:
        effect = registered()[name]
        lines += _section(
            f"[{name}](effects/{name}.md)", f"a.{name}", [*effect.params, *[SIDECHAIN] * effect.sidechain]
        )
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
