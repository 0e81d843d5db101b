"""What only some missions have: stops, windows, an assist, a launcher, a budget, and the limits that are not built in.

The type chooses the code as the flight's kernel compiles, so a mission with none of them pays nothing for them.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.ephemeris.bodies import Body
from archipelago.missions.mission import Goal, Mission
from archipelago.missions.schema import ELECTRIC
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.costs import FIRST_FREE_TERM
from archipelago.models.itinerary.route import LEAST_STOPS, Route
from archipelago.models.itinerary.rules import earth_number, table_sources
from archipelago.models.itinerary.slots import ARRIVAL, Slot

NO_TERM = -1


class NoExtras(NamedTuple):
    first_leg_term: int = FIRST_FREE_TERM


class BudgetTerms(NamedTuple):
    """Allowances are in the km/s of a charged burn that weighs as much. Masses are shares of the heaviest launch."""

    is_kept: bool
    flyby_km_s: float
    extra_km_s: float
    tank: float
    lightest: float
    dropped: float
    # By slot.
    drops: Floats
    # Whether the cost of a leg is a burn at the flyby that starts it, and not a DSM.
    burns_at_flybys: bool


class Extras(NamedTuple):
    first_leg_term: int
    # By limit and slot: its term, or NO_TERM.
    terms: Indices
    bounds: Floats  # (limit, slot, least or most, body)
    # The slots whose ends may be the same small body, and under each the LEAST_STOPS of its segment.
    rivals: Indices
    min_sun_km: float
    # Rows of C3, kg, and kg for each C3 more up to the next row.
    lift: Floats
    exhaust_km_s: float
    most_kg: float
    # 1 if a lighter launch costs what the same loss would cost in burns, and otherwise 0.
    mass_weight: float
    # From the heaviest launch down to the dry mass.
    dry_km_s: float
    budget: BudgetTerms
    # Where DSMs stand in for an engine: how long it takes for a km/s. Otherwise 0.
    thrust_days: float
    # In the table of states.
    earth: float
    # By body: the v∞ to which an entry must brake. Empty if it does not.
    braking_km_s: Floats
    # The ends of the last orbit's perihelion (km), aphelion (km) and inclination (rad).
    last_orbit: Floats
    assist_radii_km: Floats  # (nearest or farthest, body)
    # By body, with rows for: where the table has its states about its planet, that planet's μ, which is 0 if it has
    # none, and how near to that the flight may come. It has no rows if the flight cannot end at a moon.
    hosts: Floats


def extras_of(mission: Mission, slots: list[Slot], route: Route) -> Extras | NoExtras:
    masses, bounds, sun_km = mission.masses, _bounds(mission, slots), limits.stated_sun_km(mission)
    has_term = np.isfinite(bounds).any(axis=(2, 3))
    dry_kg = max(limits.bounds(limits.DRY_MASS, limits.place_in(mission))[0], 0)
    budget = _budget_terms(mission, slots)
    weighs = bool(dry_kg or budget.is_kept or (masses.counts_launch_mass and masses.lift))
    brakes = mission.arrival.brakes and not mission.engine
    hosts, stands_in = _hosts(mission), mission.thrust_km_s_a_day < math.inf
    # Most tours of moons have some, and one kernel for all of them is compiled only once.
    meets_moons = len(hosts) or mission.is_about_a_planet
    if not (len(mission.goals) > 1 or has_term.any() or weighs or sun_km or brakes or stands_in or meets_moons):
        return NoExtras()
    by_slot = FIRST_FREE_TERM + np.cumsum(has_term.T).reshape(has_term.T.shape) - 1
    lift = np.array(masses.lift if weighs else ()).reshape(-1, 2)
    slopes = np.r_[np.diff(lift[:, 1]) / np.diff(lift[:, 0]), 0][: len(lift)]
    return Extras(
        FIRST_FREE_TERM + int(has_term.sum()),
        np.ascontiguousarray(np.where(has_term, by_slot.T, NO_TERM)),
        bounds,
        _rivals(slots, route),
        sun_km,
        np.column_stack([lift, slopes]),
        masses.exhaust_km_s,
        masses.most_kg,
        float(masses.counts_launch_mass),
        masses.km_s_to(dry_kg),
        budget,
        1 / mission.thrust_km_s_a_day,
        float(earth_number(mission)),
        np.array([_braked_km_s(mission.arrival, body) for body in mission.bodies if brakes], float),
        *_assist_tables(mission),
        hosts,
    )


def _hosts(mission: Mission) -> Floats:
    hosts, moons = (
        np.zeros((3, len(mission.bodies))),
        [(at, body.host) for at, body in enumerate(mission.bodies) if body.host],
    )
    for place, (at, host) in enumerate(moons, len(table_sources(mission)) - len(moons)):
        hosts[:, at] = place, host.mu_km3_s2, host.radius_km + host.min_altitude_km
    return hosts[: 3 * bool(moons)]


def _budget_terms(mission: Mission, slots: list[Slot]) -> BudgetTerms:
    masses, tank_kg = mission.masses, limits.bounds(limits.TANK, limits.place_in(mission))[1]
    weight = 1 / (1 + masses.budget.dv_margin)
    return BudgetTerms(
        masses.has_budget or (tank_kg < math.inf and bool(masses.isp_s)),
        weight * masses.budget.flyby_km_s,
        weight * masses.budget.extra_km_s,
        tank_kg / masses.most_kg,
        masses.lightest_kg / masses.most_kg,
        masses.dropped_kg / masses.most_kg,
        np.array([slot.goal.drop_kg if slot.goal else 0.0 for slot in slots]) / masses.most_kg,
        mission.model == "mga",
    )


def _braked_km_s(arrival: Goal, body: Body) -> float:
    return arrival.burn_terms(body)[1] if body in arrival.bodies else 0.0


def _bounds(mission: Mission, slots: list[Slot]) -> Floats:
    """The bounds of the limits that are not built in. The arrival's slot also stands for the launch."""
    bounds = np.empty((len(limits.LIMITS), len(slots), 2, len(mission.bodies)))
    bounds[:, :, 0], bounds[:, :, 1] = -math.inf, math.inf
    lacking = {"mga": "dsm", "mga-dsm": "flyby", ELECTRIC: "dsm"}.get(mission.model)
    for at, slot in enumerate(slots):
        places = [(body, site) for body in slot.ends for site in limits.sites_of(slot, body) if site != lacking]
        for body, site in places + ([(mission.launch.body, "launch")] if slot.event == ARRIVAL else []):
            for number, limit in enumerate(limits.LIMITS):
                if limit.site == site and not limit.is_built_in:
                    place = limits.place_of(mission, slot, body)
                    bounds[number, at, :, mission.bodies.index(body)] = limit.bounds(place)
    return bounds


def _rivals(slots: list[Slot], route: Route) -> Indices:
    """Any two sets may share a member."""
    small = {
        at: {"" if body.is_set else body.name for body in slot.ends if not body.mu_km3_s2}
        for at, slot in enumerate(slots)
        if slot.goal
    }
    rivals = [at for at, own in small.items() if any(own & small[other] for other in small if other != at)]
    return np.array([rivals, [route.segments[LEAST_STOPS, slots[at].segment] for at in rivals]], np.int64)


def _assist_tables(mission: Mission) -> tuple[Floats, Floats]:
    arrival, place = mission.arrival, limits.place_in(mission)
    units = [[mission.system.au_km], [mission.system.au_km], [math.pi / 180]]
    orbit = np.multiply([limits.bounds(limit, place) for limit in limits.LAST_ORBIT], units)
    # No search would land exactly on a range that is one value.
    orbit[orbit[:, 0] == orbit[:, 1]] *= [1 - 1e-8, 1 + 1e-8]
    radii_km = np.ones((2, len(mission.bodies)))
    for choice in arrival.passes:
        # It stays above where GTOP's rules would add a cost.
        costly_below_km = choice.body.costly_below_km * (mission.model == "mga")
        radii_km[:, mission.bodies.index(choice.body)] = np.maximum(choice.finite_periapsis_km, costly_below_km)
    return orbit, radii_km
