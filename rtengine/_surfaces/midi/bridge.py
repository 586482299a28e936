"""`Bridge`: the engine's thread for MIDI. It answers the MIDI process's reports, and tells the user what changed."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from ..._engine.console import Console
from ..._errors import Error
from ..._platform import system_seconds
from .addresses import Addresses
from .child import Child, Ended
from .clock import Beat
from .connections import Connections
from .jack import SERVER_GONE
from .link import Event, Plan, Receipt, Report
from .panel import Panel
from .timebase import Timebase

MIRROR_SECONDS = 1 / 30  # at most, between refreshes of the values that a controller sees
IDLE_SECONDS = 0.1  # the same, with no controller
FILE_CHECK_SECONDS = 0.5

Listener = Callable[[tuple[Event, ...]], None]
"""Called many times a second on the bridge's thread, with the events since the last call."""

_log = logging.getLogger("rtengine")


class Bridge:
    """Other threads may read `report` and `plan`, and replace `listeners` and `muted`."""

    def __init__(
        self, console: Console, connections: Connections, addresses: Addresses, complain: Callable[[str], None]
    ) -> None:
        self._console, self._connections, self._addresses, self._complain = console, connections, addresses, complain
        self.child = Child()
        self._panel = Panel(console, self.child.exchange, addresses.find, complain)
        self.timebase = Timebase(console)
        self.report, self.plan = Report(), Plan()
        self.has_reported = threading.Event()
        self.listeners: tuple[Listener, ...] = ()
        self.muted = False
        self._planned_for: object = None
        self._next_file_check = 0.0
        self._following = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtengine MIDI", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._step()
            except Exception as error:
                self._complain(str(error) if isinstance(error, Error) else f"internal error in MIDI: {error!r}")
                _log.debug("in the MIDI bridge", exc_info=error)
                self._closing.wait(0.05)

    def _step(self) -> None:
        try:
            report = self.child.next_report(MIRROR_SECONDS if self.report.counts else IDLE_SECONDS)
        except Ended as ended:
            self._recover(ended.args[0])
            report = None
        self.timebase.measure()
        leader = None
        try:
            if report:
                self._announce(self.report, report)
                self.report = report
                self.has_reported.set()
            self._replan()
            self._panel.refresh()
            self._follow_clock(self.report.clock)
            leader = self._leader()
            for listener in self.listeners:
                listener(report.events if report else ())
        finally:
            if report:
                self.child.answer(Receipt(leader))

    def _recover(self, status: int | None) -> None:
        """Let go of what was held, since nothing will report its release."""
        self._panel.settle()
        for address, value in self.report.held.items():
            with suppress(Error):
                self._console.controls.set(address, value)
        problem = "the JACK server has gone" if status == SERVER_GONE else f"the MIDI process ended (status {status})"
        if self.report.counts or status != SERVER_GONE:
            (self._warn if self.report.counts else self._complain)(f"{problem}; MIDI will reconnect by itself")
        self.report = Report(problem=problem)

    def _warn(self, text: str) -> None:
        self._console.host.notify("warning", text)

    def _announce(self, before: Report, now: Report) -> None:
        for name in now.counts.keys() - before.counts.keys():
            map = self.plan.inputs[name].map if name in self.plan.inputs else None
            using = f"with the map {map.name}" if map and map.bindings else "with no map; try `rtengine learn`"
            self._console.host.notify("info", f'MIDI: "{name}" is connected, {using}')
        for name in before.counts.keys() - now.counts.keys():
            self._warn(f'MIDI: "{name}" has gone; it will work again when it is back')
        for failure in now.failures:
            self._complain(failure)
        if now.lost_events > before.lost_events:
            self._complain("MIDI came faster than it could be recorded or shown; the controls still followed it")
        if now.problem and any(connection.port or connection.map for connection in self._connections.all):
            self._complain(f"MIDI: {now.problem}")

    def _replan(self) -> None:
        report, connections = self.report, self._connections
        state = (report.inputs, report.outputs, connections.all, connections.edits, self._console.controls.version)
        if (now := system_seconds()) >= self._next_file_check:
            self._next_file_check = now + FILE_CHECK_SECONDS
            self._planned_for = None if connections.reread() else self._planned_for
        plan = self.plan
        if state != self._planned_for:
            self._planned_for = state
            inputs = connections.assign(report.inputs, report.outputs)
            bound = dict.fromkeys(binding.to for assignment in inputs.values() for binding in assignment.map.bindings)
            # What was bound a moment ago keeps its slot: an unplugged controller's releases may be on their way.
            slots = self._panel.link({**dict.fromkeys(plan.slots), **bound})
            plan = Plan(inputs, connections.clock_outputs(report.outputs), slots)
        self.plan = Plan(plan.inputs, plan.clock_outputs, plan.slots, bool(self.listeners), self.muted)
        self.child.follow(self.plan)

    def _follow_clock(self, beat: Beat | None) -> None:
        sync = self._console.sync
        if beat and self.timebase.known:
            frame = self.timebase.frame_at(beat.time) - self._console.scheduler.deck_latency
            sync.follow_external(beat.bpm, beat.beat, frame)
        elif self._following:
            sync.drop_external()
        self._following = beat is not None

    def _leader(self) -> Beat | None:
        leader = self._console.sync.leader_beat() if self.plan.clock_outputs and self.timebase.known else None
        if leader is None:
            return None
        bpm, beat, frame = leader
        return Beat(bpm, beat, self.timebase.time_of(frame + self._console.scheduler.deck_latency))

    def close(self) -> None:
        """End the thread and the process."""
        self._closing.set()
        self._thread.join()
        self.child.close()
