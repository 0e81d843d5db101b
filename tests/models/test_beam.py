import numpy as np
import pytest

import archipelago as ap
from archipelago.algorithms.auto.descents.driver import improved

JUPITER = {
    "launch": {"window": ["1989-01-01", "1989-12-31"], "free_c3": 17},
    "flybys": {"sequence": ["venus", "earth", "earth"]},
    "legs": {"max_years": 6.5},
    "arrival": {
        "body": "jupiter",
        "kind": "capture",
        "periapsis_km": 286000,
        "eccentricity": 0.998,
        "allow_unbound": True,
    },
}
BACKFLIP = {
    "launch": {"window": ["2040-05-15", "2040-06-30"], "free_c3": 5},
    "flybys": {"sequence": ["earth"]},
    "legs": {"days": [[150, 220], [100, 200]]},
    "arrival": {"body": "venus", "kind": "capture", "periapsis_km": 6500, "eccentricity": 0.83},
}


def best_built(mission, to_beat, passes=24):
    problem, generator = ap.load(mission), np.random.default_rng(0)
    nothing = np.full(len(problem.gene_names), np.nan)
    starts = np.vstack([problem.built(nothing, 100_000, to_beat, generator)[0][:4] for _ in range(passes)])
    found, _ = improved(problem, starts, 20_000, generator)
    return problem.decode(found.chromosomes[found.costs.argmin()])


def test_it_builds_the_flight_of_galileo_with_its_two_year_resonance():
    days = [event.mjd2000 for event in best_built(JUPITER, 0.7).events]
    # Galileo passed Venus on 1990-02-10, and Earth on 1990-12-08 and 1992-12-08.
    assert days[1:4] == pytest.approx([-3612, -3311, -2580], abs=25)
    assert days[3] - days[2] == pytest.approx(730.5, abs=1)


def test_it_finds_a_backflip_though_its_length_must_be_right_to_minutes():
    launch, flyby, _ = (best := best_built(BACKFLIP, 1.5)).events
    assert best.feasible
    cosine = np.dot(launch.position_km, flyby.position_km) / np.prod(
        np.linalg.norm([launch.position_km, flyby.position_km], axis=1)
    )
    assert cosine == pytest.approx(-1, abs=1e-7)
    assert abs(launch.velocity_out_km_s[2]) > 1


@pytest.mark.parametrize("name", ["galileo", "cassini1-free", "lucy", "mars-round-trip", "parker", "uranus-orbiter"])
def test_any_parent_gives_chromosomes_within_the_bounds_and_the_budget(name):
    problem, generator = ap.load(name), np.random.default_rng(1)
    problem, count = problem.low_fidelity or problem, 0
    low, high = problem.get_bounds()
    for parent in [np.full(len(low), np.nan)] * 3 + [*generator.uniform(low, high, (3, len(low)))]:
        built, spent = problem.built(parent, 50_000, np.inf, generator)
        count += len(built)
        assert ((low <= built) & (built <= high)).all()
        assert spent < 60_000
    assert count
