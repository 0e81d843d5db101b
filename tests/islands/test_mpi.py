"""Real MPI jobs, with the `mpich` wheel's launcher."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from low_thrust import ORBIT
from support import saved

import archipelago as ap

MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
SOLVE = ["-m", "archipelago", "solve", "--backend", "mpi"]
OWN_SCRIPT = """
import os
import pygmo as pg
import archipelago as ap

class Sphere:
    def fitness(self, x):
        assert os.environ["PMI_RANK"] != "0" or not self.is_remote
        return [sum(x * x)]
    def get_bounds(self):
        return [-1] * 3, [1] * 3
    def __setstate__(self, state):
        self.__dict__ = state
        if os.environ["PMI_RANK"] != "0":
            print("received", flush=True)
    def __deepcopy__(self, _):
        return self
    is_remote = False

island, evaluator, sphere = ap.MpiIsland(), pg.bfe(ap.MpiEvaluator()), Sphere()
populations = [pg.population(problem, 20, seed=1) for problem in (sphere, sphere, sphere, sphere, pg.rosenbrock(2))]
sphere.is_remote = True
archipelago = pg.archipelago()
for population in populations:
    archipelago.push_back(udi=island, algo=pg.de(gen=30, ftol=0, xtol=0, seed=1), pop=population)
archipelago.evolve(3)
archipelago.wait_check()
counts = {one.get_population().problem.get_fevals() for one in archipelago}
print("worst", max(archipelago.get_champions_f())[0] < 1e-3, counts)
batch = pg.population(sphere, 7, b=evaluator)
print("batch", batch.problem.get_fevals(), list(batch.get_f()[:, 0]) == [sum(x * x) for x in batch.get_x()])
"""
FAULTY_RANK = """
import os, sys
import archipelago as ap
from archipelago.__main__ import main

def evolve(self, population, real=ap.AutoSearch.evolve):
    if os.environ["PMI_RANK"] == "2" and self.state()["calls"] >= 2:
        raise ArithmeticError("cosmic ray")
    return real(self, population)

ap.AutoSearch.evolve = evolve
main()
"""


def mpi(folder, ranks, *words):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize(
    ("ranks", "algorithm", "evaluations"), [(1, "auto", 30_000), (3, "auto", 1_000_000), (2, "pygmo:sade", 20_000)]
)
def test_ranks_find_what_threads_find_and_one_prints(tmp_path, ranks, algorithm, evaluations):
    on_threads = ap.solve("mariner10", seed=1, algorithm=algorithm, evaluations=evaluations)
    done = mpi(
        tmp_path,
        ranks,
        *SOLVE,
        "mariner10",
        "--seed",
        1,
        "--algorithm",
        algorithm,
        "--evaluations",
        evaluations,
        "--json",
    )
    assert (done.returncode, done.stderr.count("Saved in")) == (0, 1)
    assert json.loads(done.stdout)["solutions"] == json.loads(on_threads.to_json())["solutions"]


def test_own_script_with_any_problem_and_each_rank_gets_it_once(tmp_path):
    done = mpi(tmp_path, 3, saved(tmp_path, OWN_SCRIPT, "own.py"))
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("received") == 2
    assert "worst True {1820}" in done.stdout
    assert "batch 7 True" in done.stdout


def test_exception_on_a_rank_ends_the_job_with_a_checkpoint(tmp_path):
    words = ["solve", "mariner10", "--seed", 1, "--evaluations", 400_000, "--out", "run"]
    done = mpi(tmp_path, 3, saved(tmp_path, FAULTY_RANK, "faulty.py"), *words)
    assert done.returncode == 1
    assert "ArithmeticError on rank 2: cosmic ray" in done.stderr
    assert ap.resume(tmp_path / "run").solutions == ap.solve("mariner10", seed=1, evaluations=400_000).solutions


@pytest.mark.slow
def test_ranks_make_the_sweep_and_the_low_thrust_run_that_threads_make(tmp_path):
    saved(tmp_path, ORBIT)
    grid = saved(
        tmp_path,
        'mission = "mission.toml"\nalgorithm = ["hgga"]\nislands = 1\nevaluations = 3000\nseeds = 3',
        "grid.toml",
    )
    assert mpi(tmp_path, 3, "-m", "archipelago", "sweep", grid, "--out", "ranks").returncode == 0
    ap.sweep(grid, tmp_path / "threads")
    assert (tmp_path / "ranks" / "summary.csv").read_text() == (tmp_path / "threads" / "summary.csv").read_text()
    done = mpi(tmp_path, 3, *SOLVE, "mission.toml", "--seed", 1, "--target", 2, "--islands", 2, "--json")
    on_threads = ap.solve(tmp_path / "mission.toml", seed=1, target=2, islands=2)
    assert json.loads(done.stdout)["solutions"] == json.loads(on_threads.to_json())["solutions"] != []


def test_bad_input_is_reported_once(tmp_path):
    done = mpi(tmp_path, 3, *SOLVE, "galilleo")
    assert (done.returncode, done.stderr.count("Error:")) == (2, 1)


def test_signal_to_the_launcher_keeps_the_best_so_far(tmp_path):
    command = [MPIEXEC, "-n", "2", sys.executable, *SOLVE, "cassini1", "--seconds", "200", "--out", str(tmp_path)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as job:
        next(line for line in job.stderr if "best" in line)
        job.send_signal(signal.SIGTERM)
        job.communicate()
    assert ap.read_result(tmp_path).stop == "interrupted"


def test_without_mpi4py_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(ap.InputError, match=r"mpi4py is not installed.*pip install mpi4py"):
        ap.solve("cassini1", backend="mpi")


def test_a_script_may_finalize_mpi_itself(tmp_path):
    script = "import archipelago as ap\nap.MpiIsland()\nfrom mpi4py import MPI\nMPI.Finalize()\nprint('ended')"
    done = mpi(tmp_path, 3, "-c", script)
    assert (done.returncode, done.stdout) == (0, "ended\n")


def test_a_fault_in_the_exchange_of_messages_ends_the_job(tmp_path):
    script = """
import os, archipelago.islands.backends.mpi, archipelago.__main__
if os.environ["PMI_RANK"] == "0":
    archipelago.islands.backends.mpi._receive = lambda *_: 1 / 0
archipelago.__main__.main()
"""
    done = mpi(tmp_path, 2, "-c", script, "solve", "mariner10")
    assert done.returncode != 0
    assert "Messages between the ranks failed: ZeroDivisionError" in done.stderr


TOOLKIT = """
import functools, re, sys
import archipelago as ap

for name in ("solve", "resume", "make_archipelago"):
    setattr(ap, name, functools.partial(getattr(ap, name), backend=sys.argv[1]))
for example in re.findall(r"```python\\n(.*?)```", open(sys.argv[2], encoding="utf-8").read(), re.S)[:3]:
    exec(example, {"__name__": "__main__"})
print(ap.make_archipelago("cassini1")[0].get_name())
print(ap.solve("cassini1", layout={"scheduler": "pygmo", "islands": 2}, evaluations=20_000).best.feasible)
"""


@pytest.mark.slow
def test_the_manuals_own_parts_give_one_answer_on_every_back_end(tmp_path):
    script, page = saved(tmp_path, TOOLKIT, "script.py"), Path(__file__).parents[2] / "docs" / "toolkit.md"
    printed = {}
    for backend, launcher in (("threads", []), ("processes", []), ("mpi", [MPIEXEC, "-n", "3"])):
        (folder := tmp_path / backend).mkdir()
        command = [*launcher, sys.executable, script, backend, page]
        printed[backend] = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    assert printed["threads"][:3] == printed["processes"][:3] == printed["mpi"][:3]
    assert printed["mpi"][3:] == ["MPI island", "True"]
