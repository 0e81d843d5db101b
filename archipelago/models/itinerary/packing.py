"""Sorts a batch into groups of lanes that fly the same slots, so that no lane flies a hidden leg."""

import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import inlined
from archipelago.lanes import LANES, rint
from archipelago.models.genes import ABSENT, Bounds, one_gene
from archipelago.models.itinerary.route import FEWEST, FIRST_SLOT, LAST_SLOT, LEAST_STOPS, Route, flyby_count

# The rows of the scratch array: by place, its row; by row, its bin; by bin, its pattern and its cursor.
# The last two are for the group that is being flown.
ORDER, _BIN, _PATTERN, _CURSOR, SLOTS, NOTES = range(6)
_FREE = -1.0
# The notes, each of one figure for each lane: the km/s that its lighter launch is worth, the km/s that it has spent,
# and the share of the heaviest launch that it has taken to carry what it has dropped.
LOST_AT_LAUNCH, SPENT, DROPPED = range(0, (NOTE_COUNT := 3) * LANES, LANES)


def packing_space(route: Route, rows: int) -> Floats:
    counts = (last - first - fewest + 1 for first, last, fewest, *_ in route.segments.T.tolist())
    bins = min(math.prod(counts, start=int(route.segments[LEAST_STOPS].max()) + 1), 2 * rows)
    return np.empty((NOTES + 1, max(rows + LANES * min(bins, rows + 1), len(route.events), NOTE_COUNT * LANES)))


@inlined
def _pattern(route: Route, bounds: Bounds, chromosome: Floats) -> tuple[int, int]:
    """A number for its count of stops, and of flybys in each segment, and how many such numbers there are."""
    pattern = int(rint(one_gene(chromosome, bounds, route.stops_gene)))
    patterns = 1 if route.stops_gene == ABSENT else int(bounds.high[route.stops_gene]) + 1
    for segment in range(route.segments.shape[1]):
        fewest = route.segments[FEWEST, segment]
        pattern += patterns * (flyby_count(route, bounds, chromosome, segment) - fewest)
        patterns *= route.segments[LAST_SLOT, segment] - route.segments[FIRST_SLOT, segment] - fewest + 1
    return pattern, patterns


@inlined
def pack(route: Route, bounds: Bounds, chromosomes: Floats, space: Floats) -> int:
    """A group that is not full repeats a row. Returns how much of the order was filled.

    A journey may have millions of patterns, so the bins are a hash table.
    """
    rows = len(chromosomes)
    bins = min(_pattern(route, bounds, chromosomes[0])[1], 2 * rows) if rows else 0
    if bins == 1:
        for place in range(rows + -rows % LANES):
            space[ORDER, place] = min(place, rows - 1)
        return rows
    for at in range(bins):
        space[_PATTERN, at], space[_CURSOR, at] = _FREE, 0.0
    for row in range(rows):
        pattern = _pattern(route, bounds, chromosomes[row])[0]
        at = pattern if pattern < bins else pattern % bins
        while space[_PATTERN, at] != pattern and space[_PATTERN, at] != _FREE:
            at = (at + 1) % bins
        space[_PATTERN, at], space[_BIN, row] = pattern, at
        space[_CURSOR, at] += 1.0
    filled = 0
    for at in range(bins):
        count, space[_CURSOR, at] = int(space[_CURSOR, at]), filled
        filled += count + -count % LANES
    for row in range(rows):
        at = int(space[_BIN, row])
        space[ORDER, int(space[_CURSOR, at])] = row
        space[_CURSOR, at] += 1.0
    for at in range(bins):
        end = int(space[_CURSOR, at])
        for place in range(end, end + -end % LANES):
            space[ORDER, place] = space[ORDER, end - 1]
    return filled
