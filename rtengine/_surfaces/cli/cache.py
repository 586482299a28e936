"""`rtengine cache`: shows or clears what can be made again. Cues, grids and presets are not kept there."""

import argparse
import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

from ..._errors import Error

_CODE_NAME = re.compile(r"[0-9a-f]{32}(\.bin)?")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("show", "clear"), default="show", help="(default: show)")
    parser.add_argument("--code", action="store_true", help="clear compiled code too; the next start compiles again")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _size(folder: Path) -> int:
    total = 0
    with suppress(OSError):
        for path in folder.rglob("*"):
            with suppress(OSError):  # an engine may be removing it
                total += path.stat().st_size if path.is_file() else 0
    return total


def _clear_code(folder: Path) -> None:
    """Only what the compiler wrote: the folder is the user's choice, and may hold other things."""
    for path in folder.glob("*"):
        if _CODE_NAME.fullmatch(path.name):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def run(arguments: argparse.Namespace) -> None:
    from ..._folders import cache_folder, code_folder
    from ..._media.scratch import scratch_folder, sweep
    from ..._queue import cache

    limit = cache.limit_bytes()
    if arguments.action == "clear":
        cache.clear()
        sweep(scratch_folder())
        if arguments.code:
            _clear_code(code_folder())
        if cache.entries():
            raise Error(f"{cache.results_folder()}: some results remain; check its permissions, or stop other engines")
    elif arguments.code:
        raise Error("--code goes with clear; run `rtengine cache clear --code`")
    sizes = [entry.size for entry in cache.entries()]
    code, in_use = _size(code_folder()), _size(scratch_folder())
    if arguments.json:
        facts = {"results": len(sizes), "bytes": sum(sizes), "limit_bytes": limit}
        print(json.dumps({"folder": str(cache_folder()), **facts, "code_bytes": code, "scratch_bytes": in_use}))
        return
    print(f"folder         {cache_folder()}")
    print(f"results        {sum(sizes) / 1e6:,.0f} MB of {limit / 1e6:,.0f} MB, in {len(sizes)} analyses and renders")
    print(f"compiled code  {code / 1e6:,.0f} MB")
    print(f"in use         {in_use / 1e6:,.0f} MB of tracks and renders that are loaded now")
