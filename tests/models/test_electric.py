import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from electric import ROCK, TO_VENUS, to_venus
from support import random_chromosomes

import archipelago as ap
from archipelago.missions.catalogue import read_mission
from archipelago.reports.terminal import result_text

QUICK = {"seed": 1, "islands": 2, "evaluations": 2400}


def flown(mission, **options):
    result = ap.solve(mission, **QUICK | options)
    assert ap.verify(dataclasses.replace(result, quicker=[])).faults == []
    return result.best


def test_benchmark_ends_with_the_published_mass():
    """Jiang, Baoyin and Li (2012) end with 16,021.6 kg, on planets a little unlike ours."""
    best = flown("mars-jupiter-benchmark")
    assert best.final_mass_kg == pytest.approx(16_021.6, abs=2)
    assert best.cost == pytest.approx(20_000 - best.final_mass_kg)
    assert best.events[1].altitude_km == pytest.approx(494, abs=0.1)


def test_with_no_flyby_it_agrees_with_the_indirect_method():
    """Row 1 of Wuerl and others, where shooting on the costates ends with 469.04 kg."""
    leaves = 4945
    mission = to_venus(
        spacecraft={"mass_kg": 551.07},
        engine={"thrust_n": 0.109485, "isp_s": 3800},
        launch={"body": "mars", "window": [leaves, leaves], "c3": [0, 0]},
        legs={"days": 490},
        arrival={"body": "earth"},
    )
    assert flown(mission).final_mass_kg == pytest.approx(469.04, abs=0.1)


def test_sample_return_keeps_its_coasts_its_stay_and_its_launcher(run_of):
    best = ap.read_result(run_of("electric")).best
    assert ap.verify(run_of("electric")).faults == []
    assert [event.kind for event in best.events] == ["launch", "stop", "departure", "arrival"]
    kinds, _, days, kg = zip(*best.arc_rows(), strict=True)
    assert (kinds[0], kinds[-1], kinds.count("stay")) == ("coast", "coast", 1)
    assert days[0] > 30 - 1e-6
    assert (sum(days), sum(kg)) == pytest.approx((best.days, best.cost))
    assert abs(best.declination_deg) <= 28.5
    assert best.events[-1].entry_km_s <= 11.8


@pytest.mark.parametrize(
    "changes",
    [
        {"flybys": {"sequence": ["venus"], "periapsis_radii": [3, 4]}, "legs": {"min_sun_au": 0.7}},
        {"arrival": {"kind": "assist", "perihelion_au": [0, 0.45]}, "launch": {"c3": [1, 2]}},
        {"stops": [{"body": "rock", "kind": "flyby"}], "bodies": {"rock": ROCK}, "legs": {"days": [200, 900]}},
        {"arrival": {"body": "rock", "kind": "flyby"}, "bodies": {"rock": ROCK | {"i_deg": 170}}},
    ],
    ids=["limits", "assist", "small-body-flyby", "retrograde"],
)
def test_every_kind_of_event_flies(changes):
    assert flown(to_venus(**changes), evaluations=6000).feasible


@pytest.mark.parametrize(
    ("changes", "key"),
    [({"engine": {"thrust_n": 0.02}}, "engine: "), ({"spacecraft": {"dry_mass_kg": 1490}}, "spacecraft.dry_mass_kg")],
)
def test_mission_that_cannot_be_flown_names_the_limit(changes, key):
    result = ap.solve(to_venus(**changes), **QUICK)
    assert not result.solutions
    assert f"breaks {key}" in result.failure()


def test_any_chromosome_has_a_fitness_and_the_problem_travels(run_of):
    problem = ap.load(run_of("electric") / "mission.toml")
    best = ap.read_result(run_of("electric")).best
    chromosomes = np.vstack([best.x, *problem.get_bounds(), random_chromosomes(problem, 20)])
    fitness = problem.batch_fitness(chromosomes)
    assert fitness[0] == pytest.approx(best.merit)
    assert np.isfinite(fitness).all()
    assert fitness.argmin() == 0
    assert pickle.loads(pickle.dumps(problem)).decode(best.x) == best
    assert not any(problem.decode(x).feasible for x in chromosomes[1:])


@pytest.mark.parametrize(
    ("part", "factor", "fault"),
    [("thrust_n", 1.001, "miss"), ("mass_kg", 1.0001, "masses"), ("seconds", 0.99, "samples")],
)
def test_verify_finds_an_altered_history(run_of, part, factor, fault):
    result = ap.read_result(run_of("electric"))
    states = dataclasses.replace(result.best.states, **{part: factor * getattr(result.best.states, part)})
    altered = dataclasses.replace(result, solutions=[dataclasses.replace(result.best, states=states)], quicker=[])
    assert fault in " ".join(ap.verify(altered).faults)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [("duty = 0.9", "duty = 0.89", "share of the engine's"), ("[30, 10]", "[200, 200]", "coast_days")],
)
def test_verify_holds_it_to_a_stricter_mission(run_of, tmp_path, old, new, fault):
    (stricter := tmp_path / "stricter.toml").write_text(
        (run_of("electric") / "mission.toml").read_text().replace(old, new)
    )
    result = dataclasses.replace(ap.read_result(run_of("electric")), quicker=[])
    assert fault in " ".join(ap.verify(result, stricter).faults)


def test_export_passes_through_the_samples_and_the_page_has_the_thrust(run_of, tmp_path):
    result = ap.read_result(run_of("electric"))
    states, path = result.best.states, str(ap.export(result, tmp_path / "flight.bsp"))
    spiceypy.furnsh(path)
    try:
        times = (result.best.launch_mjd2000 - 0.5) * 86400 + states.seconds[1:-1]
        read = [spiceypy.spkgps(-999, time, "ECLIPJ2000", 10)[0] for time in times]
    finally:
        spiceypy.unload(path)
    assert np.linalg.norm(read - states.position_km[1:-1], axis=1).max() < 50
    assert "Thrust, power and mass" in ap.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    assert [panel.get_ylabel() for panel in ap.plot_thrust(result)] == ["Thrust (N)", "Power (kW)", "Mass (kg)"]
    assert "Propellant kg" in result_text(result)


def test_front_trades_mass_for_time():
    front = ap.solve(to_venus(objectives=["mass", "time"]), **QUICK | {"evaluations": 9000}).solutions
    assert len(front) > 3
    assert (np.diff([(one.days, one.final_mass_kg) for one in front], axis=0) > 0).all()


def test_launch_period_follows_the_solution():
    result = ap.solve(TO_VENUS, **QUICK)
    masses = ap.launch_period(result, days=1).to_frame()["final_mass_kg"]
    assert list(masses) == pytest.approx([result.best.final_mass_kg] * 3, rel=2e-3)


def test_resumed_run_and_other_workers_give_the_same(tmp_path):
    whole = ap.solve(TO_VENUS, **QUICK | {"evaluations": 7000, "workers": 1})

    def stop(_):
        raise KeyboardInterrupt

    ap.solve(TO_VENUS, **QUICK | {"evaluations": 7000}, out=tmp_path / "run", progress=stop)
    assert ap.resume(tmp_path / "run").solutions == whole.solutions
    assert whole.evaluations == pytest.approx(7000, abs=10)


def test_another_algorithm_is_finished_and_a_result_can_be_a_start():
    result = ap.solve(TO_VENUS, **QUICK | {"evaluations": 6000, "algorithm": "hgga"})
    lighter = ap.solve(to_venus(spacecraft={"mass_kg": 1400}), **QUICK, start=result)
    assert lighter.best.cost < result.best.cost
    assert read_mission(TO_VENUS).allows(result.best.sequence)


@pytest.mark.slow
def test_a_long_chain_gets_its_dates_from_a_search_with_dsms(tmp_path):

    mission = Path(__file__).parents[2] / "experiments" / "missions" / "bepicolombo.toml"
    first = ap.solve(mission, seed=1, evaluations=1500, islands=2, out=tmp_path)
    assert first.evaluations <= 1510
    result = ap.resume(tmp_path, evaluations=60_000, target=3500)
    assert result.best.final_mass_kg >= 3500
    assert result.best.sequence.count("mercury") == 7
    assert ap.verify(result).passed
