"""The live effect: a delay, in which each hit's waveform is subtracted and its rattle masked. Audio thread."""

import numpy as np

from rtengine.plugin import (
    Floats,
    Params,
    Stereo,
    Stft,
    analyse,
    apply_gain,
    audio_thread,
    audio_thread_inline,
    db_to_gain,
    spectral,
)

from ._listen import listen, smooth
from ._live_state import Lane, Live, Stroke, Timing

_f = np.float32
_LOUDEST = _f(1e3)  # a sample beyond this, like NaN, is taken as silence
_GLIDE_SECONDS = 0.008


@audio_thread
def process(audio: Stereo, params: Params, state: Live) -> None:
    """Works in pieces that end on the mask's hops, so that the host's cuts change nothing."""
    timing, step, done = state.timing, state.stft.hop, 0
    while done < len(audio[0]):
        clock = state.clock
        stop = min(len(audio[0]), done + step - clock % step)
        piece = (audio[0][done:stop], audio[1][done:stop])
        for channel in range(2):
            _delay(piece[channel], state.right if channel else state.left, clock, timing.delay)
        for index in range(2):
            lane = state.lanes[index]
            for turn in range(2):
                _play(piece, lane, lane.strokes[turn], timing, clock - timing.delay, _fader(params, index))
        state.clock = clock + stop - done
        _mask_rattle(piece, params, state)
        if state.clock % timing.hop == state.listener.phase:
            listen(state)
        done = stop


@audio_thread_inline
def _fader(params: Params, index: int) -> float:
    return db_to_gain(params.snare if index else params.kick)


@audio_thread
def _delay(samples: Floats, ring: Floats, clock: int, delay: int) -> None:
    last = len(ring) - 1
    for i in range(len(samples)):
        ring[(clock + i) & last] = samples[i] if abs(samples[i]) <= _LOUDEST else _f(0)
        samples[i] = ring[(clock + i - delay) & last]


@audio_thread
def _play(audio: Stereo, lane: Lane, stroke: Stroke, timing: Timing, time: int, fader: float) -> None:
    """Add the stroke's part to `audio`, which begins at `time`."""
    wave, sample, left, right = stroke.wave, lane.sample, audio[0], audio[1]
    excess = -1.0 if sample.shape[1] else fader - 1
    gain, shift = stroke.gain, stroke.shift
    target, glide = stroke.agreement / stroke.energy, 1 / (_GLIDE_SECONDS * timing.samplerate)
    for i in range(max(stroke.attack - timing.lead - time, 0), min(stroke.end - time, len(left))):
        gain += glide * (target - gain)
        level, age = gain * min((stroke.end - time - i) / timing.lead, 1), time + i - stroke.attack
        shift += stroke.stretch + glide * (stroke.late + stroke.stretch * age - shift)
        place = timing.size + timing.lead + age - shift
        if excess and place < wave.shape[1] - 1:
            whole = int(place)
            part = place - whole
            left[i] += excess * level * (wave[0, whole] + part * (wave[0, whole + 1] - wave[0, whole]))
            right[i] += excess * level * (wave[1, whole] + part * (wave[1, whole + 1] - wave[1, whole]))
        if 0 <= age < sample.shape[1]:
            left[i] += fader * level * stroke.level[0] * sample[0, age]
            right[i] += fader * level * stroke.level[1] * sample[1, age]
    stroke.gain, stroke.shift = gain, shift


@audio_thread
def _mask_frame(stft: Stft, params: Params, state: Live) -> None:
    """Scale each bin by the faders, as far as its power is a drum's rattle."""
    mask, heard, masking = state.mask, state.smoothed, False
    centre = state.clock - state.timing.delay - stft.size // 2
    for index in range(2):
        lane = state.lanes[index]
        stroke, excess = lane.strokes[lane.started & 1], _f(-1 if lane.sample.shape[1] else _fader(params, index) - 1)
        frame = (centre - stroke.attack + stft.hop // 2) // stft.hop
        if excess == 0 or not 0 <= frame < len(lane.kit.rattle):
            continue
        if not masking:
            masking = True
            analyse(stft)
            smooth(heard, stft.power)
            for k in range(len(mask)):
                mask[k] = 1
        rattle, scale = lane.kit.rattle[frame], _f(stroke.gain**2)
        for k in range(len(mask)):
            mask[k] = max(mask[k] + excess * min(scale * rattle[k] / (heard[k] + _f(1e-20)), _f(1)), _f(0))
    if masking:
        apply_gain(stft, mask)


_mask_rattle = spectral(_mask_frame)
