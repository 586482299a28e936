"""The one exception for a user's mistake, and the wording that goes with it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(ValueError):
    """A mistake that the user can mend. The message is one line that names the cause and the fix."""


class UnknownName(Error, KeyError):
    """A look-up by a name that does not exist."""

    __str__ = Error.__str__  # KeyError would put the message in quotes


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a "no such name" message: the nearest known name, or else the first few."""
    spellings = {option.lower(): option for option in known}
    if close := difflib.get_close_matches(name.lower(), spellings, n=1):
        return f'did you mean "{spellings[close[0]]}"?'
    options = list(spellings.values())
    if not options:
        return "there are none"
    return f"choose from {', '.join(options[:12])}{', ...' if len(options) > 12 else ''}"


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put `where` (a file, a key) in front of any Error raised inside."""
    try:
        yield
    except Error as error:
        error.args = (f"{where}: {error}",)
        raise
