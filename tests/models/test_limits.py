"""Each model takes each limit from the table. One that is added there fails here until every model supplies it."""

import functools
import math

import numpy as np
import pytest

import archipelago as ap
from archipelago.errors import NoTrajectoryError
from archipelago.models.formulations import problem_for
from archipelago.models.itinerary import limits
from archipelago.studies.refinement.flight import RefinedFlight

MISSION = {
    "model": "mga",
    "launch": {"window": ["2020-05-01", "2023-12-31"], "c3": [0, 60]},
    "flybys": {"sequence": ["venus"], "min_altitude_km": 300},
    "arrival": {"body": "mars", "kind": "assist"},
    "spacecraft": {"mass_kg": 1000},
    "engine": {"isp_s": 3000},
}
ON_THRUST = MISSION | {"model": "mga-low-thrust", "engine": {"isp_s": 3000, "thrust_n": 0.2}}
BOUNDED = [number for number, limit in enumerate(limits.LIMITS) if limit.bounds is not limits.LIMITS[-1].bounds]
# Only a tour of moons has it, and its own tests hold it.
BOUNDED.remove(limits.SLOW_MOON_FLYBY)


# Its launch is too weak to do without a DSM.
WITH_A_DSM = {
    "model": "mga-dsm",
    "launch": {"window": ["2028-11-01", "2028-11-03"], "c3": [0, 4]},
    "legs": {"days": [150, 500]},
    "arrival": {"body": "mars", "kind": "flyby"},
}
# On thrust there are no DSMs, and flybys have no burn.
WITHOUT_BURNS = (limits.FLYBY_BURN, limits.DSM_CONJUNCTION)
# The program and `refine` make the propellant least, so with no launcher these are only checked.
ONLY_CHECKED = ("spacecraft.dry_mass_kg", "spacecraft.propellant_kg")


@functools.cache
def run_for(has_dsm):
    return ap.solve(WITH_A_DSM if has_dsm else MISSION, seed=1, evaluations=50_000)


@pytest.fixture
def run(number):
    return run_for(limits.LIMITS[number].site == "dsm")


@pytest.fixture
def tightenings(number, run, monkeypatch):
    """Draws each end of the limit in past the flight, in turn."""
    limit, mission, events = limits.LIMITS[number], run.source, run.best.events
    count = {"launch": 1, "pass": 2, "flyby": 2}.get(limit.site, len(events))
    body = next(body for body in mission.bodies if body.name == events[count - 1].body)
    place = limits.place_in(mission, body, None, next(iter(mission.stretches[0].flybys), ()))
    place = place._replace(events=events[:count], propellant_kg=run.best.propellant_kg)
    value, (least, most) = limit.value(place), limit.bounds(place)
    size = abs(value) or 1.0
    lower, higher = [value - 0.2 * size, value - 0.1 * size], [value + 0.5 * size, value + 0.6 * size]
    if number != limits.RIGHT_ASCENSION:
        lower[0], higher[1] = min(least, lower[0]), max(most, higher[1])

    def each():
        # A coast has no upper end.
        for ends in (higher,) if number in limits.COASTS else (lower, higher):
            table = list(limits.LIMITS)
            table[number] = limit._replace(bounds=lambda _, ends=ends: tuple(ends))
            monkeypatch.setattr(limits, "LIMITS", table)
            yield

    return limit.key(place), each()


for_each_limit = pytest.mark.parametrize("number", BOUNDED)


@for_each_limit
def test_the_impulsive_kernels_hold_it(run, tightenings):
    key, each = tightenings
    broken = [line for _ in each for line in problem_for(run.source).decode(run.best.x).broken_limits]
    assert any(line.startswith(f"{key}: ") for line in broken)


@pytest.mark.parametrize("number", [number for number in BOUNDED if number not in WITHOUT_BURNS])
def test_the_low_thrust_program_holds_it(number, tightenings):
    launcher = {"launch": MISSION["launch"] | {"mass_kg_at_c3": [[0, 1200], [60, 1000]]}}
    mission = ON_THRUST | launcher if number == limits.TANK else ON_THRUST

    def seen():
        problem = ap.load(mission)
        program = problem.transcription(guess).program
        checked = [line for line in problem.decode(x).broken_limits if line.startswith(ONLY_CHECKED)]
        return np.r_[program.low, program.high, program.parameters, len(checked)]

    problem = ap.load(mission)
    (x,), _ = problem.chromosomes_like([run_for(has_dsm=False).best], 1)
    guess = problem.guess_of(x)
    before = seen()
    assert any(not np.array_equal(seen(), before) for _ in tightenings[1])


@for_each_limit
def test_refine_holds_it(run, tightenings):
    def seen():
        flight = RefinedFlight(run.source, run.best)
        flight.lower(deadline=-math.inf, closeness=0.5)
        ends = [end for anchor in flight.anchors for end in (*anchor.low, *anchor.high)]
        return [*ends, *(term.values[0] for term in flight.terms)]

    key, each = tightenings
    if key in ONLY_CHECKED:
        with pytest.raises(NoTrajectoryError, match=key):
            [ap.refine(run) for _ in each]
        return
    before = seen()
    assert any(seen() != before for _ in each)
