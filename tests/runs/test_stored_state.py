"""Nothing that a checkpoint or a journal stored is lost on the way in."""

import numpy as np
import pygmo as pg
import pytest
from support import DATA, saved

from archipelago.algorithms.champions import new_champions
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.models.formulations import problem_for
from archipelago.runs.jobs.job import JOB_FILE
from archipelago.runs.jobs.resuming import read_job
from archipelago.runs.state import island_maker
from archipelago.runs.state.checkpoint import LATEST, peek_checkpoint, unpacked
from archipelago.studies.sweeps.grid import read_grid

# Format 1's descents by CMA-ES end as it is opened, and its archive grows. The offers of formats 1 to 3 are joined.
REPLACED = {
    1: ("runners", "bests", "descents", "entries", "archive.chromosomes", "offered"),
    2: ("offered",),
    3: ("offered",),
}


def arrays_in(tree, path=""):
    if isinstance(tree, dict | list):
        for key, part in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from arrays_in(part, f"{path}.{key}")
    elif isinstance(tree, np.ndarray) and tree.size:
        yield path, tree.tobytes()


@pytest.mark.parametrize(
    "folder",
    sorted(path.parent for path in DATA.glob(f"*/{LATEST}") if "problem" not in path.parent.name),
    ids=lambda path: path.name,
)
def test_every_stored_array_of_an_island_arrives(folder, monkeypatch):
    monkeypatch.setattr(island_maker, "rechecked", lambda _, champions: champions)
    job, state = read_job(folder / JOB_FILE), peek_checkpoint(folder)
    mission = job.profile.under("mga-dsm" if state.get("handover") else None)
    problem, replaced = pg.problem(problem_for(mission)), REPLACED.get(state["format"], ())
    maker = island_maker.IslandMaker(job, np.empty(0), state["format"])
    for number, stored in enumerate(state["islands"]):
        before = dict(arrays_in(unpacked(stored)))
        after = {data for _, data in arrays_in(unpacked(island_maker.packed_island(maker(problem, number, stored))))}
        assert before
        assert [
            path for path in before if before[path] not in after and not any(part in path for part in replaced)
        ] == []


def test_a_field_that_is_missing_or_unknown_is_refused():
    tree = to_tree(champions := new_champions(2, 3))
    tree["days"] = tree.pop("durations")
    with pytest.raises(ValueError, match="days, durations"):
        from_tree(tree, champions)


def test_cells_keep_their_names(tmp_path):
    """Those of rules 2 are as version 0.2 gave them."""
    text = 'mission = ["galileo", "parker"]\nalgorithm = "hgga"\nlayout = "torus"\nevaluations = 1e6\n'
    file = saved(tmp_path, text + "settings.hgga.keep = 0.3\nmigration.every = 2")
    assert [cell.key for cell in read_grid(file, 2).cells] == ["f601f1f34a4c", "20d0512dbc38"]
    assert [cell.key for cell in read_grid(file, 3).cells] == ["3b9d947ff485", "6f39a681f5a5"]
