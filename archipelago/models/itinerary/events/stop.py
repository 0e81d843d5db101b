"""Stops: a stay at a body, and the limits on when and how fast any goal is reached."""

import math
from typing import Any

from archipelago.astro.vectors import minus, norm
from archipelago.compiling import by_first_type, inlined
from archipelago.lanes import Lanes, floor, lane, maximum, select, spread
from archipelago.lanes.maths import look_up
from archipelago.models.genes import integer_gene
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.events.budget import spend
from archipelago.models.itinerary.events.halt import halt_cost
from archipelago.models.itinerary.events.moon import aimed_at_the_moon
from archipelago.models.itinerary.events.operations import visit_penalty
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Flown, Leg, end_of, fly_leg
from archipelago.models.itinerary.route import LEAST, MOST, leg_end
from archipelago.models.itinerary.slots import ARRIVAL, DEPARTURE
from archipelago.models.itinerary.trace import ROWS_A_LEG, bounded, has_limit, limit_penalty, note, note_event

_KM_S_FOR_A_REPEAT = 10.0
# A window may be far from the cheap dates, and a milder penalty would let the search settle on those.
_KM_S_PER_DAY_OUTSIDE = 0.1


@by_first_type
def advance(extras: Any, model: Any, flight: Flight, leg: Leg) -> Flown:
    """Flies to the next event. With extras that may be through a stay, and the event may have limits."""
    return fly_leg(model, flight, leg)


@advance.register
def _advance(extras: Extras, model: Any, flight: Flight, leg: Leg) -> Flown:
    flown = _stay(flight, leg) if flight.route.events[leg.slot] == DEPARTURE else fly_leg(model, flight, leg)
    miss, row = flown.miss + _repeat_penalty(extras, flight, leg), ROWS_A_LEG * (leg.number + 1)
    end = flown.end
    if len(extras.hosts) and flight.route.events[leg.slot] == ARRIVAL:
        end, penalty = aimed_at_the_moon(extras, flight, end, flown.v_end, row)
        miss += penalty
    v_inf, windows = minus(flown.v_end, end.velocity), flight.route.windows
    miss += bounded(flight, limits.ARRIVAL_SPEED, leg.slot, leg.target, row, norm(v_inf), 1.0)
    if has_limit(flight, limits.WINDOW, leg.slot):
        days = maximum(windows[LEAST, leg.slot] - flown.end.mjd2000, flown.end.mjd2000 - windows[MOST, leg.slot])
        miss += limit_penalty(flight, limits.WINDOW, leg.slot, row, _KM_S_PER_DAY_OUTSIDE * days)
    miss += visit_penalty(flight, leg, flown.end, v_inf, row)
    if extras.budget.is_kept:
        spend(extras, flight, leg, flown.dv_cost.cost)
    # The same bodies in other stretches are another form.
    return Flown(end, flown.v_end, flown.dv_cost, miss, flown.shape + math.sqrt(2.0 + leg.slot))


@inlined
def _stay(flight: Flight, leg: Leg) -> Flown:
    start, end, row = leg.start, end_of(flight.table, leg), ROWS_A_LEG * leg.number
    dv_cost = halt_cost(flight.rules, leg.before, start.body, minus(leg.v_in, start.velocity))
    note(flight.trace, row, columns.DV, dv_cost.cost)
    note_event(flight.trace, row, start, leg.v_in, start.velocity)
    return Flown(end, end.velocity, dv_cost, spread(0.0), spread(0.0))


@inlined
def _repeat_penalty(extras: Extras, flight: Flight, leg: Leg) -> Lanes:
    """The penalty for a small body that an earlier stop has chosen too."""
    route, repeats = flight.route, spread(0.0)
    stops = lane(integer_gene(flight.group, route.stops_gene), 0)
    for rival in range(extras.rivals.shape[1]):
        slot = extras.rivals[0, rival]
        if slot == leg.slot:
            penalty = select(look_up(flight.rules.mu, 0, leg.target) > 0.0, 0.0, _KM_S_FOR_A_REPEAT * repeats)
            row = ROWS_A_LEG * (leg.number + 1)
            return note(flight.trace, row + 1, limits.REPEATED, note(flight.trace, row, limits.REPEATED, penalty))
        if extras.rivals[1, rival] <= stops:
            repeats += select(
                _identity(leg_end(route, flight.group, slot, leg.target)) == _identity(leg.target), 1.0, 0.0
            )
    return spread(0.0)


@inlined
def _identity(body: Lanes) -> Lanes:
    """A member is the same body, whichever set it is taken from."""
    return select(body > floor(body), body - floor(body), body)
