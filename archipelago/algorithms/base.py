"""What our pygmo algorithms share: a seed, a log, and a memory that lasts from one `evolve` to the next."""

import abc
import copy
import secrets
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from archipelago.algorithms.champions import Champions
from archipelago.algorithms.checks import whole_setting
from archipelago.arrays import Floats
from archipelago.interfaces import ScoredProblem

LogLine = tuple[int, int, float, float]
NEVER = 2**62
_EVALUATIONS = 65_536
_LINES_BETWEEN_HEADS = 50
# Far enough that it reaches no seed of another island or trial.
_SEED_STEP = 2**64


class _Fingerprint(NamedTuple):
    """Identifies a population and its problem, which pygmo copies too often for `is` to tell."""

    fixed: tuple[Any, ...]
    evaluations: int
    chromosomes: Floats
    fitness: Floats

    @classmethod
    def of(cls, population: Any) -> Self:
        problem = population.problem
        fixed = population.get_seed(), problem.get_name(), problem.get_nf(), np.array(problem.get_bounds()).tobytes()
        return cls(fixed, problem.get_fevals(), population.get_x(), population.get_f())

    def follows(self, earlier: Self) -> bool:
        """Each member that has stayed has the fitness that it had, and the count of evaluations has run on.

        Whoever evaluates all the members again, as `cstrs_self_adaptive` does, may have changed the problem.
        """
        if self.fixed != earlier.fixed or not 0 <= self.evaluations - earlier.evaluations < len(self.fitness):
            return False
        count = min(len(self.fitness), len(earlier.fitness))
        stayed = np.flatnonzero((self.chromosomes[:count] == earlier.chromosomes[:count]).all(axis=1))
        return self.fitness[stayed].tobytes() == earlier.fitness[stayed].tobytes()


class Algorithm(abc.ABC):
    """
    Args:
        evaluations: How many each `evolve` makes, unless `generations` ends it first. With neither given, 65,536.
        generations: The most that each `evolve` makes.
        families: Of how many families (flyby sequences) it keeps the best feasible member.
        seed: Left out, a random one. Islands that share a seed differ by their populations' seeds.
    """

    summary: ClassVar[str]
    least_size: ClassVar[int] = 4
    _seed: int

    def __init__(self, evaluations: int | None, generations: int | None, families: int, seed: int | None) -> None:
        self.generations = None if generations is None else whole_setting("generations", generations, 0, 10**15)
        default = _EVALUATIONS if generations is None else NEVER
        self.evaluations = default if evaluations is None else whole_setting("evaluations", evaluations, 1, NEVER)
        self.families = whole_setting("families", families, 1)
        self._verbosity = 0
        self._log: tuple[LogLine, ...] = ()
        # By default a tree of numbers and arrays, with the champions under that name. It is replaced, never changed.
        self._memory: Any = None
        self._returned: _Fingerprint | None = None
        self.set_seed(secrets.randbits(32) if seed is None else seed)

    def evolve(self, population: Any) -> Any:
        """Returns a new population, as pygmo's own do. On any but the one that it last returned, it starts afresh."""
        if self._returned and not _Fingerprint.of(population).follows(self._returned):
            # With other random numbers, so that repeated trials are independent.
            self._memory, self._seed = None, self._seed + _SEED_STEP
        population = self._evolved(copy.copy(population))
        self._returned = _Fingerprint.of(population)
        return population

    @abc.abstractmethod
    def _evolved(self, population: Any) -> Any: ...

    def check_size(self, size: int) -> None:
        if size < self.least_size:
            raise ValueError(f"{type(self).__name__} needs a population of at least {self.least_size}, not {size}.")

    @property
    def champions(self) -> Champions | None:
        """The best feasible chromosome of each family, once it has evolved."""
        return Champions(**self._memory["champions"]) if self._memory else None

    def state(self) -> dict[str, Any]:
        """All that it has learnt, as numbers and arrays."""
        return {"memory": self._memory}

    def restore(self, state: dict[str, Any], _: ScoredProblem) -> None:
        self._memory = state["memory"]

    def set_seed(self, seed: int) -> None:
        """Sets the seed and forgets what was found, so that the search starts again."""
        self._seed = self._given_seed = whole_setting("seed", seed, 0)
        self._memory = self._returned = None

    def get_seed(self) -> int:
        return self._given_seed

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
        settings |= {"seed": self._given_seed, "verbosity": self._verbosity}
        return "".join(f"\t{name.replace('_', ' ').capitalize()}: {value}\n" for name, value in settings.items())

    def __deepcopy__(self, _: Any) -> Self:
        # pygmo copies an algorithm several times a round. `evolve` works on its own copy of the memory.
        return copy.copy(self)

    def _log_generation(self, first: int, done: int, problem: Any, fitness: Floats) -> None:
        if self._verbosity and done % self._verbosity == 0:
            self._write_log(first + done + 1, problem.get_fevals(), fitness.min(), fitness.mean())

    def _write_log(self, generation: int, evaluations: int, best: float, mean: float) -> None:
        if len(self._log) % _LINES_BETWEEN_HEADS == 0:
            print(f"\n{'Gen:':>7}{'Fevals:':>15}{'Best:':>15}{'Mean:':>15}")
        print(f"{generation:>7}{evaluations:>15}{best:>15.8g}{mean:>15.8g}")
        self._log = (*self._log, (int(generation), int(evaluations), float(best), float(mean)))
