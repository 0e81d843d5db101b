"""Finds the flights of a survey: quickly for a block of members, and by the full search for one."""

import contextlib
import dataclasses
import functools
import math
import threading
from typing import Any

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling.precompile import PrecompileTask
from archipelago.errors import InputError
from archipelago.interfaces import COST, PENALTY, scores_of
from archipelago.lanes.draws import new_random_state
from archipelago.missions.mission import Mission
from archipelago.missions.sets.body_sets import elements_in
from archipelago.missions.sets.columns import SIZES
from archipelago.missions.tours import as_flown
from archipelago.models.formulations import problem_for
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary import plans as plan
from archipelago.models.tours.ground import Ground
from archipelago.models.tours.scan import best_on_the_grid, is_direct
from archipelago.optimize.differential_evolution import evolved
from archipelago.results.trajectory import Trajectory
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.making import default_layout
from archipelago.runs.jobs.mission_job import MissionJob
from archipelago.runs.options import Options
from archipelago.runs.searches.choosing import searched
from archipelago.runs.warming import precompile_tasks_for
from archipelago.studies.surveys.journal import Row

# By the number of legs, one or two: the picks of the scan, the size of each one's population and its generations.
_PICKS = 3, 6
_SIZES = 8, 16
_GENERATIONS = 20, 60
# A pick is descended from unless it costs this much more than the member's best, or than the ceiling.
_ROOM_KM_S = 1.0
_ROOM_SHARE = 0.1
_ROOM_OVER_THE_CEILING_KM_S = 2.5
# Where the flight is not direct: populations from random members.
_RANDOM_STARTS = 2, 40, 150
_DSM_STARTS = 24, 80
# Of the full search: for each leg, for each flyby that it may choose, and on thrust.
_EVALUATIONS_A_LEG = 40_000
_EVALUATIONS_A_FLYBY = 300_000
_THRUST_SHARE = 0.05
_ISLANDS = 2


def quick_rows(_: object, mission: Mission, seed: list[int]) -> list[Row]:
    """For each member of the mission's set. On thrust there is no quick way, and they are left with no flight."""
    (table,) = (own.table for own in mission.sets.members.values())
    rows: list[Row] = [
        {"body": name, "elements": elements_in(own)} | {key: own[key] for key in SIZES if not math.isnan(own[key])}
        for name, own in zip(table.index, table.to_dict("records"), strict=True)
    ]
    if mission.engine:
        return rows
    tour: Any = problem_for(mission)
    members, chromosomes = _best_of_each(tour, *_descents(tour.flights, np.random.default_rng(seed)))
    own_genes = np.delete(chromosomes, _member_genes(tour.flights), axis=1).tolist()
    for member, figures, x in zip(members.tolist(), _figures(tour.flights, chromosomes), own_genes, strict=True):
        rows[member] |= figures | {"search": "quick", "found_by": "quick", "model": mission.model, "x": x}
    for member in set(range(len(rows))) - set(members.tolist()) if mission.sets.is_integrated else ():
        rows[member]["note"] = tour.fault_of(member, next(body for body in mission.bodies if body.is_set))
    return rows


def _member_genes(flights: Any) -> list[int]:
    route = flights.shared[1].route
    return [gene for gene in route.body_genes[route.member_ranges[:, 1] > 0].tolist() if gene != ABSENT]


def _descents(flights: Any, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Some optima for each member, and their fitness."""
    bounds = flights.get_bounds()
    if plain := flights.low_fidelity:
        optima, _ = _descents(plain, generator)
        starts, generations = np.empty((len(optima), _DSM_STARTS[0], len(bounds[0]))), _DSM_STARTS[1]
        flights.adopt(optima, starts, new_random_state([int(generator.integers(2**63))]))
    elif is_direct(ground := Ground(flights)):
        legs = len(flights.mission.stretches) - 1
        starts, generations = (
            _about_picks(flights, *best_on_the_grid(ground, _PICKS[legs]), _SIZES[legs], generator),
            _GENERATIONS[legs],
        )
    else:
        count, size, generations = _RANDOM_STARTS
        members = np.repeat(np.arange(len(flights.mission.sets.union.table)), count)
        starts = generator.uniform(bounds[0], bounds[1], (len(members), size, len(bounds[0])))
        starts[..., _member_genes(flights)] = members[:, None, None]
    return evolved(flights.batch_fitness, starts, bounds, generations, generator)


def _about_picks(
    flights: Any, plans: Floats, costs: Floats, step_days: float, size: int, generator: np.random.Generator
) -> Floats:
    """A population for each pick that is worth a descent, with its dates within a step."""
    mission = flights.mission
    ceiling = (
        math.inf
        if mission.masses.counts_launch_mass
        else (mission.ceiling_km_s or math.inf) + _ROOM_OVER_THE_CEILING_KM_S
    )
    is_kept = costs < np.minimum((1 + _ROOM_SHARE) * costs[:, :1] + _ROOM_KM_S, ceiling)
    samples = np.repeat(plans[is_kept][:, None], size, axis=1)
    samples[:, 1:, :, plan.MJD2000] += generator.uniform(-step_days, step_days, samples[:, 1:, :, 0].shape)
    chromosomes = np.tile(np.clip(0.0, *flights.get_bounds()), (len(samples), size, 1))
    if mission.arrival.kind == "assist":
        samples[:, :, len(mission.stretches) * 2 - 1, [plan.ASSIST_CLOSENESS, plan.ASSIST_PLANE]] = generator.uniform(
            [0, -3], [1, 3], (len(samples), size, 2)
        )
    flights.write_plans(samples.reshape(-1, *plans.shape[2:]), chromosomes.reshape(-1, chromosomes.shape[2]))
    return chromosomes


def _best_of_each(tour: Any, optima: Floats, fitness: Floats) -> tuple[Indices, Floats]:
    """The members that have a flight, and its chromosome."""
    optima = optima[np.argsort(fitness, kind="stable")]
    optima = optima[scores_of(tour, optima)[PENALTY] == 0]
    optima = optima[tour.admits(optima)]
    members, firsts = np.unique(tour.flights.members_of(optima).max(axis=1), return_index=True)
    return members, optima[firsts]


def _figures(flights: Any, chromosomes: Floats) -> list[Row]:
    if not len(chromosomes):
        return []
    masses, scores = flights.mission.masses, scores_of(flights, chromosomes)
    batch, _ = flights.flights_of(chromosomes, scores, flights.mission.model != "mga")
    c3 = batch.v_inf_km_s[:, 0] ** 2
    columns = {"merit": scores[COST], "cost": batch.cost, "launch_mjd2000": batch.launch_mjd2000, "days": batch.days}
    columns |= {"c3_km2_s2": c3, "arrival_v_inf_km_s": batch.v_inf_km_s[:, -1]}
    if masses.is_objective:
        columns["final_mass_kg"] = masses.most_kg * np.exp(-scores[COST] / masses.exhaust_km_s)
    elif masses.lift:
        columns["launch_mass_kg"] = np.minimum(masses.lifted_kg(c3), masses.given_kg)
    return [dict(zip(columns, row, strict=True)) for row in np.transpose(list(columns.values())).tolist()]


def _plain(mission: Mission, row: Row) -> Mission:
    goals = [row["body"] if goal.body.is_set else goal.body.name for goal in mission.goals]
    flown = as_flown(mission, goals, {row["body"]: row["elements"]})
    assert flown
    return flown


def flight_of(mission: Mission, row: Row) -> Trajectory:
    """Each is decoded by the problem that found it, since it may only just meet a limit."""
    members, mission = {row["body"]: row["elements"]}, mission.under(row["model"])
    if row["found_by"] == "quick":
        return problem_for(dataclasses.replace(mission, sets=mission.sets.only(*members.popitem()))).decode(row["x"])
    return dataclasses.replace(problem_for(_plain(mission, row)).decode(row["x"]), members=members)


def search_job(mission: Mission, row: Row, seed: int) -> Job:
    evaluations = _EVALUATIONS_A_LEG * len(mission.stretches) + _EVALUATIONS_A_FLYBY * mission.most_flybys
    options = Options(
        seed,
        evaluations=int(evaluations * (_THRUST_SHARE if mission.engine else 1)),
        top=1,
        workers=1,
        islands=_ISLANDS,
    )
    starts = [flight_of(mission, row)] if "x" in row else []
    return MissionJob(_plain(mission, row), default_layout(options, mission), options, starts, tries_options=False)


def full_rows(stop: Any, mission: Mission, row: Row, seed: int) -> list[Row]:
    """The one row, after the full search from its flight. `stop` is as a sweep's."""
    try:
        job = search_job(mission, row, seed)
        result = searched(
            job, None, lambda _: None, lambda search: search.run(stop or threading.Event(), lambda _: None)
        )
    except InputError as error:
        # The member is held by a planet, or falls into one.
        return [row | {"note": str(error).partition(": ")[2].partition(". ")[0]}]
    if not result.solutions or result.best.merit >= row.get("merit", math.inf):
        return [row | {"search": "full"}]
    best = result.best
    figures = {"merit": best.merit, "cost": best.cost, "launch_mjd2000": best.launch_mjd2000, "days": best.days}
    figures |= {"c3_km2_s2": best.c3_km2_s2, "arrival_v_inf_km_s": best.events[-1].v_inf_km_s}
    if mission.masses.is_objective:
        figures["final_mass_kg"] = best.final_mass_kg
    elif mission.masses.lift:
        figures["launch_mass_kg"] = best.events[0].mass_kg
    return [row | figures | {"search": "full", "found_by": "full", "model": best.model, "x": best.x, "note": ""}]


def precompile_tasks(mission: Mission) -> list[PrecompileTask]:
    """Those of its quick pass and of its full searches, by way of its first member."""
    (table,) = (own.table for own in mission.sets.members.values())
    one = dataclasses.replace(mission, sets=mission.sets.among(table[:1]))
    plain = _plain(one, {"body": table.index[0], "elements": elements_in(table.iloc[0])})
    models = [plain.model, *([plain.richer_model] if plain.lists_richer_model else [])]
    with contextlib.suppress(InputError):
        needs = [(problem_for(plain.under(model)), ("auto",)) for model in models]
        return [functools.partial(quick_rows, None, one, [0]), *precompile_tasks_for(needs)]
    return []
