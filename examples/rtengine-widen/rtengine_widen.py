"""Stereo width. Once this package is installed, a rack takes the name `widen`."""

from rtengine.plugin import Effect, Param, Params, State, Stereo, audio_thread

PARAMS = [Param("width", 0, 2, 1, help="0 is mono, 1 changes nothing, and 2 doubles the sides.")]


@audio_thread
def process(audio: Stereo, params: Params, state: State) -> None:
    left, right = audio
    for i in range(len(left)):
        mid, side = (left[i] + right[i]) / 2, params.width * (left[i] - right[i]) / 2
        left[i], right[i] = mid + side, mid - side


EFFECT = Effect("widen", PARAMS, process, help="Narrows or widens the stereo image.")
