"""Grows chains by Lambert arcs. It scans only the dates and the revolutions that a node can afford."""

import math
from typing import TypeAlias

from archipelago.arrays import Floats, Indices
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import cross, dot, norm
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, lane, spread
from archipelago.models.genes import ABSENT
from archipelago.models.impulsive.beam import links as link
from archipelago.models.impulsive.beam.joins import link_up
from archipelago.models.impulsive.beam.scans import Scan, place_earlier, solve_arcs
from archipelago.models.itinerary.parts import Visit, visit_at
from archipelago.models.itinerary.plans import Planner
from archipelago.models.itinerary.route import LEAST, MOST, Route
from archipelago.models.itinerary.rules import Rules

_MOST_CHANGE_KM_S = 4.0
_ROOM = 1.1
_LEAST_TILT_RAD = 0.03
_MOST_TILT_RAD = 0.4

# Room for a scan, and the cells.
Room: TypeAlias = tuple[Floats, Floats]
# An earlier body, its first date and its last, and how many to try.
_Ends: TypeAlias = tuple[int, float, float, int]


@inlined
def _periods_days(step: link.Step, rules: Rules, start: Visit, earlier: int, v_inf: float) -> tuple[float, float]:
    """The range of the orbits that this v∞ can give and that meet the earlier body. It may be empty."""
    r, speed, mu = lane(norm(start.position), 0), lane(norm(start.velocity), 0), rules.mu_centre
    least = 1.0 / (2.0 / r - max(speed - v_inf, 0.0) ** 2 / mu)
    most = 1.0 / max(2.0 / r - (speed + v_inf) ** 2 / mu, 1e-3 / r)
    # An orbit that starts near an apse, as a planet's does, has the other within a little of twice its axis.
    if 2.0 * least - r > _ROOM * step.farthest_km[earlier] and step.turns:
        return math.inf, 0.0
    least = max(least, 0.5 * max(r, step.nearest_km[earlier]))
    if 2.0 * most * _ROOM < step.nearest_km[earlier] + r * step.turns:
        return math.inf, 0.0
    days = 2.0 * math.pi / DAY_SECONDS
    return days * least * math.sqrt(least / mu), days * most * math.sqrt(most / mu)


@inlined
def _fastest_km_s(step: link.Step, rules: Rules, node: Floats) -> float:
    body, fastest = int(node[0, link.BODY]), 0.0
    for number in range(len(node)):
        speed, most = norm(link.v_inf_of(node[number])), step.most_change_km_s[body]
        if step.turns and rules.mu[body]:
            escape = 2.0 / link.least_depth(step, rules, body)
            at_periapsis = math.sqrt(speed * speed + escape) + max(step.ceiling - node[number, link.COST], 0.0)
            most = min(math.sqrt(at_periapsis * at_periapsis - escape) - speed, _MOST_CHANGE_KM_S)
        fastest = max(fastest, speed + most)
    return fastest


@inlined
def _dates(step: link.Step, route: Route, rules: Rules, node: Floats, earlier: int) -> tuple[float, float]:
    """The first and the last at which a leg to the node may start."""
    body, mjd2000, arrival = int(node[0, link.BODY]), node[0, link.MJD2000], math.inf
    for number in range(len(node)):
        arrival = min(arrival, node[number, link.ARRIVAL_MJD2000])
    opens = max(step.opens_mjd2000, arrival - rules.most_flight_days + step.days_before - link.MOST_LATE_DAYS)
    opens = max(opens, mjd2000 - route.leg_days[MOST, step.slot, earlier, body])
    return opens, min(step.closes_mjd2000, mjd2000 - route.leg_days[LEAST, step.slot, earlier, body])


@subroutine
def _grow_between(
    step: link.Step,
    planner: Planner,
    rules: Rules,
    table: StateTable,
    node: Floats,
    first_link: int,
    ends: _Ends,
    room: Room,
) -> int:
    """Returns the arcs that it solved."""
    (earlier, opens, closes, count), (rows, cells), route = ends, room, planner.route
    body, mjd2000, fastest = int(node[0, link.BODY]), node[0, link.MJD2000], _fastest_km_s(step, rules, node)
    start = visit_at(table, spread(body), spread(mjd2000))
    shortest, longest = _periods_days(step, rules, start, earlier, fastest)
    if closes < opens or longest < shortest:
        return 0
    count = min(max(count, LANES), rows.shape[1] - 2 * LANES)
    days, axes, solved = (closes - opens) / (count - 1) + 1e-12, link.axes_at(start), 0
    place_earlier(table, rows, earlier, opens, days, count + LANES)
    may_turn = route.sense_genes[step.slot] != ABSENT and route.is_retrograde[body] + route.is_retrograde[earlier] > 0
    for arc in range(planner.most_arcs[step.slot] + 1):
        turns = (arc + 1) // 2
        skipped = max(int(max(mjd2000 - (turns + 1) * longest - opens, 0.0) / days), 0)
        left = int(min((mjd2000 - turns * shortest - opens) / days + 2.0, count)) - skipped
        for way in range((1 + may_turn) * (left > 1)):
            scan = Scan(rows, earlier, opens + skipped * days, days, left, arc, 1.0 - 2.0 * way, fastest)
            solve_arcs(step, rules, start, axes, scan, skipped)
            link_up(step, rules, node, first_link, scan, cells)
            solved += left + -left % LANES
    return solved


@inlined
def _across_the_sun(table: StateTable, node: Floats, mjd2000: float) -> tuple[float, float]:
    """The date near this one at which the node's planet was opposite, and the days from it to an arc tilted by 45°."""
    body = spread(node[0, link.BODY])
    end, days = visit_at(table, body, spread(node[0, link.MJD2000])), 0.0
    north = link.axes_at(end)[2]
    for _ in range(5):
        start = visit_at(table, body, spread(mjd2000))
        rate = DAY_SECONDS * lane(dot(cross(end.position, start.velocity), north), 0)
        mjd2000 -= lane(dot(cross(end.position, start.position), north), 0) / rate
        days = abs(lane(dot(start.position, north) * norm(end.position), 0) / rate)
    return mjd2000, days


@inlined
def _grow_in_line(
    step: link.Step,
    planner: Planner,
    rules: Rules,
    table: StateTable,
    node: Floats,
    first_link: int,
    ends: _Ends,
    room: Room,
) -> int:
    """Where a leg that returns to its planet has its ends in line with the Sun, its arc changes within minutes.

    After half a year it can have any tilt. After whole years it stands in for a resonant leg, if there can be none.
    """
    (body, opens, closes, _), solved = ends, 0
    for halves in range(1, int(2.0 * (node[0, link.MJD2000] - opens) / rules.year_days[body] + 0.3) + 1):
        middle, least_days, most_days = node[0, link.MJD2000] - 0.5 * halves * rules.year_days[body], 0.0, 0.0
        if halves % 2 and halves <= step.most_half_years:
            middle, days = _across_the_sun(table, node, middle)
            least_days, most_days = days / math.tan(_MOST_TILT_RAD), days / math.tan(_LEAST_TILT_RAD)
        elif not (halves % 2 or planner.resonant_years[step.slot]):
            most_days = 0.5 * halves * step.near_year_days
        for side in range(2 * (most_days > 0.0)):
            first, last = (
                (middle + least_days, middle + most_days) if side else (middle - most_days, middle - least_days)
            )
            near = body, max(first, opens), min(last, closes), 2 * LANES
            solved += _grow_between(step, planner, rules, table, node, first_link, near, room)
    return solved


@kernel
def grow_by_arcs(
    step: link.Step,
    planner: Planner,
    rules: Rules,
    table: StateTable,
    links: Floats,
    nodes: Indices,
    room: Room,
    allowed: int,
) -> tuple[int, int]:
    """Each row of `nodes` is a range of the links. Returns how many it grew before the `allowed` arcs, and the arcs."""
    solved = 0
    for number in range(len(nodes)):
        if solved >= allowed:
            return number, solved
        node, first_link = links[nodes[number, 0] : nodes[number, 1]], nodes[number, 0]
        for earlier in step.earlier_bodies:
            opens, closes = _dates(step, planner.route, rules, node, earlier)
            ends = earlier, opens, closes, int((closes - opens) / step.step_days[earlier]) + 2
            solved += _grow_between(step, planner, rules, table, node, first_link, ends, room)
            if earlier == node[0, link.BODY] and rules.mu[earlier]:
                solved += _grow_in_line(step, planner, rules, table, node, first_link, ends, room)
    return len(nodes), solved
