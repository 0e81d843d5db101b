"""A mission's launch and its masses, from the keys of its file."""

import dataclasses
import math

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import Body
from archipelago.errors import InputError
from archipelago.missions.engine import Engine
from archipelago.missions.mission import UNLIMITED, Launch
from archipelago.missions.schema import LaunchSection, MissionFile, window_mjd2000
from archipelago.missions.spacecraft.hardware import with_vehicle
from archipelago.missions.spacecraft.mass import Budget, Masses


def launch_and_masses(file: MissionFile, body: Body, engine: Engine | None, must_lift: bool) -> tuple[Launch, Masses]:
    """`must_lift` says whether a launcher is held to the spacecraft's mass."""
    section = with_vehicle(file.launch)
    launch = _launch(file, section, body)
    lift = tuple((c3, kg * (1 - file.budget.launch_margin)) for c3, kg in section.mass_kg_at_c3)
    masses = _masses(file, lift, launch.c3_km2_s2, engine)
    return _lifting(file, launch, masses) if must_lift and masses.lift and not masses.is_objective else (launch, masses)


def _launch(file: MissionFile, section: LaunchSection, body: Body) -> Launch:
    if section.parking_altitude_km is not None and not body.mu_km3_s2:
        raise InputError(f"launch.parking_altitude_km: {body.name} has no mass to orbit. Remove this key.")
    near_km, far_km = section.parking_altitude_km or (None, None)
    if (far_km or 0) > body.influence_km:
        raise InputError(
            f"launch.parking_altitude_km: is outside {body.name}'s sphere of influence. "
            f"Give less than {body.influence_km:,.0f} km."
        )
    (least, most), lift = section.c3, section.mass_kg_at_c3
    table_end = lift[-1][0] if lift else math.inf
    ascensions = section.right_ascension_deg or UNLIMITED
    launch = Launch(
        body=body,
        window_mjd2000=window_mjd2000(section.window),
        c3_km2_s2=(least, min(most, table_end)),
        free_c3_km2_s2=math.inf if lift or file.is_electric else section.free_c3,
        parking_altitude_km=near_km,
        parking_apoapsis_km=far_km,
        declination_deg=section.declination_deg or UNLIMITED,
        right_ascension_deg=ascensions if ascensions[1] - ascensions[0] < 360 else UNLIMITED,
        period_days=section.period_days,
        earliest_mjd2000=section.date.mjd2000 if section.date else -math.inf,
        max_declination_deg=section.max_declination_deg,
        sets_declination="max_declination_deg" in file.launch.model_fields_set,
        vehicle=section.vehicle,
        is_held_by_launcher=table_end < most,
    )
    if least > table_end:
        raise InputError(
            f"launch.c3: starts at {least:g} km²/s², but {launch.launcher_key} ends at {table_end:g}. Lower it."
        )
    return launch


def _masses(file: MissionFile, lift: tuple[Range, ...], c3: Range, engine: Engine | None) -> Masses:
    craft, is_objective = file.spacecraft, file.wants_mass
    budget = Budget(**dict(file.budget))
    if not file.engine:
        if is_objective:
            raise InputError('objectives: "mass" needs engine.isp_s. Add an [engine] table with it.')
        return Masses(lift, craft.mass_kg if lift else math.inf, budget=budget)
    masses = Masses(
        lift,
        craft.mass_kg,
        craft.dry_mass_kg,
        engine.full_isp_s if engine else file.engine.isp_s,
        is_objective,
        budget=budget,
        burn_isp_s=file.engine.chemical_isp_s if engine else file.engine.isp_s,
        tank_kg=craft.propellant_kg,
        dropped_kg=file.dropped_kg,
    )
    if masses.most_kg == math.inf:
        raise InputError(
            "engine: needs a mass to push. Give spacecraft.mass_kg, launch.vehicle or launch.mass_kg_at_c3."
        )
    if craft.dry_mass_kg > (heaviest := masses.heaviest_kg(c3)):
        keys = "spacecraft.mass_kg" if heaviest == craft.mass_kg else "the launcher, within launch.c3,"
        raise InputError(f"spacecraft.dry_mass_kg: is more than the {heaviest:,.6g} kg that {keys} allows. Lower it.")
    if masses.dropped_kg and craft.dry_mass_kg + masses.dropped_kg >= heaviest:
        key = next(key for key, goal in file.goals.items() if goal.drop_kg)
        beside = " and spacecraft.dry_mass_kg" if craft.dry_mass_kg else ""
        raise InputError(
            f"{key}.drop_kg: what is dropped{beside} take all of the {heaviest:,.6g} kg launched. Lower it."
        )
    return masses


def _lifting(file: MissionFile, launch: Launch, masses: Masses) -> tuple[Launch, Masses]:
    """The C3 is held to where the launcher lifts the spacecraft: its dry mass if that is given, or else all of it."""
    stated = [key for key in ("dry_mass_kg", "mass_kg") if key in file.spacecraft.model_fields_set]
    least_kg = getattr(file.spacecraft, stated[0]) if stated else 0.0
    if least_kg > masses.given_kg:
        raise InputError("spacecraft.dry_mass_kg: is more than spacecraft.mass_kg. Lower it.")
    if least_kg > (heaviest := masses.heaviest_kg(launch.c3_km2_s2)):
        raise InputError(
            f"spacecraft.{stated[0]}: is more than the {heaviest:,.6g} kg that "
            f"{launch.vehicle or launch.launcher_key} lifts, within launch.c3. Lower it, or choose another launcher."
        )
    breaks_ties = "objectives" not in file.model_fields_set and least_kg < heaviest
    masses = dataclasses.replace(masses, least_kg=least_kg, breaks_ties=breaks_ties)
    c3 = masses.c3_that_lifts(launch.c3_km2_s2)
    is_held = launch.is_held_by_launcher or c3[1] < launch.c3_km2_s2[1]
    return dataclasses.replace(launch, c3_km2_s2=c3, is_held_by_launcher=is_held), masses
