"""What a file may not say, though a flight could be computed: it would not be the flight that was meant."""

import math

from archipelago.ephemeris.moons import ENTRY_ALTITUDES_KM
from archipelago.errors import InputError
from archipelago.missions.checks.held_bodies import check_as_given
from archipelago.missions.checks.idle_keys import idle_keys
from archipelago.missions.mission import Goal, Mission
from archipelago.missions.own_bodies import planet_of
from archipelago.missions.schema import ListedBody, MissionFile

# Pluto's air has a hundred-thousandth of the pressure of Earth's.
_AIRLESS = ("mercury", "pluto")


def check_meaning(file: MissionFile, mission: Mission) -> None:
    check_names(file)
    for body in (body for body in mission.bodies if not (mission.is_about_a_planet or body.host)):
        check_as_given(body, mission.dates_at(body))
    if not file.is_transfer:
        _check_declination(file, mission)
        for goal in mission.goals:
            if goal.kind == "capture" and not (file.goals[goal.key].allow_unbound or mission.system.gtop_rules):
                _check_capture(goal)
            if goal.kind == "entry":
                _check_air(goal)
    for idle in idle_keys(file, mission):
        if idle.cure:
            raise InputError(f"{idle.key}: cannot be honoured, since {idle.cause}. {idle.cure}")


def check_names(file: MissionFile) -> None:
    """Checks the names of the bodies that were found in a list."""
    for name, body in file.bodies.items():
        if isinstance(body, ListedBody) and (planet := planet_of(name)):
            spelling = body.full_name.partition("(")[0].strip().lower()
            raise InputError(
                f"bodies_from: '{name}' is ambiguous. For the small body {body.full_name}, write \"{spelling}\". For "
                f"the moon of {planet}, take that row out of the list."
            )


def _check_declination(file: MissionFile, mission: Mission) -> None:
    launch = mission.launch
    stated = {"max_declination_deg": file.launch.max_declination_deg} if launch.sets_declination else {}
    if launch.vehicle and not stated and file.launch.declination_deg:
        stated["declination_deg"] = max(map(abs, file.launch.declination_deg))
    for key in (key for key, degrees in stated.items() if degrees > launch.max_declination_deg):
        raise InputError(
            f"launch.{key}: the table of {launch.vehicle} holds only to {launch.max_declination_deg:g}°. "
            "Lower it, or give what the launcher lifts on a steeper launch as launch.mass_kg_at_c3."
        )


def _check_capture(goal: Goal) -> None:
    assert goal.periapsis_km is not None
    assert goal.eccentricity is not None
    apoapsis_km = goal.periapsis_km * (1 + goal.eccentricity) / (1 - goal.eccentricity)
    body = min(goal.bodies, key=lambda body: body.influence_km)
    if apoapsis_km > body.influence_km:
        greatest = (body.influence_km - goal.periapsis_km) / (body.influence_km + goal.periapsis_km)
        raise InputError(
            f"{goal.key}.eccentricity: the orbit reaches {apoapsis_km:,.0f} km, outside the sphere of influence of "
            f"{body.name}, which ends at {body.influence_km:,.0f} km. Give at most "
            f"{math.floor(greatest * 1e5) / 1e5:g}. If a later burn will lower it, set allow_unbound = true."
        )


def _check_air(goal: Goal) -> None:
    for body in goal.bodies:
        if body.name in _AIRLESS or (planet_of(body.name) and body.name not in ENTRY_ALTITUDES_KM):
            raise InputError(
                f'{goal.key}.kind: {body.name} has no air to enter. Use "capture", or for an impact "flyby" with '
                "max_v_inf_km_s."
            )
