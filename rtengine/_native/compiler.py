"""Compiles an `Entry` with Numba, proves that it keeps the audio thread's rules, and returns its object code.

The proof is of two parts. Numba's allocator is switched off, so code that needs it does not compile. Then the
finished machine code may link to nothing but arithmetic, so it has no way to reach Python, `malloc` or a lock.

`python -m rtengine._native.compiler` does this for the entries on its standard input.
"""

import os
import pickle
import re
import tempfile
import traceback
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

from .._errors import Error
from .._folders import code_folder
from .._platform import lower_priority, take_standard_output
from .entry import Compiled, Entry
from .fingerprint import fingerprint
from .machine import target_machine
from .numba_types import StateType

# All of fast-math but "no NaN" and "no infinity", which would remove the checks for them.
_MATHS: dict[str, Any] = {"fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"}, "error_model": "numpy"}
_ARITHMETIC = re.compile(
    r"llvm\..*|_?(a?(sin|cos|tan)h?|atan2|sincos|exp(2|10|m1)?|log(2|10|1p)?|pow|sqrt|cbrt|hypot|erfc?|fmod|floor|ceil"
    r"|trunc|rint|round|nearbyint|fabs|fmin|fmax|copysign|ldexp|frexp)f?|mem(set|cpy|move)"
)
_ALLOCATES = (
    "allocates memory, which may block the audio thread; make arrays in setup() and fill them in a loop "
    "(array expressions, lists and `a[:] = b` all allocate)"
)
_NEEDS_GIL = "needs the GIL, which would stall the audio thread; remove print(), objmode and calls into Python"


def kernel_callable(function: Callable[..., Any], inline: bool) -> Any:
    """A kernel that only other kernels can call. Leaving out its wrappers halves the time to compile."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    return numba.njit(**_MATHS, **options)(function)


def intrinsic_type(intrinsic: Any) -> Any:
    """The Numba type of an intrinsic that may have been defined since the compilation began."""
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(intrinsic)


def python_callable(function: Callable[..., Any]) -> Callable[..., Any]:
    """A compiled function that Python can call, cached under its fingerprint where the cache can be written."""
    dispatcher = numba.njit(nogil=True, **_MATHS)(function)
    default = numba.config.CACHE_DIR
    try:
        folder = code_folder() / fingerprint(function)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        numba.config.CACHE_DIR = str(folder)
        if not function.__closure__:
            dispatcher.enable_caching()
            dispatcher._cache = _ForgivingCache(dispatcher._cache)
    except (OSError, RuntimeError):  # a read-only cache, or a function with no source file
        pass
    finally:
        numba.config.CACHE_DIR = default
    return dispatcher


class _ForgivingCache:
    """Numba's cache, except that a damaged or full one costs a compilation instead of an exception."""

    def __init__(self, cache: Any) -> None:
        self.cache = cache
        self.cache_path = cache.cache_path

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self.cache.load_overload(*arguments)
        except Exception:  # unpickling damaged bytes can raise anything
            self._attempt(self.cache.flush)
            return None

    def save_overload(self, *arguments: Any) -> None:
        self._attempt(self.cache.save_overload, *arguments)

    @staticmethod
    def _attempt(write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except OSError:
            return


def compile_entry(entry: Entry) -> Compiled:
    """Object code for `entry`. Raises Error, with the line at fault, if it does not compile or breaks a rule."""
    arguments = [numba.int64 if layout is None else StateType(layout) for layout in entry.layouts]
    result = numba.int64 if entry.c_abi else numba.void
    try:
        compiled = numba.cfunc(result(*arguments), _nrt=False, **_MATHS)(entry.function)
    except Exception as error:  # Numba lets several kinds through from its passes
        raise Error(_explain(entry, error)) from None
    # Behind the C wrapper is a function that reports an exception by its status, where the wrapper would take the GIL.
    symbol = compiled.native_name if entry.c_abi else compiled.native_name.removeprefix("cfunc.")
    module = _optimised(llvm.parse_assembly(compiled.inspect_llvm()), symbol)
    imports = [thing.name for thing in (*module.functions, *module.global_variables) if thing.is_declaration]
    if forbidden := [name for name in imports if not _ARITHMETIC.fullmatch(name)]:
        raise Error(f"{entry.source()}: {_broken_rule(forbidden)}")
    return Compiled(symbol, target_machine().emit_object(module), tuple(imports))


def _optimised(module: Any, symbol: str) -> Any:
    """The whole program at once, less all that `symbol` does not reach."""
    for thing in (*module.functions, *module.global_variables):
        # A function's environment holds Python objects. Known to be empty, it would hide the code that uses them.
        if not (thing.is_declaration or "NumbaEnv" in thing.name):
            thing.linkage = "external" if thing.name == symbol else "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    builder = llvm.create_pass_builder(target_machine(), tuning)
    passes = builder.getModulePassManager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    passes.run(module, builder)
    return module


def _optimise_only_once() -> None:
    """Numba optimises and assembles each function again inside each caller. Here only `_optimised` has to."""
    library, assemble = codegen.JITCodeLibrary, codegen.JITCodeLibrary._finalize_specific
    library._optimize_functions = lambda self, module: setattr(module, "data_layout", self._codegen._data_layout)
    library._optimize_final_module = lambda self: None
    library._finalize_specific = lambda self: assemble(self) if self._object_caching_enabled else None


def _broken_rule(imports: list[str]) -> str:
    if any(re.match(r"_?Py|numba_gil", name) for name in imports):
        return _NEEDS_GIL
    if any(re.match(r"NRT_|[mc]alloc|numba_(list|dict)", name) for name in imports):
        return _ALLOCATES
    return f"calls {imports[0]}, which may block the audio thread; use plain arithmetic and `math` instead"


def _explain(entry: Entry, error: Exception) -> str:
    """One line from Numba's many: the innermost place in the author's code, and what is wrong there."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if os.environ.get("RTENGINE_DEBUG"):
        return "".join(traceback.format_exception(error))
    places = re.findall(r'File "([^"]+)", line (\d+)', text) + re.findall(r"at (\S+\.py) \((\d+)\)", text)
    own = [f"{os.path.abspath(path)}:{line}" for path, line in places if "numba" not in re.split(r"[\\/]", path)]
    where = own[0] if own else entry.source()
    if re.search(r"NRT required|requires NRT|runtime is not enabled|Only accept returning of array", text):
        return f"{where}: {_ALLOCATES}"
    if re.search("objmode|object mode", text, re.IGNORECASE):
        return f"{where}: {_NEEDS_GIL}"
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    reason = re.sub(r"#[0-9a-f]{8}", "", " ".join(lines[:2]).split('File "')[0].split("During:")[0]).strip()
    if "Untyped global name" in reason and "function" in reason:
        return f"{where}: {reason.split(':')[0]}: a plain Python function needs the GIL; mark it @audio_thread"
    kind = "" if isinstance(error, NumbaError) else f"{type(error).__name__}: "
    return f"{where}: does not compile: {kind}{reason} (RTENGINE_DEBUG=1 shows all of Numba's report)"


def _serve() -> None:
    lower_priority()
    _optimise_only_once()
    requests, replies = os.fdopen(0, "rb"), take_standard_output()
    while requests.peek(1):
        try:
            reply: Compiled | Error = compile_entry(pickle.load(requests))
        except Error as error:
            reply = error
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
