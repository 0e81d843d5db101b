"""The throughput of each back end against two threads, and whether all find the same solutions.

python -m experiments.islands.backends [MISSION]
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

SOLVE = [sys.executable, "-m", "archipelago", "solve"]
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
WAYS = {
    "1 thread": [*SOLVE, "--workers", "1"],
    "2 threads": [*SOLVE, "--workers", "2"],
    "2 processes": [*SOLVE, "--workers", "2", "--backend", "processes"],
    "MPI, 2 working ranks": [MPIEXEC, "-n", "3", *SOLVE, "--backend", "mpi"],
}


def result_of(command: list[str]) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        return json.loads(subprocess.run([*command, "--json", "--out", folder], capture_output=True, check=True).stdout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    parser.add_argument("--evaluations", default="1e7")
    parser.add_argument("--seeds", type=int, default=5, help="how many, counted from 1")
    arguments = parser.parse_args()
    # The back ends take turns on each seed, so that all meet the same noise.
    runs = [
        {
            name: result_of([*way, arguments.mission, "--seed", str(seed), "--evaluations", arguments.evaluations])
            for name, way in WAYS.items()
        }
        for seed in range(1, arguments.seeds + 1)
    ]
    print("| Back end | Throughput against 2 threads | Each seed | Same solutions |\n|---|---|---|---|")
    for name in WAYS:
        ratios = [run["2 threads"]["seconds"] / run[name]["seconds"] for run in runs]
        same = all(run[name]["solutions"] == run["2 threads"]["solutions"] for run in runs)
        each = " ".join(f"{ratio:.2f}" for ratio in ratios)
        print(f"| {name} | {statistics.median(ratios):.2f} | {each} | {'yes' if same else 'NO'} |")
