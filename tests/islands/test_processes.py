import os

import pytest
from small_bodies import MISSION, write_spk
from support import saved

import archipelago as ap
from archipelago.islands.backends.processes import process_pool
from archipelago.islands.backends.remote import WorkerError


def test_processes_find_what_threads_find_in_a_mixed_archipelago():
    threads, processes = (
        ap.solve("mariner10", seed=1, layout="mixed", evaluations=900_000, backend=backend)
        for backend in ("threads", "processes")
    )
    assert threads.solutions == processes.solutions
    assert threads.history.drop(columns="seconds").equals(processes.history.drop(columns="seconds"))


def test_worker_needs_none_of_the_users_files_and_its_faults_are_reported(tmp_path):
    write_spk(tmp_path / "eros.bsp")
    problem = ap.load(saved(tmp_path, MISSION.format('spk = "eros.bsp"')))
    (tmp_path / "eros.bsp").unlink()
    with process_pool(1) as pool:
        assert pool.run(problem, lambda own: own.fitness([10300, 300])) == problem.fitness([10300, 300])
        with pytest.raises(WorkerError, match=r"ZeroDivisionError on worker 1: division by zero$"):
            pool.run(problem, lambda _: 1 / 0)
        with pytest.raises(ap.InputError, match="no-such-mission"):
            pool.run(problem, lambda _: ap.load("no-such-mission"))
        with pytest.raises(WorkerError, match="worker 1 died, with the status 7"):
            pool.run(problem, lambda _: os._exit(7))
