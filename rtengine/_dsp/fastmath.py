"""Logarithms and exponentials that vectorise, where `math`'s would be a call for each number. Audio thread."""

import math

import numpy as np

from .._native.kernel import audio_thread_inline

_f = np.float32
_MANTISSA_BITS = 23
_SQRT_HALF_BITS = 0x3F3504F3
_LN_2 = _f(math.log(2))


@audio_thread_inline
def fast_log(x: np.float32) -> np.float32:
    """The natural logarithm of a positive number, to within 2e-5. Zero gives about -88."""
    bits = _f(x).view(np.int32)
    octaves = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (octaves << _MANTISSA_BITS)).view(np.float32)  # from √½ to √2
    ratio = (mantissa - _f(1)) / (mantissa + _f(1))
    square = ratio * ratio
    return _f(octaves) * _LN_2 + ratio * (_f(2) + square * (_f(0.66655) + square * _f(0.41227)))


@audio_thread_inline
def fast_exp(x: np.float32) -> np.float32:
    """e to the power of `x`, to within 2 parts in 10⁵. Beyond ±80 it stays at its value there."""
    exponent = min(max(_f(x), _f(-80)), _f(80)) * _f(1 / _LN_2)
    octaves = np.rint(exponent)
    rest = exponent - octaves
    curve = _f(1) + rest * (_f(0.6931242) + rest * (_f(0.2402410) + rest * (_f(0.0559064) + rest * _f(0.0095828))))
    return curve * np.int32((np.int32(octaves) + 127) << _MANTISSA_BITS).view(np.float32)
