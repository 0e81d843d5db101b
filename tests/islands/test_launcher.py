import subprocess
import sys
from types import SimpleNamespace

import pytest

from archipelago.cli.main import run_command
from archipelago.islands.backends.launcher import launched_tasks, task_number

PLAIN_SRUN = {"SLURM_PROCID": "2", "SLURM_STEP_NUM_TASKS": "4"}


def launch(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize(
    ("variables", "task", "tasks"),
    [
        ({}, 0, 1),
        (PLAIN_SRUN, 2, 4),
        (PLAIN_SRUN | {"PMIX_RANK": "2"}, 2, 4),
        ({"PMIX_RANK": "3"}, 3, None),
        # A batch script itself, an interactive shell, and the ranks of an mpiexec that srun has spread over nodes.
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "33"}, 0, 1),
        ({"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "4000"}, 0, 1),
        # The tasks of a job that was sent from such a shell.
        (PLAIN_SRUN | {"SLURM_PROCID": "0", "PMIX_RANK": "0", "SLURM_PTY_PORT": "4000"}, 0, 4),
        (PLAIN_SRUN | {"PMIX_RANK": "2", "SLURM_PTY_PORT": "4000"}, 2, 4),
        (PLAIN_SRUN | {"OMPI_COMM_WORLD_RANK": "9", "OMPI_COMM_WORLD_SIZE": "16"}, 9, 16),
    ],
)
def test_it_reads_each_launchers_variables(monkeypatch, variables, task, tasks):
    launch(monkeypatch, variables)
    monkeypatch.setattr("os.ctermid", lambda: "no terminal")
    assert (task_number(), launched_tasks()) == (task, tasks)


@pytest.mark.parametrize(
    ("variables", "words", "told"),
    [
        (PLAIN_SRUN | {"SLURM_PROCID": "0"}, "galileo", "srun --mpi=pmix"),
        (PLAIN_SRUN, "galileo", ""),
        (PLAIN_SRUN, "galilleo --backend threads", "Did you mean"),
        (PLAIN_SRUN | {"PMIX_RANK": "2"}, "galilleo --backend threads", "Did you mean"),
        (PLAIN_SRUN | {"PMIX_RANK": "2"}, "galileo --backend=threads --sed 2", "--sed"),
        (PLAIN_SRUN | {"PMIX_RANK": "2"}, "galileo --sed 2", ""),
        ({"PMI_RANK": "0", "PMI_SIZE": "3"}, "galileo", "mpiexec started 3 ranks"),
    ],
)
def test_tasks_that_cannot_see_each_other_fail_at_once(monkeypatch, capsys, tmp_path, variables, words, told):
    # It has no way to start, since under a plain srun Open MPI would abort.
    alone = SimpleNamespace(COMM_WORLD=SimpleNamespace(size=1), get_vendor=lambda: ["Open MPI"], Is_initialized=bool)
    monkeypatch.setitem(sys.modules, "mpi4py", SimpleNamespace(MPI=alone, rc=dict))
    monkeypatch.setattr(sys, "argv", ["archipelago", "solve", *words.split(), "--out", str(tmp_path / "run")])
    launch(monkeypatch, variables)
    with pytest.raises(SystemExit, match="2"):
        run_command()
    error = capsys.readouterr().err
    assert told in error if told else not error
    assert not (tmp_path / "run").exists()


def test_real_mpich_under_a_plain_srun_finds_that_it_is_alone(monkeypatch, tmp_path):
    launch(monkeypatch, PLAIN_SRUN | {"SLURM_PROCID": "0"})
    command = [sys.executable, "-m", "archipelago", "solve", "galileo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "srun --mpi=pmix" in done.stderr) == (2, True)
