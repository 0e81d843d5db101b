"""Joins the arcs of a scan to the links of its node. Between two dates, v∞ is taken to change in a straight line."""

import math

from archipelago.arrays import Floats
from archipelago.astro.flyby import periapsis_burn, periapsis_depth, turn_shortfall
from archipelago.astro.vectors import Vector, combine, dot, minus, norm, scaled
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import LANES, Lanes, any_lane, lane, lane_numbers, load, maximum, minimum, select, spread, sqrt
from archipelago.lanes.maths import clamp, sin_cos
from archipelago.models.impulsive.beam.links import (
    ALONG,
    ARC,
    ARRIVAL_MJD2000,
    BODY,
    COST,
    DAYS,
    END_NORTH,
    END_OUTWARD,
    MJD2000,
    NORTH,
    OUTWARD,
    PARENT,
    PLAY_RAD,
    RANKING_KM_S_PER_LATE_DAY,
    RETROGRADE,
    SLOT,
    Step,
    cost_at,
    least_depth,
    on_grid,
    place_for,
    turn_cost,
    v_inf_of,
)
from archipelago.models.impulsive.beam.scans import AT_EARLIER, AT_NODE, STEEPNESS, Scan, between_dates, scanned
from archipelago.models.itinerary.rules import Rules

# Between two dates whose v∞ differ by more, the arc has flipped.
_LONGEST_CHORD_KM_S = 4.0


@inlined
def _flyby_cost(step: Step, link: Floats, v_out: Vector, speed_out: Lanes, lowest: float) -> Lanes:
    """`powered_flyby_cost`, with the link's v∞ cranked as near as its play allows. It is the same backwards."""
    v_in = v_inf_of(link)
    speed, across = spread(norm(v_in)), v_in[1] * v_out[1] + v_in[2] * v_out[2]
    if link[PLAY_RAD]:
        (sine, cosine), aside = sin_cos(link[PLAY_RAD]), abs(v_in[1] * v_out[2] - v_in[2] * v_out[1])
        most = sqrt(across * across + aside * aside)
        across = select(across < most * cosine, across * cosine + aside * sine, most)
    squared = clamp(0.5 - 0.5 * (v_in[0] * v_out[0] + across) / (speed * norm(v_out)), 0.0, 1.0)
    sine, cosine, depth = sqrt(squared), sqrt(1.0 - squared), spread(lowest)
    lacking = maximum(turn_shortfall(speed, speed_out, sine, cosine, depth), 0.0)
    if any_lane((lacking == 0.0) & (abs(speed_out - speed) > 1e-6)):
        depth = maximum(periapsis_depth(speed, speed_out, sine, cosine), lowest)
    return abs(periapsis_burn(speed, speed_out, depth)) + turn_cost(step, minimum(speed, speed_out), lacking)


@subroutine
def _cheapest_link(
    step: Step, rules: Rules, links: Floats, ends: tuple[Vector, Vector], mjd2000: Lanes, floor_cost: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """For each stretch between two dates of a scan: the least cost, its link, and how far along the stretch it is."""
    (one, other), body = ends, int(links[0, BODY])
    chord, speed = minus(other, one), norm(one)
    rise, best, winner, shares = norm(other) - speed, step.ceiling - floor_cost, spread(-1.0), spread(0.0)
    reach = select(dot(chord, chord) < _LONGEST_CHORD_KM_S**2, 1.0, 0.0)
    chord, rise = select(reach > 0.0, chord, scaled(0.0, one)), select(reach > 0.0, rise, 0.0)
    over_rise, turns = reach / (rise + 1e-12), step.turns and rules.mu[body] > 0.0
    depth = least_depth(step, rules, body)
    for number in range(len(links)):
        link = links[number]
        v_in = v_inf_of(link)
        late_days = link[ARRIVAL_MJD2000] - mjd2000 + step.days_before - rules.most_flight_days
        cost = link[COST] + RANKING_KM_S_PER_LATE_DAY * maximum(late_days, 0.0)
        if turns:
            share = clamp((norm(v_in) - speed) * over_rise, 0.0, 1.0)
            speed_out, squared = speed + share * rise, dot(v_in, v_in)
            least_burn = abs(speed_out * speed_out - squared) * (0.5 / math.sqrt(2.0 * squared + 2.0 / depth))
            if not any_lane(cost + least_burn < best):
                continue
            cost += _flyby_cost(step, link, combine(1.0, one, share, chord), speed_out, depth)
        else:
            share = clamp(dot(minus(v_in, one), chord) / dot(chord, chord), 0.0, 1.0)
            cost += cost_at(step.end_costs[body], norm(minus(combine(1.0, one, share, chord), v_in)))
        is_better = cost < best
        best, winner, shares = select(is_better, (cost, spread(number), share), (best, winner, shares))
    return best + floor_cost, winner, shares


@subroutine
def link_up(step: Step, rules: Rules, node: Floats, first_link: int, scan: Scan, cells: Floats) -> None:
    """Offer the cheapest chain through each stretch of the scan to the cells."""
    for first in range(0, scan.dates - 1, LANES):
        one, other = scanned(scan.rows, AT_NODE, first), scanned(scan.rows, AT_NODE, first + 1)
        is_open = (first + lane_numbers() < scan.dates - 1) & (norm(one) < scan.fastest_km_s)
        if not any_lane(is_open):
            continue
        mjd2000, extra = scan.first_mjd2000 + scan.step_days * (first + lane_numbers()), select(is_open, 0.0, math.inf)
        extra += load(scan.rows[STEEPNESS], first)
        cost, winner, share = _cheapest_link(step, rules, node, (one, other), mjd2000, extra)
        if not any_lane(winner >= 0.0):
            continue
        v_inf = between_dates(scan.rows, AT_EARLIER, first, share)
        v_out = between_dates(scan.rows, AT_NODE, first, share)
        cost, mjd2000 = (cost + cost_at(step.start_costs[scan.earlier], norm(v_inf)), mjd2000 + share * scan.step_days)
        days = node[0, MJD2000] - mjd2000
        if step.is_launch:
            # Whole chains have no past to share, so each node keeps its own best.
            places = place_for(cells, node[0, BODY], spread(node[0, MJD2000]), scaled(0.0, v_inf), float(scan.arc))
        else:
            mjd2000 = on_grid(step, scan.earlier, mjd2000)
            places = place_for(cells, float(scan.earlier), mjd2000, v_inf, 0.0)
        for at in range(LANES):
            if lane(winner, at) >= 0.0 and lane(cost, at) < min(step.ceiling, cells[int(lane(places, at)), COST]):
                cell, parent = cells[int(lane(places, at))], int(lane(winner, at))
                cell[COST], cell[BODY], cell[MJD2000] = lane(cost, at), scan.earlier, lane(mjd2000, at)
                cell[DAYS] = lane(days, at)
                cell[PARENT], cell[ARRIVAL_MJD2000] = first_link + parent, node[parent, ARRIVAL_MJD2000]
                cell[SLOT], cell[ARC], cell[RETROGRADE], cell[PLAY_RAD] = step.slot, scan.arc, scan.sense < 0.0, 0.0
                cell[END_OUTWARD], cell[END_NORTH] = lane(v_out[1], at), lane(v_out[2], at)
                cell[ALONG], cell[OUTWARD], cell[NORTH] = lane(v_inf[0], at), lane(v_inf[1], at), lane(v_inf[2], at)
