"""A refined flight as the events of a result."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.astro import gravity
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Goal, Mission
from archipelago.models.itinerary.geometry import with_geometry
from archipelago.results.budget import with_budget
from archipelago.results.states import frame_of
from archipelago.results.trajectory import N_BODY, Event, Trajectory, triple
from archipelago.studies.refinement.anchors import LOG_RADIUS, Periapsis, VisitAnchor
from archipelago.studies.refinement.arcs import RefinedArc
from archipelago.studies.refinement.flight import RefinedFlight
from archipelago.studies.refinement.route import RefinedLeg

# Leaving a periapsis is ill conditioned, so there are nodes at these days from each, and then every so many steps.
_NODE_DAYS = (0.1, 1.5, 20.0)
_STEPS_A_NODE = 60
# A smaller burn is left out, as rounding.
_NO_BURN_KM_S = 2e-7


def trajectory_of(flight: RefinedFlight, patched: Trajectory) -> Trajectory:
    burns, mission, first = iter(flight.burns_km_s), flight.mission, flight.legs[0]
    events = [_visit(first.start, first.stretch.goal, next(burns))]
    for leg in flight.legs:
        events += [
            *(dataclasses.replace(one, centre=events[0].centre) for one in _between(flight, leg)),
            _visit(leg.end, leg.stretch.goal, next(burns)),
        ]
    events = with_geometry(mission, None, events, np.array([event.body_velocity_km_s or (0, 0, 0) for event in events]))
    refined = Trajectory(
        cost=sum(event.dv_km_s for event in events),
        x=patched.x,
        events=events,
        frame=frame_of(mission),
        forces=N_BODY,
        patched=_aimed(mission, patched),
        model=mission.model,
    )
    refined, masses = with_budget(mission, refined), mission.masses
    if masses.is_objective:
        return dataclasses.replace(
            refined, mass_charge=masses.km_s_to(max(refined.final_mass_kg or 0.0, 1e-9)) - refined.cost
        )
    lighter_km_s = masses.km_s_to(masses.launched_kg(refined.c3_km2_s2)) if masses.breaks_ties else None
    return dataclasses.replace(refined, mass_charge=lighter_km_s)


def _aimed(mission: Mission, patched: Trajectory) -> Trajectory:
    """The first results were stored with no B-planes, and there would be none to compare with."""
    if all(event.b_t_km is not None for event in patched.events if event.kind == "flyby"):
        return patched
    sources = {body.name: body.source for body in mission.bodies}
    velocities = [
        sources[event.body].states(np.array([event.mjd2000]))[0, 3:] if event.body else np.zeros(3)
        for event in patched.events
    ]
    return dataclasses.replace(patched, events=with_geometry(mission, None, patched.events, np.array(velocities)))


def _visit(visit: VisitAnchor, goal: Goal, burn_km_s: float) -> Event:
    own, old = visit.values, visit.event
    mjd2000, leaves = float(visit.mjd2000(own)), old.kind in ("launch", "departure")
    goes_on, (position, velocity, _) = leaves or old.kind == "flyby" or old.altitude_km is not None, visit.base(mjd2000)
    coming, going = (np.array(visit.offset(own, side, 1.0)) for side in (1 if leaves else -1, 1 if goes_on else -1))
    v_in, v_out = (visit.units.km_s * visit.v_inf(own, side) * has for side, has in ((-1, not leaves), (1, goes_on)))
    speed = float(norm(v_out if leaves else v_in))
    own_velocity = velocity + coming[3:] - v_in if visit.body.host else velocity
    return dataclasses.replace(
        old,
        mjd2000=mjd2000,
        position_km=triple(position + coming[:3]),
        velocity_in_km_s=triple(velocity + coming[3:] * (not leaves)),
        velocity_out_km_s=triple(own_velocity + going[3:] * goes_on),
        dv_km_s=burn_km_s,
        altitude_km=visit.units.km * math.exp(own[LOG_RADIUS]) - visit.body.radius_km
        if isinstance(visit, Periapsis)
        else None,
        v_inf_km_s=speed,
        entry_km_s=old.entry_km_s and goal.entry_km_s(visit.body, speed),
        body_velocity_km_s=triple(own_velocity),
        v_inf_in_km_s=triple(v_in),
        v_inf_out_km_s=triple(v_out),
    )


def _between(flight: RefinedFlight, leg: RefinedLeg) -> Iterator[Event]:
    """Its nodes and its burns."""
    flown = [(arc, arc.steps(flight.sky, flight.values)) for arc in leg.arcs]
    for number, (arc, steps) in enumerate(flown):
        yield from _nodes(flight, arc, steps)[:: arc.side]
        if arc.side > 0:
            following, others = flown[number + 1]
            before, after = steps[-1, :6, gravity.STATE], others[0 if following.side > 0 else -1, :6, gravity.STATE]
            yield _point(arc.joint.mjd2000(arc.joint.values), before, after)


def _nodes(flight: RefinedFlight, arc: RefinedArc, steps: Floats) -> list[Event]:
    epoch, days = float(arc.anchor.mjd2000(arc.anchor.values)), abs(steps[:, gravity.SECONDS, 0]) / DAY_SECONDS
    near = flight.units.years * np.array(_NODE_DAYS if isinstance(arc.anchor, Periapsis) else ())
    wanted = np.r_[near, [day for day in days[_STEPS_A_NODE::_STEPS_A_NODE] if day > 2 * near.max(initial=0)]]
    dates = epoch + arc.side * wanted[wanted < 0.9 * days[-1]]
    # From the dates as they are rounded.
    states = gravity.between_steps(flight.sky.masses, steps, epoch, (dates - epoch) * DAY_SECONDS)
    return [_point(date, state, state) for date, state in zip(dates, states, strict=True)]


def _point(mjd2000: float, before: Floats, after: Floats) -> Event:
    burn_km_s = math.dist(before[3:], after[3:])
    if burn_km_s < _NO_BURN_KM_S:
        return Event("node", None, float(mjd2000), triple(after), triple(after[3:]), triple(after[3:]), 0.0)
    return Event("dsm", None, float(mjd2000), triple(after), triple(before[3:]), triple(after[3:]), burn_km_s)
