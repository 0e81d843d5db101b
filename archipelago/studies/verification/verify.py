"""`verify`: every solution of a result, against its mission."""

import functools
import itertools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from archipelago.errors import InputError
from archipelago.interfaces import TIE
from archipelago.missions.mission import Mission
from archipelago.missions.own_terms import OwnTerms
from archipelago.missions.reading.dates import read_time
from archipelago.missions.reading.text import read_text
from archipelago.results.batch import FlightBatch
from archipelago.results.result import LISTS, MAX_RESULT_BYTES, Result
from archipelago.results.trajectory import DERIVED, N_BODY, Trajectory, mission_flown_by
from archipelago.results.transfer import Transfer
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights
from archipelago.studies.verification import electric, impulsive, low_thrust, moons, refined
from archipelago.studies.verification.checks import Checks, Verification
from archipelago.studies.verification.operations import check_period

_OWN_SLACK = 1e-9


def verify(run: AnyRun, mission: Any = None, *, cost: Any = None, limits: Any = None) -> Verification:
    """Fly each solution again by numerical integration, and hold it against the run's mission, or another.

    A `cost` and `limits` of your own are checked if they are given: here, in a problem from `load` as the `mission`, or
    in the result that `solve` returned.
    """
    result = opened_flights(run)
    checked = mission_of(result, mission)
    own = OwnTerms.of(cost, limits, checked.may_have_dsms) or checked.own_terms
    if own and checked.evaluation_weight != 1:
        raise InputError(f"{own.terms[0].key}: terms of your own are for flights about the Sun with instant burns.")
    lists = {
        key: [Checks(f"{mark}{rank}" if mark else rank, one.label) for rank, one in enumerate(getattr(result, key), 1)]
        for mark, key in LISTS.items()
    }
    found, every = lists["solutions"], [checks for part in lists.values() for checks in part]
    fly = functools.partial(_check_flight, checked, own)
    for number, (solution, checks) in enumerate(flights := list(zip(result.by_rank.values(), every, strict=True))):
        # The best of a season is often a row of the table too.
        if twin := next((done for other, done in flights[:number] if not other.states and other == solution), None):
            checks.checks += twin.checks
            continue
        fly(solution, checks)
        check_period(checked, solution, checks, fly)
    for (before, after), checks in zip(itertools.pairwise(result.solutions), found[1:], strict=True):
        is_a_trade = before.days <= after.days and before.merit >= after.merit
        in_order = is_a_trade if result.is_front else before.merit <= after.merit + TIE
        checks.fact(in_order, "it is out of its place in the ranking")
    if not isinstance(run, type(result)) and isinstance(result.source, Path) and result.stop != "surveyed":
        written = json.loads(read_text(result.source, MAX_RESULT_BYTES))
        written = [one for key in LISTS.values() for one in written.get(key, ())]
        for stored, solution, checks in zip(written, result.by_rank.values(), every, strict=False):
            _check_repeats(stored, solution, checks)
    unchecked = [key for key in result.settings.get("own_terms", ()) if not own or key not in own.samples]
    lack = f" Terms of your own were not given, and so not checked: {', '.join(unchecked)}." if unchecked else ""
    return Verification(caveat=caveat_of(checked, result) + lack, **lists)


def _check_flight(mission: Mission, own: OwnTerms | None, solution: Trajectory, checks: Checks) -> None:
    checks.fact(solution.feasible, "it is marked as breaking a limit")
    with np.errstate(all="ignore"):
        try:
            if bool(mission.route) == solution.has_itinerary:
                checks.fact(False, f"it is not a trajectory of the {mission.model} model")
            elif isinstance(solution, Transfer):
                low_thrust.check_transfer(mission, solution, checks)
            elif flown := mission_flown_by(solution, mission):
                impulsive.check_trajectory(flown, solution, checks)
                _check_own_terms(own, mission, solution, checks)
                charge = (len(mission.stretches) - len(solution.goals)) * mission.cost_of_a_stop
                checks.fact((solution.stops_charge or 0.0) == charge, "its stops_charge is not that of its stops")
            else:
                checks.fact(False, "the mission does not allow its sequence")
        except ArithmeticError:
            checks.fact(False, "its figures are too large or too small to fly")


def _check_own_terms(own: OwnTerms | None, mission: Mission, solution: Trajectory, checks: Checks) -> None:
    """They read the events, which have just been checked."""
    if not (own and mission.allows(solution.sequence, solution.stops)):
        return
    batch = FlightBatch.of(solution, mission, own.has_dsms)
    if own.cost:
        checks.figure("your own cost", own.cost.values(batch)[0, 0] - (solution.own_cost or 0.0), "km/s", _OWN_SLACK)
    for limit in own.limits:
        # One that applies to no event of this flight has no value.
        if (worst := limit.values(batch).max()) != -math.inf:
            checks.limit(limit.key, worst, "", (-math.inf, 0.0), _OWN_SLACK)


def caveat_of(mission: Mission, result: Result) -> str:
    if any(solution.forces == N_BODY for solution in result.solutions):
        return moons.REFINED_CAVEAT if mission.is_about_a_planet else refined.CAVEAT
    if mission.is_about_a_planet:
        return moons.CAVEAT if mission.centre.j2_km2 else moons.CONIC_CAVEAT
    return (low_thrust if mission.route else electric if mission.engine else impulsive).CAVEAT


def _check_repeats(stored: dict[str, Any], solution: Trajectory, checks: Checks) -> None:
    """The file also gives the sequence, the dates in words and the asymptotes, which reading it passes over."""
    checks.fact(stored.get("sequence") == solution.sequence, "its sequence is not that of its events")
    checks.fact(stored.get("final_mass_kg") == solution.final_mass_kg, "its final mass is not that of its last event")
    for event, read in zip(stored.get("events", ()), solution.events, strict=False):
        for key in (key for key in DERIVED if key in event and getattr(read, key) is not None):
            agrees = isinstance(event[key], int | float) and abs(event[key] - getattr(read, key)) < 1e-3
            checks.fact(agrees, f"the {key} of its {read.kind} is not that of its vectors")
        try:
            time = read_time(event.get("date", event["mjd2000"]))
            agrees = abs(time.mjd2000 - event["mjd2000"]) < (1 if time.is_whole_day else 2 / 86400)
        except ValueError:
            agrees = False
        checks.fact(agrees, f"the date of its {event['kind']} is not its mjd2000")
