"""The MIDI process. It holds the ports and follows the engine's Plan, on one thread that never waits for the engine."""

import gc
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from queue import Empty

from ..._errors import Error
from ..._native.sharing import fence
from ..._platform import attach_memory, raise_thread_priority, system_seconds, take_standard_input, take_standard_output
from .clock import Beat, ClockReader, ClockWriter
from .controller import ECHO, Controller, Find
from .exchange import BYTES, Exchange, RemoteControls
from .feedback import Feedback
from .link import Assignment, Event, Link, Plan, Receipt, Report
from .messages import CLOCK
from .port import Direction, Port
from .ports import Ports, end_if_hung

POLL_SECONDS = 0.001
SHORTEST_SLEEP_SECONDS = 5e-5  # a real-time thread that never slept would starve the rest
SHOW_SECONDS = 1 / 30
SCAN_SECONDS = 0.2
RETRY_SECONDS = 1.0
PASS_MESSAGES = 128  # from one port before the others get a turn
MAX_EVENTS = 50_000  # kept for an engine that is too busy to take them
PRIORITY = 1  # the lowest that is real-time: above every ordinary thread, below the audio


class Input:
    """One open controller."""

    def __init__(self, port: Port, assignment: Assignment, find: Find) -> None:
        self.port, self.assignment, self.count = port, assignment, 0
        self.controller = Controller(assignment.map, find)
        self.feedback, self.clock = Feedback(self.controller), ClockReader()


class Service:
    """`run` returns when the engine closes the link."""

    def __init__(self, link: Link, exchange: Exchange) -> None:
        self._link, self._controls, self._ports = link, RemoteControls(exchange), Ports()
        self._plan = Plan()
        self._names: dict[Direction, tuple[str, ...]] = {"in": (), "out": ()}
        self._inputs: dict[str, Input] = {}
        self._outputs: dict[str, Port] = {}
        self._failures: dict[tuple[Direction, str], str] = {}
        self._clocks: dict[str, ClockWriter] = {}
        self._leader: Beat | None = None
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._lost_events = 0
        self._reported: Report | None = None
        self._may_report = True
        self._may_have_news = self._needs_engine = False
        self._next_show = self._next_scan = self._next_retry = 0.0

    def run(self) -> None:
        """Work, then wait for more."""
        try:
            while self._hear_engine():
                self._step(system_seconds())
                self._wait()
        finally:
            self._plan = Plan()
            self._leader = None
            self._send_clock(system_seconds())
            self._follow_plan(system_seconds())
            self._ports.close()

    def _wait(self) -> None:
        """Return once a message has come or something is due. At rest this loop is most of the cost, so it is bare."""
        if not (self._inputs or self._outputs):
            return
        dues = [clock.due for clock in self._clocks.values()]
        dues += [opened.controller.next_due for opened in self._inputs.values()]
        due = min(self._next_show, *filter(None, dues), self._next_scan)
        if self._controls.has_backlog:
            due = min(due, system_seconds() + POLL_SECONDS)
        ports, is_quiet = [opened.port for opened in self._inputs.values()], self._link.inbox.empty
        while (left := due - system_seconds()) > POLL_SECONDS:
            time.sleep(POLL_SECONDS)
            for port in ports:
                if port.has_news():
                    return
            if not is_quiet():
                return
        time.sleep(max(left, SHORTEST_SLEEP_SECONDS))

    def _hear_engine(self) -> bool:
        """Take what the engine has sent; with no port open, wait for it. False once it has gone."""
        idle = not (self._inputs or self._outputs)
        with suppress(Empty):
            while idle or not self._link.inbox.empty():
                message = self._link.inbox.get(timeout=SCAN_SECONDS)
                if message is None:
                    return False
                if isinstance(message, Receipt):
                    self._may_report, self._leader = True, message.leader
                else:
                    self._use(message)
                idle = False
        return True

    def _use(self, plan: Plan) -> None:
        self._plan, self._next_scan = plan, 0.0
        self._controls.use(plan.slots)
        for name, opened in self._inputs.items():
            if name in plan.inputs:
                opened.assignment = plan.inputs[name]
                opened.controller.use(opened.assignment.map, self._controls.find)
                opened.controller.muted = plan.muted

    def _step(self, now: float) -> None:
        self._send_clock(now)
        for name, opened in self._inputs.items():
            for data in opened.port.read(PASS_MESSAGES):
                self._receive(name, opened, data, now)
            if opened.controller.next_due is not None:
                opened.controller.tick(now)
        self._needs_engine |= self._controls.flush()
        if now >= self._next_scan:
            self._scan(now)
            now = system_seconds()  # opening a port takes a while
        if now >= self._next_show:
            self._next_show, self._may_have_news = now + SHOW_SECONDS, True
            self._show(now)
        if self._may_report and (self._may_have_news or self._needs_engine):
            self._report(now)

    def _receive(self, name: str, opened: Input, data: bytes, now: float) -> None:
        opened.count += 1
        if data[0] >= 0xF0 and opened.assignment.clock:
            opened.clock.receive(data, now)
        controller = opened.controller
        outcomes = controller.receive(data, now)
        if self._plan.listening and data[0] != CLOCK and ECHO not in outcomes:
            self._lost_events += len(self._events) == MAX_EVENTS
            state = (controller.shifted, controller.binds(data), controller.muted)
            self._events.append(Event(now, name, data, tuple(outcomes), *state))

    def _send_clock(self, now: float) -> None:
        for name, clock in self._clocks.items():
            self._outputs[name].send(clock.messages(self._leader, now))

    def _show(self, now: float) -> None:
        for opened in self._inputs.values():
            if output := self._outputs.get(opened.assignment.output or ""):
                output.send(opened.feedback.changes(now))
        if self._inputs:
            self._ports.tick()

    def _scan(self, now: float) -> None:
        if now >= self._next_retry:
            end_if_hung()
            self._ports.find_systems()
            self._next_retry = now + RETRY_SECONDS
            self._failures.clear()
        self._next_scan = now + SCAN_SECONDS
        self._names = {way: self._ports.scan(way) for way in self._names}
        self._follow_plan(now)

    def _follow_plan(self, now: float) -> None:
        plan = self._plan
        inputs = [name for name in self._names["in"] if name in plan.inputs]
        wanted = {*plan.clock_outputs, *(plan.inputs[name].output for name in inputs)}
        outputs = [name for name in self._names["out"] if name in wanted]
        for name, opened in list(self._inputs.items()):
            if name not in inputs or not opened.port.is_connected():
                self._close_input(name, opened, now)
        for name, port in list(self._outputs.items()):
            if name not in outputs or not port.is_connected():
                self._outputs.pop(name).close()
        for name in inputs:
            if name not in self._inputs and (opened_port := self._open("in", name)):
                self._inputs[name] = Input(opened_port, plan.inputs[name], self._controls.find)
                self._inputs[name].controller.muted = plan.muted
        for name in outputs:
            if name not in self._outputs and (opened_port := self._open("out", name)):
                self._outputs[name] = opened_port
                for opened in self._inputs.values():
                    if opened.assignment.output == name:
                        opened.feedback = Feedback(opened.controller)  # it shows nothing yet
        clocked = [name for name in plan.clock_outputs if name in self._outputs]
        self._clocks = {name: self._clocks.get(name) or ClockWriter() for name in clocked}

    def _open(self, way: Direction, name: str) -> Port | None:
        if (way, name) in self._failures:
            return None
        try:
            return self._ports.open(way, name)
        except Error as error:
            self._failures[way, name] = str(error)
            return None

    def _close_input(self, name: str, opened: Input, now: float) -> None:
        for data in opened.port.read(MAX_EVENTS):
            self._receive(name, opened, data, now)
        for data in opened.controller.releases():
            self._receive(name, opened, data, now)
        opened.controller.tick(float("inf"))
        self._controls.flush()
        if output := self._outputs.get(opened.assignment.output or ""):
            output.send(opened.feedback.farewell())
        self._inputs.pop(name).port.close()

    def _report(self, now: float) -> None:
        controllers = [opened.controller for opened in self._inputs.values()]
        report = Report(
            inputs=self._names["in"],
            outputs=self._names["out"],
            problem=self._ports.problem,
            failures=tuple(self._failures.values()),
            counts={name: opened.count for name, opened in self._inputs.items()},
            open_outputs=tuple(self._outputs),
            events=tuple(self._events.popleft() for _ in range(min(len(self._events), 2000))),
            muted=self._plan.muted,
            lost_events=self._lost_events,
            knobs={key: place for controller in controllers for key, place in controller.waiting_knobs().items()},
            held={key: value for controller in controllers for key, value in controller.held().items()},
            clock=next(filter(None, (opened.clock.beat(now) for opened in self._inputs.values())), None),
        )
        # The same again is sent only to wake the engine for a change, or to get the leader's beat in the answer.
        if report != self._reported or report.events or self._needs_engine or self._clocks:
            self._reported, self._may_report = report, False
            self._link.send(report)
        self._may_have_news = self._needs_engine = False


def main(memory_name: str) -> None:
    """Serve the engine that is on standard input and output."""
    incoming, outgoing = take_standard_input(), take_standard_output()  # the MIDI libraries print
    link = Link(incoming, outgoing, lambda: raise_thread_priority(PRIORITY))
    service = Service(link, Exchange(attach_memory(memory_name, BYTES)))
    signal.signal(signal.SIGTERM, lambda *_: link.inbox.put(None))  # JACK stumbles over a client that just vanishes
    fence()  # its first use is slow
    gc.freeze()
    raise_thread_priority(PRIORITY)
    service.run()


if __name__ == "__main__":
    main(sys.argv[1])
