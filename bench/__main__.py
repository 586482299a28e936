"""`python -m bench [TOPIC...]` prints one table. Each topic runs in a fresh process, with folders of its own."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from importlib import import_module

from bench import table
from rtengine._folders import code_folder

# A topic is a module here that has `rows()`.
SECTIONS = {
    "The callback, rendered": ("scene", "strip", "spectral", "blocks", "decks", "keylock"),
    "On a JACK server": ("xruns", "racks", "midi", "page"),
    "Starting and loading": ("launch", "loading"),
    "Background work": ("drums", "offline", "renders"),
}
TOPICS = [topic for topics in SECTIONS.values() for topic in topics]


def measure(topic: str) -> tuple[list[table.Row], bool]:
    """A topic's rows, and whether it ran to its end."""
    with tempfile.TemporaryDirectory(prefix="rtengine-bench-") as home:
        folders = {"RTENGINE_CODE_CACHE": str(code_folder()), "RTENGINE_CACHE": f"{home}/c", "RTENGINE_DATA": home}
        environment = os.environ | folders | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        command = [sys.executable, "-m", "bench", "--rows", topic]
        result = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    rows = [tuple(json.loads(line[4:])) for line in result.stdout.splitlines() if line.startswith("ROW ")]
    return rows, result.returncode == 0


def main() -> str | None:
    parser = argparse.ArgumentParser("bench", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--save", action="store_true", help="run every topic, and rewrite the table in the docs")
    parser.add_argument("--rows", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.rows:
        for row in import_module(f"bench.{options.rows}").rows():
            print(f"\nROW {json.dumps(row)}", flush=True)
        return None
    if set(options.topics) - set(TOPICS) or (options.save and options.topics):
        parser.error(f"give --save alone, or some of: {', '.join(TOPICS)}")
    print(table.HEAD, flush=True)
    lines, failed = [], []
    for section, topics in SECTIONS.items():
        heading = [(f"**{section}**", "", "", "")]
        for topic in (topic for topic in topics if topic in (options.topics or TOPICS)):
            rows, whole = measure(topic)
            for row in (*heading, *rows):
                lines.append(table.line(row))
                print(lines[-1], flush=True)
            heading, failed = [], failed + [topic] * (not whole)
    if failed:
        return f"bench: these topics did not finish, so nothing was saved: {', '.join(failed)}"
    if options.save:
        table.save(lines)
    return None


if __name__ == "__main__":
    sys.exit(main())
