"""Sethares' roughness of one spectrum against another. Audio thread, once made.

Two partials a distance z apart are as rough as e^(−3.5z) − e^(−5.75z), times their magnitudes. So the roughness that
a whole spectrum makes at every place is its partials, run through one-pole filters upwards and downwards.
"""

import math

import numpy as np

from rtengine.plugin import Floats, State, audio_thread, zeros

from ._partials import PLACES, STEP, Partials

_f = np.float32
_SPREAD = 0.7  # per unit of z: the surroundings reach about a critical band each way
_SLOW, _FAST, _WIDE = (_f(math.exp(-rate * STEP)) for rate in (3.5, 5.75, _SPREAD))
_SCALE = _f(1 / 0.181)  # makes the curve's peak 1
_WIDE_SCALE = _f(_SCALE * (1 / 3.5 - 1 / 5.75) * _SPREAD)  # gives the wide curve the same area


class Field(State):
    """At each place: the side-chain's `lines`, and the `roughness` that a partial of magnitude 1 would make there.

    `usual` is the roughness of the surroundings: what it would be if the side-chain had no partials, only a colour.
    """

    lines: Floats
    roughness: Floats
    usual: Floats


def make_field() -> Field:
    """Of silence."""
    return Field(lines=zeros(PLACES), roughness=zeros(PLACES), usual=zeros(PLACES))


@audio_thread
def chart(field: Field, side: Partials) -> None:
    """Make it the field of these partials."""
    lines, roughness, usual = field.lines, field.roughness, field.usual
    for i in range(PLACES):
        lines[i] = 0
    for k in range(len(side.place)):
        lines[np.uint32(side.place[k] + _f(0.5))] += side.magnitude[k]
    slow = fast = wide = _f(0)
    for i in range(PLACES):
        slow, fast, wide = _SLOW * slow + lines[i], _FAST * fast + lines[i], _WIDE * wide + lines[i]
        roughness[i], usual[i] = slow - fast, wide - lines[i]
    slow = fast = wide = _f(0)
    for i in range(PLACES - 1, -1, -1):
        slow, fast, wide = _SLOW * slow + lines[i], _FAST * fast + lines[i], _WIDE * wide + lines[i]
        roughness[i], usual[i] = _SCALE * (roughness[i] + (slow - fast)), _WIDE_SCALE * (usual[i] + wide)


@audio_thread
def look_up(curve: Floats, partials: Partials, values: Floats) -> None:
    """One of a field's curves, at each partial's place."""
    for k in range(len(values)):
        values[k] = curve[np.uint32(partials.place[k] + _f(0.5))]
