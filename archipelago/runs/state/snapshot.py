"""A search: all that it needs to go on, and what a checkpoint stores."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from archipelago.algorithms.champions import Champions, front_cost, merged
from archipelago.algorithms.gains import LEAST_COST_GAIN, Gain, is_gain
from archipelago.arrays import Floats
from archipelago.errors import InputError
from archipelago.islands.exchange import arrivals_in
from archipelago.islands.island_state import IslandState
from archipelago.islands.populations import Members
from archipelago.islands.reports import champions_in, standings
from archipelago.islands.whole_archipelago import Islands
from archipelago.migrations.checkpoints import SCREENED_FORMAT
from archipelago.results.history import History, Migrations
from archipelago.runs.jobs.job import Job
from archipelago.runs.layouts.layout import Layout
from archipelago.runs.state.finders import Finders
from archipelago.runs.state.island_maker import NOT_OF_THIS_RUN, IslandMaker

_PLAIN = ("best_costs", "other_evaluations", "evaluations", "rounds", "seconds")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`islands` moves on with each turn. The rest is as of the last whole round."""

    islands: Islands
    champions: Champions
    # By island, the cheapest feasible trajectory that it has had.
    best_costs: Floats
    # Those that were not made on an island.
    other_evaluations: int
    evaluations: int
    rounds: int = 0
    seconds: float = 0.0
    gain: Gain = field(default_factory=Gain)
    history: History = field(default_factory=History)
    migrations: Migrations = field(default_factory=Migrations)
    finders: Finders = field(default_factory=Finders)

    @classmethod
    def first(cls, islands: Islands, maker: IslandMaker, champions: Champions, evaluations: int) -> Self:
        layout = maker.job.layout
        islands.settle(maker, [None] * len(layout.islands))
        best_costs, spent = np.full(len(layout.islands), math.inf), evaluations + islands.evaluations
        migrations = Migrations(stride=layout.graph["every"] if layout.migration.is_synchronous else 1)
        return cls(islands, champions, best_costs, evaluations, spent, migrations=migrations)

    @property
    def evaluations_so_far(self) -> int:
        """The evaluations, with those of the round that is under way."""
        return self.other_evaluations + self.islands.evaluations

    def leaders(self, count: int) -> Floats:
        """The fittest chromosome, feasible or not, of each of the fittest islands. The fittest is first."""
        fittest = np.argsort([report.best_fitness for report in self.islands.reports], kind="stable")[:count]
        return np.array([members.leader[0] for members in self.islands.read(_members, fittest.tolist())])

    def members(self) -> list[Members]:
        return self.islands.read(_members)

    def quick(self) -> list[Champions]:
        """By island: the cheapest that it has met for each duration, if it keeps them."""
        return list(filter(None, self.islands.read(_quick)))

    def bands(self) -> list[Champions]:
        """By island: the cheapest that it has met in each band of the launch window, if it keeps them."""
        return list(filter(None, self.islands.read(_bands)))

    def starts_at(self, cost: float) -> tuple[int, int]:
        """How many independent starts reached this cost, and how many were made.

        The islands' common search is one start. It gets the credit only if no other does, since they all feed it.
        """
        costs: Any = np.fromiter(itertools.chain(*(report.lone_costs for report in self.islands.reports)), float)
        return max(len(costs) - int(np.sum(is_gain(cost, costs, LEAST_COST_GAIN))), 1), 1 + len(costs)

    def with_closed(self, closed: Champions, evaluations: int) -> Self:
        """The snapshot after shooting that was done for the islands."""
        champions = merged([self.champions, closed], len(self.champions.costs))
        return replace(self, champions=champions, other_evaluations=self.other_evaluations + evaluations)

    def after_round(self, seconds: float, job: Job) -> Self:
        reports, evaluations, number = self.islands.reports, self.evaluations_so_far, self.rounds + 1
        costs, fitness, *figures = np.array(
            [(one.best_cost, one.best_fitness, one.diversity, one.evaluations, one.migrants_taken) for one in reports]
        ).T
        best_costs = np.fmin(self.best_costs, costs)
        when = np.broadcast_arrays(number, np.arange(len(reports)), seconds)
        rows = np.column_stack([*when, best_costs, fitness, *figures])
        champions, gain = self._with_news(float(fitness.min()), job)
        return replace(
            self,
            evaluations=evaluations,
            gain=gain,
            champions=champions,
            best_costs=best_costs,
            rounds=number,
            seconds=seconds,
            history=self.history.after(np.where(np.isfinite(rows), rows, math.nan)),
            migrations=self.migrations.after(arrivals_in((report.arrivals for report in reports), number)),
            finders=self.finders.after(self.champions, champions, reports, number),
        )

    def _with_news(self, best_fitness: float, job: Job) -> tuple[Champions, Gain]:
        (places, genes), evaluations = self.champions.chromosomes.shape, self.evaluations_so_far
        sets = [self.champions, champions_in(b"".join(report.news for report in self.islands.reports), genes)]
        if job.points:
            return (points := job.points.merged(sets)), self.gain.after(evaluations, job.points.figure(points))
        champions = merged(sets, places)
        has_front = job.profile.has_front and champions.costs[0] < math.inf
        figure = front_cost(champions) if has_front else best_fitness
        return champions, self.gain.after(evaluations, figure, has_front, LEAST_COST_GAIN)

    def usual_turns(self, layout: Layout) -> list[int]:
        """By island: the mean evaluations of its turns, or 1 before the first."""
        sizes = [kind.size for kind in layout.islands]
        if not self.rounds:
            return [1] * len(sizes)
        spent = self.history.column("evaluations")[-len(sizes) :] - sizes
        turns = self.rounds if layout.migration.is_synchronous else [one.rounds or 1 for one in self.islands.reports]
        return np.maximum(spent // turns, 1).astype(int).tolist()

    def to_state(self) -> dict[str, Any]:
        """All of it but the islands."""
        return {
            "champions": self.champions._asdict(),
            **{name: getattr(self, name) for name in _PLAIN},
            "gain": self.gain._asdict(),
            "history": vars(self.history),
            "migrations": vars(self.migrations),
            "finders": self.finders.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], islands: Islands, maker: IslandMaker) -> Self:
        job, champions = maker.job, Champions(**state["champions"])
        if maker.stored_format < SCREENED_FORMAT:
            # The places that were freed go last.
            champions = merged([champions], len(champions.costs))
        shape = state["seed"], len(state["islands"]), champions.chromosomes.shape[1]
        width = job.points.width if job.points else maker.starts.shape[1]
        if shape != (job.options.seed, len(job.layout.islands), width):
            raise InputError(NOT_OF_THIS_RUN)
        islands.settle(maker, state["islands"], standings(champions))
        plain = {name: state[name] for name in _PLAIN}
        plain |= {"history": History(**state["history"]), "migrations": Migrations(**state["migrations"])}
        return cls(
            islands, champions, gain=Gain(**state["gain"]), finders=Finders.from_state(state["finders"]), **plain
        )


def _members(state: IslandState) -> Members:
    return state.members


def _quick(state: IslandState) -> Champions | None:
    return _taken(getattr(state.algorithm, "quick", None))


def _bands(state: IslandState) -> Champions | None:
    return _taken(getattr(state.algorithm, "bands", None))


def _taken(kept: Any) -> Champions | None:
    return Champions(*(part[np.isfinite(kept.costs)] for part in kept)) if isinstance(kept, Champions) else None
