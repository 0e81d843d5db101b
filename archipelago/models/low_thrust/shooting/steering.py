"""Reads the genes of `controls.py` into a table of flights, in lanes."""

import math
from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro import thrust
from archipelago.astro.integrator import SETTINGS
from archipelago.astro.thrust import MODE_SETTINGS, MODES, PRIMER, PRIMER_RATE, THRESHOLD, Dynamics
from archipelago.astro.vectors import Vector, dot, norm, plus, scaled
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, maximum, scatter, spread, sqrt
from archipelago.lanes.maths import sin_cos
from archipelago.models.genes import ABSENT, Group, real_gene
from archipelago.models.low_thrust.shooting.ends import Pair, Weights

_FAINT = 1e-100


class ControlGenes(NamedTuple):
    first_gene: int
    costates: int


class Columns(NamedTuple):
    """One column of a table for each lane."""

    table: Floats
    numbers: Lanes


@inlined
def put(columns: Columns, row: int, value: Lanes) -> None:
    scatter(columns.table, row * columns.table.shape[1], columns.numbers, value)


@inlined
def put_vector(columns: Columns, rows: tuple[int, int, int], value: Vector) -> None:
    for axis in range(3):
        put(columns, rows[axis], value[axis])


@inlined
def put_setting(flights: Columns, mode: int, setting: int, value: Lanes) -> None:
    put(flights, SETTINGS + mode * MODE_SETTINGS + setting, value)


@inlined
def _costate(steering: ControlGenes, group: Group, number: int) -> Lanes:
    return real_gene(group, steering.first_gene + number if number < steering.costates else ABSENT)


@inlined
def _after_costates(steering: ControlGenes, group: Group, number: int) -> Lanes:
    return real_gene(group, steering.first_gene + steering.costates + number)


@inlined
def weights_of(steering: ControlGenes, group: Group) -> Weights:
    first = _costate(steering, group, 0), _costate(steering, group, 1), _costate(steering, group, 2)
    return first + (_costate(steering, group, 3), _costate(steering, group, 4), _costate(steering, group, 5))  # noqa: RUF005


@inlined
def steer(
    dynamics: Dynamics, steering: ControlGenes, group: Group, flights: Columns, primer: Pair, duration: Lanes
) -> None:
    if dynamics.law >= thrust.AT_APSES:
        _set_two_arcs(steering, group, flights)
        return
    # Only the costates' ratios matter, so they are normalised. That also gives all zeros a direction.
    faint = spread(_FAINT), spread(_FAINT), spread(_FAINT)
    vector, rate = plus(primer[0], faint), plus(primer[1], faint)
    scale = dynamics.size / sqrt(dot(vector, vector) + dot(rate, rate))
    put_vector(flights, PRIMER, scaled(scale, vector))
    put_vector(flights, PRIMER_RATE, scaled(scale, rate))
    if dynamics.law == thrust.TIMED:
        _set_coast(steering, group, flights, duration)
    else:
        _set_switching(steering, group, flights, scale * norm(vector), duration)


@inlined
def _set_switching(steering: ControlGenes, group: Group, flights: Columns, length: Lanes, duration: Lanes) -> None:
    for mode in range(MODES):
        put_setting(flights, mode, thrust.PACE, 2.0 / duration)
        for term in range(thrust.BIAS_TERMS):
            put_setting(flights, mode, thrust.FIRST_BIAS + term, _after_costates(steering, group, term))
    eagerness = _after_costates(steering, group, thrust.BIAS_TERMS)
    put(flights, THRESHOLD, (1.0 - eagerness * abs(eagerness)) * length)


@inlined
def _set_coast(steering: ControlGenes, group: Group, flights: Columns, duration: Lanes) -> None:
    coast = _after_costates(steering, group, 0)
    coast_start = (1.0 - coast) * _after_costates(steering, group, 1)
    ends = coast_start, coast_start + coast, spread(2.0), spread(2.0)
    for mode in range(MODES):
        put_setting(flights, mode, thrust.END_TIME, ends[mode] * duration)


@inlined
def _set_two_arcs(steering: ControlGenes, group: Group, flights: Columns) -> None:
    first, second = _after_costates(steering, group, 0), _after_costates(steering, group, 1)
    half = 0.5 / maximum((first + second) * (0.5 / math.pi), 1.0)
    first, second = half * first, half * second
    gap = 0.5 * (math.pi - first - second)
    centres, halves = (spread(0.0), first + gap, spread(math.pi), -first - gap), (first, gap, second, gap)
    for mode in range(MODES):
        sine, cosine = sin_cos(centres[mode])
        put_setting(flights, mode, thrust.CENTRE_COSINE, cosine)
        put_setting(flights, mode, thrust.CENTRE_SINE, sine)
        put_setting(flights, mode, thrust.HALF_ARC_COSINE, sin_cos(halves[mode])[1])
        sine, cosine = sin_cos(_after_costates(steering, group, 2 + mode // 2))
        put_setting(flights, mode, thrust.ANGLE_COSINE, cosine)
        put_setting(flights, mode, thrust.ANGLE_SINE, sine)
