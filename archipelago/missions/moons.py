"""A tour of moons: its planet, its moons, its first orbit and its defaults."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import MU_SUN_KM3_S2, Body, Centre, SolarSystem, StateSource, angle_deg, period_days
from archipelago.ephemeris.elements import ElementsSource
from archipelago.ephemeris.masses import MAX_MOONS
from archipelago.ephemeris.moons import MOONS, moon_body, shipped_moons, step_days_for
from archipelago.ephemeris.planets import CENTRES_OF_MOONS, PLANETS
from archipelago.ephemeris.spk import spk_source
from archipelago.errors import InputError, quoted, suggestion
from archipelago.missions.mission import FlybyChoice, Mission
from archipelago.missions.own_bodies import blaming, path_from, planet_of
from archipelago.missions.schema import BodySection, MissionFile

USUAL_MOON_FLYBYS = 100
_MODEL = "mga-dsm"
_ELEMENTS = ("epoch", "a_km", "e", "i_deg", "node_deg", "argument_deg", "mean_anomaly_deg")
# The defaults of the longest leg and of the whole tour, in periods of the slowest moon that can be met.
_PERIODS_A_LEG = 8
_PERIODS_A_TOUR = 100
# The saving that a slower tour must make to be listed. Tours a few days apart differ by less.
_LEAST_SAVING = 0.003
# A kernel's moon is looked at so often, over so many orbits, for the mean of its orbit.
_LOOKS_AN_ORBIT = 8
_ORBITS_LOOKED_AT = 64


def with_tour_defaults(file: MissionFile) -> MissionFile:
    """The file with its model, once that and its centre are known to be good."""
    if file.planet not in CENTRES_OF_MOONS:
        host = planet_of(name := str(file.planet))
        cure = f'It is a moon: write centre = "{host}".' if host else suggestion(name, ["sun", *CENTRES_OF_MOONS])
        raise InputError(f"centre: {quoted(name)} is not a planet with moons to tour. {cure}")
    if "model" in file.model_fields_set and file.model != _MODEL:
        raise InputError(f'model: a tour of moons is flown under "{_MODEL}". Write that, or remove the key.')
    if file.arrival.kind == "assist":
        raise InputError('arrival.kind: an "assist" is about the Sun. At a moon, use "flyby".')
    return file.model_copy(update={"model": _MODEL})


def system_of_moons(file: MissionFile, folder: Path, dates_at: Callable[[str], Range]) -> SolarSystem:
    """A tour among moons that are all given by elements flies plain conics, and knows of no others."""
    centre = CENTRES_OF_MOONS[str(file.planet)]
    centre = dataclasses.replace(centre, mu_km3_s2=file.centre_mu_km3_s2 or centre.mu_km3_s2)
    own = {name: own_moon(name, section, centre, folder, dates_at(name)) for name, section in file.bodies.items()}
    moons, named = shipped_moons(centre) | own, _named(file)
    for key, name in named:
        _check_moon(key, name, centre.name, moons)
    if all(name in own and not own[name].file_key for _, name in named):
        centre, moons = dataclasses.replace(centre, j2_km2=0.0), own
    elif file.centre_mu_km3_s2:
        raise InputError("centre_mu_km3_s2: is for moons that are all given by elements. Remove it.")
    if len(moons) > MAX_MOONS:
        raise InputError(f"bodies: gives {centre.name} {len(moons)} moons. Allow at most {MAX_MOONS}.")
    slowest = file.flybys.min_v_inf_km_s
    by_moon = slowest if isinstance(slowest, dict) else dict.fromkeys(moons, slowest)
    bodies = (dataclasses.replace(moon, stated_slowest_km_s=by_moon.get(name)) for name, moon in moons.items())
    return SolarSystem("moons", MU_SUN_KM3_S2, tuple(sorted(bodies, key=lambda moon: moon.axis_km)), planet=centre)


def _named(file: MissionFile) -> list[tuple[str, str]]:
    """Each moon that the file names, after its key."""
    flybys, names = file.flybys, dict(file.ends)
    names |= {"flybys.bodies": flybys.bodies or (), "flybys.sequence": sum(flybys.sequence or (), ())}
    tables = {"min_altitude_km": flybys.min_altitude_km, "min_v_inf_km_s": flybys.min_v_inf_km_s}
    names |= {f"flybys.{key}": tuple(table) for key, table in tables.items() if isinstance(table, dict)}
    return [(key, name) for key, own in names.items() for name in own]


def _check_moon(key: str, name: str, planet: str, moons: dict[str, Body]) -> None:
    host = planet_of(name)
    if name not in moons and host not in (None, planet):
        raise InputError(f"{key}: {quoted(name)} is a moon of {host}, but the centre is {planet}. Change one of them.")
    if name not in moons:
        like = "" if host or not moons else f"{suggestion(name, moons)} "
        raise InputError(
            f"{key}: {quoted(name)} is not among the known moons of {planet}. {like}A moon of your own needs a "
            "[bodies.NAME] table, with its elements or its spk."
        )
    if not moons[name].mu_km3_s2 and key != "arrival.body":
        raise InputError(f"bodies.{name}.mu_km3_s2: is missing, and a flyby needs it. Give it, with radius_km.")


def own_moon(name: str, section: BodySection, centre: Centre, folder: Path, wanted: Range) -> Body:
    """One with the name of a shipped moon has its mass and its size, unless it is given others."""
    given, key = section.model_fields_set, f"bodies.{name}"
    if bool(given & {"spk", "naif_id"}) == bool(given & set(_ELEMENTS)):
        raise InputError(f"{key}: needs either spk, or the elements {', '.join(_ELEMENTS)}. Give one of the two.")
    planet, mu, radius_km = MOONS.get(name, ("", 0.0, 0.0))
    mu, radius_km = (mu, radius_km) if planet == centre.name else (0.0, 0.0)
    mass = section.mu_km3_s2 or mu, section.radius_km or radius_km
    if any(mass) and not all(mass):
        missing = "radius_km" if mass[0] else "mu_km3_s2"
        raise InputError(f"{key}.{missing}: is missing. Give both mu_km3_s2 and radius_km.")
    if is_by_elements := bool(given & set(_ELEMENTS)):
        source, orbit = _by_elements(key, section, centre)
    else:
        source, orbit = _from_kernel(f"{key}.spk", section, centre, folder, wanted)
    moon = moon_body(name, source, mass, orbit, centre)
    if moon.radius_km > moon.influence_km or moon.influence_km > 0.5 * moon.axis_km:
        raise InputError(
            f"{key}.mu_km3_s2: gives it a Hill radius of {moon.influence_km:,.0f} km, which must lie between its own "
            "radius and half that of its orbit. Check mu_km3_s2 and radius_km."
        )
    return moon if is_by_elements else dataclasses.replace(moon, file_key=f"{key}.spk")


def _by_elements(key: str, section: BodySection, centre: Centre) -> tuple[StateSource, tuple[float, float]]:
    if missing := [name for name in _ELEMENTS if name not in section.model_fields_set]:
        raise InputError(f"{key}.{missing[0]}: is missing. Give all of: {', '.join(_ELEMENTS)}.")
    if section.a_km * (1 - section.e) <= centre.radius_km:
        raise InputError(f"{key}.a_km: with e = {section.e:g}, it is no ellipse that clears {centre.name}. Check both.")
    angles_deg = section.i_deg, section.node_deg, section.argument_deg, section.mean_anomaly_deg
    days = centre.period_days(section.a_km)
    elements = centre.mu_km3_s2, section.epoch.mjd2000, section.a_km, section.e, angles_deg
    return ElementsSource(*elements, step_days=step_days_for(days)), (section.a_km, days)


def _from_kernel(
    key: str, section: BodySection, centre: Centre, folder: Path, wanted: Range
) -> tuple[StateSource, tuple[float, float]]:
    if not section.spk:
        raise InputError(f"{key}: is missing. Give the path of the file.")
    with blaming(key, path := path_from(folder, section.spk, key)):
        source = spk_source(path, () if section.naif_id is None else (section.naif_id,), wanted, centre.name)
        orbit = mean_orbit(source, centre, wanted[0])
    return dataclasses.replace(source, step_days=step_days_for(orbit[1])), orbit


def mean_orbit(source: StateSource, centre: Centre, mjd2000: float) -> tuple[float, float]:
    """The axis in km and the period in days, from about that date on."""
    first, last = source.span_mjd2000
    (state,) = source.states(np.clip([mjd2000], first, last))
    days, km = period_days(state[:3], state[3:], centre.mu_km3_s2), math.hypot(*state[:3])
    if days == math.inf or not centre.radius_km < km < PLANETS[centre.name].influence_km:
        raise ValueError(f"gives a body that does not orbit {centre.name}. Check that it is the right file and body.")
    first = max(first, min(mjd2000, last - _ORBITS_LOOKED_AT * days))
    times = np.linspace(first, min(last, first + _ORBITS_LOOKED_AT * days), _ORBITS_LOOKED_AT * _LOOKS_AN_ORBIT)
    positions = source.states(times)[:, :3]
    swept_deg = sum(itertools.starmap(angle_deg, itertools.pairwise(positions)))
    distances_km = np.linalg.norm(positions, axis=1)
    return float(distances_km.min() + distances_km.max()) / 2, float(np.ptp(times) * 360 / swept_deg)


def _periods_days(file: MissionFile, system: SolarSystem) -> list[float]:
    """Of the moons that the tour can meet."""
    named = {name for _, name in _named(file)}
    meets_any = not (file.flybys.bodies or file.flybys.sequence)
    return [moon.year_days for moon in system.planets if meets_any or moon.name in named]


def usual_leg_days(file: MissionFile, system: SolarSystem) -> Range:
    assert file.launch.orbit
    periods = _periods_days(file, system)
    longest = max(_PERIODS_A_LEG * max(periods), 1.1 * file.launch.orbit.period_days)
    return float(f"{0.1 * min(periods):.1g}"), float(math.ceil(longest))


def usual_tour_days(mission: Mission) -> float:
    """Where the file sets no deadline."""
    assert mission.launch.orbit
    met = (mission.launch.body, *mission.stretches[0].passed, *mission.arrival.bodies)
    days = _PERIODS_A_TOUR * max(moon.year_days for moon in met) + mission.launch.orbit[0]
    by_window = [end - mission.launch.window_mjd2000[0] for end in mission.arrival.window_mjd2000 if end < math.inf]
    return float(math.ceil(max([days, 2 * mission.shortest_flight_days, *by_window])))


def as_tour_of_moons(file: MissionFile, mission: Mission, flyby: FlybyChoice) -> Mission:
    """What differs from a mission about the Sun. `flyby` is the first."""
    assert file.launch.orbit
    assert mission.system.planet
    centre, planet, orbit = mission.system.planet, PLANETS[str(file.planet)], file.launch.orbit
    is_stated = "min_periapsis_km" in file.legs.model_fields_set
    mission = dataclasses.replace(
        mission,
        centre=centre,
        launch=dataclasses.replace(mission.launch, flyby=flyby, orbit=(orbit.period_days, orbit.periapsis_km)),
        min_sun_km=file.legs.min_periapsis_km,
        default_min_sun_km=0.0 if is_stated else planet.radius_km + planet.min_altitude_km,
        allows_retrograde=False,
        lists_richer_model=False,
        is_tour=True,
        least_saving=_LEAST_SAVING,
    )
    if mission.max_flight_days == math.inf:
        days, defaults = usual_tour_days(mission), mission.stretches[0].default_keys | {"legs.max_days"}
        mission = dataclasses.replace(mission, max_flight_days=days, deadline_key="legs.max_days")
        mission = mission.with_stretches(default_keys=defaults)
    return mission
