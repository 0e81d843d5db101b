"""Holds the legs of a flight against their limits, and joins their thrust to its events."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import limits
from archipelago.models.low_thrust.transcription import legs
from archipelago.models.low_thrust.transcription.tables import CanonicalUnits
from archipelago.results.budget import with_budget
from archipelago.results.states import States
from archipelago.results.trajectory import Event, Trajectory

# A leg has met its body when it is this near.
_CLOSED_KM = 30.0
_CLOSED_KM_S = 5e-6
# The shares by which the thrust may pass the engine's, and by which a flight may come nearer the Sun between steps.
_THRUST_SHARE = 1e-4
_SUN_SHARE = 3e-5
_MISSED, _TOO_NEAR, _TOO_STRONG, _DRY, _TANK = range(5)
# The two v∞ of a flyby may differ by this much in their genes.
NO_BURN_KM_S = 1e-7
# A limit binds within this share. The engine's does on a leg that thrusts for this share of its time.
_NEAR_SHARE = 3e-3
_BUSY_SHARE = 0.97


def last_masses(figures: Floats) -> Floats:
    """By chromosome. A leg that is not flown has no mass."""
    return np.where(figures[..., legs.LEFT] > 0, figures[..., legs.LEFT], 1).min(axis=-1)


def penalties_km_s(mission: Mission, units: CanonicalUnits, figures: Floats, launched: Floats) -> Floats:
    """The penalties, by chromosome, leg and limit. Each is about the burn that would mend it."""
    miss, slip, nearest, excess, _, _, mass = np.moveaxis(figures, -1, 0)
    is_missed = ~((miss * units.km <= _CLOSED_KM) & (slip * units.km_s <= _CLOSED_KM_S))
    least = limits.least_sun_km(mission) / units.km * (1 + _SUN_SHARE)
    dry_kg = max(limits.bounds(limits.DRY_MASS, limits.place_in(mission))[0], 0)
    tank_kg = limits.bounds(limits.TANK, limits.place_in(mission))[1]
    overdrawn = np.zeros_like(mass)
    overdrawn[..., 0] = launched - last_masses(figures) - (mission.masses.dropped_kg + tank_kg) / units.kg
    violations = (
        is_missed * (slip + miss / np.maximum(nearest, 1)),
        (1 - nearest / least) * (nearest > 0),
        excess * (excess > _THRUST_SHARE),
        (dry_kg / units.kg - mass) * (mass > 0),
        overdrawn,
    )
    return units.km_s * np.maximum(np.stack(violations, axis=-1), 0)


def with_thrust(mission: Mission, units: CanonicalUnits, flight: Trajectory, record: legs.LegRecord) -> Trajectory:
    """`flight` has the events, with whatever burns their genes would need."""
    figures, states = record.figures[0, : len(flight.events) - 1], _states(record.samples, units)
    burns = [
        f"flybys: the {event.body} flyby on {day_text(event.mjd2000)} needs a burn of {event.dv_km_s:.4g} km/s"
        for event in flight.events
        if event.dv_km_s > NO_BURN_KM_S
    ]
    events = [
        dataclasses.replace(event, dv_km_s=_burn_km_s(mission, event), revolutions=laps)
        for event, laps in zip(flight.events, _revolutions(record, len(figures)), strict=True)
    ]
    reached_kg = [float(states.mass_kg[0]), *(figures[:, legs.MASS] * units.kg).tolist()]
    flight = with_budget(mission, dataclasses.replace(flight, events=events, states=states), reached_kg)
    final_kg = max(flight.final_mass_kg or 0.0, 0.0)
    flight = dataclasses.replace(flight, cost=reached_kg[0] - final_kg - mission.masses.dropped_kg)
    penalties = penalties_km_s(mission, units, figures, record.samples[0, legs.SAMPLE_MASS])
    broken = sorted((-penalties[leg, limit], leg, limit) for leg, limit in np.argwhere(penalties != 0).tolist())
    sentences = (_sentence(mission, units, flight, leg, figures[leg], limit) for _, leg, limit in broken)
    return dataclasses.replace(
        flight,
        broken_limits=(*sentences, *flight.broken_limits, *burns),
        binding_limits=(*flight.binding_limits, *dict.fromkeys(_binding(mission, units, flight, figures))),
        mass_charge=units.kg - reached_kg[0] + mission.masses.dropped_kg if mission.masses.is_objective else None,
    )


def _burn_km_s(mission: Mission, event: Event) -> float:
    """That of the chemical engine, or else what is over the rounding of the genes."""
    goal = mission.goals[event.stop - 1] if event.stop else mission.arrival
    if event.kind in ("stop", "departure", "arrival") and goal.has_periapsis_burn:
        escape_squared, kept_km_s = goal.burn_terms(next(body for body in goal.bodies if body.name == event.body))
        return max(math.sqrt((event.v_inf_km_s or 0.0) ** 2 + escape_squared) - kept_km_s, 0.0)
    return event.dv_km_s * (event.dv_km_s > NO_BURN_KM_S)


def _revolutions(record: legs.LegRecord, count: int) -> list[int]:
    return [*(record.nodes[:count, :, legs.SAMPLE_SWEEP].max(axis=1) // (2 * np.pi)).astype(int).tolist(), 0]


def _states(samples: Floats, units: CanonicalUnits) -> States:
    """Digits beyond these are the integrator's error, and would only swell the file."""
    seconds = np.maximum.accumulate(np.round(samples[:, legs.SAMPLE_TIME] * units.days * DAY_SECONDS, 3))
    thrust_n = samples[:, legs.SAMPLE_THRUST :] * units.newtons
    columns = (
        seconds,
        np.round(samples[:, :3] * units.km, 3),
        np.round(samples[:, 3:6] * units.km_s, 10),
        np.round(samples[:, legs.SAMPLE_MASS] * units.kg, 10 - int(np.log10(units.kg))),
        np.round(thrust_n, 10 - int(np.log10(abs(thrust_n).max() or 1))),
    )
    # Of the samples at one time, the first ends an arc and the last begins one.
    is_between = np.r_[True, np.diff(seconds) == 0] & np.r_[np.diff(seconds) == 0, True]
    return States(*(column[~is_between] + 0.0 for column in columns))


def _sentence(
    mission: Mission, units: CanonicalUnits, flight: Trajectory, number: int, figures: Floats, limit: int
) -> str:
    assert mission.engine
    start, end = flight.events[number : number + 2]
    leg = f"the leg from {start.body} to {end.body}"
    body = next(body for body in mission.bodies if body.name == end.body)
    place = limits.place_in(mission, body)._replace(events=[end], propellant_kg=flight.cost)
    if limit == _TOO_NEAR:
        return f"{limits.LIMITS[limits.SUN_DISTANCE].key(place)}: {limits.sun_message(mission, leg)}"
    if limit == _TOO_STRONG:
        return f"engine: {leg} needs more thrust than it has where its power changes"
    if limit in (_DRY, _TANK):
        return limits.sentence(limits.DRY_MASS if limit == _DRY else limits.TANK, place)
    miss = f"misses by {figures[legs.MISS] * units.km:,.0f} km and {figures[legs.SLIP] * units.km_s:.3g} km/s"
    if not mission.engine.at(end.sun_distance_au or 0.0)[0]:
        return f"spacecraft.solar_kw: {leg} {miss}, and the engine has no power there"
    return f"engine: {leg} {miss}, on {_busy_share(units, start, end, figures):.0%} of all the thrust that it has"


def _busy_share(units: CanonicalUnits, start: Event, end: Event, figures: Floats) -> float:
    return float(figures[legs.THRUST_TIME] * units.days / max(end.mjd2000 - start.mjd2000, 1e-9))


def _binding(mission: Mission, units: CanonicalUnits, flight: Trajectory, figures: Floats) -> Iterator[str]:
    if flight.cost > (1 - _NEAR_SHARE) * mission.masses.tank_kg:
        yield "spacecraft.propellant_kg"
    for start, end, own in zip(flight.events, flight.events[1:], figures, strict=False):
        if _busy_share(units, start, end, own) > _BUSY_SHARE:
            yield "engine"
        if own[legs.NEAREST] * units.km < (1 + _NEAR_SHARE) * limits.stated_sun_km(mission):
            yield "legs.min_sun_au"
