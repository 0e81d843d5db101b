"""Grows chains by resonant legs, which come back to a planet after whole years of it."""

import math

from archipelago.arrays import Floats, Indices
from archipelago.astro.resonance import shares_a_factor
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import norm
from archipelago.compiling import inlined, kernel
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import lane, spread
from archipelago.lanes.maths import clamp
from archipelago.models.impulsive.beam.links import (
    ALONG,
    ARC,
    ARRIVAL_MJD2000,
    BODY,
    COLUMNS,
    COST,
    DAYS,
    MJD2000,
    NORTH,
    OUTWARD,
    PARENT,
    PLAY_RAD,
    SLOT,
    Step,
    cost_at,
    least_depth,
    place_for,
    turn_cost,
    v_inf_of,
)
from archipelago.models.itinerary.parts import visit_at
from archipelago.models.itinerary.route import LEAST, MOST, Route
from archipelago.models.itinerary.rules import Rules

_MOST_LACKING_KM_S = 0.3


@inlined
def _turn_to(link: Floats, along: float, most_turn: float) -> tuple[float, float]:
    """To give v∞ this share `along` the planet's velocity: the turn that it lacks, and the crank that it can spare."""
    own = link[ALONG] / norm(v_inf_of(link))
    sines = math.sqrt(max((1.0 - own * own) * (1.0 - along * along), 1e-12))
    cosine = (math.cos(most_turn) - own * along) / sines
    if cosine < 1.0:
        return 0.0, math.acos(max(cosine, -1.0))
    return max(math.acos(min(own * along + sines, 1.0)) - most_turn, 0.0), 0.0


@inlined
def _offer(step: Step, rules: Rules, link: Floats, along: float, grown: Floats, cells: Floats) -> None:
    """`grown` is the new link so far. `along` is the part of v∞ that the resonance needs."""
    body, speed = int(link[BODY]), norm(v_inf_of(link))
    share, depth = clamp(along / speed, -1.0, 1.0), least_depth(step, rules, body)
    lacking, spare = _turn_to(link, share, 2.0 * math.asin(1.0 / (1.0 + depth * speed * speed)))
    cost = link[COST] + abs(along - share * speed) + turn_cost(step, speed, lacking)
    play, outward, north = min(link[PLAY_RAD] + spare, math.pi), link[OUTWARD] + 1e-12, link[NORTH]
    across = speed * math.sqrt((1.0 - share * share) / (outward * outward + north * north)) + 1e-9
    v_inf = share * speed, across * outward, across * north
    cost += lane(cost_at(step.start_costs[body], spread(speed)), 0)
    cell = cells[int(place_for(cells, link[BODY], grown[MJD2000], v_inf, 1.0 + math.floor(play)))]
    if cost < min(step.ceiling, cell[COST]):
        for column in range(COLUMNS):
            cell[column] = grown[column]
        cell[COST], cell[PLAY_RAD] = cost, play
        cell[ALONG], cell[OUTWARD], cell[NORTH] = v_inf


@inlined
def _laps_a_day(mu: float, r: float, speed: float) -> float:
    over_axis = max(2.0 / r - speed * speed / mu, 0.0)
    return DAY_SECONDS / math.tau * over_axis * math.sqrt(mu * over_axis)


@inlined
def _grow(step: Step, route: Route, rules: Rules, table: StateTable, link: Floats, grown: Floats, cells: Floats) -> int:
    body, mu, speed = int(link[BODY]), rules.mu_centre, norm(v_inf_of(link))
    end, year_days = visit_at(table, spread(body), spread(link[MJD2000])), rules.year_days[body]
    r, planet_speed = lane(norm(end.position), 0), lane(norm(end.velocity), 0)
    opens = max(step.opens_mjd2000, link[ARRIVAL_MJD2000] - rules.most_flight_days + step.days_before)
    most_days = min(route.leg_days[MOST, step.slot, body, body], link[MJD2000] - opens)
    least_days = max(route.leg_days[LEAST, step.slot, body, body], link[MJD2000] - step.closes_mjd2000)
    slowest = _laps_a_day(mu, r, planet_speed + speed + _MOST_LACKING_KM_S)
    fastest, offers = _laps_a_day(mu, r, max(planet_speed - speed - _MOST_LACKING_KM_S, 0.0)), 0
    for years in range(max(math.ceil(least_days / year_days), 1), int(most_days / year_days) + 1):
        days = years * year_days
        grown[DAYS], grown[MJD2000] = days, link[MJD2000] - days
        for laps in range(int(slowest * days) + 1, int(fastest * days) + 1):
            if rules.early_return_km_s and shares_a_factor(float(years), float(laps)):
                continue
            squared = 2.0 * mu / r - (mu * math.tau * laps / (days * DAY_SECONDS)) ** (2.0 / 3.0)
            grown[ARC], offers = -laps, offers + 1
            _offer(step, rules, link, (squared - planet_speed**2 - speed**2) / (2.0 * planet_speed), grown, cells)
    return offers


@kernel
def grow_by_returns(
    step: Step,
    route: Route,
    rules: Rules,
    table: StateTable,
    links: Floats,
    chosen: Indices,
    cells: Floats,
    room: tuple[Floats, int],
) -> int:
    """Adds resonant legs to the `chosen` links. `room` is a spare link, and about how many legs it may try.

    Returns how many it tried.
    """
    (grown, allowed), offers = room, 0
    for number in chosen:
        if offers > allowed:
            break
        grown[BODY], grown[ARRIVAL_MJD2000] = links[number, BODY], links[number, ARRIVAL_MJD2000]
        grown[PARENT], grown[SLOT] = number, step.slot
        offers += _grow(step, route, rules, table, links[number], grown, cells)
    return offers
