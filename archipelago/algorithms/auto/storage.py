"""A race between two calls of `evolve`: copied to work on, and put to rest."""

from typing import Any

from archipelago.algorithms.auto.descents import at_rest, woken
from archipelago.algorithms.auto.race import Race


def working_copy(race: Race) -> Race:
    copied: Race = _copied(race)
    return copied._replace(descents=woken(copied.descents))


def resting(race: Race) -> Race:
    return race._replace(descents=at_rest(race.descents))


def _copied(part: Any) -> Any:
    return type(part)(*map(_copied, part)) if isinstance(part, tuple) else part.copy()
