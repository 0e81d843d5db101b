"""`refine`: one solution of a run, flown again under all the planets."""

import dataclasses
import math
import time
from typing import TYPE_CHECKING

from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, NoTrajectoryError, warn_caller
from archipelago.missions.mission import Mission
from archipelago.missions.reading.keys import checked_option, number
from archipelago.models.itinerary import limits
from archipelago.results.history import History
from archipelago.results.result import Rank, Result
from archipelago.results.trajectory import Trajectory, mission_flown_by
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights
from archipelago.version import __version__

if TYPE_CHECKING:
    from archipelago.studies.refinement.flight import RefinedFlight

DEFAULT_SECONDS = 120.0
# If the planets' whole masses are too long a step from patched conics, they grow through these shares.
_CLOSENESSES = (0.01, 0.1, 0.4)
# The flybys of moons are slow, and each bends the next, so they need shorter steps.
_MOON_CLOSENESSES = (0.01, 0.06, 0.16, 0.3, 0.48, 0.66, 0.84)
# Burns are added for so many rounds, while a round saves this much.
_ROUNDS = 4
_LEAST_SAVING_KM_S = 5e-4
# A flight that has grown more expensive than this has leant on what patched conics leave out.
_USUAL_SHARE = 0.03
_USUAL_KM_S = 0.03
# A pass is slow if it takes this share of its planet's year.
_SLOW_YEARS = 0.05


def refine(run: AnyRun, rank: Rank = None, *, seconds: float | None = None) -> Result:
    """The best solution, or that of this `rank`, as one flight under the Sun, the planets and the Moon.

    A tour of moons is flown under its planet with its J2, the moons and the Sun.
    Its sequence and its mission's limits stay. The dates, the B-planes and the burns are optimised again, for at most
    so many `seconds`. It raises `NoTrajectoryError` if the flight cannot be made continuous. Nothing is written.
    """
    limit = DEFAULT_SECONDS if seconds is None else checked_option("seconds", number(0, math.inf, above=True), seconds)
    result = opened_flights(run)
    mission, patched = _refinable(result, rank)
    # Imported here, so that bad input is refused before numba and scipy load.
    from archipelago.studies.refinement.events import trajectory_of
    from archipelago.studies.refinement.flight import RefinedFlight

    RefinedFlight(mission, patched).load_kernels()
    began = time.monotonic()
    flight = _with_more_burns(_continuous(mission, patched, began + limit), began + limit)
    refined, spent = trajectory_of(flight, patched), time.monotonic() - began
    end = limits.place_in(mission, flight.legs[-1].end.body)._replace(events=refined.events)
    _check_masses(end._replace(propellant_kg=refined.propellant_kg or 0.0))
    warn_caller(warnings := [*mission.warnings, *_warnings(refined, patched)])
    return dataclasses.replace(
        result,
        solutions=[refined],
        quicker=[],
        opportunities=[],
        evaluations=flight.evaluations,
        seconds=spent,
        stop="seconds" if spent >= limit else "converged",
        objectives=result.objectives[:1],
        warnings=warnings,
        independent_starts=None,
        starts_at_best=None,
        settings=result.settings
        | {"version": __version__, "rules": mission.rules, "refined_rank": result.rank_name(rank)},
        recorded=History(),
        source=mission,
    )


def _refinable(result: Result, rank: Rank) -> tuple[Mission, Trajectory]:
    solution = result.ranked(rank)
    mission = mission_flown_by(solution, solved := mission_of(result)) or solved
    if mission.route or mission.engine or solution.states:
        raise InputError(f"refine is for flights with instant burns, and this {mission.model} run is on low thrust.")
    if mission.system.gtop_rules:
        raise InputError(
            "refine needs the real planets, and this run is on those of gtop, which are up to millions of km away. "
            'Solve the mission with ephemeris = "de440".'
        )
    if mission.is_about_a_planet and not mission.centre.j2_km2:
        raise InputError(
            "refine needs real moons, and these are on fixed ellipses about a planet with no J2. Solve the mission "
            "with the shipped moons, or with a kernel."
        )
    if mission.own_terms or mission.lacking_terms:
        raise InputError(
            "refine cannot hold a cost or limits of your own. To refine the flight without them, give it to "
            "archipelago.result_of with the plain mission."
        )
    if solution.patched:
        raise InputError("This result is refined already. Give the run's folder.")
    if not mission.allows(solution.sequence, solution.stops):
        raise InputError(f"The run's mission does not allow {solution.label}. Restore the folder's own files.")
    if mission.has_front or result.rank_name(rank).startswith("Q"):
        # It was chosen for its time.
        mission = dataclasses.replace(mission, max_flight_days=min(mission.max_flight_days, solution.days))
    if solution.period:
        # It stands for the worst day of its period.
        mission = mission.launching(mission.window_of(math.floor(solution.launch_mjd2000)))
    return mission, dataclasses.replace(solution, period=None)


def _check_masses(end: limits.Place) -> None:
    """The burns were made least, so these limits need only be checked."""
    for limit in (limits.DRY_MASS, limits.TANK):
        (least, most), kg = limits.bounds(limit, end), limits.LIMITS[limit].value(end)
        if kg < least or kg > most * (1 + 1e-9):
            raise NoTrajectoryError(f"Refined, it breaks {limits.sentence(limit, end)}.")


def _costs_more(km_s: float, patched: Trajectory) -> bool:
    return km_s > patched.merit * (1 + _USUAL_SHARE) + _USUAL_KM_S


def _continuous(mission: Mission, patched: Trajectory, deadline: float) -> "RefinedFlight":
    from archipelago.studies.refinement.flight import RefinedFlight

    is_gradual = _flaws(patched) or any(body.host for body in mission.arrival.bodies)
    flights, tries = [], [_CLOSENESSES, ()] if is_gradual else [(), _CLOSENESSES]
    for closenesses in [_MOON_CLOSENESSES] if mission.is_about_a_planet else tries:
        flights.append(flight := RefinedFlight(mission, patched))
        for closeness in (*closenesses, 1.0):
            if time.monotonic() < deadline or closeness == 1:
                flight.lower(deadline, closeness)
        if time.monotonic() >= deadline or (flight.is_sound and not _costs_more(flight.total_km_s, patched)):
            break
    flight = min(flights, key=lambda one: (not one.is_sound, one.total_km_s))
    flight.evaluations = sum(one.evaluations for one in flights)
    if not flight.is_sound:
        raise NoTrajectoryError(_failure(flight, patched, time.monotonic() >= deadline))
    return flight


def _with_more_burns(flight: "RefinedFlight", deadline: float) -> "RefinedFlight":
    for _ in range(_ROUNDS):
        trial = flight.copy()
        if time.monotonic() >= deadline or not trial.add_paying_burns():
            break
        trial.lower(deadline)
        flight.evaluations = trial.evaluations
        if not (trial.is_sound and trial.total_km_s < flight.total_km_s - _LEAST_SAVING_KM_S):
            break
        flight = trial
    return flight


def _failure(flight: "RefinedFlight", patched: Trajectory, is_late: bool) -> str:
    leg, km = flight.worst_gap
    miss = f"misses by {km:,.1f} km" if km < math.inf else "cannot be followed"
    fault = f"leg {flight.legs.index(leg) + 1}, {leg.name}, {miss}"
    fault = "it cannot keep to the mission's limits" if flight.is_continuous else fault
    cure = "Give it more --seconds." if is_late else " ".join([*_flaws(patched), "Try another rank."])
    if not flight.mission.is_about_a_planet:
        return f"{patched.label} does not converge under all the planets: {fault}. {cure}"
    share, km_s = flight.furthest
    reached = (
        f"It was continuous with the moons at {share:.0%} of their masses, for {km_s:.3f} km/s"
        if share
        else "It closed at no share of their masses"
    )
    return f"{patched.label} does not converge under all the moons: {fault}. {reached}. {cure}"


def _flaws(patched: Trajectory) -> list[str]:
    """Patched conics take a planet's pull to last no time. For a slow pass it lasts a good part of an orbit."""
    planets = {planet.name: planet for planet in DE440.planets}
    flaws = []
    for event in (event for event in patched.events if event.body in planets and event.kind in ("launch", "flyby")):
        planet, crossings = planets[str(event.body)], 2 if event.kind == "flyby" else 1
        days = crossings * planet.influence_km / (event.v_inf_km_s or math.inf) / DAY_SECONDS
        if days > _SLOW_YEARS * planet.year_days:
            flaws.append(
                f"Its {planet.name} {event.kind} on {day_text(event.mjd2000)} spends {days:.0f} days in the sphere of "
                "influence, which patched conics take as an instant."
            )
    return flaws


def _warnings(refined: Trajectory, patched: Trajectory) -> list[str]:
    if not _costs_more(refined.merit, patched):
        return []
    bodies = "moons" if refined.events[0].centre else "planets"
    costliest = max(refined.events, key=lambda event: event.dv_km_s * (event.kind in ("flyby", "dsm")))
    return [
        f"Under all the {bodies} it costs {refined.merit - patched.merit:.3f} km/s more, so this optimum was partly a "
        f"flaw of patched conics. Its largest burn on the way is {costliest.dv_km_s:.3f} km/s, on "
        f"{day_text(costliest.mjd2000)}.",
        *_flaws(patched),
    ]
