"""The mass that is left of a flight with allowances, a tank or drops. Masses are shares of the heaviest launch."""

import math

from archipelago.compiling import inlined
from archipelago.interfaces import EXCESS
from archipelago.lanes import Lanes, load, maximum, minimum, select, spread, store
from archipelago.lanes.maths import exp, log, look_up
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.costs import note_term
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.packing import DROPPED, LOST_AT_LAUNCH, SPENT
from archipelago.models.itinerary.parts import Flight, Leg
from archipelago.models.itinerary.slots import FLYBY
from archipelago.models.itinerary.trace import limit_penalty


@inlined
def spend(extras: Extras, flight: Flight, leg: Leg, km_s: Lanes) -> None:
    """Notes the cost of a leg, with the allowance and the drop of the event that starts it."""
    notes, budget = flight.notes, extras.budget
    if not leg.number:
        store(notes, SPENT, km_s - extras.mass_weight * load(notes, LOST_AT_LAUNCH))
        store(notes, DROPPED, spread(0.0))
        return
    spent, is_flyby = load(notes, SPENT), flight.route.events[leg.before] == FLYBY
    if is_flyby:
        spent += select(look_up(flight.rules.mu, 0, leg.start.body) > 0.0, budget.flyby_km_s, 0.0)
    if budget.drops[leg.before]:
        by_then = spent + km_s if budget.burns_at_flybys or not is_flyby else spent
        store(notes, DROPPED, load(notes, DROPPED) + budget.drops[leg.before] * exp(by_then / extras.exhaust_km_s))
    store(notes, SPENT, spent + km_s)


@inlined
def lost_km_s(extras: Extras, flight: Flight, row: int, last_km_s: Lanes) -> tuple[Lanes, Lanes]:
    """The burns that would leave as little of the heaviest launch as the flight does, and the tank's penalty."""
    notes, budget, exhaust, slot = flight.notes, extras.budget, extras.exhaust_km_s, len(flight.route.events) - 1
    spent, dropped = load(notes, SPENT) + last_km_s, load(notes, DROPPED)
    if budget.drops[slot]:
        dropped += budget.drops[slot] * exp(spent / exhaust)
    spent += budget.extra_km_s
    launched, penalty = exp(-load(notes, LOST_AT_LAUNCH) / exhaust), spread(0.0)
    if budget.tank < math.inf:
        left = exp(-spent / exhaust)
        room, burnt = budget.tank + budget.dropped - dropped * left, maximum(1.0 - left, 1e-12)
        lacking = exhaust * (burnt - room / budget.lightest) if budget.lightest else spread(-1.0)
        penalty = limit_penalty(flight, limits.TANK, slot, row, lacking)
        if len(extras.lift):
            by_tank = maximum(room / burnt, max(budget.lightest, 1e-12))
            excess = extras.mass_weight * exhaust * log(launched / by_tank)
            note_term(flight.sheet, extras.terms[limits.TANK, slot], EXCESS, excess)
            launched = minimum(launched, by_tank)
    return spent - exhaust * _log_through_zero(launched - dropped), penalty


@inlined
def _log_through_zero(share: Lanes) -> Lanes:
    """Below the least share that is allowed it is mirrored, so that a flight with no mass left still has a slope."""
    least = limits.LEAST_MASS_SHARE
    own = log(least + minimum(abs(share - least), 1e300))
    return select(share < least, 2.0 * math.log(least) - own, own)
