"""The memory of many islands over time, and what their checkpoints cost. Linux only.

python -m experiments.islands.many_islands [MISSION] [--islands N] [--seconds S] [--layout FILE]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import archipelago as ap
from archipelago.runs.state.checkpoint import LATEST
from archipelago.runs.state.checkpointer import Checkpointer

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    parser.add_argument("--islands", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--layout", default="default")
    options, megabytes, writing, write = vars(parser.parse_args()), {}, [], Checkpointer._write

    def note(now: Any) -> None:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        megabytes[int(now.seconds // 60) + 1] = pages * resource.getpagesize() // 10**6

    def timed_write(*arguments: Any) -> None:
        # On threads, the packing is done here too. Two runs' throughputs would differ far more by the machine's noise.
        began = time.thread_time()
        write(*arguments)
        writing.append(time.thread_time() - began)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Checkpointer, "_write", timed_write):
        result = ap.solve(**options, seed=1, out=folder, progress=note)
        size = Path(folder, LATEST).stat().st_size
    print(f"{result.evaluations / result.seconds / 1e6:.2f}M evaluations/s, in {result.history['round'].max()} rounds")
    print("MB at the end of each minute:", *megabytes.values())
    print(f"Peak: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 976.6:.0f} MB")
    print(
        f"{len(writing)} checkpoints of up to {size / 1e6:.0f} MB: {sum(writing) / time.process_time():.1%} of the CPU"
    )
