"""A solution as arcs of states, for exports and drawings. An arc ends at each burn, flyby or switch of the engine."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.integrate import cumulative_trapezoid

from archipelago.arrays import Floats
from archipelago.astro import gravity
from archipelago.astro.two_body import propagate
from archipelago.ephemeris.bodies import MU_SUN_KM3_S2, Centre, period_days
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.masses import MassTable, mass_table, masses_about
from archipelago.ephemeris.moons import shipped_moons
from archipelago.ephemeris.planets import DE440, PLANETS
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError
from archipelago.missions.mission import Mission
from archipelago.results.states import Frame
from archipelago.results.trajectory import N_BODY, Event, Trajectory, triple
from archipelago.studies.verification.motion import coasted, flown_from, turn_rate_rad_s

_MOST_HALVINGS = 30
_THRUST_TURN_RAD = 0.1
_LONGEST_ORBIT_DAYS = 70_000
_SAME_PLACE_KM = 10.0


@dataclass(frozen=True)
class PathArc:
    name: str
    is_thrusting: bool
    # Times from the launch, in order, at which its pace is known. The first and the last are its ends.
    seconds: Floats
    # By then, how far it has come: about the angle swept round the centre.
    swept_rad: Floats
    # How far its thrust has turned.
    steered_rad: Floats
    farthest_km: float
    # From times to rows of position and velocity, which on low thrust go on with the mass and the thrust.
    states_at: Callable[[Floats], Floats]

    def times(self, step_rad: float, least: int = 2) -> Floats:
        """They lie closer where the flight is faster, and their spacing changes smoothly."""
        steps = self.swept_rad / step_rad + self.steered_rad / max(step_rad, _THRUST_TURN_RAD)
        return np.interp(np.linspace(0, steps[-1], max(math.ceil(steps[-1]) + 1, least)), steps, self.seconds)


def arcs_of(solution: Trajectory, is_smooth: bool = False, mission: Mission | None = None) -> list[PathArc]:
    """Those that take no time are left out. Where they must be smooth, each turn of the thrust ends one too.

    Only a refined tour among moons of the user's own needs its `mission`.
    """
    pairs, launch = itertools.pairwise(solution.events), solution.events[0].mjd2000
    if solution.forces == N_BODY or solution.frame.axes == "equator":
        masses = _masses_of(solution, mission)
        return [_among_planets(masses, start, end, launch) for start, end in pairs if end.mjd2000 > start.mjd2000]
    conics = [
        _conic_between(start, end, launch, solution.frame.mu_km3_s2, bool(solution.states))
        for start, end in pairs
        if end.mjd2000 > start.mjd2000 and (start.kind == "stop" or not solution.states)
    ]
    if not (states := solution.states):
        return conics
    flown = [
        _flown_arc(solution, arc)
        for arc in (states.pieces if is_smooth else solution.arcs)
        if arc.stop - arc.start > 1 and all(abs(stay.seconds[0] - states.seconds[arc.start]) > 1 for stay in conics)
    ]
    return sorted(conics + flown, key=lambda arc: arc.seconds[0])


def _masses_of(solution: Trajectory, mission: Mission | None) -> MassTable:
    frame, span = solution.frame, (solution.events[0].mjd2000 - 1, solution.events[-1].mjd2000 + 1)
    if frame.axes != "equator":
        return mass_table(*span)
    centre = Centre(frame.centre, frame.mu_km3_s2, frame.radius_km, frame.j2_km2)
    if not solution.patched:
        return masses_about(centre, (), *span)
    if mission:
        return mission.point_masses(*span)
    moons = shipped_moons(centre)
    for event in (event for event in solution.patched.events if event.body):
        own = moons[event.body].source.states(np.array([event.mjd2000]))[0, :3] if event.body in moons else np.zeros(3)
        if math.dist(own, event.position_km) > _SAME_PLACE_KM:
            raise InputError(f"Only its mission knows where {event.body} is. Draw this flight with `report`.")
    return masses_about(centre, list(moons.values()), *span)


def orbits_of(solution: Trajectory) -> dict[str, Floats]:
    """Positions round the orbit of each body that is visited, or round a transfer's first and last orbit."""
    frame, launch, arrival = solution.frame, solution.events[0], solution.events[-1]
    states: dict[str, tuple[Any, ...]] = {
        planet.name: tuple(planet.source.states(np.clip([launch.mjd2000], *planet.source.span_mjd2000)).reshape(2, 3))
        for planet in DE440.planets
        if planet.name in solution.sequence and frame.centre == "sun"
    }
    for event in (solution.patched or solution).events if frame.axes == "equator" else solution.events:
        own = {"launch": event.velocity_in_km_s, "stop": event.velocity_out_km_s, "arrival": event.velocity_out_km_s}
        if velocity := event.body_velocity_km_s or own.get(event.kind):
            states[event.kind if event.body == frame.centre else str(event.body)] = event.position_km, velocity
    if frame.centre == "sun" and (host := PLANETS.get(_holder(arrival))):
        states[str(arrival.body)] = tuple(host.source.states(np.array([arrival.mjd2000])).reshape(2, 3))
    if arrival.is_assist:
        states["last orbit"] = arrival.position_km, arrival.leaving_km_s
    return {name: _orbit(frame, position, velocity, solution.days) for name, (position, velocity) in states.items()}


def _holder(event: Event) -> str:
    """The planet of a moon that ends a flight about the Sun. Its orbit is drawn, and not the moon's own conic."""
    time = np.clip([event.mjd2000], *DE440_SPAN_MJD2000)
    is_near = (math.dist(one.source.states(time)[0, :3], event.position_km) < one.influence_km for one in DE440.planets)
    return "" if event.body in PLANETS else next(itertools.compress(PLANETS, is_near), "")


def _orbit(frame: Frame, position_km: Any, velocity_km_s: Any, flight_days: float) -> Floats:
    if frame.axes == "rotating":
        # A retrograde orbit closes within a turn of the frame.
        return coasted(frame, position_km, velocity_km_s, 2 * math.pi / turn_rate_rad_s(frame))[:3].T
    # An open or a very long orbit is drawn only for as long before and after as the flight takes.
    days = period_days(position_km, velocity_km_s, frame.mu_km3_s2)
    half = DAY_SECONDS * (days / 2 if days < _LONGEST_ORBIT_DAYS else flight_days)
    orbit = _conic("", position_km, velocity_km_s, frame.mu_km3_s2, 0.0, (-half, half))
    return orbit.states_at(orbit.times(0.03))[:, :3]


def _conic_between(start: Event, end: Event, launch_mjd2000: float, mu: float, has_thrust: bool) -> PathArc:
    first, last = ((event.mjd2000 - launch_mjd2000) * DAY_SECONDS for event in (start, end))
    name = f"{start.body or 'DSM'} to {end.body or 'DSM'}"
    arc = _conic(name, start.position_km, start.velocity_out_km_s, mu, first, (first, last))
    if start.kind != "stop":
        return arc

    def staying(seconds: Floats) -> Floats:
        """States of a stay: with the planet itself, if that is where the stay is."""
        for source in (planet.source for planet in DE440.planets if planet.name == start.body):
            times = np.clip(np.r_[start.mjd2000, launch_mjd2000 + seconds / DAY_SECONDS], *source.span_mjd2000)
            if math.dist((states := source.states(times))[0, :3], start.position_km) < _SAME_PLACE_KM:
                return states[1:]
        return _small_body_states(arc, start, end, launch_mjd2000, seconds)

    def with_mass(seconds: Floats) -> Floats:
        return np.hstack([staying(seconds), np.tile([start.mass_kg or 0.0, 0, 0, 0], (len(seconds), 1))])

    return dataclasses.replace(arc, name=f"stay at {start.body}", states_at=with_mass if has_thrust else staying)


def _small_body_states(conic: PathArc, start: Event, end: Event, launch_mjd2000: float, seconds: Floats) -> Floats:
    """During a stay: on its conic or under the planets, whichever comes nearer to the departure."""
    conic_miss_km = math.dist(conic.states_at(conic.seconds[-1:])[0, :3], end.position_km)
    if conic_miss_km > _SAME_PLACE_KM:
        masses, first = mass_table(start.mjd2000 - 1, end.mjd2000 + 1), (start.mjd2000 - launch_mjd2000) * DAY_SECONDS
        state = np.r_[start.position_km, start.velocity_out_km_s]
        steps = gravity.steps_of(masses, state, start.mjd2000, np.ptp(conic.seconds))
        if math.dist(steps[-1, :3, gravity.STATE], end.position_km) < conic_miss_km:
            return gravity.between_steps(masses, steps, start.mjd2000, seconds - first)
    return conic.states_at(seconds)


def _among_planets(masses: MassTable, start: Event, end: Event, launch_mjd2000: float) -> PathArc:
    if start.kind == "stop":
        return _bridging_stay(start, end, launch_mjd2000)
    first, last = ((event.mjd2000 - launch_mjd2000) * DAY_SECONDS for event in (start, end))
    steps = gravity.steps_of(masses, np.r_[start.position_km, start.velocity_out_km_s], start.mjd2000, last - first)

    def states_at(seconds: Floats) -> Floats:
        return gravity.between_steps(masses, steps, start.mjd2000, seconds - first)

    seconds, name = first + steps[:, gravity.SECONDS, 0], f"{start.body or start.kind} to {end.body or end.kind}"
    swept = gravity.FINE_STRIDE * np.arange(len(steps), dtype=np.float64)
    farthest_km = norm(steps[:, :3, gravity.STATE], axis=1).max()
    if not np.isfinite(farthest_km) or abs(seconds[-1] - last) > 1:
        raise InputError("The result holds a trajectory that cannot be flown. Check it with `verify`.")
    return PathArc(name, False, seconds, swept, 0 * swept, float(farthest_km), states_at)


def _bridging_stay(start: Event, end: Event, launch_mjd2000: float) -> PathArc:
    """The body's states, with an offset that slides from where the flight stops to where it goes on."""
    planets = (
        planet.source.states(np.array([start.mjd2000]))[0, :3] for planet in DE440.planets if planet.name == start.body
    )
    centred = dataclasses.replace(start, position_km=triple(next(planets, np.array(start.position_km))))
    arc = _conic_between(centred, end, launch_mjd2000, MU_SUN_KM3_S2, False)
    first, last = np.array([start.position_km, end.position_km]) - arc.states_at(arc.seconds[[0, -1]])[:, :3]
    drift = (last - first) / np.ptp(arc.seconds)

    def states_at(seconds: Floats) -> Floats:
        since = (seconds - arc.seconds[0])[:, None]
        return arc.states_at(seconds) + np.hstack([first + since * drift, 0 * since + drift])

    return dataclasses.replace(arc, states_at=states_at)


def _conic(
    name: str, position_km: Any, velocity_km_s: Any, mu: float, epoch: float, span: tuple[float, float]
) -> PathArc:
    def states_at(seconds: Floats) -> Floats:
        try:
            return np.hstack(propagate(position_km, velocity_km_s, seconds - epoch, mu))
        except ValueError:
            raise InputError("The result holds a trajectory that cannot be flown. Check it with `verify`.") from None

    seconds = np.linspace(*span, 9)
    for _ in range(_MOST_HALVINGS):
        rates = _pace_rad_s(states := states_at(seconds), mu)
        wide = np.flatnonzero(np.diff(seconds) * np.maximum(rates[:-1], rates[1:]) > 0.02)
        if not len(wide) or len(seconds) > 1e6:
            break
        seconds = np.insert(seconds, wide + 1, 0.5 * (seconds[wide] + seconds[wide + 1]))
    swept = cumulative_trapezoid(_pace_rad_s(states := states_at(seconds), mu), seconds, initial=0)
    return PathArc(name, False, seconds, swept, 0 * swept, float(norm(states[:, :3], axis=1).max()), states_at)


def _flown_arc(transfer: Trajectory, arc: slice) -> PathArc:
    states, frame = transfer.states, transfer.frame
    assert states
    seconds, thrust_n = states.seconds[arc], states.thrust_n[arc]
    known = np.hstack([states.position_km[arc], states.velocity_km_s[arc]])

    def states_at(times: Floats) -> Floats:
        before = np.clip(np.searchsorted(seconds, times, "right") - 1, 0, len(seconds) - 2)
        flown = flown_from(transfer, arc.start + before, times - seconds[before])
        return np.column_stack([*flown, *(np.interp(times, seconds, part) for part in thrust_n.T)])

    swept = cumulative_trapezoid(_pace_rad_s(known, frame.mu_km3_s2) + turn_rate_rad_s(frame), seconds, initial=0)
    steered = np.r_[0, np.cumsum(norm(np.diff(thrust_n, axis=0), axis=1))] / (norm(thrust_n, axis=1).max() or 1)
    is_thrusting = states.is_on(arc)
    farthest_km = float(norm(known[:, :3], axis=1).max())
    return PathArc("thrust" if is_thrusting else "coast", is_thrusting, seconds, swept, steered, farthest_km, states_at)


def _pace_rad_s(states: Floats, mu: float) -> Floats:
    distance = norm(states[:, :3], axis=1)
    return np.maximum(norm(states[:, 3:6], axis=1), np.sqrt(mu / distance)) / distance
