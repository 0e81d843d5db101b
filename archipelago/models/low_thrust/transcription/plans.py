"""New plans for flights on thrust, and the way between plans and chromosomes."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import states_at
from archipelago.compiling import brief_kernel
from archipelago.lanes.draws import RandomState, new_random_state
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary import plans as columns
from archipelago.models.itinerary.changes import vary_plans
from archipelago.models.itinerary.plans import AIM, BODY, HAS_AIM, LEGS, MJD2000, SLOT, Planner, read_route, write_route
from archipelago.models.itinerary.route import Route
from archipelago.models.itinerary.rules import HASH_BASE, Rules
from archipelago.models.itinerary.starts import plans_like
from archipelago.models.low_thrust.transcription.flight import ThrustLegsProblem
from archipelago.models.low_thrust.transcription.layout import ARRIVING, ESTIMATE, SWEEP, empty_plans
from archipelago.models.low_thrust.transcription.legs import SAMPLE_SWEEP
from archipelago.models.low_thrust.transcription.tables import local_axes
from archipelago.models.low_thrust.transcription.tuning import tune
from archipelago.results.trajectory import Trajectory

# The samples of a change race each other. In each heat: how many are left, their moves for each visit, and the heat.
_HEATS = ((24, 12, 0.2), (8, 30, 0.08), (3, 70, 0.03), (1, 200, 0.006))
_WIDE_CHANCE = 0.4
_WIDE_CHANGES = 96
_MOVES_AN_EVALUATION = 150
_BASIN_YEARS = 0.1


@brief_kernel
def _between(planner: Planner, rules: Rules, plan: Floats, chromosome: Floats, is_reading: bool) -> None:
    if is_reading:
        read_route(planner, chromosome, plan)
    else:
        write_route(planner, rules, plan, chromosome)


def blank_plan(route: Route) -> Floats:
    plan = empty_plans(route)
    plan[0, LEGS] = columns.NO_PLAN
    return plan


def traits(plan: Floats) -> tuple[float, float]:
    """A number for its sequence, and its days."""
    visits = plan[: int(plan[0, LEGS]) + 1]
    return float(np.polyval(visits[:, BODY] + 1, HASH_BASE)), visits[-1, MJD2000] - visits[0, MJD2000]


def distances(plan: Floats, others: Floats, year_days: Floats) -> Floats:
    """The distances in basins, by the dates and the sweeps. It is infinite from those of another sequence."""
    visits = plan[: int(plan[0, LEGS]) + 1]
    others, is_alike = others[:, : len(visits)], others[:, 0, LEGS] == plan[0, LEGS]
    apart = abs(others[..., MJD2000] - visits[:, MJD2000]) / (_BASIN_YEARS * year_days[visits[:, BODY].astype(int)])
    apart = np.maximum(apart.max(axis=1), abs(others[:, :-1, SWEEP] - visits[:-1, SWEEP]).max(axis=1) / math.pi)
    return np.where(is_alike & (others[..., BODY] == visits[:, BODY]).all(axis=1), apart, math.inf)


def _tune(
    problem: ThrustLegsProblem, plans: Floats, is_new: bool, moves: int, heat: float, random: RandomState
) -> Floats:
    """Returns their estimates."""
    rooms = empty_plans(problem.route), np.empty((5, 4))
    tune(problem.layout.planner, problem.rules, problem.tables, plans, is_new, moves, heat, *rooms, random)
    return plans[:, : int(plans[0, 0, LEGS]), ESTIMATE].sum(axis=1)


def settled(problem: ThrustLegsProblem, plan: Floats) -> Floats:
    """The plan, with its orbits worked out from its dates and its v∞."""
    _tune(problem, plans := plan[None].copy(), True, 0, 0.0, new_random_state([0]))
    return plans[0]


def eased(problem: ThrustLegsProblem, plan: Floats, random: RandomState) -> tuple[Floats, float]:
    """The plan after the coolest heat, with its estimate."""
    _, moves, heat = _HEATS[-1]
    (estimate,) = _tune(problem, plans := plan[None].copy(), True, moves * int(plan[0, LEGS]), heat, random)
    return plans[0], float(estimate)


def _samples(problem: ThrustLegsProblem, kind: int, parents: Floats, random: RandomState) -> Floats:
    """Of one change, or of several that have as many legs: a plan with fewer would win a short race unfairly."""
    generator, count = np.random.default_rng(random), _HEATS[0][0]
    is_wide = parents[0, 0, LEGS] == columns.NO_PLAN or generator.random() < _WIDE_CHANCE
    changes = _WIDE_CHANGES if is_wide else 1
    samples, copies = empty_plans(problem.route, changes, 2 if is_wide else count), np.repeat(parents[None], changes, 0)
    given = problem.layout.planner, problem.rules, np.full(changes, kind), copies
    vary_plans(*given, samples, empty_plans(problem.route), random)
    plans = samples.swapaxes(0, 1).reshape(-1, *samples.shape[2:])
    legs, counts = np.unique(plans[:, 0, LEGS], return_counts=True)
    return plans[plans[:, 0, LEGS] == generator.choice(legs, p=counts**0.3 / (counts**0.3).sum())][:count]


def proposed(
    problem: ThrustLegsProblem, kind: int, parents: Floats, effort: float, random: RandomState
) -> tuple[Floats, float, int]:
    plans, moved = _samples(problem, kind, parents, random), 0
    legs = int(plans[0, 0, LEGS])
    loose = max(int((plans[0, :legs, HAS_AIM] == 0).sum()) + 1, 2)
    for count, moves, heat in _HEATS:
        plans, each = plans[:count], math.ceil(effort * moves * loose)
        estimates = _tune(problem, plans, not moved, each, heat, random)
        plans, moved = plans[np.argsort(estimates)], moved + len(plans) * each
    plans[0, :, HAS_AIM] = 1
    return plans[0], float(estimates.min()), moved // _MOVES_AN_EVALUATION + 1


def _v_inf_genes(problem: ThrustLegsProblem, plan: Floats) -> list[tuple[int, int]]:
    """For each leg, the first at each end."""
    slots = plan[: int(plan[0, LEGS]), SLOT].astype(int)
    return list(zip(problem.layout.leaving_genes[np.roll(slots, 1)], problem.layout.arriving_genes[slots], strict=True))


def chromosome_of(problem: ThrustLegsProblem, plan: Floats, leaving: Floats, arriving: Floats) -> Floats:
    """The chromosome of a plan with no thrust. Each v∞ is in km/s, in the ecliptic's axes."""
    chromosome, layout = np.clip(np.zeros(len(problem.gene_names)), *problem.get_bounds()), problem.layout
    if problem.mission.arrival.kind == "assist":
        plan = _with_assist(problem, plan, arriving[-1], leaving[-1])
    _between(layout.planner, problem.rules, plan, chromosome, False)
    for leg, genes in enumerate(_v_inf_genes(problem, plan)):
        for gene, v_inf in zip(genes, (leaving[leg], arriving[leg]), strict=True):
            chromosome[gene : gene + 3 * (gene != ABSENT)] = v_inf[: 3 * (gene != ABSENT)]
    if layout.mass_gene != ABSENT:
        chromosome[layout.mass_gene] = 1
    return chromosome


def _with_assist(problem: ThrustLegsProblem, plan: Floats, v_in: Floats, v_out: Floats) -> Floats:
    plan, mission = plan.copy(), problem.mission
    last = plan[int(plan[0, LEGS])]
    choice = next(one for one in mission.arrival.passes if one.body.name == mission.bodies[int(last[BODY])].name)
    (nearest, farthest), speed = choice.finite_periapsis_km, np.linalg.norm(v_in) + 1e-12
    periapsis = choice.body.mu_km3_s2 / speed**2 * (2 * speed / (math.dist(v_in, v_out) + 1e-12) - 1)
    sideways = np.cross(v_in, states_at(problem.table, int(last[BODY]), last[MJD2000 : MJD2000 + 1])[3:, 0])
    last[columns.ASSIST_CLOSENESS] = nearest * (farthest / max(periapsis, 1.0) - 1) / (farthest - nearest or 1)
    last[columns.ASSIST_PLANE] = math.atan2(v_out @ np.cross(v_in / speed, sideways), v_out @ sideways)
    return plan


def route_of(problem: ThrustLegsProblem, chromosome: Floats) -> Floats:
    """A plan with only the bodies and the dates."""
    _between(problem.layout.planner, problem.rules, plan := empty_plans(problem.route), chromosome, True)
    return plan


def plan_of(problem: ThrustLegsProblem, chromosome: Floats) -> Floats:
    plan, flight, record = route_of(problem, chromosome), problem.decode(chromosome), problem.flown(chromosome[None])
    visits, legs = plan[: len(flight.events)], len(flight.events) - 1
    axes = local_axes(np.array([event.position_km for event in flight.events])) / problem.tables.units.km_s
    leaving, arriving = _v_inf_of(problem, visits, flight)
    visits[:, AIM : AIM + 3], visits[:, HAS_AIM] = np.einsum("nij,nj->ni", axes, leaving), 1
    visits[:-1, ARRIVING : ARRIVING + 3] = np.einsum("nij,nj->ni", axes[1:], arriving)
    visits[:-1, SWEEP] = record.nodes[:legs, :, SAMPLE_SWEEP].max(axis=1)
    return plan


def _v_inf_of(problem: ThrustLegsProblem, visits: Floats, flight: Trajectory) -> tuple[Floats, Floats]:
    """Leaving each visit, and reaching each but the first."""
    events = [event for event in flight.events if event.body]
    own = np.hstack([states_at(problem.table, int(row[BODY]), row[MJD2000 : MJD2000 + 1]) for row in visits])[3:].T
    leaving, arriving = np.array([(one.velocity_out_km_s, one.velocity_in_km_s) for one in events]).swapaxes(0, 1) - own
    # Where it ends with a flyby that is not followed, the result has it at rest.
    if events[-1].altitude_km is None:
        leaving[-1] = arriving[-1]
    # A plan has one v∞ at each end of a stay.
    (stops,) = np.nonzero([event.kind == "stop" for event in events])
    leaving[stops], arriving[stops + 1] = arriving[stops], leaving[stops + 1]
    return leaving, arriving[1:]


def chromosome_like(problem: ThrustLegsProblem, known: Trajectory, seed: int) -> Floats:
    """A flight of another model, or of other segments, hands on only its dates and its v∞."""
    if len(known.x) == len(problem.gene_names) and (same := problem.decode(known.x)).sequence == known.sequence:
        return np.array(same.x)
    plan = empty_plans(problem.route)
    like = plans_like(problem.mission, problem.route, known, np.random.default_rng(seed))
    plan[:, : like.shape[2]], plan[:, columns.ARC] = like[0], 0
    chromosome = chromosome_of(problem, plan, *_v_inf_of(problem, plan[: int(plan[0, LEGS]) + 1], known))
    return np.clip(chromosome, *problem.get_bounds())
