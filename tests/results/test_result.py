import json

import pytest
from support import DATA, assert_flies, holds_all_of

import archipelago as ap
from archipelago.missions.catalogue import read_mission

FORMAT_1 = DATA / "result-format-1.json"


def test_format_1_opens_whole():
    result = ap.read_result(FORMAT_1)
    assert holds_all_of(json.loads(result.to_json()), json.loads(FORMAT_1.read_text()))
    assert_flies(result.best, read_mission("galileo"))


@pytest.mark.parametrize(("kind", "mission"), [("refined", "mariner10"), ("electric", "mars-jupiter-benchmark")])
def test_stored_flight_opens_whole_and_flies(kind, mission):
    result = ap.read_result(path := DATA / f"{kind}-format-1.json")
    assert holds_all_of(json.loads(result.to_json()), json.loads(path.read_text()))
    assert ap.verify(result, mission=mission).faults == []


def test_stored_chromosomes_keep_their_meaning():
    for solution in ap.read_result(FORMAT_1).solutions:
        again = ap.load("galileo").decode(solution.x)
        assert (again.sequence, again.cost) == (solution.sequence, pytest.approx(solution.cost, abs=1e-6))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:500], "not a whole result"),
        (lambda text: text.replace('"format": 1', '"format": 99'), "Upgrade"),
    ],
)
def test_file_that_cannot_be_opened_says_why(tmp_path, change, cause):
    (tmp_path / "result.json").write_text(change(FORMAT_1.read_text()))
    with pytest.raises(ap.InputError, match=cause):
        ap.read_result(tmp_path)


def test_frames_have_a_row_for_each_solution_and_each_event(mariner_result):
    frame = mariner_result.to_frame()
    assert list(frame["cost"]) == [solution.cost for solution in mariner_result.solutions]
    assert (frame.loc[1, "sequence"], frame.loc[1, "launch"].year) == ("earth-venus-mercury", 1973)
    assert list(mariner_result.best.to_frame()["kind"]) == ["launch", "flyby", "arrival"]
