"""The legs of a chromosome. The shared flight takes their v∞ from the genes, and `fly_legs` flies between them."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable, body_state
from archipelago.astro.vectors import Vector, cross, dot, minus, norm, plus, scaled
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.lanes import lane, spread
from archipelago.models.genes import ABSENT, Bounds, Group, one_gene, real_gene
from archipelago.models.itinerary.arcs import start_cost
from archipelago.models.itinerary.parts import Flight, Flown, Leg, end_of, fly_leg
from archipelago.models.itinerary.plans import BODY, MJD2000, SLOT, read_route, slot_before
from archipelago.models.itinerary.route import LAST_SLOT, Route
from archipelago.models.itinerary.slots import DEPARTURE
from archipelago.models.itinerary.trace import ROWS_A_LEG, note_event
from archipelago.models.low_thrust.transcription.layout import SEGMENT_GENES, ElectricLayout
from archipelago.models.low_thrust.transcription.motion import (
    Motor,
    State,
    sample_time,
    step,
    thrust_at,
    to_next_sample,
)
from archipelago.models.low_thrust.transcription.tables import (
    ALLOWANCE,
    BURN_RATE,
    DROP,
    LAST_ALLOWANCE,
    CanonicalUnits,
    burn_at,
)

# The figures of a leg. THRUST_TIME is for how long the engine is on, MASS is at the end, and LEFT after its event.
MISS, SLIP, NEAREST, EXCESS, THRUST_TIME, MASS, LEFT = FIGURES = range(7)
# The columns of a sample, after the position and the velocity. The thrust takes three.
SAMPLE_MASS = 6
SAMPLE_SWEEP = 7
SAMPLE_TIME = 8
SAMPLE_THRUST = 9
SAMPLE_COLUMNS = 12
_GENES_A_SEGMENT = len(SEGMENT_GENES)
# A flight is given up at the Sun's surface, with its mass gone, or after this many samples on a leg.
_LEAST_DISTANCE = 0.00465
_LEAST_MASS = 1e-5
_MOST_SAMPLES = 60_000
_NO_THRUST = 0.0, 0.0, 0.0


class LegRecord(NamedTuple):
    # By chromosome and leg.
    figures: Floats
    # Of the last chromosome, by leg: a sample at its start, and at the end of each coast and segment.
    nodes: Floats
    # Room for all its samples, or for none.
    samples: Floats
    # One number: how many it has.
    noted: Floats
    # The present sample.
    now: Floats


def new_record(layout: ElectricLayout, chromosomes: int, samples: int = 0) -> LegRecord:
    legs, nodes = len(layout.segment_counts), layout.segment_counts.max() + 3
    shapes = (chromosomes, legs, len(FIGURES)), (legs, nodes, SAMPLE_COLUMNS), (samples, SAMPLE_COLUMNS)
    return LegRecord(*(np.zeros(shape) for shape in (*shapes, (1,), (SAMPLE_COLUMNS,))))


@inlined
def _v_inf_in_lanes(group: Group, gene: int) -> Vector:
    following = gene != ABSENT
    return real_gene(group, gene), real_gene(group, gene + following), real_gene(group, gene + 2 * following)


@fly_leg.register
def electric_leg(layout: ElectricLayout, flight: Flight, leg: Leg) -> Flown:
    end, row = end_of(flight.table, leg), ROWS_A_LEG * leg.number
    v_inf = _v_inf_in_lanes(flight.group, layout.leaving_genes[leg.before])
    dv_cost = start_cost(flight.extras, flight, leg, v_inf, row)
    note_event(flight.trace, row, leg.start, leg.v_in, plus(leg.start.velocity, v_inf))
    v_end = plus(end.velocity, _v_inf_in_lanes(flight.group, layout.arriving_genes[leg.slot]))
    return Flown(end, v_end, dv_cost, spread(0.0), spread(0.0))


@subroutine
def _three_genes(chromosome: Floats, bounds: Bounds, gene: int) -> Vector:
    if gene == ABSENT:
        return 0.0, 0.0, 0.0
    x, y = one_gene(chromosome, bounds, gene), one_gene(chromosome, bounds, gene + 1)
    return x, y, one_gene(chromosome, bounds, gene + 2)


@subroutine
def _state_at(table: StateTable, units: CanonicalUnits, visit: Floats, v_inf: Vector, mass: float) -> State:
    r, v = body_state(table, spread(visit[BODY]), spread(visit[MJD2000]))
    velocity = plus((lane(v[0], 0), lane(v[1], 0), lane(v[2], 0)), v_inf)
    position = lane(r[0], 0), lane(r[1], 0), lane(r[2], 0)
    return scaled(1.0 / units.km, position), scaled(1.0 / units.km_s, velocity), mass


@subroutine
def _note(record: LegRecord, state: State, time: float, thrust: Vector) -> None:
    now, count = record.now, int(record.noted[0])
    for axis in range(3):
        now[axis], now[3 + axis], now[SAMPLE_THRUST + axis] = state[0][axis], state[1][axis], thrust[axis]
    now[SAMPLE_MASS], now[SAMPLE_TIME], record.noted[0] = state[2], time, count + 1
    for column in range(SAMPLE_COLUMNS * (count < len(record.samples))):
        record.samples[count, column] = now[column]


@subroutine
def _fly_segment(motor: Motor, state: State, control: Vector, time: float, record: LegRecord, figures: Floats) -> State:
    """Flies on from the present sample's time. It notes a sample at its start if the thrust jumps there."""
    now, is_on, last_sample = record.now, norm(control) > 0.0, record.noted[0] + _MOST_SAMPLES
    thrust, clock, end = thrust_at(motor, state, control), now[SAMPLE_TIME], now[SAMPLE_TIME] + time
    if norm(minus(thrust, (now[SAMPLE_THRUST], now[SAMPLE_THRUST + 1], now[SAMPLE_THRUST + 2]))) and time:
        _note(record, state, clock, thrust)
    figures[THRUST_TIME] += time * norm(control)
    while clock < end and figures[NEAREST] > _LEAST_DISTANCE and state[2] > _LEAST_MASS:
        later = min(clock + sample_time(motor, state, is_on), end) if record.noted[0] < last_sample else end
        following = thrust_at(motor, step(motor, state, thrust, thrust, later - clock)[0], control) if is_on else thrust
        reached, nearest, excess = to_next_sample(motor, state, thrust, following, later - clock)
        now[SAMPLE_SWEEP] += math.atan2(norm(cross(state[0], reached[0])), dot(state[0], reached[0]))
        figures[NEAREST], figures[EXCESS] = min(figures[NEAREST], nearest), max(figures[EXCESS], excess)
        if not (reached[2] > _LEAST_MASS and nearest > _LEAST_DISTANCE and norm(reached[0]) < math.inf):
            return state[0], state[1], _LEAST_MASS
        state, thrust, clock = reached, following, later
        _note(record, state, clock, thrust)
    return state


@subroutine
def _fly_leg(
    layout: ElectricLayout,
    motor: Motor,
    chromosome: Floats,
    slot: int,
    state: State,
    times: tuple[float, float, float],
    record: LegRecord,
    nodes: Floats,
    figures: Floats,
) -> State:
    """`times` are of its first coast, its segments and its last coast."""
    bounds, first, count, shares = layout.planner.bounds, layout.segment_genes[slot], layout.segment_counts[slot], 0.0
    for segment in range(count):
        shares += one_gene(chromosome, bounds, first + _GENES_A_SEGMENT * segment)
    for node in range(count + 3):
        gene, control, time = first + _GENES_A_SEGMENT * (node - 2), _NO_THRUST, 0.0
        if 2 <= node < count + 2:
            control = _three_genes(chromosome, bounds, gene + 1)
            time = times[1] * (one_gene(chromosome, bounds, gene) / shares if shares else 1.0 / count)
        elif node:
            time = times[0] if node == 1 else times[2]
        if time > 0.0:
            state = _fly_segment(motor, state, scaled(1.0 / max(norm(control), 1.0), control), time, record, figures)
        for column in range(SAMPLE_COLUMNS):
            nodes[node, column] = record.now[column]
    return state


@inlined
def _ends_a_segment(route: Route, slot: int) -> bool:
    ends = False
    for last in route.segments[LAST_SLOT]:
        ends |= last == slot
    return ends


@inlined
def _after_event(jump: Floats, mass: float, speed: float, allowance: float) -> float:
    left = mass * math.exp(-jump[BURN_RATE] * burn_at(jump, speed) - allowance) - jump[DROP]
    return max(left * math.exp(-jump[LAST_ALLOWANCE]), _LEAST_MASS)


@kernel
def fly_legs(
    layout: ElectricLayout,
    motor: Motor,
    units: CanonicalUnits,
    coasts: Floats,
    jumps: Floats,
    table: Any,
    chromosomes: Floats,
    masses: Floats,
    plan: Floats,
    record: LegRecord,
) -> None:
    """Each leg starts afresh from its body. `masses` are at the launch, and become those at the end."""
    bounds = layout.planner.bounds
    for row in range(len(chromosomes)):
        chromosome, record.noted[0] = chromosomes[row], 0.0
        allowance = 0.0
        for leg in range(read_route(layout.planner, chromosome, plan)):
            slot, figures = int(plan[leg, SLOT]), record.figures[row, leg]
            leaving = _three_genes(chromosome, bounds, layout.leaving_genes[slot_before(plan, leg)])
            state = _state_at(table, units, plan[leg], leaving, masses[row])
            arriving = _three_genes(chromosome, bounds, layout.arriving_genes[slot])
            target = _state_at(table, units, plan[leg + 1], arriving, masses[row])
            start = (plan[leg, MJD2000] - plan[0, MJD2000]) / units.days
            end = (plan[leg + 1, MJD2000] - plan[0, MJD2000]) / units.days
            record.now[SAMPLE_SWEEP], figures[NEAREST] = 0.0, norm(state[0])
            _note(record, state, start, _NO_THRUST)
            if layout.planner.route.events[slot] == DEPARTURE:
                state = target
                _note(record, state, end, _NO_THRUST)
            else:
                times = coasts[slot, 0], end - start - coasts[slot, 0] - coasts[slot, 1], coasts[slot, 1]
                state = _fly_leg(layout, motor, chromosome, slot, state, times, record, record.nodes[leg], figures)
            if record.noted[0] <= len(record.samples):
                # The segments' times add up to it only roughly.
                record.samples[int(record.noted[0]) - 1, SAMPLE_TIME] = end
            figures[MISS], figures[SLIP] = norm(minus(state[0], target[0])), norm(minus(state[1], target[1]))
            jump, figures[MASS] = jumps[:, slot, int(plan[leg + 1, BODY])], state[2]
            if layout.planner.route.events[slot] == DEPARTURE:
                arriving = _three_genes(chromosome, bounds, layout.leaving_genes[slot])
            allowance += jump[ALLOWANCE]
            due = allowance if _ends_a_segment(layout.planner.route, slot) else 0.0
            masses[row] = figures[LEFT] = _after_event(jump, state[2], norm(arriving) / units.km_s, due)
            allowance -= due
