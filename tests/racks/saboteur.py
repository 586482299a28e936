"""A rack process in which `pedalboard.Invert` misbehaves, as SABOTAGE says, whenever it hears a sample above 0.9."""

import ctypes
import os
import time

import numpy as np
import pedalboard

from rtengine._racks.inside.main import main


class Invert:
    def __init__(self):
        if os.environ["SABOTAGE"] == "crash on load":
            ctypes.string_at(0)
        if os.environ["SABOTAGE"] == "hang on load":
            time.sleep(1000)

    def process(self, block, *_):
        fault = os.environ["SABOTAGE"]
        if fault == "slow":
            time.sleep(0.005)
        if block.max() < 0.9:
            return -block
        if fault == "crash":
            ctypes.string_at(0)
        if fault == "hang":
            time.sleep(1000)
        return np.full_like(block, {"nan": np.nan, "blast": 1e9}[fault])


pedalboard.Invert = Invert
main()
