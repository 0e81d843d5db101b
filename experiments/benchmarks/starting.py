"""How long a start takes beside an earlier commit's, with an empty cache of kernels and with a full one.

python -m experiments.benchmarks.starting COMMIT [MISSION]
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.studies import show

ROOT, WARM_STARTS = Path(__file__).parents[2], 9


def start_seconds(tree: Path, cache: Path, mission: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    command, began = [sys.executable, "-m", "archipelago", "solve", mission, "--evaluations", "1"], time.perf_counter()
    # One evaluation may find nothing feasible, so the status says little.
    said = subprocess.run(command, cwd=cache, env=environment, capture_output=True, text=True).stderr
    if "Saved in" not in said:
        raise RuntimeError(said)
    return time.perf_counter() - began


def compare(trees: list[Path], scratch: str, mission: str) -> None:
    """The two take turns, so that both meet the same noise. Each has its bytecode, as after an install."""
    for tree in trees:
        compileall.compile_dir(tree / "archipelago", quiet=1)
    pairs = [(tree, Path(tempfile.mkdtemp(dir=scratch))) for tree in trees]
    cold, *warm = ([start_seconds(*pair, mission) for pair in pairs] for _ in range(1 + WARM_STARTS))
    rows = {"Empty": cold, "Full": list(map(statistics.median, zip(*warm, strict=True)))}
    show(mission, ["Cache", "Then, s", "Now, s", "Ratio"], [[name, a, b, b / a] for name, (a, b) in rows.items()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("mission", nargs="?", default="galileo")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["tar", "-x"],
            input=subprocess.check_output(["git", "archive", given.commit], cwd=ROOT),
            cwd=folder,
            check=True,
        )
        compare([Path(folder), ROOT], folder, given.mission)
