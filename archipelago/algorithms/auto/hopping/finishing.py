"""Solves the transcriptions of a problem: roughly, to rank them, and then until their chromosomes are feasible."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.algorithms.champions import Champions, champions_among, merged, new_champions
from archipelago.arrays import Floats
from archipelago.interfaces import TranscribedProblem, Transcription
from archipelago.optimize.interior_point import Descent


class _Stage(NamedTuple):
    last_barrier: float
    tolerance: float
    most_steps: int


# The first barrier of a descent, and how far inside its bounds it starts.
_ROUGH_START = (1e-2, 0.01)
_FINE_START = (2e-5, 1e-3)
_ROUGH = _Stage(3e-6, 1e-4, 70)
_FINE = _Stage(4e-6, 1e-5, 60)
_EXACT = _Stage(1e-9, 1e-8, 50)
_EXACT_IF_LARGE = _Stage(5e-8, 1e-8, 30)
# A fine program is held to its real flight, and solved again, each round. A low barrier would hold back a long step,
# so it stays high until the miss is small. After that it is only closed, for as long as its miss shrinks.
_MOST_FINE_ROUNDS = 5
_SMALL_MISS = 5e-4
_MOST_ROUNDS = 30
_SHRINKING = 0.85
_MOST_STALLS = 2
_CLOSING_STEPS = 5
_NEARLY_CLOSED = 1e-5
_CLOSED = 1e-10
EVALUATIONS_A_FINISH = 250
# What the work around a descent takes, in steps of one cone.
_EFFORT_OF_A_PROGRAM = 600


class Finisher:
    """A Newton step counts as an evaluation. Its effort is its number of cones, which is about its time."""

    def __init__(self, allowed: float) -> None:
        self.allowed, self.evaluations, self.effort = allowed, 0, 0.0

    @property
    def left(self) -> float:
        return self.allowed - self.evaluations

    def rough(self, transcription: Transcription, to_beat: float = math.inf) -> float:
        """Its cost at an optimum, or infinity."""
        descent = Descent(transcription.program, *_ROUGH_START)
        return descent.cost if self._lower(descent, _ROUGH, to_beat) else math.inf

    def finished(self, problem: TranscribedProblem, rough: Transcription) -> tuple[Floats, bool]:
        """The chromosome that it comes to, and whether that is feasible."""
        transcription = rough.finer()
        descent = Descent(transcription.program, *_FINE_START)
        self._lower(descent, _FINE)
        is_exact, least_miss, stalls = False, math.inf, 0
        exact = _EXACT_IF_LARGE if transcription.is_large else _EXACT
        for number in range(_MOST_ROUNDS):
            if not transcription.is_within_means or self.left < 2 + _CLOSING_STEPS:
                break
            chromosome, self.evaluations = transcription.chromosome(), self.evaluations + 1
            with np.errstate(all="ignore"):
                transcription.hold_to(chromosome, descent.residuals)
            miss = abs(descent.residuals()).max()
            if not is_exact or (miss > _SMALL_MISS and number <= _MOST_FINE_ROUNDS):
                is_exact = is_exact or not miss > _SMALL_MISS or number == _MOST_FINE_ROUNDS
                self._lower(descent, exact if is_exact else _FINE)
                continue
            if miss < _NEARLY_CLOSED and self._is_feasible(problem, chromosome):
                return chromosome, True
            if (stalls := stalls + (not miss < _SHRINKING * least_miss)) > _MOST_STALLS * (1 + transcription.is_large):
                break
            before, least_miss = descent.steps, min(miss, least_miss)
            if transcription.is_large:
                self._lower(descent, exact)
                continue
            descent.close(_CLOSED, _CLOSING_STEPS)
            self._count(descent, before)
        return transcription.chromosome(), False

    def _is_feasible(self, problem: TranscribedProblem, chromosome: Floats) -> bool:
        self.evaluations += 1
        return bool(len(champions_among(problem, chromosome[None]).known))

    def _lower(self, descent: Descent, stage: _Stage, to_beat: float = math.inf) -> bool:
        before = descent.steps
        is_solved = descent.lower(stage.last_barrier, stage.tolerance, int(min(stage.most_steps, self.left)), to_beat)
        self._count(descent, before)
        return is_solved

    def _count(self, descent: Descent, before: int) -> None:
        self.evaluations += descent.steps - before
        self.effort += (descent.steps - before) * len(descent.program.cones) + _EFFORT_OF_A_PROGRAM


def finishes_of(problem: TranscribedProblem, starts: Floats, allowed: float) -> tuple[list[tuple[Floats, bool]], int]:
    """Where each chromosome leads and whether that is feasible, while the evaluations last, and how many it took."""
    finisher, found = Finisher(allowed), []
    for start in starts:
        if finisher.left > 0:
            finisher.evaluations += 1
            if finisher.rough(transcription := problem.transcription(problem.guess_of(start))) < math.inf:
                found.append(finisher.finished(problem, transcription))
    return found, finisher.evaluations


def finished_from(problem: TranscribedProblem, starts: Floats, allowed: float) -> tuple[Champions, int]:
    """The feasible optimum near each chromosome, while the evaluations last, and how many it took."""
    found, spent = finishes_of(problem, starts, allowed - len(starts))
    feasible = np.reshape([chromosome for chromosome, is_feasible in found if is_feasible], (-1, starts.shape[1]))
    sets = [new_champions(1, starts.shape[1]), champions_among(problem, feasible)]
    return merged(sets, max(len(starts), 1)), spent + len(feasible)
