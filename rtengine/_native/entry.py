"""`Entry`: a kernel that is compiled on its own, and called through its address."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from .fingerprint import fingerprint
from .state import Layout, State, layout_of


class Compiled(NamedTuple):
    """Object code, the symbol to call in it, and the names that it links to."""

    symbol: str
    code: bytes
    imports: tuple[str, ...]


class Entry:
    """A kernel with fixed argument types, each a State class or `int`.

    Other kernels run it with `call_kernel`. With `c_abi` it is a C function that returns an integer and cannot raise.
    `blame` is the function to name in an error, when `kernel` only wraps it.
    """

    def __init__(
        self,
        kernel: Callable[..., Any],
        *arguments: type[State] | type[int],
        c_abi: bool = False,
        blame: Callable[..., Any] | None = None,
    ) -> None:
        self.function = getattr(kernel, "py_func", kernel)
        self.layouts: tuple[Layout | None, ...] = tuple(None if kind is int else layout_of(kind) for kind in arguments)
        self.c_abi = c_abi
        code = getattr(blame or kernel, "py_func", blame or kernel).__code__
        self._source = f"{code.co_filename}:{code.co_firstlineno}"

    def source(self) -> str:
        """The file and line where the kernel starts."""
        return self._source

    @cached_property
    def key(self) -> str:
        """Its name in the code cache."""
        return fingerprint(self.function, repr(self.layouts), self.c_abi)
