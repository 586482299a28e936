"""A fader each for a track's own kick and snare, after Yoshii, Goto and Okuno's INTER:D; see docs/effects/drums.md."""

from typing import Any

from rtengine.plugin import OFF_DB, Effect, Option, Param, RenderJob, Track


def _render(job: RenderJob) -> dict[str, Any]:
    from ._deck import render

    return render(job)


def _analyze(track: Track, live: bool) -> dict[str, list[float]]:
    from ._deck import hit_times

    return hit_times(track)


EFFECT = Effect(
    "drums",
    [
        Param("kick", OFF_DB, 12, 0, unit="dB", help="The level of the kick drum."),
        Param("snare", OFF_DB, 12, 0, unit="dB", help="The level of the snare or clap."),
        Option("kick_sample", suggestions=("808", "909", "thump"), audio_file=True, help="Plays in the kick's place."),
        Option(
            "snare_sample", suggestions=("crack", "clap", "rim"), audio_file=True, help="Plays in the snare's place."
        ),
        Param.choice(
            "force", ("off", "kick", "snare", "both"), rebuild=True, help="Use the best guess where no drum was found."
        ),
        Param.choice("method", ("waveform", "paper"), rebuild=True, help="What is subtracted at each hit."),
    ],
    help="Turn the kick and the snare up or down, or replace them.",
    render=_render,
    analyze=_analyze,
    version=1,
)
