"""Turns the trajectories of an earlier result, of any impulsive model, into plans."""

import itertools
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import period_days
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import plans as columns
from archipelago.models.itinerary.plans import empty_plans
from archipelago.models.itinerary.route import FIRST_SLOT, LAST_SLOT, Route
from archipelago.results.trajectory import NEAR_RESONANCE_YEARS, Event, Trajectory

# Events do not say which branch an arc took, or where a new DSM should go, so several ways are tried.
_GUESSES = 32


def plans_like(mission: Mission, route: Route, trajectory: Trajectory, generator: np.random.Generator) -> Floats:
    events, names = trajectory.events, [body.name for body in mission.bodies]
    visits = [number for number, event in enumerate(events) if event.body is not None]
    plans = empty_plans(route, _GUESSES)
    plans[:, 0, columns.LEGS] = len(visits) - 1
    plans[:, : len(visits), columns.BODY] = [names.index(str(events[number].body)) for number in visits]
    plans[:, : len(visits), columns.MJD2000] = [events[number].mjd2000 for number in visits]
    # Each event of a stop starts a segment.
    segments = np.cumsum([bool(events[number].stop) for number in visits])
    is_goal = np.r_[np.diff(segments[:-1]) > 0, True]
    flybys = (
        route.segments[FIRST_SLOT, segments[:-1]] + np.arange(len(is_goal)) - np.searchsorted(segments, segments[:-1])
    )
    plans[:, : len(visits), columns.SEGMENT] = segments
    plans[:, : len(is_goal), columns.SLOT] = np.where(is_goal, route.segments[LAST_SLOT, segments[:-1]], flybys)
    plans[:, len(is_goal), [columns.ASSIST_CLOSENESS, columns.ASSIST_PLANE]] = generator.uniform(
        [0, -3.2], [2, 3.2], (_GUESSES, 2)
    )
    for leg, (first, last) in enumerate(itertools.pairwise(visits)):
        if events[first].kind != "stop":
            _plan_leg(mission, events[first : last + 1], plans[:, leg].T, generator)
    return plans


def _plan_leg(mission: Mission, events: list[Event], row: Floats, generator: np.random.Generator) -> None:
    """Each element of `row` holds all the guesses."""
    start, end, body = events[0], events[-1], mission.bodies[int(row[columns.BODY, 0])]
    state = body.source.states(np.clip([start.mjd2000], *body.source.span_mjd2000))[0]
    v_inf, days = np.subtract(start.velocity_out_km_s, state[3:]), end.mjd2000 - start.mjd2000
    periods = [
        (after.mjd2000 - before.mjd2000)
        / period_days(before.position_km, before.velocity_out_km_s, mission.centre.mu_km3_s2)
        for before, after in itertools.pairwise(events)
    ]
    years = days / body.year_days
    row[columns.ARC] = _either_branch(sum(periods), generator)
    row[columns.RETROGRADE] = np.cross(end.position_km, end.velocity_in_km_s)[2] < 0
    if start.body == end.body and abs(years - round(years)) < NEAR_RESONANCE_YEARS:
        normal = np.cross(state[:3], state[3:])
        outwards = np.cross(state[3:], normal) / math.hypot(*state[3:])
        row[columns.ARC, generator.random(_GUESSES) < 0.7] = -max(round(sum(periods)), 1)
        row[columns.CRANK], row[columns.LAUNCH_SPEED] = math.atan2(v_inf @ normal, v_inf @ outwards), math.hypot(*v_inf)
    if len(events) > 2 and days > 0:
        row[columns.HAS_DSM] = row[columns.HAS_AIM] = 1
        row[columns.AIM : columns.AIM + 3] = v_inf[:, None]
        row[columns.DSM_AT] = (events[1].mjd2000 - start.mjd2000) / days
        row[columns.DSM_ARC] = _either_branch(periods[-1], generator)


def _either_branch(periods: float, generator: np.random.Generator) -> Floats:
    return np.maximum(2.0 * math.floor(periods) - generator.integers(2, size=_GUESSES), 0)
