"""Writes the best whole chains of a tour as plans. Each holds the v∞ at both ends of its legs too."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.member_table import ROW_UNIT
from archipelago.models.beam import cheapest_chains, unlike
from archipelago.models.itinerary import plans as plan
from archipelago.models.itinerary.route import LAST_SLOT
from archipelago.models.tours import links as link
from archipelago.models.tours.order import Order

# The first of three more columns: the v∞ with which the leg ends.
ARRIVING = plan.LEGS + 1
_MOST_READ = 4000
# So many visits are written, in no fewer plans than the least and no more than the most.
_VISITS = 400
_PLANS = 4, 60
# Chains through the same bodies are alike. So few visits have few such chains, and dates this far apart count too.
_FEW_VISITS = 8
_LIKE_STEPS = 12


def plans_of_tours(order: Order, layers: list[Floats], slots: list[int]) -> Floats:
    """The cheapest first."""
    ends = layers[-1].copy()
    ends[:, link.COST] = ends[:, link.EFFORT]
    chains = cheapest_chains([*layers[:-1], ends], _MOST_READ)
    dates = chains[..., link.MJD2000] // (_LIKE_STEPS * order.ground.step_days) * (len(slots) < _FEW_VISITS)
    marks = math.e / ROW_UNIT * chains[..., link.BODY] + dates
    visits = unlike(chains, marks, int(np.clip(_VISITS // len(slots), *_PLANS)))[:, :: -order.way]
    route = order.ground.planner.route
    plans = np.zeros((len(visits), len(route.events) + 1, ARRIVING + 3))
    own, legs = plans[:, : len(slots)], visits[:, 1:] if order.way > 0 else visits[:, :-1]
    own[..., [plan.BODY, plan.MJD2000]], own[:, 0, plan.LEGS] = visits[..., [link.BODY, link.MJD2000]], len(slots) - 1
    own[..., plan.SLOT] = [*slots[:: order.way][1:], len(route.events) - 1]
    own[..., plan.SEGMENT] = np.searchsorted(route.segments[LAST_SLOT], own[..., plan.SLOT])
    leaving, arriving = (legs[..., first : first + 3] for first in (link.NEAR_V_INF, link.FAR_V_INF)[:: order.way])
    own[:, :-1, plan.ARC], own[:, :-1, plan.AIM : plan.LEGS], own[:, :-1, ARRIVING:] = (
        legs[..., link.ARC],
        leaving,
        arriving,
    )
    return plans
