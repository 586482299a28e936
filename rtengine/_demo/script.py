"""The demo's mix: what is said and what is moved, bar by bar."""

from typing import NamedTuple

from .music import BAR_SECONDS


class Step(NamedTuple):
    """Values are set at `bar`, and a pair (from, to) is swept over the bar that follows."""

    bar: float
    caption: str
    values: dict[str, float | str | tuple[float, float]]


RACKS = {
    "a": ["drums", "envelope_eq", "smart_mix:depth=0"],
    "b": ["drums", "dereverb:amount=0", "phase_opt:bypass=1", "envelope_eq", "smart_mix:depth=0"],
}
START: dict[str, object] = {"a.play": 1, "master.crossfader": -1}
STEPS = (
    Step(0, "a finished stereo mix on deck a", {}),
    Step(2, "envelope_eq takes the noise down: hats and snare recede", {"a.envelope_eq.noise": (0, -18)}),
    Step(4, "now the tones go instead", {"a.envelope_eq.noise": (-18, 3), "a.envelope_eq.tonal": (0, -18)}),
    Step(6, "", {"a.envelope_eq.noise": (3, 0), "a.envelope_eq.tonal": (-18, 0)}),
    Step(8, "drums fades out the kick, and leaves the bass", {"a.drums.kick": -60}),
    Step(10, "and the snare", {"a.drums.snare": -60}),
    Step(12, "both come back, with the snare louder", {"a.drums.kick": 0, "a.drums.snare": 5}),
    Step(14, "the filter", {"a.drums.snare": 0, "a.filter": (0, 0.5)}),
    Step(15, "", {"a.filter": (0.5, 0)}),
    Step(
        16,
        "deck b joins, without its kick",
        {"b.play": 1, "b.drums.kick": -60, "b.eq.low": -24, "master.crossfader": (-1, 0)},
    ),
    Step(19, "smart_mix makes a give way where the two clash", {"a.smart_mix.depth": (0, 1)}),
    Step(23, "over to b", {"master.crossfader": (0, 1)}),
    Step(24, "", {"a.play": 0, "b.drums.kick": 0, "b.eq.low": 0}),
    Step(26, "dereverb dries b's room", {"b.dereverb.amount": (0, 1)}),
    Step(29, "phase_opt lowers its peaks", {"b.phase_opt.bypass": 0}),
    Step(32, "the end", {"b.filter": (0, -0.7)}),
    Step(33, "", {"b.volume": (1, 0)}),
)
SECONDS = 34.25 * BAR_SECONDS
_SWEEP_POINTS = 48


def timed_values() -> list[tuple[float, dict[str, object]]]:
    """The steps as a session's timeline."""
    timed: list[tuple[float, dict[str, object]]] = []
    for step in STEPS:
        for address, value in step.values.items():
            if isinstance(value, tuple):
                shares = [point / _SWEEP_POINTS for point in range(1, _SWEEP_POINTS + 1)]
                timed += [
                    ((step.bar + 0.99 * s) * BAR_SECONDS, {address: value[0] + s * (value[1] - value[0])})
                    for s in shares
                ]
            else:  # a fader is there before the downbeat's hit
                timed.append((step.bar * BAR_SECONDS - (0 if address.endswith(".play") else 0.03), {address: value}))
    return timed
