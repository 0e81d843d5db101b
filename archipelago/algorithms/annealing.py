"""The simulated annealing of Lee and others (2005), sections II.D and II.F."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from archipelago.algorithms.base import Algorithm
from archipelago.algorithms.checks import real_setting, require_bounded_problem, whole_setting
from archipelago.algorithms.evaluator import Evaluated, Evaluator
from archipelago.algorithms.genetic.operators import Genome, legal, new_genome
from archipelago.arrays import Floats, Indices

_FIRST_WIDTH = 0.2
_LEAST_WIDTH = 1e-12
# A chain's steps grow when one is taken and shrink when one is not, so that about a quarter are taken.
_GROWTH = 1.2
_SHRINKING = 0.94
_HOPELESS = 1e200
# Where trials are repaired, a step is expensive: so the chains cool sooner, and from this share of the least energy.
_COOLING_STEPS = 1000
_REPAIRED_COOLING_STEPS = 20
_REPAIRED_HEAT = 0.02
_LEAST_REPAIRED_WIDTH = 1e-4
# The deadlines run from this share of the fastest flight to this share of the cheapest one's time.
_SOONEST = 0.95
_LATEST = 1.4
# The share of its cost that a flight adds for each share that it is late; and the most that a step hurries it.
_LATENESS_WEIGHT = 30.0
_MOST_RETIMING = 0.12


@dataclass
class Chains:
    """Each array has a row for each chain."""

    currents: Evaluated
    bests: Evaluated
    weights: Floats
    widths: Floats
    deadlines: Floats
    heat: float
    penalty: float

    def energies(self, evaluated: Evaluated, chains: Any) -> Floats:
        """Each chain's energy, by the weights and the deadlines of these chains."""
        objectives = np.clip(evaluated.objectives, -_HOPELESS, _HOPELESS)
        energies = (objectives * self.weights[chains]).sum(axis=-1)
        lateness = np.maximum(objectives[:, -1] / self.deadlines[chains] - 1, 0)
        return energies * (1 + _LATENESS_WEIGHT * lateness) + self.penalty * np.minimum(evaluated.violations, _HOPELESS)


class Annealing(Algorithm):
    """Each member is a Metropolis chain, and all step at once. A chain's energy is its objective plus a penalty.

    With several objectives, each chain has its own weights for them, so together they trace a front. The chains cool
    from the spread of their energies, and are then heated again. The population shows the best point of each.

    A low-thrust front has dents that no weights would reach, so there each chain has a deadline instead. A chain may
    also go on from another's best point, if that has the less energy for it.

    Args:
        penalty: The energy of a unit of violation, in units of the first objective.
        cooling_steps: How many steps a cooling takes. A step of every chain is a generation.
            Left out, 1,000. On low thrust a generation steps 24 chains, and a cooling takes 20.
        cooling: The last temperature, as a share of the first.
        repair_steps: On low thrust, the most steps of shooting that close the miss of a trial before it is judged.
            With 0 there is no repair.

    The other arguments are those of `Algorithm`. The log is of the first objective.
    """

    summary = "simulated annealing with a penalty"
    least_size = 1

    def __init__(
        self,
        *,
        penalty: float = 10.0,
        cooling_steps: int | None = None,
        cooling: float = 1e-6,
        repair_steps: int = 8,
        evaluations: int | None = None,
        generations: int | None = None,
        families: int = 32,
        seed: int | None = None,
    ) -> None:
        self.penalty = real_setting("penalty", penalty, 0, 1e100)
        self.cooling_steps = None if cooling_steps is None else whole_setting("cooling_steps", cooling_steps, 1, 10**12)
        self.cooling = real_setting("cooling", cooling, 1e-100, 1)
        self.repair_steps = whole_setting("repair_steps", repair_steps, 0, 10**6)
        super().__init__(evaluations, generations, families, seed)

    def _evolved(self, population: Any) -> Any:
        problem, size, self._log = population.problem, len(population), ()
        require_bounded_problem(problem, "Annealing")
        self.check_size(size)
        evaluator = Evaluator(problem, self.families, self.repair_steps)
        chains, first = self._recalled(evaluator, population)
        low, high = problem.get_bounds()
        genome = new_genome(low, high, problem.get_ncx())
        generator = np.random.default_rng([self._seed, population.get_seed(), first])
        steps = self.cooling_steps or (_REPAIRED_COOLING_STEPS if evaluator.repair else _COOLING_STEPS)
        for done in itertools.count():
            if done == self.generations or not (
                count := evaluator.brood(size, left := self.evaluations - evaluator.evaluations, done)
            ):
                break
            if (phase := (first + done) % steps) == 0 or evaluator.repair:
                chains.heat = _heat(chains.energies(chains.currents, slice(None)), bool(evaluator.repair))
            temperature, movers = chains.heat * self.cooling ** (phase / steps), np.arange(count)
            if evaluator.repair:
                movers = evaluator.repair.alike(np.arange(size), len(movers), generator)
                _regroup(chains, movers, temperature, generator)
            trials = _shaken(chains, movers, genome, generator)
            if evaluator.repair:
                own = chains.currents.rows(movers)
                signs = np.sign(chains.deadlines[movers] * generator.uniform(0.98, 1.02, count) - own.objectives[:, -1])
                trials = evaluator.repair.adapted(
                    trials, own.chromosomes, own.violations == 0, chains.bests.solutions, signs, generator
                )
            evaluated, rows = evaluator.score_children(
                legal(genome, trials), chains.currents.rows(movers), left, generator
            )
            _settle(chains, movers[rows], evaluated, temperature * generator.standard_exponential(len(rows)))
            self._log_generation(first, done, problem, chains.bests.fitness[:, 0])
        self._memory = evaluator.show(chains.bests, population) | {"currents": chains.currents._asdict()}
        self._memory |= {"weights": chains.weights, "widths": chains.widths, "heat": chains.heat, "step": first + done}
        return population

    def _recalled(self, evaluator: Evaluator, population: Any) -> tuple[Chains, int]:
        """The chains, and how many steps they have made. A migrant takes the place of a chain's point."""
        (bests, is_known), everyone = evaluator.recall(population, self._memory), np.arange(len(population))
        memory: Any = (
            self._memory if is_known else {"widths": np.full(len(everyone), _FIRST_WIDTH), "heat": 0.0, "step": 0}
        )
        currents = (Evaluated(**memory["currents"]) if "currents" in memory else bests).rows(everyone)
        if is_known:
            is_migrant = (bests.chromosomes != memory["members"]["chromosomes"]).any(axis=1)
            currents.put(is_migrant, bests.rows(is_migrant))
        weights = memory["weights"] if is_known else _first_weights(bests, [self._seed, population.get_seed()])
        if evaluator.repair:
            weights = np.eye(weights.shape[1])[0 * everyone]
        widths, deadlines = memory["widths"].copy(), np.full(len(everyone), np.inf)
        return Chains(currents, bests, weights, widths, deadlines, memory["heat"], self.penalty), memory["step"]


def _first_weights(members: Evaluated, seeds: list[int]) -> Floats:
    size, count = members.objectives.shape
    shares = np.random.default_rng(seeds).dirichlet(np.ones(count), size)
    # One chain for each objective alone, or nearly, so that the front has its ends.
    shares[:count] = (np.eye(count) * (1 - 1e-6 * count) + 1e-6)[:size]
    spreads = np.array([_spread(values) or 1.0 for values in members.objectives.T])
    return shares * spreads[0] / spreads


def _heat(energies: Floats, is_repaired: bool) -> float:
    if is_repaired:
        return _REPAIRED_HEAT * float(abs(energies).min())
    return max(_spread(energies), 0.1 * float(np.median(abs(energies))), 1e-300)


def _shaken(chains: Chains, movers: Indices, genome: Genome, generator: np.random.Generator) -> Floats:
    """A step is in some of the genes. An integer's is often a whole one, however narrow the others have become."""
    count, genes = len(movers), len(genome.low)
    moves = generator.random((count, genes)) < generator.uniform(1 / genes, 1, (count, 1)) ** 2
    moves[np.arange(count), generator.integers(genes, size=count)] = True
    deviations = np.maximum(chains.widths[movers, None] * (genome.high - genome.low), 0.4 * genome.grid)
    return chains.currents.chromosomes[movers] + moves * deviations * generator.standard_normal(moves.shape)


def _settle(chains: Chains, movers: Indices, trials: Evaluated, leeway: Floats) -> None:
    """Metropolis's rule."""
    reached = chains.energies(trials, movers)
    is_taken = reached - chains.energies(chains.currents.rows(movers), movers) <= leeway
    is_better = reached < chains.energies(chains.bests.rows(movers), movers)
    chains.currents.put(movers[is_taken], trials.rows(is_taken))
    chains.bests.put(movers[is_better], trials.rows(is_better))
    chains.widths[movers] = np.clip(chains.widths[movers] * np.where(is_taken, _GROWTH, _SHRINKING), _LEAST_WIDTH, 1)


def _regroup(chains: Chains, movers: Indices, temperature: float, generator: np.random.Generator) -> None:
    """Spreads the deadlines over the front so far, and lets each mover go on from the best point for it."""
    bests, size = chains.bests, len(chains.widths)
    if bests.objectives.shape[1] > 1 and len(feasible := bests.objectives[bests.violations == 0]):
        first, last = _SOONEST * feasible[:, 1].min(), _LATEST * feasible[feasible[:, 0].argmin(), 1]
        chains.deadlines = first * (last / first) ** ((np.arange(size) + generator.random(size)) / size) ** 1.5
    # A far quicker flight is a poor guide, and would draw every chain to itself.
    is_near = bests.objectives[:, -1] > np.nan_to_num(chains.deadlines[movers, None], posinf=0) * (1 - _MOST_RETIMING)
    is_guide = (is_near | (movers[:, None] % 2 == 0)) & (bests.violations == 0)
    offered = np.where(is_guide, chains.energies(bests, movers[:, None]), np.inf)
    leeway = temperature * generator.standard_exponential(len(movers))
    follows = offered.min(axis=1) + leeway < chains.energies(chains.currents.rows(movers), movers)
    chains.currents.put(movers[follows], bests.rows(offered.argmin(axis=1)[follows]))
    chains.widths[movers] = _FIRST_WIDTH * (_LEAST_REPAIRED_WIDTH / _FIRST_WIDTH) ** generator.random(len(movers)) ** (
        1 + 3 * (chains.currents.violations[movers] > 0)
    )


def _spread(values: Floats) -> float:
    """The range between the quartiles, which a few hopeless members do not move."""
    finite = values[abs(values) < 1e-3 * _HOPELESS]
    return float(np.ptp(np.percentile(finite, [25, 75]))) if len(finite) else 0.0
