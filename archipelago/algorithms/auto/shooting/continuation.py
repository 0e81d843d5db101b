"""Traces a front by continuation: a descent that ends on the front is followed by one for a neighbouring duration.

It either slides along one family, or gains or loses whole revolutions and ends each flight at the same phase.
"""

import math
from typing import Any

import numpy as np

from archipelago.algorithms.auto.shooting.batch import Batch, on_line
from archipelago.algorithms.auto.shooting.shooter import Shooter
from archipelago.algorithms.champions import Champions
from archipelago.arrays import Floats
from archipelago.interfaces import COST, DURATION, SWEPT

_LAP = 2 * math.pi
# It goes on while it is within this share of the best cost by then. A flight that gains this share starts others.
_HANDICAP = 0.001
_NEWS = 0.002
# A more expensive flight that is only this much slower than the fastest may yet slide past it.
_NEARLY_FASTEST = 1.05
# As shares of the duration: the first slide, the longest, and the longest step by whole revolutions.
_FIRST_SLIDES = (0.002, 0.015)
_LONGEST_SLIDE = 0.02
_LONGEST_LEAP = 0.4
# The kinds of continuation, as `laps` and about their `leap`. A leap of 0 seeks the best revolutions for one duration.
_KINDS = np.array([(0, -1), (0, 1), (1, 1.2), (-1, 0.8), (1, 0), (-1, 0)])
_FASTER = 0
_FEW_LAPS = 12
# The chance of each, from a flight that is news and from any other that begins a continuation.
_CHANCES_OF_NEWS = np.array([0.8, 0.8, 1, 0.8, 0.5, 0.7])
_CHANCES = 0.2
_REPHASING = (-0.45, 0.3)
_REPHASING_SHARE = 0.4
# Of the steps by revolutions, with a leap and without.
_UNTIMED_SHARES = 0.85, 0.3
_GROWTH = 1.6
_IMPROVING_SHARE = 0.3
_CLOSING_STEPS = 10
_IMPROVING_STEPS = 3


def cost_by(champions: Champions, durations: Floats) -> Floats:
    """The least of those that take no longer."""
    known = np.flatnonzero(np.isfinite(champions.costs))
    known = known[np.argsort(champions.durations[known], kind="stable")]
    least = np.minimum.accumulate(np.r_[math.inf, champions.costs[known]])
    return least[np.searchsorted(champions.durations[known], durations, "right")]


def next_steps(shooter: Shooter, batch: Batch, generator: np.random.Generator) -> Batch:
    """The descents that follow on from those of the batch that have ended."""
    problem: Any = shooter.problem
    champions, gene, (low, high) = shooter.champions, problem.duration_gene, problem.get_bounds()
    states, trails = _continuations(shooter, champions, batch, generator)
    starts, sweeps = _foreseen(problem, trails, states["laps"], states["leap"])
    fits = np.flatnonzero((low[gene] <= starts[:, gene]) & (starts[:, gene] <= high[gene]) & (sweeps > 0))
    states, trails, starts = states[fits], trails[fits], np.clip(starts[fits], low, high)
    free = np.where(problem.slack_genes, starts != 0, np.arange(len(low)) != gene)
    # With the duration free, a step by revolutions closes far more often.
    free[:, gene] = (states["laps"] != 0) & (generator.random(len(states)) < np.where(states["leap"], *_UNTIMED_SHARES))
    aims = sweeps[fits] * (states["laps"] != 0)
    following = shooter.batch(starts, free, shooter.hardest_stage, aims=aims, closing_steps=_CLOSING_STEPS)
    following.trails[:], following.states["to_beat"] = trails, cost_by(champions, starts[:, gene])
    for name in ("laps", "leap", "improving_steps", "trail_cost"):
        following.states[name] = states[name]
    return following


def _continuations(
    shooter: Shooter, champions: Champions, batch: Batch, generator: np.random.Generator
) -> tuple[Any, Floats]:
    """The states and the trails of those that go on, then of those that begin. One that failed tries a shorter step."""
    states, costs, durations = batch.states, batch.scores[:, COST], batch.scores[:, DURATION]
    is_closed, is_marching = shooter.closed_in(batch), (states["laps"] != 0) | (states["leap"] != 0)
    is_good = is_closed & (costs <= (1 + _HANDICAP) * cost_by(champions, durations))
    is_long = np.where(states["laps"], abs(states["laps"]) > 1.5, abs(states["leap"]) > 2 * _FIRST_SLIDES[0])
    reached = np.column_stack([shooter.problem.normalised(batch.points), batch.scores[:, SWEPT]])
    trails = batch.trails.copy()
    trails[is_closed] = np.stack([reached, trails[:, 0]], axis=1)[is_closed]
    trails[is_closed & (states["laps"] % 1 != 0), 1] = np.nan
    states["trail_cost"][is_closed] = costs[is_closed]
    is_nearly_fastest = is_closed & (cost_by(champions, durations / _NEARLY_FASTEST) == math.inf)
    is_hurrying = (states["laps"] == 0) & (states["leap"] < 0)
    goes_on = is_marching & (is_good | (is_nearly_fastest & is_hurrying) | (~batch.is_active & ~is_closed & is_long))
    is_news = is_good & (costs < (1 - _NEWS) * states["to_beat"])
    chances = np.where(is_news[:, None], _CHANCES_OF_NEWS, _CHANCES * (is_good & ~is_marching)[:, None])
    chances *= _suitability(states, reached[:, -1:])
    chances[:, _FASTER] += 0.5 * (is_nearly_fastest & ~is_hurrying)
    rows, kinds = np.nonzero(generator.random(chances.shape) < chances)
    going_on = _grown(states[goes_on], np.where(is_closed, _GROWTH, _GROWTH**-2)[goes_on], trails[goes_on, 0, -1])
    begun = _begun(states[rows], kinds, reached[rows, -1], generator)
    new_trails = np.stack([reached[rows], np.full_like(reached[rows], np.nan)], axis=1)
    return np.r_[going_on, begun], np.concatenate([trails[goes_on], new_trails])


@np.errstate(all="ignore")
def _suitability(states: Any, sweeps: Floats) -> Floats:
    """A factor on the chance that each kind of continuation begins from each of these descents."""
    laps, leaps, is_slide = states["laps"][:, None], states["leap"][:, None], _KINDS[:, 0] == 0
    # With few revolutions, each number of them makes a long stretch of the front.
    factors = np.where(is_slide, np.clip(_FEW_LAPS * _LAP / sweeps, 0, 1) ** 2, sweeps > 2 * _LAP)
    # Every step of a slide is news to the last, and a continuation needs no twin.
    is_twin = (laps != 0) & ((leaps > 0) == (_KINDS[:, 1] > 0))
    return factors * np.where((laps == 0) & (leaps != 0), _CHANCES, 1) * ~is_twin


def _grown(states: Any, growth: Floats, sweeps: Floats) -> Any:
    most_laps = np.maximum(np.floor(_LONGEST_LEAP * sweeps / _LAP), 1)
    states["laps"] = np.sign(states["laps"]) * np.clip(np.rint(growth * abs(states["laps"])), 1, most_laps)
    slides = np.clip(growth * states["leap"], -_LONGEST_SLIDE, _LONGEST_SLIDE)
    states["leap"] = np.where(states["laps"], states["leap"], slides)
    return states


def _begun(states: Any, kinds: Any, sweeps: Floats, generator: np.random.Generator) -> Any:
    (laps, leaps), count = _KINDS[kinds].T, len(kinds)
    sizes = np.where(laps, generator.uniform(0.7, 1.4, count), generator.uniform(*_FIRST_SLIDES, count))
    # Another phase at the end may allow another kind of flight, such as one that ends with an arc at apoapsis.
    rephasing = generator.uniform(*_REPHASING, count) * (generator.random(count) < _REPHASING_SHARE) * (laps != 0)
    boldness = np.maximum(
        np.rint(_LONGEST_LEAP * generator.random(count) * sweeps / _LAP * np.where(laps > 0, 1, 0.5)), 1
    )
    states["laps"], states["leap"] = laps * boldness + rephasing, leaps * sizes
    states["improving_steps"] = _IMPROVING_STEPS * (generator.random(count) < _IMPROVING_SHARE)
    return states


@np.errstate(all="ignore")
def _foreseen(problem: Any, trails: Floats, laps: Floats, leaps: Floats) -> tuple[Floats, Floats]:
    """The genes and the sweeps. On a long flight the genes tend to limits, so the line is drawn in reciprocals."""
    last, before, gene = trails[:, 0], trails[:, 1], problem.duration_gene
    gains = np.where(laps, _LAP * laps / last[:, -1], 1)
    durations, sweeps = last[:, gene] * (1 + leaps * gains), np.where(laps, last[:, -1] + _LAP * laps, 1)
    new, now, then = (
        np.where(laps, *pair) for pair in ((sweeps, durations), *((row[:, -1], row[:, gene]) for row in (last, before)))
    )
    shares = (1 / new - 1 / now) / (1 / now - 1 / then)
    starts = on_line(problem, last[:, :-1], before[:, :-1], shares)
    if (is_first := (laps != 0) & np.isnan(then)).any():
        starts[is_first] = problem.retimed(last[is_first, :-1], (last[:, gene] * (1 + gains))[is_first])
    starts[:, gene] = durations
    return starts, sweeps
