"""Descents of any method run side by side, and each is dropped once it cannot catch up."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.auto.descents.archive import Archive, new_archive, offer, twin_of
from archipelago.algorithms.champions import (
    BANDS,
    Champions,
    beats,
    copy_genes,
    crown,
    crown_for_speed,
    crown_in_band,
    new_champions,
    place_to_beat,
)
from archipelago.arrays import Flags, Floats, Indices
from archipelago.compiling import brief_kernel, inlined, subroutine
from archipelago.interfaces import BIN, COST, DURATION, FAMILY, FITNESS, FORM, PENALTY, GuidedProblem
from archipelago.lanes.draws import RandomState

# What a slot is doing. A refining descent starts on a known optimum, so meeting it is no reason to stop.
IDLE, EXPLORING, REFINING, POLISHING = range(4)
# In place of a first row: it has yet to begin, or to propose its next rows.
NEW = -2
WAITING = -1
_RUNNER = np.dtype(
    [
        ("mode", "i8"),
        ("first_row", "i8"),
        # The merit that it minimises is cost + severity × penalty.
        ("severity", "f8"),
        ("merit", "f8"),
        ("feasible_cost", "f8"),
        # Of a CMA-ES descent.
        ("merit_at_check", "f8"),
        # Of a Newton descent: what its last steps gained, and how short it keeps the next. Zero before it begins.
        ("gain", "f8"),
        ("damping", "f8"),
        # The scores of its best chromosome.
        ("fitness", "f8"),
        ("penalty", "f8"),
        ("family", "f8"),
        ("form", "f8"),
        ("bin_index", "i8"),
    ],
    align=True,
)
_MOST_SEVERITY = 1e4
# Between two checks, a descent must gain at least this share of its merit.
_SETTLED = 1e-4
_POLISHED = 1e-10
_REFINING_PATIENCE = 0.05
_QUICK_PLACES = 24


class Race(NamedTuple):
    """The last slot never runs: chromosomes that are only to be recorded pass through it."""

    runners: NDArray[Any]
    # By slot: the best chromosome, and the best feasible one.
    bests: Floats
    # By slot: the basin's width along each gene that moves, and zero along the others.
    widths: Floats
    # By slot: of the best feasible chromosome.
    durations: Floats
    archive: Archive
    champions: Champions
    # The cheapest that it has met for each duration.
    quick: Champions
    # The cheapest that it has met in each of equal bands of the first gene, which for a flight is the launch date.
    bands: Champions
    random: RandomState
    low: Floats
    high: Floats
    is_locating: Flags


def new_race(problem: GuidedProblem, descents: int, families: int, generator: np.random.Generator) -> Race:
    slots, genes = descents + 1, len(problem.locating_genes)
    return Race(
        np.zeros(slots, _RUNNER),
        np.zeros((slots, 2, genes)),
        np.zeros((slots, genes)),
        np.zeros(slots),
        new_archive(problem.bins, genes),
        new_champions(families, genes),
        new_champions(_QUICK_PLACES, genes),
        new_champions(BANDS, genes),
        generator.integers(2**63, size=1, dtype=np.uint64),
        *problem.get_bounds(),
        problem.locating_genes,
    )


def forget(race: Race) -> None:
    race.champions.costs[:], race.champions.families[:] = np.inf, np.nan
    race.runners["mode"], race.archive.counts[:], race.archive.least[:] = IDLE, 0, np.inf


@inlined
def take(race: Race, slot: int, chromosomes: Floats, scores: Floats, row: int) -> bool:
    """Whether the row is the runner's new best."""
    runner = race.runners[slot]
    merit = scores[COST, row] + runner.severity * scores[PENALTY, row]
    is_better: bool = merit < runner.merit or runner.merit == math.inf
    if is_better:
        runner.merit, runner.fitness, runner.penalty = merit, scores[FITNESS, row], scores[PENALTY, row]
        runner.family, runner.form, runner.bin_index = (scores[FAMILY, row], scores[FORM, row], int(scores[BIN, row]))
        copy_genes(chromosomes[row], race.bests[slot, 0])
    cost, duration = scores[COST, row], scores[DURATION, row]
    if scores[PENALTY, row] == 0.0 and beats(cost, duration, runner.feasible_cost, race.durations[slot]):
        runner.feasible_cost, race.durations[slot] = cost, duration
        copy_genes(chromosomes[row], race.bests[slot, 1])
    return is_better


@subroutine
def _record(race: Race, slot: int) -> bool:
    """Offer a runner's bests to the archive and the champions. True if a better twin was already there."""
    runner, best = race.runners[slot], race.bests[slot, 0]
    basin = race.widths[slot], race.is_locating
    twin = twin_of(race.archive, runner.bin_index, runner.form, best, basin)
    is_known = twin >= 0 and race.archive.entries[runner.bin_index, twin].fitness < runner.fitness
    if runner.mode == IDLE or runner.fitness < race.archive.least[0]:
        offer(race.archive, runner.bin_index, twin, runner.fitness, runner.family, runner.form, best, basin)
    if runner.feasible_cost < math.inf:
        crown(race.champions, runner.feasible_cost, runner.family, race.durations[slot], race.bests[slot, 1])
        crown_for_speed(race.quick, runner.feasible_cost, race.durations[slot], race.bests[slot, 1])
        share = (race.bests[slot, 1, 0] - race.low[0]) / (race.high[0] - race.low[0] + 1e-300)
        crown_in_band(race.bands, share, runner.feasible_cost, runner.family, race.durations[slot], race.bests[slot, 1])
    return is_known


@subroutine
def go_on_or_end(race: Race, slot: int, gain: float, catch_up: float) -> None:
    """Let a descent go on, hold it more strictly to the limits, or end it.

    Its `gain` since the last check must be more than the share `catch_up` of its distance behind the leader.
    """
    runner = race.runners[slot]
    needed = _POLISHED * abs(runner.merit)
    if runner.mode != POLISHING:
        needed = catch_up * max(runner.merit - race.archive.least[0], 0.0) + _SETTLED * abs(runner.merit)
    if runner.mode == REFINING:
        needed *= _REFINING_PATIENCE
    is_known = _record(race, slot) and runner.mode == EXPLORING
    if gain > needed and not is_known:
        return
    to_beat = min(race.champions.costs[place_to_beat(race.champions, runner.family)], runner.feasible_cost)
    mode, runner.mode = runner.mode, IDLE
    _record(race, slot)
    if (
        mode != EXPLORING
        and runner.penalty > 0.0
        and runner.severity < _MOST_SEVERITY
        and runner.merit + needed < to_beat
    ):
        # It has settled on the wrong side of a limit, so the penalty is too mild here.
        runner.merit += 9.0 * runner.severity * runner.penalty
        runner.severity, runner.mode = 10.0 * runner.severity, mode
        runner.first_row, runner.damping = NEW, 0.0


class Waiting(NamedTuple):
    """Scored chromosomes that wait for a slot. Each has its basin's widths, and the mode in which it is to run."""

    chromosomes: Floats
    scores: Floats
    widths: Floats
    modes: Indices
    # How many have been entered, in an array of one.
    entered: Indices


def none_waiting() -> Waiting:
    nothing = np.empty((0, 0))
    return Waiting(nothing, nothing, nothing, np.empty(0, np.int64), np.zeros(1, np.int64))


@brief_kernel
def enter(race: Race, starts: Waiting, may_wait: bool) -> None:
    """Begin a descent in an idle slot from each. One in the mode IDLE, or with no slot, is only recorded."""
    slot, chromosomes, scores, widths, entered = 0, starts.chromosomes, starts.scores, starts.widths, starts.entered
    for start in range(entered[0], len(chromosomes)):
        while race.runners[slot].mode != IDLE:
            slot += 1
        if may_wait and slot == len(race.runners) - 1:
            return
        entered[0] += 1
        runner = race.runners[slot]
        runner.severity, runner.first_row, runner.damping = 1.0, NEW, 0.0
        runner.merit = runner.feasible_cost = math.inf
        take(race, slot, chromosomes, scores, start)
        moves = False
        for gene in range(widths.shape[1]):
            race.widths[slot, gene] = widths[start, gene] if race.low[gene] < race.high[gene] else 0.0
            moves |= race.widths[slot, gene] > 0.0
        runner.mode = starts.modes[start] if moves and slot < len(race.runners) - 1 else IDLE
        if runner.mode == IDLE:
            _record(race, slot)


@brief_kernel
def record_all(race: Race) -> None:
    """Bring the archive and the champions up to date with the descents that are still running."""
    for slot in range(len(race.runners)):
        if race.runners[slot].mode != IDLE:
            _record(race, slot)
