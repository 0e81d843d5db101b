"""The simulated annealing of Lee and others (2005), sections II.D and II.F."""

import itertools
from typing import Any

import numpy as np

from archipelago.algorithms.base import Algorithm
from archipelago.algorithms.checks import real_setting, require_bounded_problem, whole_setting
from archipelago.algorithms.genetic.operators import legal, new_genome
from archipelago.algorithms.judge import Judge, Judged
from archipelago.scores import Floats

_FIRST_WIDTH, _LEAST_WIDTH = 0.2, 1e-12
# A chain's steps grow when one is taken and shrink when one is not, so that about a quarter are taken.
_GROWTH, _SHRINKING = 1.2, 0.94
_HOPELESS = 1e200


class Annealing(Algorithm):
    """Each member is a Metropolis chain, and all step at once. A chain's energy is its objective plus a penalty.

    With several objectives, each chain has its own weights for them, so together they trace a front. The chains cool
    from the spread of their energies, and are then heated again. The population shows the best point of each.

    Args:
        penalty: The energy of a unit of violation, in units of the first objective.
        cooling_steps: How many steps a cooling takes. A step of every chain is a generation.
        cooling: The last temperature, as a share of the first.

    The other arguments are those of `Algorithm`. The log is of the first objective.
    """

    summary = "simulated annealing with a penalty"
    least_size = 1

    def __init__(
        self,
        *,
        penalty: float = 10.0,
        cooling_steps: int = 1000,
        cooling: float = 1e-6,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.penalty = real_setting("penalty", penalty, 0, 1e100)
        self.cooling_steps = whole_setting("cooling_steps", cooling_steps, 1, 10**12)
        self.cooling = real_setting("cooling", cooling, 1e-100, 1)
        super().__init__(evaluations, generations, families, seed)

    def _evolved(self, population: Any) -> Any:
        problem, size, self._log = population.problem, len(population), ()
        require_bounded_problem(problem, "Annealing")
        self.check_size(size)
        judge, (low, high) = Judge(problem, self.families), problem.get_bounds()
        bests, is_known = judge.recall(population, self._memory)
        memory = self._memory if self._memory and is_known else self._first_memory(bests, population.get_seed())
        weights, first, heat = memory["weights"], memory["step"], memory["heat"]
        points, energies, widths = (memory[name].copy() for name in ("points", "energies", "widths"))
        least = self._energies(bests, weights)
        is_migrant = (bests.chromosomes != memory["members"]["chromosomes"]).any(axis=1)
        points[is_migrant], energies[is_migrant] = bests.chromosomes[is_migrant], least[is_migrant]
        genome = new_genome(low, high, problem.get_ncx())
        generator = np.random.default_rng([self._seed, population.get_seed(), first])
        for done in itertools.count():
            if done == self.generations or (count := min(size, self.evaluations - judge.evaluations)) <= 0:
                break
            if (phase := (first + done) % self.cooling_steps) == 0:
                heat = max(_spread(energies), 0.1 * float(np.median(abs(energies))), 1e-300)
            # A step is in some of the genes. An integer's is often a whole one, however narrow the others have become.
            moves = generator.random((count, len(low))) < generator.uniform(1 / len(low), 1, (count, 1)) ** 2
            moves[np.arange(count), generator.integers(len(low), size=count)] = True
            deviations = np.maximum(widths[:count, None] * (high - low), 0.4 * genome.grid)
            trials = judge.judge(
                legal(genome, points[:count] + moves * deviations * generator.standard_normal(moves.shape))
            )
            reached = self._energies(trials, weights[:count])
            temperature = heat * self.cooling ** (phase / self.cooling_steps)
            is_taken = reached - energies[:count] <= temperature * generator.standard_exponential(count)
            taken, better = np.flatnonzero(is_taken), np.flatnonzero(reached < least[:count])
            points[taken], energies[taken], least[better] = trials.chromosomes[taken], reached[taken], reached[better]
            bests.put(better, trials.rows(better))
            widths[:count] = np.clip(widths[:count] * np.where(is_taken, _GROWTH, _SHRINKING), _LEAST_WIDTH, 1)
            self._log_generation(first, done, problem, bests.fitness[:, 0])
        chains = {"points": points, "energies": energies, "widths": widths, "weights": weights, "heat": heat}
        self._memory = judge.show(bests, population) | chains | {"step": first + done}
        return population

    def _first_memory(self, members: Judged, seed: int) -> dict[str, Any]:
        size, count = members.objectives.shape
        shares = np.random.default_rng([self._seed, seed]).dirichlet(np.ones(count), size)
        # One chain for each objective alone, or nearly, so that the front has its ends.
        shares[:count] = (np.eye(count) * (1 - 1e-6 * count) + 1e-6)[:size]
        spreads = np.array([_spread(values) or 1.0 for values in members.objectives.T])
        weights = shares * spreads[0] / spreads
        chains = {"points": members.chromosomes, "energies": self._energies(members, weights), "weights": weights}
        return chains | {"members": members._asdict(), "widths": np.full(size, _FIRST_WIDTH), "step": 0, "heat": 0.0}

    def _energies(self, judged: Judged, weights: Floats) -> Floats:
        objectives = np.clip(judged.objectives, -_HOPELESS, _HOPELESS)
        violations = np.minimum(judged.violations, _HOPELESS)
        return (objectives * weights).sum(axis=1) + self.penalty * violations


def _spread(values: Floats) -> float:
    """Between the quartiles, which a few hopeless members do not move."""
    finite = values[abs(values) < 1e-3 * _HOPELESS]
    return float(np.ptp(np.percentile(finite, [25, 75]))) if len(finite) else 0.0
