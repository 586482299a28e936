"""The decorators that mark compiled code. None imports Numba until something really has to be compiled."""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class _Lazy:
    """Stands in for a Numba function. Numba asks `_numba_type_` when it meets one in another function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        functools.update_wrapper(cast(Any, self), function)

    def __reduce__(self) -> str | tuple[Any, ...]:
        module, name = self.py_func.__module__, self.py_func.__qualname__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name
        return type(self), (self.py_func,)


class Kernel(_Lazy):
    """A function for the audio thread."""

    inline = False

    @functools.cached_property
    def _from_kernels(self) -> Any:
        from .compiler import kernel_callable

        return kernel_callable(self.py_func, self.inline)

    @property
    def _numba_type_(self) -> Any:
        return self._from_kernels._numba_type_

    @functools.cached_property
    def _from_python(self) -> Callable[..., Any]:
        from .compiler import python_callable

        return python_callable(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self._from_python(*arguments)


class InlineKernel(Kernel):
    """A Kernel that is always merged into its caller."""

    inline = True


class WorkerKernel(Kernel):
    """A compiled function for background work."""

    @functools.cached_property
    def _from_kernels(self) -> Any:
        return self._from_python


class Primitive(_Lazy):
    """An operation that Python cannot express."""

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from .compiler import intrinsic_type

        home = import_module(f"{self.py_func.__module__}_lowering")
        return intrinsic_type(getattr(home, self.py_func.__name__))

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.py_func.__name__} exists only in compiled code")


def audio_thread(function: F) -> F:
    """Mark a function as audio-thread code: Numba's subset of Python, with no allocation and no GIL.

    It is compiled into whatever calls it. Tests may also call it from Python.
    """
    return cast(F, Kernel(function))


def audio_thread_inline(function: F) -> F:
    """`audio_thread` for a small function in a hot loop, which the compiler must merge to vectorise the loop."""
    return cast(F, InlineKernel(function))


def worker_kernel(function: F) -> F:
    """Compile a function for background work. It may allocate, and it releases the GIL."""
    return cast(F, WorkerKernel(function))


def primitive(function: F) -> F:
    """Declare an operation whose code is the Numba intrinsic of the same name in the module `<this one>_lowering`."""
    return cast(F, Primitive(function))
