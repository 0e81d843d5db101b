"""The flybys that a pass of the beam tries. With most of those fixed, it can afford to try every date."""

from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.models.itinerary.plans import BODY, LEGS, NO_PLAN, SLOT
from archipelago.models.itinerary.route import FEWEST, FIRST_SLOT, LAST_SLOT, LAUNCH_BODY, Route

_ADDING_CHANCE = 0.5
_DROPPING_CHANCE = 0.17
_OPENING_CHANCE = 0.65
_REVISITING_CHANCE = 0.7
_ANY = -1


class Choice(NamedTuple):
    """A leg, and the bodies at which it may end."""

    slot: int
    bodies: Indices


def choices_near(route: Route, plan: Floats, generator: np.random.Generator) -> list[Choice]:
    """The plan's flybys, with a few left open, added or dropped. With no plan they are all open."""
    legs, chosen = int(plan[0, LEGS]), []
    bodies, slots = plan[1 : legs + 1, BODY].astype(int), plan[: max(legs, 0), SLOT]
    for first, last, fewest in route.segments[[FIRST_SLOT, LAST_SLOT, FEWEST]].T.tolist():
        own = bodies[(first <= slots) & (slots < last)].tolist()
        if legs == NO_PLAN:
            own = [_ANY] * generator.integers(fewest, last - first + 1)
        if generator.random() < _ADDING_CHANCE:
            own.insert(generator.integers(len(own) + 1), _ANY)
        if len(own) > last - first or (len(own) > fewest and generator.random() < _DROPPING_CHANCE):
            del own[generator.integers(len(own))]
        for place, body in enumerate(own):
            allowed = _allowed(route, first + place)
            if body in allowed and generator.random() > _OPENING_CHANCE:
                options = [body]
            else:
                met = [LAUNCH_BODY, *own[: place + 1 + (body == _ANY)]]
                options = _few_of(allowed, met if generator.random() < _REVISITING_CHANCE else [body], generator)
            chosen.append(Choice(first + place, np.array(options, np.int64)))
        chosen.append(Choice(last, _allowed(route, last)))
    return chosen


def _allowed(route: Route, slot: int) -> Indices:
    return route.choices[slot, : route.choice_counts[slot]].astype(np.int64)


def _few_of(allowed: Indices, wanted: list[int], generator: np.random.Generator) -> list[int]:
    """Those that are wanted, filled up to two at random.

    With every body open, the many dates of a quick planet would crowd the others out of the beam.
    """
    bodies = sorted(generator.permutation(allowed).tolist(), key=lambda body: body not in wanted)
    return sorted(bodies[: max(sum(body in wanted for body in bodies), 2)])
