"""`Child`: the MIDI process as the engine sees it. It is started again whenever it ends."""

import os
import subprocess
import time
from queue import Empty

from ..._platform import SharedMemory, start_module
from .exchange import BYTES, Exchange
from .link import Link, Plan, Receipt, Report

MAX_PAUSE_SECONDS = 10.0


class Ended(Exception):
    """The process is gone, with this exit status."""


class Child:
    """For one thread."""

    def __init__(self) -> None:
        self._shared = SharedMemory(BYTES)
        self.exchange = Exchange(self._shared.memory)
        self.process: subprocess.Popen[bytes] | None = None
        self._plan = Plan()
        self._pause = self._next_start = 0.0

    def _start(self) -> None:
        self.process = process = start_module(
            f"{__package__}.service",
            [self._shared.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("RTENGINE_DEBUG") else subprocess.DEVNULL,
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            **self._shared.options,
        )
        assert process.stdin and process.stdout
        self._link = Link(process.stdout, process.stdin)
        self._link.send(self._plan)

    def next_report(self, seconds: float) -> Report | None:
        """Wait so long for a report, which must then be answered. Raises Ended once for each process that ends."""
        if self.process is None:
            if time.monotonic() < self._next_start:
                time.sleep(seconds)
                return None
            self._pause = min(2 * self._pause + 0.1, MAX_PAUSE_SECONDS)  # for one that fails as it starts
            self._next_start = time.monotonic() + self._pause
            self._start()
        try:
            report = self._link.inbox.get(timeout=seconds)
        except Empty:
            return None
        if report is None:
            raise Ended(self._stop(patience=0.5))
        self._pause = 0.0
        return report

    def answer(self, receipt: Receipt) -> None:
        """Let it send the next report."""
        self._link.send(receipt)

    def follow(self, plan: Plan) -> None:
        """Tell it what to do, if that is news."""
        if plan != self._plan and self.process:
            self._link.send(plan)
        self._plan = plan

    def _stop(self, patience: float) -> int | None:
        process, self.process = self.process, None
        if process is None:
            return None
        self._link.send(None)
        try:
            return process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()

    def close(self) -> None:
        """Let it turn the lights off and leave."""
        self._stop(patience=5.0)
        self._shared.close()
