"""The streaming STFT that every spectral effect runs on. Audio thread, but for `make_stft` and `spectral`.

The output is the input, delayed, plus the overlap-added *changes* that the effect asks for. So an effect that asks
for none is exact, and pays for no transform.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._declare.effect import Params, Setup
from .._errors import Error
from .._native.kernel import audio_thread, audio_thread_inline
from .._native.lanes import Spectrum
from .._native.state import Floats, State, Stereo, zeros
from .fft import Fft, irfft, make_fft, make_spectrum, rfft

Window = NDArray[np.floating[Any]]

MIN_HOP = 16

_LOUDEST = np.float32(1e6)  # a sample beyond this, like NaN, is taken as silence


class Stream(State):
    """One channel. `past` is a ring laid out twice, so that any frame is one slice; `changes` is a plain ring."""

    past: Floats
    changes: Floats


class Stft(State):
    """An effect may use `size`, `hop`, `bins`, the spectra `left`, `right` and `side`, and `power`.

    `analyse` fills them. A sine of amplitude 1 reads 1 at its peak; `power` is the mean of left's and right's.
    """

    size: int
    hop: int
    bins: int
    left: Spectrum
    right: Spectrum
    side: Spectrum
    power: Floats
    _streams: tuple[Stream, ...]
    _position: int
    _fft: Fft
    _analysis: Floats
    _synthesis: Floats
    _change: Spectrum
    _samples: Floats


def low_latency_windows(size: int, latency: int) -> tuple[Window, Window]:
    """A long analysis window that falls over half the latency, and a synthesis window that makes it Hann squared."""
    fall = latency // 2
    turn = np.concatenate([np.arange(size - fall) / (size - fall), 1 + np.arange(fall) / fall])
    analysis = np.sin(np.pi / 2 * turn) ** 2
    return analysis, np.sin(np.pi * np.arange(latency) / latency) ** 4 / np.maximum(analysis[-latency:], 1e-12)


def make_stft(setup: Setup, size: int, latency: int, hop: int, windows: tuple[Window, Window] | None = None) -> Stft:
    """Every `hop` samples, analyse the last `size` and change the last `latency`. All are powers of two.

    The effect is exactly `latency` samples late. `windows` are for analysis (`size` long) and synthesis (`latency`
    long), at any scale; the default pair wants a hop of a quarter of the latency or less.
    """
    if not MIN_HOP <= hop < latency <= size or any(length & (length - 1) for length in (size, latency, hop)):
        rule = f"powers of two with {MIN_HOP} <= hop < latency <= size"
        raise Error(f"an STFT needs {rule}, not {hop}, {latency}, {size}")
    analysis, synthesis = windows or low_latency_windows(size, latency)
    if (len(analysis), len(synthesis)) != (size, latency):
        raise Error(f"the STFT's windows must be {size} and {latency} long, not {len(analysis)} and {len(synthesis)}")
    analysis = 2 * analysis / analysis.sum()
    overlap = (analysis[-latency:] * synthesis).reshape(-1, hop).sum(axis=0)
    if not overlap.min() > 0:
        raise Error(f"the STFT's windows leave gaps at a hop of {hop}; use a shorter hop")
    bins = size // 2 + 1
    stft = Stft(
        size=size,
        hop=hop,
        bins=bins,
        left=make_spectrum(bins),
        right=make_spectrum(bins),
        side=make_spectrum(bins),
        power=zeros(bins),
        _streams=tuple(Stream(past=zeros(2 * size), changes=zeros(latency)) for _ in ("left", "right", "side")),
        _position=int(setup.stagger * hop / MIN_HOP) * MIN_HOP % hop,
        _fft=make_fft(size),
        _analysis=zeros(size),
        _synthesis=zeros(latency),
        _change=make_spectrum(bins),
        _samples=zeros(latency),
    )
    stft._analysis[:], stft._synthesis[:] = analysis, synthesis / np.resize(overlap, latency)
    return stft


def spectral(frame: Callable[[Stft, Params, Any], None], sidechain: bool = False) -> Callable[..., None]:
    """The `process` kernel of an effect whose `frame(stft, params, state)` runs once a hop, on `state.stft`."""

    def process(audio: Stereo, params: Params, state: Any) -> None:
        done = 0
        while done < len(audio[0]):
            done = _exchange(state.stft, audio, done)
            if state.stft._position & (state.stft.hop - 1) == 0:
                frame(state.stft, params, state)

    def listening(audio: Stereo, side: Stereo, params: Params, state: Any) -> None:
        done = 0
        while done < len(audio[0]):
            _listen(state.stft, side, done)
            done = _exchange(state.stft, audio, done)
            if state.stft._position & (state.stft.hop - 1) == 0:
                frame(state.stft, params, state)

    return audio_thread(listening) if sidechain else audio_thread(process)


@audio_thread_inline
def _up_to_hop(stft: Stft, available: int) -> int:
    return min(available, stft.hop - (stft._position & (stft.hop - 1)))


@audio_thread_inline
def _sane(sample: np.float32) -> np.float32:
    return sample if abs(sample) <= _LOUDEST else np.float32(0)


@audio_thread
def _listen(stft: Stft, side: Stereo, start: int) -> None:
    left, right, past = side[0][start:], side[1][start:], stft._streams[2].past[stft._position :]
    again = past[stft.size :]
    for i in range(_up_to_hop(stft, len(left))):
        past[i] = again[i] = _sane(np.float32(0.5) * (left[i] + right[i]))


@audio_thread
def _exchange(stft: Stft, audio: Stereo, start: int) -> int:
    """Swap input for output, from `start` to the end of the audio or of the hop. Returns where it stopped."""
    count, position, latency = _up_to_hop(stft, len(audio[0]) - start), stft._position, len(stft._synthesis)
    for channel in range(2):
        stream, samples = stft._streams[channel], audio[channel][start:]
        past, changes = stream.past[position:], stream.changes[position & (latency - 1) :]
        again, delayed = past[stft.size :], past[stft.size - latency :]
        for i in range(count):
            sample = _sane(samples[i])
            samples[i] = delayed[i] + changes[i]
            past[i] = again[i] = sample
            changes[i] = 0
    stft._position = (position + count) & (stft.size - 1)
    return start + count


@audio_thread
def analyse(stft: Stft) -> None:
    """Fill `left`, `right` and `power` from the newest frame."""
    left, right, power = stft.left, stft.right, stft.power
    rfft(stft._fft, stft._streams[0].past[stft._position :], stft._analysis, left)
    rfft(stft._fft, stft._streams[1].past[stft._position :], stft._analysis, right)
    for k in range(len(power)):
        power[k] = np.float32(0.5) * (left.real[k] ** 2 + left.imag[k] ** 2 + right.real[k] ** 2 + right.imag[k] ** 2)


@audio_thread
def analyse_side(stft: Stft) -> None:
    """Fill `side` from the newest frame of the side-chain, summed to mono."""
    rfft(stft._fft, stft._streams[2].past[stft._position :], stft._analysis, stft.side)


@audio_thread
def add_spectrum(stft: Stft, channel: int, change: Spectrum) -> None:
    """Add `change` to this frame of the output: channel 0 is the left, 1 the right."""
    changes, hop = stft._streams[channel].changes, stft.hop
    irfft(stft._fft, change, stft._samples)
    for start in range(0, len(changes), hop):
        target = changes[(stft._position + start) & (len(changes) - hop) :]  # a whole hop, inside the ring
        samples, window = stft._samples[start:], stft._synthesis[start:]
        for i in range(hop):
            target[i] += window[i] * samples[i]


@audio_thread
def apply_gain(stft: Stft, gain: Floats) -> None:
    """Scale each bin of this frame, in both channels. Call `analyse` first."""
    change = stft._change
    for channel in range(2):
        spectrum = stft.right if channel else stft.left
        for k in range(len(change.real)):
            excess = gain[k] - np.float32(1)
            change.real[k], change.imag[k] = excess * spectrum.real[k], excess * spectrum.imag[k]
        add_spectrum(stft, channel, change)
