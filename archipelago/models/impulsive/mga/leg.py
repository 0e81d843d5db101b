"""A leg of the `mga` model: a Lambert arc, or a resonant one where its gene asks and the leg allows."""

import math

from archipelago.astro.resonance import shares_a_factor
from archipelago.astro.vectors import minus, norm
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import any_lane, select, spread
from archipelago.models.genes import ABSENT, integer_gene, real_gene
from archipelago.models.impulsive.legs.lambert import chosen_arc
from archipelago.models.impulsive.legs.resonant import resonant_arc, resonant_years, return_miss
from archipelago.models.impulsive.mga.layout import MgaLayout
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.arcs import Arc, ballistic_leg
from archipelago.models.itinerary.parts import Flight, Flown, Leg, fly_leg, visit_at
from archipelago.models.itinerary.slots import FLYBY
from archipelago.models.itinerary.trace import ROWS_A_LEG, note


@fly_leg.register
def mga_leg(layout: MgaLayout, flight: Flight, leg: Leg) -> Flown:
    rules, group, start, row = flight.rules, flight.group, leg.start, ROWS_A_LEG * leg.number
    gene, years, days = integer_gene(group, layout.arc_genes[leg.slot]), spread(0.0), leg.days
    wanted = (gene < 0.0) & (start.body == leg.target)
    if layout.crank_genes[leg.slot] != ABSENT and any_lane(wanted):
        years, days = resonant_years(flight.route, rules, leg, wanted)
    resonant, seconds = note(flight.trace, row, columns.YEARS, years) > 0.0, days * DAY_SECONDS
    end = visit_at(flight.table, leg.target, start.mjd2000 + days)
    arc, miss = Arc(leg.v_in, leg.v_in, spread(0.0), spread(0.0)), spread(0.0)
    if any_lane(~resonant):
        arc = chosen_arc(
            start.position, end.position, select(resonant, math.nan, seconds), gene, leg.sense, rules.mu_centre
        )
    if any_lane(resonant):
        speed = norm(minus(leg.v_in, start.velocity))
        if flight.route.events[leg.before] != FLYBY:
            speed = real_gene(group, layout.speed_genes[leg.before])
        crank = real_gene(group, layout.crank_genes[leg.slot])
        arc = select(resonant, resonant_arc(start, speed, seconds, years, -gene, crank, rules.mu_centre), arc)
        miss = note(flight.trace, row, limits.MISSED_RETURN, select(resonant, return_miss(rules, start, end), 0.0))
        is_early = resonant & shares_a_factor(years, arc.turns)
        miss += note(flight.trace, row, limits.EARLY_RETURN, select(is_early, rules.early_return_km_s, 0.0))
    return ballistic_leg(flight, leg, end, arc, miss)
