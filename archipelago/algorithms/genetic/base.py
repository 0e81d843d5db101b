"""What the genetic algorithms share as pygmo algorithms: checks, the log, migrants, and state between turns."""

import abc
import copy
import math
import secrets
from typing import Any, ClassVar, Self

import numpy as np

from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions
from archipelago.algorithms.checks import refresh_champion, require_plain_problem, whole_setting
from archipelago.algorithms.genetic.operators import Genome, legal, new_genome
from archipelago.algorithms.genetic.pool import NEVER, Pool, Rules, new_pool
from archipelago.algorithms.genetic.turn import Turn
from archipelago.algorithms.trees import from_tree, to_tree
from archipelago.scores import NO_ANSWER, Floats, GuidedProblem

LogLine = tuple[int, int, float, float]
_EVALUATIONS = 65_536
_LINES_BETWEEN_HEADS = 50


class GeneticAlgorithm(abc.ABC):
    """Its members last from one `evolve` to the next, and the pygmo population shows them. Whatever else is
    put there is a migrant. A wholly new population starts it again.

    Args:
        evaluations: How many each `evolve` makes: exactly these, unless `generations` ends it first.
            With neither given, 65,536.
        generations: The most that each `evolve` makes.
        patience: After this many generations with no gain, the population is drawn anew. From then on
            it takes only migrants that beat its best ever, which stays on show. 0 is for never.
        families: Of how many families (flyby sequences) it keeps the best feasible member.
        seed: Left out, a random one. Islands that share a seed differ by their populations' seeds.
    """

    summary: ClassVar[str]
    least_size: ClassVar[int] = 4
    _bits: int | None = None

    def __init__(
        self, evaluations: int | None, generations: int | None, patience: int, families: int, seed: int | None
    ) -> None:
        self.generations = None if generations is None else whole_setting("generations", generations, 0, 10**15)
        default = _EVALUATIONS if generations is None else NEVER
        self.evaluations = default if evaluations is None else whole_setting("evaluations", evaluations, 1, NEVER)
        self.patience = whole_setting("patience", patience, 0, 10**15)
        self.families = whole_setting("families", families, 1)
        self._verbosity = 0
        self._log: tuple[LogLine, ...] = ()
        self._memory: dict[str, Any] | None = None
        self.set_seed(secrets.randbits(32) if seed is None else seed)

    @abc.abstractmethod
    def _new_own(self, pool: Pool, rules: Rules, problem: GuidedProblem) -> Any:
        """A named tuple of the algorithm's own settings and arrays."""

    @abc.abstractmethod
    def _run(self, turn: Turn, pool: Pool, rules: Rules, own: Any, last_generation: int) -> Any:
        """Returns `own`, or what has taken its place."""

    def _most_trials(self, size: int, genome: Genome) -> int:
        return size

    def check_size(self, size: int) -> None:
        if size < self.least_size:
            raise ValueError(f"{type(self).__name__} needs a population of at least {self.least_size}, not {size}.")

    def evolve(self, population: Any) -> Any:
        problem, name = population.problem, type(self).__name__
        require_plain_problem(problem, name)
        self.check_size(len(population))
        refresh_champion(population)
        inner = problem.extract(object)
        guide = inner if isinstance(inner, GuidedProblem) else BlackBox(problem)
        low, high = problem.get_bounds()
        genome = new_genome(low, high, problem.get_ncx(), self._bits)
        rules = Rules(genome, self.patience or NEVER, NO_ANSWER if guide is inner else math.inf)
        pool, own, is_new = self._recalled(population, rules, guide)
        turn, self._log = Turn(guide, self.evaluations, pool.trials), ()
        evaluations_before = problem.get_fevals()
        first = int(pool.tally[0]["generation"])
        # The generation that the last turn left unfinished comes first, or it would overwrite the migrants.
        own = self._run(turn, pool, rules, own, first)
        _take_in(pool, genome, population, is_new)
        last = NEVER if self.generations is None else first + self.generations
        while turn.left and (generation := int(pool.tally[0]["generation"])) < last:
            stride = (self._verbosity if self._log else 1) if self._verbosity else NEVER
            own = self._run(turn, pool, rules, own, min(generation + stride, last))
            if self._verbosity:
                self._write_log(pool, evaluations_before + turn.evaluations, rules.hopeless)
        if guide is inner:
            problem.increment_fevals(turn.evaluations)
        self._memory = {"pool": to_tree(pool), "own": to_tree(own), "shown": _show(pool, population)}
        self._memory["bounds"] = np.array([genome.low, genome.high])
        return population

    @property
    def champions(self) -> Champions | None:
        """The best feasible chromosome of each family, once it has evolved."""
        return Champions(**self._memory["pool"]["champions"]) if self._memory else None

    def state(self) -> dict[str, Any]:
        """All that it has learnt, as numbers and arrays."""
        return {"memory": self._memory}

    def restore(self, state: dict[str, Any], _: GuidedProblem) -> None:
        self._memory = state["memory"]

    def set_seed(self, seed: int) -> None:
        """Also forgets what was found, so that the search starts again."""
        self._seed, self._memory = whole_setting("seed", seed, 0), None

    def get_seed(self) -> int:
        return self._seed

    def set_verbosity(self, level: int) -> None:
        """Print and log a line for every `level`-th generation."""
        self._verbosity = whole_setting("level", level, 0, 10**15)

    def get_log(self) -> list[LogLine]:
        """Of the last `evolve`: the generation, the evaluations, the best fitness so far, and the members' mean."""
        return list(self._log)

    def get_name(self) -> str:
        return f"{type(self).__name__}: {self.summary}"

    def get_extra_info(self) -> str:
        settings = {name: value for name, value in vars(self).items() if name[0] != "_" and value != NEVER}
        settings |= {"seed": self._seed, "verbosity": self._verbosity}
        return "".join(f"\t{name.replace('_', ' ').capitalize()}: {value}\n" for name, value in settings.items())

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies an algorithm several times a round. `evolve` works on its own copy of the memory.
        return copy.copy(self)

    def _recalled(self, population: Any, rules: Rules, guide: GuidedProblem) -> tuple[Pool, Any, Any]:
        """The pool and the algorithm's own part, and which of the population it did not put there."""
        held, genome, memory = _held(population), rules.genome, self._memory
        size, seeds = len(held), [self._seed, population.get_seed()]
        if memory:
            seeds.append(int(memory["pool"]["random"][0]))
        pool = new_pool(size, len(genome.low), self._most_trials(size, genome), self.families, seeds)
        own = self._new_own(pool, rules, guide)
        if memory and memory["shown"].shape == held.shape and np.array_equal(memory["bounds"], genome[:2]):
            is_new = (held != memory["shown"]).any(axis=1)
            if not is_new.all():
                return from_tree(memory["pool"], pool), from_tree(memory["own"], own), is_new
        return pool, own, np.ones(size, bool)

    def _write_log(self, pool: Pool, evaluations: int, hopeless: float) -> None:
        tally, finite = pool.tally[0], pool.fitness[pool.fitness < hopeless]
        line = (
            int(tally["generation"]),
            evaluations,
            float(tally["record_fitness"]),
            float(finite.mean()) if len(finite) else math.inf,
        )
        if len(self._log) % _LINES_BETWEEN_HEADS == 0:
            print(f"\n{'Gen:':>7}{'Fevals:':>15}{'Best:':>15}{'Mean:':>15}")
        print("{:>7}{:>15}{:>15.8g}{:>15.8g}".format(*line))
        self._log = (*self._log, line)


def _held(population: Any) -> Floats:
    """A row for each member: its genes, then its fitness."""
    fitness = population.get_f()
    return np.hstack([population.get_x(), np.where(np.isnan(fitness), np.inf, fitness)])


def _take_in(pool: Pool, genome: Genome, population: Any, is_new: Any) -> None:
    held, tally = _held(population), pool.tally[0]
    # Its neighbours may be stuck where it was, and would drag it back.
    to_beat = tally["record_fitness"] - 1e-5 * abs(tally["record_fitness"]) if tally["restarts"] else None
    to_score = []
    for row in np.flatnonzero(is_new):
        chromosome, fitness = legal(genome, held[row, :-1]), held[row, -1]
        if to_beat is not None and not fitness < to_beat:
            continue
        # The member in that row may have become the best since it was shown.
        is_best = pool.merit[row] < fitness and row == pool.merit.argmin()
        place = pool.merit.argmax() if is_best else row
        if not np.array_equal(chromosome, held[row, :-1]):
            to_score.append(place)
            fitness = math.inf
        pool.members[place], pool.fitness[place], pool.merit[place] = chromosome, fitness, fitness
        if fitness < tally["record_fitness"]:
            tally["record_fitness"], pool.record[:] = fitness, chromosome
    if to_score and not tally["trials"]:
        pool.trials[: len(to_score)], pool.slots[: len(to_score)] = pool.members[to_score], to_score
        tally["trials"], tally["scored"], tally["is_direct"] = len(to_score), 0, True


def _show(pool: Pool, population: Any) -> Floats:
    """Returns what the population now holds."""
    shown, record = np.column_stack([pool.members, pool.fitness]), pool.tally[0]["record_fitness"]
    if record < pool.fitness.min():
        shown[pool.merit.argmax()] = *pool.record, record
    for row in np.flatnonzero((shown != _held(population)).any(axis=1)).tolist():
        population.set_xf(row, shown[row, :-1], shown[row, -1:])
    return shown
