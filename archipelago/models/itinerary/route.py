"""The genes that every impulsive model has: the launch date, the bodies, and the days of each leg and stay.

With n flybys in a segment, its legs use its first n slots and its last one. The slots between are hidden: they are
carried along, and cost nothing to evaluate. So are all the slots of a stop that is not made.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.astro.member_table import fraction_of
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, floor, gather, rint, select, spread
from archipelago.lanes.maths import look_up
from archipelago.missions.mission import ANY_TIME, Mission
from archipelago.models.genes import ABSENT, Bounds, GeneList, Group, integer_gene, one_gene, real_gene
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.slots import DEPARTURE, Slot, segments_of

LAUNCH_GENE = 0
LAUNCH_BODY = 0
# The first axis of `Route.leg_days`. Days = least + (gene − its lower bound) × days per unit.
LEAST, MOST, DAYS_PER_UNIT, USUAL_MOST = range(4)
# Where a deadline has made a leg's range longer than is usual, the search keeps to the usual part this often.
USUAL_LENGTH_CHANCE = 0.75
# The rows of `Route.segments`. Its count gene counts the flybys beyond its fewest. It is flown only if the gene for the
# number of stops is at least LEAST_STOPS.
FIRST_SLOT, LAST_SLOT, FEWEST, COUNT_GENE, LEAST_STOPS = range(5)


class Route(NamedTuple):
    """Bodies are numbered as in `Mission.bodies`, and members as in `astro/member_table.py`."""

    fewest_legs: int
    segments: Indices  # (one of the rows above, segment)
    events: Indices  # by slot, as `Slot.event`
    body_genes: Indices  # by slot
    days_genes: Indices  # by slot
    sense_genes: Indices  # by slot: 1 asks for a retrograde arc
    choice_counts: Indices  # by slot
    choices: Floats  # (slot, value of the body gene): where the leg ends
    leg_days: Floats  # (LEAST, MOST, DAYS_PER_UNIT or USUAL_MOST, slot, from, to)
    is_retrograde: Floats  # by body: whether a leg to or from it may be retrograde
    # (LEAST or MOST, slot): when the leg may end. It has no rows if the mission has no window but the launch's.
    windows: Floats
    # Of an assist: its closeness, as of any unpowered flyby, and its plane.
    assist_genes: tuple[int, int]
    # It counts the stops beyond the fewest.
    stops_gene: int
    # The fraction of each member, set by set; and by slot, where those of its set begin and end among them.
    members: Floats
    member_ranges: Indices


def add_launch_gene(genes: GeneList, mission: Mission) -> None:
    genes.real("launch_mjd2000", *mission.launch.window_mjd2000)


def add_days_genes(genes: GeneList, slots: list[Slot]) -> Indices:
    """A gene is in days, unless the leg's range depends on its bodies: then it is a fraction of the range."""
    ranges = [(slot.leg_name, _shared_range(slot.days)) for slot in slots]
    added = (genes.real(f"{name}_days", *days) if days else genes.real(f"{name}_length", 0, 1) for name, days in ranges)
    return np.array(list(added))


def add_route_genes(genes: GeneList, mission: Mission, slots: list[Slot], days_genes: Indices) -> Route:
    """Adds the last real genes, and the integer ones that choose the sequence and which way round each leg goes."""
    assist_genes = ABSENT, ABSENT
    if mission.arrival.kind == "assist":
        assist_genes = genes.real("arrival_closeness", 0, 1), genes.real("arrival_plane_rad", -2 * math.pi, 2 * math.pi)
    segments = np.array([_segment(genes, slots, own) for own in segments_of(slots)]).T.copy()
    stops_gene, (members, member_ranges) = (
        genes.integer("extra_stops", 0, segments[LEAST_STOPS].max()),
        _members(mission, slots),
    )
    choices = [
        last - first or len(slot.ends) for slot, (first, last) in zip(slots, member_ranges.tolist(), strict=True)
    ]
    body_genes = [
        genes.integer(f"{slot.event_name}_body", 0, (count - 1) * (slot.event != DEPARTURE))
        for slot, count in zip(slots, choices, strict=True)
    ]
    backward = {body.name for body in mission.bodies if body.is_retrograde and mission.allows_retrograde}
    may_reverse = {
        slot.leg_name: slot.event != DEPARTURE and any(backward & set(pair) for pair in slot.days) for slot in slots
    }
    sense_genes = [genes.integer(f"{name}_retrograde", 0, int(may)) for name, may in may_reverse.items()]
    places = [limits.place_of(mission, slot, slot.ends[0]) if slot.goal else None for slot in slots]
    windows = np.array([limits.bounds(limits.WINDOW, place) if place else ANY_TIME for place in places]).T
    by_slot = [slot.event for slot in slots], body_genes, days_genes, sense_genes, [len(slot.ends) for slot in slots]
    return Route._make(
        [
            int((segments[FEWEST] + 1)[segments[LEAST_STOPS] == 0].sum()),
            segments,
            *map(np.array, by_slot),
            *_choices_and_days(mission, slots),
            np.array([body.name in backward for body in mission.bodies], float),
            windows[: 2 * np.isfinite(windows).any()].copy(),
            assist_genes,
            stops_gene,
            members,
            member_ranges,
        ]
    )


def _members(mission: Mission, slots: list[Slot]) -> tuple[Floats, Indices]:
    rows = mission.sets.union.rows if mission.sets else {}
    ranges = dict(zip(rows, itertools.pairwise(itertools.accumulate(map(len, rows.values()), initial=0)), strict=True))
    fractions = fraction_of(np.concatenate([np.empty(0), *rows.values()]))
    return fractions, np.array([ranges.get(slot.ends[0].name, (0, 0)) for slot in slots], np.int64)


def _segment(genes: GeneList, slots: list[Slot], own: range) -> tuple[int, int, int, int, int]:
    last = slots[own[-1]]
    fewest = last.stretch.fewest_flybys * (last.event != DEPARTURE)
    count_gene = genes.integer(last.leg_name.replace("final_leg", "extra_flybys"), 0, len(own) - 1 - fewest)
    optional = {slot.stretch.goal.number for slot in slots[: own[-1] + 1] if slot.stretch.is_optional}
    return own[0], own[-1], fewest, count_gene, len(optional) * last.stretch.is_optional


def _choices_and_days(mission: Mission, slots: list[Slot]) -> tuple[Floats, Floats]:
    number_of = {body.name: number for number, body in enumerate(mission.bodies)}
    choices = np.zeros((len(slots), len(number_of)))
    leg_days = np.zeros((4, len(slots), len(number_of), len(number_of)))
    for at, slot in enumerate(slots):
        choices[at, : len(slot.ends)] = [number_of[body.name] for body in slot.ends]
        is_shared = _shared_range(slot.days)
        for (start, end), (least, most) in slot.days.items():
            days_per_unit, usual_most = 1 if is_shared else most - least, slot.usual_days[start, end][1]
            leg_days[:, at, number_of[start], number_of[end]] = least, most, days_per_unit, usual_most
    return choices, leg_days


def _shared_range(leg: dict[tuple[str, str], Range]) -> Range | None:
    first, *others = set(leg.values())
    return None if others else first


def flown_slots(route: Route, genes: Floats) -> list[int]:
    """The slots of a chromosome that is within its bounds."""
    return [
        slot
        for first, last, fewest, gene, least_stops in route.segments.T.tolist()
        if not least_stops or genes[route.stops_gene] >= least_stops
        for slot in (*range(first, first + fewest + int(genes[gene]) * (gene != ABSENT)), last)
    ]


@inlined
def is_flown(route: Route, bounds: Bounds, chromosome: Floats, segment: int) -> bool:
    return rint(one_gene(chromosome, bounds, route.stops_gene)) >= route.segments[LEAST_STOPS, segment]


@inlined
def flyby_count(route: Route, bounds: Bounds, chromosome: Floats, segment: int) -> int:
    extra = rint(one_gene(chromosome, bounds, route.segments[COUNT_GENE, segment]))
    return route.segments[FEWEST, segment] + int(extra)


@inlined
def fill_slots(route: Route, bounds: Bounds, chromosome: Floats, slots: Floats) -> int:
    """The slot of each leg that is flown. Returns how many are."""
    legs = 0
    for segment in range(route.segments.shape[1]):
        if not is_flown(route, bounds, chromosome, segment):
            continue
        for flyby in range(flyby_count(route, bounds, chromosome, segment)):
            slots[legs], legs = route.segments[FIRST_SLOT, segment] + flyby, legs + 1
        slots[legs], legs = route.segments[LAST_SLOT, segment], legs + 1
    return legs


@inlined
def leg_end(route: Route, group: Group, slot: int, start: Lanes) -> Lanes:
    """The body at which the leg in this slot ends."""
    if route.events[slot] == DEPARTURE:
        return start
    choice = integer_gene(group, route.body_genes[slot])
    if route.member_ranges[slot, 1]:
        return route.choices[slot, 0] + gather(route.members, route.member_ranges[slot, 0], choice)
    return look_up(route.choices, slot * route.choices.shape[1], choice)


@inlined
def leg_figure(route: Route, figure: int, slot: int, start: Lanes, end: Lanes) -> Lanes:
    _, slots, bodies, _ = route.leg_days.shape
    return look_up(route.leg_days, (figure * slots + slot) * bodies * bodies, floor(start) * bodies + floor(end))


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
