"""One pass of the beam among moons. A tour may end after any layer, so the pass keeps its endings aside."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.interfaces import NO_ANSWER
from archipelago.models.beam import COST, MJD2000, PARENT, Growth, cheapest_chains, cost_to_enter, links_in, new_cells
from archipelago.models.itinerary.route import LEAST, MOST
from archipelago.models.moons import layout
from archipelago.models.moons.beam.cost_to_go import CostsToGo
from archipelago.models.moons.beam.links import (
    FIRST_MJD2000,
    LINK_COLUMNS,
    MARK,
    NICHE,
    SPENT,
    Request,
    first_row,
    links_of,
    pairs_between,
    plan_of_chain,
)
from archipelago.models.moons.beam.phasing import phased
from archipelago.models.moons.beam.scan import scan_legs
from archipelago.models.moons.ground import Ground
from archipelago.models.moons.layout import ESTIMATE, burns_km_s
from archipelago.models.moons.pairs import LEAST_HILL_RADII, NEAREST

_FIRST_DATES = 40
# The scan keeps so many legs for each that is wanted, since its costs are rough.
_SCANNED_A_LINK = 2
_CELLS_A_LINK = 24
_ENDINGS_A_LAYER = 96
# An ending's cost may be off by this, so one is kept unless it is beaten by more.
_ESTIMATE_KM_S = 0.02
# Those that are descended from: so many of the pass's own front, apart by this share of the deadline; and among so
# many of the cheapest, one more for every so many links of its width.
_ENDINGS_ON_FRONT = 3
_ENDINGS_APART = 0.015
_ENDINGS_LOOKED_AT = 40
_LINKS_AN_ENDING = 35
_NICHES = 16384
# The last leg that the count of flybys allows is also tried with burns so many times as large.
_LAST_BURN_SCALES = 1.0, 6.0, 36.0
# A link is dropped if it is ranked worse than the best ending of the pass by these.
_ROOM_SHARE = 1.1
_ROOM_KM_S = 0.02
# A descent moves a leg a little, and the beam's legs are not exact.
_LEAST_HILL_RADII = 1.15 * LEAST_HILL_RADII
_SPARED_HILL_RADII = 3.0
# So many intervals of the scan, and days of a leg that is searched for passes, take as long as an evaluation.
_INTERVALS_AN_EVALUATION = 100
_DAYS_AN_EVALUATION = 40


class Pass(NamedTuple):
    seed: int
    width: int
    most_days: float
    most_km_s: float
    hurry: float
    burn_scale: float
    # Where the cost to go is too hopeful, the beam would circle on short legs for ever. So a layer that is wholly in
    # one niche makes that dearer, by this share of its v∞.
    crowding_share: float
    # The first rows of a plan, or none.
    kept: Floats


class MoonGrowth(Growth):
    """Its `solved` counts evaluations."""

    def __init__(self, ground: Ground, ahead: CostsToGo, own: Pass, endings: Floats) -> None:
        """`endings` are links, each with the number of its parent's layer as its MARK."""
        self._ground, self._ahead, self._pass, self.endings = ground, ahead, own, endings
        self._route, self.visits = ground.layout.planner.route, len(ground.layout.genes) + 2

    def first_layer(self) -> Floats:
        if len(kept := self._pass.kept):
            links = links_of(kept[-1:])
            links[:, SPENT], links[:, FIRST_MJD2000] = burns_km_s(kept), kept[0, layout.MJD2000]
            return links
        generator, window = np.random.default_rng(self._pass.seed), self._ground.mission.launch.window_mjd2000
        dates = generator.uniform(*window, 16 * _FIRST_DATES)
        rows, can_fly = self._ground.first_visits(dates, np.resize([1.0, -1.0], len(dates)))
        links = links_of(rows[can_fly][: 2 * _FIRST_DATES])
        links[:, MARK] = rows[can_fly][: len(links), layout.SIDE]
        return links

    def next_layer(self, layers: list[Floats]) -> Floats:
        flybys, last = len(layers) - 1 + max(len(self._pass.kept) - 1, 0), len(self._ground.layout.genes) - 1
        niches = np.concatenate([layer[:, NICHE] for layer in layers]).astype(int)
        crowding = self._pass.crowding_share / self._pass.width * np.bincount(niches, minlength=_NICHES).astype(float)
        if flybys >= self._route.fewest_legs - 1:
            for scale in _LAST_BURN_SCALES[: None if flybys == last else 1]:
                self._note_endings(layers, self._request(flybys, last, scale, crowding))
        if flybys == last:
            return np.empty((0, LINK_COLUMNS))
        return self._grown(layers[-1], self._request(flybys, flybys, 1.0, crowding), flybys, self._pass.width)

    def _request(self, flybys: int, slot: int, burn_scale: float, crowding: Floats) -> Request:
        own, (mission, moon_layout) = self._pass, (self._ground.mission, self._ground.layout)
        (opens, closes), stretch = mission.arrival.window_mjd2000, mission.stretches[0]
        return Request(
            own.most_days,
            (max(opens, -NO_ANSWER), min(closes, mission.ephemeris_span_mjd2000[1])),
            own.hurry,
            own.burn_scale * burn_scale,
            slot == len(moon_layout.genes) - 1,
            min(own.most_km_s, _ROOM_SHARE * self.endings[:, COST].min(initial=math.inf) + _ROOM_KM_S),
            moon_layout.nearest_km[flybys - 1],
            moon_layout.farthest_km[flybys - 1],
            self._route.leg_days[LEAST, slot],
            self._route.leg_days[MOST, slot],
            stretch.dsm_at,
            stretch.coast_days,
            crowding,
        )

    def _grown(self, parents: Floats, request: Request, slot: int, width: int) -> Floats:
        ground, cells = self._ground, new_cells(_CELLS_A_LINK * width, LINK_COLUMNS)
        targets, wanted = (
            self._route.choices[slot, : self._route.choice_counts[slot]].astype(np.int64),
            _SCANNED_A_LINK * width,
        )
        # The best parents come first, and soon raise the bar for the rest.
        cuts = np.unique(np.minimum(np.geomspace(1, 4096, 13).astype(int) * 2 - 2, len(parents)))
        for rows in map(np.arange, cuts, cuts[1:]):
            work = scan_legs(ground.moons, ground.table, self._ahead, request, parents, rows, targets, cells)
            self.solved += work // _INTERVALS_AN_EVALUATION + 1
            request = request._replace(bar=min(request.bar, cost_to_enter(cells, wanted)))
        links = phased(ground, self._ahead, request, parents, links_in(cells, wanted))[:width]
        return self._clear(parents, links) if len(links) and not request.is_arrival else links

    def _clear(self, parents: Floats, links: Floats) -> Floats:
        """Those that pass no moon on their way."""
        own = parents[links[:, PARENT].astype(int)]
        self.solved += int((links[:, MJD2000] - own[:, MJD2000]).sum()) // _DAYS_AN_EVALUATION
        passes = self._ground.passes(pairs_between(own, links), _SPARED_HILL_RADII)
        return links[passes[:, NEAREST] > _LEAST_HILL_RADII]

    def _note_endings(self, layers: list[Floats], request: Request) -> None:
        found = self._grown(layers[-1], request, len(self._ground.layout.genes) - 1, _ENDINGS_A_LAYER)
        found = found[~(_is_beaten(found, self.endings) | (found[:, COST] > request.bar))]
        if len(found):
            found[:, MARK] = len(layers) - 1
            endings = np.vstack([self.endings, self._clear(layers[-1], found)])
            self.endings = endings[~_is_beaten(endings, endings)]

    def plans(self, layers: list[Floats]) -> list[Floats]:
        """Of unlike endings, the cheapest last. Some are for the front, and a wider pass adds more cheap ones."""
        endings = self.endings[np.argsort(self.endings[:, COST], kind="stable")]
        days, is_on_front = endings[:, MJD2000] - endings[:, FIRST_MJD2000], ~_is_beaten(endings, endings, 0.0)
        bands = np.floor(days[is_on_front] / (_ENDINGS_APART * self._pass.most_days))
        quicker = np.flatnonzero(is_on_front)[np.sort(np.unique(bands, return_index=True)[1])][:_ENDINGS_ON_FRONT]
        plans = {
            at: self._plan_of(layers, endings[at]) for at in (*quicker, *range(min(len(endings), _ENDINGS_LOOKED_AT)))
        }
        # Tours whose legs take about the same days would descend to one.
        unlike: dict[bytes, int] = {}
        for at, plan in plans.items():
            unlike.setdefault(
                np.rint(np.diff(plan[:, layout.MJD2000]) / self._ground.rules.year_days.min()).tobytes(), at
            )
        most = len(quicker) + sum(map(len, layers)) // (_LINKS_AN_ENDING * (len(layers) + len(self._pass.kept)))
        return [plans[at] for at in sorted(list(unlike.values())[:most], reverse=True)]

    def _plan_of(self, layers: list[Floats], ending: Floats) -> Floats:
        chain = cheapest_chains([*layers[: int(ending[MARK]) + 1], ending[None]], 1)[0, ::-1]
        plan = plan_of_chain(self._pass.kept if len(self._pass.kept) else first_row(chain[0]), chain)
        plan[-1, ESTIMATE] = ending[COST]
        return plan


def _is_beaten(endings: Floats, others: Floats, km_s: float = _ESTIMATE_KM_S) -> Flags:
    """By one that is no slower, and cheaper by so much."""
    days, other_days = (links[:, MJD2000] - links[:, FIRST_MJD2000] for links in (endings, others))
    return np.array(((others[:, COST] + km_s < endings[:, COST, None]) & (other_days <= days[:, None])).any(axis=1))


def load_beam_kernels(ground: Ground) -> None:
    """Those of a pass. They need no true costs to go."""
    ahead, none = CostsToGo(np.zeros((0, 0, 0, 0)), *np.zeros((3, 0))), np.empty((0, LINK_COLUMNS))
    request = MoonGrowth(ground, ahead, Pass(0, 1, 1.0, 1.0, 1.0, 1.0, 0.0, none), none)._request(
        0, 0, 1.0, np.zeros(1)
    )
    scan_legs(ground.moons, ground.table, ahead, request, none, np.arange(0), np.arange(0), none)
    phased(ground, ahead, request, none, none)
