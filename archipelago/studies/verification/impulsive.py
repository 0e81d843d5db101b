"""Holds a trajectory of patched conics against its mission."""

import itertools
import math
import re

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC, SUN_RADIUS_KM, Body, period_days
from archipelago.ephemeris.time import YEAR_DAYS, day_text
from archipelago.missions.mission import FlybyChoice, Goal, Mission, Stretch
from archipelago.results.states import Frame, frame_of
from archipelago.results.trajectory import N_BODY, Event, Trajectory
from archipelago.studies.verification import moons
from archipelago.studies.verification.checks import Checks
from archipelago.studies.verification.electric import check_legs
from archipelago.studies.verification.goals import check_goal, halt_km_s
from archipelago.studies.verification.masses import check_masses
from archipelago.studies.verification.motion import coasted
from archipelago.studies.verification.operations import check_coasts, check_conjunctions, check_lighting
from archipelago.studies.verification.passes import check_passes
from archipelago.studies.verification.refined import at_the_centre, check_arcs

CAVEAT = (
    "Patched conics leave out the planets' pull between flybys, the time that a flyby or a burn takes, the moons, "
    "solar pressure and any margin for navigation. A pass shows that the result is true to that model and to its "
    "mission. `refine` flies it under all the planets."
)
_MISS_KM = 100.0
_MISS_KM_S = 1e-4
# The search reads a table that is within 1 km and 1e-6 km/s of the source.
_PLACE_KM = 5.0
_SPEED_KM_S = 5e-6
_BURN_KM_S = 2e-5
_TURN_RAD = 1e-4
# By which the search widens a range of angles that is one value.
_ROOM_DEG = 2e-4
_DAYS = 1e-6
# Wagner and Wie's eq. 31.
_ESCAPING_SHARE = 0.9
_LEVERAGING_PERIHELION_AU = 0.1


def check_trajectory(mission: Mission, trajectory: Trajectory, checks: Checks) -> None:
    events, is_refined = [event for event in trajectory.events if event.kind != "node"], trajectory.forces == N_BODY
    kinds = "".join("x" if event.kind == "dsm" else event.kind[0] for event in events)
    marks = [(event.stop, event.kind) for event in events if event.stop or event.kind in ("stop", "departure")]
    wanted = [
        (at, kind)
        for at, goal in enumerate(mission.goals[:-1], 1)
        for kind in (("stop", "departure") if goal.stay_days else ("flyby",))
    ]
    if not (
        checks.fact(
            re.fullmatch(
                f"{'f' if mission.is_about_a_planet else 'l'}(x?(f|sd))*x?a".replace("?", "*" if is_refined else "?"),
                kinds,
            ),
            "the events are not a launch, flybys and an arrival",
        )
        and checks.fact(
            marks == wanted and mission.allows(trajectory.sequence, trajectory.stops),
            "the mission does not allow its sequence",
        )
        and checks.fact(
            all(a.mjd2000 <= b.mjd2000 for a, b in itertools.pairwise(trajectory.events)), "its events are out of order"
        )
        and checks.fact(
            all(a.body == b.body for a, b in itertools.pairwise(events) if a.kind == "stop"),
            "it leaves another body than it stayed at",
        )
    ):
        return
    checks.fact(mission.model != "mga" or is_refined or "x" not in kinds, "it has a DSM, which the mga model lacks")
    if mission.engine or trajectory.states:
        is_electric = mission.engine and trajectory.states and "x" not in kinds
        if not checks.fact(is_electric, f"it is not a trajectory of the {mission.model} model"):
            return
    if mission.is_about_a_planet:
        checks.fact(trajectory.frame == frame_of(mission), "its frame is not that of the mission's planet")
    else:
        checks.figure("the Sun's mu", trajectory.mu_sun_km3_s2 - mission.centre.mu_km3_s2, "km3/s2", 1e-3)
    bodies = {body.name: body for body in mission.bodies}
    visits, stretches, flybys = [event for event in events if event.kind != "dsm"], iter(mission.stretches), 0
    stretch = next(stretches)
    for number, event in enumerate(visits):
        body, is_goal = bodies[str(event.body)], bool(event.stop) or event.kind == "arrival"
        first, last = body.own_source.span_mjd2000
        if not checks.fact(first <= event.mjd2000 <= last, f"it meets {body.name} outside the ephemeris"):
            return
        choices = stretch.goal.passes if is_goal or not number else stretch.flybys[flybys]
        centred = at_the_centre(mission, stretch.goal, body, event, checks) if is_refined else event
        if mission.launch.flyby and not number:
            choices = (mission.launch.flyby,)
            moons.check_first_orbit(mission, centred, checks)
        _check_visit(
            mission, stretch.goal, next((one for one in choices if one.body == body), None), number, centred, checks
        )
        if number:
            leg = events[events.index(visits[number - 1]) : events.index(event) + 1]
            _check_leg(stretch, stretch.leg_days[-1 if is_goal else flybys], number, leg, checks)
        if is_refined and event.kind == "flyby" and not body.mu_km3_s2 and mission.keeps_burns_to_dsm_at(stretch):
            checks.limit(f"legs.dsm_at, the burn at {body.name}", event.dv_km_s, "km/s", (-math.inf, 0), _SPEED_KM_S)
        if event.kind == "flyby":
            name = f"{'the burn of' if event.centre else 'flybys.max_burn_km_s,'} flyby {number} ({body.name})"
            checks.limit(
                name, event.dv_km_s, "km/s", (-math.inf, 0.0 if event.centre else stretch.max_burn_km_s), _BURN_KM_S
            )
        if is_goal and event.kind != "departure":
            check_lighting(stretch.goal, body, event, checks)
        flybys += event.kind == "flyby" and number > 0
        if event.stop and event.kind != "stop":
            stretch, flybys = next(stretches), 0
    _check_whole(mission, trajectory, checks)
    (check_legs if mission.engine else _check_coasts)(mission, trajectory, checks)


def _check_coasts(mission: Mission, trajectory: Trajectory, checks: Checks) -> None:
    events, bodies = trajectory.events, {body.name: body for body in mission.bodies}
    check_masses(mission, trajectory, checks)
    checks.figure("the cost", trajectory.cost - sum(event.dv_km_s for event in events), "km/s", 1e-9)
    if trajectory.forces == N_BODY:
        check_arcs(mission, trajectory, checks)
        return
    if mission.is_about_a_planet:
        moons.check_legs(mission, trajectory, checks)
        return
    leg: list[Floats] = []
    for number, (start, end) in enumerate(itertools.pairwise(events), 1):
        if start.kind == "stop":
            continue
        leg.append(_check_arc(mission, bodies, number, start, end, checks))
        if end.kind == "dsm":
            burn_km_s = math.dist(end.velocity_in_km_s, end.velocity_out_km_s)
            checks.figure(f"the DSM after arc {number}", burn_km_s - end.dv_km_s, "km/s", 1e-9)
            continue
        if mission.avoids_planets:
            steps = np.hstack(leg)
            check_passes(f"the leg to {end.body} of {day_text(end.mjd2000)}", steps[6], steps[:6], checks)
        leg = []


def _check_arc(
    mission: Mission, bodies: dict[str, Body], number: int, start: Event, end: Event, checks: Checks
) -> Floats:
    """Returns a column for each step of its flight: the position, the velocity and the MJD2000."""
    mu, name = mission.centre.mu_km3_s2, f"arc {number}, {start.body or 'DSM'} to {end.body or 'DSM'}"
    days, sun = end.mjd2000 - start.mjd2000, Frame("sun", mu, SUN_RADIUS_KM, "ecliptic")
    steps = coasted(sun, start.position_km, start.velocity_out_km_s, days * 86400)
    flown, steps[6] = steps[:, -1], start.mjd2000 + steps[6] / 86400
    # After whole years, a planet is not exactly back where it was.
    is_resonant = start.resonance and start.body and start.body == end.body
    most_km = _MISS_KM + (bodies[str(end.body)].influence_km / 2 if is_resonant else 0)
    checks.miss(
        f"{name}: miss" + (" (resonant)" if is_resonant else ""), math.dist(flown[:3], end.position_km), "km", most_km
    )
    checks.miss(f"{name}: miss in velocity", math.dist(flown[3:6], end.velocity_in_km_s), "km/s", _MISS_KM_S)
    r, v = np.array(start.position_km), np.array(start.velocity_out_km_s)
    momentum, nearest = norm(np.cross(r, v)), min(norm(r), norm(flown[:3]))
    falls, rises, period = r @ v < 0, flown[:3] @ flown[3:6] > 0, period_days(r, v, mu)
    # If it is falling or rising at both ends, it has passed perihelion when it is on the wrong side of its start.
    if days >= period or (falls and rises) or (falls != rises and falls == (norm(flown[:3]) > norm(r))):
        nearest = momentum**2 / mu / (1 + norm(np.cross(v, np.cross(r, v)) / mu - r / norm(r)))
    au_km = mission.system.au_km
    least = _LEVERAGING_PERIHELION_AU if mission.model == "leveraging" else SUN_RADIUS_KM / au_km
    least = max(least, mission.min_sun_km / au_km, mission.default_min_sun_km / au_km)
    checks.limit(f"{name}: nearest to the Sun", float(nearest / au_km), "AU", (least, math.inf), 1e-7)
    return steps


def _check_whole(mission: Mission, trajectory: Trajectory, checks: Checks) -> None:
    events = trajectory.events
    checks.limit("launch.window", events[0].mjd2000, "MJD2000", mission.launch.window_mjd2000, _DAYS)
    unit, days = ("days", 1.0) if mission.deadline_key == "legs.max_days" else ("years", YEAR_DAYS)
    checks.limit(mission.deadline_key, trajectory.days / days, unit, (-math.inf, mission.max_flight_days / days), _DAYS)
    check_conjunctions(mission, trajectory, checks)
    small = [
        name for name in trajectory.sequence[1:] for body in mission.bodies if body.name == name and not body.mu_km3_s2
    ]
    checks.fact(len(set(small)) == len(small), "it visits a small body twice")


def _check_leg(
    stretch: Stretch, ranges: dict[tuple[str, str], Range], number: int, events: list[Event], checks: Checks
) -> None:
    start, end, days = events[0], events[-1], events[-1].mjd2000 - events[0].mjd2000
    if start.kind == "stop":
        checks.limit(f"{stretch.goal.key}.stay_days", days, "days", stretch.goal.stay_days or (0, 0), _DAYS)
        return
    checks.limit(f"legs.days, leg {number}", days, "days", ranges[str(start.body), str(end.body)], _DAYS)
    check_coasts(stretch, number, events, checks)
    for dsm in events[1:-1]:
        checks.limit(
            f"legs.dsm_at, leg {number}", (dsm.mjd2000 - start.mjd2000) / (days or 1), "", stretch.dsm_at, 1e-8
        )


def _check_visit(
    mission: Mission, goal: Goal, choice: FlybyChoice | None, number: int, event: Event, checks: Checks
) -> None:
    """`goal` ends its stretch, and `choice` has the limits of a pass of its planet."""
    body = next(body for body in mission.bodies if body.name == event.body)
    where = f" at {body.name}" if event.stop else ""
    name = f"flyby {number} ({body.name})" if event.kind == "flyby" else f"the {event.kind}{where}"
    source = body.own_source if event.v_inf_in_km_s else body.source
    position, velocity = source.states(np.array([event.mjd2000])).reshape(2, 3)
    if body.host and not event.v_inf_in_km_s:
        velocity = event.velocity_in_km_s - moons.v_inf_at_the_moon(body, event, checks)
    v_in = event.velocity_in_km_s - velocity
    v_out = event.velocity_out_km_s - velocity
    leaves = event.kind in ("launch", "departure")
    checks.figure(f"{body.name}'s place at {name}", math.dist(position, event.position_km), "km", _PLACE_KM)
    outside, inside = (v_out, v_in) if leaves else (v_in, v_out)
    if event.v_inf_km_s is not None:
        checks.figure(f"the v-infinity of {name}", event.v_inf_km_s - norm(outside), "km/s", _SPEED_KM_S)
    if choice and not leaves:
        burn_km_s = _flyby_km_s(mission, choice, name, event, v_in, v_out, checks)
        _check_b_plane(body, name, event, v_in, v_out, checks)
    elif event.kind == "flyby":
        burn_km_s = math.dist(v_in, v_out)
    else:
        checks.figure(f"{body.name}'s velocity at {name}", float(norm(inside)), "km/s", _SPEED_KM_S)
        if event.kind == "launch":
            burn_km_s = _launch_km_s(mission, v_out, checks)
        else:
            burn_km_s = halt_km_s(goal, body, float(norm(outside)))
    checks.figure(f"the burn of {name}", event.dv_km_s - burn_km_s, "km/s", _BURN_KM_S)
    if not leaves and (event.stop or event.kind == "arrival"):
        check_goal(mission, goal, body, event, float(norm(v_in)), checks)


def _check_b_plane(body: Body, name: str, event: Event, v_in: Floats, v_out: Floats, checks: Checks) -> None:
    """B × v∞ is the angular momentum, which is also that at the periapsis."""
    if event.turn_deg is None or event.b_t_km is None or event.b_r_km is None or event.altitude_km is None:
        return
    normal, periapsis_km = np.cross(v_in, v_out), body.radius_km + event.altitude_km
    slack = _TURN_RAD + _SPEED_KM_S * (norm(v_in) + norm(v_out)) / max(norm(normal), 1e-12)
    checks.figure(
        f"turn_deg of {name}", math.radians(event.turn_deg) - math.atan2(norm(normal), v_in @ v_out), "rad", slack
    )
    t_axis = np.array([v_in[1], -v_in[0], 0]) / norm(v_in[:2])
    momentum = np.cross(event.b_t_km * t_axis + event.b_r_km * np.cross(v_in, t_axis) / norm(v_in), v_in)
    size = np.sqrt(periapsis_km**2 * (v_in @ v_in) + 2 * body.mu_km3_s2 * periapsis_km)
    checks.figure(f"the B-plane of {name}", math.dist(momentum / size, normal / (norm(normal) + 1e-12)), "", slack)


def _launch_km_s(mission: Mission, v_inf: Floats, checks: Checks) -> float:
    launch, c3 = mission.launch, float(v_inf @ v_inf)
    least, most = launch.c3_km2_s2
    checks.limit("launch.c3", c3, "km2/s2", (least or -math.inf, most), 2 * _SPEED_KM_S * (1 + math.sqrt(c3)))
    x, y, z = EQUATOR_TO_ECLIPTIC.T @ v_inf
    slack = math.degrees(_SPEED_KM_S / max(math.sqrt(c3), _SPEED_KM_S))
    degrees = math.degrees(math.atan2(z, math.hypot(x, y)))
    if launch.max_declination_deg < 90:
        checks.limit("launch.max_declination_deg", abs(degrees), "deg", (-math.inf, launch.max_declination_deg), slack)
    checks.limit("launch.declination_deg", degrees, "deg", launch.declination_deg, slack + _ROOM_DEG)
    if math.isfinite(middle := sum(launch.right_ascension_deg) / 2):
        degrees = middle + (math.degrees(math.atan2(y, x)) - middle + 180) % 360 - 180
        checks.limit("launch.right_ascension_deg", degrees, "deg", launch.right_ascension_deg, slack + _ROOM_DEG)
    if launch.parking_altitude_km is None:
        return max(math.sqrt(c3) - math.sqrt(launch.free_c3_km2_s2 or 0), 0)
    near_km = launch.body.radius_km + launch.parking_altitude_km
    axis_km = (near_km + launch.body.radius_km + (launch.parking_apoapsis_km or launch.parking_altitude_km)) / 2
    circular = launch.body.mu_km3_s2 / near_km
    given = (
        circular * (2 - near_km / axis_km) if launch.free_c3_km2_s2 is None else launch.free_c3_km2_s2 + 2 * circular
    )
    return max(math.sqrt(c3 + 2 * circular) - math.sqrt(given), 0)


def _flyby_km_s(
    mission: Mission, choice: FlybyChoice, name: str, event: Event, v_in: Floats, v_out: Floats, checks: Checks
) -> float:
    altitude_km, body, speeds = event.altitude_km, choice.body, (float(norm(v_in)), float(norm(v_out)))
    if not checks.fact(altitude_km is not None and altitude_km > -body.radius_km, f"{name} has no periapsis"):
        return math.nan
    periapsis_km = body.radius_km + (altitude_km or 0.0)
    circular, (low, high) = body.mu_km3_s2 / periapsis_km, choice.periapsis_km
    bend = sum(math.asin(circular / (circular + speed**2)) for speed in speeds)
    turn = math.atan2(norm(np.cross(v_in, v_out)), v_in @ v_out)
    checks.figure(f"the turn of {name}", turn - bend, "rad", _TURN_RAD + _SPEED_KM_S / max(min(speeds), _SPEED_KM_S))
    allowed_km = low - body.radius_km if low else -math.inf, high - body.radius_km
    checks.limit(f"altitude of {name}", periapsis_km - body.radius_km, "km", allowed_km, 1e-3 + 1e-9 * periapsis_km)
    # The rule is for patched conics, and a refined flight shows by itself that it escapes.
    if not (mission.system.gtop_rules or event.v_inf_in_km_s):
        slowest = math.sqrt(2 * body.mu_km3_s2 / body.influence_km) / _ESCAPING_SHARE
        slowest = slowest if body.stated_slowest_km_s is None else body.stated_slowest_km_s
        checks.limit(f"v-infinity of {name}, to escape", min(speeds), "km/s", (slowest, math.inf), _SPEED_KM_S)
    before, after = (math.sqrt(speed**2 + 2 * circular) for speed in speeds)
    burn_terms = body.cost_per_km * max(body.costly_below_km - periapsis_km, 0) * (mission.model == "mga")
    return abs(after - before) + burn_terms
