"""Keys that would have no effect. If the answer would differ had one been followed, the file is refused."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from archipelago.missions.inheritance import flybys_to, inherited_keys, own_keys
from archipelago.missions.mission import Mission, Stretch
from archipelago.missions.schema import ORBIT_KEYS, WHOLE_FLIGHT_KEYS, ListedBody, MissionFile

_KINDS_BY_KEY = (
    dict.fromkeys(("periapsis_km", "eccentricity", "allow_unbound"), ("capture",))
    | dict.fromkeys(("max_entry_km_s", "entry_altitude_km", "braking"), ("entry",))
    | dict.fromkeys(ORBIT_KEYS, ("assist",))
    | {"stay_days": ("rendezvous", "capture")}
)


class IdleKey(NamedTuple):
    key: str
    cause: str
    # Only for one that is refused.
    cure: str = ""

    def __str__(self) -> str:
        return f"{self.key}: has no effect, since {self.cause}."


def idle_keys(file: MissionFile, mission: Mission) -> Iterator[IdleKey]:
    visited, own = {body.name for body in mission.bodies}, file.bodies
    for name in own:
        if name not in visited:
            yield IdleKey(f"bodies.{name}", "the flight does not go there")
    for name in file.sets:
        if name not in visited:
            yield IdleKey(f"sets.{name}", "it is the body of no stop, nor of the arrival")
    if file.bodies_from and not any(isinstance(body, ListedBody) for body in own.values()):
        yield IdleKey("bodies_from", "the mission names no body of that file")
    if not file.is_transfer:
        yield from _of_tables(file, mission)
        yield from _of_goals(file)
        yield from _of_launch(file, mission)
        yield from _of_spacecraft(file, mission)
        yield from _of_budget(file, mission)
    elif "ephemeris" in file.model_fields_set and not visited:
        yield IdleKey("ephemeris", "neither end is a body")


def _of_tables(file: MissionFile, mission: Mission) -> Iterator[IdleKey]:
    """Each key is held against all the stretches for which it holds."""
    # Each time that a stop is made, it has the same keys.
    by_key = {stretch.goal.key: stretch for stretch in mission.stretches}
    goals = list(zip(file.goals.items(), by_key.values(), strict=True))
    for table, idle_in in (("flybys", _of_flybys), ("legs", _of_legs)):
        for name in sorted(getattr(file, table).model_fields_set - WHOLE_FLIGHT_KEYS):
            if heirs := [stretch for (_, goal), stretch in goals if name in inherited_keys(file, goal, table)]:
                yield from idle_in(file, f"{table}.{name}", getattr(getattr(file, table), name), heirs)
            else:
                yield IdleKey(f"{table}.{name}", f"the {table} table of every stretch takes its place")
        for (key, goal), stretch in goals:
            for name in sorted(own_keys(goal, table)):
                yield from idle_in(file, f"{key}.{table}.{name}", getattr(getattr(goal, table), name), [stretch])


def _left_over(file: MissionFile, key: str, pairs: int, room: str) -> IdleKey:
    """Beside a stated count, limits on what cannot happen are harmless. With none, the count was forgotten."""
    has_count = any(flybys_to(file, goal).count for goal in file.goals.values())
    cause = f"it has {pairs} pairs, and {room}"
    if has_count:
        return IdleKey(f"{key}, in part", cause)
    return IdleKey(key, cause, "Allow more flybys, or remove what is left over.")


def _of_flybys(file: MissionFile, key: str, value: Any, stretches: list[Stretch]) -> Iterator[IdleKey]:
    name, most = key.rpartition(".")[2], max(len(stretch.flybys) for stretch in stretches)
    passed = {body.name for stretch in stretches for body in stretch.passed}
    at_goals = {choice.body.name for stretch in stretches for choice in stretch.goal.passes}
    if name in ("min_altitude_km", "periapsis_radii", "min_v_inf_km_s"):
        passed |= at_goals | ({file.launch.body} if file.planet else set())
    if name == "max_burn_km_s":
        passed |= {one.goal.key for one in stretches if one.goal.kind == "flyby" and one.goal.key != "arrival"}
    if name == "sequence" and len(value) > most:
        cause = f"it has {len(value)} flybys, and flybys.count allows at most {most}"
        yield IdleKey(key, cause, "Raise the count, or shorten the sequence.")
    elif isinstance(value, list) and len(value) > most + bool(at_goals):
        yield _left_over(file, key, len(value), f"flybys.count allows at most {most}")
    elif name != "count" and not passed:
        yield IdleKey(key, "flybys.count allows no flyby. Add one such as count = [0, 3] under [flybys]")
    elif (name == "bodies" or isinstance(value, dict)) and (unused := [body for body in value if body not in passed]):
        yield IdleKey(f"{key}, for {' and '.join(unused)}", "no flyby can be there")


def _of_legs(file: MissionFile, key: str, value: Any, stretches: list[Stretch]) -> Iterator[IdleKey]:
    name, most = key.rpartition(".")[2], max(len(stretch.leg_days) for stretch in stretches)
    if name == "days" and isinstance(value, list) and len(value) > most:
        room = f"a stretch has at most {most} leg{'s' if most > 1 else ''}, of which the final one takes the last pair"
        yield _left_over(file, key, len(value), room)
    if name == "dsm_at" and file.model == "mga" and "model" in file.model_fields_set:
        yield IdleKey(key, 'the mga model has no DSMs. For those, set model = "mga-dsm"')
    if name == "coast_days" and file.model == "mga" and "model" in file.model_fields_set:
        yield IdleKey(key, "the mga model burns only at the ends of its legs", 'Set model = "mga-dsm", or remove it.')
    if name == "dsm_at" and file.is_electric:
        yield IdleKey(key, "these legs are flown on thrust")
    if name == "max_revolutions" and file.is_electric:
        yield IdleKey(key, "these legs are flown on thrust", "Remove it, and limit them by legs.days.")


def _of_goals(file: MissionFile) -> Iterator[IdleKey]:
    for key, goal in file.goals.items():
        for name in sorted(goal.model_fields_set & set(_KINDS_BY_KEY)):
            if goal.kind not in _KINDS_BY_KEY[name]:
                cause = f'{key}.kind is "{goal.kind}", and it is for "{_KINDS_BY_KEY[name][0]}"'
                yield IdleKey(f"{key}.{name}", cause, "Change the kind, or remove it.")
        for name in sorted(goal.model_fields_set & {"min_v_inf_km_s", "max_phase_angle_deg"}):
            if file.is_electric and goal.kind == "rendezvous":
                yield IdleKey(f"{key}.{name}", "a rendezvous on thrust has no v∞", "Change the kind, or remove it.")


def _of_launch(file: MissionFile, mission: Mission) -> Iterator[IdleKey]:
    stated = file.launch.model_fields_set
    launcher = "a launcher is given" if mission.masses.lift else "the launcher gives all of launch.c3"
    cause = f"{launcher}, and so the launch costs nothing"
    if (mission.masses.lift or mission.engine) and "free_c3" in stated:
        yield IdleKey("launch.free_c3", cause, "Remove it. To limit the launch, write launch.c3 = [0, most].")
    # `refine` leaves from it, with a launcher too.
    if mission.engine and "parking_altitude_km" in stated:
        yield IdleKey("launch.parking_altitude_km", cause, "Remove it: no spiral from an orbit is flown.")
    if "period_days" in stated and file.has_front:
        cure = 'Remove "time" from the objectives, and limit it by legs.max_years.'
        yield IdleKey("launch.period_days", "a front is of single days", cure)
    for name in sorted(stated & {"declination_deg", "right_ascension_deg"}):
        if not mission.launch.c3_km2_s2[1]:
            yield IdleKey(f"launch.{name}", "a launch with a C3 of 0 has no asymptote", "Raise launch.c3.")
    if mission.engine and file.ceiling_km_s:
        cure = "Remove it, and limit the propellant by spacecraft.dry_mass_kg."
        yield IdleKey("ceiling_km_s", "whatever the engine can fly is listed", cure)


def _of_spacecraft(file: MissionFile, mission: Mission) -> Iterator[IdleKey]:
    stated = file.spacecraft.model_fields_set
    if mission.engine and mission.engine.solar_kw == math.inf:
        if "solar_kw" in stated:
            cure = "Give the engine's power_kw and efficiency in place of thrust_n, or a throttle table."
            yield IdleKey("spacecraft.solar_kw", "engine.thrust_n names no power", cure)
        elif "bus_kw" in stated:
            yield IdleKey("spacecraft.bus_kw", "there is no solar_kw to take it from", "Give that, or remove it.")
    if not (file.engine or mission.masses.lift):
        cause = "there is no engine.isp_s to work out the mass by"
        if "dry_mass_kg" in stated:
            yield IdleKey("spacecraft.dry_mass_kg", cause, "Add an [engine] table with it, or remove this key.")
        if "mass_kg" in stated:
            yield IdleKey("spacecraft.mass_kg", cause)


def _of_budget(file: MissionFile, mission: Mission) -> Iterator[IdleKey]:
    if file.budget.launch_margin and not mission.masses.lift:
        cure = "Give launch.vehicle or launch.mass_kg_at_c3, or remove it."
        yield IdleKey("budget.launch_margin", "there is no launcher", cure)
    by_mass = [f"{key}.drop_kg" for key, goal in file.goals.items() if goal.drop_kg]
    by_mass += ["spacecraft.propellant_kg"] if file.spacecraft.propellant_kg < math.inf else []
    for key in by_mass if not file.engine else ():
        yield IdleKey(key, "there is no engine.isp_s to work out the mass by", "Add an [engine] table with it.")
    for name in ("dv_margin", "flyby_km_s", "extra_km_s") if mission.engine and not mission.masses.burn_isp_s else ():
        if getattr(file.budget, name):
            cure = "Add engine.chemical_isp_s. To hold a margin on the thrust, lower engine.duty."
            yield IdleKey(f"budget.{name}", "it is for chemical burns, and there is no engine for those", cure)
    passed = [body for one in mission.stretches for body in (*one.passed, *(at.body for at in one.goal.passes))]
    if file.budget.flyby_km_s and not passed:
        yield IdleKey("budget.flyby_km_s", "flybys.count allows no flyby")
