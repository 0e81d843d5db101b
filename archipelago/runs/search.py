"""The solve loop: evolve the islands a round at a time, keep the best of each sequence, and polish them."""

import dataclasses
import math
import threading
from collections.abc import Callable, Sequence

import numpy as np
import pygmo as pg

from archipelago.algorithms.auto.archive import Champions, new_champions
from archipelago.algorithms.auto.search import AutoSearch
from archipelago.islands.rounds import Rounds
from archipelago.islands.threads import ThreadIsland
from archipelago.missions.mission import Mission
from archipelago.models.formulations import problem_for
from archipelago.models.starts import chromosomes_like
from archipelago.models.trajectory import Trajectory
from archipelago.runs.options import Options
from archipelago.runs.progress import Progress
from archipelago.runs.result import Result
from archipelago.runs.stopping import StopRule
from archipelago.scores import Floats
from archipelago.version import __version__

# Polishing can reorder the sequences, so a few more than the table's are kept.
_SPARE_SEQUENCES = 4
_POLISH_PER_SEQUENCE, _MOST_POLISH = 25_000, 500_000
_SEARCH_PER_POLISH = 5
# Enough for every kernel to be called.
_WARMING_EVALUATIONS = 20_000


class Search:
    def __init__(self, mission: Mission, options: Options, starts: Sequence[Trajectory] = ()) -> None:
        """Fits the ephemeris table and loads or compiles every kernel, so that the run's clock sees none of it."""
        self._options, self._problem = options, problem_for(mission)
        self._families = options.top + _SPARE_SEQUENCES
        self._algorithm = AutoSearch(families=self._families, seed=options.seed)
        AutoSearch(evaluations=_WARMING_EVALUATIONS, seed=0).evolve(pg.population(self._problem, 1, seed=0))
        self._champions = new_champions(self._families, len(self._problem.gene_names))
        self._starts, self._evaluations_for_starts = chromosomes_like(self._problem, starts, options.seed)
        self._evaluations = 0

    def run(self, interrupt: threading.Event, report: Callable[[Progress], None]) -> Result:
        options = self._options
        rule = StopRule(options, len(self._problem.gene_names), interrupt)
        island = ThreadIsland(options.workers, rule.cannot_wait)
        rounds = Rounds(self._problem, self._algorithm, island, options.islands, options.seed, self._starts)
        polish = min(_POLISH_PER_SEQUENCE * self._families, _MOST_POLISH)
        budget = math.inf
        if options.evaluations:
            budget = options.evaluations - min(polish, options.evaluations // (_SEARCH_PER_POLISH + 1))

        if len(self._starts):
            # A start counts as found even if the run is stopped before its island has a turn.
            kept, spent = self._algorithm.polish(self._problem, self._starts, 0)
            self._champions = _merged([self._champions, kept], self._families)
            self._evaluations_for_starts += spent
        leaders, best_fitness = self._collect(rounds)
        stop = None
        while stop is None:
            self._share_out(rounds, budget - self._evaluations)
            rounds.evolve()
            leaders, best_fitness = self._collect(rounds)
            best = self._problem.decode(self._champions.chromosomes[0]) if self._champions.costs[0] < math.inf else None
            report(Progress(rule.seconds, self._evaluations, best))
            stop = rule.reason(self._evaluations, self._evaluations >= budget, self._champions.costs[0], best_fitness)

        found = max(int(np.isfinite(self._champions.costs).sum()), 2)
        polish = min(polish, _POLISH_PER_SEQUENCE * found, self._evaluations // _SEARCH_PER_POLISH)
        if stop == "evaluations":
            polish = (options.evaluations or 0) - self._evaluations
        return self._result(self._polished(leaders, polish), leaders, rule, stop)

    def _share_out(self, rounds: Rounds, evaluations_left: float) -> None:
        """Shorten the last round to fit the budget."""
        if evaluations_left < self._algorithm.evaluations * self._options.islands:
            for island in rounds.archipelago:
                algorithm = island.get_algorithm()
                algorithm.extract(AutoSearch).evaluations = max(math.ceil(evaluations_left / self._options.islands), 1)
                island.set_algorithm(algorithm)

    def _collect(self, rounds: Rounds) -> tuple[Floats, float]:
        """Count the evaluations and gather the champions. Returns the islands' fittest, best first, and its fitness."""
        populations = [island.get_population() for island in rounds.archipelago]
        self._evaluations = self._evaluations_for_starts + sum(
            population.problem.get_fevals() for population in populations
        )
        found = [island.get_algorithm().extract(AutoSearch).champions for island in rounds.archipelago]
        self._champions = _merged([self._champions, *filter(None, found)], self._families)
        populations.sort(key=lambda population: population.champion_f[0])
        return np.array([population.champion_x for population in populations]), float(populations[0].champion_f[0])

    def _polished(self, leaders: Floats, evaluations: int) -> list[Trajectory]:
        starts = self._champions.chromosomes[np.isfinite(self._champions.costs)]
        # With nothing feasible, a strict descent from the nearest may still get inside the limits.
        starts = starts if len(starts) else leaders[: self._families]
        polished, spent = self._algorithm.polish(self._problem, starts, evaluations)
        self._evaluations += spent
        champions = _merged([self._champions, polished], self._families)
        trajectories = map(self._problem.decode, champions.chromosomes[np.isfinite(champions.costs)])
        return [trajectory for trajectory in trajectories if trajectory.feasible][: self._options.top]

    def _result(self, solutions: list[Trajectory], leaders: Floats, rule: StopRule, stop: str) -> Result:
        mission, options = self._problem.mission, dataclasses.asdict(self._options)
        return Result(
            mission=mission.name,
            seed=options.pop("seed"),
            evaluations=self._evaluations,
            seconds=rule.seconds,
            stop=stop,
            solutions=solutions,
            nearest_miss=None if solutions else self._problem.decode(leaders[0]),
            title=mission.title,
            settings={"version": __version__, **options},
        )


def _merged(sets: list[Champions], count: int) -> Champions:
    """The best of each family, cheapest first. Free places, whose family is NaN, fill what is left."""
    costs, families, chromosomes = map(np.concatenate, zip(*sets, strict=True))
    order = np.argsort(costs, kind="stable")
    _, firsts = np.unique(families[order], return_index=True, equal_nan=False)
    kept = order[np.sort(firsts)[:count]]
    return Champions(costs[kept], families[kept], chromosomes[kept])
