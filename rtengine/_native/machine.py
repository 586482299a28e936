"""Loading machine code into this process. This needs LLVM but not Numba, which takes far longer to import."""

import threading
from functools import cache
from typing import Any

import llvmlite.binding as llvm

_lock = threading.Lock()
_loaded: list[Any] = []  # never unloaded: the audio thread may be inside


@cache
def processor() -> tuple[str, str]:
    """The name and the features of this CPU."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """A code generator for this CPU, set up as Numba sets up its own."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def load_assembly(source: str, symbol: str, object_code: bytes = b"") -> int:
    """Link LLVM assembly and object code into this process, and return the address of `symbol`."""
    with _lock:
        machine = target_machine()
        module = llvm.parse_assembly(source)
        module.triple = llvm.get_process_triple()
        engine = llvm.create_mcjit_compiler(module, machine)
        if object_code:
            engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        engine.finalize_object()
        _loaded.append(engine)
        return int(engine.get_function_address(symbol))
