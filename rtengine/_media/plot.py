"""A picture of waveform and spectrogram, before and after. It is gathered as the audio streams by, in fixed memory."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._errors import Error
from .._folders import replacing
from .convert import Samples
from .decode import Info

SUFFIXES = (".png", ".svg", ".pdf")

_COLUMNS = 1000
_WINDOW = 2048
_RANGE_DB = 90
_LOWEST_HZ = 30


class _Overview:
    """Columns of (minus the lowest sample, the highest sample) and of power by frequency, over all channels."""

    def __init__(self, info: Info) -> None:
        self.samplerate = info.samplerate
        self._hop = int(np.clip(info.frames // _COLUMNS, 16, _WINDOW // 2)) if info.frames else _WINDOW // 2
        self._hops_per_column, self._hops, self.frames = 1, 0, 0
        self._reach = np.zeros((2 * _COLUMNS, 2))
        self._power = np.zeros((2 * _COLUMNS, _WINDOW // 2 + 1))
        self._rest = np.zeros((info.channels, (_WINDOW - self._hop) // 2), np.float32)
        self._taper = np.hanning(_WINDOW).astype(np.float32) * np.float32(4 / _WINDOW)  # a full-scale sine is 0 dB

    def passing(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            self.frames += block.shape[1]
            for start in range(0, block.shape[1], 64 * self._hop):
                self._add(block[:, start : start + 64 * self._hop])
            yield block
        self._add(np.zeros((len(self._rest), (_WINDOW + self._hop) // 2), np.float32))

    def _add(self, block: Samples) -> None:
        samples = np.concatenate([self._rest, block], axis=1)
        count = max(0, (samples.shape[1] - _WINDOW) // self._hop + 1)
        self._rest = samples[:, count * self._hop :]
        if not count:
            return
        while (self._hops + count) // self._hops_per_column >= 2 * _COLUMNS:
            self._halve()
        windows = sliding_window_view(samples, _WINDOW, axis=1)[:, :: self._hop]
        centres = windows[:, :, (_WINDOW - self._hop) // 2 :][:, :, : self._hop]
        power = np.mean(np.abs(np.fft.rfft(windows * self._taper)) ** 2, axis=0)
        columns = (self._hops + np.arange(count)) // self._hops_per_column
        np.maximum.at(self._reach, columns, np.stack([-centres.min(axis=(0, 2)), centres.max(axis=(0, 2))], axis=1))
        for column, spectrum in zip(columns, power):
            self._power[column] += spectrum
        self._hops += count

    def _halve(self) -> None:
        self._reach[:_COLUMNS] = np.maximum(self._reach[::2], self._reach[1::2])
        self._power[:_COLUMNS] = self._power[::2] + self._power[1::2]
        self._reach[_COLUMNS:] = self._power[_COLUMNS:] = 0
        self._hops_per_column *= 2

    def columns(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """The columns' edges in seconds, their reach below and above zero, and their levels in dB."""
        count = -(-self._hops // self._hops_per_column)
        edges = np.arange(count + 1) * self._hop * self._hops_per_column / self.samplerate
        return edges, self._reach[:count], 10 * np.log10(self._power[:count] / self._hops_per_column + 1e-20)


class Comparison:
    """Pass both streams through it, then `save`."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise Error(f"{path}: a plot's name must end in {', '.join(SUFFIXES)}")
        self._path = path
        self.overviews: dict[str, _Overview] = {}

    def before(self, blocks: Iterable[Samples], info: Info) -> Iterator[Samples]:
        """Take in the input."""
        return self.overviews.setdefault("Before", _Overview(info)).passing(blocks)

    def after(self, blocks: Iterable[Samples], info: Info) -> Iterator[Samples]:
        """Take in the output."""
        return self.overviews.setdefault("After", _Overview(info)).passing(blocks)

    def save(self, title: str) -> None:
        """Draw both sides to the same scales."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(11, 5.5), dpi=100, layout="constrained")
        figure.suptitle(title.encode(errors="replace").decode().replace("$", r"\$"), wrap=True)
        axes = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(1, 2))
        sides = {name: overview.columns() for name, overview in self.overviews.items()}
        loudest = max(-60.0, *(levels.max() for _, _, levels in sides.values()))
        for (wave, spectrogram), (name, (edges, reach, levels)) in zip(axes.T, sides.items()):
            overview, peak = self.overviews[name], reach.max()
            wave.stairs(reach[:, 1], edges, baseline=-reach[:, 0], fill=True, color="#3b528b")
            wave.set_title(f"{name}: " + (f"peak {20 * np.log10(peak):.1f} dBFS" if peak else "silence"))
            hz = (np.arange(1, levels.shape[1] + 1) - 0.5) * overview.samplerate / _WINDOW
            scale = {"vmin": loudest - _RANGE_DB, "vmax": loudest, "cmap": "magma", "rasterized": True}
            mesh = spectrogram.pcolormesh(edges, hz, levels[:, 1:].T, **scale)
            spectrogram.set(yscale="log", ylim=(_LOWEST_HZ, overview.samplerate / 2), xlabel="seconds")
            spectrogram.set_xlim(0, overview.frames / overview.samplerate)
        axes[0, 0].set_ylabel("sample")
        axes[1, 0].set_ylabel("Hz")
        axes[1, 0].yaxis.set_major_formatter("{x:g}")
        figure.colorbar(mesh, ax=axes[1], label="dBFS", pad=0.01)
        try:
            with replacing(self._path) as partial, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
                figure.savefig(partial, format=self._path.suffix[1:].lower())
        except OSError as error:
            raise Error(f"{self._path}: cannot be written ({error.strerror}); check its folder") from None
