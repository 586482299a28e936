"""A real FFT for the audio thread: Stockham's radix-4 passes over half as many complex points."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._errors import Error
from .._native.kernel import audio_thread, audio_thread_inline
from .._native.lanes import LANES, Lanes, Spectrum, conjugate, load, load_down, repeat, store, store_woven, times_i
from .._native.state import Floats, State, zeros

MIN_SIZE = 128


class Fft(State):
    """The tables and the working space for one size."""

    size: int
    twiddles: Spectrum
    mirror: Spectrum
    front: Spectrum
    back: Spectrum


def make_spectrum(bins: int) -> Spectrum:
    """Zeros. An FFT of `size` samples has `size // 2 + 1` bins. Control thread."""
    return Spectrum(real=zeros(bins), imag=zeros(bins))


def make_fft(size: int) -> Fft:
    """Prepare for transforms of `size` samples. Control thread."""
    if size < MIN_SIZE or size & (size - 1):
        raise Error(f"an FFT cannot have {size} points; use a power of two from {MIN_SIZE} up")
    twiddles, mirror = _tables(size // 2)
    front, back = (make_spectrum(size // 2 + 1) for _ in range(2))
    return Fft(size=size, twiddles=twiddles, mirror=mirror, front=front, back=back)


@cache
def _tables(points: int) -> tuple[Spectrum, Spectrum]:
    """The twiddle factors in the order that the passes read them, and those that separate even from odd samples."""
    turns, stride = [], 1
    while 4 * stride <= points:
        starts = np.arange(0, points // 4, stride)
        groups = starts.repeat(stride).reshape(-1, 1, LANES) if stride < LANES else starts.reshape(-1, 1, 1)
        turns.append((groups * np.arange(1, 4)[:, None]).ravel() / points)
        stride *= 4
    return _on_circle(np.concatenate(turns)), _on_circle(0.25 + np.arange(points) / (2 * points))


def _on_circle(turns: NDArray[np.float64]) -> Spectrum:
    table = make_spectrum(len(turns))
    table.real[:], table.imag[:] = np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)
    return table


@audio_thread_inline
def _butterfly(source: Spectrum, at: int, quarter: int, w1: Lanes, w2: Lanes, w3: Lanes) -> tuple[Lanes, ...]:
    a, b = load(source, at), load(source, at + quarter)
    c, d = load(source, at + 2 * quarter), load(source, at + 3 * quarter)
    even, odd, across, turned = a + c, b + d, a - c, times_i(b - d)
    return even + odd, w1 * (across - turned), w2 * (even - odd), w3 * (across + turned)


@audio_thread
def _transform(fft: Fft) -> Spectrum:
    """The complex FFT of `fft.front`. Returns whichever working space it ends in."""
    source, target, twiddles, quarter = fft.front, fft.back, fft.twiddles, fft.size // 8
    stride, row = 1, 0
    while stride < LANES:  # a vector spans several groups, each with its own twiddles
        for at in range(0, quarter, LANES):
            w1, w2, w3 = load(twiddles, row), load(twiddles, row + LANES), load(twiddles, row + 2 * LANES)
            outputs = _butterfly(source, at, quarter, w1, w2, w3)
            if stride == 1:
                store_woven(target, 4 * at, outputs, 1)
            else:
                store_woven(target, 4 * at, outputs, 4)
            row += 3 * LANES
        source, target, stride = target, source, 4 * stride
    while stride <= quarter:
        for at in range(0, quarter, LANES):  # one flat loop: a nested one runs out of registers for its addresses
            group = at & -stride
            row += 3 * (at == group)
            w1, w2, w3 = repeat(twiddles, row - 3), repeat(twiddles, row - 2), repeat(twiddles, row - 1)
            a, b, c, d = _butterfly(source, at, quarter, w1, w2, w3)
            to = at + 3 * group
            store(target, to, a)
            store(target, to + stride, b)
            store(target, to + 2 * stride, c)
            store(target, to + 3 * stride, d)
        source, target, stride = target, source, 4 * stride
    if stride == 2 * quarter:
        for at in range(0, stride, LANES):
            a, b = load(source, at), load(source, at + stride)
            store(source, at, a + b)
            store(source, at + stride, a - b)
    return source


@audio_thread
def rfft(fft: Fft, samples: Floats, window: Floats, spectrum: Spectrum) -> None:
    """Set `spectrum` to `numpy.fft.rfft(samples * window)`."""
    points, real, imag = len(fft.mirror.real), fft.front.real, fft.front.imag
    for i in range(points):
        real[i] = np.float32(0.5) * samples[2 * i] * window[2 * i]
        imag[i] = np.float32(0.5) * samples[2 * i + 1] * window[2 * i + 1]
    packed, mirror = _transform(fft), fft.mirror
    packed.real[points], packed.imag[points] = packed.real[0], packed.imag[0]
    for k in range(0, points, LANES):
        up, down = load(packed, k), conjugate(load_down(packed, points - k))
        store(spectrum, k, up + down + load(mirror, k) * (up - down))
    spectrum.real[points], spectrum.imag[points] = 2 * (packed.real[0] - packed.imag[0]), 0


@audio_thread
def irfft(fft: Fft, spectrum: Spectrum, samples: Floats) -> None:
    """Set `samples` to the end of `numpy.fft.irfft(spectrum)`: all of it, or any even number of samples."""
    points, packed, mirror = len(fft.mirror.real), fft.front, fft.mirror
    for k in range(0, points, LANES):
        up, down = conjugate(load(spectrum, k)), load_down(spectrum, points - k)
        store(packed, k, up + down + load(mirror, k) * (up - down))
    lowest, highest = spectrum.real[0], spectrum.real[points]  # their imaginary parts mean nothing
    packed.real[0], packed.imag[0] = lowest + highest, highest - lowest
    packed, scale, skipped = _transform(fft), np.float32(1 / fft.size), points - len(samples) // 2
    real, imag = packed.real[skipped:points], packed.imag[skipped:points]
    for i in range(len(real)):
        samples[2 * i], samples[2 * i + 1] = scale * real[i], -scale * imag[i]
