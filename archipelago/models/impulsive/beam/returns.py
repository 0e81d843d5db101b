"""Grows chains by resonant legs, which come back to a planet after whole years of it."""

import math

from archipelago.astro.lane_maths import clamp
from archipelago.astro.lanes import lane, spread
from archipelago.astro.state_table import StateTable
from archipelago.astro.vectors import dot, norm
from archipelago.compiling import inlined, kernel
from archipelago.ephemeris.time import DAY_SECONDS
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
    RETROGRADE,
    SLOT,
    Step,
    charge_at,
    place_for,
    v_inf_of,
)
from archipelago.models.impulsive.parts import visit_at
from archipelago.models.impulsive.plans import Planner
from archipelago.models.impulsive.route import LEAST, MOST, Indices
from archipelago.models.impulsive.rules import Rules
from archipelago.scores import Floats

_MOST_LAPS_A_YEAR = 2.0**1.5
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
    share, depth = clamp(along / speed, -1.0, 1.0), rules.least_periapsis_km[step.slot, body] / rules.mu[body]
    lacking, spare = _turn_to(link, share, 2.0 * math.asin(1.0 / (1.0 + depth * speed * speed)))
    cost = link[COST] + abs(along - share * speed) + speed * max(lacking - step.slack_rad, 0.25 * lacking)
    play, outward, north = min(link[PLAY_RAD] + spare, math.pi), link[OUTWARD] + 1e-12, link[NORTH]
    across = speed * math.sqrt((1.0 - share * share) / (outward * outward + north * north)) + 1e-9
    v_inf = share * speed, across * outward, across * north
    cost += lane(charge_at(step.start_charges[body], spread(speed)), 0)
    cell = cells[int(place_for(cells, link[BODY], grown[MJD2000], v_inf, 1.0 + math.floor(play)))]
    if cost < min(step.ceiling, cell[COST]):
        for column in range(COLUMNS):
            cell[column] = grown[column]
        cell[COST], cell[PLAY_RAD] = cost, play
        cell[ALONG], cell[OUTWARD], cell[NORTH] = v_inf


@kernel
def grow_by_returns(
    step: Step,
    planner: Planner,
    rules: Rules,
    table: StateTable,
    links: Floats,
    chosen: Indices,
    grown: Floats,
    cells: Floats,
) -> None:
    """From the `chosen` links. `grown` is room for one."""
    route = planner.route
    for number in chosen:
        link = links[number]
        body = int(link[BODY])
        if not rules.mu[body]:
            continue
        start, year_days = visit_at(table, spread(body), spread(link[MJD2000])), rules.year_days[body]
        r, planet_speed = lane(norm(start.position), 0), lane(norm(start.velocity), 0)
        opens = max(step.opens_mjd2000, link[ARRIVAL_MJD2000] - rules.most_flight_days + step.days_before)
        most_days = min(route.leg_days[MOST, step.slot, body, body], link[MJD2000] - opens)
        least_days = max(route.leg_days[LEAST, step.slot, body, body], link[MJD2000] - step.closes_mjd2000)
        grown[BODY], grown[ARRIVAL_MJD2000], grown[PARENT] = body, link[ARRIVAL_MJD2000], number
        grown[SLOT], grown[RETROGRADE] = step.slot, 0.0
        fewest = max(math.ceil(least_days / year_days), 1)
        for years in range(fewest, int(most_days / year_days) + 1):
            grown[DAYS] = years * year_days
            grown[MJD2000] = link[MJD2000] - grown[DAYS]
            for laps in range(1, int(_MOST_LAPS_A_YEAR * years) + 1):
                motion = 2.0 * math.pi * laps / (years * year_days * DAY_SECONDS)
                gained = 2.0 * rules.mu_sun / r - (rules.mu_sun * motion) ** (2.0 / 3.0) - planet_speed * planet_speed
                grown[ARC] = -laps
                along = (gained - dot(v_inf_of(link), v_inf_of(link))) / (2.0 * planet_speed)
                if abs(along) < norm(v_inf_of(link)) + _MOST_LACKING_KM_S:
                    _offer(step, rules, link, along, grown, cells)
