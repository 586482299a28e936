"""The paper's equaliser: a power template taken from the spectrogram at each hit. Worker process.

Yoshii, Goto and Okuno, "Development of Drum Equalizer System INTER:D", FIT 2004, equations 1 and 2.
"""

import numpy as np

from ._detect import Hits
from ._spectra import TINY, Array, cut, hann, istft, paste, power, stft

FRAMES = 15  # in a template
_MOST_HITS = 100  # that a template is the median of
_BLOCK = 200  # frames at a time
_MARGIN = 10  # frames: more than a window


def paper_stem(audio: Array, samplerate: int, hits: Hits) -> Array:
    """What equations 1 and 2 take out of `audio` (channels, frames) at rate 1."""
    hop, window = round(samplerate / 100), hann(1 << round(np.log2(samplerate * 4096 / 44100)))
    onsets = np.round(hits.seconds * samplerate / hop).astype(int)

    def spectra(first: int, count: int) -> Array:
        """`count` frames from `first` on, with a margin either side."""
        return stft(cut(audio, np.array([(first - _MARGIN) * hop]), (count + 2 * _MARGIN) * hop)[0], window, hop)

    removed = {}
    for voice in np.unique(hits.voices):
        own = onsets[hits.voices == voice]
        segments = [spectra(at, FRAMES)[:, _MARGIN : _MARGIN + FRAMES] for at in own[:: -(-len(own) // _MOST_HITS)]]
        template = np.median([power(segment) for segment in segments], axis=0)
        removed[voice] = template / (template.max() + TINY) * template  # R × X, with R from (2)

    stem = np.zeros_like(audio)
    for first in range(0, audio.shape[1] // hop + 1, _BLOCK):
        heard = spectra(first, _BLOCK)
        less = np.zeros(heard.shape, np.float32)
        for at, voice in zip(onsets - first + _MARGIN, hits.voices):
            if -FRAMES < at < heard.shape[1]:
                paste(less.swapaxes(1, 2), at, removed[voice].swapaxes(1, 2))
        kept = np.sqrt(np.maximum(1 - less / (power(heard) + TINY), 0))  # (1), held at zero, as a gain
        taken = istft(heard * (1 - kept), window, hop, (_MARGIN + _BLOCK) * hop)
        paste(stem, first * hop, taken[:, _MARGIN * hop :])
    return stem
