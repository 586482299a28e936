"""A rack process with bad plugins.

`pedalboard.Invert` does as SABOTAGE says whenever it hears a sample above 0.9 or, if "slow" or "denormal",
all the time. Any VST3 is a `Fickle`.
"""

import ctypes
import os
import time
from types import SimpleNamespace

import numpy as np
import pedalboard

from rtengine._racks.builtins import BUILTINS
from rtengine._racks.inside import external
from rtengine._racks.inside.main import main


class Invert:
    def __init__(self):
        if os.environ["SABOTAGE"] == "crash on load":
            ctypes.string_at(0)
        if os.environ["SABOTAGE"] == "hang on load":
            time.sleep(1000)

    def reset(self):
        pass

    def process(self, block, *_):
        fault = os.environ["SABOTAGE"]
        if fault == "slow":
            time.sleep(0.005)
        if fault == "denormal":
            return block * np.float32(1e-20) * np.float32(1e-20) * np.float32(1e20) * np.float32(1e20)
        if block.max() < 0.9:
            return -block
        if fault == "crash":
            ctypes.string_at(0)
        if fault == "hang":
            time.sleep(1000)
        return np.full_like(block, {"nan": np.nan, "blast": 1e9}[fault])


class Fickle:
    """It inverts, and its one parameter is its latency."""

    category, raw_state = "Fx", b""

    def __init__(self, _):
        self.past = np.zeros((2, 1000), np.float32)
        knob = SimpleNamespace(name="Lookahead", label="", num_steps=11, is_automatable=True, raw_value=0.0)
        knob.get_text_for_raw_value = lambda position: f"{1000 * position:.0f}"
        self._parameters = [knob]

    @property
    def reported_latency_samples(self):
        return round(1000 * self._parameters[0].raw_value)

    def process(self, block, *_):
        joined = np.hstack((self.past, block))
        self.past = joined[:, -1000:]
        return -joined[:, 1000 - self.reported_latency_samples :][:, : block.shape[1]]


pedalboard.Invert, external._open = Invert, Fickle
BUILTINS["Invert"] = BUILTINS["Invert"]._replace(alone=True)  # pedalboard chains only its own classes
main()
