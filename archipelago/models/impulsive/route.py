"""The genes that every impulsive model has: the launch date, the flybys and the days of each leg.

Genes sit in slots. With n flybys, legs 0 to n − 1 use the first n slots and the final leg uses the
last one. The slots between are hidden: they are carried along, and cost nothing to evaluate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.astro.lane_maths import look_up
from archipelago.astro.lanes import LANES, Lanes, rint, select, spread
from archipelago.compiling import inlined
from archipelago.missions.mission import Mission, Range
from archipelago.models.genes import ABSENT, Bounds, GeneList, Group, integer_gene, one_gene, real_gene
from archipelago.scores import Floats

Indices = NDArray[np.int64]

LAUNCH_GENE = 0
LAUNCH_BODY = 0
# The last axis of `Route.leg_days`. Days = least + (gene − its lower bound) × days per unit.
LEAST, MOST, DAYS_PER_UNIT = range(3)


class Route(NamedTuple):
    """Bodies are numbered as in `Mission.bodies`."""

    fewest_flybys: int
    most_flybys: int
    # It counts the flybys beyond the fewest.
    count_gene: int
    body_genes: Indices  # by slot
    days_genes: Indices  # by slot
    sense_genes: Indices  # by slot: 1 asks for a retrograde arc
    choice_counts: Indices  # by slot
    choices: Floats  # (slot, value of the body gene): where the leg ends
    leg_days: Floats  # (LEAST, MOST or DAYS_PER_UNIT, slot, from, to)
    is_retrograde: Floats  # by body: whether a leg to or from it may be retrograde


def slot_names(mission: Mission) -> list[str]:
    return [*(f"leg_{number}" for number in range(1, mission.most_flybys + 1)), "final_leg"]


def add_launch_gene(genes: GeneList, mission: Mission) -> None:
    genes.real("launch_mjd2000", *mission.launch.window_mjd2000)


def add_days_genes(genes: GeneList, mission: Mission) -> Indices:
    """A gene is in days, unless the leg's range depends on its bodies: then it is a fraction of the range."""
    indices = []
    for name, leg in zip(slot_names(mission), mission.leg_days, strict=True):
        shared = _shared_range(leg)
        indices.append(genes.real(f"{name}_days", *shared) if shared else genes.real(f"{name}_length", 0, 1))
    return np.array(indices)


def add_route_genes(genes: GeneList, mission: Mission, days_genes: Indices) -> Route:
    """Adds the integer genes that choose the sequence, and which way round each leg goes."""
    number_of = {body.name: number for number, body in enumerate(mission.bodies)}
    ends = [[choice.body.name for choice in choices] for choices in mission.flybys] + [[mission.arrival.body.name]]
    count_gene = genes.integer("extra_flybys", 0, mission.most_flybys - mission.fewest_flybys)
    body_genes = [genes.integer(f"flyby_{slot + 1}_body", 0, len(names) - 1) for slot, names in enumerate(ends)]
    choices = np.zeros((len(ends), len(number_of)))
    leg_days = np.zeros((3, len(ends), len(number_of), len(number_of)))
    for slot, (names, leg) in enumerate(zip(ends, mission.leg_days, strict=True)):
        choices[slot, : len(names)] = [number_of[name] for name in names]
        for (start, end), (least, most) in leg.items():
            days_per_unit = 1 if _shared_range(leg) else most - least
            leg_days[:, slot, number_of[start], number_of[end]] = least, most, days_per_unit
    backward = {body.name for body in mission.bodies if body.is_retrograde and mission.allows_retrograde}
    sense_genes = [
        genes.integer(f"{name}_retrograde", 0, int(any(backward & set(pair) for pair in leg)))
        for name, leg in zip(slot_names(mission), mission.leg_days, strict=True)
    ]
    by_slot = np.array(body_genes), days_genes, np.array(sense_genes), np.array([len(names) for names in ends])
    is_retrograde = np.array([name in backward for name in number_of], float)
    return Route(mission.fewest_flybys, mission.most_flybys, count_gene, *by_slot, choices, leg_days, is_retrograde)


def _shared_range(leg: dict[tuple[str, str], Range]) -> Range | None:
    first, *others = set(leg.values())
    return None if others else first


@inlined
def slot_of(route: Route, leg: int, flybys: int) -> int:
    return leg if leg < flybys else route.most_flybys


@inlined
def flyby_count(route: Route, bounds: Bounds, chromosome: Floats) -> int:
    return route.fewest_flybys + int(rint(one_gene(chromosome, bounds, route.count_gene)))


@inlined
def leg_end(route: Route, group: Group, slot: int) -> Lanes:
    """The body at which the leg in this slot ends."""
    return look_up(route.choices, slot * route.choices.shape[1], integer_gene(group, route.body_genes[slot]))


@inlined
def leg_figure(route: Route, figure: int, slot: int, start: Lanes, end: Lanes) -> Lanes:
    _, slots, bodies, _ = route.leg_days.shape
    return look_up(route.leg_days, (figure * slots + slot) * bodies * bodies, start * bodies + end)


@inlined
def leg_length_days(route: Route, group: Group, slot: int, start: Lanes, end: Lanes) -> Lanes:
    gene = route.days_genes[slot]
    units = real_gene(group, gene) - group.bounds.low[gene]
    return leg_figure(route, LEAST, slot, start, end) + units * leg_figure(route, DAYS_PER_UNIT, slot, start, end)


@inlined
def leg_sense(route: Route, group: Group, slot: int, start: Lanes, end: Lanes) -> Lanes:
    if route.sense_genes[slot] == ABSENT:
        return spread(1.0)
    may_turn = look_up(route.is_retrograde, 0, start) + look_up(route.is_retrograde, 0, end)
    return select(may_turn * integer_gene(group, route.sense_genes[slot]) > 0.0, -1.0, 1.0)


def packing_space(route: Route, chromosome_count: int) -> Floats:
    """The scratch array that `pack` needs."""
    return np.empty(chromosome_count + (route.most_flybys + 2) * (LANES + 1))


@inlined
def pack(route: Route, bounds: Bounds, chromosomes: Floats, order: Floats) -> int:
    """Sort the rows into groups that have one number of flybys, so that no lane flies a hidden leg.

    A group that is not full repeats a row. Returns how much of `order` was filled.
    """
    rows, kinds = len(chromosomes), route.most_flybys + 1
    cursors = order[len(order) - kinds :]
    for kind in range(kinds):
        cursors[kind] = 0.0
    if route.count_gene == ABSENT:
        cursors[route.fewest_flybys] = rows
    else:
        for row in range(rows):
            cursors[flyby_count(route, bounds, chromosomes[row])] += 1.0
    filled = 0
    for kind in range(kinds):
        count = int(cursors[kind])
        cursors[kind] = filled
        filled += count + -count % LANES
    if route.count_gene == ABSENT:
        for row in range(rows):
            order[row] = row
        cursors[route.fewest_flybys] = rows
    else:
        for row in range(rows):
            kind = flyby_count(route, bounds, chromosomes[row])
            order[int(cursors[kind])] = row
            cursors[kind] += 1.0
    for kind in range(kinds):
        end = int(cursors[kind])
        for place in range(end, end + -end % LANES):
            order[place] = order[end - 1]
    return filled
