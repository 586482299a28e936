"""VST3 and Audio Unit plugins as nodes: on one or two channels, at a measured latency, with gliding parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pedalboard

from ..._errors import Error
from ..._platform import plugin_binary
from ..part import Part
from .node import Node, Stream
from .parameters import read_parameters
from .signals import Block, Ramp

_STEP_FRAMES = 8  # between the values of a glide
_PROBE_FRAMES = 8192
_PURE_DELAY = 0.9  # the correlation above which a plugin's output counts as its input, later
_MOST_UNREPORTED_SECONDS = 0.05


def _open(part: Part) -> Any:
    """Load a plugin with its state, without pedalboard's survey of its parameters, which can take minutes."""
    name = "AudioUnitPlugin" if part.path.lower().endswith(".component") else "VST3Plugin"
    if not hasattr(pedalboard, name):
        raise Error("Audio Units run only on macOS; use the plugin's VST3 version")
    kind = getattr(pedalboard, name)
    kind.__set_initial_parameter_values__ = lambda *_: None
    plugin = kind(plugin_binary(part.path), plugin_name=part.plugin_name or None)
    if not plugin.is_effect:
        raise Error("it is an instrument; a rack takes only effects")
    if part.data:
        kind.raw_state.fset(plugin, part.data)
    return plugin


def survey(part: Part) -> Part:
    """The part with its parameters and its state filled in."""
    plugin = _open(part)
    params, curves = read_parameters(plugin)
    return replace(part, params=params, curves=curves, data=part.data or bytes(plugin.raw_state))


class External(Node):
    """A mono-only plugin runs as one copy for each channel; a stereo-only one hears a mono source on both."""

    def __init__(self, part: Part, values: Sequence[float], stream: Stream) -> None:
        self._part, self._stream, self.size = part, stream, len(values)
        trial = self._load(values)
        self._width = self._find_width(trial)
        self.latency = self._measure_latency(trial)
        self._copies = [self._load(values) for _ in range(max(1, stream.channels // self._width))]
        self._reported = trial.reported_latency_samples
        if stream.live or self._reported:  # otherwise it starts on the first sample, as it does in pedalboard
            for plugin in self._copies:
                self._prime(plugin)
        self._handles = [plugin._parameters for plugin in self._copies]
        self._ramps = [Ramp(value, stream.samplerate) for value in values]
        self._gliding: set[int] = set()

    def _load(self, values: Sequence[float]) -> Any:
        plugin = _open(self._part)
        handles = plugin._parameters
        for param, curve, value in zip(self._part.params, self._part.curves, values):
            if value != param.default:  # which the state holds more exactly
                handles[curve.index_in_plugin].raw_value = curve.position(value)
        return plugin

    def _call(self, plugin: Any, block: Block) -> Block:
        output: Block = plugin.process(block, self._stream.samplerate, self._stream.quantum, False)
        return output

    def _find_width(self, plugin: Any) -> int:
        for width in (self._stream.channels, 3 - self._stream.channels):
            try:
                self._call(plugin, np.zeros((width, self._stream.quantum), np.float32))
            except ValueError:
                continue
            return width
        raise Error("it takes neither one channel nor two; use its stereo version")

    def _prime(self, plugin: Any) -> None:
        """Prepare it for a whole quantum, and use up the short blocks with which pedalboard hides its latency."""
        silence = np.zeros((self._width, self._stream.quantum), np.float32)
        fed = 0
        while self._call(plugin, silence).shape != silence.shape or fed < plugin.reported_latency_samples:
            fed += self._stream.quantum
            if fed > 4 * self._stream.samplerate:
                raise Error("it cannot stream: it gave no audio back within 4 s; turn its look-ahead down")

    def _measure_latency(self, plugin: Any) -> int:
        """The delay of quiet noise through it, where that is plain to see; or else the delay that it reports."""
        self._prime(plugin)
        reported = int(plugin.reported_latency_samples)
        if any(word in plugin.category for word in ("Delay", "Reverb", "Modulation")):
            return reported  # their delay is the effect
        furthest = 2 * reported + round(_MOST_UNREPORTED_SECONDS * self._stream.samplerate)
        noise = np.random.default_rng(0).uniform(-0.05, 0.05, _PROBE_FRAMES).astype(np.float32)
        heard = self._call(plugin, np.tile(np.pad(noise, (0, furthest)), (self._width, 1)))[0].astype(np.float64)
        length = 2 * (_PROBE_FRAMES + furthest)
        match = np.abs(np.fft.irfft(np.fft.rfft(heard, length) * np.fft.rfft(noise, length).conj())[: furthest + 1])
        plain = match.max() > _PURE_DELAY * np.linalg.norm(heard) * np.linalg.norm(noise)
        return int(match.argmax()) if plain else reported

    def outdated(self) -> bool:
        return bool(self._copies[0].reported_latency_samples != self._reported)

    def set(self, index: int, value: float, jump: bool) -> None:
        self._ramps[index].aim(value, jump or not self._part.curves[index].glides)
        if self._ramps[index].remaining:
            self._gliding.add(index)
        else:
            self._send(index, value)

    def _send(self, index: int, value: float) -> None:
        curve = self._part.curves[index]
        position = curve.position(value)
        for handles in self._handles:
            handles[curve.index_in_plugin].raw_value = position

    def process(self, block: Block) -> Block:
        if not self._gliding:
            return self._process_piece(block)
        pieces = []
        for piece in np.array_split(block, block.shape[1] // _STEP_FRAMES, axis=1):
            for index in self._gliding:
                self._send(index, self._ramps[index].skip(piece.shape[1]))
            pieces.append(self._process_piece(np.ascontiguousarray(piece)))
        self._gliding = {index for index in self._gliding if self._ramps[index].remaining}
        return np.hstack(pieces)

    def _process_piece(self, block: Block) -> Block:
        if self._width == len(block):
            output = self._call(self._copies[0], block)
        elif self._width == 2:
            output = self._call(self._copies[0], np.tile(block, (2, 1))).mean(axis=0, keepdims=True)
        else:
            output = np.concatenate([self._call(copy, block[i : i + 1]) for i, copy in enumerate(self._copies)])
        if missing := block.shape[1] - output.shape[1]:  # its latency has grown, which `outdated` reports
            return np.pad(output, ((0, 0), (missing, 0)))
        return output
