"""One pass of the beam over a tour. It can stop after any layer, and go on from there in another process."""

import itertools
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.member_table import ROW_UNIT
from archipelago.models.beam import Growth, cost_to_enter, drop_dead_ends, links_in, new_cells
from archipelago.models.itinerary import plans as plan
from archipelago.models.tours import grid as grids
from archipelago.models.tours import links as link
from archipelago.models.tours.grid import grid_of
from archipelago.models.tours.ground import Ground
from archipelago.models.tours.joins import straying
from archipelago.models.tours.links import Step
from archipelago.models.tours.order import LAUNCH, Order, Pass
from archipelago.models.tours.reach import Layer, grow_links, new_candidates
from archipelago.models.tours.reading import plans_of_tours
from archipelago.models.tours.steps import plain_step, priced_step

_CELLS_A_LINK = 4
_ROOTS_A_LINK = 16
_MOST_ENDS = 400
_MOST_STAYS = 48
# After a stay, most links differ only in their date, so the layer is this much wider.
_STAY_WIDTH = 4
# The work grows steeply with the cost that a link may have. So that is raised, from just over the best, until a share
# of the layer is filled.
_MARGINS_KM_S = 0.3, 60.0
_MARGIN_RISE = 1.3
_FULL_SHARE = 0.7
_FIRST_CHUNK = 32
_MOST_ARCS_A_LINK = 1500
_MOST_ARCS_A_LAYER = 10_000_000
# The work around them, in arcs that take as long.
_ARCS_A_LAYER = 40_000
_ARCS_A_CHUNK = 1500
_ARCS_A_LINK = 12


class TourGrowth(Growth):
    def __init__(self, ground: Ground, own: Pass) -> None:
        self._ground, self._pass, self._generator = ground, own, np.random.default_rng(own.seed)
        self._order = Order(ground, own, self._generator)
        self.visits = len(self._order.slots) - self._order.tail
        # For each length at which it has completed some chains, the shortest first.
        self.plans: list[Floats] = []

    def load_kernels(self) -> None:
        """And makes the first grids, so that a run's clock sees neither."""
        for slot in self._order.slots:
            self._ground.grid(self._order.bodies(slot), 0)
        self.grow([], _ARCS_A_LAYER)

    def grow(self, layers: list[Floats], arcs: float = math.inf) -> bool:
        is_over = False
        while not is_over and self.solved < arcs:
            is_over = super().grow(layers, self.solved + 1)
            slots = self._order.ending_after(len(layers)) if self._order.is_open else self._order.slots * is_over
            whole = list(layers)
            while len(whole) < len(slots) and len(whole[-1]):
                whole.append(self._grown(whole, slots))
            if slots and len(whole[-1]):
                self.plans.append(plans_of_tours(self._order, whole, slots))
        return is_over

    def first_layer(self) -> Floats:
        """A part of the launch window, or the bodies at which it may end and the dates that go with such a part."""
        order, generator, width = self._order, self._generator, self._pass.width
        if len(order.kept):
            return self._at_rest(*order.kept[:1, [plan.BODY, plan.MJD2000]].T)
        opens, closes = self._ground.mission.launch.window_mjd2000
        days = min(closes - opens, order.drawn.window_days)
        first = np.clip(generator.uniform(opens - days / 2, closes - days / 2), opens, closes - days)
        if order.way > 0:
            dates = np.linspace(first, first + days, min(int(days / self._ground.step_days), width) + 1)
            return self._at_rest(np.zeros(len(dates)), generator.permutation(dates))
        flight_days = np.sum([order.days(*leg) for leg in itertools.pairwise(order.slots)], axis=0)
        first += min(generator.uniform(*flight_days), self._pass.most_days)
        dates = np.clip(generator.uniform(first, first + days, _ROOTS_A_LINK * width), *order.dates(order.slots[0]))
        grid = self._ground.grid(order.bodies(order.slots[0]), self._pass.draw)
        steps = np.minimum((dates - grid.first_mjd2000) // grid.step_days, len(grid.starts) - 1).astype(int)
        firsts, lasts = grid.starts[steps, 0], grid.starts[steps, grids.BINS]
        entries, places = np.unique(generator.integers(firsts, np.maximum(lasts, firsts + 1)), return_index=True)
        links = self._at_rest(grid.entries[grids.BODY, entries], grid.first_mjd2000 + grid.step_days * steps[places])
        links[:, link.COST] = straying(plain_step(order, order.slots, 0), self._ground.rules.mu_centre, links)
        return links[np.argsort(links[:, link.COST] + 1e-3 * generator.random(len(links)))[:width]]

    def _at_rest(self, bodies: Floats, mjd2000: Floats) -> Floats:
        links = np.zeros((len(bodies), link.COLUMNS))
        links[:, link.BODY], links[:, link.MJD2000] = bodies, mjd2000
        links[:, link.POSITION : link.FAR_V_INF] = self._ground.states(bodies, mjd2000)
        return links

    def next_layer(self, layers: list[Floats]) -> Floats:
        drop_dead_ends(layers)
        return self._retraced(layers) if len(layers) < len(self._order.kept) else self._grown(layers, self._order.slots)

    def _retraced(self, layers: list[Floats]) -> Floats:
        """The next visit of the parent, whatever it costs."""
        ground, order, depth = self._ground, self._order, len(layers) - 1
        bodies, (mjd2000,) = order.kept[depth + 1 : depth + 2, [plan.BODY, plan.MJD2000]].T
        days = abs(float(mjd2000 - layers[-1][0, link.MJD2000]))
        step = plain_step(order, order.slots, depth)._replace(least_days=days, most_days=days, most_load=math.inf)
        step = step._replace(opens_mjd2000=-math.inf, closes_mjd2000=math.inf, most_chain_days=math.inf)
        step = step._replace(most_spent_km_s=math.inf, most_effort_km_s=math.inf)
        self.solved += _ARCS_A_LAYER
        if order.is_stay(*order.slots[depth : depth + 2]):
            return self._after_stay(step, layers[-1])
        grid = grid_of(ground.table_of(bodies), bodies, (mjd2000, ground.step_days, 1), np.empty((0, 3)), 0)
        layer = layers[-1], np.empty((1, 0)), new_cells(1, link.COLUMNS)
        grow_links(step, ground.rules, grid, layer, np.zeros(1, np.int64), math.inf, new_candidates())
        return links_in(layer[2])

    def _grown(self, layers: list[Floats], slots: list[int]) -> Floats:
        depth, links, width = len(layers) - 1, layers[-1], self._pass.width
        self.solved += _ARCS_A_LAYER + _ARCS_A_LINK * len(links)
        step = priced_step(self._order, slots, depth, links)
        links[:, link.COST] = _plain_costs(step, links) + straying(step, self._ground.rules.mu_centre, links)
        if self._order.is_stay(*slots[depth : depth + 2]):
            return self._after_stay(step, links)
        margin = _MARGINS_KM_S[0]
        if depth > max(len(self._order.kept), 1) and step.passes and not step.halts:
            # The costs are likely to rise as they did on the leg before.
            rises = _plain_costs(step, links) - _plain_costs(step, layers[-2])[links[:, link.PARENT].astype(int)]
            margin = max(np.median(rises) + np.median(links[:, link.COST]) - links[:, link.COST].min(), margin)
        grid = self._ground.grid(self._order.bodies(slots[depth + 1]), self._pass.draw)
        layer = links, self._met(layers, slots), new_cells(_CELLS_A_LINK * width, link.COLUMNS)
        return self._filled(step, grid, layer, margin, width if depth + 2 < len(slots) else min(width, _MOST_ENDS))

    def _filled(self, step: Step, grid: grids.Grid, layer: Layer, margin: float, width: int) -> Floats:
        (links, _, cells), candidates, count = layer, new_candidates(), 0
        allowed = self.solved + min(_MOST_ARCS_A_LINK * self._pass.width, _MOST_ARCS_A_LAYER)
        costs = links[by_cost := np.argsort(links[:, link.COST], kind="stable"), link.COST]
        while count < _FULL_SHARE * width and margin < _MARGINS_KM_S[1] and (self.solved < allowed or not count):
            first, last = 0, np.searchsorted(costs, ceiling := float(costs[0] + margin))
            while first < last and (self.solved < allowed or not first):
                # In order of date, so that they look at the same part of the grid.
                chunk = by_cost[first : min(first + max(first // 2, _FIRST_CHUNK), last)]
                chunk = chunk[np.argsort(links[chunk, link.MJD2000], kind="stable")]
                bar, first = min(cost_to_enter(cells, width), ceiling), first + len(chunk)
                self.solved += _ARCS_A_CHUNK + grow_links(step, self._ground.rules, grid, layer, chunk, bar, candidates)
            before, count = count, np.isfinite(cells[:, link.COST]).sum()
            margin *= _MARGIN_RISE ** (3 if count <= before and last == len(links) else 1)
        return links_in(cells, width)

    def _met(self, layers: list[Floats], slots: list[int]) -> Floats:
        """By link of the last layer: the small bodies that it may not visit again, as `_is_new` knows them."""
        places, met = np.arange(len(layers[-1])), np.full((len(layers[-1]), len(layers)), -1.0)
        # The launch's own body does not count.
        for depth in reversed(range(int(slots[0] == LAUNCH), len(layers) * (slots[len(layers)] != LAUNCH))):
            bodies = layers[depth][:, link.BODY]
            own = np.where(bodies % 1 > 0, bodies % 1, np.where(self._ground.rules.mu[bodies.astype(int)], -1, bodies))
            met[:, depth], places = own[places], layers[depth][places, link.PARENT].astype(int)
        return met

    def _after_stay(self, step: Step, links: Floats) -> Floats:
        """For each body and each date at the other end of the stay, the cheapest link."""
        width, apart_days = _STAY_WIDTH * self._pass.width, 0.5 * step.twin_days
        count = min(math.ceil((step.most_days - step.least_days) / apart_days), _MOST_STAYS) + 1
        parents = np.argsort(links[:, link.COST], kind="stable")[: 2 * width // count + _FIRST_CHUNK]
        parents, stays = (
            np.repeat(parents, count),
            np.tile(np.linspace(step.least_days, step.most_days, count), len(parents)),
        )
        dates, days = links[parents, link.MJD2000] + step.way * stays, links[parents, link.DAYS] + stays
        costs = links[parents, link.COST] + step.km_s_a_day * stays
        fits = (step.opens_mjd2000 <= dates) & (dates <= step.closes_mjd2000) & (days <= step.most_chain_days)
        by_cost = np.flatnonzero(fits)[np.argsort(costs[fits], kind="stable")]
        twins = links[parents, link.BODY] / ROW_UNIT * 1e6 + (dates - self._ground.opens_mjd2000) // apart_days
        kept = by_cost[np.sort(np.unique(twins[by_cost], return_index=True)[1])[:width]]
        grown = self._at_rest(links[parents[kept], link.BODY], dates[kept])
        grown[:, [link.EFFORT, link.SPENT]] = links[parents[kept]][:, [link.EFFORT, link.SPENT]]
        grown[:, link.DAYS], grown[:, link.COST], grown[:, link.PARENT] = days[kept], costs[kept], parents[kept]
        return grown


def _plain_costs(step: Step, links: Floats) -> Floats:
    return links[:, link.EFFORT] + step.km_s_a_day * links[:, link.DAYS]
