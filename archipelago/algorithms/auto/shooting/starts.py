"""Where each batch of a shooting search begins."""

import math
from typing import Any

import numpy as np

from archipelago.algorithms.auto.shooting.batch import Batch
from archipelago.algorithms.auto.shooting.continuation import cost_by
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.algorithms.champions import Champions
from archipelago.arrays import Floats
from archipelago.interfaces import PENALTY, SWEPT, AimedProblem

_SAMPLES = 4
_FRESH_SAMPLES = 16
_CLOSING_STEPS = 30
_IMPROVING_STEPS = 10
# Of the batches: those that start afresh, those that have an aim, and those whose slack genes move.
_FRESH_SHARE = 0.5
_AIMED_SHARE = 0.6
_SLACK_SHARE = 0.3
# Those that start at the easiest relaxation, at the next, a third of the way, and at the hardest.
_STAGE_SHARES = 0.65, 0.1, 0.1, 0.15
# As a share of each gene's range.
_LEAST_SHAKE = 1e-4
_MOST_SHAKE = 0.2
# A descent is improved only if it closes within a random share of the best cost, of up to this.
_MOST_HANDICAP = 0.3
# A flight is a good guess for those that are about this share of a front's bands away.
APART_SHARE = 1 / 32
# Of a front's batches, at so many times that share from its fast end: those that start afresh, and those that continue.
_PLACES = (0, 3, 12)
_FRONT_FRESH_SHARES = (0.4, 0.15, 0.02)
_MARCHING_SHARES = (0.15, 0.4, 0.8)
# Those that start afresh while nothing is feasible, and those that start only from the hull.
_BLIND_FRESH_SHARE = 0.85
_HULL_SHARE = 0.75
_DIVERSION_SHARE = 0.1


class Starts:
    """Starts for one objective: random guesses, or shaken copies of the champion and the members."""

    def __init__(self, shooter: Shooter, members: Floats, count: int, generator: np.random.Generator) -> None:
        """`members` are the fittest first."""
        self._shooter, self._members, self._count, self._generator = shooter, members, count, generator
        self._problem: Any = shooter.problem
        self._champions = shooter.champions
        self._known = np.flatnonzero(np.isfinite(self._champions.costs))
        self._is_aimed = isinstance(self._problem, AimedProblem) and generator.random() < _AIMED_SHARE
        self._free = ~self._problem.slack_genes

    @staticmethod
    def samples(count: int) -> int:
        """The most evaluations that it takes to begin a batch."""
        return count * (_FRESH_SAMPLES + 1)

    def batch(self) -> Batch:
        if self._generator.random() < _FRESH_SHARE:
            return self._fresh()
        parents = self._members[(self._generator.random(self._count) ** 2 * len(self._members)).astype(int)]
        parents[: (self._count // 2 + 1) * len(self._known[:1])] = self._champions.chromosomes[0]
        aims, is_eased = self._sweeps(parents), self._generator.random() < 0.5
        laps = np.rint(self._generator.normal(0, 0.5 + 0.005 * aims))
        aims = np.where(aims + 2 * math.pi * laps > 0, aims + 2 * math.pi * laps, aims) * self._is_aimed
        return self._shaken(parents, self._easy_stage() if is_eased else self._shooter.hardest_stage, aims)

    def _fresh(self, durations: Floats | None = None) -> Batch:
        samples = self._problem.guesses(self._count * _FRESH_SAMPLES, self._generator).reshape(
            self._count, _FRESH_SAMPLES, -1
        )
        if durations is not None:
            samples[..., self._problem.duration_gene] = durations[:, None]
        elif self._problem.duration_gene is not None:
            samples[..., self._problem.duration_gene] = samples[:, :1, self._problem.duration_gene]
        aims = self._problem.likely_sweeps(samples[:, 0], self._generator) if self._is_aimed else np.zeros(self._count)
        return self._from_the_best(samples, self._easy_stage(), aims)

    def _shaken(self, parents: Floats, stage: int, aims: Floats) -> Batch:
        generator, (low, high) = self._generator, self._problem.get_bounds()
        samples = np.repeat(self._problem.normalised(parents)[:, None], _SAMPLES, axis=1)
        # A gene that straddles zero is shaken less when it is small.
        sizes = np.where(low * high < 0, 0.01 * (high - low) + 2 * abs(samples), high - low)
        shakes = _LEAST_SHAKE * (_MOST_SHAKE / _LEAST_SHAKE) ** generator.random((len(parents), 1, 1))
        if generator.random() < _SLACK_SHARE:
            self._free |= self._problem.slack_genes
        else:
            samples[..., self._problem.slack_genes] = 0
        samples += self._free * shakes * sizes * generator.standard_normal(samples.shape)
        return self._from_the_best(samples, stage, aims)

    def _from_the_best(self, samples: Floats, stage: int, aims: Floats) -> Batch:
        """Each descent has a row of samples, and starts from the one that misses least."""
        (count, each, genes), samples = samples.shape, np.clip(samples, *self._problem.get_bounds())
        misses = self._shooter.fly(samples.reshape(-1, genes), stage, np.repeat(aims, each))[PENALTY]
        starts = samples[np.arange(count), misses.reshape(count, each).argmin(axis=1)]
        to_beat = self._cost_to_beat(starts)
        worth = to_beat * (1 + _MOST_HANDICAP * self._generator.random(count) ** 3)
        steps_of = {"closing_steps": _CLOSING_STEPS, "improving_steps": _IMPROVING_STEPS}
        batch = self._shooter.batch(starts, self._free, stage, aims=aims, worth=worth, **steps_of)
        batch.states["to_beat"] = to_beat
        return batch

    def _cost_to_beat(self, starts: Floats) -> Floats:
        return np.full(len(starts), self._champions.costs[0])

    def _easy_stage(self) -> int:
        return int(
            self._generator.choice([0, 1, self._shooter.exact_stage // 3, self._shooter.hardest_stage], p=_STAGE_SHARES)
        )

    def _sweeps(self, chromosomes: Floats) -> Floats:
        if not self._is_aimed:
            return np.zeros(len(chromosomes))
        distinct, places = np.unique(chromosomes, axis=0, return_inverse=True)
        return np.nan_to_num(self._shooter.fly(distinct, self._shooter.hardest_stage)[SWEPT], posinf=0)[places.ravel()]


class FrontStarts(Starts):
    """Starts about one band of duration, whose neighbours' solutions are guesses for it."""

    def __init__(
        self,
        shooter: Shooter,
        members: Floats,
        count: int,
        generator: np.random.Generator,
        deadlines: Floats,
        band: float,
    ) -> None:
        super().__init__(shooter, members, count, generator)
        self._deadlines, self._band, self._gene = deadlines, band, self._problem.duration_gene
        self._free[self._gene], self._apart = False, APART_SHARE * len(deadlines)
        self._durations = self._champions.durations

    def batch(self) -> Batch:
        generator, draw, durations = self._generator, self._generator.random(), self._durations_about(self._band)
        if not len(self._known):
            parents = self._members[generator.integers(len(self._members) // 4 + 1, size=self._count)]
            return self._fresh(durations) if draw < _BLIND_FRESH_SHARE else self._shaken_for(parents, durations)
        pool = on_hull(self._champions) if generator.random() < _HULL_SHARE else self._known
        place = (self._band - self._champions.families[self._known].min()) / self._apart
        if draw < np.interp(place, _PLACES, _FRONT_FRESH_SHARES):
            return self._fresh(durations)
        parents = self._champions.chromosomes[self._near(pool, durations)]
        if 1 - draw > np.interp(place, _PLACES, _MARCHING_SHARES):
            return self._shaken_for(parents, durations)
        return self._as_news(parents[[0, -1]])

    def continuation_starts(self) -> Batch:
        """Starts for continuation, from the slow end of the hull, or now and then any other start."""
        if not len(self._known) or self._generator.random() < _DIVERSION_SHARE:
            return self.batch()
        # The cheapest may be of a kind that leads nowhere.
        vertices = on_hull(self._champions)
        return self._as_news(
            self._champions.chromosomes[vertices[[min(self._generator.geometric(0.4), len(vertices)) - 1]]]
        )

    def _as_news(self, champions: Floats) -> Batch:
        """They are closed already, so each only begins some continuations."""
        batch = self._shooter.batch(champions, self._free, closing_steps=0)
        batch.states["to_beat"] = math.inf
        return batch

    def _durations_about(self, band: float) -> Floats:
        """The ends of some bands near that one, the longest first."""
        bands = band + self._generator.normal(0, 0.7 * self._apart, self._count)
        return np.sort(self._deadlines[np.clip(np.rint(bands), 0, len(self._deadlines) - 1).astype(int)])[::-1]

    def _near(self, pool: Any, durations: Floats) -> Any:
        """For each, the cheaper of two champions that are near."""
        width = self._apart / 2 * math.log(self._deadlines[-1] / self._deadlines[-2])
        wanted = np.log(durations)[:, None, None] + self._generator.laplace(0, width, (len(durations), 2, 1))
        return pool[abs(np.log(self._durations[pool]) - wanted).argmin(axis=2)].min(axis=1)

    def _shaken_for(self, parents: Floats, durations: Floats) -> Batch:
        sweeps = self._sweeps(parents)
        gains = sweeps * (durations / parents[:, self._gene] - 1)
        laps = np.rint(gains / (2 * math.pi) + self._generator.normal(0, 0.5, len(gains)))
        aims = sweeps + np.where(self._generator.random(len(gains)) < 0.3, gains, 2 * math.pi * laps)
        if isinstance(self._problem, AimedProblem):
            parents = np.where(laps[:, None] != 0, self._problem.retimed(parents, durations), parents)
        parents[:, self._gene] = durations
        return self._shaken(parents, self._shooter.hardest_stage, np.maximum(aims, 0) * self._is_aimed)

    def _cost_to_beat(self, starts: Floats) -> Floats:
        return cost_by(self._champions, starts[:, self._gene])


def on_hull(champions: Champions) -> Any:
    """The vertices of the front's convex hull, cheapest first.

    A slow flight of a poor kind may be a little cheaper than a fast one of a good kind. Continuing it would hide the
    good kind for ever, but it lies in a dent.
    """
    bands, costs, known = champions.families, champions.costs, np.flatnonzero(np.isfinite(champions.costs))
    hull: list[int] = []
    for place in known[np.argsort(bands[known])].tolist():
        if hull and costs[place] >= costs[hull[-1]]:
            continue
        while len(hull) > 1 and (costs[hull[-1]] - costs[hull[-2]]) * (bands[place] - bands[hull[-1]]) >= (
            costs[place] - costs[hull[-1]]
        ) * (bands[hull[-1]] - bands[hull[-2]]):
            hull.pop()
        hull.append(place)
    return np.array(hull[::-1])
