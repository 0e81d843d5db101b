"""The kernel of a low-thrust problem: from genes to flights, through the integrator, to scores and residuals."""

import math
from typing import Any, NamedTuple

from numba import types

from archipelago.arrays import Floats
from archipelago.astro import thrust
from archipelago.astro.integrator import ARRIVED, END, FATE, FLIGHT_ROWS, LOOSENESS, MOST_SWEEP, STEPS, SWEEP, TIME
from archipelago.astro.thrust import MASS, MODES, POSITION, VELOCITY, Dynamics
from archipelago.compiling import inlined, kernel
from archipelago.compiling.fast_path.calls import call_at, caller
from archipelago.interfaces import AIM, COST, DURATION, FITNESS, PENALTY, RESIDUALS, SCORE_ROWS, STAGE, SWEPT, WORK
from archipelago.lanes import LANES, Lanes, gather, lane_numbers, minimum, scatter, select, spread, sqrt
from archipelago.models.genes import ABSENT, Bounds, Group, real_gene
from archipelago.models.low_thrust.shooting.ends import Arrival, Miss, miss_of, primer_of, start_of
from archipelago.models.low_thrust.shooting.steering import (
    Columns,
    ControlGenes,
    put,
    put_setting,
    put_vector,
    steer,
    weights_of,
)

_NEARLY_CLOSED = 1e-4
# A flight that ends early counts as a miss of one to two times this.
_LOST_MISS = 20.0
# A flight that ends at an angle may take this many times its days.
_OVERTIME = 1.5
_fly_at = caller(types.int64)


class Shot(NamedTuple):
    dynamics: Dynamics
    steering: ControlGenes
    bounds: Bounds
    # Each is a gene, or ABSENT and its one value.
    launch_gene: int
    launch_mjd2000: float
    duration_gene: int
    days: float
    time_a_day: float
    mass_kg: float
    kg_a_miss: float
    # The largest figures of a miss that counts as none.
    closed: tuple[float, float]
    # By stage. The stage after the last is the problem itself.
    smoothings: Floats
    tolerances: Floats
    # Whether the target may be met anywhere on its orbit. A relaxed flight then ends at the angle of its aim.
    has_free_phase: bool


@inlined
def _group(shot: Shot, chromosomes: Floats, first: int) -> tuple[Group, Lanes]:
    """The group, and the number of each lane's row. The spare lanes repeat the last."""
    rows = minimum(first + lane_numbers(), len(chromosomes) - 1.0)
    return Group(chromosomes, rows * chromosomes.shape[1], shot.bounds), rows


@inlined
def _times(shot: Shot, group: Group) -> tuple[Lanes, Lanes]:
    launch = spread(shot.launch_mjd2000) if shot.launch_gene == ABSENT else real_gene(group, shot.launch_gene)
    return launch, spread(shot.days) if shot.duration_gene == ABSENT else real_gene(group, shot.duration_gene)


@inlined
def _get(table: Floats, row: int, columns: Lanes) -> Lanes:
    return gather(table, row * table.shape[1], columns)


@kernel
def write_flights(chromosomes: Floats, aids: Floats, flights: Floats, shot: Shot, ends: Any) -> None:
    for row in range(FLIGHT_ROWS):
        for column in range(len(chromosomes)):
            flights[row, column] = 0.0
    for first in range(0, len(chromosomes), LANES):
        group, rows = _group(shot, chromosomes, first)
        (launch_mjd2000, days), own, stage = _times(shot, group), Columns(flights, rows), _get(aids, STAGE, rows)
        start, duration = start_of(ends, launch_mjd2000), days * shot.time_a_day
        put_vector(own, POSITION, start[0])
        put_vector(own, VELOCITY, start[1])
        put(own, MASS, spread(1.0))
        primer = primer_of(ends, start, weights_of(shot.steering, group), duration)
        steer(shot.dynamics, shot.steering, group, own, primer, duration)
        is_relaxed = stage < len(shot.smoothings)
        aim = select(is_relaxed, _get(aids, AIM, rows), 0.0) if shot.has_free_phase else spread(0.0)
        put(own, END, duration * select(aim > 0.0, _OVERTIME, 1.0))
        put(own, MOST_SWEEP, aim)
        stage = minimum(stage, len(shot.smoothings) - 1.0)
        put(own, LOOSENESS, select(is_relaxed, gather(shot.tolerances, 0, stage), 0.0))
        smoothing = gather(shot.smoothings, 0, stage)
        for mode in range(MODES):
            put_setting(own, mode, thrust.SMOOTHING, select(is_relaxed, smoothing, 0.0))


@inlined
def _miss(ends: Any, flights: Floats, rows: Lanes, mjd2000: Lanes, aim: Lanes) -> Miss:
    position = _get(flights, thrust.X, rows), _get(flights, thrust.Y, rows), _get(flights, thrust.Z, rows)
    velocity = _get(flights, thrust.VX, rows), _get(flights, thrust.VY, rows), _get(flights, thrust.VZ, rows)
    return miss_of(ends, Arrival(position, velocity, mjd2000, _get(flights, SWEEP, rows), aim))


@kernel
def write_scores(
    chromosomes: Floats, aids: Floats, flights: Floats, shot: Shot, ends: Any, scores: Floats, figures: Floats
) -> None:
    """`figures` has two rows, or none."""
    for first in range(0, len(chromosomes), LANES):
        group, rows = _group(shot, chromosomes, first)
        (launch_mjd2000, days), own = _times(shot, group), Columns(scores, rows)
        miss = _miss(ends, flights, rows, launch_mjd2000 + days, _get(aids, AIM, rows))
        share_flown, aim = _get(flights, TIME, rows) / (days * shot.time_a_day), _get(flights, MOST_SWEEP, rows)
        lateness = select(aim > 0.0, share_flown - 1.0, 0.0)
        squared = lateness * lateness
        for residual in miss.residuals:
            squared += residual * residual
        size, is_relaxed = sqrt(squared), _get(aids, STAGE, rows) < len(shot.smoothings)
        has_arrived = (_get(flights, FATE, rows) == ARRIVED) & (size < math.inf)
        is_met = (miss.figures[0] <= shot.closed[0]) & (miss.figures[1] <= shot.closed[1])
        is_closed = has_arrived & ((is_relaxed & (size < _NEARLY_CLOSED)) | (~is_relaxed & is_met))
        size = _LOST_MISS * select(has_arrived, size / (_LOST_MISS + size), 2.0 - minimum(share_flown, 1.0))
        cost, penalty = (1.0 - _get(flights, MASS, rows)) * shot.mass_kg, select(is_closed, 0.0, shot.kg_a_miss * size)
        for row in range(SCORE_ROWS):
            put(own, row, spread(0.0))
        put(own, COST, cost)
        put(own, PENALTY, penalty)
        put(own, FITNESS, cost + penalty)
        put(own, DURATION, days)
        if len(scores) > SCORE_ROWS:
            put(own, WORK, _get(flights, STEPS, rows))
            put(own, SWEPT, select(aim > 0.0, aim, miss.sweep))
            for number in range(len(scores) - RESIDUALS):
                is_lateness = shot.has_free_phase and RESIDUALS + number == len(scores) - 1
                residual = lateness if is_lateness else miss.residuals[number]
                put(own, RESIDUALS + number, select(has_arrived, residual, math.nan))
        for number in range(len(figures)):
            scatter(figures, number * figures.shape[1], rows, miss.figures[number])


@kernel
def shoot(
    chromosomes: Floats,
    scores: Floats,
    aids: Floats,
    flights: Floats,
    shot: Shot,
    ends: Any,
    addresses: tuple[int, int, int],
    work: tuple[Floats, Floats],
    nothing: Floats,
) -> None:
    """`addresses` are of `write_flights`, the integrator's `fly` and `write_scores`. `nothing` has no rows."""
    call_at(addresses[0], (chromosomes, aids, flights, shot, ends))
    _fly_at(addresses[1], (shot.dynamics, flights, len(chromosomes), work[0], work[1], len(nothing) == 0, nothing))
    call_at(addresses[2], (chromosomes, aids, flights, shot, ends, scores, nothing))
