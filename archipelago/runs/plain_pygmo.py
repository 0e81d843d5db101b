"""To and from a plain pygmo archipelago: `make_archipelago` and `result_of`."""

import contextlib
import copy
import dataclasses
import functools
import math
import os
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
import pygmo as pg

from archipelago.algorithms.champions import Champions, feasible_of, new_champions
from archipelago.algorithms.fast_paths import fitness_in_rows
from archipelago.algorithms.names import is_ours
from archipelago.algorithms.pygmo_rounds import is_thread_safe, seeded_copy
from archipelago.algorithms.screening import merged_if_admitted
from archipelago.arrays import Floats
from archipelago.errors import InputError, warn_caller
from archipelago.interfaces import FITNESS, scores_of
from archipelago.islands.backends.threads import ThreadIsland, usable_cores
from archipelago.islands.exchange import replacement_of, selection_of
from archipelago.islands.populations import Members, members_of, population_of, wrapped_problem
from archipelago.islands.whole_archipelago import archipelago_of
from archipelago.models.base import ROWS_AT_ONCE
from archipelago.results.result import Result
from archipelago.runs.backends import check_arrival, open_pool, pygmo_island
from archipelago.runs.background import join_backend
from archipelago.runs.ending.choices import front_of, lists_of, opportunities_among, unpadded
from archipelago.runs.ending.periods import Periods
from archipelago.runs.ending.seasons import seasonal_among
from archipelago.runs.folder import RunFolder
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.making import new_job
from archipelago.runs.layouts.reading import LayoutSource
from archipelago.runs.options import DEFAULT_LAYOUT, DEFAULT_TOP, Options, random_seed
from archipelago.runs.searches.points import gathered_points
from archipelago.runs.state.island_maker import IslandMaker
from archipelago.version import __version__

# pygmo has no rounds in which to grow a turn, so each is as long as it would be in this one.
_GROWN_ROUND = 20


def make_archipelago(
    problem: Any,
    layout: LayoutSource = DEFAULT_LAYOUT,
    islands: int | None = None,
    algorithm: Any = None,
    backend: Any = "threads",
    seed: int | None = None,
) -> Any:
    """A `pygmo.archipelago` with every island of a layout, and its graph, policies and type of migration.

    The arguments are those of `solve`. Each `evolve` is one turn of every island. Under MPI it returns on rank 0 only.
    """
    join_backend(backend)
    options = Options(random_seed() if seed is None else seed, islands=islands)
    job = new_job(problem, options, layout, algorithm, None, backend)
    warn_caller(job.warnings)
    stack, workers = contextlib.ExitStack(), min(usable_cores(), len(job.layout.islands))
    with stack:
        if pool := open_pool(job.options.backend, workers, stack):
            check_arrival(pool, job.own_objects)
            # The processes last as long as any island refers to them.
            weakref.finalize(pool, stack.pop_all().close)
    island = job.island.wrapped if job.island else pygmo_island(job.options.backend, pool, None)
    return archipelago_of(job.layout.topology(options.seed), job.layout.migration, _islands(job, island))


def _islands(job: Job, island: Any) -> Iterator[dict[str, Any]]:
    problem, seed = wrapped_problem(job.problem()), job.options.seed
    maker = IslandMaker(job, np.empty((0, problem.get_nx())))
    for number, kind in enumerate(job.layout.islands):
        own = np.random.SeedSequence([seed, number]).generate_state(3).tolist()
        if kind.evolves_once and kind.given and not is_ours(kind.algorithm):
            algorithm = seeded_copy(kind.given.wrapped, own[0])
        else:
            evaluations = 0 if kind.evolves_once else job.turn_evaluations(kind, _GROWN_ROUND)
            algorithm = pg.algorithm(kind.make(evaluations, job.families_kept, seed))
        is_in_cpp = isinstance(island, ThreadIsland) and is_thread_safe(problem, algorithm)
        yield {
            "udi": pg.thread_island() if is_in_cpp and not job.island else island,
            "algo": algorithm,
            "pop": population_of(problem, maker.new_members(problem, number)),
            "s_pol": selection_of(kind.policies, own[1:2]),
            "r_pol": replacement_of(kind.policies, own[2:]),
        }


def result_of(
    problem: Any, source: Any, *, top: int = DEFAULT_TOP, out: str | os.PathLike[str] | None = None
) -> Result:
    """The ranked result of a pygmo archipelago, a population, or an array with a chromosome in each row.

    Every chromosome is evaluated again. With `out`, it is written there as a run's folder, for the commands.
    """
    job = new_job(problem, Options(0, top=top), DEFAULT_LAYOUT, None, None, "threads")
    own = job.problem()
    populations, chromosomes = _contents(source, wrapped_problem(own))
    found = _points(job, chromosomes) if job.points else _flights(job, own, chromosomes)
    result = Result(
        mission=job.profile.name,
        seed=0,
        evaluations=sum(one.problem.get_fevals() for one in populations) + len(chromosomes),
        seconds=0.0,
        stop="gathered",
        title=job.profile.title,
        settings={"version": __version__, "top": top},
        objectives=job.profile.objectives,
        warnings=list(job.profile.warnings),
        make_populations=populations.copy,
        **found,
    )
    result = job.described(result)
    if out is not None:
        with RunFolder.claim(dataclasses.replace(job, starts=result.solutions), out) as folder:
            for error in folder.save(result).values():
                raise error
    return result


def _contents(source: Any, problem: Any) -> tuple[list[Any], Floats]:
    """Its populations, and every different chromosome that it holds, with those that our algorithms remember."""
    genes, populations, held = problem.get_nx(), [], [source]
    if isinstance(source, pg.archipelago):
        source.wait_check()
        populations = [island.get_population() for island in source]
        kept = (getattr(island.get_algorithm().extract(object), "champions", None) for island in source)
        held = [own.known for own in kept if isinstance(own, Champions)]
    elif isinstance(source, pg.population):
        populations, held = [source], []
    try:
        held += [part for members in map(members_of, populations) for part in (members.champion, members.chromosomes)]
        chromosomes = np.vstack([np.atleast_2d(np.asarray(part, float)) for part in held if len(part)])
    except (TypeError, ValueError):
        chromosomes = np.empty((0, 0))
    if chromosomes.shape[1:] != (genes,) or not np.isfinite(chromosomes).all():
        raise InputError(
            f"source: holds no rows of {genes} finite genes. Give an archipelago, a population or an array."
        )
    return populations, np.unique(chromosomes, axis=0)


def _points(job: Job, chromosomes: Floats) -> dict[str, Any]:
    assert job.points
    problem = copy.deepcopy(job.problem())
    low, high = problem.get_bounds()
    if ((chromosomes < low) | (chromosomes > high)).any():
        raise InputError(f"source: has a chromosome outside the bounds of {job.profile.name}. Leave it out.")
    fitness = fitness_in_rows(problem, chromosomes).reshape(len(chromosomes), -1)
    found = gathered_points([Members(chromosomes, fitness, chromosomes[:0], fitness[:0], 0, 0)], job.points)
    return {"solutions": found.solutions, "nearest_miss": found.nearest_miss}


def _flights(job: Job, problem: Any, chromosomes: Floats) -> dict[str, Any]:
    scores = np.hstack(
        [scores_of(problem, part) for part in np.array_split(chromosomes, len(chromosomes) // ROWS_AT_ONCE + 1)]
    )
    free = new_champions(job.families_kept, chromosomes.shape[1])
    champions = merged_if_admitted(problem, free, [found := feasible_of(chromosomes, scores)])
    chosen = champions.known if job.profile.has_front else np.vstack([champions.known, seasonal_among(problem, found)])
    if not (flights := unpadded([one for one in map(problem.decode, chosen) if one.feasible])):
        return {"solutions": [], "nearest_miss": problem.decode(chromosomes[scores[FITNESS].argmin()])}
    if job.profile.has_front:
        front = front_of(flights, problem.family_of(np.array([one.days for one in flights])), job.profile)
        return {"solutions": front, "opportunities": opportunities_among(front)}
    listed = functools.partial(lists_of, profile=job.profile, top=job.options.top)
    if not job.profile.period_days:
        return listed(flights)._asdict()
    lists, miss = Periods(job, math.inf).listed(flights, listed)
    return lists._asdict() | {"nearest_miss": miss}
