"""A leg that returns to its planet after whole years of it."""

import math

from archipelago.astro.resonance import resonant_departure
from archipelago.astro.vectors import minus, norm
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, Mask, maximum, select
from archipelago.lanes.maths import look_up
from archipelago.models.itinerary.arcs import Arc
from archipelago.models.itinerary.parts import Leg, Visit
from archipelago.models.itinerary.plans import nearest_years
from archipelago.models.itinerary.route import LEAST, MOST, Route, leg_figure
from archipelago.models.itinerary.rules import Rules

# The planet is not quite back where it was. It must be well inside its sphere of influence.
_LARGEST_MISS_IN_SPHERES = 0.5


@inlined
def resonant_years(route: Route, rules: Rules, leg: Leg, wanted: Mask) -> tuple[Lanes, Lanes]:
    """The whole years that the leg snaps to, or 0 where it is not resonant, and then its days."""
    body, year_days = leg.target, look_up(rules.year_days, 0, leg.target)
    least, most = leg_figure(route, LEAST, leg.slot, body, body), leg_figure(route, MOST, leg.slot, body, body)
    years = select(wanted, nearest_years(leg.days, least, most, year_days), 0.0)
    return years, select(years > 0.0, years * year_days, leg.days)


@inlined
def resonant_arc(start: Visit, speed: Lanes, seconds: Lanes, years: Lanes, laps: Lanes, crank: Lanes, mu: float) -> Arc:
    """`speed` is the v∞ that it leaves with."""
    velocity, laps = resonant_departure(start.position, start.velocity, speed, seconds, laps, crank, mu)
    return Arc(velocity, velocity, laps, -laps - math.pi * years)


@inlined
def return_miss(rules: Rules, start: Visit, end: Visit) -> Lanes:
    spheres = norm(minus(end.position, start.position)) / look_up(rules.influence_km, 0, start.body)
    return maximum(spheres - _LARGEST_MISS_IN_SPHERES, 0.0)
