"""A race of CMA-ES descents, for a problem that shows nothing but its fitness."""

import copy
import math
from typing import Self

import numpy as np

from archipelago.algorithms.auto.descents.race import EXPLORING, IDLE, NEW, WAITING, Race, go_on_or_end, take
from archipelago.algorithms.trees import copied
from archipelago.arrays import Floats
from archipelago.compiling import kernel
from archipelago.interfaces import COST, PENALTY, SCORE_ROWS, GuidedProblem
from archipelago.lanes import LANES, load
from archipelago.lanes.draws import between
from archipelago.optimize.cma_es import CmaDescents, begin, learn, new_descents, propose

_GENERATIONS_A_CHECK = 4
_MOST_CHECKS = 200
# Between two checks, a descent must gain this share of its distance behind the leader.
_CATCH_UP = 0.08
# First step sizes, in basin widths.
_EXPLORING_SIGMAS = (0.3, 3.0)
_REFINING_SIGMAS = (1e-3, 0.1)


@kernel
def advance(race: Race, descents: CmaDescents, chromosomes: Floats, scores: Floats, most_rows: int) -> tuple[int, int]:
    """Learn from the scores of the last rows, and write the next. Returns their number, and the idle slots'."""
    for slot in range(len(race.runners)):
        runner, shape = race.runners[slot], descents.shapes[slot]
        if runner.mode == IDLE or runner.first_row < 0:
            continue
        first, runner.first_row = runner.first_row, WAITING
        for row in range(first, first + LANES):
            take(race, slot, chromosomes, scores, row)
        gap = learn(descents, slot, load(scores[COST], first) + runner.severity * load(scores[PENALTY], first))
        interval = _GENERATIONS_A_CHECK + shape.genes // 4
        if shape.generation % interval == 0:
            progress = max(runner.merit_at_check - runner.merit, gap) * (shape.generation < _MOST_CHECKS * interval)
            runner.merit_at_check = runner.merit
            go_on_or_end(race, slot, progress, _CATCH_UP)
    rows = idle = 0
    for slot in range(len(race.runners) - 1):
        runner = race.runners[slot]
        if runner.mode == IDLE:
            idle += 1
        elif rows < most_rows:
            if runner.first_row == NEW:
                runner.merit_at_check = runner.merit if runner.mode == EXPLORING else math.inf
                low, high = _EXPLORING_SIGMAS if runner.mode == EXPLORING else _REFINING_SIGMAS
                sigma = math.exp(between(race.random, math.log(low), math.log(high)))
                begin(descents, slot, race.bests[slot, 0], race.widths[slot], sigma)
            propose(descents, slot, race.bests[slot, 0], chromosomes[rows : rows + LANES], race.random)
            runner.first_row = rows
            rows += LANES
    return rows, idle


class Cma:
    """Unlike Newton's, its descents are long, so they last from one turn to the next."""

    score_rows, most_rows, advance = SCORE_ROWS, LANES, advance

    def __init__(self, race: Race, problem: GuidedProblem) -> None:
        self.descents = new_descents(len(race.runners), problem, np.random.default_rng(race.random))
        race.runners["first_row"] = NEW

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.descents = copied(self.descents)
        return twin
