"""A search: all that it needs to go on, and what a checkpoint stores."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions, front_cost, merged
from archipelago.algorithms.gains import LEAST_COST_GAIN, Gain, matches
from archipelago.algorithms.names import make_algorithm
from archipelago.errors import InputError
from archipelago.islands.populations import Members, diversity, members_of
from archipelago.islands.rounds import IslandState
from archipelago.models.base import MissionProblem
from archipelago.results.history import History
from archipelago.runs.job import Job
from archipelago.scores import Floats

# Polishing can reorder the sequences, so a few more than the table's are kept.
_SPARE_SEQUENCES = 4
_PLAIN = ("best_costs", "other_evaluations", "evaluations", "rounds", "seconds")


def families_kept(job: Job) -> int:
    return job.mission.bands if job.mission.has_front else job.options.top + _SPARE_SEQUENCES


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`islands` moves on with each turn. The rest is as of the last whole round."""

    islands: list[IslandState]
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

    @classmethod
    def first(cls, job: Job, problem: MissionProblem, starts: Floats, champions: Champions, evaluations: int) -> Self:
        """Random populations. `starts` are dealt out to the islands, with at least one to each."""
        kinds, evaluator, wrapped, islands = job.layout.islands, pg.bfe(pg.member_bfe()), pg.problem(problem), []
        for number, seed in enumerate(np.random.SeedSequence(job.options.seed).generate_state(len(kinds))):
            population = pg.population(wrapped, kinds[number].size, b=evaluator, seed=int(seed))
            for place, start in enumerate(starts[number % max(len(starts), 1) :: len(kinds)][: len(population)]):
                population.set_x(place, start)
            islands.append(IslandState(_algorithm(job, number), members_of(population)))
        return cls(
            islands, champions, np.full(len(islands), math.inf), evaluations, evaluations + _island_evaluations(islands)
        )

    @property
    def evaluations_so_far(self) -> int:
        """With those of the round that is under way."""
        return self.other_evaluations + _island_evaluations(self.islands)

    @property
    def leaders(self) -> Floats:
        """The fittest chromosome of each island, feasible or not, fittest first."""
        leaders = sorted((island.members.leader for island in self.islands), key=lambda pair: pair[1])
        return np.array([leader for leader, _ in leaders])

    @property
    def quick(self) -> list[Champions]:
        """By island: the cheapest that it has met for each duration, if it keeps them."""
        return list(filter(None, (getattr(island.algorithm, "quick", None) for island in self.islands)))

    def starts_at(self, cost: float) -> tuple[int, int]:
        """How many independent starts reached this cost, and how many were made.

        The islands' common search is one start. It gets the credit only if no other does, since they all feed it.
        """
        costs = [own for island in self.islands for own in getattr(island.algorithm, "lone_costs", ())]
        return max(sum(matches(own, cost) for own in costs), 1), 1 + len(costs)

    def with_closed(self, closed: Champions, evaluations: int) -> Self:
        """After shooting that was done for the islands."""
        champions = merged([self.champions, closed], len(self.champions.costs))
        return replace(self, champions=champions, other_evaluations=self.other_evaluations + evaluations)

    def after_round(self, seconds: float, problem: MissionProblem) -> Self:
        islands, evaluations = self.islands, self.evaluations_so_far
        found = [island.algorithm.champions for island in islands]
        best_costs = np.fmin(self.best_costs, [own.costs.min(initial=math.inf) if own else math.inf for own in found])
        fitness = [island.members.leader[1] for island in islands]
        spreads = [diversity(island.members.chromosomes, problem.get_bounds()) for island in islands]
        counts = [(island.members.evaluations, island.migrants_taken) for island in islands]
        places = [(self.rounds + 1, number, seconds) for number in range(len(islands))]
        rows = np.column_stack([places, best_costs, fitness, spreads, counts])
        champions = merged([self.champions, *filter(None, found)], len(self.champions.costs))
        has_front = problem.mission.has_front and champions.costs[0] < math.inf
        figure = front_cost(champions) if has_front else min(fitness)
        return replace(
            self,
            evaluations=evaluations,
            gain=self.gain.after(evaluations, figure, has_front, LEAST_COST_GAIN),
            champions=champions,
            best_costs=best_costs,
            rounds=self.rounds + 1,
            seconds=seconds,
            history=self.history.after(np.where(np.isfinite(rows), rows, math.nan)),
        )

    def to_state(self) -> dict[str, Any]:
        return {
            "islands": [
                island._asdict() | {"algorithm": island.algorithm.state(), "members": island.members._asdict()}
                for island in list(self.islands)
            ],
            "champions": self.champions._asdict(),
            **{name: getattr(self, name) for name in _PLAIN},
            "gain": self.gain._asdict(),
            "history": {"rows": self.history.rows, "stride": self.history.stride},
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], job: Job, problem: MissionProblem) -> Self:
        """Kernels check no index, so a checkpoint of another run must not reach them."""
        shapes = [island["members"]["chromosomes"].shape for island in state["islands"]]
        if state["seed"] != job.options.seed or shapes != [
            (kind.size, len(problem.gene_names)) for kind in job.layout.islands
        ]:
            raise InputError(
                "The checkpoint is not of the run that run.json describes. Restore the folder's own files."
            )
        islands = []
        for number, stored in enumerate(state["islands"]):
            algorithm = _algorithm(job, number)
            algorithm.restore(stored["algorithm"], problem)
            members, offered = Members(**stored["members"]), stored["offered"] and tuple(stored["offered"])
            counts = stored.get("spells", 0), stored.get("rested", 0)
            islands.append(
                IslandState(algorithm, members, stored["rounds"], stored["migrants_taken"], offered, *counts)
            )
        plain = {name: state[name] for name in _PLAIN}
        gain, history = Gain(**state["gain"]), History(**state["history"])
        return cls(islands, Champions(**state["champions"]), gain=gain, history=history, **plain)


def _island_evaluations(islands: list[IslandState]) -> int:
    return sum(island.members.evaluations for island in islands)


def _algorithm(job: Job, island: int) -> Any:
    kind = job.layout.islands[island]
    settings = kind.settings | ({"starts_alone": True} if job.first_round(island) else {})
    return make_algorithm(kind.algorithm, settings, job.turn_evaluations(kind, 0), families_kept(job), job.options.seed)
