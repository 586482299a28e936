"""`Chain`: any effects, in order, over audio of any rate, length and channel count."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..._declare.render import Track
from ..._devices.device import DEFAULT_BLOCKSIZE
from ..._errors import Error
from ..._media.convert import Samples, reblock, to_channels, to_stereo
from ..._media.pcm import blocks_of, bytes_for, store
from ..._media.scratch import Scratch
from ..._queue.progress import Progress, part_of
from ..._queue.render import KnownTrack, Mixed, Recipe, render
from ..host import Host
from ..rack import Rack
from ..render_slot import RenderSlot
from ..slot import EffectSlot, Slot
from .pump import PUMP_FRAMES, Pump

BLOCKSIZES = (1, 2**16)


class Chain:
    """Good for one `run`, in a `with` block. With `live`, no effect sees further ahead than its latency.

    Real-time effects take the channels in pairs, each pair with effects of its own; one left over is mono.
    `reports` fills with what each render has to say, by the effect's id.
    """

    def __init__(
        self,
        effects: Sequence[Any],
        samplerate: int,
        channels: int,
        *,
        live: bool = False,
        blocksize: int | None = None,
        folder: Path = Path(),
    ) -> None:
        if blocksize is not None and not (type(blocksize) is int and BLOCKSIZES[0] <= blocksize <= BLOCKSIZES[1]):
            raise Error(f"the block size {blocksize!r} is not supported; use {BLOCKSIZES[0]} to {BLOCKSIZES[1]}")
        self._samplerate, self._channels = samplerate, channels
        self._pairs = [slice(first, first + 2) for first in range(0, channels, 2)]
        self._racks: list[Rack] = []
        self._hosts: list[Host] = []
        self._scratches: list[Scratch] = []
        self.reports: dict[str, dict[str, Any]] = {}
        try:
            for pair in self._pairs:
                host = Host(samplerate, blocksize or DEFAULT_BLOCKSIZE, offline=True, mono=pair.stop > channels)
                rack = Rack(host, "", on_deck=not live, changed=lambda: None)
                rack._folder = folder
                self._hosts.append(host)
                self._racks.append(rack)
                rack.extend(effects)
        except BaseException:
            self.close()
            raise

    @property
    def listeners(self) -> list[str]:
        """The effects that need a side-chain."""
        return [slot.id for slot in self._racks[0] if isinstance(slot, EffectSlot) and slot.effect.sidechain]

    def key(self) -> str:
        """A digest that changes with the effects, their versions, their values and the files that they name."""
        parts: list[object] = []
        for slot in self._racks[0]:
            values = slot.values()
            version = slot.effect.version if isinstance(slot, EffectSlot) else 0
            parts += [slot.use, version, sorted(values.items()), slot.extra_state()]
            sounds = [str(values[name]) for name, control in slot.controls.items() if control.opens_files]
            for path in filter(os.path.isabs, (slot.use, *sounds)):
                with suppress(OSError):
                    parts.append(os.stat(path).st_mtime_ns)
        return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]

    def run(
        self,
        source: KnownTrack | Iterator[Samples],
        frames: int,
        side: Track | None = None,
        progress: Progress = lambda _: None,
        cached: bool = False,
    ) -> Iterator[Samples]:
        """The result, as long as `source` and in time with it. `frames` is its length, or a guess at it."""
        slots = list(self._racks[0])
        seconds, rate = frames / self._samplerate, self._samplerate
        renders = sum(isinstance(slot, RenderSlot) for slot in slots)
        done = 0
        for rendered, group in groupby(range(len(slots)), key=lambda index: isinstance(slots[index], RenderSlot)):
            if not rendered:
                source = self._pumped(_stream(source), list(group), side)
                continue
            track = store(source, rate, self._channels, seconds) if isinstance(source, Iterator) else source
            for index in group:
                # Renders take nearly all of the time, so the last pass counts for little beside them.
                source = track = self._rendered(track, slots[index], part_of(progress, done, renders + 0.1), cached)
                done += 1
        start, count = renders / (renders + 0.1), 0
        for block in _stream(source):
            count += block.shape[1]
            progress(start + (1 - start) * count / max(frames, count, 1))
            yield block

    def _rendered(self, track: KnownTrack, slot: RenderSlot, progress: Progress, cached: bool) -> KnownTrack:
        values = slot.values()
        if values["bypass"] or not values["mix"] or not track.frames:
            return track
        scratch = Scratch(bytes_for(track.frames / track.samplerate, track.samplerate, track.channels))
        self._scratches.append(scratch)
        layers, self.reports[slot.id] = render(Recipe.of(slot.effect, values), track, scratch.folder, progress, cached)
        return Mixed(track, [(layer.weight(values), layer.audio) for layer in layers])

    def _pumped(self, blocks: Iterable[Samples], indexes: list[int], side: Track | None) -> Iterator[Samples]:
        pumps = []
        for host, rack, pair in zip(self._hosts, self._racks, self._pairs):
            slots: list[Slot] = [rack[index] for index in indexes]
            pumps.append(Pump(host, slots, self._side_for(pair, side) if side else None))
        latency = max(pump.latency for pump in pumps)
        if any(pump.latency != latency for pump in pumps):
            raise Error("an effect's latency differs between mono and stereo; process the odd channel by itself")
        for block in reblock(chain(blocks, [np.zeros((self._channels, latency), np.float32)]), PUMP_FRAMES):
            parts = [block[pair] for pair in self._pairs]
            outputs = [to_channels(pump.push(to_stereo(part)), len(part)) for pump, part in zip(pumps, parts)]
            self._check_health()
            yield np.concatenate(outputs)[:, latency:]
            latency = max(0, latency - block.shape[1])
        for pump in pumps:
            pump.tick()
        self._check_health()

    def _check_health(self) -> None:
        """Live, an effect that keeps failing is bypassed. A file made so would pass for the real thing."""
        for host in self._hosts:
            if any(notice.level == "error" for notice in host.notices):
                raise Error("stopped, because an effect has failed; mend it or leave it out")

    def _side_for(self, pair: slice, side: Track) -> Callable[[int, int], Samples]:
        """A side-chain of as many channels goes pair by pair. Any other is heard in stereo by every pair."""
        channels = pair if side.channels == self._channels else slice(None)
        return lambda start, stop: to_stereo(side.read(start, stop)[channels])

    def close(self) -> None:
        """End rack processes, and remove scratch files."""
        for rack in self._racks:
            for slot in rack:
                slot.close()
        self._scratches.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _stream(source: Track | Iterator[Samples]) -> Iterator[Samples]:
    return source if isinstance(source, Iterator) else blocks_of(source)
