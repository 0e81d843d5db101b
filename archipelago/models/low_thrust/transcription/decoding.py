"""Holds the legs of a flight against their limits, and joins their thrust to its events."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import limits
from archipelago.models.low_thrust.transcription import legs
from archipelago.models.low_thrust.transcription.tables import CanonicalUnits
from archipelago.results.states import States
from archipelago.results.trajectory import Event, Trajectory

# A leg has met its body when it is this near.
_CLOSED_KM = 30.0
_CLOSED_KM_S = 5e-6
# The shares by which the thrust may pass the engine's, and by which a flight may come nearer the Sun between steps.
_THRUST_SHARE = 1e-4
_SUN_SHARE = 3e-5
_MISSED, _TOO_NEAR, _TOO_STRONG, _DRY = range(4)
# The two v∞ of a flyby may differ by this much in their genes.
NO_BURN_KM_S = 1e-7
# A limit binds within this share. The engine's does on a leg that thrusts for this share of its time.
_NEAR_SHARE = 3e-3
_BUSY_SHARE = 0.97


def penalties_km_s(mission: Mission, units: CanonicalUnits, figures: Floats) -> Floats:
    """The penalties, by chromosome, leg and limit. Each is about the burn that would mend it."""
    miss, slip, nearest, excess, _, mass = np.moveaxis(figures, -1, 0)
    is_missed = ~((miss * units.km <= _CLOSED_KM) & (slip * units.km_s <= _CLOSED_KM_S))
    least = limits.least_sun_km(mission) / units.km * (1 + _SUN_SHARE)
    dry_kg = max(limits.bounds(limits.DRY_MASS, limits.place_in(mission))[0], 0)
    violations = (
        is_missed * (slip + miss / np.maximum(nearest, 1)),
        (1 - nearest / least) * (nearest > 0),
        excess * (excess > _THRUST_SHARE),
        (dry_kg / units.kg - mass) * (mass > 0),
    )
    return units.km_s * np.maximum(np.stack(violations, axis=-1), 0)


def with_thrust(mission: Mission, units: CanonicalUnits, flight: Trajectory, record: legs.LegRecord) -> Trajectory:
    """`flight` has the events, with whatever burns their genes would need."""
    figures, states = record.figures[0, : len(flight.events) - 1], _states(record.samples, units)
    masses = [float(states.mass_kg[0]), *(figures[:, legs.MASS] * units.kg).tolist()]
    events = [
        dataclasses.replace(event, mass_kg=kg, dv_km_s=event.dv_km_s * (event.dv_km_s > NO_BURN_KM_S), revolutions=laps)
        for event, kg, laps in zip(flight.events, masses, _revolutions(record, len(figures)), strict=True)
    ]
    burns = [
        f"flybys: the {event.body} flyby on {day_text(event.mjd2000)} needs a burn of {event.dv_km_s:.4g} km/s"
        for event in events
        if event.dv_km_s
    ]
    penalties = penalties_km_s(mission, units, figures)
    broken = sorted((-penalties[leg, limit], leg, limit) for leg, limit in np.argwhere(penalties != 0).tolist())
    sentences = (
        _sentence(mission, units, events[leg], events[leg + 1], figures[leg], limit) for _, leg, limit in broken
    )
    return dataclasses.replace(
        flight,
        cost=masses[0] - masses[-1],
        events=events,
        states=states,
        broken_limits=(*sentences, *flight.broken_limits, *burns),
        binding_limits=(*flight.binding_limits, *dict.fromkeys(_binding(mission, units, events, figures))),
        mass_charge=units.kg - masses[0] if mission.masses.is_objective else None,
    )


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


def _sentence(mission: Mission, units: CanonicalUnits, start: Event, end: Event, figures: Floats, limit: int) -> str:
    assert mission.engine
    leg = f"the leg from {start.body} to {end.body}"
    body = next(body for body in mission.bodies if body.name == end.body)
    place = limits.place_in(mission, body)._replace(events=[end])
    if limit == _TOO_NEAR:
        return f"{limits.LIMITS[limits.SUN_DISTANCE].key(place)}: {limits.sun_message(mission, leg)}"
    if limit == _TOO_STRONG:
        return f"engine: {leg} needs more thrust than it has where its power changes"
    if limit == _DRY:
        return limits.sentence(limits.DRY_MASS, place)
    miss = f"misses by {figures[legs.MISS] * units.km:,.0f} km and {figures[legs.SLIP] * units.km_s:.3g} km/s"
    if not mission.engine.at(end.sun_distance_au)[0]:
        return f"spacecraft.solar_kw: {leg} {miss}, and the engine has no power there"
    return f"engine: {leg} {miss}, on {_busy_share(units, start, end, figures):.0%} of all the thrust that it has"


def _busy_share(units: CanonicalUnits, start: Event, end: Event, figures: Floats) -> float:
    return float(figures[legs.THRUST_TIME] * units.days / max(end.mjd2000 - start.mjd2000, 1e-9))


def _binding(mission: Mission, units: CanonicalUnits, events: list[Event], figures: Floats) -> Iterator[str]:
    for start, end, own in zip(events, events[1:], figures, strict=False):
        if _busy_share(units, start, end, own) > _BUSY_SHARE:
            yield "engine"
        if own[legs.NEAREST] * units.km < (1 + _NEAR_SHARE) * limits.stated_sun_km(mission):
            yield "legs.min_sun_au"
