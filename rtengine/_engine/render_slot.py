"""`RenderSlot`: an effect that a worker renders for a deck's track."""

from collections.abc import Callable
from typing import Any

from .._declare.effect import Effect
from .host import Host
from .slot import EffectSlot


def idle_status() -> dict[str, Any]:
    """The status of a slot with no track."""
    return {"state": "idle", "progress": 0.0, "report": {}, "error": None}


class RenderSlot(EffectSlot):
    """It holds the controls. The deck's `Layering` watches them, does the work and answers for `status`.

    `attempt` goes up whenever a render that failed or was cancelled deserves another try.
    """

    def __init__(self, host: Host, use: str, effect: Effect) -> None:
        super().__init__(host, use, effect)
        self.attempt = 0
        self.cancelled = False
        self.watcher: Callable[[], dict[str, Any]] = idle_status

    def settings_changed(self) -> None:
        self.retry()

    def status(self) -> dict[str, Any]:
        """`state` is idle, waiting, rendering, ready, failed or cancelled."""
        return self.watcher()

    def cancel(self) -> None:
        """Stop the render in progress. The deck goes on with what it has."""
        self.cancelled = self.status()["state"] in ("waiting", "rendering", "cancelled")

    def retry(self) -> None:
        """Start a render that failed or was cancelled again."""
        self.cancelled = False
        self.attempt += 1
