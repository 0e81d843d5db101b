"""Shooting: batches of Newton descents, which close a problem's residuals and then lower its cost.

The descents of a batch share each batch. With an `AimedProblem`, all their steps pass in one compiled call.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from archipelago import interfaces
from archipelago.algorithms.auto.shooting import descent
from archipelago.algorithms.auto.shooting.batch import DONE, MOST_TRIALS, Batch, BatchSettings, new_batch
from archipelago.algorithms.champions import Champions, copy_genes, crown, merged, new_champions
from archipelago.arrays import Flags, Floats
from archipelago.compiling import address_of, brief_kernel, kernel, subroutine
from archipelago.compiling.fast_path.calls import call_at, caller
from archipelago.lanes import LANES

_LEAST_GAIN = 1e-7
_LEAST_GAIN_OF_FRONT = 1e-4
_EFFORT_OF_A_CALL = 1500.0
_FITNESS = 0
_EFFORT = 1
_PLENTY = 1e12
_advance_at = caller(types.int64)


class Buffers(NamedTuple):
    chromosomes: Floats
    aids: Floats
    scores: Floats
    # The same scores, with a row for each chromosome.
    by_row: Floats


class Findings(NamedTuple):
    champions: Champions
    # Where the families' bands of duration end. If there are none, the problem names the families.
    deadlines: Floats
    fittest: Floats
    # The fitness of the fittest, and the effort that is left.
    figures: Floats


class Shooter:
    """It keeps the best feasible chromosome of each family that it flies, and the fittest of all."""

    def __init__(
        self,
        problem: interfaces.ShootingProblem,
        families: int,
        allowed: float,
        deadlines: Floats | None = None,
        effort: float = math.inf,
    ) -> None:
        """`deadlines` end the bands of duration that are the families, in place of the problem's own.

        It stops at the `allowed` evaluations, or at the `effort`: the WORK of its lanes, idle or not.
        """
        self.problem, self.evaluations, self.allowed = problem, 0, int(min(allowed, 2**62))
        self._aimed: Any = problem if isinstance(problem, interfaces.AimedProblem) else None
        self.exact_stage, (low, high) = len(problem.relaxations), problem.get_bounds()
        # The last relaxation may differ only in being quicker.
        self.hardest_stage = max(self.exact_stage - 1, 0)
        ratios, squared = (
            getattr(problem, name, np.zeros(len(low), bool)) for name in ("ratio_genes", "squared_genes")
        )
        self._course = BatchSettings(
            low,
            high,
            problem.slack_genes,
            ratios,
            squared,
            bool(problem.is_underdetermined),
            self.exact_stage,
            are_rivals=False,
            least_gain=_LEAST_GAIN if deadlines is None else _LEAST_GAIN_OF_FRONT,
            stragglers=0,
        )
        bands = np.empty(0) if deadlines is None else deadlines
        self._record = Findings(new_champions(families, len(low)), bands, low.copy(), np.array([math.inf, effort]))
        scores = np.empty((interfaces.SCORE_ROWS, 1))
        self._residuals = self._aimed.residual_count if self._aimed else problem.shoot(low[None], scores).shape[1]

    @property
    def champions(self) -> Champions:
        own = self._record.champions
        order = np.argsort(own.costs, kind="stable")
        return Champions(*(part[order] for part in own))

    @property
    def fittest(self) -> Floats:
        return self._record.fittest.copy()

    @property
    def has_flown(self) -> bool:
        """Whether there is a fittest yet."""
        return bool(self._record.figures[_FITNESS] < math.inf)

    @property
    def has_effort_left(self) -> bool:
        return bool(self._record.figures[_EFFORT] > 0)

    def adopt(self, champions: Champions) -> None:
        own = self._record.champions
        self._record = self._record._replace(champions=merged([own, champions], len(own.costs)))

    def fly(self, chromosomes: Floats, stage: int | None = None, aims: Floats | float = 0.0) -> Floats:
        """The scores, with all their rows. They are infinite for any that there are no evaluations left for."""
        batch = self.batch(chromosomes, np.zeros(1, bool), stage, aims=aims, closing_steps=0)
        batch.states["last_stage"], figures = batch.states["stage"], self._record.figures
        effort, figures[_EFFORT] = figures[_EFFORT], _PLENTY
        self.run(batch)
        figures[_EFFORT] += effort - _PLENTY
        return batch.scores.T

    def batch(
        self,
        starts: Floats,
        free: Flags,
        stage: int | None = None,
        *,
        aims: Floats | float = 0.0,
        closing_steps: int,
        improving_steps: int = 0,
        worth: Floats | float = math.inf,
    ) -> Batch:
        """Descents that go by way of the relaxations from this `stage`, or straight at the problem.

        Only the `free` genes move, but a descent that is lost between two stages frees the slack ones too.
        """
        stages = {"stage": self.exact_stage if stage is None else stage, "last_stage": self.exact_stage}
        steps = {"closing_steps": closing_steps, "improving_steps": improving_steps}
        return new_batch(starts, free, self._residuals, aim=aims, worth=worth, **stages, **steps)

    def run(self, batch: Batch, stragglers: int = 0, are_rivals: bool = False) -> Batch:
        """Advances the batch until `stragglers` are left or the shooter is spent. Another can then go on with it."""
        (count, genes), height = batch.points.shape, batch.scores.shape[1]
        rows = count * (max(genes, MOST_TRIALS) if batch.free.any() else 1)
        buffers = Buffers(*map(np.zeros, [(rows, genes), (interfaces.AID_ROWS, rows), (height, rows), (rows, height)]))
        arguments = self._course._replace(stragglers=stragglers, are_rivals=are_rivals), batch, buffers, self._record
        self._record.figures[_EFFORT] -= _EFFORT_OF_A_CALL
        if self._aimed:
            address, extras = self._aimed.compiled_shot(buffers.chromosomes, buffers.scores, buffers.aids)
            self.evaluations += _run_steps(
                address_of(_advance, *arguments, 0), *arguments, address, extras, self.allowed - self.evaluations
            )
        else:
            while count := _advance(*arguments, self.allowed - self.evaluations):
                self._shoot_by_stages(buffers, count)
        return batch

    def closed_in(self, batch: Batch) -> Flags:
        """Which descents have ended on a feasible point."""
        return (
            ~batch.is_active & (batch.scores[:, interfaces.PENALTY] == 0) & (batch.states["stage"] == self.exact_stage)
        )

    def _shoot_by_stages(self, buffers: Buffers, count: int) -> None:
        self.evaluations += count
        for stage in np.unique(stages := buffers.aids[interfaces.STAGE, :count]):
            rows, problem = np.flatnonzero(stages == stage), (*self.problem.relaxations, self.problem)[int(stage)]
            residuals = problem.shoot(buffers.chromosomes[rows], scores := np.empty((interfaces.SCORE_ROWS, len(rows))))
            buffers.scores[: interfaces.SCORE_ROWS, rows] = scores
            buffers.scores[interfaces.RESIDUALS :, rows] = residuals.T


@subroutine
def _note(record: Findings, chromosome: Floats, scores: Floats) -> None:
    if scores[interfaces.FITNESS] < record.figures[_FITNESS]:
        record.figures[_FITNESS] = scores[interfaces.FITNESS]
        copy_genes(chromosome, record.fittest)
    if scores[interfaces.PENALTY] == 0.0:
        family = 0.0 if len(record.deadlines) else scores[interfaces.FAMILY]
        for band in range(len(record.deadlines) - 1):
            family += record.deadlines[band] < scores[interfaces.DURATION]
        crown(record.champions, scores[interfaces.COST], family, scores[interfaces.DURATION], chromosome)


@subroutine
def _tell_all(course: BatchSettings, batch: Batch, buffers: Buffers, record: Findings) -> None:
    work = longest = 0.0
    for own in range(len(batch.states)):
        state = batch.states[own]
        first, end = state.first_row, state.first_row + state.rows
        for row in range(first, end):
            for score in range(len(buffers.scores)):
                buffers.by_row[row, score] = buffers.scores[score, row]
            work += buffers.by_row[row, interfaces.WORK]
            longest = max(longest, buffers.by_row[row, interfaces.WORK])
            if state.stage == course.exact_stage:
                _note(record, buffers.chromosomes[row], buffers.by_row[row])
        if state.rows:
            descent.tell(course, batch, own, buffers.chromosomes[first:end], buffers.by_row[first:end])
    record.figures[_EFFORT] -= max(LANES * longest, work + 0.4 * LANES * longest)


@brief_kernel
def _advance(course: BatchSettings, batch: Batch, buffers: Buffers, record: Findings, allowed: int) -> int:
    """Tells each descent the scores that it asked for, and sets out the next batch. Returns its rows."""
    _tell_all(course, batch, buffers, record)
    count = active = wanted = 0
    for own in range(len(batch.states)):
        active, wanted = active + (batch.states[own].phase != DONE), wanted + descent.rows_wanted(batch, own)
    # A few rows more would take as long as a whole group of lanes, so they wait.
    if wanted > max(LANES, batch.points.shape[1] + LANES // 2) and wanted % LANES <= LANES // 2:
        allowed = min(allowed, wanted - wanted % LANES)
    allowed *= record.figures[_EFFORT] > 0.0 and active > course.stragglers
    for own in range(len(batch.states)):
        state, rows = batch.states[own], descent.rows_wanted(batch, own)
        state.first_row, state.rows = count, rows if count + rows <= allowed else 0
        count += state.rows
        descent.ask(course, batch, own, buffers.chromosomes[state.first_row : count])
        for row in range(state.first_row, count):
            buffers.aids[interfaces.STAGE, row], buffers.aids[interfaces.AIM, row] = state.stage, state.aim
    return count


@kernel
def _run_steps(
    advance_address: int,
    course: BatchSettings,
    batch: Batch,
    buffers: Buffers,
    record: Findings,
    shot_address: int,
    extras: tuple[Any, ...],
    allowed: int,
) -> int:
    """Returns the evaluations."""
    spent = 0
    while True:
        count = _advance_at(advance_address, (course, batch, buffers, record, allowed - spent))
        if not count:
            return spent
        call_at(shot_address, (buffers.chromosomes[:count], buffers.scores) + extras)  # noqa: RUF005
        spent += count
