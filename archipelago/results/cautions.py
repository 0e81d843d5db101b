"""Warnings about a flight that meets its mission, but that its designer may not want."""

import math

from archipelago.missions.mission import Mission
from archipelago.missions.resolve import AnyMission
from archipelago.results.trajectory import Solution, Trajectory

# The latitude of Cape Canaveral. A steeper launch from there lifts less.
USUAL_DECLINATION_DEG = 28.5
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
    return found


def saving_by_dsms(best: Solution, with_dsms: Solution | None) -> list[str]:
    if not with_dsms or (saved := best.cost - with_dsms.cost) <= max(_NOTABLE_SHARE * best.cost, _NOTABLE_KM_S):
        return []
    return [
        f"Deep-space manoeuvres would save at least {saved:.4f} km/s ({saved / best.cost:.0%}): a short trial flew "
        f'{with_dsms.label} for {with_dsms.cost:.4f} km/s. To search with them, set model = "mga-dsm".'
    ]
