"""A simulation of a cluster's efficiency: the share of all its ranks' time, rank 0's too, that goes to turns.

The package's own scheduler gives out the islands, on a pretended clock. `round_costs.py` measures the costs, and prints
the command. A turn's length is lognormal. One node works at half speed, and counts for that much.

python -m experiments.islands.cluster_simulation --turn-ms MS --spread SHARE --message-ms MS --between-ms MS
    --island-kb KB
"""

import argparse
import heapq
import math

import numpy as np

from archipelago.islands.scheduler import Scheduler
from experiments.studies import show

RANKS_A_NODE, SLOW_SPEED, ROUNDS, SEEDS = 32, 0.5, 12, range(1, 4)
# Not measured: a modest network, and the packing at both ends and on rank 0.
LATENCY_SECONDS, MOVING_BYTES_A_SECOND = 0.001, 2e8


class Cluster:
    def __init__(self, ranks: int, islands: int, costs: argparse.Namespace, seed: int) -> None:
        self._islands, self._costs, self._generator = islands, costs, np.random.default_rng(seed)
        self._scheduler = Scheduler(islands, workers := ranks - 1)
        self.speeds = np.where(np.arange(workers) < RANKS_A_NODE, SLOW_SPEED, 1.0)
        # Rank 0's clock, when each worker is next free, and the work done at full speed.
        self.now, self._free_at, self.work_seconds = 0.0, np.zeros(workers), 0.0

    def run_round(self) -> None:
        for island in range(self._islands):
            self._scheduler.add(island)
        answers = [answer for worker in range(len(self.speeds)) if (answer := self._deal(worker))]
        heapq.heapify(answers)
        while answers:
            arrives, worker, began, turns = heapq.heappop(answers)
            self.now = max(self.now, arrives)
            self._scheduler.timed(worker, (self.now - began) / turns)
            if answer := self._deal(worker):
                heapq.heappush(answers, answer)
        self.now += self._islands * self._costs.between_ms / 1e3

    def _deal(self, worker: int) -> tuple[float, int, float, int] | None:
        """Rank 0 does one thing at a time. Each turn costs a whole message, though several may share one."""
        hand, costs, began = self._scheduler.deal(worker, self.now), self._costs, self.now
        if not hand.islands:
            return None
        moving = len(hand.moved) * costs.island_kb * 1e3 / MOVING_BYTES_A_SECOND
        self.now += (len(hand.islands) + 2 * bool(hand.moved)) * costs.message_ms / 1e3 + moving
        starts = max(self.now, self._free_at[worker]) + LATENCY_SECONDS
        if hand.moved:
            # The islands leave once their host has ended what it is doing.
            self._free_at[hand.source] = max(self._free_at[hand.source], self.now) + moving
            starts = max(starts, self._free_at[hand.source] + 2 * LATENCY_SECONDS + moving)
        sigma = math.sqrt(math.log1p(costs.spread**2))
        work = self._generator.lognormal(-(sigma**2) / 2, sigma, len(hand.islands)).sum() * costs.turn_ms / 1e3
        self._free_at[worker], self.work_seconds = starts + work / self.speeds[worker], self.work_seconds + work
        return self._free_at[worker] + LATENCY_SECONDS, worker, began, len(hand.islands)


def efficiency(ranks: int, islands: int, costs: argparse.Namespace, seed: int) -> float:
    cluster = Cluster(ranks, islands, costs, seed)
    for _ in range(ROUNDS):
        cluster.run_round()
    return cluster.work_seconds / (cluster.now * (cluster.speeds.sum() + 1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--turn-ms", "--spread", "--message-ms", "--between-ms", "--island-kb"):
        parser.add_argument(flag, type=float, required=True)
    given = parser.parse_args()
    sizes = [(ranks, each * (ranks - 1)) for ranks in (100, 1000) for each in (4, 8, 16)]
    rows = [[*size, " ".join(f"{efficiency(*size, given, seed):.0%}" for seed in SEEDS)] for size in sizes]
    show("Simulated efficiency", ["Ranks", "Islands", "Each seed"], rows)
