"""Whether 33 ranks find what threads find, bit for bit, and also when they are killed and the run goes on with 5.

python -m experiments.islands.many_ranks [MISSION]
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import archipelago as ap
from archipelago.runs.state.checkpoint import PREVIOUS, peek_checkpoint
from experiments.islands.backends import MPIEXEC

OPTIONS = {"seed": 1, "layout": "small-world", "islands": 128, "evaluations": 12_000_000}


def job(ranks: int, *words: object) -> subprocess.Popen[bytes]:
    command = [MPIEXEC, "-n", ranks, sys.executable, "-m", "archipelago", *words]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.Popen(list(map(str, command)), start_new_session=True, **quiet)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    mission = parser.parse_args().mission
    solve = ["solve", mission, *(f"--{name}={value}" for name, value in OPTIONS.items()), "--out"]
    on_threads = ap.solve(mission, **OPTIONS).solutions
    with tempfile.TemporaryDirectory() as scratch:
        whole, killed = Path(scratch, "whole"), Path(scratch, "killed")
        job(33, *solve, whole).wait()
        doomed = job(33, *solve, killed)
        while not (killed / PREVIOUS).exists() and doomed.poll() is None:
            time.sleep(0.1)
        if doomed.poll() is not None:
            sys.exit("The job ended before it could be killed. Choose a slower mission.")
        os.killpg(doomed.pid, signal.SIGKILL)
        doomed.wait()
        # The ranks take a moment to follow their launcher.
        time.sleep(5)
        print(f"Killed after {peek_checkpoint(killed)['rounds']} whole rounds.")
        job(5, "resume", killed).wait()
        are_same = [ap.read_result(folder).solutions == on_threads for folder in (whole, killed)]
    print("The same as threads, on 33 ranks: {}. Killed, and resumed on 5: {}.".format(*are_same))
    sys.exit(not all(are_same))
