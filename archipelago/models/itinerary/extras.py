"""What only some missions have: stops, windows, an assist, a launcher, and limits on speed, mass and the Sun.

The type chooses the code as the flight's kernel compiles, so a mission with none of them pays nothing for them.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.missions.mission import ANY_TIME, Mission
from archipelago.models.itinerary.costs import FIRST_FREE_TERM
from archipelago.models.itinerary.slots import Slot

NO_TERM = -1
# A goal has a term for its window and one for its speed. An assist has one for each limit on the orbit.
GOAL_TERMS = 2
ASSIST_TERMS = 3


class NoExtras(NamedTuple):
    first_leg_term: int = FIRST_FREE_TERM


class Extras(NamedTuple):
    first_leg_term: int
    dry_term: int
    first_assist_term: int
    # By slot: the first term of its goal, or NO_TERM.
    goal_terms: Indices
    most_v_inf_km_s: Floats  # (slot, body)
    # The slots whose ends may be the same small body.
    rival_slots: Indices
    min_sun_km: float
    # Rows of C3, kg, and kg for each C3 more up to the next row.
    lift: Floats
    exhaust_km_s: float
    most_kg: float
    # 1 if a lighter launch costs what the same loss would cost in burns, and otherwise 0.
    mass_weight: float
    # From the heaviest launch down to the dry mass.
    tank_km_s: float
    # The ends of the last orbit's perihelion (km), aphelion (km) and inclination (rad).
    last_orbit: Floats
    assist_radii_km: Floats  # (nearest or farthest, body)


def extras_of(mission: Mission, slots: list[Slot]) -> Extras | NoExtras:
    masses, arrival = mission.masses, mission.arrival
    most_km_s = np.array(
        [
            [
                slot.goal.most_v_inf_km_s(body) if slot.goal and body in slot.ends else math.inf
                for body in mission.bodies
            ]
            for slot in slots
        ]
    )
    is_limited = np.isfinite(most_km_s).any(axis=1) | [
        bool(slot.goal and slot.goal.window_mjd2000 != ANY_TIME) for slot in slots
    ]
    weighs = bool(masses.dry_kg or (masses.counts_launch_mass and masses.lift))
    if not (len(mission.goals) > 1 or is_limited.any() or weighs or mission.min_sun_km or arrival.kind == "assist"):
        return NoExtras()
    dry_term = FIRST_FREE_TERM + GOAL_TERMS * int(is_limited.sum())
    first_assist_term = dry_term + bool(masses.dry_kg)
    lift = np.array(masses.lift if weighs else ()).reshape(-1, 2)
    slopes = np.r_[np.diff(lift[:, 1]) / np.diff(lift[:, 0]), 0][: len(lift)]
    return Extras(
        first_assist_term + ASSIST_TERMS * (arrival.kind == "assist"),
        dry_term,
        first_assist_term,
        np.where(is_limited, FIRST_FREE_TERM + GOAL_TERMS * (np.cumsum(is_limited) - 1), NO_TERM),
        most_km_s,
        _rival_slots(slots),
        mission.min_sun_km,
        np.column_stack([lift, slopes]),
        masses.exhaust_km_s,
        masses.most_kg,
        float(masses.counts_launch_mass),
        masses.km_s_to(masses.dry_kg),
        *_assist_tables(mission),
    )


def _rival_slots(slots: list[Slot]) -> Indices:
    small = {at: {body.name for body in slot.ends if not body.mu_km3_s2} for at, slot in enumerate(slots) if slot.goal}
    return np.array(
        [at for at, own in small.items() if any(own & small[other] for other in small if other != at)], np.int64
    )


def _assist_tables(mission: Mission) -> tuple[Floats, Floats]:
    arrival = mission.arrival
    units = {
        "perihelion_au": mission.system.au_km,
        "aphelion_au": mission.system.au_km,
        "inclination_deg": math.pi / 180,
    }
    orbit = np.array([np.multiply(arrival.last_orbit.get(key, (0, math.inf)), unit) for key, unit in units.items()])
    # No search would land exactly on a range that is one value.
    orbit[orbit[:, 0] == orbit[:, 1]] *= [1 - 1e-8, 1 + 1e-8]
    radii_km = np.ones((2, len(mission.bodies)))
    for choice in arrival.passes:
        # It stays above where GTOP's rules would charge for it.
        costly_below_km = choice.body.costly_below_km * (mission.model == "mga")
        radii_km[:, mission.bodies.index(choice.body)] = np.maximum(choice.finite_periapsis_km, costly_below_km)
    return orbit, radii_km
