"""Follows whole chains from their launches, and writes the unlike ones as plans."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.models.beam import cheapest_chains, unlike
from archipelago.models.impulsive.beam import links as link
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.route import LAST_SLOT, Route
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE

_MOST_READ = 2000
# Chains are alike if they have the same bodies and arcs, and dates within about this many years of each body.
_LIKE_YEARS = 0.3


def plans_of(route: Route, rules: Rules, layers: list[Floats], count: int) -> Floats:
    """The links of each layer grew from those of the one before, and the last are launches. The cheapest is first."""
    chains = cheapest_chains(layers, _MOST_READ)
    bodies = chains[..., link.BODY]
    dates = np.floor(chains[..., link.MJD2000] / (_LIKE_YEARS * rules.year_days[bodies.astype(int)]))
    return _written(route, unlike(chains, dates + math.e * bodies + math.pi * chains[..., link.ARC], count))


def _written(route: Route, chains: Floats) -> Floats:
    plans = plan.empty_plans(route, len(chains))
    own, legs = plans[:, : chains.shape[1]], chains.shape[1] - 1
    columns = [link.BODY, link.MJD2000, link.SLOT, link.ARC, link.RETROGRADE]
    own[..., [plan.BODY, plan.MJD2000, plan.SLOT, plan.ARC, plan.RETROGRADE]] = chains[..., columns]
    own[..., plan.LAUNCH_SPEED] = np.linalg.norm(chains[..., link.ALONG : link.NORTH + 1], axis=2)
    own[..., plan.SEGMENT], own[:, 0, plan.LEGS] = np.searchsorted(route.segments[LAST_SLOT], own[..., plan.SLOT]), legs
    for leg in reversed(range(legs)):
        # A leg that returns to its body depends on its length far more than on the grid's date.
        flies = route.events[chains[:, leg, link.SLOT].astype(int)] != DEPARTURE
        returns = flies & (own[:, leg, plan.BODY] == own[:, leg + 1, plan.BODY])
        own[returns, leg, plan.MJD2000] = (own[:, leg + 1, plan.MJD2000] - chains[:, leg, link.DAYS])[returns]
    wanted = np.zeros(len(chains))
    for leg, start in enumerate(chains.transpose(1, 0, 2)[:-1]):
        # A resonant leg is cranked as near to the leg before as its play allows.
        middle, play = np.arctan2(start[:, link.NORTH], start[:, link.OUTWARD]), start[:, link.PLAY_RAD]
        own[:, leg, plan.CRANK] = middle + np.clip((wanted - middle + math.pi) % math.tau - math.pi, -play, play)
        ended = np.arctan2(start[:, link.END_NORTH], start[:, link.END_OUTWARD])
        wanted = np.where(start[:, link.ARC] < 0, own[:, leg, plan.CRANK], ended)
    return plans
