"""Four doubles at once, in the processor's vector registers. Audio thread.

The compiler does not vectorise recursive filters that run side by side.
"""

# mypy: disable-error-code="empty-body"

from typing import Protocol

from .kernel import primitive
from .state import Doubles


class Quad(Protocol):
    """Four numbers."""


@primitive
def load(source: Doubles, index: int) -> Quad:
    """The numbers from 4 × `index` on."""


@primitive
def store(target: Doubles, index: int, quad: Quad) -> None:
    """The reverse of `load`."""


@primitive
def times(first: Quad, second: Quad) -> Quad:
    """first × second, lane by lane."""


@primitive
def times_plus(first: Quad, second: Quad, third: Quad) -> Quad:
    """first × second + third, lane by lane."""
