"""No listed flight goes through a planet's sphere of influence on its way."""

import dataclasses
import itertools

import numpy as np
import pygmo as pg
import pytest
from electric import to_venus
from numpy.linalg import norm
from support import random_chromosomes

import archipelago as ap
from archipelago.ephemeris.planets import DE440
from archipelago.missions.catalogue import read_mission
from archipelago.models.formulations import problem_for
from archipelago.models.passes import coasts_that_pass, spheres_between
from archipelago.studies.verification.checks import Checks
from archipelago.studies.verification.passes import check_passes

MU = DE440.mu_sun_km3_s2
BY_EARTH = {"model": "mga", "launch": {"window": ["2031-01-01", "2031-12-31"]}, "flybys": {"sequence": "earth"}}
BY_EARTH |= {"arrival": {"body": "mars", "kind": "flyby"}}


def nearest_spheres(flight):
    """By brute force: of the closest approaches that are 40 days from both ends of their leg, in spheres."""
    least = np.inf
    for start, end in itertools.pairwise(flight.events):
        days = np.arange(40 * bool(start.body), end.mjd2000 - start.mjd2000 - 40 * bool(end.body), 0.25)
        path = ap.propagate(start.position_km, start.velocity_out_km_s, days * 86400, MU)[0]
        for planet in DE440.planets[:4] if len(days) > 2 else ():
            spheres = norm(path - planet.source.states(start.mjd2000 + days)[:, :3], axis=1) / planet.influence_km
            least = spheres[1:-1][(spheres[1:-1] < spheres[:-2]) & (spheres[1:-1] < spheres[2:])].min(initial=least)
    return least


@pytest.mark.parametrize("planet", DE440.planets[:8], ids=lambda planet: planet.name)
def test_the_search_and_verify_both_see_a_pass_inside_the_sphere_and_none_outside(planet):
    generator, spheres = np.random.default_rng(1), spheres_between(0, 40_000)
    for share in (0.01, 0.5, 0.97, 1.03, 2) * 3:
        mjd2000, days = generator.uniform(15_000, 25_000), 0.2 * planet.year_days * generator.uniform(0.5, 1, 2)
        position, velocity = planet.source.states(np.array([mjd2000])).reshape(2, 3)
        across, along = np.linalg.qr(generator.normal(size=(3, 2)))[0].T
        nearest = position + share * planet.influence_km * across, velocity + 0.3 * norm(velocity) * along
        times = np.linspace(-days[0], days[1], 40)
        path = np.hstack(ap.propagate(*nearest, times * 86400, MU))
        check_passes("it", mjd2000 + times, path.T, checks := Checks(1, ""))
        coast = np.r_[mjd2000 - days[0], path[0], days.sum()]
        assert coasts_that_pass(spheres, MU, coast[None])[0] == bool(checks.faults) == (share < 1)


def test_a_leg_may_begin_and_end_inside_a_sphere():
    problem = ap.load("mariner10")
    assert problem.admits(random_chromosomes(problem, 200)).mean() > 0.9


@pytest.mark.parametrize("algorithm", ["auto", "hgga", "ga-nlp", "annealing", "pygmo:sade"])
@pytest.mark.parametrize("model", ["mga", "mga-dsm"])
def test_no_algorithm_lists_a_flight_through_a_planet(algorithm, model):
    evaluations = 40_000 if algorithm == "pygmo:sade" else 400_000
    result = ap.solve(BY_EARTH | {"model": model}, seed=1, evaluations=evaluations, islands=2, algorithm=algorithm)
    assert min(map(nearest_spheres, result.by_rank.values())) > 1
    assert ap.verify(result).passed


def test_a_flight_through_a_planet_meets_no_target_and_fails_verify(monkeypatch):
    """With the steering off, only the screen stands between the search and the 2:2 resonance."""
    mission = read_mission(BY_EARTH)
    free = problem_for(dataclasses.replace(mission, avoids_planets=False))
    through = free.decode(ap.AutoSearch(1_000_000, seed=1).evolve(pg.population(free, 16, seed=1)).champion_x)
    assert through.events[0].resonance == "2:2"
    assert nearest_spheres(through) < 0.01
    assert "passes earth on its way" in ap.load(BY_EARTH).decode(through.x).broken_limits[0]

    monkeypatch.setattr("archipelago.models.itinerary.rules._EARLY_RETURN_KM_S", 0.0)
    assert "from earth on 2032" in ap.load(BY_EARTH).decode(through.x).broken_limits[0]
    result = ap.solve(BY_EARTH, seed=1, evaluations=1_000_000, target=through.cost + 1e-3)
    assert result.stop == "evaluations"
    assert through.cost + 1e-3 < result.best.cost < 1.44
    assert "from earth on 2032" in ap.verify(dataclasses.replace(result, solutions=[through])).faults[0]


def test_the_twin_that_lists_the_flyby_is_not_padding():
    mission = BY_EARTH | {"flybys": {"count": [1, 2], "bodies": "earth"}, "legs": {"max_revolutions": 0}}
    best = ap.solve(mission, seed=1, evaluations=2e7, target=1.43).best
    assert (best.label, best.cost <= 1.43) == ("E-E-E-Ma", True)


@pytest.mark.parametrize("model", ["mga-low-thrust", "low-thrust"])
def test_a_pass_on_thrust_is_refused_by_the_search_and_by_verify(model, monkeypatch):
    """No planet is in the way of these flights, so Mercury's sphere is made to be."""
    mission = to_venus(model=model) | ({"launch": {"window": [11400, 11700]}} if model == "low-thrust" else {})
    result = ap.solve(mission, seed=1, evaluations=1500 if model == "mga-low-thrust" else 60_000, islands=1)
    states, mercury = result.best.states, DE440.planets[0]
    places = mercury.source.states(result.best.launch_mjd2000 + states.seconds / 86400)[:, :3]
    km = norm(states.position_km - places, axis=1)
    # A pass lies between two times outside the sphere, so an approach at an end of the leg is none.
    is_between = np.minimum(np.maximum.accumulate(km), np.maximum.accumulate(km[::-1])[::-1]) > 1.1 * km
    reach_km = 1.02 * km[is_between].min()
    wide = dataclasses.replace(mercury, influence_km=reach_km, axis_km=1e8)
    monkeypatch.setattr("archipelago.models.passes._PLANETS", (wide,))
    monkeypatch.setattr("archipelago.studies.verification.passes.DE440", dataclasses.replace(DE440, planets=(wide,)))
    problem = ap.load(mission)
    assert not problem.admits(np.array([result.best.x]))[0]
    assert "from mercury" in problem.decode(result.best.x).broken_limits[0]
    assert "from mercury" in ap.verify(result).faults[0]


def test_a_porkchop_leaves_out_an_arc_through_a_planet(monkeypatch):
    arguments = "earth", "earth", ("2031-01-01", "2031-12-31"), (700, 760)
    kept = ap.porkchop(*arguments, steps=30)
    monkeypatch.setattr("archipelago.studies.porkchop.coasts_that_pass", lambda *given: np.zeros(len(given[2]), bool))
    everything = ap.porkchop(*arguments, steps=30)
    assert (kept.c3_km2_s2 >= everything.c3_km2_s2).all()
    assert (kept.c3_km2_s2 > everything.c3_km2_s2).any()
