"""Makes a run's islands on the worker where they will live, anew or from a checkpoint, and packs them for one."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions, admitted
from archipelago.algorithms.names import make_algorithm
from archipelago.arrays import Floats
from archipelago.errors import InputError
from archipelago.interfaces import FAMILY, scores_of
from archipelago.islands.populations import Members, members_of
from archipelago.islands.stage import IslandState
from archipelago.migrations.checkpoints import migrated_island
from archipelago.runs.job import Job
from archipelago.runs.state.checkpoint import packed, unpacked

NOT_OF_THIS_RUN = "The checkpoint is not of the run that run.json describes. Restore the folder's own files."
_MIGRANTS = ("migrants", "earlier_migrants")


@dataclass(frozen=True)
class IslandMaker:
    job: Job
    # They are dealt out to the new islands, with at least one to each.
    starts: Floats
    # Whether the checkpoint has an earlier format.
    migrates: bool = False

    def __call__(self, problem: Any, number: int, stored: Any) -> IslandState:
        job, kind = self.job, self.job.layout.islands[number]
        settings = kind.settings | ({"starts_alone": True} if job.first_round(number) else {})
        algorithm = make_algorithm(
            kind.algorithm, settings, job.turn_evaluations(kind, 0), job.families_kept, job.options.seed
        )
        if stored is None:
            return IslandState(algorithm, self._new_members(problem, number))
        tree, inner = unpacked(stored), problem.extract(object)
        # Kernels check no index, so a checkpoint of another run must not reach them.
        if tree["members"]["chromosomes"].shape != (kind.size, problem.get_nx()):
            raise InputError(NOT_OF_THIS_RUN)
        if self.migrates:
            tree = migrated_island(tree, functools.partial(rechecked, inner))
        algorithm.restore(tree["algorithm"], inner)
        tree["chunks"] = tree["spells"]
        own = {name: tree[name].tobytes() if name in _MIGRANTS else tree[name] for name in IslandState._fields[2:]}
        return IslandState(algorithm, Members(**tree["members"]), **own)

    def _new_members(self, problem: Any, number: int) -> Members:
        kinds, starts = self.job.layout.islands, self.starts
        population = pg.population(problem, kinds[number].size, b=pg.bfe(pg.member_bfe()), seed=self._seeds[number])
        for place, start in enumerate(starts[number % max(len(starts), 1) :: len(kinds)][: len(population)]):
            population.set_x(place, start)
        return members_of(population)

    @functools.cached_property
    def _seeds(self) -> list[int]:
        return np.random.SeedSequence(self.job.options.seed).generate_state(len(self.job.layout.islands)).tolist()


def rechecked(problem: Any, stored: dict[str, Any]) -> dict[str, Any]:
    """Champions from before format 5, which could pass a planet unlisted, and hashed their families in another base."""
    if stored["chromosomes"].shape[1] != len(problem.gene_names):
        raise InputError(NOT_OF_THIS_RUN)
    families = stored["families"].copy()
    if (is_hashed := families % 1 > 0).any():
        families[is_hashed] = scores_of(problem, stored["chromosomes"][is_hashed])[FAMILY]
    return admitted(problem, Champions(**stored)._replace(families=families))._asdict()


def packed_island(state: IslandState) -> Any:
    tree = state._asdict() | {name: np.frombuffer(getattr(state, name)) for name in _MIGRANTS}
    tree["spells"] = tree.pop("chunks")
    return packed(tree | {"algorithm": state.algorithm.state(), "members": state.members._asdict()})
