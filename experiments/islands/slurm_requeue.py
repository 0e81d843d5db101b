"""Submits the manual's job script to a one-node Slurm, with a time limit that is too short for its budget.

It needs root, Debian's slurmctld, slurmd, slurm-client and iproute2, and an mpi4py that loads Open MPI. Where the
`mpich` wheel is installed too, set MPI4PY_LIBMPI=libmpi.so.40. Slurm's daemons check no passwords here, so they get a
network of their own, with only loopback.

python -m experiments.islands.slurm_requeue [--evaluations N]
"""

import argparse
import contextlib
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import archipelago as ap
from archipelago.runs.state.checkpoint import LATEST

MANUAL = Path(__file__).parents[2] / "docs" / "clusters.md"
MISSION, ISLANDS, TASKS, LIMIT_MINUTES, PATIENCE_SECONDS = "galileo", 16, 3, 2, 3600
SETTINGS = """
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs={tasks}
PartitionName=all Nodes=ALL Default=YES
"""


def output_of(*command: object) -> str:
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


@contextlib.contextmanager
def slurm(folder: Path) -> Iterator[None]:
    # Slurm looks up no address unless some interface has one besides 127.0.0.1.
    output_of("ip", "link", "set", "lo", "up")
    output_of("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    host = socket.gethostname().partition(".")[0]
    (settings := folder / "slurm.conf").write_text(SETTINGS.format(host=host, folder=folder, tasks=TASKS))
    os.environ["SLURM_CONF"] = str(settings)
    with contextlib.ExitStack() as stack:
        for daemon in ("slurmctld", "slurmd"):
            log = stack.enter_context((folder / f"{daemon}.log").open("w"))
            stack.callback(stack.enter_context(subprocess.Popen([daemon, "-D"], stdout=log, stderr=log)).terminate)
        time.sleep(5)
        yield


def plain_srun_gives_the_cure() -> bool:
    done = subprocess.run(["srun", f"-n{TASKS}", "archipelago", "solve", MISSION], capture_output=True, text=True)
    print(f"A plain srun exits with {done.returncode}:\n{done.stderr}", flush=True)
    return done.returncode != 0 and "--mpi=" in done.stderr


def submitted(folder: str, *options: object) -> str:
    (script,) = re.findall(r"```bash\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    Path("search.sbatch").write_text(script)
    sizes = f"--ntasks={TASKS}", f"--time={LIMIT_MINUTES}", f"--output={folder}.log"
    return output_of("sbatch", "--parsable", *sizes, "search.sbatch", folder, MISSION, *options)


def restarts_of(job: str, folder: str) -> int:
    """It waits for the job's end."""
    began = time.monotonic()
    while output_of("squeue", "--noheader") and time.monotonic() - began < PATIENCE_SECONDS:
        time.sleep(2)
    facts = dict(re.findall(r"(\w+)=(\S+)", output_of("scontrol", "show", "job", job)))
    print(*re.findall(r"^.*(?:evaluations in|REQUEUE|rror).*$", Path(f"{folder}.log").read_text(), re.M), sep="\n")
    print(f"The job is {facts['JobState']}, after {facts['Restarts']} restarts.", flush=True)
    return int(facts["Restarts"])


def cancelled_job_stays_ended() -> bool:
    job = submitted("cancelled", "--evaluations", "1e10")
    while not Path("cancelled", LATEST).exists() and output_of("squeue", "--noheader"):
        time.sleep(1)
    output_of("scancel", job)
    return restarts_of(job, "cancelled") == 0 and Path("cancelled", LATEST).exists()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=float, default=1e8, help="more than the machine makes in a minute")
    evaluations = int(parser.parse_args().evaluations)
    if not os.environ.get("HAS_OWN_NETWORK"):
        os.execvp("unshare", ["unshare", "--net", "env", "HAS_OWN_NETWORK=1", sys.executable, *sys.argv])

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), slurm(Path(scratch)):
        is_refused = plain_srun_gives_the_cure()
        stays_ended = cancelled_job_stays_ended()
        restarts = restarts_of(submitted("run", "--seed", 1, "--islands", ISLANDS, "--evaluations", evaluations), "run")
        resumed = ap.read_result("run")
    is_same = resumed.solutions == ap.solve(MISSION, seed=1, islands=ISLANDS, evaluations=evaluations).solutions
    print(f"Its solutions are {'those' if is_same else 'NOT those'} of an unbroken run on threads.")
    sys.exit(not (is_same and restarts and is_refused and stays_ended))
