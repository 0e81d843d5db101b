import json
import shutil

import numpy as np
import pytest
from low_thrust import ORBIT, ORBIT_FRONT, axis_and_eccentricity, flown_again
from support import DATA, assert_flies, holds_all_of, saved

import archipelago as ap
from archipelago.reports.terminal import result_text


def assert_is_front(result):
    days, costs = np.transpose([(solution.days, solution.cost) for solution in result.solutions])
    assert len(days) > 3
    assert (np.diff(days) > 0).all()
    assert (np.diff(costs) < 0).all()
    assert result.best.cost == costs[-1]


def test_front_of_flybys_ends_at_the_cheapest_flight(run_of, mariner_result):
    result = ap.read_result(run_of("flyby-front"))
    assert_is_front(result)
    assert result.best.cost == pytest.approx(mariner_result.best.cost, rel=0.01)
    assert result.solutions[0].sequence == ["earth", "mercury"]
    for solution in result.solutions[::5]:
        assert_flies(solution, ap.load("mariner10").mission)
    assert result_text(result).startswith("Cheapest: E-V-Me")
    assert len(result.plot().lines[0].get_xdata()) == len(result.solutions)


def test_low_thrust_front_runs_from_a_flight_that_mostly_thrusts(run_of):
    result = ap.read_result(run_of("orbit-front"))
    assert_is_front(result)
    fastest = result.solutions[0]
    assert fastest.to_frame().query("kind == 'thrust'")["days"].sum() > 0.5 * fastest.days
    for solution in (fastest, result.best):
        assert axis_and_eccentricity(*flown_again(solution)[:2]) == pytest.approx((9600, 0.22), rel=1e-4)


@pytest.mark.parametrize("algorithm", ["auto", "pareto-ga", "annealing"])
def test_front_is_the_same_after_a_checkpoint_and_on_one_worker(tmp_path, algorithm):
    layout = saved(tmp_path, f'algorithm = "{algorithm}"\nislands = 2\nround_evaluations = 4000', "layout.toml")
    mission, options = saved(tmp_path, ORBIT_FRONT), {"seed": 1, "evaluations": 20_000, "layout": layout}

    def interrupt(progress):
        if progress.evaluations > 3000:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        ap.solve(mission, out=tmp_path / "run", progress=interrupt, **options)
    resumed = ap.resume(tmp_path / "run", workers=1)
    assert resumed.solutions
    assert resumed.solutions == ap.solve(mission, **options).solutions


@pytest.mark.parametrize("learning", ["lamarckian", "baldwinian", "none"])
def test_wuerls_ga_is_closed_by_a_final_shot(tmp_path, learning):
    settings = f'settings = {{learning = "{learning}", update = "dfp", steps = 5}}'
    layout = saved(tmp_path, f'algorithm = "ga-nlp"\nislands = 2\n{settings}', "layout.toml")
    assert ap.verify(ap.solve(saved(tmp_path, ORBIT), seed=1, evaluations=40_000, layout=layout)).passed


def test_an_algorithm_for_one_objective_refuses_a_front(tmp_path):
    with pytest.raises(ap.InputError, match=r"hgga.*pareto-ga"):
        ap.solve(saved(tmp_path, ORBIT_FRONT), algorithm="hgga")


def test_a_start_is_never_lost(run_of):
    earlier = ap.read_result(run_of("rendezvous"))
    assert ap.solve("mars-earth", seed=2, evaluations=2000, start=earlier).best.cost <= earlier.best.cost + 1e-9


def test_low_thrust_front_of_format_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "front-format-1", tmp_path / "run")
    before = ap.read_result(folder)
    assert holds_all_of(json.loads(before.to_json()), json.loads((folder / "result.json").read_text()))
    assert ap.verify(folder).passed
    assert ap.load(folder / "mission.toml").decode(before.best.x).cost == pytest.approx(before.best.cost, rel=1e-6)
    after = ap.resume(folder, evaluations=3 * before.evaluations)
    assert after.evaluations > 2 * before.evaluations
    assert after.best.cost <= before.best.cost * (1 + 1e-6)


def test_every_algorithms_checkpoint_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(DATA / "algorithms-format-1", tmp_path / "run")
    before = ap.read_result(folder)
    after = ap.resume(folder, evaluations=20 * before.evaluations)
    assert before.history[before.history["round"] < 2].equals(after.history[after.history["round"] < 2])
    assert after.best.cost < before.best.cost
