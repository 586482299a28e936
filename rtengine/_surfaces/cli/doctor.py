"""`rtengine doctor`."""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ..._errors import Error
from ..._folders import cache_folder, data_folder
from ..._platform import may_raise_priority

_TRIAL_SECONDS = 1.0
_LEAST_FREE_GB = 2


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", metavar="NAME", help="the sound card to try; it plays a second of silence")


def run(arguments: argparse.Namespace) -> int:
    """The exit status is 1 if anything needs fixing."""
    checks: dict[str, Callable[[], str]] = {
        "audio": lambda: _audio(arguments.device),
        "priority": _priority,
        "MIDI": _midi,
        "cache": lambda: _folder(cache_folder(), "RTENGINE_CACHE", _LEAST_FREE_GB),
        "cues": lambda: _folder(data_folder(), "RTENGINE_DATA", 0.01),
    }
    status = 0
    for name, check in checks.items():
        try:
            print(f"ok   {name:9} {check()}", flush=True)
        except Error as error:
            print(f"FIX  {name:9} {error}", flush=True)
            status = 1
    return status


def _audio(device: str | None) -> str:
    from ..api.engine import Engine
    from ..session.model import Session
    from .compiling import compile_for

    compile_for(Session())
    with Engine(device) as engine:
        time.sleep(_TRIAL_SECONDS)
        stats = engine.stats()
    found = f'"{engine._device.name}" at {stats.samplerate} Hz and {stats.blocksize} frames'
    if not stats.blocks:
        raise Error(f"{found} opens but asks for no audio; reconnect it, or choose another with --device")
    if stats.xruns > 1:  # many cards report one as they start
        raise Error(f"{found} had {stats.xruns} xruns while idle; close other programs, or raise the block size")
    return found


def _priority() -> str:
    if may_raise_priority():
        return "real-time scheduling is allowed"
    raise Error(
        "real-time scheduling is refused; on Linux, put `@audio - rtprio 95` in /etc/security/limits.d/audio.conf, "
        "join the group audio, and log in again"
    )


def _midi() -> str:
    from ..midi.ports import list_ports

    ports = list_ports()
    if ports["problem"]:
        raise Error(ports["problem"])
    return ", ".join(ports["inputs"]) or "works, and no controller is plugged in"


def _folder(folder: Path, variable: str, least_free_gb: float) -> str:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        free_gb = shutil.disk_usage(folder).free / 1e9
    except OSError as error:
        raise Error(f"{folder} cannot be written ({error.strerror}); mend that, or set {variable} to another") from None
    if free_gb < least_free_gb:
        raise Error(f"{folder} has {free_gb:.2f} GB free; make room, or set {variable} to a folder on another disk")
    return f"{folder}, with {free_gb:.0f} GB free"
