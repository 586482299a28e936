"""Finds sharp attacks ahead of a time-stretcher, from block energies in three bands. Audio thread."""

import math

import numpy as np

from .._native.kernel import audio_thread
from .._native.state import Floats, Floats2, State, zeros

_BANDS = 3
_KEPT_BLOCKS = 512
_ATTACK_BLOCKS = 4  # a block is compared with the envelope of so many blocks before
_HOLD_SECONDS = 0.06  # long enough to bridge the cycles of the lowest bass note
_RISE = 2.0
_QUIETEST = 1e-7


class AttackFinder(State):
    """`strengths` is a ring with one number for each block of frames, up to `scanned`: 0 where nothing begins."""

    block: int
    decay: float
    strengths: Floats
    envelopes: Floats2
    energies: Floats
    scanned: int = 0


def make_attack_finder(samplerate: int, block: int) -> AttackFinder:
    """A finder that has seen nothing. Control thread."""
    return AttackFinder(
        block=block,
        decay=math.exp(-block / (_HOLD_SECONDS * samplerate)),
        strengths=zeros(_KEPT_BLOCKS),
        envelopes=zeros((_BANDS, _ATTACK_BLOCKS)),
        energies=zeros(_BANDS),
    )


@audio_thread
def forget(finder: AttackFinder, frame: int) -> None:
    """Start again from the block that holds `frame`."""
    finder.scanned = frame // finder.block
    for band in range(_BANDS):
        finder.energies[band] = 0
        for age in range(_ATTACK_BLOCKS):
            finder.envelopes[band, age] = 0


@audio_thread
def scan_block(finder: AttackFinder, left: Floats, right: Floats) -> None:
    """Take in the next block."""
    total = power = edges = np.float32(0)
    for i in range(len(left) - 1):
        step_left, step_right = left[i + 1] - left[i], right[i + 1] - right[i]
        total += left[i] + right[i]
        power += left[i] * left[i] + right[i] * right[i]
        edges += step_left * step_left + step_right * step_right
    now, strength = finder.scanned % _ATTACK_BLOCKS, 0.0
    for band, energy in enumerate((total * total / np.float32(len(left)), power, edges)):
        pair = (energy + finder.energies[band]) / len(left)  # a click may straddle two blocks
        finder.energies[band] = energy
        strength += math.sqrt(max(pair - _RISE * finder.envelopes[band, now] - _QUIETEST, 0.0))
        finder.envelopes[band, now] = max(pair, finder.decay * finder.envelopes[band, now - 1])
    finder.strengths[finder.scanned % _KEPT_BLOCKS] = strength
    finder.scanned += 1


@audio_thread
def next_attack(finder: AttackFinder, earliest: int, spacing: int) -> float:
    """The frame of the first attack from `earliest` on that no much stronger one follows within `spacing`, or inf."""
    found, best = math.inf, 0.0
    for index in range(max(earliest // finder.block + 1, finder.scanned - _KEPT_BLOCKS), finder.scanned):
        if index * finder.block > found + spacing:
            break
        strength = finder.strengths[index % _KEPT_BLOCKS]
        if found < index * finder.block <= found + 2 * _ATTACK_BLOCKS * finder.block:
            best = max(best, strength)  # the same attack, still rising
        elif strength > 1.5 * best:
            found, best = index * finder.block, strength
    return found
