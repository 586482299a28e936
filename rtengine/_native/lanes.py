"""Eight complex numbers at once, in the processor's vector registers. Audio thread.

The compiler does not vectorise an FFT's shuffles by itself. It splits these vectors to fit whatever CPU it finds.
"""

# mypy: disable-error-code="empty-body"

from typing import Protocol

from .kernel import primitive
from .state import Floats, State

LANES = 8  # a radix-4 butterfly of more would not fit the registers of AVX2 or NEON


class Spectrum(State):
    """Complex numbers, with their parts kept apart so that loops over them vectorise."""

    real: Floats
    imag: Floats


class Lanes(Protocol):
    """LANES complex numbers. Arithmetic works lane by lane."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...


@primitive
def load(source: Spectrum, start: int) -> Lanes:
    """The numbers from `start` upwards."""


@primitive
def load_down(source: Spectrum, start: int) -> Lanes:
    """The numbers from `start` downwards."""


@primitive
def repeat(source: Spectrum, index: int) -> Lanes:
    """One number in every lane."""


@primitive
def store(target: Spectrum, start: int, lanes: Lanes) -> None:
    """Write from `start` upwards."""


@primitive
def store_woven(target: Spectrum, start: int, strands: tuple[Lanes, ...], run: int) -> None:
    """Write `run` numbers of each of four strands in turn, until all are written. `run` is the constant 1 or 4."""


@primitive
def conjugate(lanes: Lanes) -> Lanes:
    """The complex conjugates."""


@primitive
def times_i(lanes: Lanes) -> Lanes:
    """Each number turned by a quarter of a circle."""
