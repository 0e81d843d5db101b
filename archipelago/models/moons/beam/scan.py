"""Scans the pump angles that a flyby can reach for the legs that may follow it, on circular moons."""

import math
from typing import NamedTuple

from archipelago.arrays import Floats, Indices
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import cross, dot, norm
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import LANES, Lanes, Mask, any_lane, gather, lane, lane_numbers, load, minimum, select, spread
from archipelago.lanes.maths import clamp, signed_atan2
from archipelago.models.beam import BODY, COST, MJD2000, PARENT, cell_of
from archipelago.models.itinerary.parts import visit_at
from archipelago.models.moons.beam.cost_to_go import CostsToGo, least_cost_to_go, rough_cost_to_go
from archipelago.models.moons.beam.courses import (
    BURN_SHARES,
    MOST_LAPS,
    Flyby,
    Sample,
    after_laps,
    between,
    lanes_between,
    meeting,
    on_a_circle,
    on_side,
    sample_of,
    timing_of,
    turn_rad,
)
from archipelago.models.moons.beam.links import (
    AIM,
    ANOMALY,
    APSE,
    APSE_BURN,
    FIRST_MJD2000,
    LAPS_AFTER,
    LAPS_BEFORE,
    PLAN,
    SPENT,
    Request,
    cone_angle,
    days_left,
    levelled,
    mark_of,
    niche_of,
)
from archipelago.models.moons.ground import Moons, ending_km_s
from archipelago.models.moons.layout import LATITUDE, PUMP, SPEED

_WIDEST_INTERVAL_RAD = 0.05
_INTERVALS = 8, 48
# The rough cost to go may be too high by this.
_ROUGH_KM_S = 0.002
# A leg between two samples may end in another niche than theirs.
_CERTAIN_SHARE = 0.7


class _Scan(NamedTuple):
    """From one link to one moon."""

    row: int
    target: int
    # The least that the flyby can turn, from the pump angle that it is reached with.
    pump: float
    least_turn: float
    lead_rad: float
    # The range of the leg's days.
    least_days: float
    most_days: float
    # The price of time by which the link was ranked.
    price: int


@kernel
def scan_legs(
    moons: Moons,
    table: StateTable,
    ahead: CostsToGo,
    request: Request,
    links: Floats,
    rows: Indices,
    targets: Indices,
    cells: Floats,
) -> int:
    """Each leg competes for its cell. Returns how many intervals it had to look into."""
    work = 0
    for row in rows:
        link, moon = links[row], int(links[row, BODY])
        speed, pump = link[PLAN + SPEED], cone_angle(link[PLAN + PUMP], link[PLAN + LATITUDE])
        most, least = (
            turn_rad(speed, moons.mu[moon], request.nearest_km[moon]),
            turn_rad(speed, moons.mu[moon], request.farthest_km[moon]),
        )
        left = days_left(request, link[FIRST_MJD2000], link[MJD2000])
        price = least_cost_to_go(ahead, moon, speed, pump, left / request.hurry)[1]
        for target in targets:
            flyby, lead_rad = _flyby_and_lead(moons, table, moon, target, link[MJD2000], speed)
            days = max(request.least_days[moon, target], (request.window[0] - link[MJD2000]) * request.is_arrival)
            scan = _Scan(
                row, target, pump, least, lead_rad, days, min(request.most_days_by_leg[moon, target], left), price
            )
            for apse in (-1.0, 1.0):
                work += _scan_turn(moons, ahead, request, link, scan, flyby, most, apse, cells)
    return work


@inlined
def _flyby_and_lead(
    moons: Moons, table: StateTable, moon: int, target: int, mjd2000: float, speed: float
) -> tuple[Flyby, float]:
    """A return is worked out on a circle, since the spacecraft shares the moon's own eccentricity."""
    if moon == target:
        return on_a_circle(moons, moon, speed, target), 0.0
    both = visit_at(table, select(lane_numbers() == 0.0, moon, target), spread(mjd2000))
    (x, y, _), distance = levelled(moons, both.position), norm(both.position)
    radial, level = dot(both.position, both.velocity) / distance, norm(cross(both.position, both.velocity)) / distance
    longitude = signed_atan2(y, x)
    mean_longitude = lane(longitude - 2.0 * radial / level, 1)
    return Flyby(lane(distance, 0), lane(radial, 0), lane(level, 0), speed, target), mean_longitude - lane(longitude, 0)


@inlined
def _rough_cost(moons: Moons, ahead: CostsToGo, request: Request, scan: _Scan, sample: Sample, side: float) -> Lanes:
    if request.is_arrival:
        return ending_km_s(moons, spread(scan.target), sample.speed)
    speed, pump = sample.speed, side * sample.pump
    crowding = speed * gather(request.crowding, 0, niche_of(request, spread(scan.target), speed, pump))
    return rough_cost_to_go(ahead, scan.target, speed, pump, scan.price) + _CERTAIN_SHARE * crowding


@inlined
def _scan_turn(
    moons: Moons,
    ahead: CostsToGo,
    request: Request,
    link: Floats,
    scan: _Scan,
    flyby: Flyby,
    turn: float,
    apse: float,
    cells: Floats,
) -> int:
    """Over all that the flyby can turn, to each side. Returns a measure of its work."""
    intervals, work = int(clamp(2.0 * turn / _WIDEST_INTERVAL_RAD, _INTERVALS[0], _INTERVALS[1])), 0
    scale, first = request.burn_scale * flyby.speed, scan.pump - turn
    other = sample_of(moons, flyby, first, apse, scale * load(BURN_SHARES, 0))
    for interval in range(intervals + 1):
        if interval:
            one, other = other, sample_of(moons, flyby, first + 2.0 * turn * interval / intervals, apse, other.burn)
            work += _scan_between(moons, ahead, request, link, scan, one, other, cells)
        # The best legs often use all of the turn, with just the burn that this takes.
        if interval % intervals == 0:
            larger = sample_of(moons, flyby, other.aim, other.apse, scale * load(BURN_SHARES, 1))
            work += _scan_between(moons, ahead, request, link, scan, other, larger, cells)
    return work


@subroutine
def _scan_between(
    moons: Moons,
    ahead: CostsToGo,
    request: Request,
    link: Floats,
    scan: _Scan,
    one: Sample,
    other: Sample,
    cells: Floats,
) -> int:
    """Returns a measure of its work."""
    work = 1
    for side in range(2 * any_lane(lanes_between(one, other))):
        work += _scan_laps(moons, ahead, request, link, scan, one, other, 1.0 - 2.0 * side, cells)
    return work


@inlined
def _scan_laps(
    moons: Moons,
    ahead: CostsToGo,
    request: Request,
    link: Floats,
    scan: _Scan,
    one: Sample,
    other: Sample,
    side: float,
    cells: Floats,
) -> int:
    """Returns 1 if it had to look."""
    rate = moons.rate_rad_s[scan.target]
    price = 0.0 if request.is_arrival else ahead.km_s_a_day[scan.price] / request.hurry
    spent = (
        link[SPENT]
        + minimum(abs(one.burn), abs(other.burn))
        - price * days_left(request, link[FIRST_MJD2000], link[MJD2000])
    )
    costs = _rough_cost(moons, ahead, request, scan, one, side), _rough_cost(moons, ahead, request, scan, other, side)
    room = select(lanes_between(one, other), request.bar + _ROUGH_KM_S - spent, -math.inf)
    latest_s = DAY_SECONDS * minimum((room - minimum(costs[0], costs[1])) / (price + 1e-300), scan.most_days)
    first, second = timing_of(one, side, scan.lead_rad, rate), timing_of(other, side, scan.lead_rad, rate)
    size = abs(one.burn) + abs(other.burn)
    # With no burn, a leg may end before its apse.
    for laps in range(-1, MOST_LAPS):
        is_open = minimum(after_laps(first.seconds, 0, laps), after_laps(second.seconds, 0, laps)) < latest_s
        if not any_lane(is_open):
            return int(laps > 0)
        for way in range(min(max(laps, 0), 2) + 1):
            before = way * laps // 2 if laps > 1 else way
            meets, early, late = meeting(first, second, before, laps - before)
            meets = meets & is_open & ((size == 0.0) if laps < 0 else (size > (0.0 if way else -1.0)))
            if not any_lane(meets):
                continue
            share = early / (early - late)
            seconds = between(
                share,
                after_laps(first.seconds, before, laps - before),
                after_laps(second.seconds, before, laps - before),
            )
            days, pump = seconds / DAY_SECONDS, between(share, one.aim, other.aim)
            meets = (
                meets
                & (between(share, costs[0], costs[1]) + price * days < room)
                & (between(share, one.reach, other.reach) > 0.0)
            )
            meets = (
                meets
                & (days >= scan.least_days)
                & (days < scan.most_days)
                & (abs(pump - scan.pump) > 0.7 * scan.least_turn)
            )
            if any_lane(meets):
                ends = between(share, one.speed, other.speed), side * between(share, one.pump, other.pump)
                leg = pump, one.apse, before, laps - before, on_side(side, between(share, one.anomaly, other.anomaly))
                _enter(
                    moons,
                    ahead,
                    request,
                    link,
                    scan,
                    meets,
                    days,
                    ends,
                    (*leg, between(share, one.burn, other.burn)),
                    cells,
                )
    return 1


@inlined
def _enter(
    moons: Moons,
    ahead: CostsToGo,
    request: Request,
    link: Floats,
    scan: _Scan,
    meets: Mask,
    days: Lanes,
    ends: tuple[Lanes, Lanes],
    leg: tuple[Lanes, float, int, int, Lanes, Lanes],
    cells: Floats,
) -> None:
    (speed, pump), mjd2000, target = ends, link[MJD2000] + days, spread(scan.target)
    places, left = (
        cell_of(cells, mark_of(request, target, mjd2000, speed, pump)),
        days_left(request, link[FIRST_MJD2000], mjd2000),
    )
    added = (
        ending_km_s(moons, target, speed)
        if request.is_arrival
        else speed * gather(request.crowding, 0, niche_of(request, target, speed, pump))
    )
    for at in range(LANES):
        if not lane(meets, at):
            continue
        cost, cell = link[SPENT] + abs(lane(leg[5], at)) + lane(added, at), cells[int(lane(places, at))]
        if not request.is_arrival:
            cost += least_cost_to_go(
                ahead, scan.target, lane(speed, at), lane(pump, at), lane(left, at) / request.hurry
            )[0]
        if cost < min(cell[COST], request.bar):
            cell[COST], cell[BODY], cell[MJD2000], cell[PARENT] = cost, scan.target, lane(mjd2000, at), scan.row
            cell[AIM], cell[APSE], cell[APSE_BURN] = lane(leg[0], at), leg[1], -leg[1] * lane(leg[5], at)
            cell[LAPS_BEFORE], cell[LAPS_AFTER], cell[ANOMALY] = leg[2], leg[3], lane(leg[4], at)
