import threading

import pytest

import archipelago as ap
from archipelago.algorithms.gains import Gain
from archipelago.reports.terminal import effort
from archipelago.results.result import is_settled
from archipelago.runs.options import Options
from archipelago.runs.stop_rule import StopRule


@pytest.mark.parametrize(
    ("millions", "gain_millions", "starts", "reason"),
    [
        *[(7, 1, (9, 10), None), (8, 1, (9, 10), "stalled"), (8, 1, (4, 12), "stalled")],
        *[(8, 1, (3, 4), None), (8, 1, (4, 13), None), (8, 1, (None, None), None), (14, 1, (1, 20), "stalled")],
        *[(39, 20, (9, 10), None), (40, 20, (9, 10), "stalled")],
    ],
)
def test_default_stop_waits_longer_the_fewer_starts_agree(millions, gain_millions, starts, reason):
    rule, gain = StopRule(Options(), 13e6, threading.Event(), 0.0), Gain(gain_millions * 1_000_000, 1.0)
    assert rule.reason(millions * 1_000_000, False, 1.0, gain, is_settled(*starts)) == reason


@pytest.mark.parametrize(("cost", "millions"), [(0.0, 10), (0.4, 10), (0.75, 15), (3.0, 20), (float("inf"), 20)])
def test_default_stop_waits_less_when_little_is_left_to_save(cost, millions):
    rule = StopRule(Options(), 20e6, threading.Event(), 0.0, stake=1.0)
    reasons = [rule.reason(millions * 1_000_000 + more, False, cost, Gain(0, cost), False) for more in (-1, 0)]
    assert reasons == [None, "stalled"]


def test_an_easy_mission_ends_at_the_least_effort_and_reports_its_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("archipelago.runs.stop_rule.RACE_PATIENCE", 4_000_000)
    result = ap.solve("cassini1", seed=1, out=tmp_path / "run")
    assert (result.stop, result.best.cost) == ("stalled", pytest.approx(4.9307, abs=1e-4))
    assert 2_000_000 <= result.evaluations < 4_000_000
    assert 4 <= result.starts_at_best <= result.independent_starts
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


@pytest.mark.parametrize("kind", ["flyby-front", "rendezvous", "electric"])
def test_fronts_and_low_thrust_count_their_starts(run_of, kind):
    result = ap.read_result(run_of(kind))
    assert 1 <= result.starts_at_best <= result.independent_starts


def test_a_shooting_island_that_stalls_starts_again_alone_and_resumes_so(tmp_path, monkeypatch):
    monkeypatch.setattr("archipelago.algorithms.auto.specialist.Specialist.patience_turns", 0.5)
    options = {"seed": 1, "islands": 2}
    ap.solve("earth-mars-benchmark", evaluations=150_000, out=tmp_path / "run", **options)
    whole = ap.solve("earth-mars-benchmark", evaluations=300_000, **options)
    resumed = ap.resume(tmp_path / "run", evaluations=300_000)
    assert whole.starts_at_best > 1
    assert (resumed.independent_starts, resumed.starts_at_best) == (whole.independent_starts, whole.starts_at_best)


def test_islands_that_have_yet_to_join_cost_nothing(tmp_path):
    (layout := tmp_path / "layout.toml").write_text("join_gradually = true")
    few, many = (ap.solve("cassini1", seed=1, layout=layout, islands=count, evaluations=200_000) for count in (2, 16))
    for result in (few, many):
        assert (result.history.groupby("island")["evaluations"].max() > 1000).sum() == 2
    assert many.best.cost == pytest.approx(few.best.cost, abs=1e-3)
