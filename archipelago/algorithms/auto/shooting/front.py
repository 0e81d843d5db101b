"""The search for a front of a shooting problem."""

import math

import numpy as np

from archipelago.algorithms.auto.shooting.batch import Batch
from archipelago.algorithms.auto.shooting.continuation import cost_by, next_steps
from archipelago.algorithms.auto.shooting.search import ShootingSearch
from archipelago.algorithms.auto.shooting.starts import APART_SHARE, FrontStarts, on_hull
from archipelago.arrays import Flags, Floats
from archipelago.interfaces import COST, DURATION, FITNESS, SCORE_ROWS

_FAST_END, _SLOW_END, _DENT, _ANYWHERE = range(4)
_THEME_SHARES = (0.14, 0.38, 0.45, 0.03)
_TURNS_A_THEME = 3
# A descent takes part in a turn if it is within so many times APART_SHARE of its focus.
_NEAR = 1.5
# For each descent of a batch, how many may wait.
_WAITING = 4
_SLIDING_SHARE = 0.1
# A waiting descent is dropped once the front has passed its last solution by this share.
_STALE = 0.005


class ShootingFrontSearch(ShootingSearch):
    """A batch takes as long as its longest flight, so a turn works on one part of the front while the rest waits."""

    # It takes many turns to come round to each part.
    patience_turns = 60

    def descend(self, batch: Batch, newcomers: Floats) -> Batch:
        shooter, generator, deadlines = self.shooter, self.generator, self.problem.deadlines
        waiting = self._still_promising(batch).joined_by(self._from_migrants(len(newcomers)))
        theme, running = self._theme(), waiting.only([])
        # Few at once go round their steps sooner, and so a continuation gets further in a turn.
        focus, group = self._focus(theme), self.count // (4 if theme == _SLOW_END else 2) + 1
        while True:
            if theme in (_FAST_END, _SLOW_END) and len(shooter.champions.known):
                focus = self._focus(theme)
            is_called = self._called(waiting, theme, focus, group - len(running.states))
            running, waiting = running.joined_by(waiting.only(is_called)), waiting.only(~is_called)
            if len(running.states) <= 2 * group // 3 and self.may_begin:
                starts = FrontStarts(shooter, self.members, group, generator, deadlines, focus)
                running = running.joined_by(starts.continuation_starts() if theme == _SLOW_END else starts.batch())
            left = max(len(running.states) - group // 5 - 1, 0)
            is_spent = not len(running.states) or shooter.run(running, left).is_active.sum() > left
            self.note_ends(running)
            waiting = waiting.joined_by(next_steps(shooter, running, generator))
            running = running.only(running.is_active)
            if is_spent:
                return waiting.joined_by(running).only(slice(-_WAITING * self.count, None))

    def _theme(self) -> int:
        """An island keeps to one for some turns, so that its descents get to their ends."""
        seed = self.population.get_seed()
        restart = np.random.default_rng([self.seed, seed, (self.turns + seed) // _TURNS_A_THEME])
        return int(restart.choice(len(_THEME_SHARES), p=_THEME_SHARES))

    def _called(self, waiting: Batch, theme: int, focus: float, room: int) -> Flags:
        """The newest of those that suit the turn. At the slow end only whole revolutions gain much."""
        deadlines, states = self.problem.deadlines, waiting.states
        offsets = np.searchsorted(deadlines, waiting.points[:, self.shooter.problem.duration_gene]) - focus
        suits = abs(offsets) < _NEAR * APART_SHARE * len(deadlines)
        if theme == _SLOW_END and len(self.champions.known):
            suits = (
                (offsets >= -APART_SHARE * len(deadlines))
                & (states["laps"] * states["leap"] >= 0)
                & ((states["laps"] != 0) | (self.generator.random(len(states)) < _SLIDING_SHARE))
            )
        return suits & (np.cumsum(suits[::-1])[::-1] <= room)

    def _focus(self, theme: int) -> float:
        champions, generator, deadlines = self.shooter.champions, self.generator, self.problem.deadlines
        hull = on_hull(champions)
        if not len(hull) or theme == _ANYWHERE:
            # Short flights are drawn as much more often as they are quicker to fly.
            chances = (deadlines <= (champions.durations[0] if len(hull) else math.inf)) / deadlines + 1e-12
        elif theme == _DENT:
            below = np.interp(np.arange(len(deadlines)), champions.families[hull[::-1]], champions.costs[hull[::-1]])
            chances = np.nan_to_num(cost_by(champions, deadlines) - below, posinf=0).clip(0) ** 0.7 + 1e-12
        else:
            before = 0.5 * APART_SHARE * len(deadlines)
            return float(champions.families[hull[0]] if theme == _SLOW_END else champions.families[hull[-1]] - before)
        return float(generator.choice(len(deadlines), p=chances / chances.sum()))

    def _still_promising(self, batch: Batch) -> Batch:
        to_beat = cost_by(self.champions, np.nan_to_num(batch.trails[:, 0, self.shooter.problem.duration_gene]))
        return batch.only(batch.states["trail_cost"] <= (1 + _STALE) * to_beat)

    def _from_migrants(self, most: int) -> Batch:
        """Their fitness says which may belong on the front. Those are flown, and may begin continuations."""
        members, (costs, durations) = self.population.get_x(), self.population.get_f().T
        to_beat = cost_by(self.champions, durations)
        is_welcome = self.memory.is_new(members) & (durations <= self.problem.deadlines[-1]) & (costs < to_beat)
        rows = np.flatnonzero(is_welcome)[:most]
        arrivals = self.shooter.batch(members[rows], np.zeros(1, bool), closing_steps=0)
        arrivals.states["to_beat"] = to_beat[rows]
        return next_steps(self.shooter, self.shooter.run(arrivals), self.generator)

    def fitness_of(self, chromosomes: Floats) -> Floats:
        """A champion's is known."""
        is_same = (chromosomes[:, None] == self.champions.known).all(axis=2)
        if not is_same.any(axis=1).all():
            return super().fitness_of(chromosomes)
        scores, places = np.zeros((SCORE_ROWS, len(chromosomes))), is_same.argmax(axis=1)
        scores[[FITNESS, COST]], scores[DURATION] = self.champions.costs[places], self.champions.durations[places]
        return self.problem.fitness_of(scores)
