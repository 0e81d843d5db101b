"""The throughput and the memory of 1,000 islands against 8, with checkpoints on. Linux only.

python experiments/many_islands.py [MISSION]
"""

import argparse
import resource
import tempfile
from pathlib import Path

import archipelago as ap


def measure(mission: str, islands: int, seconds: float) -> tuple[float, list[int]]:
    """Evaluations a second, and the resident memory in MB at each report of progress."""
    memory = []

    def note(_: object) -> None:
        memory.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() // 10**6)

    with tempfile.TemporaryDirectory() as folder:
        result = ap.solve(mission, seed=1, islands=islands, seconds=seconds, out=folder, progress=note)
    return result.evaluations / result.seconds, memory


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    parser.add_argument("--seconds", type=float, default=600, help="of the 1,000 islands")
    arguments = parser.parse_args()
    # The few run before and after the many, since a shared machine's speed drifts.
    before, few_memory = measure(arguments.mission, 8, 20)
    many, memory = measure(arguments.mission, 1000, arguments.seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    after, _ = measure(arguments.mission, 8, 20)
    print(f"8 islands: {before / 1e6:.2f}M and {after / 1e6:.2f}M evaluations/s, in {max(few_memory)} MB")
    print(f"1,000 islands: {many / 1e6:.2f}M evaluations/s, {2 * many / (before + after):.0%} of that; peak {peak} MB")
    print("MB at each tenth of the run:", *(memory[tenth * (len(memory) - 1) // 10] for tenth in range(1, 11)))
