"""The compiled inner loop: descents run side by side, and each is dropped once it cannot catch up."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.auto.archive import Archive, most_promising, new_archive, offer, pick, twin_of
from archipelago.algorithms.auto.descents import REACH, Descents, begin, learn, new_descents, propose
from archipelago.algorithms.champions import Champions, copy_genes, crown, new_champions, place_to_beat
from archipelago.astro.draws import RandomState, below, between, uniform
from archipelago.astro.lanes import LANES, load
from archipelago.compiling import brief_kernel, inlined, kernel, subroutine
from archipelago.scores import COST, FAMILY, FITNESS, FORM, PENALTY, SHELF, Floats, GuidedProblem

# What a slot is doing. A refining descent starts on a known optimum, so meeting it is no reason to stop.
IDLE, EXPLORING, REFINING, POLISHING = range(4)
_NOT_PROPOSED = -1
_RUNNER = np.dtype(
    [
        ("mode", "i8"),
        ("first_row", "i8"),
        # The merit that it minimises is cost + severity × penalty.
        ("severity", "f8"),
        ("merit", "f8"),
        ("merit_at_check", "f8"),
        ("feasible_cost", "f8"),
        # The scores of its best chromosome.
        ("fitness", "f8"),
        ("penalty", "f8"),
        ("family", "f8"),
        ("form", "f8"),
        ("shelf", "i8"),
    ],
    align=True,
)
_MOST_SEVERITY = 1e4
_GENERATIONS_A_CHECK = 4
_MOST_CHECKS = 200
# Between two checks, a descent must gain this share of its distance behind the leader...
_CATCH_UP = 0.08
# ...plus this share of its merit.
_SETTLED, _POLISHED = 1e-4, 1e-10
_REFINING_PATIENCE = 0.05
# First step sizes, in basin widths.
_EXPLORING_SIGMAS, _REFINING_SIGMAS = (0.3, 3.0), (1e-3, 0.1)
_NEW_START_CHANCE = 0.05
_MOST_RIVALS = 8


class Race(NamedTuple):
    """The last slot never runs: chromosomes that are only to be recorded pass through it."""

    runners: NDArray[Any]
    # By slot: the best chromosome, and the best feasible one.
    bests: Floats
    descents: Descents
    archive: Archive
    champions: Champions
    random: RandomState


def new_race(problem: GuidedProblem, descents: int, families: int, generator: np.random.Generator) -> Race:
    slots, genes = descents + 1, len(problem.locating_genes)
    return Race(
        np.zeros(slots, _RUNNER),
        np.zeros((slots, 2, genes)),
        new_descents(slots, problem, generator),
        new_archive(problem.shelves, genes),
        new_champions(families, genes),
        generator.integers(2**63, size=1, dtype=np.uint64),
    )


def forget(race: Race) -> None:
    """Start again with nothing but the champions."""
    race.runners["mode"], race.archive.counts[:], race.archive.least[:] = IDLE, 0, np.inf


@inlined
def _take(race: Race, slot: int, chromosomes: Floats, scores: Floats, row: int) -> None:
    runner = race.runners[slot]
    merit = scores[COST, row] + runner.severity * scores[PENALTY, row]
    if merit < runner.merit or runner.merit == math.inf:
        runner.merit, runner.fitness, runner.penalty = merit, scores[FITNESS, row], scores[PENALTY, row]
        runner.family, runner.form, runner.shelf = (scores[FAMILY, row], scores[FORM, row], int(scores[SHELF, row]))
        copy_genes(chromosomes[row], race.bests[slot, 0])
    if scores[PENALTY, row] == 0.0 and scores[COST, row] < runner.feasible_cost:
        runner.feasible_cost = scores[COST, row]
        copy_genes(chromosomes[row], race.bests[slot, 1])


@subroutine
def _record(race: Race, slot: int) -> bool:
    """Offer a runner's bests to the archive and the champions. True if a better twin was already there."""
    runner, best, descents = race.runners[slot], race.bests[slot, 0], race.descents
    genes = descents.genes[slot, : descents.shapes[slot].genes]
    twin = twin_of(race.archive, runner.shelf, runner.form, best, genes, descents.vectors[slot, REACH])
    is_known = twin >= 0 and race.archive.entries[runner.shelf, twin].fitness < runner.fitness
    if runner.mode == IDLE or runner.fitness < race.archive.least[0]:
        offer(race.archive, runner.shelf, twin, runner.fitness, runner.family, runner.form, best)
    if runner.feasible_cost < math.inf:
        crown(race.champions, runner.feasible_cost, runner.family, race.bests[slot, 1])
    return is_known


@subroutine
def _check(race: Race, slot: int, gap: float, checks: int) -> None:
    """Let a descent go on, hold it more strictly to the limits, or end it."""
    runner, least = race.runners[slot], race.archive.least[0]
    progress = max(runner.merit_at_check - runner.merit, gap)
    runner.merit_at_check = runner.merit
    needed = _POLISHED * abs(runner.merit)
    if runner.mode != POLISHING:
        needed = _CATCH_UP * max(runner.merit - least, 0.0) + _SETTLED * abs(runner.merit)
    if runner.mode == REFINING:
        needed *= _REFINING_PATIENCE
    is_known = _record(race, slot) and runner.mode == EXPLORING
    if progress > needed and not is_known and checks < _MOST_CHECKS:
        return
    to_beat = min(race.champions.costs[place_to_beat(race.champions, runner.family)], runner.feasible_cost)
    if (
        runner.mode != EXPLORING
        and runner.penalty > 0.0
        and runner.severity < _MOST_SEVERITY
        and runner.merit + needed < to_beat
    ):
        # It has settled on the wrong side of a limit, so the penalty is too mild here.
        runner.merit += 9.0 * runner.severity * runner.penalty
        runner.severity, runner.merit_at_check = 10.0 * runner.severity, math.inf
        race.descents.shapes[slot].sigma *= 10.0
        race.descents.shapes[slot].generation = 0
        return
    runner.mode = IDLE
    _record(race, slot)


@kernel
def advance(race: Race, chromosomes: Floats, scores: Floats, most_rows: int) -> tuple[int, int]:
    """Learn from the scores of the last rows, and write the next. Returns their number, and the idle slots'."""
    for slot in range(len(race.runners)):
        runner, shape = race.runners[slot], race.descents.shapes[slot]
        if runner.mode == IDLE or runner.first_row == _NOT_PROPOSED:
            continue
        first, runner.first_row = runner.first_row, _NOT_PROPOSED
        for row in range(first, first + LANES):
            _take(race, slot, chromosomes, scores, row)
        gap = learn(race.descents, slot, load(scores[COST], first) + runner.severity * load(scores[PENALTY], first))
        interval = _GENERATIONS_A_CHECK + shape.genes // 4
        if shape.generation % interval == 0:
            _check(race, slot, gap, shape.generation // interval)
    rows = idle = 0
    for slot in range(len(race.runners) - 1):
        if race.runners[slot].mode == IDLE:
            idle += 1
        elif rows < most_rows:
            propose(race.descents, slot, race.bests[slot, 0], chromosomes[rows : rows + LANES], race.random)
            race.runners[slot].first_row = rows
            rows += LANES
    return rows, idle


@brief_kernel
def choose_parents(race: Race, parents: Floats) -> None:
    """The first row gets only an entry to refine. Rows that are to be new starts keep their NaNs."""
    archive = race.archive
    if archive.least[0] == math.inf:
        return
    copy_genes(archive.chromosomes[most_promising(archive, race.champions, race.random)], parents[0, 0])
    for change in range(1, len(parents)):
        if uniform(race.random) < _NEW_START_CHANCE:
            continue
        for parent in range(parents.shape[1]):
            chosen = pick(archive, 1 + below(race.random, _MOST_RIVALS) if parent == 0 else 2, race.random)
            archive.entries[chosen].tries += parent == 0
            copy_genes(archive.chromosomes[chosen], parents[change, parent])


@brief_kernel
def enter(
    race: Race, chromosomes: Floats, scores: Floats, rows: NDArray[np.int64], steps: Floats, modes: NDArray[np.int64]
) -> None:
    """Begin a descent in an idle slot from each of these rows. With none left, or in the mode IDLE, only record it."""
    slot = 0
    for start in range(len(rows)):
        while race.runners[slot].mode != IDLE:
            slot += 1
        runner, mode = race.runners[slot], modes[start]
        runner.severity, runner.first_row = 1.0, _NOT_PROPOSED
        runner.merit = runner.feasible_cost = math.inf
        _take(race, slot, chromosomes, scores, rows[start])
        runner.merit_at_check = runner.merit if mode == EXPLORING else math.inf
        low, high = _EXPLORING_SIGMAS if mode == EXPLORING else _REFINING_SIGMAS
        sigma = math.exp(between(race.random, math.log(low), math.log(high)))
        begin(race.descents, slot, chromosomes[rows[start]], steps[start], sigma)
        runner.mode = mode if race.descents.shapes[slot].genes and slot < len(race.runners) - 1 else IDLE
        if runner.mode == IDLE:
            _record(race, slot)


@brief_kernel
def record_all(race: Race) -> None:
    """Bring the archive and the champions up to date with the descents that are still running."""
    for slot in range(len(race.runners)):
        if race.runners[slot].mode != IDLE:
            _record(race, slot)
