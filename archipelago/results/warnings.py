"""Warnings about a flight that meets its mission, but that its designer may not want."""

import math

from archipelago.missions.mission import UNLIMITED, Mission
from archipelago.missions.schema import USUAL_DECLINATION_DEG
from archipelago.results.trajectory import Trajectory

_LONG_YEARS = 30.0
_NOTABLE_SHARE = 0.05
_NOTABLE_KM_S = 0.001


def watches_declination(mission: Mission) -> bool:
    is_limited = mission.launch.sets_declination or mission.masses.lift or mission.launch.declination_deg != UNLIMITED
    return mission.launch.body.name == "earth" and not (mission.route or is_limited)


def steep_launch(subject: str, declination_deg: float) -> list[str]:
    if abs(declination_deg) <= USUAL_DECLINATION_DEG:
        return []
    return [
        f"{subject} leaves at a declination of {declination_deg:.1f}°. Beyond {USUAL_DECLINATION_DEG}°, most launchers "
        "lift less. To limit it, set launch.max_declination_deg."
    ]


def flight_warnings(mission: Mission, flight: Trajectory, subject: str = "The best flight") -> list[str]:
    if not flight.has_itinerary:
        return []
    found = steep_launch(subject, flight.declination_deg) if watches_declination(mission) else []
    if flight.years > _LONG_YEARS and mission.max_flight_days == math.inf:
        found.append(f"{subject} takes {flight.years:.1f} years. To limit that, set legs.max_years.")
    return found


def saving_by_dsms(best: Trajectory, with_dsms: Trajectory) -> list[str]:
    if (saved := best.merit - with_dsms.merit) <= max(_NOTABLE_SHARE * best.merit, _NOTABLE_KM_S):
        return []
    return [
        f"Deep-space manoeuvres would save at least {saved:.4f} km/s ({saved / best.merit:.0%}): a short trial flew "
        f"{with_dsms.label} for {with_dsms.figure[0]:.4f} {with_dsms.figure[1]}. "
        'To search with them, set model = "mga-dsm".'
    ]
