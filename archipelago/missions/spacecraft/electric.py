"""What only the `mga-low-thrust` model reads of a mission file, and what it needs of the rest."""

import math
from collections.abc import Iterable

from archipelago.ephemeris.bodies import AU_KM, Body
from archipelago.errors import InputError
from archipelago.missions.engine import Engine
from archipelago.missions.schema import ELECTRIC, EngineSection, MissionFile, Throttle
from archipelago.missions.spacecraft.hardware import throttle_of

_WAYS = "thrust_n and isp_s; or power_kw, efficiency and isp_s; or a throttle table; or the name of a thruster"


def check_not_electric(file: MissionFile) -> None:
    given = {"engine": file.engine.model_fields_set - {"isp_s"} if file.engine else set()}
    given["spacecraft"] = file.spacecraft.model_fields_set & {"solar_kw", "bus_kw"}
    for table, keys in given.items():
        if keys:
            raise InputError(f'{table}.{min(keys)}: is for an electric engine. Remove it, or set model = "{ELECTRIC}".')
    if file.engine and not file.engine.isp_s:
        raise InputError("engine.isp_s: is missing. Add it.")


def check_electric(file: MissionFile) -> None:
    launch = file.launch
    if not file.engine:
        raise InputError(f"engine: is missing. Add an [engine] table with {_WAYS}.")
    if not launch.has_launcher and launch.c3[1] == math.inf:
        raise InputError(
            "launch.c3: needs an upper end, since the launch is free. Write c3 = [0, most], or name a launch.vehicle."
        )
    if launch.has_launcher and not file.wants_mass:
        raise InputError('objectives: with a launcher, the least propellant is that of no spacecraft. Write "mass".')
    if file.engine.chemical_isp_s:
        return
    for key, goal in file.goals.items():
        if goal.kind == "capture":
            raise InputError(
                f"{key}.kind: an electric engine cannot make the burn of a capture. Add engine.chemical_isp_s, or use "
                '"rendezvous", or "flyby" with max_v_inf_km_s.'
            )
    if file.arrival.braking:
        raise InputError("arrival.braking: an electric engine cannot make that burn. Add engine.chemical_isp_s.")


def engine_of(file: MissionFile, bodies: Iterable[Body]) -> Engine:
    section, craft = file.engine, file.spacecraft
    assert section
    throttle, thrusters = _throttle(section)
    solar_kw = math.inf if section.thrust_n else craft.solar_kw
    engine = Engine(throttle, thrusters, section.duty, solar_kw, craft.bus_kw)
    nearest = min(bodies, key=lambda body: body.axis_km)
    distance_au = min(nearest.axis_km / AU_KM, 1.0)
    if not engine.at(distance_au)[0]:
        array_kw, least_kw = solar_kw / distance_au**2, throttle[0][0]
        gives = f"the arrays give {array_kw:.4g} kW at {distance_au:.2f} AU"
        needs = f", and the engine needs {least_kw:g}" if least_kw else ""
        if array_kw > least_kw:
            raise InputError(f"spacecraft.bus_kw: takes all the power: {gives}{needs}. Lower it, or raise solar_kw.")
        raise InputError(f"spacecraft.solar_kw: is too little: {gives}{needs}. Raise it.")
    return engine


def _throttle(section: EngineSection) -> tuple[Throttle, int]:
    """Thrusters of one setting act as one larger thruster."""
    given = sorted(section.model_fields_set - {"thrusters", "duty", "chemical_isp_s"})
    if section.name is not None or section.throttle:
        table = "throttle" if section.throttle else "name"
        if others := [key for key in given if key != table]:
            raise InputError(f"engine.{table}: is given beside engine.{others[0]}. Keep one way: {_WAYS}.")
        return section.throttle or throttle_of(str(section.name)), section.thrusters
    if not (section.isp_s and (section.thrust_n or section.power_kw)):
        raise InputError(f"engine: needs {_WAYS}.")
    full = section.thrusters * section.power_kw, section.full_thrust_n, section.isp_s
    return ((full,) if section.thrust_n else ((0.0, 0.0, section.isp_s), full)), 1
