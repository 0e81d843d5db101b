"""Ways to rank members and to draw parents. Costs may be infinite."""

import math

from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, subroutine
from archipelago.lanes.draws import RandomState, below, uniform


@subroutine
def rank(costs: Floats, order: Indices) -> None:
    """Puts the members in the first half of `order`, cheapest first. The other half is scratch for a merge sort."""
    count = len(costs)
    for place in range(count):
        order[place] = place
    width, source, target = 1, 0, count
    while width < count or source:
        for start in range(0, count, 2 * width):
            left, middle, end = start, min(start + width, count), min(start + 2 * width, count)
            right = middle
            for place in range(start, end):
                a, b = order[source + min(left, middle - 1)], order[source + min(right, end - 1)]
                takes_right = (left >= middle) | ((right < end) & (costs[b] < costs[a]))
                order[target + place] = b if takes_right else a
                left, right = left + 1 - takes_right, right + takes_right
        width, source, target = 2 * width, target, source


@subroutine
def extremes(costs: Floats) -> tuple[int, int]:
    """The best member and the worst."""
    best = worst = 0
    least = most = costs[0]
    for member in range(len(costs)):
        if costs[member] < least:
            best, least = member, costs[member]
        if costs[member] >= most:
            worst, most = member, costs[member]
    return best, worst


@subroutine
def mean_cost(costs: Floats, hopeless: float) -> float:
    """The mean of those below `hopeless`, or infinite if there is none."""
    total, count = 0.0, 0
    for member in range(len(costs)):
        if costs[member] < hopeless:
            total, count = total + costs[member], count + 1
    return total / count if count else math.inf


@subroutine
def build_roulette(costs: Floats, hopeless: float, wheel: Floats) -> None:
    """Each member's share is 1 / cost. Where a cost is not positive, all are first raised."""
    least = costs[extremes(costs)[0]]
    lift = 0.0 if least > 0.0 else max(mean_cost(costs, hopeless) - least, 1e-300)
    total = 0.0
    for member in range(len(costs)):
        if costs[member] < hopeless:
            total += least / costs[member] if least > 0.0 else lift / (costs[member] - least + lift)
        wheel[member] = total


@inlined
def spin(wheel: Floats, random: RandomState) -> int:
    """`wheel` holds the running totals of the shares. If they are all zero, any member may win."""
    count = len(wheel)
    if not wheel[count - 1] > 0.0:
        return below(random, count)
    point, first = uniform(random) * wheel[count - 1], 0
    while count > 1:
        half = count // 2
        first += half * (wheel[first + half - 1] <= point)
        count -= half
    return first


@inlined
def tournament(costs: Floats, random: RandomState) -> int:
    """The better of two."""
    a, b = below(random, len(costs)), below(random, len(costs))
    return a if costs[a] <= costs[b] else b
