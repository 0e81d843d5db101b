"""The anchors of a flight, as its patched conics and its mission first set them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from archipelago.arrays import Flags, Floats, Range
from archipelago.astro.two_body import propagate
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import ANY_TIME, FlybyChoice, Goal, Mission, Stretch
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.geometry import sun_earth_deg
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event, Trajectory
from archipelago.studies.refinement.anchors import AtAMoon, Joint, Periapsis, SmallBody, VisitAnchor
from archipelago.studies.refinement.arcs import RefinedArc
from archipelago.studies.refinement.pieces import Units

# A leg with no burn is joined at the first of these that is allowed. At its middle, a resonant leg could not be steered
# out of its plane.
_JOINT_SHARES = np.array([0.43, 0.35, 0.58, 0.27, 0.66, 0.19, 0.74, 0.11, 0.82])
# A hyperbola needs some v∞. Limits are drawn in by these shares, for the rounding of the stated vectors.
_LEAST_KM_S = 0.005
_MARGIN = 1e-7
_INSIDE_INFLUENCE = 0.99


@dataclass
class RefinedLeg:
    start: VisitAnchor
    end: VisitAnchor
    stretch: Stretch
    days: Range
    # In order. A stay has none.
    joints: list[Joint]

    @property
    def name(self) -> str:
        return f"{self.start.body.name} to {self.end.body.name}"

    @property
    def arcs(self) -> list[RefinedArc]:
        """One to each joint, and last the one back from its end."""
        forwards = [
            RefinedArc(anchor, 1, joint) for anchor, joint in zip([self.start, *self.joints], self.joints, strict=False)
        ]
        return [*forwards, RefinedArc(self.end, -1, self.joints[-1])] if self.joints else []


def legs_of(mission: Mission, flight: Trajectory) -> list[RefinedLeg]:
    visits, stretches, flybys = [event for event in flight.events if event.body], iter(mission.stretches), 0
    stretch, legs = next(stretches), list[RefinedLeg]()
    start = _visit(mission, visits[0], None, mission.launch.flyby, is_first=True)
    for before, event in itertools.pairwise(visits):
        is_goal = bool(event.stop) or event.kind == "arrival"
        choices = stretch.goal.passes if is_goal else stretch.flybys[flybys]
        choice = next((one for one in choices if one.body.name == event.body), None)
        end = _visit(mission, event, stretch.goal if is_goal else None, choice)
        if isinstance(end, SmallBody) and event.kind == "flyby" and _may_not_burn(mission, stretch):
            end = end.with_no_burn()
        if event.kind == "departure":
            legs.append(RefinedLeg(start, end, stretch, stretch.goal.stay_days or (0, 0), []))
        else:
            days = stretch.leg_days[-1 if is_goal else flybys][str(before.body), str(event.body)]
            between = flight.events[flight.events.index(before) : flight.events.index(event) + 1]
            legs.append(RefinedLeg(start, end, stretch, days, [_joint(mission, between, stretch)]))
        start, flybys = end, flybys + (event.kind == "flyby")
        if event.stop and event.kind != "stop":
            stretch, flybys = next(stretches), 0
    return legs


def _may_not_burn(mission: Mission, stretch: Stretch) -> bool:
    return mission.keeps_burns_to_dsm_at(stretch) or stretch.max_burn_km_s < SMALLEST_BURN_KM_S


def _joint(mission: Mission, events: list[Event], stretch: Stretch) -> Joint:
    """At its DSM, or else as near to the usual place as a burn is allowed."""
    start, end = events[0], events[-1]
    if len(events) > 2 and events[1].dv_km_s >= SMALLEST_BURN_KM_S:
        return Joint(
            Units.of(mission), events[1].mjd2000, np.r_[events[1].position_km, events[1].velocity_out_km_s], True
        )
    whole, (first, last) = end.mjd2000 - start.mjd2000, limits.coast_days(mission, stretch)
    days = np.clip(np.clip(_JOINT_SHARES * whole, first, whole - last), *np.multiply(stretch.dsm_at, whole))
    positions, velocities = propagate(
        start.position_km, start.velocity_out_km_s, days * DAY_SECONDS, mission.centre.mu_km3_s2
    )
    best = int(in_conjunction(mission, start.mjd2000 + days, positions).argmin())
    return Joint(Units.of(mission), start.mjd2000 + float(days[best]), np.r_[positions[best], velocities[best]], True)


def in_conjunction(mission: Mission, mjd2000: Floats, positions_km: Floats) -> Flags:
    """Whether each is too near the Sun, as seen from Earth, for a burn."""
    if (least_deg := limits.bounds(limits.DSM_CONJUNCTION, limits.place_in(mission))[0]) < 0:
        return np.zeros(len(mjd2000), bool)
    return sun_earth_deg(mission, mjd2000, positions_km) < least_deg


def _inside(least: float, most: float) -> Range:
    return (least * (1 + _MARGIN), most * (1 - _MARGIN)) if most > least * (1 + 3 * _MARGIN) else (least, least)


def _visit(
    mission: Mission, event: Event, goal: Goal | None, choice: FlybyChoice | None, is_first: bool = False
) -> VisitAnchor:
    body = next(body for body in mission.bodies if body.name == event.body)
    velocity = body.source.states(np.array([event.mjd2000]))[0, 3:]
    v_in = event.velocity_in_km_s - velocity
    v_out = event.velocity_out_km_s - velocity
    leaves = event.kind in ("launch", "departure")
    v_infs = [v_out] if leaves else [v_in, v_out] if choice or event.kind == "flyby" else [v_in]
    place = limits.place_in(mission, body, goal, [choice] if choice else [])
    window = limits.bounds(limits.WINDOW, place) if goal and not leaves else ANY_TIME
    window = mission.launch.window_mjd2000 if is_first else window
    first, last = body.own_source.span_mjd2000
    window = max(window[0], first), min(window[1], last)
    if body.host:
        return AtAMoon(Units.of(mission), event, body, window)
    if not body.mu_km3_s2:
        return SmallBody(Units.of(mission), event, body, window, v_infs)
    least, most = limits.launch_speeds_km_s(mission) if event.kind == "launch" else (0.0, math.inf)
    least, most = limits.bounds(limits.ARRIVAL_SPEED, place) if goal and not leaves else (least, most)
    speeds = [_inside(max(least, _LEAST_KM_S), max(most, _LEAST_KM_S)), (_LEAST_KM_S, math.inf)]
    radii_km = _radii_km(mission, event, body, goal, choice)
    is_powered = event.kind == "flyby" and not mission.is_about_a_planet
    return Periapsis(Units.of(mission), event, body, window, v_infs, radii_km, speeds[: 1 + is_powered])


def _radii_km(
    mission: Mission, event: Event, body: Body, goal: Goal | None, choice: FlybyChoice | None
) -> tuple[float, float, float]:
    """A guess at the periapsis, and its bounds."""
    if goal is None and not choice:
        return (body.radius_km + mission.launch.periapsis_altitude_km,) * 3
    farthest_km = _INSIDE_INFLUENCE * body.influence_km
    if choice:
        least, most = limits.periapsis_km(limits.place_in(mission, body, goal, [choice]))
        return body.radius_km + (event.altitude_km or 0.0), *_inside(least, min(most, farthest_km))
    assert goal
    # Where it is free it is as low as it may be, since the planet's pull then has the least say in the v∞.
    return (_inside(*goal.periapsis_range_km(body))[0],) * 3
