"""The limits that a trajectory only just meets, and which of them are defaults."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from archipelago.ephemeris.bodies import period_days
from archipelago.missions.mission import Mission, Range
from archipelago.missions.schema import USUAL_MIN_SUN_AU
from archipelago.models.itinerary.rules import leaving_speed_range_km_s
from archipelago.models.itinerary.slots import DEPARTURE, Slot
from archipelago.results.orbits import last_orbit, nearest_to_sun_km
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event

# How near to a limit is on it.
_DAYS = 0.02
_SHARE = 1e-4
_DEGREES = 0.01


class Limit(NamedTuple):
    key: str
    value: float
    ends: Range
    # How near to an end counts.
    near: float
    # If the file did not set it: its value, and where it holds.
    default: str = ""

    @property
    def binds(self) -> bool:
        return self.ends[0] != self.ends[1] and any(abs(self.value - end) <= self.near for end in self.ends)


def binding_limits(mission: Mission, events: list[Event], ended: list[Slot | None]) -> list[Limit]:
    """`ended` has the slot that each event ends."""
    limits = [*_of_the_launch(mission, events[0]), *_of_the_whole(mission, events), *_of_the_counts(mission, ended)]
    for number, (event, slot) in enumerate(zip(events, ended, strict=True)):
        if slot:
            leg = events[max(number - 2, 0) : number + 1]
            limits += [*_of_a_leg(mission, leg, slot), *_of_a_visit(mission, event, slot)]
    return [limit for limit in limits if limit.binds]


def _of_the_launch(mission: Mission, event: Event) -> Iterator[Limit]:
    launch, c3, (least, most) = mission.launch, event.c3_km2_s2 or 0.0, mission.launch.c3_km2_s2
    yield Limit("launch.window", event.mjd2000, launch.window_mjd2000, _DAYS)
    key = launch.launcher_key if launch.is_held_by_launcher and most - c3 < c3 - least else "launch.c3"
    yield Limit(key, c3, (least or -math.inf, most), _SHARE * c3)
    if mission.model == "mga-dsm" and most == math.inf:
        fastest = leaving_speed_range_km_s(mission, "launch")[1] ** 2
        yield Limit("launch.c3", c3, (-math.inf, fastest), _SHARE * c3, f"at most {fastest:,.0f} km²/s², with DSMs")
    degrees, steepest = abs(event.declination_deg or 0), launch.max_declination_deg
    default = "" if launch.sets_declination else f"{steepest:g}° from {launch.body.name}, with a launcher"
    yield Limit("launch.max_declination_deg", degrees, (-math.inf, steepest), _DEGREES, default)


def _of_the_whole(mission: Mission, events: list[Event]) -> Iterator[Limit]:
    first, last = events[0], events[-1]
    yield Limit("legs.max_years", last.mjd2000 - first.mjd2000, (-math.inf, mission.max_flight_days), _DAYS)
    if last.mass_kg:
        yield Limit("spacecraft.dry_mass_kg", last.mass_kg, (mission.masses.dry_kg, math.inf), _SHARE * last.mass_kg)
    least_km = mission.min_sun_km or mission.default_min_sun_km
    for start, end in itertools.pairwise(events) if least_km else ():
        km = nearest_to_sun_km(start, end, mission.system.mu_sun_km3_s2)
        default = "" if mission.min_sun_km else f"{USUAL_MIN_SUN_AU:g} AU"
        yield Limit("legs.min_sun_au", km, (least_km, math.inf), _SHARE * km, default)


def _of_the_counts(mission: Mission, ended: list[Slot | None]) -> Iterator[Limit]:
    """A count that the file gives is no news."""
    for stretch in mission.stretches:
        if "flybys.count" in stretch.default_keys:
            count = sum(slot.stretch is stretch and slot.event != DEPARTURE for slot in ended if slot) - 1
            most = len(stretch.flybys)
            yield Limit("flybys.count", count, (-math.inf, most), 0, f"{most} flybys on the way to {stretch.goal.key}")


def _of_a_leg(mission: Mission, events: list[Event], slot: Slot) -> Iterator[Limit]:
    """It ends at the last of these events."""
    dsm, end = events[-2:]
    start, stretch = events[0] if dsm.kind == "dsm" else dsm, slot.stretch
    days, ends = end.mjd2000 - start.mjd2000, slot.days[str(start.body), str(end.body)]
    if slot.event == DEPARTURE:
        yield Limit(f"{stretch.goal.key}.stay_days", days, ends, _DAYS)
        return

    def of_legs(key: str, value: float, ends: Range, near: float, default: str) -> Limit:
        where = f"{default} from {start.body} to {end.body}"
        return Limit(key, value, ends, near, where if key in stretch.default_keys else "")

    # A default that has grown to a deadline is that deadline.
    most_days = ends[1] if ends == slot.usual_days[str(start.body), str(end.body)] else math.inf
    yield of_legs("legs.days", days, (ends[0], most_days), _DAYS, "{:,.0f} to {:,.0f} days".format(*ends))
    if dsm.kind == "dsm" and dsm.dv_km_s >= SMALLEST_BURN_KM_S:
        share, default = (dsm.mjd2000 - start.mjd2000) / (days or 1), "{:g} to {:g} of the leg".format(*stretch.dsm_at)
        yield of_legs("legs.dsm_at", share, stretch.dsm_at, _SHARE, default)
    one_more_days = days + period_days(start.position_km, start.velocity_out_km_s, mission.system.mu_sun_km3_s2)
    if mission.model == "mga" and stretch.usual_revolutions and not start.resonance and one_more_days <= ends[1]:
        most = stretch.usual_revolutions
        yield of_legs("legs.max_revolutions", start.revolutions, (-math.inf, most), 0, f"{most} revolutions")


def _of_a_visit(mission: Mission, event: Event, slot: Slot) -> Iterator[Limit]:
    for choice in (choice for choice in slot.passes if choice.body.name == event.body):
        km, (least, most) = choice.body.radius_km + (event.altitude_km or 0.0), choice.periapsis_km
        default = f"{least - choice.body.radius_km:,.0f} km at {event.body}" if choice.has_default_floor else ""
        yield Limit(choice.floor_key, km, (least, math.inf), _SHARE * km, default)
        if most != choice.body.influence_km:
            yield Limit("flybys.periapsis_radii", km, (-math.inf, most), _SHARE * km)
    if goal := slot.goal:
        speed, orbit = event.v_inf_km_s or 0.0, last_orbit(event, mission.system.mu_sun_km3_s2, mission.system.au_km)
        yield Limit(f"{goal.key}.window", event.mjd2000, goal.window_mjd2000, _DAYS)
        yield Limit(f"{goal.key}.max_v_inf_km_s", speed, (-math.inf, goal.max_v_inf_km_s), _SHARE * speed)
        yield Limit("arrival.max_entry_km_s", event.entry_km_s or 0.0, (-math.inf, goal.max_entry_km_s), _SHARE * speed)
        for key, ends in goal.last_orbit.items():
            yield Limit(f"arrival.{key}", min(orbit[key], 1e9), ends, _SHARE * min(orbit[key], 1e9))
