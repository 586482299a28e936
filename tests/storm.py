"""A seeded storm of control changes, loads, jumps and rack edits, for the tests and for `make soak`.

Its tracks are low tones, so that a click stands out. `python -m tests.storm FOLDER SECONDS` runs one.
"""

import random
import sys
from pathlib import Path

import numpy as np

import rtengine
from rtengine._surfaces.session.model import STANDARD_RACK
from rtengine.plugin import Param
from tests.support import click_db, offline, tone, write_wav

CLICK_BOUND_DB = -30
EFFECTS = ["envelope_eq:noise=-12", "smart_mix", "drums", "envelope_eq:tonal=-6"]
_LEFT_ALONE = ("master.limiter", "master.ceiling")  # they would move the ceiling that is being checked


def make_tracks(folder, longest=12):
    paths = []
    for number, (hz, seconds, rate) in enumerate(
        [(110, longest, 48000), (147, longest * 2 // 3, 44100), (196, 1, 48000)]
    ):
        time = np.arange(seconds * rate) / rate
        pulse = np.sin(np.pi * 2 * time) ** 2 * (0.3 + 0.7 * np.exp(-5 * (time % 0.5)))
        paths.append(write_wav(Path(folder) / f"{number}.wav", tone(hz, seconds, rate, 0.15) * pulse, rate))
    return paths


class Storm:
    def __init__(self, engine, tracks, seed, decks="abc"):
        self.decks = decks
        self.engine, self.tracks, self.dice = engine, tracks, random.Random(seed)
        for name, track in zip(self.decks, tracks):
            engine.add_deck(name, track, STANDARD_RACK)
            engine[f"{name}.play"] = 1

    def strike(self):
        """Do one thing, and say what."""
        actions = [self.move, self.transport, self.jump, self.edit, self.load, self.calm]
        return self.dice.choices(actions, [10, 4, 2, 1.5, 0.3, 1])[0](self.dice.choice(self.decks))

    def set(self, address, value):
        try:
            self.engine[address] = value
        except rtengine.Error as error:
            assert "no beat grid" in str(error)
        return address, value

    def move(self, _):
        controls = self.engine._console.controls
        address = self.dice.choice([key for key in controls if key not in _LEFT_ALONE])
        param = controls[address].param
        if not isinstance(param, Param) or param.kind == "meter" or address.endswith((".position", ".bpm")):
            return None
        if "method_1" in param.choices:  # the papers' hard masks click, as their page says
            return None
        if param.kind == "delta":
            return self.set(address, self.dice.uniform(-0.05, 0.05))
        value = param.from_position(self.dice.choice([0, 0.5, 1, self.dice.random()]))
        return self.set(address, min(value, 3) if param.unit == "dB" else value)

    def transport(self, deck):
        name = self.dice.choice(["play", "play", "cue", "hotcue.1", "loop", "loop_roll", "keylock", "reverse", "sync"])
        return self.set(f"{deck}.{name}", self.dice.choice([0, 1]))

    def jump(self, deck):
        return self.set(f"{deck}.position", self.dice.uniform(0, 8))

    def edit(self, deck):
        rack = self.dice.choice([self.engine.channels[deck], self.engine.master, self.engine.send]).effects
        if len(rack) > self.dice.randrange(4):
            return ("remove", rack.pop(self.dice.randrange(len(rack)))) if self.dice.random() < 0.7 else rack.reverse()
        effect = self.dice.choice(EFFECTS)
        if effect == "drums" and rack is not self.engine.channels[deck].effects and self.dice.random() < 0.8:
            return None  # on a bus it keeps learning, which a render has to wait for
        rack.insert(self.dice.randint(0, len(rack)), effect)
        return "insert", effect

    def load(self, deck):
        self.engine.channels[deck].load(self.dice.choice(self.tracks), force=True)
        return "load", self.set(f"{deck}.play", 1)

    def calm(self, deck):
        """Left to chance, everything would soon be silent."""
        audible = {"volume": 1, "trim": 0, "eq.low": 0, "filter": 0, "scratch": 0, "position": 0.5, "play": 1}
        audible |= {"cue": 0, "reverse": 0, "loop_roll": 0}
        mix = {"master.gain": 0, "master.crossfader": 0}
        self.engine.update({f"{deck}.{name}": value for name, value in audible.items()} | mix)
        return "calm", deck

    def run(self, seconds, longest_rest=4000):
        """Raises if the output is not sound. Returns the worst click, and the share of the time that was audible."""
        engine, end = self.engine, self.engine.seconds + seconds
        recent, worst, audible, last = [], -200.0, [], np.zeros((2, 0), np.float32)
        while engine.seconds < end:
            recent = [*recent[-5:], self.strike()]
            if audible and not audible[-1]:
                recent.append(self.calm(self.dice.choice(self.decks)))
            audio = np.concatenate([last[:, -3:], engine.render(self.dice.randint(4, longest_rest))], axis=1)
            where = f"at {engine.seconds:.3f} s, after {recent}"
            assert np.abs(audio).max() <= 1, where
            worst = max(worst, click_db(audio) if last.size else worst)
            assert worst < CLICK_BOUND_DB, f"a click of {worst:.1f} dB {where}"
            audible.append(np.abs(audio).max() > 0.003)
            last = audio
        core = engine._console.core
        assert not core.faults + sum(row.faults for row in core.graph.rows)
        assert not [
            notice for notice in engine._console.host.notices if notice.level == "error" or "NaN" in notice.text
        ]
        return worst, float(np.mean(audible))


if __name__ == "__main__":
    with offline() as storm_engine:
        print(Storm(storm_engine, make_tracks(sys.argv[1]), 0).run(float(sys.argv[2])))
