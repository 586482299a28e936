"""A rack sounds as pedalboard does, on time, and moves without clicks."""

import inspect

import numpy as np
import pedalboard as pb
import pytest

import rtengine
from rtengine._declare.params import Param
from rtengine._racks.builtins import BUILTINS, CANNOT_STREAM
from rtengine._racks.inside.builtin import make_builtin
from rtengine._racks.inside.node import Stream
from rtengine._racks.part import builtin_part
from tests.racks.helpers import RATE, latency, offline, play, rack_processes
from tests.support import click_db, error_db, level_db, noise, tone, wait_until, write_wav

PLAIN = sorted(set(BUILTINS) - {"Convolution"})


def streamed(node, audio, changes=None):
    blocks = []
    for number, start in enumerate(range(0, audio.shape[1] - 127, 128)):
        for index, value in (changes or {}).get(number, ()):
            node.set(index, value, False)
        blocks.append(node.process(np.ascontiguousarray(audio[:, start : start + 128])))
    return np.hstack(blocks)[:, node.latency :]


def arguments(name, values):
    kind = getattr(pb, name)
    return {
        p.name: getattr(getattr(kind, p.name.title()), p.choices[int(v)]) if p.choices else v
        for p, v in zip(BUILTINS[name].params, values)
    }


def test_every_pedalboard_class_is_either_offered_or_refused():
    classes = {name for name, kind in vars(pb).items() if inspect.isclass(kind) and issubclass(kind, pb.Plugin)}
    others = {"Plugin", "PluginContainer", "IIRFilter", "Chain", "Mix", "Pedalboard", "_klass"}
    assert {name for name in classes - others if "Plugin" not in name} == {*BUILTINS, *CANNOT_STREAM}


@pytest.mark.parametrize("name", PLAIN)
def test_defaults_and_attributes_are_pedalboards(name):
    plugin, params = getattr(pb, name)(), BUILTINS[name].params
    attributes = {key for key in dir(plugin) if isinstance(getattr(type(plugin), key, None), property)}
    assert {param.name for param in params} == attributes - {"is_effect", "is_instrument"}
    for key, value in arguments(name, [param.default for param in params]).items():
        assert getattr(plugin, key) == (pytest.approx(value) if isinstance(value, int | float) else value)


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize(("rate", "seed"), [(44100, 1), (48000, 2)])
def test_each_class_streams_as_it_renders(name, rate, seed):
    random, part, audio = np.random.default_rng(seed), builtin_part(name), noise(2, rate, level=0.3)
    values = [param.from_position(random.uniform(0.2, 0.6)) for param in part.params]
    expected = getattr(pb, name)(**arguments(name, values))(audio, rate)
    actual = streamed(make_builtin(part, values, Stream(rate, 128, live=rate == RATE)), audio)
    assert error_db(actual, expected[:, : actual.shape[1]]) < -90


@pytest.mark.parametrize("name", [name for name in PLAIN if BUILTINS[name].params])
def test_pedalboard_takes_both_ends_of_each_range(name):
    part = builtin_part(name)
    for index, param in enumerate(part.params):
        for end in (param.low, param.high):
            values = [end if place == index else other.default for place, other in enumerate(part.params)]
            assert np.isfinite(streamed(make_builtin(part, values, Stream(44100, 128)), noise(0.2))).all()


@pytest.mark.parametrize("seconds", [0, 0.0001, 0.002, 0.0123])
def test_a_short_echo_is_pedalboards(seconds):
    actual = streamed(make_builtin(builtin_part("Delay"), [seconds, 0.7, 0.4], Stream(RATE, 128)), noise(0.2))
    assert error_db(actual, pb.Delay(seconds, 0.7, 0.4)(noise(0.2), RATE)) < -100


@pytest.mark.parametrize("name", CANNOT_STREAM)
def test_a_class_that_cannot_stream_is_refused_and_really_cannot(name):
    for written in (f"pedalboard.{name}", getattr(pb, name)()):
        with pytest.raises(rtengine.Error, match=f"{name} cannot stream"):
            offline([written])
    plugin, audio = getattr(pb, name)(), tone(440, 4)
    pieces = np.hstack([plugin(block.copy(), RATE, reset=False) for block in np.hsplit(audio, 1500)])
    assert error_db(pieces, getattr(pb, name)()(audio, RATE)[:, : pieces.shape[1]]) > -20


MOVES = [
    (name, index)
    for name in PLAIN
    for index, param in enumerate(BUILTINS[name].params)
    if not param.rebuild and name != "Bitcrush"  # which is all steps
]


@pytest.mark.parametrize(("name", "index"), MOVES)
def test_a_jump_of_a_parameter_makes_no_click(name, index):
    part, audio = builtin_part(name), tone(110, 0.6)
    values = [param.default for param in part.params]
    values[: 2 * (name == "Delay")] = [0.05, 0.5][: 2 * (name == "Delay")]
    audio[:, :4800] *= np.hanning(9600)[:4800]
    param: Param = part.params[index]
    start, end = ([*values[:index], param.from_position(at), *values[index + 1 :]] for at in (0.3, 0.55))

    def heard(first, changes=None):
        return streamed(make_builtin(part, first, Stream(RATE, 128)), audio, changes)[:, 9600:]

    moved, still = heard(start, {101: [(index, end[index])]}), (heard(start), heard(end))
    assert click_db(moved) < max(level_db(moved) - 55, *(click_db(output) + 6 for output in still))


@pytest.mark.parametrize("name", ["Compressor", "PeakFilter", "Phaser"])
def test_after_a_move_an_effect_sounds_as_pedalboards_would(name):
    part, audio = builtin_part(name), noise(1, level=0.3)
    values = [param.from_position(0.4) for param in part.params]
    plugin, moved = getattr(pb, name)(**arguments(name, values)), part.params[1].from_position(0.6)
    actual = streamed(make_builtin(part, values, Stream(RATE, 128)), audio, {100: [(1, moved)]})
    plugin(audio[:, :12800], RATE, 128, reset=False)
    setattr(plugin, part.params[1].name, moved)
    assert error_db(actual[:, 13800:], plugin(audio[:, 12800:], RATE, 128, reset=False)[:, 1000:]) < -90


def test_a_frozen_reverb_holds_its_sound_and_the_dry_signal_does_not_dip():
    def frozen(wet_level, audio):
        node = make_builtin(builtin_part("Reverb"), [0.5, 0.5, wet_level, 0.5, 1, 0], Stream(RATE, 128))
        return streamed(node, audio, {100: [(5, 1.0)]})

    assert error_db(frozen(0, noise(0.4)), noise(0.4)) < -100
    output = frozen(0.3, np.pad(noise(0.3), ((0, 0), (0, 2 * RATE))))
    assert level_db(output[:, -12000:]) == pytest.approx(level_db(output[:, 24000:36000]), abs=1)


def test_a_moving_gain_is_as_smooth_as_a_fader_where_pedalboards_own_steps():
    audio = tone(110, 0.5)
    with offline(["pedalboard.Gain:gain_db=0", "pedalboard.Reverb:wet_level=0,dry_level=0.5"]) as engine:
        engine.at(0.102, {"a.gain.gain_db": -20})
        engine.at(0.302, {"a.reverb.dry_level": 0.25})
        output = play(engine, audio)
    assert click_db(output[:, 100:-100]) < -70
    assert error_db(output[:, :4800], audio[:, :4800]) < -100
    assert error_db(output[:, 6500:14400], 0.1 * audio[:, 6500:14400]) < -100
    assert error_db(output[:, 16000:], 0.05 * audio[:, 16000:]) < -100


def board():
    parallel = pb.Mix([pb.Gain(-6), pb.Chain([pb.BrickwallLimiter(-20), pb.Delay(0.01)]), pb.Gain(-12)])
    response = noise(0.05, seed=3)
    return pb.Pedalboard(
        [pb.Compressor(-30, 4), pb.Chain([pb.Chorus(), parallel]), pb.Convolution(response, 0.3, 44100), pb.Reverb()]
    )


@pytest.mark.parametrize("blocksize", [32, 128, 441, 1024])
def test_a_pedalboard_sounds_the_same_in_a_rack_and_takes_one_round_trip(blocksize):
    with offline([], blocksize) as bare, offline([board()], blocksize) as engine:
        assert error_db(play(engine, noise(0.5)), board()(noise(0.5), RATE)) < -100
        assert latency(engine) - latency(bare) == 2 * blocksize + 240
        assert len(rack_processes()) == 1
        assert engine["a.mix.gain_2_gain_db"] == -12
        assert engine.stats().late_rack_blocks == 0


@pytest.mark.parametrize(("rate", "channels", "blocksize"), [(8000, 1, 2), (192000, 2, 4099)])
def test_process_matches_pedalboard_at_any_rate_and_in_mono(rate, channels, blocksize):
    audio = noise(0.3, rate)[:channels]
    chain = [pb.Reverb(), pb.Resample(6000), pb.LadderFilter(pb.LadderFilter.HPF24, 900)]
    actual = rtengine.process(audio, rate, chain, blocksize=blocksize)
    keep = np.s_[:, : audio.shape[1] * 3 // 4]  # pedalboard ends a stage's input early; a rack lets it ring on
    assert error_db(actual[keep], pb.Pedalboard(chain)(audio, rate)[keep]) < -90


def test_an_impulse_response_is_found_by_name(tmp_path):
    room = str(write_wav(tmp_path / "room.wav", noise(0.05, seed=3)))
    with offline([f"pedalboard.convolution:impulse_response_filename={room},mix=0.5"]) as engine:
        assert error_db(play(engine, noise(0.3)), pb.Convolution(room, 0.5)(noise(0.3), RATE)) < -100
    with pytest.raises(rtengine.Error, match="Convolution: it needs a sound"):
        offline(["pedalboard.Convolution"])
    assert not rack_processes()


def test_plugins_on_both_sides_of_a_compiled_effect_run_in_order():
    audio = noise(0.3)
    audio[1] = 0
    narrow = "examples/rtengine-widen/rtengine_widen.py:width=0"
    with offline([]) as bare, offline([pb.Clipping(-30), narrow, pb.Distortion(30)], rack_blocks=3) as engine:
        clipped = pb.Clipping(-30)(audio, RATE)
        assert error_db(play(engine, audio), pb.Distortion(30)(np.tile(clipped.mean(0), (2, 1)), RATE)) < -100
        assert latency(engine) - latency(bare) == 2 * 3 * 128


def test_bypass_and_mix_use_the_dry_signal_in_time():
    audio = noise(0.6)
    with offline(["pedalboard.BrickwallLimiter:ceiling_db=-30"]) as engine:
        engine["a.brickwalllimiter.mix"] = 0.25
        engine.at(0.3, {"a.brickwalllimiter.bypass": 1})
        output = play(engine, audio)
    expected = 0.75 * audio + 0.25 * pb.BrickwallLimiter(-30)(audio, RATE)
    assert error_db(output[:, :14000], expected[:, :14000]) < -100
    assert error_db(output[:, 16000:], audio[:, 16000:]) < -100


@pytest.mark.parametrize("make", [lambda: pb.Reverb(0.9), lambda: pb.Delay(0.25, 0.5)])
def test_a_tail_rings_on_after_bypass_and_new_sound_passes_dry(make):
    early, late = np.zeros((2, 2, RATE), np.float32)
    early[:, :4800], late[:, 14400:] = noise(0.1), noise(0.7, seed=1)
    with offline([{"use": make(), "id": "fx"}]) as engine:
        engine.at(0.2, {"a.fx.bypass": 1})
        output = play(engine, early + late)
    assert error_db(output - late, make()(early, RATE)) < -90


def test_a_tail_survives_edits_around_it():
    audio = np.pad(noise(0.1), ((0, 0), (0, 43200)))
    with offline(["pedalboard.Gain:gain_db=0", "pedalboard.Reverb:room_size=0.9"]) as engine:
        rack = engine.channels["a"].effects
        output = play(engine, audio, {9600: lambda: rack.append(pb.Invert()), 19200: lambda: rack.remove("gain")})
    assert error_db(output[:, 12000:], -pb.Reverb(0.9)(audio, RATE)[:, 12000:]) < -100


def test_edits_of_every_kind_are_faded_and_leave_one_process_for_each_group():
    narrow = "examples/rtengine-widen/rtengine_widen.py"
    with offline(["pedalboard.Gain:gain_db=-6"]) as engine:
        rack = engine.channels["a"].effects
        edits = [
            lambda: rack.append("pedalboard.Invert"),
            rack.reverse,
            lambda: rack.insert(1, narrow),
            lambda: rack.move("invert", 2),
            lambda: rack.append("pedalboard.BrickwallLimiter"),
            lambda: engine.update({"a.brickwalllimiter.lookahead_ms": 10}),
            lambda: rack.move("widen", 9),
        ]
        audio = tone(110, 2)
        output = play(engine, audio, {9001 * (1 + number): edit for number, edit in enumerate(edits)})
        assert click_db(output[:, 500:-2000]) < -60
        assert level_db(output[:, -12000:-2400]) == pytest.approx(level_db(audio) - 6, abs=0.1)
        wait_until(lambda: len(rack_processes()) == 1, "the old processes to end")
        rack.clear()
        engine.render(9600)
        wait_until(lambda: not rack_processes(), "the last process to end")


def test_an_edit_that_takes_a_new_process_does_not_swell():
    with offline(["pedalboard.Gain:gain_db=-40"]) as engine:
        rack = engine.channels["a"].effects
        edits = {4800: lambda: rack.append(pb.BrickwallLimiter()), 14400: rack.reverse, 24000: lambda: rack.pop(0)}
        output = play(engine, np.full((2, 36000), 0.5, np.float32), edits)
    np.testing.assert_allclose(output[:, 100:-1000], 0.005, rtol=1e-4)


def test_a_plugin_that_comes_straight_back_to_its_process_is_heard():
    with offline(["pedalboard.Invert", "pedalboard.Gain:gain_db=0"]) as engine:
        engine.render(1000)
        rack = engine.channels["a"].effects
        rack.insert(1, "examples/rtengine-widen/rtengine_widen.py")
        del rack[1]
        engine["a.gain.gain_db"] = -20
        engine.render(4800)
        assert error_db(play(engine, noise(0.2)), -0.1 * noise(0.2)) < -100


def test_an_echo_on_the_send_outlasts_the_fader():
    audio = noise(1)
    with offline([]) as engine:
        engine.send.effects.append("pedalboard.Delay:delay_seconds=0.25,feedback=0.5,mix=1")
        engine["a.send"] = 1
        engine.at(0.1, {"a.volume": 0})
        output = play(engine, audio)
    assert level_db(output[:, 6500:11900]) < -200
    for repeat in (0, 1, 2, 3):
        assert error_db(output[:, 12000 * repeat :][:, :4700], min(1, 2 * 0.5**repeat) * audio[:, :4700]) < -90


def test_decks_stay_in_time_and_a_tail_outlasts_the_deck(tmp_path):
    track = write_wav(tmp_path / "track.wav", noise(1))
    with rtengine.Engine("offline", RATE) as engine:
        engine.add_deck("a", track, [pb.BrickwallLimiter(0), pb.Invert()])
        engine.add_deck("b", track)
        engine.add_deck("c", track, [pb.Delay(0.5, 0, 1)])
        engine.update({"a.play": 1, "b.play": 1, "c.play": 1})
        engine.at(0.2, {"c.play": 0})
        output = engine.render(RATE)[:, latency(engine) :]
    assert level_db(output[:, :23000]) < -130
    assert error_db(output[:, 24000:32000], noise(1)[:, :8000]) < -90
