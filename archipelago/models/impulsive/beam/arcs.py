"""Grows chains by Lambert arcs. The links at one body and date share a scan of the dates at the body before."""

import math
from typing import NamedTuple, TypeAlias

from archipelago.astro.flyby import periapsis_burn, periapsis_depth, turn_shortfall
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.lane_maths import clamp, sin_cos
from archipelago.astro.lanes import (
    LANES,
    Lanes,
    any_lane,
    lane,
    lane_numbers,
    load,
    maximum,
    minimum,
    select,
    spread,
    sqrt,
    store,
)
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import Vector, combine, dot, minus, norm, scaled
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.models.genes import ABSENT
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
    RETROGRADE,
    SLOT,
    Axes,
    Step,
    axes_at,
    charge_at,
    in_axes,
    on_grid,
    place_for,
    v_inf_of,
)
from archipelago.models.impulsive.events.launch import POLE, steepness
from archipelago.models.impulsive.parts import Visit, visit_at
from archipelago.models.impulsive.plans import Planner
from archipelago.models.impulsive.route import LEAST, MOST, Indices, Route
from archipelago.models.impulsive.rules import Rules
from archipelago.scores import Floats

# The rows of a scan: the body's position and velocity, then for one kind of arc its v∞ at each end.
_POSITION, _VELOCITY, _AT_NODE, _AT_EARLIER, _STEEPNESS = range(0, 13, 3)
SCAN_ROWS = _STEEPNESS + 1
# Between two dates whose v∞ differ by more, the arc has flipped.
_LONGEST_CHORD_KM_S = 4.0
_MOST_CHANGE_KM_S = 4.0
_ROOM, _NEAR_YEAR_DATES = 1.1, 48
# Links that arrive earlier may have been dropped for this one, so it stands in for them.
_KM_S_PER_LATE_DAY, _MOST_LATE_DAYS = 0.001, 200.0

# Room for a scan, and the cells.
Room: TypeAlias = tuple[Floats, Floats]
# An earlier body, its first date and its last, and how many to try.
_Ends: TypeAlias = tuple[int, float, float, int]


class _Scan(NamedTuple):
    """One kind of arc from a node, which is a body and a date, to evenly spaced dates at an earlier body."""

    rows: Floats
    earlier: int
    first_mjd2000: float
    step_days: float
    count: int
    arc: int
    sense: float
    # No link of the node can afford a higher v∞.
    fastest_km_s: float


@inlined
def _vector(scan: Floats, row: int, first: int) -> Vector:
    return load(scan[row], first), load(scan[row + 1], first), load(scan[row + 2], first)


@inlined
def _between(scan: Floats, row: int, first: int, share: Lanes) -> Vector:
    one = _vector(scan, row, first)
    return select(share > 0.0, combine(1.0 - share, one, share, _vector(scan, row, first + 1)), one)


@inlined
def _keep(scan: Floats, row: int, first: int, vector: Vector) -> None:
    for axis in range(3):
        store(scan[row + axis], first, vector[axis])


@inlined
def _flyby_cost(link: Floats, v_out: Vector, speed_out: Lanes, least_depth: float, slack_rad: float) -> Lanes:
    """As `powered_flyby_charge`, with the link's v∞ cranked as near to `v_out` as its play allows."""
    v_in = v_inf_of(link)
    speed, across = spread(norm(v_in)), v_in[1] * v_out[1] + v_in[2] * v_out[2]
    if link[PLAY_RAD]:
        (sine, cosine), aside = sin_cos(link[PLAY_RAD]), abs(v_in[1] * v_out[2] - v_in[2] * v_out[1])
        most = sqrt(across * across + aside * aside)
        across = select(across < most * cosine, across * cosine + aside * sine, most)
    squared = clamp(0.5 - 0.5 * (v_in[0] * v_out[0] + across) / (speed * norm(v_out)), 0.0, 1.0)
    sine, cosine, depth = sqrt(squared), sqrt(1.0 - squared), spread(least_depth)
    lacking = maximum(turn_shortfall(speed, speed_out, sine, cosine, depth), 0.0)
    if any_lane((lacking == 0.0) & (abs(speed_out - speed) > 1e-6)):
        depth = maximum(periapsis_depth(speed, speed_out, sine, cosine), least_depth)
    return abs(periapsis_burn(speed, speed_out, depth)) + minimum(speed, speed_out) * maximum(
        lacking - slack_rad, 0.25 * lacking
    )


@inlined
def _least_depth(step: Step, rules: Rules, body: int) -> float:
    return max(rules.least_periapsis_km[step.slot, body], rules.charged_below_km[body]) / rules.mu[body]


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
    depth = _least_depth(step, rules, body)
    for number in range(len(links)):
        link = links[number]
        v_in = v_inf_of(link)
        late_days = link[ARRIVAL_MJD2000] - mjd2000 + step.days_before - rules.most_flight_days
        cost = link[COST] + _KM_S_PER_LATE_DAY * maximum(late_days, 0.0)
        if turns:
            share = clamp((norm(v_in) - speed) * over_rise, 0.0, 1.0)
            speed_out, squared = speed + share * rise, dot(v_in, v_in)
            least_burn = abs(speed_out * speed_out - squared) * (0.5 / math.sqrt(2.0 * squared + 2.0 / depth))
            if not any_lane(cost + least_burn < best):
                continue
            cost += _flyby_cost(link, combine(1.0, one, share, chord), speed_out, depth, step.slack_rad)
        else:
            share = clamp(dot(minus(v_in, one), chord) / dot(chord, chord), 0.0, 1.0)
            cost += charge_at(step.end_charges[body], norm(minus(combine(1.0, one, share, chord), v_in)))
        is_better = cost < best
        best, winner, shares = select(is_better, (cost, spread(number), share), (best, winner, shares))
    return best + floor_cost, winner, shares


@subroutine
def _link_up(step: Step, rules: Rules, node: Floats, first_link: int, scan: _Scan, cells: Floats) -> None:
    """Offer the cheapest chain through each stretch of the scan to the cells."""
    for first in range(0, scan.count - 1, LANES):
        one, other = _vector(scan.rows, _AT_NODE, first), _vector(scan.rows, _AT_NODE, first + 1)
        is_open = (first + lane_numbers() < scan.count - 1) & (norm(one) < scan.fastest_km_s)
        if not any_lane(is_open):
            continue
        mjd2000, extra = scan.first_mjd2000 + scan.step_days * (first + lane_numbers()), select(is_open, 0.0, math.inf)
        extra += load(scan.rows[_STEEPNESS], first)
        cost, winner, share = _cheapest_link(step, rules, node, (one, other), mjd2000, extra)
        if not any_lane(winner >= 0.0):
            continue
        v_inf, v_out = _between(scan.rows, _AT_EARLIER, first, share), _between(scan.rows, _AT_NODE, first, share)
        cost, mjd2000 = (
            cost + charge_at(step.start_charges[scan.earlier], norm(v_inf)),
            mjd2000 + share * scan.step_days,
        )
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


@subroutine
def _place_earlier(
    table: StateTable, rows: Floats, earlier: int, first_mjd2000: float, days: float, count: int
) -> None:
    for first in range(0, count, LANES):
        end = visit_at(table, spread(earlier), first_mjd2000 + days * (first + lane_numbers()))
        _keep(rows, _POSITION, first, end.position)
        _keep(rows, _VELOCITY, first, end.velocity)


@subroutine
def _solve(step: Step, rules: Rules, end: Visit, axes: Axes, scan: _Scan, skipped: int) -> None:
    """An arc that has no time for its revolutions gets NaN."""
    turns = spread((scan.arc + 1) // 2)
    is_right = turns * 2.0 == scan.arc
    for first in range(0, scan.count, LANES):
        mjd2000 = scan.first_mjd2000 + scan.step_days * (first + lane_numbers())
        at, seconds = skipped + first, DAY_SECONDS * (end.mjd2000 - mjd2000)
        start = Visit(end.body, mjd2000, _vector(scan.rows, _POSITION, at), _vector(scan.rows, _VELOCITY, at))
        v_start, v_end, made = lambert_arc(
            start.position, end.position, seconds, rules.mu_sun, turns, is_right, spread(scan.sense)
        )
        v_inf, steep = minus(v_start, start.velocity), spread(0.0)
        if step.is_launch and rules.declination_sine < 1.0:
            steep = maximum(steepness(rules, dot(v_inf, POLE), dot(v_inf, v_inf)), 0.0)
        store(scan.rows[_STEEPNESS], first, steep)
        _keep(scan.rows, _AT_EARLIER, first, in_axes(axes_at(start), v_inf))
        v_inf = in_axes(axes, minus(v_end, end.velocity))
        _keep(scan.rows, _AT_NODE, first, scaled(select(made == turns, 1.0, math.nan), v_inf))


@inlined
def _periods_days(step: Step, rules: Rules, start: Visit, earlier: int, v_inf: float) -> tuple[float, float]:
    """The shortest and the longest orbit that this v∞ can give and that meets the earlier body. Empty if there is none."""
    r, speed, mu = lane(norm(start.position), 0), lane(norm(start.velocity), 0), rules.mu_sun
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
def _fastest_km_s(step: Step, rules: Rules, node: Floats) -> float:
    body, fastest = int(node[0, BODY]), 0.0
    for number in range(len(node)):
        speed, most = norm(v_inf_of(node[number])), step.most_change_km_s[body]
        if step.turns and rules.mu[body]:
            escape = 2.0 / _least_depth(step, rules, body)
            at_periapsis = math.sqrt(speed * speed + escape) + max(step.ceiling - node[number, COST], 0.0)
            most = min(math.sqrt(at_periapsis * at_periapsis - escape) - speed, _MOST_CHANGE_KM_S)
        fastest = max(fastest, speed + most)
    return fastest


@inlined
def _dates(step: Step, route: Route, rules: Rules, node: Floats, earlier: int) -> tuple[float, float]:
    """The first and the last at which a leg to the node may start."""
    body, mjd2000, arrival = int(node[0, BODY]), node[0, MJD2000], math.inf
    for number in range(len(node)):
        arrival = min(arrival, node[number, ARRIVAL_MJD2000])
    opens = max(step.opens_mjd2000, arrival - rules.most_flight_days + step.days_before - _MOST_LATE_DAYS)
    opens = max(opens, mjd2000 - route.leg_days[MOST, step.slot, earlier, body])
    return opens, min(step.closes_mjd2000, mjd2000 - route.leg_days[LEAST, step.slot, earlier, body])


@subroutine
def _grow_between(
    step: Step,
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
    body, mjd2000, fastest = int(node[0, BODY]), node[0, MJD2000], _fastest_km_s(step, rules, node)
    start = visit_at(table, spread(body), spread(mjd2000))
    shortest, longest = _periods_days(step, rules, start, earlier, fastest)
    if closes < opens or longest < shortest:
        return 0
    count = min(max(count, LANES), rows.shape[1] - 2 * LANES)
    days, axes, solved = (closes - opens) / (count - 1) + 1e-9, axes_at(start), 0
    _place_earlier(table, rows, earlier, opens, days, count + LANES)
    may_turn = route.sense_genes[step.slot] != ABSENT and route.is_retrograde[body] + route.is_retrograde[earlier] > 0
    for arc in range(planner.most_arcs[step.slot] + 1):
        turns = (arc + 1) // 2
        skipped = max(int(max(mjd2000 - (turns + 1) * longest - opens, 0.0) / days), 0)
        left = int(min((mjd2000 - turns * shortest - opens) / days + 2.0, count)) - skipped
        for way in range((1 + may_turn) * (left > 1)):
            scan = _Scan(rows, earlier, opens + skipped * days, days, left, arc, 1.0 - 2.0 * way, fastest)
            _solve(step, rules, start, axes, scan, skipped)
            _link_up(step, rules, node, first_link, scan, cells)
            solved += left + -left % LANES
    return solved


@kernel
def grow_by_arcs(
    step: Step,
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
            if earlier != node[0, BODY] or planner.resonant_years[step.slot] or not rules.mu[earlier]:
                continue
            # With no resonant legs, arcs of nearly whole years stand in. They change too fast for the usual scan.
            for years in range(1, int((node[0, MJD2000] - opens) / rules.year_days[earlier]) + 1):
                middle, days = node[0, MJD2000] - years * rules.year_days[earlier], years * step.near_year_days
                ends = earlier, max(opens, middle - days), min(closes, middle + days), _NEAR_YEAR_DATES
                solved += _grow_between(step, planner, rules, table, node, first_link, ends, room)
    return len(nodes), solved
