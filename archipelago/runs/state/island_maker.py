"""Makes a run's islands on the worker where they will live, anew or from a checkpoint, and packs them for one."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pygmo as pg

from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.champions import Champions, admitted
from archipelago.algorithms.fast_paths import has_own_batch, scored_problem_in
from archipelago.arrays import Floats
from archipelago.errors import InputError
from archipelago.interfaces import FAMILY, scores_of
from archipelago.islands.island_state import IslandState
from archipelago.islands.populations import Members, members_of
from archipelago.migrations.checkpoints import migrated_island
from archipelago.runs.jobs.job import Job
from archipelago.runs.state.checkpoint import FORMAT, packed, unpacked

NOT_OF_THIS_RUN = "The checkpoint is not of the run that run.json describes. Restore the folder's own files."
_BYTES = ("migrants", "earlier_migrants", "arrivals")


@dataclass(frozen=True)
class IslandMaker:
    job: Job
    # They are dealt out to the new islands, with at least one to each.
    starts: Floats
    # That of the checkpoint.
    stored_format: int = FORMAT

    def __call__(self, problem: Any, number: int, stored: Any) -> IslandState:
        job, kind = self.job, self.job.layout.islands[number]
        settings = {"starts_alone": True} if job.first_round(number) else {}
        evaluations = 0 if kind.evolves_once else job.turn_evaluations(kind, 0)
        algorithm = kind.make(evaluations, job.families_kept, job.options.seed, **settings)
        if stored is None:
            return IslandState(algorithm, self.new_members(problem, number))
        tree, guide = unpacked(stored), scored_problem_in(problem) or BlackBox(problem)
        # Kernels check no index, so a checkpoint of another run must not reach them.
        # Only a part of the user's may resize an island.
        size, genes = tree["members"]["chromosomes"].shape
        if genes != problem.get_nx() or (size != kind.size and not (kind.given or kind.policies.r_pol)):
            raise InputError(NOT_OF_THIS_RUN)
        if self.stored_format < FORMAT:
            tree = migrated_island(tree, self.stored_format, functools.partial(rechecked, guide))
        algorithm.restore(tree["algorithm"], guide)
        counts = tree["rounds"], tree["migrants_taken"], tree["spells"]
        return IslandState(algorithm, Members(**tree["members"]), *counts, *(tree[name].tobytes() for name in _BYTES))

    def new_members(self, problem: Any, number: int) -> Members:
        kinds, starts = self.job.layout.islands, self.starts
        in_batches = {"b": pg.bfe(pg.member_bfe())} if has_own_batch(problem) else {}
        population = pg.population(problem, kinds[number].size, seed=self._seeds[number], **in_batches)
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
    tree = {"rounds": state.rounds, "migrants_taken": state.migrants_taken, "spells": state.chunks}
    arrays = {name: np.frombuffer(getattr(state, name)) for name in _BYTES}
    return packed({**tree, **arrays, "algorithm": state.algorithm.state(), "members": state.members._asdict()})
