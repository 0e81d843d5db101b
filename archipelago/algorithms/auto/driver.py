"""Feeds a race: hands its chromosomes to the problem, and finds starts for its idle slots."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.auto.archive import Archive, choose_sketches
from archipelago.algorithms.auto.race import (
    EXPLORING,
    IDLE,
    POLISHING,
    REFINING,
    Race,
    advance,
    choose_parents,
    enter,
    record_all,
)
from archipelago.algorithms.auto.sprint import sprint
from archipelago.astro.lanes import LANES
from archipelago.compiling import address_of
from archipelago.scores import FAMILY, FITNESS, SCORE_ROWS, Floats, GuidedProblem

_PARENTS = 8
_SAMPLES_A_CHANGE = 48
_ADOPTED_SHARE = 0.3


class Driver:
    def __init__(self, race: Race, problem: GuidedProblem, sketch: Archive | None = None) -> None:
        """`sketch` holds optima of the problem's sketch, from which some descents start."""
        self.race, self.problem, self.evaluations, self._sketch = race, problem, 0, sketch

    def score(self, chromosomes: Floats) -> Floats:
        scores = np.empty((SCORE_ROWS, len(chromosomes)))
        self.problem.score(chromosomes, scores)
        self.evaluations += len(chromosomes)
        return scores

    def start_from(self, chromosomes: Floats, mode: int) -> None:
        self._enter(chromosomes, self.score(chromosomes), np.arange(len(chromosomes)), np.full(len(chromosomes), mode))

    def explore(self, evaluations: int) -> None:
        """Go on until the count of evaluations is reached."""
        slots = len(self.race.runners) - 1
        self._run(evaluations, self._scout, max(slots // 3, 1))

    def polish(self, starts: Floats, evaluations: int) -> None:
        """Descend from each start in turn, and then again from the champion of its family."""
        champions, families = self.race.champions, self.score(starts)[FAMILY]
        turns = itertools.cycle(range(len(starts)))

        def best_known(start: int) -> Floats:
            places = np.flatnonzero(champions.families == families[start])
            return champions.chromosomes[places[0]] if len(places) else starts[start]

        def restart(idle: int, budget: int) -> None:
            chosen = itertools.islice(turns, min(idle, budget))
            self.start_from(np.array([best_known(start) for start in chosen]), POLISHING)

        self.start_from(starts, IDLE)
        self._run(evaluations, restart, 1)

    def _run(self, evaluations: int, refill: Callable[[int, int], None], enough_idle: int) -> None:
        race = self.race
        chromosomes = np.empty(((len(race.runners) - 1) * LANES, len(race.descents.low)))
        scores = np.empty((SCORE_ROWS, len(chromosomes)))
        compiled, advance_address = (
            self.problem.compiled_score(chromosomes, scores),
            address_of(advance, race, chromosomes, scores, 0),
        )
        while True:
            budget = evaluations - self.evaluations
            if compiled:
                spent, rows, idle = sprint(advance_address, race, *compiled, chromosomes, scores, budget, enough_idle)
            else:
                rows, idle = advance(race, chromosomes, scores, budget)
                spent = rows
                if rows:
                    self.problem.score(chromosomes[:rows], scores)
            self.evaluations += spent
            if not rows and self.evaluations >= evaluations:
                break
            if idle >= enough_idle and self.evaluations < evaluations:
                refill(idle, evaluations - self.evaluations)
        record_all(race)

    def _scout(self, idle: int, budget: int) -> None:
        """For each idle slot, sample one change many times, and begin a descent from the best sample."""
        race, genes = self.race, len(self.race.descents.low)
        samples = min(_SAMPLES_A_CHANGE, budget)
        # Leave most of a small budget for the descents themselves.
        changes = max(min(idle - 1, budget // (6 * samples)), 1)
        adopted = 0
        if self._sketch is not None and self._sketch.counts.any():
            adopted = int(changes * _ADOPTED_SHARE + np.random.default_rng(race.random).random())
        parents = np.full((1 + changes - adopted, _PARENTS, genes), np.nan)
        # The last row is for the entry to refine.
        chromosomes = np.empty((changes * samples + 1, genes))
        children = chromosomes[:-1].reshape(changes, samples, genes)
        choose_parents(race, parents)
        if adopted < changes:
            self.evaluations += self.problem.vary(parents[1:], children[adopted:], race.random)
        if self._sketch is not None and adopted:
            sketches = np.empty((adopted, self._sketch.chromosomes.shape[2]))
            choose_sketches(self._sketch, sketches, race.random)
            self.evaluations += self.problem.adopt(sketches, children[:adopted], race.random)
        refines = changes > 1 and not math.isnan(parents[0, 0, 0])
        chromosomes[-1] = parents[0, 0]
        scores = self.score(chromosomes if refines else chromosomes[:-1])
        bests = scores[FITNESS, : changes * samples].reshape(changes, samples).argmin(axis=1).tolist()
        rows = [changes * samples] * refines + [change * samples + best for change, best in enumerate(bests)]
        self._enter(chromosomes, scores, np.array(rows), np.array([REFINING] * refines + [EXPLORING] * changes))

    def _enter(self, chromosomes: Floats, scores: Floats, rows: NDArray[np.int64], modes: NDArray[np.int64]) -> None:
        steps, spent = self.problem.neighbourhoods(chromosomes[rows])
        self.evaluations += spent
        enter(self.race, chromosomes, scores, rows, steps, modes)
