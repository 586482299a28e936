"""`python -m bench [TOPIC...]` prints one table. Each topic runs in a fresh process, with folders of its own."""

import json
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from rtengine._folders import code_folder

FIRST = ("blocks", "scene", "strip", "xruns", "launch")


def topics() -> list[str]:
    """Every module here that has `rows`."""
    found = {path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if "\ndef rows(" in path.read_text("utf-8")}
    return [*FIRST, *sorted(found - set(FIRST))]


def main(words: list[str]) -> int:
    if words[:1] == ["--rows"]:
        for row in import_module(f"bench.{words[1]}").rows():
            print(f"\nROW {json.dumps(row)}", flush=True)
        return 0
    print("| what | rtengine | peer | ratio |\n| --- | --- | --- | --- |", flush=True)
    status = 0
    for topic in words or topics():
        with tempfile.TemporaryDirectory(prefix="rtengine-bench-") as home:
            folders = {"RTENGINE_CODE_CACHE": str(code_folder()), "RTENGINE_CACHE": f"{home}/c", "RTENGINE_DATA": home}
            environment = os.environ | folders | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
            command = [sys.executable, "-m", "bench", "--rows", topic]
            result = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
        for line in result.stdout.splitlines():
            if line.startswith("ROW "):
                print(f"| {' | '.join(json.loads(line[4:]))} |", flush=True)
        status |= result.returncode != 0
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
