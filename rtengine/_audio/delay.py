"""The delay that lines a bus up with a later one. A change of length is a crossfade, not a jump."""

from .._declare.effect import MAX_FRAMES
from .._dsp.ramp import GLIDE_SECONDS
from .._dsp.samples import read_ring, ring_length, write_ring
from .._native.entry import Entry
from .._native.kernel import audio_thread
from .._native.state import Floats, State, zeros
from .schedule import Bus


class DelayLine(State):
    """A bus's recent past. It outlives graphs, so a longer delay finds its audio already there."""

    bus: Bus
    left: Floats
    right: Floats
    fade_frames: int
    written: int = 0
    frames: int = 0
    old_frames: int = 0
    fading: int = 0


class Delay(State):
    """The length that one graph asks of a line."""

    line: DelayLine
    frames: int


def make_line(samplerate: int, bus: Bus, longest: int) -> DelayLine:
    """An empty line for delays of up to `longest` frames. Control thread."""
    length = ring_length(longest + MAX_FRAMES)
    return DelayLine(bus=bus, left=zeros(length), right=zeros(length), fade_frames=round(GLIDE_SECONDS * samplerate))


@audio_thread
def run_delay(delay: Delay, frames: int) -> None:
    """Delay the bus in place."""
    line = delay.line
    if line.written == 0:
        line.frames = delay.frames
    elif delay.frames != line.frames and line.fading == 0:
        line.old_frames, line.frames, line.fading = line.frames, delay.frames, line.fade_frames
    faded = min(frames, line.fading)
    for ring, samples in ((line.left, line.bus.left[:frames]), (line.right, line.bus.right[:frames])):
        write_ring(ring, line.written, samples)
        if line.frames:
            read_ring(samples, ring, line.written - line.frames)
        for i in range(faded):
            old = ring[(line.written + i - line.old_frames) & (len(ring) - 1)]
            samples[i] += (line.fading - i) / line.fade_frames * (old - samples[i])
    line.fading -= faded
    line.written += frames


DELAY = Entry(run_delay, Delay, int)
