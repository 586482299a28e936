"""Every call that differs between operating systems."""

import ctypes
import os
import platform
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

WINDOWS = sys.platform == "win32"


class SystemClock(NamedTuple):
    """C functions for compiled code to tell the time and to sleep.

    POSIX: `read(clock_id, &timespec)`. Windows: `read(&ticks)`, and `clock_id` is -1.
    """

    read: int
    clock_id: int
    ticks_per_second: int
    sleep: int
    sleep_units_per_second: int


def c_library() -> ctypes.CDLL:
    """The system's own functions."""
    return ctypes.CDLL("kernel32" if WINDOWS else None, use_errno=True)


def c_address(name: str) -> int:
    """Where a function of the system's library lives."""
    return ctypes.cast(getattr(c_library(), name), ctypes.c_void_p).value or 0


@cache
def system_clock() -> SystemClock:
    """The monotonic clock. Reading it does not enter the kernel."""
    if sys.platform == "win32":
        frequency = ctypes.c_int64()
        c_library().QueryPerformanceFrequency(ctypes.byref(frequency))
        return SystemClock(c_address("QueryPerformanceCounter"), -1, frequency.value, c_address("Sleep"), 1000)
    return SystemClock(c_address("clock_gettime"), time.CLOCK_MONOTONIC, 10**9, c_address("usleep"), 10**6)


def lower_priority(lowest: bool = False) -> None:
    """Make this process give way to the audio and control threads or, if `lowest`, even to others that do."""
    if sys.platform == "win32":
        below_normal, idle = 0x4000, 0x40
        c_library().SetPriorityClass(ctypes.c_void_p(-1), idle if lowest else below_normal)
    else:
        with suppress(OSError):
            os.nice(19 if lowest else 10)


def raise_thread_priority(priority: int = 5) -> bool:
    """Ask for real-time scheduling of the calling thread, and say whether it was granted."""
    try:
        if sys.platform == "win32":
            time_critical = 15
            return bool(c_library().SetThreadPriority(ctypes.c_void_p(-2), time_critical))
        if sys.platform == "darwin":
            user_interactive = 0x21
            return bool(c_library().pthread_set_qos_class_self_np(user_interactive, 0) == 0)
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True


def may_raise_priority() -> bool:
    """Whether `raise_thread_priority` would be granted. The calling thread stays as it is."""
    granted: list[bool] = []
    trial = threading.Thread(target=lambda: granted.append(raise_thread_priority()))
    trial.start()
    trial.join()
    return granted[0]


def is_x86() -> bool:
    """Whether the processor is an x86, which keeps loads in order, and stores too, without being told to."""
    return platform.machine().lower() in ("x86_64", "amd64")


def flush_thread_denormals() -> None:
    """Make the calling thread treat denormal numbers as zero, on x86, where they can cost a hundred times as much."""
    if not is_x86():
        return
    if sys.platform == "win32":
        flush, mask = 0x01000000, 0x03000000
        ctypes.CDLL("ucrtbase")._controlfp(flush, mask)
    else:
        environment, library = (ctypes.c_uint32 * 8)(), c_library()  # an fenv_t
        mxcsr, flush = 1 if sys.platform == "darwin" else 7, 0x8040
        library.fegetenv(environment)
        environment[mxcsr] |= flush
        library.fesetenv(environment)


def import_path() -> list[str]:
    """`sys.path` for another process. Its relative entries are left out if the working folder has gone."""
    paths = []
    for path in sys.path:
        with suppress(OSError):
            paths.append(os.path.abspath(path))
    return paths


def start_module(module: str, arguments: Sequence[str] = (), **options: Any) -> subprocess.Popen[bytes]:
    """Run `python -m module` with this process's import path, out of reach of the terminal's Ctrl-C.

    Unlike `multiprocessing`, this never imports the user's script again, so that needs no `__main__` guard.
    """
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(import_path())}
    environment |= options.pop("env", {})
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["process_group"] = 0
    return subprocess.Popen([sys.executable, "-P", "-m", module, *arguments], env=environment, **options)


def take_standard_input() -> IO[bytes]:
    """Standard input, which nothing else will see. On Windows, a library that looks would wait behind our read."""
    private = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return private


def take_standard_output() -> IO[bytes]:
    """Standard output, for replies to the parent. Whatever is printed from now on goes to standard error."""
    private = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return private


def try_lock(file: IO[bytes]) -> bool:
    """Lock an open file until it is closed or this process ends. False if it is locked already."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def system_seconds() -> float:
    """The time on `system_clock`, which every process shares."""
    if sys.platform == "win32":
        return time.perf_counter()
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def exit_function() -> int:
    """The address of a C function that ends this process at once, with its argument as the status."""
    return c_address("ExitProcess" if WINDOWS else "_exit")


def make_shared_memory(size: int) -> int:
    """A handle to zeroed memory that has no name, so that it ends with its last user, however that dies."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.CreateFileMapping(-1, 0, _winapi.PAGE_READWRITE, 0, size, f"rtengine-{os.urandom(8).hex()}")
        os.set_handle_inheritable(handle, True)
        return handle
    import _posixshmem  # type: ignore[import-not-found]

    name = f"/rtengine-{os.urandom(8).hex()}"
    descriptor = _posixshmem.shm_open(name, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o600)
    _posixshmem.shm_unlink(name)
    try:
        os.ftruncate(descriptor, size)
        if sys.platform == "linux":  # with /dev/shm full, the first write to the mapping would kill this process
            os.posix_fallocate(descriptor, 0, size)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def map_shared_memory(handle: int, size: int) -> Any:
    """That memory as a writable buffer, which is unmapped once nothing refers to it."""
    if sys.platform == "win32":
        import _winapi

        address = _winapi.MapViewOfFile(handle, _winapi.FILE_MAP_WRITE, 0, 0, size)
        view = (ctypes.c_char * size).from_address(address)
        weakref.finalize(view, c_library().UnmapViewOfFile, ctypes.c_void_p(address)).atexit = False
        return view
    import mmap

    return mmap.mmap(handle, size)


class SharedMemory:
    """Shared memory with its handle. Start a child with `options`, and have it call `attach_memory(name, size)`."""

    def __init__(self, size: int) -> None:
        handle = make_shared_memory(size)
        self._release = weakref.finalize(self, close_handles, [handle])
        self._release.atexit = False
        self.name, self.options = str(handle), handing_down([handle])
        self.memory = map_shared_memory(handle, size)
        self.memory[:] = bytes(size)  # so that no page faults later

    def close(self) -> None:
        """No further child can attach. The memory lasts as long as anything refers to it."""
        self._release()


def attach_memory(name: str, size: int) -> Any:
    """The parent's `SharedMemory`, as a writable buffer."""
    return map_shared_memory(int(name), size)


class Doorbell(NamedTuple):
    """Wakes one thread of another process. Ringing never blocks, and a ring that comes early is not lost.

    It is a pipe, or on Windows an event. Compiled code uses `doorbell_functions`.
    """

    waiting_end: int
    ringing_end: int

    def ring(self) -> None:
        """Wake the waiter."""
        if sys.platform == "win32":
            c_library().SetEvent(ctypes.c_void_p(self.ringing_end))
        else:
            with suppress(BlockingIOError):
                os.write(self.ringing_end, b"\0")

    def wait(self) -> None:
        """Sleep until it has rung."""
        if sys.platform == "win32":
            import _winapi

            _winapi.WaitForSingleObject(self.waiting_end, _winapi.INFINITE)
        else:
            os.read(self.waiting_end, 256)


def make_doorbell() -> Doorbell:
    """A new doorbell. Its ends are handles to hand down and to close."""
    if sys.platform == "win32":
        create = c_library().CreateEventW
        create.restype = ctypes.c_void_p
        event = create(None, False, False, None)
        os.set_handle_inheritable(event, True)
        return Doorbell(event, event)
    bell = Doorbell(*os.pipe())
    os.set_blocking(bell.ringing_end, False)
    return bell


def doorbell_functions() -> tuple[int, int]:
    """The addresses of `ring(ringing_end, bytes, 1)` and of `wait(waiting_end, bytes, length)`.

    Windows takes the wait's second argument as a time limit; any will do, as callers check why they woke.
    """
    ring, wait = ("SetEvent", "WaitForSingleObject") if WINDOWS else ("write", "read")
    return c_address(ring), c_address(wait)


def handing_down(handles: Iterable[int]) -> dict[str, Any]:
    """The options with which `start_module` gives a child these handles, under the same numbers."""
    if sys.platform == "win32":
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": list(handles)})}
    return {"pass_fds": tuple(handles)}


def close_handles(handles: Iterable[int]) -> None:
    """Close shared memory and doorbells."""
    for handle in handles:
        if sys.platform == "win32":
            c_library().CloseHandle(ctypes.c_void_p(handle))
        else:
            os.close(handle)


def has_desktop() -> bool:
    """Whether a browser's window could be shown."""
    return sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))


def plugin_folders() -> list[str]:
    """Where VST3 and Audio Unit plugins are installed, the user's own first."""
    if sys.platform == "win32":
        folders = [r"%LOCALAPPDATA%\Programs\Common\VST3", r"%COMMONPROGRAMFILES%\VST3"]
    elif sys.platform == "darwin":
        folders = [f"{root}/Library/Audio/Plug-Ins/{kind}" for kind in ("VST3", "Components") for root in ("~", "")]
    else:
        folders = ["~/.vst3", "/usr/local/lib/vst3", "/usr/lib/vst3", "/usr/lib64/vst3"]
    return [os.path.expandvars(os.path.expanduser(folder)) for folder in folders]


def loaded_libraries() -> list[str]:
    """The files of the shared libraries in this process."""
    if sys.platform == "win32":
        import _winapi

        modules, used = (ctypes.c_void_p * 4096)(), ctypes.c_uint32()
        c_library().K32EnumProcessModules(ctypes.c_void_p(-1), modules, ctypes.sizeof(modules), ctypes.byref(used))
        return [_winapi.GetModuleFileName(module) for module in modules if module]
    if sys.platform == "darwin":
        name_of = c_library()._dyld_get_image_name
        name_of.restype = ctypes.c_char_p
        return [os.fsdecode(name_of(index) or b"") for index in range(c_library()._dyld_image_count())]
    with open("/proc/self/maps", errors="surrogateescape") as maps:
        return [line[line.index("/") :].rstrip("\n") for line in maps if "/" in line]


def library_file(address: int, name: str) -> str:
    """The file of the library that was loaded as `name`, and that has a function at `address`."""
    if sys.platform == "win32":
        return name  # there, a library that is found is known by its full path
    found = (ctypes.c_char_p * 4)()  # a Dl_info, which starts with the file's name
    c_library().dladdr(ctypes.c_void_p(address), found)
    return os.fsdecode(found[0] or name)


def plugin_binary(path: str) -> str:
    """What pedalboard must be given for a plugin: on Windows, the file inside a VST3's folder."""
    if sys.platform == "win32":
        processor = "arm64" if "arm" in platform.machine().lower() else "x86_64"
        return next(map(str, Path(path).glob(f"Contents/{processor}-win/*.vst3")), path)
    return path


def return_free_memory() -> None:
    """glibc keeps the holes in its heap, such as a track's freed pages, until it is asked to give them back."""
    if sys.platform == "linux" and hasattr(library := c_library(), "malloc_trim"):
        library.malloc_trim(0)
