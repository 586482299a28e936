"""Raw pointers, atomics and calls by address, for the host's own audio-thread code. Effects never need these."""

# mypy: disable-error-code="empty-body"

from typing import Any

from numpy.typing import NDArray

from .kernel import primitive
from .state import Ints, State


@primitive
def array_at(address: int, length: int, dtype: type) -> NDArray[Any]:
    """The memory at `address` as a one-dimensional array."""


@primitive
def pointer_to(thing: State | NDArray[Any]) -> int:
    """The address of a State, or of an array's first element."""


@primitive
def load_acquire(array: Ints, index: int) -> int:
    """Read a counter, and see all that its writer wrote before it."""


@primitive
def store_release(array: Ints, index: int, value: int) -> None:
    """Write a counter, and publish all that was written before it."""


@primitive
def full_fence() -> None:
    """Keep later loads from overtaking earlier stores."""


@primitive
def call_kernel(address: int, arguments: tuple[int | State, ...]) -> bool:
    """Run a loaded `Entry`. False if it raised an exception, which is dropped without touching Python."""


@primitive
def call_c(address: int, arguments: tuple[int | State, ...]) -> int:
    """Call a C function that takes integers or pointers and returns an `int`."""


@primitive
def flush_denormals() -> int:
    """Make this thread treat denormal numbers as zero, and return the mode that it had."""


@primitive
def restore_float_mode(mode: int) -> None:
    """Undo `flush_denormals`."""
