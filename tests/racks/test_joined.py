"""Effects at rest play in one call, and nobody can tell."""

import numpy as np
import pedalboard as pb
import pytest

from rtengine._audio.remote_link import CHANGES, SENT, Link, LinkShape
from rtengine._racks.inside import rack
from rtengine._racks.inside.joined import join
from rtengine._racks.inside.member import Member
from rtengine._racks.inside.node import Stream
from rtengine._racks.part import Order, builtin_part
from tests.racks.helpers import RATE, notices, offline, play
from tests.support import click_db, error_db, noise, tone

STREAM = Stream(RATE, 128)


def orders(names):
    parts = [builtin_part(name) for name in names]
    values = [[param.from_position(0.4) for param in part.params] for part in parts]
    return [
        Order(number + 1, part, [*own, *(param.default for param in part.all_params()[len(own) :])], 16 * number)
        for number, (part, own) in enumerate(zip(parts, values))
    ]


def answers(names, audio, changes):
    """What a rack process makes of `audio`. `changes` maps a quantum to an effect, a parameter and a position."""
    shape, asked, blocks = LinkShape(128, 64), orders(names), []
    link = Link(bytearray(shape.size), shape)
    playing = rack.Rack(link, STREAM, 1024)
    playing.arrange(asked, fade=False)
    for number, block in enumerate(np.hsplit(audio, audio.shape[1] // 128)):
        if number in changes:
            effect, index, position = changes[number]
            value = asked[effect].part.all_params()[index].from_position(position)
            link.changes[link.header[CHANGES]] = 128 * number, asked[effect].first + index, value
            link.header[CHANGES] += 1
        link.inputs[number % 64] = block
        link.header[SENT] += 128
        assert playing.answer()
        blocks.append(link.outputs[number % 64].copy())
    return np.hstack(blocks)


@pytest.mark.parametrize(
    ("names", "calls"),
    [
        (["Compressor", "Gain", "HighpassFilter", "Reverb", "Distortion"], 1),
        (["Reverb", "Compressor"], 2),
        (["Gain", "Delay", "Gain", "Invert"], 3),
    ],
)
def test_neighbours_at_rest_share_a_call(names, calls):
    members = [Member(order, STREAM) for order in orders(names)]
    for member in members:
        member.process(noise(0.1)[:, :128].copy())
    assert len(join(members, STREAM)) == calls


@pytest.mark.parametrize("moved", range(6))
def test_joined_effects_and_their_twins_sound_as_they_do_one_by_one(monkeypatch, moved):
    names = ["Gain", "Phaser", "PeakFilter", "Reverb", "Compressor", "Chorus"]
    audio, changes = noise(0.8, level=0.3), {105: (moved, 0, 0.6)}
    joined = answers(names, audio, changes)
    monkeypatch.setattr(rack, "join", lambda members, stream: members)
    assert error_db(joined, answers(names, audio, changes)) < -120


@pytest.mark.parametrize("later", ["Chorus", "PeakFilter", "Compressor"])
def test_a_move_makes_no_click_after_earlier_twins_have_drifted_apart(monkeypatch, later):
    names, audio, changes = ["Phaser", later], tone(110, 1.6), {20: (0, 0, 0.6), 400: (1, 1, 0.45)}
    joined = answers(names, audio, changes)[:, 48000:]
    monkeypatch.setattr(rack, "join", lambda members, stream: members)
    assert click_db(joined) < click_db(answers(names, audio, changes)[:, 48000:]) + 6


def test_the_joined_effect_that_blows_up_is_the_one_that_is_named():
    audio = np.zeros((2, 12800), np.float32)
    audio[:, 6400:6528] = 0.5
    with offline([pb.Invert(), pb.Gain(60), pb.Gain(60), pb.Invert()]) as engine:
        output = play(engine, audio)
        [notice] = notices(engine)
    assert "a.gain_2 (pedalboard.Gain) gave NaN or a blast" in notice
    assert np.abs(output).max() <= 0.5
