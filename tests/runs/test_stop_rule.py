import threading

import pytest

import archipelago as ap
from archipelago.algorithms.gains import Gain
from archipelago.reports.terminal import effort
from archipelago.runs.options import Options
from archipelago.runs.stop_rule import StopRule


@pytest.mark.parametrize(
    ("millions", "starts_at_best", "reason"),
    [
        *[(9, 100, None), (10, 27, None), (10, 28, "stalled")],
        *[(19, 3, None), (21, 3, "stalled"), (21, None, "stalled")],
        *[(49, 2, None), (51, 2, "stalled")],
    ],
)
def test_default_stop_waits_longer_the_fewer_starts_agree(millions, starts_at_best, reason):
    rule = StopRule(Options(), 20, 2, threading.Event(), 0.0)
    assert rule.reason(millions * 1_000_000, False, 1.0, Gain(1000, 1.0), starts_at_best) == reason


def test_an_easy_mission_ends_at_the_least_effort_and_reports_its_starts(tmp_path):
    result = ap.solve("cassini1", seed=1, out=tmp_path / "run")
    assert (result.stop, result.best.cost) == ("stalled", pytest.approx(4.9307, abs=1e-4))
    assert 10_000_000 <= result.evaluations < 13_000_000
    assert 10 <= result.starts_at_best <= result.independent_starts
    assert f"{result.starts_at_best} of {result.independent_starts} independent starts" in effort(result)
    assert ap.read_result(tmp_path / "run").starts_at_best == result.starts_at_best


def test_a_short_run_claims_no_agreement():
    result = ap.solve("galileo", seed=1, evaluations=50_000)
    assert (result.starts_at_best, result.independent_starts) == (1, 1)
    assert "No second, independent start" in effort(result)
    assert ap.solve("mariner10", seed=1, evaluations=5000, algorithm="hgga").independent_starts is None


def test_independent_starts_go_on_through_a_resume(tmp_path):
    options = {"seed": 2, "islands": 2}
    whole = ap.solve("cassini1", evaluations=700_000, **options)
    part = ap.solve("cassini1", evaluations=450_000, out=tmp_path / "run", **options)
    resumed = ap.resume(tmp_path / "run", evaluations=700_000)
    assert 1 < part.independent_starts < whole.independent_starts
    assert (resumed.independent_starts, resumed.starts_at_best) == (whole.independent_starts, whole.starts_at_best)
    assert resumed.solutions == whole.solutions
