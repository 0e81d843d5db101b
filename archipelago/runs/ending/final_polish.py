"""What a run does with the islands' best: it polishes them, closes their misses, or takes them as they are."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from archipelago.algorithms.auto.descents.driver import shortened
from archipelago.algorithms.auto.hopping.finishing import EVALUATIONS_A_FINISH, finished_from
from archipelago.algorithms.auto.search import AutoSearch
from archipelago.algorithms.champions import Champions, admitted, champions_among, merged
from archipelago.arrays import Floats
from archipelago.interfaces import ShootingProblem
from archipelago.islands.backends.threads import usable_cores
from archipelago.runs.jobs.job import Job
from archipelago.runs.state.snapshot import Snapshot

_POLISH_PER_SEQUENCE = 2_500
_MOST_POLISH = 100_000
# Not the number of workers, which must not change the result.
_POLISH_PARTS = 4
_SHOOTING_STEPS = 25
_EVALUATIONS_A_SHOT = 200
# How many members are shot from: at the end, and after every so many rounds.
_LAST_SHOTS = 32
_SHOTS_BETWEEN = 2
_ROUNDS_BETWEEN = 4
_LAST_DESCENTS = 8


class Ending:
    """Adds nothing, so that an algorithm's result is its own."""

    most_evaluations = 0

    def __init__(self, job: Job, problem: Any, families: int) -> None:
        self._job, self._problem, self._families = job, problem, families

    def between_rounds(self, now: Snapshot, budget: float) -> Snapshot:
        return now

    def finish(self, now: Snapshot, fair_share: int, spare: int | None) -> tuple[Champions, int]:
        """The champions, and the evaluations that it took. `spare` is what is left of a limit on them."""
        starts = self._starts(now)[:1]
        return merged([now.champions, champions_among(self._problem, starts)], self._families), len(starts)

    def nearest(self, now: Snapshot) -> Floats:
        """The chromosome to show if nothing is feasible."""
        return now.leaders(1)[0]

    def _starts(self, now: Snapshot) -> Floats:
        # With nothing feasible, a strict descent from the nearest may still get inside the limits.
        return now.champions.known if len(now.champions.known) else now.leaders(self._families)


class Polishing(Ending):
    def __init__(self, job: Job, problem: Any, families: int) -> None:
        super().__init__(job, problem, families)
        self.most_evaluations = min(_POLISH_PER_SEQUENCE * families, _MOST_POLISH)

    def finish(self, now: Snapshot, fair_share: int, spare: int | None) -> tuple[Champions, int]:
        starts, found = self._starts(now), max(len(now.champions.known), 2)
        evaluations = spare or min(self.most_evaluations, _POLISH_PER_SEQUENCE * found, fair_share)
        generator = np.random.default_rng(self._job.options.seed)
        champions, spent = shortened(self._problem, now.champions, evaluations // 2, generator)
        starts = champions.known if spent else starts
        polished, more = self._polished(self._problem, starts, evaluations - spent)
        return merged([champions, *polished], self._families), spent + more

    def _polished(self, problem: Any, starts: Floats, evaluations: int) -> tuple[tuple[Champions, ...], int]:
        parts, polish = min(len(starts), _POLISH_PARTS), AutoSearch(seed=self._job.options.seed).polish

        def polish_part(part: int) -> tuple[Champions, int]:
            own = starts[part::parts].copy()
            return polish(problem, own, math.ceil(evaluations * len(own) / len(starts)))

        polished, spent = zip(*side_by_side(self._job, polish_part, range(parts)), strict=True)
        return polished, sum(spent)


class FrontPolishing(Polishing):
    """The cheap end is polished as a run for cost alone would be."""

    def __init__(self, job: Job, problem: Any, families: int) -> None:
        super().__init__(job, problem, families)
        self.most_evaluations = _POLISH_PER_SEQUENCE * _POLISH_PARTS

    def finish(self, now: Snapshot, fair_share: int, spare: int | None) -> tuple[Champions, int]:
        starts = self._starts(now)[:_POLISH_PARTS]
        evaluations = max((spare or min(self.most_evaluations, fair_share)) - len(starts), 1)
        polished, spent = self._polished(self._problem.single, starts, evaluations)
        ends = np.vstack([own.known for own in polished])
        return merged([now.champions, champions_among(self._problem, ends)], self._families), spent + len(ends)


class Closing(Ending):
    """An algorithm that does not shoot never quite meets the target. So its best are shot from, and kept aside."""

    most_evaluations = _LAST_SHOTS * _EVALUATIONS_A_SHOT
    _fittest: Floats | None = None

    def between_rounds(self, now: Snapshot, budget: float) -> Snapshot:
        if (now.rounds + 1) % _ROUNDS_BETWEEN or now.evaluations_so_far >= budget:
            return now
        return now.with_closed(*self._shoot(now, _SHOTS_BETWEEN, math.inf))

    def finish(self, now: Snapshot, fair_share: int, spare: int | None) -> tuple[Champions, int]:
        allowed = spare or min(self.most_evaluations, max(fair_share, 2 * _EVALUATIONS_A_SHOT))
        closed, spent = self._shoot(now, min(allowed // _EVALUATIONS_A_SHOT + 1, _LAST_SHOTS), allowed)
        return merged([now.champions, closed], self._families), spent

    def nearest(self, now: Snapshot) -> Floats:
        return now.leaders(1)[0] if self._fittest is None else self._fittest

    def _shoot(self, now: Snapshot, count: int, allowed: float) -> tuple[Champions, int]:
        # Imported here, so that other missions start sooner.
        from archipelago.algorithms.auto.shooting.shooter import Shooter

        problem, has_front = self._problem, self._job.profile.has_front
        single = problem.single if has_front else problem
        islands = now.members()
        members = np.vstack([own.chromosomes for own in islands])
        fitness = np.concatenate([own.fitness[:, 0] for own in islands])
        starts, free = members[np.argsort(fitness, kind="stable")], np.ones(members.shape[1], bool)
        if has_front:
            # The fittest of each band, for bands all along the front. Their times are the algorithm's choice, and stay.
            firsts = np.unique(problem.family_of(starts[:, single.duration_gene]), return_index=True)[1]
            starts, free[single.duration_gene] = starts[np.random.default_rng(now.rounds).permutation(firsts)], False
        else:
            starts = np.vstack([now.leaders(count // 2 + 1), starts])
            starts = starts[np.sort(np.unique(starts, axis=0, return_index=True)[1])]
        shooter = Shooter(single, self._families, allowed, problem.deadlines if has_front else None)
        shooter.run(shooter.batch(starts[:count], free, closing_steps=_SHOOTING_STEPS))
        self._fittest = shooter.fittest if shooter.evaluations else None
        return admitted(single, shooter.champions), shooter.evaluations


class Finishing(Ending):
    """An algorithm that solves no programs never closes a leg on thrust. So its best are descended from."""

    most_evaluations = _LAST_DESCENTS * EVALUATIONS_A_FINISH

    def between_rounds(self, now: Snapshot, budget: float) -> Snapshot:
        if (now.rounds + 1) % _ROUNDS_BETWEEN or now.evaluations_so_far + EVALUATIONS_A_FINISH >= budget:
            return now
        return now.with_closed(*self._descend(now.leaders(1), EVALUATIONS_A_FINISH))

    def finish(self, now: Snapshot, fair_share: int, spare: int | None) -> tuple[Champions, int]:
        allowed = spare or min(self.most_evaluations, max(fair_share, EVALUATIONS_A_FINISH))
        closed, spent = self._descend(now.leaders(_LAST_DESCENTS), allowed)
        return merged([now.champions, closed], self._families), spent

    def _descend(self, starts: Floats, allowed: int) -> tuple[Champions, int]:
        found, spent = finished_from(getattr(self._problem, "single", self._problem), starts, allowed)
        if self._job.profile.has_front:
            found = found._replace(families=self._problem.family_of(found.durations))
        return found, spent


class ClosingTours(Finishing):
    """Nor does one close the legs of a tour of moons."""

    def _descend(self, starts: Floats, allowed: int) -> tuple[Champions, int]:
        single, found, spent = getattr(self._problem, "single", self._problem), [starts[:0]], 0
        for start in starts:
            closed, more = single.closed(start) if spent < allowed else (starts[:0], 0)
            found, spent = [*found, closed], spent + more
        return champions_among(self._problem, np.vstack(found)), spent


def ending_for(job: Job, problem: Any, families: int) -> Ending:
    if job.profile.is_transcribed or isinstance(getattr(problem, "single", problem), ShootingProblem):
        kind = Ending if job.layout.algorithms == ("auto",) else Finishing if job.profile.is_transcribed else Closing
    elif job.profile.is_tour:
        kind = ClosingTours if job.profile.is_about_a_planet and not job.layout.uses_auto else Ending
    else:
        kind = Ending if not job.layout.uses_auto else FrontPolishing if job.profile.has_front else Polishing
    return kind(job, problem, families)


def side_by_side(job: Job, work: Callable[[Any], Any], parts: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(job.options.workers or usable_cores()) as threads:
        return list(threads.map(work, parts))
