"""A fader each for a track's own kick and snare, after Yoshii, Goto and Okuno's INTER:D; see docs/effects/drums.md."""

from typing import Any

from rtengine.plugin import OFF_DB, Effect, Option, Param, RenderJob, Track

from ._live import process
from ._live_control import LEARNER, display, latency, set_up
from ._sounds import KICKS, SNARES


def _render(job: RenderJob) -> dict[str, Any]:
    from ._deck import render

    return render(job)


def _analyze(track: Track, live: bool) -> dict[str, list[float]]:
    if live:
        from ._rehearse import live_hit_times

        return live_hit_times(track, EFFECT.params_class())
    from ._deck import hit_times

    return hit_times(track)


EFFECT = Effect(
    "drums",
    [
        Param("kick", OFF_DB, 12, 0, unit="dB", help="The level of the kick drum."),
        Param("snare", OFF_DB, 12, 0, unit="dB", help="The level of the snare or clap."),
        Option("kick_sample", suggestions=tuple(KICKS), audio_file=True, help="Plays in the kick's place."),
        Option("snare_sample", suggestions=tuple(SNARES), audio_file=True, help="Plays in the snare's place."),
        Param.choice(
            "force", ("off", "kick", "snare", "both"), rebuild=True, help="Use the best guess where no drum was found."
        ),
        Param.choice("method", ("waveform", "paper"), rebuild=True, help="What is subtracted at each hit."),
    ],
    process,
    help="Turn the kick and the snare up or down, or replace them.",
    setup=set_up,
    latency=latency,
    learner=LEARNER,
    display=display,
    render=_render,
    analyze=_analyze,
    version=1,
)
