"""The effects that installed packages register under the entry point `rtengine.plugins`."""

import logging
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from .._declare.effect import Effect
from .._errors import Error, UnknownName, suggest

GROUP = "rtengine.plugins"


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=GROUP)}


def find_effect(name: str) -> Effect:
    """The registered effect of that name, in any letter case. Only its own package is imported."""
    point = _entry_points().get(name.lower())
    if point is None:
        raise UnknownName(f'no effect "{name}"; {suggest(name, _entry_points())}')
    try:
        effect = point.load()
    except Exception as error:  # a stranger's package may raise anything as it is imported
        raise Error(f'the effect "{name}" does not load ({error!r}); mend or reinstall {point.module}') from error
    if not isinstance(effect, Effect):
        raise Error(f'the effect "{name}" does not load: {point.value} must be an rtengine.plugin.Effect')
    return effect


def registered() -> dict[str, Effect]:
    """Every effect that loads. One that does not is reported, and costs only itself."""
    effects = {}
    for name in _entry_points():
        try:
            effects[name] = find_effect(name)
        except Error as error:
            logging.getLogger("rtengine").warning("%s", error)
    return effects
