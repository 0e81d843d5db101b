"""Each model takes each limit from the table. One that is added there fails here until every model supplies it."""

import math

import numpy as np
import pytest

import archipelago as ap
from archipelago.errors import NoTrajectoryError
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


@pytest.fixture(scope="module")
def run():
    return ap.solve(MISSION, seed=1, evaluations=50_000)


@pytest.fixture
def tightenings(request, run, monkeypatch):
    """Draws each end of the limit in past the flight, in turn."""
    limit, mission, events = limits.LIMITS[request.param], run.source, run.best.events
    count = {"launch": 1, "pass": 2}.get(limit.site, len(events))
    body = next(body for body in mission.bodies if body.name == events[count - 1].body)
    place = limits.place_in(mission, body, None, mission.stretches[0].flybys[0])._replace(events=events[:count])
    value, (least, most) = limit.value(place), limit.bounds(place)

    def each():
        for ends in ((min(least, 0.8 * value), 0.9 * value), (1.5 * value, max(most, 1.6 * value))):
            table = list(limits.LIMITS)
            table[request.param] = limit._replace(bounds=lambda _, ends=ends: ends)
            monkeypatch.setattr(limits, "LIMITS", table)
            yield

    return limit.key(place), each()


for_each_limit = pytest.mark.parametrize("tightenings", BOUNDED, indirect=True)


@for_each_limit
def test_the_impulsive_kernels_hold_it(run, tightenings):
    key, each = tightenings
    broken = [line for _ in each for line in ap.load(MISSION).decode(run.best.x).broken_limits]
    assert any(line.startswith(f"{key}: ") for line in broken)


@for_each_limit
def test_the_low_thrust_program_holds_it(run, tightenings):
    def seen():
        problem = ap.load(ON_THRUST)
        program = problem.transcription(guess).program
        # The program makes the mass greatest, so the dry mass is only checked.
        dry = [line for line in problem.decode(x).broken_limits if "dry_mass" in line]
        return np.r_[program.low, program.high, program.parameters, len(dry)]

    problem = ap.load(ON_THRUST)
    (x,), _ = problem.chromosomes_like([run.best], 1)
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
    if key == "spacecraft.dry_mass_kg":
        # It makes the burns least, so the dry mass is only checked.
        list(each)
        with pytest.raises(NoTrajectoryError, match=key):
            ap.refine(run)
        return
    before = seen()
    assert any(seen() != before for _ in each)
