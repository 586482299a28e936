"""The one table of figures: its rows, how they are worded, and its place in docs/performance.md."""

from collections.abc import Iterable
from pathlib import Path

Row = tuple[str, str, str, str]
"""What was measured, rtengine's figure, the peer's, and how they compare."""

HEAD = "| what | rtengine | beside | ratio |\n| --- | --- | --- | --- |"
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def times(ratio: float) -> str:
    """A ratio, to about two figures."""
    if ratio < 1:
        return f"{ratio:.2g}×" if ratio >= 0.001 else "under 0.001×"
    return f"{ratio:,.{0 if ratio >= 20 else 1}f}×"


def line(row: Iterable[str]) -> str:
    """A row as Markdown."""
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in row)


def save(lines: list[str]) -> None:
    """Put these rows in the place of the page's."""
    before, found, rest = PAGE.read_text("utf-8").partition(HEAD)
    assert found, f"{PAGE} has lost its table"
    PAGE.write_text(before + "\n".join([HEAD, *lines]) + rest[rest.index("\n\n") :], "utf-8")
