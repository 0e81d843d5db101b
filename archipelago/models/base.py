"""What every formulation shares as a pygmo problem."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Flags, Floats
from archipelago.interfaces import FITNESS, Profile, batch_is_fitness, is_built_in, scores_of
from archipelago.missions.mission import Mission
from archipelago.models.genes import Bounds
from archipelago.results.trajectory import Trajectory
from archipelago.results.warnings import flight_warnings

# Kernels address a batch with 32-bit offsets.
ROWS_AT_ONCE = 1 << 20


class MissionProblem(abc.ABC):
    """A pygmo user-defined problem. It never changes, so threads share it and copies are itself.

    The fitness is the cost, plus a penalty if a limit is broken. Any chromosome of the right length
    has one: genes are brought into their bounds, and integer genes are rounded. The fitness does not show
    every pass of a planet that is not listed: `admits` and `decode` do.
    """

    def __init__(self, mission: Mission, gene_names: tuple[str, ...], bounds: Bounds, integer_count: int) -> None:
        self.mission, self.gene_names, self._bounds, self._integer_count = mission, gene_names, bounds, integer_count

    @property
    def profile(self) -> Profile:
        return self.mission

    def warnings_about(self, best: Trajectory) -> list[str]:
        return flight_warnings(self.mission, best)

    @abc.abstractmethod
    def score(self, chromosomes: Floats, scores: Floats) -> None: ...

    @abc.abstractmethod
    def decode(self, x: ArrayLike) -> Trajectory:
        """The trajectory that a chromosome stands for. Its `feasible` says whether it meets the limits."""

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        """The best imitation of each, and the evaluations that it took. Their sequences must fit the mission."""
        genes = len(self.gene_names)
        # A transfer has only its genes to offer, and only to a mission with the same ones.
        fitting = np.reshape([known.x for known in solutions if len(known.x) == genes], (-1, genes))
        return np.clip(fitting, *self._bounds), 0

    @property
    def is_screened(self) -> bool:
        return self.mission.avoids_planets

    def admits(self, chromosomes: Floats) -> Flags:
        """Whether each passes no planet that it does not list. Of one that breaks another limit, either may be said."""
        return np.array([not self.is_screened or self.decode(x).feasible for x in chromosomes], bool)

    @property
    def family_genes(self) -> Flags:
        return np.zeros(len(self.gene_names), bool)

    @property
    def weighed_genes(self) -> float:
        """How hard it is to search, for the stop rule: its genes, which count for less where an evaluation is slow."""
        return len(self.gene_names) / self.mission.evaluation_weight

    @property
    def first_released_genes(self) -> tuple[str, ...]:
        """Those of a chromosome that was stored before the defaults added any."""
        return self.gene_names

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]] | None:
        return None

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        """Calls that each need one of its slow kernels, and can be compiled side by side. `auto` is guided."""
        return [lambda: self.fitness(self._bounds.low)]

    def fitness(self, x: ArrayLike) -> Floats:
        return self.batch_fitness(self._one_chromosome(x))

    def batch_fitness(self, chromosomes: ArrayLike) -> Floats:
        """The chromosomes come end to end, as pygmo gives them, or as the rows of a table."""
        genes, length = np.require(chromosomes, float, ["C", "A", "W", "E"]), len(self.gene_names)
        if genes.size % length or genes.ndim > 1:
            genes = self._widened(genes)
        if genes.size % length or (genes.ndim > 1 and genes.shape[-1] != length):
            raise ValueError(f"A chromosome has {length} genes, but the batch has the shape {genes.shape}.")
        rows = genes.reshape(-1, length)
        if len(rows) > ROWS_AT_ONCE:
            return np.concatenate([self.batch_fitness(half) for half in np.array_split(rows, 2)])
        return self.fitness_of(scores_of(self, rows))

    def has_batch_fitness(self) -> bool:
        """It is not for a subclass that changes `fitness` alone, since the batch would bypass that."""
        return batch_is_fitness(self)

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self._bounds.low.copy(), self._bounds.high.copy()

    def get_nix(self) -> int:
        return self._integer_count

    def get_name(self) -> str:
        return self.mission.title

    def get_extra_info(self) -> str:
        return f"\tModel: {self.mission.model}\n\tGenes: {', '.join(self.gene_names)}\n"

    def fitness_of(self, scores: Floats) -> Floats:
        return scores[FITNESS]

    def _one_chromosome(self, x: ArrayLike) -> Floats:
        genes = self._widened(np.asarray(x, dtype=float))
        if genes.shape != (len(self.gene_names),):
            raise ValueError(f"A chromosome has {len(self.gene_names)} genes, but this has the shape {genes.shape}.")
        return genes

    def _widened(self, genes: Floats) -> Floats:
        """An added gene is 0 for what was flown without it."""
        if genes.shape[-1:] in ((), (len(self.gene_names),)) or genes.shape[-1] != len(self.first_released_genes):
            return genes
        wide = np.zeros((*genes.shape[:-1], len(self.gene_names)))
        wide[..., np.isin(self.gene_names, self.first_released_genes)] = genes
        return wide

    def _legal(self, chromosomes: Floats) -> Floats:
        genes = np.fmin(np.fmax(chromosomes, self._bounds.low), self._bounds.high)
        first_integer = len(self.gene_names) - self._integer_count
        genes[..., first_integer:] = np.rint(genes[..., first_integer:]) + 0.0
        return genes

    def __copy__(self) -> Self:
        """A twin that may be changed."""
        recipe: Any = self.__reduce__()
        return recipe[0](*recipe[1])

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A pickle of one of ours holds only its mission, which would lose what a user has added."""
        return (_Shared.held, (_Shared(self),)) if is_built_in(self) else (object.__new__, (type(self),), vars(self))


class _Shared:
    """Makes a problem's deep copy the problem itself.

    A `__deepcopy__` of the problem's own would be passed on by a user's wrapper, whose copy would then be unwrapped.
    """

    def __init__(self, problem: MissionProblem) -> None:
        self._problem = problem

    def held(self) -> MissionProblem:
        return self._problem

    @classmethod
    def made(cls, make: Callable[..., MissionProblem], arguments: tuple[Any, ...]) -> Self:
        return cls(make(*arguments))

    def __deepcopy__(self, _: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self.made, self._problem.__reduce__()
