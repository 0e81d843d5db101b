"""Evaluates a program's relations, and gathers their derivatives into Newton's system."""

from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, inlined, subroutine
from archipelago.compiling.fast_path.calls import call_at
from archipelago.lanes import element
from archipelago.optimize.program import CONE_SIZE, GIVENS, KIND, RESIDUALS, UNKNOWNS, Program
from archipelago.optimize.skyline_cholesky import Skyline


class System(NamedTuple):
    skyline: Skyline
    # Where each entry of each use's matrix is added. Those of fixed unknowns go to a last, spare place.
    places: Indices
    matrix: Floats
    factor: Floats
    # The uses' Jacobians, end to end.
    jacobians: Floats
    residuals: Floats
    inputs: Floats
    outputs: Floats


def system_of(program: Program) -> System:
    unknowns, givens, residuals = program.uses[:, [UNKNOWNS, GIVENS, RESIDUALS]].T
    entries, size = unknowns * (unknowns + 1) // 2, len(program.values)
    skyline, places = Skyline(np.arange(size), np.empty(size, np.int64)), np.empty(entries.sum(), np.int64)
    stored = _lay_out(program, skyline, places) + 1
    rooms = (unknowns + givens + residuals).max() + 1, (residuals * (unknowns + 1) + entries).max()
    sizes = stored, stored, unknowns @ residuals, len(program.offsets), *rooms
    return System(skyline, places, *map(np.empty, sizes))


@inlined
def is_free(program: Program, unknown: int) -> bool:
    return bool(program.low[unknown] < program.high[unknown])


@brief_kernel
def _lay_out(program: Program, skyline: Skyline, places: Indices) -> int:
    """Returns the number of entries."""
    firsts, starts, at, stored, place = skyline.firsts, skyline.starts, 0, 0, 0
    for use in program.uses:
        own, first, at = program.unknowns[at : at + use[UNKNOWNS]], len(firsts), at + use[UNKNOWNS]
        for unknown in own:
            first = min(first, unknown) if is_free(program, unknown) else first
        for unknown in own:
            firsts[unknown] = min(firsts[unknown], first if is_free(program, unknown) else unknown)
    for head in program.cones:
        for unknown in range(head, head + CONE_SIZE):
            firsts[unknown] = min(firsts[unknown], head)
    for row in range(len(firsts)):
        starts[row], stored = stored - firsts[row], stored + row + 1 - firsts[row]
    at = 0
    for use in program.uses:
        own, at = program.unknowns[at : at + use[UNKNOWNS]], at + use[UNKNOWNS]
        for a in range(len(own)):
            for b in range(a + 1):
                i, j = max(own[a], own[b]), min(own[a], own[b])
                places[place] = starts[i] + j if is_free(program, i) and is_free(program, j) else stored
                place += 1
    return stored


@subroutine
def evaluate(program: Program, system: System, values: Floats, multipliers: Floats, stiffness: float) -> None:
    """The residuals. With a stiffness, also their Jacobian J, and the matrix H + stiffness × JᵀJ."""
    inputs, outputs, matrix, with_slopes = system.inputs, system.outputs, system.matrix, stiffness > 0.0
    at_unknown = at_given = at_residual = at_slope = at_place = 0
    for place in range(len(matrix) * with_slopes):
        matrix[place] = 0.0
    for use in program.uses:
        unknowns, givens, residuals = use[UNKNOWNS], use[GIVENS], use[RESIDUALS]
        for i in range(unknowns):
            inputs[i] = element(values, program.unknowns[at_unknown + i])
        for i in range(givens):
            inputs[unknowns + i] = program.givens[at_given + i]
        for i in range(residuals):
            inputs[unknowns + givens + i] = multipliers[at_residual + i]
        inputs[unknowns + givens + residuals] = stiffness
        call_at(program.address, (2 * use[KIND] + with_slopes, inputs, outputs, program.table))
        for i in range(residuals):
            system.residuals[at_residual + i] = outputs[i] + program.offsets[at_residual + i]
        at_unknown, at_given, at_residual = at_unknown + unknowns, at_given + givens, at_residual + residuals
        if with_slopes:
            slopes, entries = residuals * unknowns, unknowns * (unknowns + 1) // 2
            jacobian, places = system.jacobians[at_slope:], system.places[at_place:]
            for i in range(slopes):
                jacobian[i] = element(outputs, residuals + i)
            for i in range(entries):
                matrix[np.uint64(places[i])] += element(outputs, residuals + slopes + i)
            at_slope, at_place = at_slope + slopes, at_place + entries


@inlined
def add_product(program: Program, system: System, by_unknown: Floats, by_residual: Floats, is_transposed: bool) -> None:
    """Adds J × `by_unknown` to `by_residual`, or Jᵀ × `by_residual` to `by_unknown`."""
    at_unknown = at_residual = at_slope = 0
    for use in program.uses:
        own = program.unknowns[at_unknown : at_unknown + use[UNKNOWNS]]
        for residual in range(at_residual, at_residual + use[RESIDUALS]):
            total = by_residual[residual]
            if is_transposed:
                for i in range(len(own)):
                    by_unknown[np.uint64(own[i])] += element(system.jacobians, at_slope + i) * total
            else:
                for i in range(len(own)):
                    total += element(system.jacobians, at_slope + i) * element(by_unknown, own[i])
                by_residual[residual] = total
            at_slope += len(own)
        at_unknown, at_residual = at_unknown + len(own), at_residual + use[RESIDUALS]
