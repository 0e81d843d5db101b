"""The flybys that a pass of the beam tries. With most of those fixed, it can afford to try every date."""

from typing import NamedTuple

import numpy as np

from archipelago.models.impulsive.plans import BODY, LEGS, NO_PLAN, SLOT
from archipelago.models.impulsive.route import FEWEST, FIRST_SLOT, LAST_SLOT, Indices, Route
from archipelago.scores import Floats

_ADDING_CHANCE, _DROPPING_CHANCE, _OPENING_CHANCE = 0.5, 0.17, 0.3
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
        for slot, body in [*enumerate(own, first), (last, _ANY)]:
            allowed = route.choices[slot, : route.choice_counts[slot]].astype(np.int64)
            is_kept = body in allowed and generator.random() > _OPENING_CHANCE
            chosen.append(Choice(slot, np.array([body]) if is_kept else allowed))
    return chosen
