"""A deck's controls, declared once."""

from ..._audio.deck.loops import LONGEST_BEATS, SHORTEST_BEATS
from ..._audio.deck.transport import HOTCUES
from ..._declare.params import Param

LONGEST_SECONDS = 24 * 3600


def _button(name: str, help: str) -> Param:
    return Param(name, kind="button", help=help)


_NUMBERS = range(1, HOTCUES + 1)
_DECLARED = (
    Param.toggle("play", help="Play or pause."),
    Param("position", 0, LONGEST_SECONDS, unit="s", help="Where the deck is in the track; set it to jump."),
    Param("duration", 0, LONGEST_SECONDS, unit="s", kind="meter", help="The length of the track."),
    _button("cue", "Playing: back to the cue, and pause. Paused: set the cue, or play from it while held."),
    *(
        _button(f"hotcue.{n}", "Set this hot cue or, once it is set, play from it. Reads 1 while set.")
        for n in _NUMBERS
    ),
    *(_button(f"hotcue_clear.{n}", "Empty this hot cue.") for n in _NUMBERS),
    Param("rate", 0.5, 1.5, 1, help="The speed; 1 is as recorded."),
    Param("tempo", -1, 1, help="The tempo fader: it sets rate to 1 + tempo × tempo_range."),
    Param("tempo_range", 0.01, 0.5, 0.08, help="How far the tempo fader reaches; 0.08 is ±8%."),
    Param("bpm", 0, 500, unit="BPM", help="The tempo as played; set it to change rate. Reads 0 without a beat grid."),
    Param.toggle("reverse", help="Play backwards."),
    Param.toggle("keylock", help="Keep the pitch when the speed changes."),
    Param("key", -12, 12, unit="semitones", help="Shift the pitch and keep the speed."),
    Param.toggle("sync", help="Lock tempo and beat phase to the leader."),
    Param.toggle("leader", help="Lead whenever this deck plays. Reads 1 on the deck that leads now."),
    Param.toggle("quantize", help="Put cues and loops on beats, and jump to hot cues on a beat."),
    Param.toggle("slip", help="After a loop, scratch, reverse or held hot cue, go on as if it had not happened."),
    Param.toggle("loop", help="Loop loop_beats from here."),
    Param("loop_beats", SHORTEST_BEATS, LONGEST_BEATS, 4, unit="beats", log=True, help="The length of a loop."),
    _button("loop_halve", "Halve loop_beats."),
    _button("loop_double", "Double loop_beats."),
    _button("loop_roll", "Loop while held, then go on as if it had not happened."),
    _button("loop_in", "Mark the start of a loop."),
    _button("loop_out", "Loop from loop_in to here."),
    Param("loop_start", 0, LONGEST_SECONDS, unit="s", help="Where the loop that is on starts, or else the next."),
    Param("loop_end", 0, LONGEST_SECONDS, unit="s", help="Loop from loop_start to there. Reads 0 without a loop."),
    _button("reloop", "Leave the loop, or go back into the last one."),
    Param("beatjump", -256, 256, unit="beats", kind="delta", help="Jump by so many beats; a loop moves along."),
    Param("jog", -16, 16, unit="turns", kind="delta", help="Bend the speed or, paused or scratching, move the track."),
    _button("scratch", "The platter is touched: the track follows jog, 1.8 s a turn."),
    _button("tap", "Tap four or more beats to make a new beat grid."),
    Param("grid_shift", -1, 1, unit="s", kind="delta", help="Move the beat grid later or earlier."),
    _button("grid_align", "Move the beat grid so that a beat falls here."),
    _button("grid_reset", "Go back to the analysed beat grid."),
    _button("bpm_double", "Give the beat grid twice as many beats."),
    _button("bpm_halve", "Keep every other beat of the grid, the nearest one included."),
    Param.toggle("auto_gain", help="Bring each track to -14 LUFS, as far as its peaks allow."),
)
PARAMS = {param.name: param for param in _DECLARED}
