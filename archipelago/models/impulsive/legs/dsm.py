"""A leg that coasts, makes a deep-space manoeuvre, and goes on by a Lambert arc."""

from typing import NamedTuple

from archipelago.astro.kepler import coast
from archipelago.astro.vectors import Vector, minus, norm, scaled
from archipelago.compiling import inlined
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, floor, spread
from archipelago.models.impulsive.legs.lambert import chosen_arc
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.arcs import Arc, past_the_sun
from archipelago.models.itinerary.costs import DvCost, with_more
from archipelago.models.itinerary.events.operations import dsm_penalty, dsm_weight
from archipelago.models.itinerary.parts import Flight, Flown, Leg, Visit
from archipelago.models.itinerary.trace import NO_BODY, ROWS_A_LEG, note, note_event


class Departure(NamedTuple):
    """How it leaves the launch, a stay or an unpowered flyby."""

    v_inf: Vector
    velocity: Vector
    # How many periods of that orbit the whole leg lasts.
    periods: Lanes
    dv_cost: DvCost


@inlined
def dsm_leg(flight: Flight, leg: Leg, end: Visit, leaving: Departure, at: Lanes, arc_gene: Lanes) -> Flown:
    """The DSM is `at` that fraction of the leg."""
    rules, trace, start, row = flight.rules, flight.trace, leg.start, ROWS_A_LEG * leg.number
    seconds = leg.days * DAY_SECONDS
    place, v_before = coast(start.position, leaving.velocity, at * seconds, rules.mu_centre)
    before = Arc(leaving.velocity, v_before, floor(at * leaving.periods), spread(0.0))
    after = chosen_arc(place, end.position, (1.0 - at) * seconds, arc_gene, leg.sense, rules.mu_centre)
    burn = minus(after.v_start, v_before)
    dsm, km_s = Visit(spread(NO_BODY), start.mjd2000 + at * leg.days, place, v_before), norm(burn)
    penalty = dsm_penalty(flight.extras, flight, leg, dsm, km_s, row + 2)
    weight = dsm_weight(flight.extras, leg, km_s)
    dv_cost = with_more(leaving.dv_cost, note(trace, row + 2, columns.DV, weight * km_s), penalty, scaled(weight, burn))
    dv_cost = past_the_sun(flight.extras, flight, dv_cost, start.position, place, before, row + 1)
    dv_cost = past_the_sun(flight.extras, flight, dv_cost, place, end.position, after, row + 2)
    note_event(trace, row + 1, start, leg.v_in, leaving.velocity)
    note_event(trace, row + 2, dsm, v_before, after.v_start)
    return Flown(end, after.v_end, dv_cost, spread(0.0), -1.0 - after.shape)
