"""Warnings about a flight that meets its mission, but that its designer may not want."""

import math

from archipelago.ephemeris.time import YEAR_DAYS
from archipelago.missions.mission import Mission
from archipelago.missions.resolve import AnyMission
from archipelago.results.trajectory import Solution, Trajectory

# The latitude of Cape Canaveral. A steeper launch from there lifts less.
USUAL_DECLINATION_DEG = 28.5
_OLD_ELEMENTS_YEARS = 15.0
_LONG_YEARS, _NOTABLE_SHARE, _NOTABLE_KM_S = 30.0, 0.05, 0.001


def watches_declination(mission: AnyMission) -> bool:
    return isinstance(mission, Mission) and mission.launch.body.name == "earth" and not mission.launch.sets_declination


def steep_launch(subject: str, declination_deg: float) -> list[str]:
    return [
        f"{subject} leaves at a declination of {declination_deg:.1f}°. Beyond {USUAL_DECLINATION_DEG}°, most launchers "
        "lift less. To limit it, set launch.max_declination_deg."
    ] * (abs(declination_deg) > USUAL_DECLINATION_DEG)


def cautions(mission: AnyMission, flight: Solution, subject: str = "The best flight") -> list[str]:
    if not (isinstance(mission, Mission) and isinstance(flight, Trajectory)):
        return []
    found = steep_launch(subject, flight.declination_deg) if watches_declination(mission) else []
    if flight.years > _LONG_YEARS and mission.max_flight_days == math.inf:
        found.append(f"{subject} takes {flight.years:.1f} years. To limit that, set legs.max_years.")
    epochs = {body.name: body.epoch_mjd2000 for body in mission.bodies if body.epoch_mjd2000 is not None}
    ages = {
        event.body: abs(event.mjd2000 - epochs[event.body]) / YEAR_DAYS
        for event in flight.events
        if event.body in epochs
    }
    return found + [
        f"{subject} meets {name} {years:.0f} years from the epoch of its elements. The planets will have moved it "
        "off that orbit: for its real place, give it an spk or a horizons file."
        for name, years in ages.items()
        if years > _OLD_ELEMENTS_YEARS and not mission.system.gtop_rules
    ]


def saving_by_dsms(best: Solution, with_dsms: Solution | None) -> list[str]:
    if not with_dsms or (saved := best.merit - with_dsms.merit) <= max(_NOTABLE_SHARE * best.merit, _NOTABLE_KM_S):
        return []
    return [
        f"Deep-space manoeuvres would save at least {saved:.4f} km/s ({saved / best.merit:.0%}): a short trial flew "
        f"{with_dsms.label} for {with_dsms.figure[0]:.4f} {with_dsms.figure[1]}. "
        'To search with them, set model = "mga-dsm".'
    ]
