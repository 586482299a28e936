"""The two clocks that need no sound card. Both call the very callback that PortAudio would."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._audio.callback import CALLBACK, DRIVE, Driver
from .._audio.clock import make_stopwatch
from .._errors import Error
from .._native import loader
from .._native.state import address_of, zeros
from .._platform import raise_thread_priority, system_clock
from .device import Device


class _DrivenDevice(Device):
    @cached_property
    def _driver(self) -> Driver:
        clock = system_clock()
        return Driver(
            core=self.core,
            callback=loader.address(CALLBACK),
            blocksize=self.blocksize,
            stopwatch=make_stopwatch(),
            sleep=clock.sleep,
            sleep_units_per_second=clock.sleep_units_per_second,
        )

    @cached_property
    def _drive(self) -> Callable[..., int]:
        return loader.c_function(DRIVE)


class NullDevice(_DrivenDevice):
    """Keeps real time on a thread that stays in compiled code, and throws the audio away."""

    _thread: threading.Thread | None = None

    def start(self) -> None:
        self._output = zeros((self.blocksize, 2))
        self._driver.output, self._driver.running = self._output.ctypes.data, 1
        self._thread = threading.Thread(target=self._run, name="rtengine null device", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        raise_thread_priority(10)
        self._drive(address_of(self._driver), 0)

    def stop(self) -> None:
        if self._thread:
            self._driver.running = 0
            self._thread.join()


class OfflineDevice(_DrivenDevice):
    """Makes audio when asked, as fast as it can."""

    def render(self, frames: int, inputs: ArrayLike | None, between: Callable[[], int]) -> NDArray[np.float32]:
        """`between` is called before each piece, and returns the most frames that the piece may have."""
        if frames < 0 or frames != int(frames):
            raise Error(f"cannot render {frames} frames; give a whole number from 0 up")
        frames, buffers, driver = int(frames), self.core.buffers, self._driver
        given = np.zeros((0, frames)) if inputs is None else np.atleast_2d(np.asarray(inputs))
        if given.ndim != 2 or given.shape[1] != frames:
            raise Error(f"the inputs are shaped {given.shape}; give (channels, {frames})")
        interleaved = np.ascontiguousarray(given.T, np.float32)
        output = np.zeros((frames, buffers.outputs), np.float32)
        buffers.inputs = len(given)
        done = 0
        while done < frames:
            piece = min(frames - done, between())
            driver.input = interleaved[done:].ctypes.data if len(given) else 0
            driver.output = output[done:].ctypes.data
            self._drive(address_of(driver), piece)
            done += piece
        return np.ascontiguousarray(output.T)
