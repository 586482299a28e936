"""The public plugin API. The built-in effects use this and nothing else of the host; see docs/plugins.md."""

from ._declare.effect import MAX_FRAMES, Effect, Learner, Params, Setup
from ._declare.params import OFF_DB, Option, Param
from ._declare.render import Layer, RenderJob, Track
from ._dsp.fastmath import fast_exp, fast_log
from ._dsp.fft import Fft, irfft, make_fft, make_spectrum, rfft
from ._dsp.samples import copy, db_to_gain, read_ring, write_ring
from ._dsp.stft import Stft, add_spectrum, analyse, analyse_side, apply_gain, make_stft, spectral
from ._errors import Error
from ._media.decode import read_audio
from ._native.kernel import audio_thread, audio_thread_inline, worker_kernel
from ._native.lanes import Spectrum
from ._native.state import Atomic, Doubles, Doubles2, Floats, Floats2, Ints, Shorts2, State, Stereo, zeros

__all__ = [
    "MAX_FRAMES",
    "OFF_DB",
    "Atomic",
    "Doubles",
    "Doubles2",
    "Effect",
    "Error",
    "Fft",
    "Floats",
    "Floats2",
    "Ints",
    "Layer",
    "Learner",
    "Option",
    "Param",
    "Params",
    "RenderJob",
    "Setup",
    "Shorts2",
    "Spectrum",
    "State",
    "Stereo",
    "Stft",
    "Track",
    "add_spectrum",
    "analyse",
    "analyse_side",
    "apply_gain",
    "audio_thread",
    "audio_thread_inline",
    "copy",
    "db_to_gain",
    "fast_exp",
    "fast_log",
    "irfft",
    "make_fft",
    "make_spectrum",
    "make_stft",
    "read_audio",
    "read_ring",
    "rfft",
    "spectral",
    "worker_kernel",
    "write_ring",
    "zeros",
]
