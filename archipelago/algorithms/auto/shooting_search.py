"""The search for a problem that is feasible only where some residuals are zero."""

import contextlib
from typing import Any

import numpy as np

from archipelago.algorithms.auto.shooting import OutOfEvaluations, Shooter
from archipelago.algorithms.auto.specialist import BANDS_APART, Specialist
from archipelago.algorithms.champions import Champions
from archipelago.scores import FITNESS, PENALTY, Floats

_GUESSES_A_START, _SLACK_SHARE = 8, 0.6
# Of the fresh cohorts for one objective, the share whose slack genes are held at random values, of up to this size.
_TILTED_SHARE, _MOST_TILT = 0.5, 0.2
_CLOSING_STEPS, _IMPROVING_STEPS, _RECLOSING_STEPS = 40, 10, 6
_EVALUATIONS_A_DESCENT, _LAST_START_SHARE, _LAST_START_SHARE_OF_FRONT = 600, 0.08, 0.04
# What the shortest flight weighs in a turn's effort, beside the longest.
_LEAST_WEIGHT = 0.1
# As a share of each gene's range.
_LEAST_SHAKE, _MOST_SHAKE = 1e-3, 0.3
_FAST_SLOW_AND_OTHER_SHARES = (0.3, 0.1, 0.6)
# The share of a front's cohorts that start from its hull, and of the others that start afresh, at its two ends.
_HULL_SHARE, _FRESH_SHARES = 0.5, (0.6, 0.1)


class ShootingSearch(Specialist):
    """Cohorts of descents, from random guesses and from shaken copies of the best so far.

    For a front, a cohort holds its times of flight at the ends of neighbouring bands, so that a solution in one band
    is the guess for the next. A cohort that is cut short is lost, so none begins late in a turn.
    """

    def search(self, newcomers: Floats) -> None:
        single, size = self.problem.single if self.is_front else self.problem, len(self.population)
        # Some are left for showing what was found.
        allowed = self.allowed - min(size // 2, self.allowed // 2)
        shooter = Shooter(single, len(self.champions.costs), allowed, self.problem.family_of if self.is_front else None)
        shooter.adopt(self.champions)
        near_misses: list[Floats] = []
        count, effort = int(np.clip(allowed // _EVALUATIONS_A_DESCENT, 1, single.cohort)), 0.0
        last_start = allowed * (_LAST_START_SHARE_OF_FRONT if self.is_front else _LAST_START_SHARE)
        with contextlib.suppress(OutOfEvaluations):
            shooter.fly(newcomers[: allowed // 3])
            while effort < last_start and shooter.evaluations < allowed / 2:
                self.champions, before = shooter.champions, shooter.evaluations
                near_misses.append(self._run_cohort(shooter, count))
                effort += (shooter.evaluations - before) * self._weight(near_misses[-1])
        if allowed < _EVALUATIONS_A_DESCENT:
            shooter.fly(single.guesses(allowed - shooter.evaluations, self.generator))
        self.champions, self.evaluations = shooter.champions, shooter.evaluations
        shown = np.vstack([self._of_front(size // 2 - 1), shooter.fittest, *near_misses])
        self.show(shown[: min(self.allowed - self.evaluations, size // 2 + 1)])

    def _weight(self, chromosome: Floats) -> float:
        """An evaluation takes about as long as its flight does."""
        if not self.is_front:
            return 1.0
        return max(chromosome[self.problem.single.duration_gene] / self.problem.deadlines[-1], _LEAST_WEIGHT)

    def _run_cohort(self, shooter: Shooter, count: int) -> Floats:
        """Returns the fittest point at which a descent ended."""
        single, generator, known = shooter.problem, self.generator, np.flatnonzero(np.isfinite(self.champions.costs))
        freshness, free = generator.random(), ~single.slack_genes | (generator.random() < _SLACK_SHARE)
        bands, fresh_share = None, _FRESH_SHARES[0]
        if self.is_front and len(known) and generator.random() < _HULL_SHARE:
            known, fresh_share = _on_hull(self.champions, known), 0.0
            bands = self._bands_about(self._focus_in_a_dent(known), count)
        elif self.is_front:
            bands = self._bands_about(focus := self._focus(known), count)
            if len(known):
                span = self.champions.families[known].min(), len(self.problem.deadlines)
                fresh_share = float(np.interp(focus, span, _FRESH_SHARES))
        is_fresh = freshness < fresh_share
        if is_fresh:
            samples = single.guesses(count * _GUESSES_A_START, generator).reshape(count, _GUESSES_A_START, -1)
        else:
            samples = self._shaken(single, known, bands, count)
        samples[..., ~free] = 0
        if is_tilted := is_fresh and not self.is_front and generator.random() < _TILTED_SHARE:
            tilt = np.ptp(single.get_bounds(), axis=0) * _MOST_TILT * 0.1 ** generator.random()
            free = ~single.slack_genes
            samples[..., ~free] = (tilt * generator.uniform(-1, 1, len(free)))[~free]
        if bands is not None:
            samples[:, :, single.duration_gene], free[single.duration_gene] = self.problem.deadlines[bands, None], False
        starts = samples[np.arange(count), shooter.fly(samples)[0][FITNESS].argmin(axis=1)]
        stages = len(single.relaxations)
        easiest = int(generator.random() ** 2 * (stages + 1)) if is_fresh or not len(known) else stages
        ends, scores = shooter.approach(starts, free, easiest, _CLOSING_STEPS)
        closed = ends[scores[PENALTY] == 0][np.argsort(scores[FITNESS, scores[PENALTY] == 0], kind="stable")]
        free |= is_tilted
        if len(closed) and (single.is_underdetermined or single.slack_genes[free].any()):
            shooter.close(shooter.improve(closed[: count // 2 + 1], free, _IMPROVING_STEPS), free, _RECLOSING_STEPS)
        return ends[scores[FITNESS].argmin()]

    def _focus(self, known: Any) -> float:
        generator, last = self.generator, len(self.problem.deadlines) - 1
        # A short flight is quicker to fly and easier to close, so the front grows from there.
        focus = last * generator.random() ** 2
        if len(known):
            fastest, cheapest = self.champions.families[known].min(), self.champions.families[known[0]]
            slowest = self.champions.families[known].max()
            choices = [fastest - BANDS_APART / 2, cheapest + 3 * BANDS_APART * generator.random()]
            choices.append(fastest + (slowest - fastest + 2 * BANDS_APART) * generator.random() ** 1.5)
            focus = generator.choice(choices, p=_FAST_SLOW_AND_OTHER_SHARES)
        return focus

    def _focus_in_a_dent(self, hull: Any) -> float:
        """Just inside a gap of the hull. The wider gaps are the likelier."""
        generator, edges = self.generator, np.r_[np.sort(self.champions.families[hull]), len(self.problem.deadlines)]
        gaps = np.diff(edges)
        gap = generator.choice(len(gaps), p=gaps / gaps.sum())
        depth = min(gaps[gap], 3 * BANDS_APART) * generator.random()
        return edges[gap + 1] - depth if gap + 1 < len(gaps) and generator.random() < 0.3 else edges[gap] + depth

    def _bands_about(self, focus: float, count: int) -> Any:
        spread = self.generator.normal(0, 0.6 * BANDS_APART, count)
        return np.clip(np.rint(focus + spread), 0, len(self.problem.deadlines) - 1).astype(int)

    def _shaken(self, single: Any, known: Any, bands: Any, count: int) -> Floats:
        generator, champions, (low, high) = self.generator, self.champions, single.get_bounds()
        members = self.population.get_x()[np.argsort(self.population.get_f()[:, 0], kind="stable")]
        parents = members[(generator.random(count) ** 2 * len(members)).astype(int)]
        samples = np.repeat(single.normalised(parents)[:, None], _GUESSES_A_START, axis=1)
        if len(known) and bands is None:
            samples[: count // 4 + 1] = champions.chromosomes[known[0]]
        elif len(known):
            families, solved = champions.families[known], single.normalised(champions.chromosomes[known])
            for own, band in zip(samples, bands, strict=True):
                # The cheaper of two that are near. Half of the samples go on as the front was going.
                near = abs(families - band - generator.laplace(0, BANDS_APART / 2, (2, 1))).argmin(axis=1).min()
                gap, own[:] = band - families[near], solved[near]
                behind = families[near] - gap * generator.uniform(1, 4, (_GUESSES_A_START // 2, 1))
                others = abs(families - behind).argmin(axis=1)
                strides = np.clip(gap / (families[near] - families[others] + 1e-9), -1, 1) * generator.random(
                    len(others)
                )
                own[: len(others)] += strides[:, None] * (solved[near] - solved[others])
        # A gene that straddles zero is shaken less when it is small.
        sizes = np.where(low * high < 0, 0.01 * (high - low) + 2 * abs(samples), high - low)
        shakes = _LEAST_SHAKE * (_MOST_SHAKE / _LEAST_SHAKE) ** generator.random((count, 1, 1))
        return np.clip(samples + shakes * sizes * generator.standard_normal(samples.shape), low, high)


def _on_hull(champions: Champions, known: Any) -> Any:
    """The corners of the front's convex hull, cheapest first.

    A slow flight of a poor kind may be a little cheaper than a fast one of a good kind. Continuing it would hide the
    good kind for ever, but it lies in a dent.
    """
    bands, costs = champions.families, champions.costs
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
