"""`Feedback`: keeps a controller's lights, meters and motor faders in step with the controls."""

from collections import deque

from .action import Action
from .controller import Controller
from .messages import COARSE, FINE, Reading, Source, encode, value_at

# What we sent and get back within so many rounds is an echo. A button may really be pressed soon after; a knob that
# is really moved to where we sent it changes nothing. Counting rounds, not time, allows for a stall of this process.
BUTTON_ECHO_ROUNDS, KNOB_ECHO_ROUNDS = 3, 60
TOUCH_SECONDS = 0.25  # a fader that moved this recently is under a finger, and its motor must not fight


def _is_light(action: Action) -> bool:
    return bool(action.mode) or action.param.kind in ("toggle", "button")


def _is_motor(action: Action) -> bool:
    return action.listens and not (action.binding.relative or _is_light(action))


class Feedback:
    """It sends only what has changed, and tells the echo of its own messages from the user's."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        controller.is_echo = self._is_echo
        self._shown: dict[Source, tuple[Action, int]] = {}
        self._settled: dict[Source, tuple[Action, object] | None] = {}  # a light or meter, and the value that it shows
        self._touched: dict[Source, float] = {}
        self._echoes: dict[Source, deque[tuple[int, int]]] = {}  # (value, the last round to expect it)
        self._round = 0
        self._greeted: dict[bytes, float] = {}

    def _is_echo(self, reading: Reading, now: float) -> bool:
        source, value = reading.source, reading.value
        expected = self._echoes.get(source)
        while expected:  # an echo comes in order, and before anything that the user does next
            sent, last_round = expected.popleft()
            if sent == value and self._round <= last_round and (value or not self._controller.is_held(source)):
                return True
        self._touched[source] = now
        return False

    def changes(self, now: float) -> list[bytes]:
        """What to send in this round, of which there are 30 a second."""
        self._round += 1
        messages = self._greetings(now)
        wanted = self._controller.displays
        for source, action in wanted.items():
            state = (action, action.control.read())
            if state == self._settled.get(source):
                continue
            value = self._value(source, action, now)
            if value is not None:
                self._shown[source] = (action, value)
                messages += self._encode(source, action, value)
            self._settled[source] = None if _is_motor(action) else state
        return messages + self._darken([source for source in self._shown if source not in wanted])

    def _encode(self, source: Source, action: Action, value: int) -> list[bytes]:
        last_round = self._round + (BUTTON_ECHO_ROUNDS if action.mode or action.binding.relative else KNOB_ECHO_ROUNDS)
        self._echoes.setdefault(source, deque(maxlen=64)).append((value, last_round))
        return encode(source, value, action.binding.lsb)

    def _greetings(self, now: float) -> list[bytes]:
        due = [
            data
            for data, every in self._controller.map.greetings
            if data not in self._greeted or (every and now >= self._greeted[data] + every)
        ]
        self._greeted |= dict.fromkeys(due, now)
        return due

    def _value(self, source: Source, action: Action, now: float) -> int | None:
        """The value to send, or None if the controller shows it already."""
        binding, shown = action.binding, self._shown.get(source, (None, None))[1]
        top = FINE if binding.lsb is not None or source.kind in ("pitchbend", "nrpn") else COARSE
        if _is_light(action):
            value = binding.led[action.is_on()] * top // COARSE
        else:
            value = value_at(action.scale.position(action.read()), top)
            if _is_motor(action):
                position = self._controller.positions.get(source)
                in_place = position is not None and action.scale.value(position) == action.read()
                if in_place or now - self._touched.get(source, -1e9) < TOUCH_SECONDS:
                    return None
                self._controller.positions[source] = moved_to = Reading(source, value, top).position
                return value if moved_to != position else None
        return value if value != shown else None

    def _darken(self, sources: list[Source]) -> list[bytes]:
        messages = []
        for source in sources:
            action, value = self._shown.pop(source)
            self._settled.pop(source, None)
            off = action.binding.led[0]
            if (action.mode or not action.listens) and value != off:  # a motor fader stays where it is
                messages += self._encode(source, action, off)
        return messages

    def farewell(self) -> list[bytes]:
        """What turns every light off."""
        return self._darken(list(self._shown))
