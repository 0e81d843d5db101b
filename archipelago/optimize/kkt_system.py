"""Evaluates a program's constraints, and gathers their derivatives into Newton's system."""

from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, inlined, subroutine
from archipelago.compiling.fast_path.calls import call_at
from archipelago.lanes import element
from archipelago.optimize.program import CONE_SIZE, KIND, PARAMETERS, RESIDUALS, VARIABLES, Program
from archipelago.optimize.skyline_cholesky import Skyline


class System(NamedTuple):
    skyline: Skyline
    # Where each entry of each use's matrix is added. Those of fixed variables go to a last, spare place.
    places: Indices
    matrix: Floats
    factor: Floats
    # The uses' Jacobians, end to end.
    jacobians: Floats
    residuals: Floats
    inputs: Floats
    outputs: Floats


def system_of(program: Program) -> System:
    variables, parameters, residuals = program.uses[:, [VARIABLES, PARAMETERS, RESIDUALS]].T
    entries, size = variables * (variables + 1) // 2, len(program.values)
    skyline, places = Skyline(np.arange(size), np.empty(size, np.int64)), np.empty(entries.sum(), np.int64)
    stored = _lay_out(program, skyline, places) + 1
    rooms = (variables + parameters + residuals).max() + 1, (residuals * (variables + 1) + entries).max()
    sizes = stored, stored, variables @ residuals, len(program.offsets), *rooms
    return System(skyline, places, *map(np.empty, sizes))


@inlined
def is_free(program: Program, variable: int) -> bool:
    return bool(program.low[variable] < program.high[variable])


@brief_kernel
def _lay_out(program: Program, skyline: Skyline, places: Indices) -> int:
    """Returns the number of entries."""
    firsts, starts, at, stored, place = skyline.firsts, skyline.starts, 0, 0, 0
    for use in program.uses:
        own, first, at = program.variables[at : at + use[VARIABLES]], len(firsts), at + use[VARIABLES]
        for variable in own:
            first = min(first, variable) if is_free(program, variable) else first
        for variable in own:
            firsts[variable] = min(firsts[variable], first if is_free(program, variable) else variable)
    for head in program.cones:
        for variable in range(head, head + CONE_SIZE):
            firsts[variable] = min(firsts[variable], head)
    for row in range(len(firsts)):
        starts[row], stored = stored - firsts[row], stored + row + 1 - firsts[row]
    at = 0
    for use in program.uses:
        own, at = program.variables[at : at + use[VARIABLES]], at + use[VARIABLES]
        for a in range(len(own)):
            for b in range(a + 1):
                i, j = max(own[a], own[b]), min(own[a], own[b])
                places[place] = starts[i] + j if is_free(program, i) and is_free(program, j) else stored
                place += 1
    return stored


@subroutine
def evaluate(program: Program, system: System, values: Floats, multipliers: Floats, stiffness: float) -> None:
    """The residuals. With a stiffness, also their Jacobian J, and the matrix H + stiffness × JᵀJ."""
    inputs, outputs, matrix, with_jacobian = system.inputs, system.outputs, system.matrix, stiffness > 0.0
    at_variable = at_parameter = at_residual = at_jacobian = at_place = 0
    for place in range(len(matrix) * with_jacobian):
        matrix[place] = 0.0
    for use in program.uses:
        variables, parameters, residuals = use[VARIABLES], use[PARAMETERS], use[RESIDUALS]
        for i in range(variables):
            inputs[i] = element(values, program.variables[at_variable + i])
        for i in range(parameters):
            inputs[variables + i] = program.parameters[at_parameter + i]
        for i in range(residuals):
            inputs[variables + parameters + i] = multipliers[at_residual + i]
        inputs[variables + parameters + residuals] = stiffness
        call_at(program.address, (2 * use[KIND] + with_jacobian, inputs, outputs, program.table))
        for i in range(residuals):
            system.residuals[at_residual + i] = outputs[i] + program.offsets[at_residual + i]
        at_variable = at_variable + variables
        at_parameter = at_parameter + parameters
        at_residual = at_residual + residuals
        if with_jacobian:
            derivatives, entries = residuals * variables, variables * (variables + 1) // 2
            jacobian, places = system.jacobians[at_jacobian:], system.places[at_place:]
            for i in range(derivatives):
                jacobian[i] = element(outputs, residuals + i)
            for i in range(entries):
                matrix[np.uint64(places[i])] += element(outputs, residuals + derivatives + i)
            at_jacobian, at_place = at_jacobian + derivatives, at_place + entries


@inlined
def add_product(
    program: Program, system: System, by_variable: Floats, by_residual: Floats, is_transposed: bool
) -> None:
    """Adds J × `by_variable` to `by_residual`, or Jᵀ × `by_residual` to `by_variable`."""
    at_variable = at_residual = at_jacobian = 0
    for use in program.uses:
        own = program.variables[at_variable : at_variable + use[VARIABLES]]
        for residual in range(at_residual, at_residual + use[RESIDUALS]):
            total = by_residual[residual]
            if is_transposed:
                for i in range(len(own)):
                    by_variable[np.uint64(own[i])] += element(system.jacobians, at_jacobian + i) * total
            else:
                for i in range(len(own)):
                    total += element(system.jacobians, at_jacobian + i) * element(by_variable, own[i])
                by_residual[residual] = total
            at_jacobian += len(own)
        at_variable, at_residual = at_variable + len(own), at_residual + use[RESIDUALS]
