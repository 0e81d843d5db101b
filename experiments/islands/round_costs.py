"""What the coordinator spends on 4,096 islands, against their workers, and the bytes that it handles.

The workers are processes, so this one's CPU time is the coordination alone. Its main thread, which only watches the
progress, is left out. It takes about ten minutes, and ends with the command that simulates a cluster from its costs.

python -m experiments.islands.round_costs [MISSION]
"""

import argparse
import contextlib
import pickle
import statistics
import tempfile
import threading
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pygmo as pg

import archipelago as ap
from archipelago.islands import scheduler as scheduler
from archipelago.islands.backends.remote import Link
from archipelago.islands.populations import members_of
from archipelago.islands.rounds import Round, Rounds
from archipelago.runs.layouts.turn_lengths import race_turn_evaluations

ISLANDS, SHORT_TURN, TIMED_TURNS = 4096, 256, 40


class Enough(Exception):
    pass


def workers_cpu_seconds(islands: Rounds) -> float:
    return sum(host.call(lambda _: time.process_time()) for host in islands._hosts)


def totals_of(mission: str, rounds: int, layout: str = "default") -> np.ndarray:
    """As each round begins and ends: the coordinator's CPU seconds, its messages, their bytes, and the workers' CPU."""
    totals, sizes, ask, evolve = [], [], Link.ask, Rounds.evolve
    watching = time.pthread_getcpuclockid(threading.get_ident())

    def note(islands: Rounds) -> None:
        own = time.process_time() - time.clock_gettime(watching)
        totals.append([own, len(sizes), sum(sizes), workers_cpu_seconds(islands)])

    def weighed_ask(link: Link, digest: bytes, problem: bytes, request: bytes) -> bytes:
        sizes.append(len(request) + len(answer := ask(link, digest, problem, request)))
        return answer

    def noted_evolve(islands: Rounds, this: Round, *callbacks: Any) -> bool:
        note(islands)
        if this.number == rounds:
            raise Enough
        is_whole = evolve(islands, this, *callbacks)
        note(islands)
        return is_whole

    weighing, noting = mock.patch.object(Link, "ask", weighed_ask), mock.patch.object(Rounds, "evolve", noted_evolve)
    with weighing, noting, contextlib.suppress(Enough):
        ap.solve(mission, seed=1, layout=layout, islands=ISLANDS, evaluations=10**15, backend="processes")
    return np.array(totals)


def late_turns(mission: str) -> tuple[list[float], int]:
    """The CPU seconds of the default's longest turns, and the bytes of an island that is sent whole."""
    algorithm = ap.AutoSearch(race_turn_evaluations(1000, ISLANDS), families=14, seed=1)
    population, times = pg.population(ap.load(mission), 32, seed=1), [time.process_time()]
    for _ in range(TIMED_TURNS + 1):
        population = algorithm.evolve(population)
        times.append(time.process_time())
    return np.diff(times)[1:].tolist(), len(pickle.dumps((algorithm, members_of(population))))


def single_turns(mission: str) -> np.ndarray:
    """With one turn to a message, as when turns are long. Migrants travel from the second round on."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(scheduler, "LONGEST_HAND_SECONDS", 0):
        (layout := Path(folder, "layout.toml")).write_text(f"round_evaluations = {SHORT_TURN}")
        return totals_of(mission, 2, str(layout))[2:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", default="galileo")
    mission = parser.parse_args().mission
    seconds, island_bytes = late_turns(mission)
    during, between = np.diff(single_turns(mission), axis=0) / ISLANDS
    first = np.diff(totals_of(mission, 1)[[0, -1]], axis=0)[0] / ISLANDS
    print("| A turn | Worker, ms | Coordinator, ms | Ratio | Handled, kB | Of an island sent both ways |")
    print("|---|---|---|---|---|---|")
    rows = {
        "Of the first round": first,
        "Late, and in a message of its own": [*(during + between)[:3], np.mean(seconds)],
    }
    for name, (own, _, size, worker) in rows.items():
        times = f"{1e3 * worker:.0f} | {1e3 * own:.3f} | 1/{worker / own:,.0f}"
        print(f"| {name} | {times} | {size / 1e3:.1f} | {size / 2 / island_bytes:.1%} |")
    costs = (
        f"--message-ms {1e3 * during[0]:.3f} --between-ms {1e3 * between[0]:.4f} --island-kb {island_bytes / 1e3:.0f}"
    )
    turn = f"--turn-ms {1e3 * np.mean(seconds):.0f} --spread {statistics.stdev(seconds) / np.mean(seconds):.2f}"
    print(f"\npython -m experiments.islands.cluster_simulation {turn} {costs}")
