"""Spots each drum's hits in a live input, some 30 ms after their attack, and follows their level. Audio thread."""

import math

import numpy as np

from rtengine.plugin import Floats, audio_thread, copy, irfft, rfft

from ._live_state import LOG_LENGTH, Lane, Listener, Live, Stroke, Timing

_f = np.float32
OWN_SHARE = _f(0.2)  # of a frame's power counts as noise, so that no loud stranger passes for a hit
FORGETTING = _f(0.25)  # of the background, at each hop
MOST = _f(1.5)  # a hit louder than this many times the usual is no more likely for it
BEST_LIKENESS = 0.94  # squared
_TINY = _f(1e-12)
_NO_EVIDENCE = 1e-12
_LOUDEST_HIT = 4.0  # times the usual
_SAME_HIT_SECONDS = 0.045
_FOLLOW_SECONDS = 0.25
_LATE_SECONDS, _STRETCH = 0.001, 0.01  # how far a hit's time and pitch are expected to be off


@audio_thread
def listen(state: Live) -> None:
    """One hop. What the kick explains is taken from the frame before the snare looks at it."""
    listener, timing, now = state.listener, state.timing, state.clock
    if state.lanes[0].kit.serial == 0 and state.lanes[1].kit.serial == 0:
        return
    samples, left, right = listener.samples, state.left, state.right
    for i in range(len(samples)):
        place = (now - len(samples) + i) & (len(left) - 1)
        samples[i] = _f(0.5) * (left[place] + right[place])
    rfft(listener.fft, samples, listener.window, listener.heard)
    for index in range(2):
        lane = state.lanes[index]
        if lane.kit.serial:
            _measure(listener, lane, now // timing.hop)
            _look(listener, lane, timing, now)
            stroke = lane.strokes[lane.started & 1]
            if now - stroke.attack < _FOLLOW_SECONDS * timing.samplerate:
                _follow(listener, lane, stroke, timing, now)


@audio_thread
def smooth(target: Floats, source: Floats) -> None:
    """¼ ½ ¼ across the bins."""
    last, middle, upper, inner = len(target) - 1, source[1:], source[2:], target[1:]
    for k in range(last - 1):
        inner[k] = _f(0.25) * (source[k] + upper[k]) + _f(0.5) * middle[k]
    target[0], target[last] = _f(0.5) * (source[0] + source[1]), _f(0.5) * (source[last - 1] + source[last])


@audio_thread
def _measure(listener: Listener, lane: Lane, turn: int) -> None:
    """Set the frame's power, and move the background on to the newest frame that ends before the attack."""
    real, imag, cells, background = listener.heard.real, listener.heard.imag, listener.cells, lane.background
    for k in range(len(cells)):
        cells[k] = real[k] ** 2 + imag[k] ** 2
    smooth(listener.power, cells)
    oldest = lane.recent[turn % len(lane.recent)]
    for k in range(len(cells)):
        background[k] += FORGETTING * (oldest[k] - background[k])
    copy(oldest, listener.power)


@audio_thread
def _look(listener: Listener, lane: Lane, timing: Timing, now: int) -> None:
    """Score the frame by a matched filter, whitened against the background, and by the power that has come."""
    kit, heard, product, match = lane.kit, listener.heard, listener.product, listener.match
    present = possible = own = total = _TINY
    for k in range(len(listener.power)):
        power, background, envelope = listener.power[k], lane.background[k] + kit.floor[k], kit.envelope[k]
        visible = kit.bands[k] * envelope**2 / (envelope**2 + background)
        present += visible * np.sqrt(min(max(np.sqrt(power) - np.sqrt(background), _f(0)) / envelope, MOST))
        possible += visible
        weight = kit.emphasis[k] / (background + OWN_SHARE * power)
        real, imag = kit.pattern_real[k], kit.pattern_imag[k]
        product.real[k] = weight * (heard.real[k] * real + heard.imag[k] * imag)
        product.imag[k] = weight * (heard.imag[k] * real - heard.real[k] * imag)
        own += weight * (real**2 + imag**2)
        total += weight * listener.cells[k]
    irfft(listener.fft, product, match)
    lag = 0
    for i in range(len(match)):
        lag = i if match[i] > match[lag] else lag
    shared = max(match[lag], 0) * timing.size / 2
    relief = -math.log(1 - min(shared**2 / (own * total), BEST_LIKENESS))
    score = kit.scale * (min(shared / own, MOST) * relief * (present / possible) ** 2) ** (1 / 3)
    if score > kit.threshold:
        _strike(lane, timing, now - timing.look + lag - timing.hop // 2, float(score), float(shared / own))


@audio_thread
def _strike(lane: Lane, timing: Timing, attack: int, score: float, gain: float) -> None:
    """Begin a hit, or try again at the last one if this fits it better."""
    last, kit = lane.strokes[lane.started & 1], lane.kit
    again = attack - last.attack < _SAME_HIT_SECONDS * timing.samplerate
    if again and score <= last.score:
        return
    if again and attack - last.attack <= timing.lead // 4:  # the same peak, seen from the next frame
        last.score = score
        return
    last.end = min(last.end, attack)
    lane.started += 1
    stroke = lane.strokes[lane.started & 1]
    if stroke.serial != kit.serial:
        stroke.serial = kit.serial
        copy(stroke.level, kit.level)
        for row in range(3):
            copy(stroke.wave[row], kit.wave[row])
    stroke.attack, stroke.end = attack, attack + max(stroke.wave.shape[1] - timing.size, lane.sample.shape[1])
    stroke.score, stroke.gain, stroke.agreement, stroke.energy = score, gain, gain * _NO_EVIDENCE, _NO_EVIDENCE
    stroke.shift = stroke.late = stroke.stretch = stroke.lags.t = stroke.lags.y = stroke.lags.ty = 0.0
    stroke.lags.weight, stroke.lags.tt = (_LATE_SECONDS * timing.samplerate) ** -2, _STRETCH**-2
    count = lane.count + (not again)
    lane.log[(count - 1) % LOG_LENGTH] = attack
    lane.count = count


@audio_thread
def _follow(listener: Listener, lane: Lane, stroke: Stroke, timing: Timing, now: int) -> None:
    """Weigh the frame's evidence on the stroke's gain and lag, and take the stroke out of the frame."""
    heard, model, cells, noise = listener.heard, listener.model, listener.cells, listener.power
    age = max(now - stroke.attack - timing.look * 0.65, 0.0)  # at the middle of the window
    shift = round(stroke.late + stroke.stretch * age)
    rfft(listener.fft, stroke.wave[2][now - stroke.attack + timing.lead - shift :], listener.window, model)
    gain, floor = _f(stroke.agreement / stroke.energy), lane.kit.floor
    for k in range(len(cells)):
        cells[k] = (heard.real[k] - gain * model.real[k]) ** 2 + (heard.imag[k] - gain * model.imag[k]) ** 2
    smooth(noise, cells)
    agreement = energy = twist = stiffness = _f(0)
    for k in range(len(cells)):
        own = model.real[k] ** 2 + model.imag[k] ** 2
        weight = _f(1) / (noise[k] + _f(0.3) * floor[k] + _f(0.02) * own)
        agreement += weight * (heard.real[k] * model.real[k] + heard.imag[k] * model.imag[k])
        energy += weight * own
        twist += weight * _f(k) * (heard.real[k] * model.imag[k] - heard.imag[k] * model.real[k])
        stiffness += weight * _f(k) ** 2 * own
    turn = 2 * math.pi / timing.size  # radians a sample, in bin 1
    share = timing.hop / timing.look  # frames overlap, so each is only this much new evidence
    _fit_lag(
        stroke, age, shift, float(share * gain * turn * twist), float(share * (gain * turn) ** 2 * stiffness), timing
    )
    count = 4 if stroke.energy <= _NO_EVIDENCE else 1  # the attack is in fewer frames than what follows it
    stroke.energy += count * float(energy)
    stroke.agreement = min(max(stroke.agreement + count * float(agreement), 0), _LOUDEST_HIT * stroke.energy)
    gain = _f(stroke.agreement / stroke.energy)
    if count > 1:
        stroke.gain = float(gain)
    for k in range(len(cells)):
        heard.real[k] -= gain * model.real[k]
        heard.imag[k] -= gain * model.imag[k]


@audio_thread
def _fit_lag(stroke: Stroke, age: float, shift: int, pull: float, weight: float, timing: Timing) -> None:
    """Add a lag of `shift + pull / weight` at `age` to the line through the stroke's lags."""
    line, lag = stroke.lags, weight * shift + pull
    line.weight += weight
    line.t += weight * age
    line.tt += weight * age**2
    line.y += lag
    line.ty += lag * age
    stretch = (line.weight * line.ty - line.t * line.y) / (line.weight * line.tt - line.t**2)
    stroke.stretch = min(max(stretch, -2 * _STRETCH), 2 * _STRETCH)
    stroke.late = min(max((line.y - stroke.stretch * line.t) / line.weight, -timing.lead / 2), timing.lead / 2)
