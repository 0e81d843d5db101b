"""One pass of the beam: from every date of arrival, leg by leg, back to a part of the launch window."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.state_table import StateTable, states_at
from archipelago.lanes import LANES
from archipelago.missions.mission import Mission
from archipelago.models.beam import Growth, links_in, new_cells
from archipelago.models.impulsive.beam import links as link
from archipelago.models.impulsive.beam.arcs import grow_by_arcs
from archipelago.models.impulsive.beam.costs import SPEEDS_KM_S, cost_tables
from archipelago.models.impulsive.beam.reading import plans_of
from archipelago.models.impulsive.beam.returns import grow_by_returns
from archipelago.models.impulsive.beam.scans import SCAN_ROWS
from archipelago.models.impulsive.beam.sequences import Choice, choices_near
from archipelago.models.impulsive.beam.tisserand import after_leg, speeds_needed
from archipelago.models.itinerary.plans import LEGS, NO_PLAN, Planner, empty_plans
from archipelago.models.itinerary.route import LAUNCH_BODY, LEAST, MOST, USUAL_LENGTH_CHANCE, USUAL_MOST
from archipelago.models.itinerary.rules import Rules
from archipelago.models.itinerary.slots import DEPARTURE, FLYBY, Slot

# Each pass draws its own settings, since no one set finds every kind of chain. These are the ends of their ranges.
_DATES_A_YEAR = (20, 45)
_LAUNCH_DAYS = (260, 2060)
_NEAR_YEAR_DAYS = (0.01, 0.3)
# The ceiling is this far above the best cost, in km/s and as a share, since the grid makes chains seem more expensive.
_ROOM_KM_S = (0.08, 0.75)
_ROOM_SHARE = 0.04
_MOST_SLACK_RAD_A_DATE = 8.0
_MEAN_ARRIVAL_SAVING_KM_S = 0.5
_LONGEST_STEP_DAYS = 40
_MOST_DATES = 1024
_LINKS_A_NODE = 40
_CELLS_A_NODE = 64
_FEWEST_CELLS = 2048
_MOST_CELLS = 32_768
# If not every node can be grown, the cheap and the late go first, with some noise.
_KM_S_PER_EARLY_DAY = 3e-4
_NOISE_KM_S = 0.3
# No chain pays this much more than the least to end a leg.
_MOST_COST_KM_S = 6.0
# The first leg has few dates, so it needs this share of what another is allowed.
_LAUNCH_SHARE = 0.3
# The work around a pass and a leg, in arcs that take as long.
_ARCS_A_PASS = 10_000
_ARCS_A_LEG = 4000


class Aim(NamedTuple):
    """The cost to beat, and what the parent pays to arrive. A chain that pays far less seldom leads to a launch."""

    cost: float
    arrival_km_s: float


class Beam:
    """What every pass over a mission shares."""

    def __init__(self, mission: Mission, slots: list[Slot], planner: Planner, rules: Rules, table: StateTable) -> None:
        self.planner, self.rules, self.table, self.window = planner, rules, table, mission.launch.window_mjd2000
        self.usual_planner = _with_usual_legs(planner)
        self.start_costs, self.end_costs = cost_tables(mission, rules, slots)
        times = np.linspace(table.first_mjd2000, table.last_mjd2000, 512)
        distances = [np.linalg.norm(states_at(table, body, times)[:3], axis=0) for body in range(len(rules.mu))]
        self.distances_km = np.min(distances, axis=1), np.max(distances, axis=1)
        self.speeds_needed = speeds_needed(rules, *self.distances_km)

    def load_kernels(self) -> None:
        route, generator = self.planner.route, np.random.default_rng(0)
        (parent := empty_plans(route))[0, LEGS] = NO_PLAN
        growth = _Growth(self, choices_near(route, parent, generator), Aim(0.0, 0.0), 0, generator)
        links = np.zeros((1, link.COLUMNS))
        growth.grown(growth.step(0, links, self.start_costs[0]), links, np.zeros((0, 2), np.int64), 0)

    def plans(
        self, parent: Floats, arcs: int, aim: Aim, count: int, generator: np.random.Generator
    ) -> tuple[Floats, int]:
        """Up to `count` unlike chains with about the parent's flybys, the cheapest first, and the arcs that it took."""
        route = self.planner.route
        growth = _Growth(self, choices_near(route, parent, generator), aim, arcs, generator)
        growth.grow(layers := list[Floats]())
        return plans_of(route, self.rules, layers, count) if len(layers[-1]) else empty_plans(route, 0), growth.solved


class _Growth(Growth):
    def __init__(self, beam: Beam, legs: list[Choice], aim: Aim, arcs: int, generator: np.random.Generator) -> None:
        is_usual = beam.usual_planner is not beam.planner and generator.random() < USUAL_LENGTH_CHANCE
        self._planner = beam.usual_planner if is_usual else beam.planner
        self._beam, self._route, self._generator = beam, self._planner.route, generator
        self._ceiling = (1 + _ROOM_SHARE) * aim.cost + _drawn(_ROOM_KM_S, generator)
        self._least_arrival = aim.arrival_km_s - generator.exponential(_MEAN_ARRIVAL_SAVING_KM_S)
        dates_a_year = _drawn(_DATES_A_YEAR, generator)
        self._slack_rad = _MOST_SLACK_RAD_A_DATE * generator.random() ** 2 / dates_a_year
        # Here the arrival's slot stands for the launch, as it does for the costs.
        self._visits = [Choice(legs[-1].slot, np.array([LAUNCH_BODY])), *legs]
        years = np.minimum(beam.rules.year_days, 1e5)
        self._step_days = years / np.ceil(np.maximum(dates_a_year, years / _LONGEST_STEP_DAYS))
        self._grid_mjd2000 = self._step_days * generator.random(len(years))
        self._near_year_days = _drawn(_NEAR_YEAR_DAYS, generator)
        self._most_half_years = int(generator.integers(4))
        self._dates = self._visit_dates()
        self._scan = np.zeros((SCAN_ROWS, _MOST_DATES + 2 * LANES))
        self.visits, self.solved, self._arcs = len(self._visits), _ARCS_A_PASS, arcs

    def next_layer(self, layers: list[Floats]) -> Floats:
        leg, (links, nodes) = self.visits - 1 - len(layers), self._nodes(layers[-1])
        links[:, link.COST] -= _looked_up(self._least_costs[leg + 1], links)
        layers[-1] = links
        self.solved += _ARCS_A_LEG
        if self._route.events[self._visits[leg + 1].slot] == DEPARTURE:
            return self._before_stay(leg, links, nodes)
        step = self.step(leg, links, self._least_costs[leg])
        allowed = (self._arcs - self.solved - leg * _ARCS_A_LEG) / (leg + _LAUNCH_SHARE if leg else 1)
        return self.grown(step, links, nodes, max(int(allowed), _ARCS_A_LEG))

    def _visit_dates(self) -> Floats:
        """For each visit: its first date, its last, and the least days before it.

        A pass looks at one part of a long window, so that islands look at different ones.
        """
        (opens, closes), route, generator = self._beam.window, self._route, self._generator
        days = min(closes - opens, _drawn(_LAUNCH_DAYS, generator))
        first = np.clip(generator.uniform(opens - days / 2, closes - days / 2), opens, closes - days)
        dates = [np.array([first, first + days, 0])]
        for start, end in itertools.pairwise(self._visits):
            ranges = route.leg_days[: MOST + 1, end.slot][:, start.bodies][:, :, end.bodies]
            least = ranges[LEAST][ranges[MOST] > 0].min(initial=ranges[MOST].max())
            dates.append(dates[-1] + [least, ranges[MOST].max(), least])
            if len(route.windows):
                dates[-1][:2] = (
                    max(dates[-1][0], route.windows[LEAST, end.slot]),
                    min(dates[-1][1], route.windows[MOST, end.slot]),
                )
        deadline = min(first + days + self._beam.rules.most_flight_days, self._beam.table.last_mjd2000)
        return np.minimum(dates, [math.inf, deadline, math.inf])

    @functools.cached_property
    def _least_costs(self) -> list[Floats]:
        """For each visit, by body and v∞: the least that its stretch costs before it, if it is a flyby."""
        beam, rules, tables, costs = self._beam, self._beam.rules, [], self._beam.start_costs[-1]
        for start, end in itertools.pairwise([self._visits[0], *self._visits]):
            if is_flyby := self._route.events[end.slot] == FLYBY:
                depths = np.maximum(rules.least_periapsis_km[end.slot], 1) / np.maximum(rules.mu, 1e-9)
                costs = after_leg(beam.speeds_needed, costs, start.bodies, end.bodies, depths)
            else:
                costs = np.minimum.accumulate(beam.start_costs[end.slot][:, ::-1], axis=1)[:, ::-1]
            tables.append(costs * is_flyby)
        return tables

    def first_layer(self) -> Floats:
        """The arrivals."""
        (opens, closes, _), (slot, bodies), parts = self._dates[-1], self._visits[-1], []
        for body in bodies:
            count = int(np.clip((closes - opens) / self._step_days[body], LANES, _MOST_DATES)) * (opens <= closes)
            parts.append(links := np.zeros((count, link.COLUMNS)))
            dates = closes - (closes - opens) * (np.arange(count) + self._generator.random()) / count
            links[:, link.BODY], links[:, link.SLOT] = body, slot
            links[:, link.MJD2000] = links[:, link.ARRIVAL_MJD2000] = dates
        return np.vstack(parts)

    def _nodes(self, front: Floats) -> tuple[Floats, Indices]:
        """The links in order of their node, and each node's range of them, the most promising first."""
        by_node = np.lexsort([front[:, link.COST], keys := front[:, link.BODY] * 1e7 + front[:, link.MJD2000]])
        # Unlike indexing, `take` copies whole rows and lets go of the GIL.
        links, firsts = front.take(by_node, axis=0), np.flatnonzero(np.diff(keys[by_node], prepend=-math.inf))
        ends = np.minimum(np.r_[firsts[1:], len(links)], firsts + _LINKS_A_NODE)
        burdens = links[firsts, link.COST] - _KM_S_PER_EARLY_DAY * links[firsts, link.MJD2000]
        order = np.argsort(burdens + _NOISE_KM_S * self._generator.exponential(size=len(firsts)))
        return links, np.column_stack([firsts, ends])[order]

    def step(self, leg: int, links: Floats, least_costs: Floats) -> link.Step:
        beam, (start, end) = self._beam, self._visits[leg : leg + 2]
        by_speed, (opens, closes, days_before) = beam.end_costs[end.slot], self._dates[leg].tolist()
        if leg == len(self._visits) - 2:
            # An arrival that is cheaper than the least costs as much more.
            by_speed = np.maximum(by_speed, 2 * self._least_arrival - by_speed)
        is_affordable = by_speed <= np.minimum(
            self._ceiling - links[:, link.COST].min(), by_speed.min(axis=1)[:, None] + _MOST_COST_KM_S
        )
        return link.Step(
            end.slot,
            start.bodies,
            bool(self._route.events[end.slot] == FLYBY),
            leg == 0,
            float(self._ceiling),
            opens,
            closes,
            days_before,
            self._slack_rad,
            self._near_year_days,
            self._most_half_years,
            beam.start_costs[start.slot] + least_costs,
            by_speed,
            self._step_days,
            self._grid_mjd2000,
            (is_affordable * SPEEDS_KM_S).max(axis=1),
            *beam.distances_km,
        )

    def grown(self, step: link.Step, links: Floats, nodes: Indices, allowed: int) -> Floats:
        beam, cells = self._beam, new_cells(min(_CELLS_A_NODE * len(nodes) + _FEWEST_CELLS, _MOST_CELLS), link.COLUMNS)
        given = beam.rules, beam.table, links
        grown, solved = grow_by_arcs(step, self._planner, *given, nodes, (self._scan, cells), allowed)
        self.solved += solved
        may_return = np.zeros(len(beam.rules.mu), bool)
        if step.turns and beam.planner.resonant_years[step.slot] > 0:
            may_return[step.earlier_bodies] = beam.rules.mu[step.earlier_bodies] > 0
        own = nodes[:grown][may_return[links[nodes[:grown, 0], link.BODY].astype(int)]]
        chosen = own[:, :1] + np.arange(_LINKS_A_NODE)
        returning = chosen[chosen < own[:, 1:]]
        self.solved += grow_by_returns(
            step, self._route, *given, returning, cells, (np.zeros(link.COLUMNS), allowed // 2)
        )
        return links_in(cells)

    def _before_stay(self, leg: int, links: Floats, nodes: Indices) -> Floats:
        """For each date of reaching the stop, the cheapest link that leaves it after long enough, and not too long."""
        parents, stayers, slot = nodes[:_MOST_DATES, 0], [links[:0]], self._visits[leg + 1].slot
        for body in sorted(set(links[parents, link.BODY].astype(int).tolist())):
            own = parents[links[parents, link.BODY] == body]
            least, most = self._route.leg_days[: MOST + 1, slot, body, body]
            leaves = links[own, link.MJD2000]
            opens = max(leaves.min() - most, self._dates[leg, 0])
            closes = min(leaves.max() - least, self._dates[leg, 1])
            days = max(self._step_days[body], (closes - opens) / _MOST_DATES)
            dates = np.arange(opens, closes + days / 2, days)
            fits = abs(leaves - dates[:, None] - (least + most) / 2) <= (most - least + days) / 2
            chosen = own[np.where(fits, links[own, link.COST], math.inf).argmin(axis=1)]
            grown = links[chosen]
            grown[:, link.ALONG :] = 0
            grown[:, link.MJD2000], grown[:, link.PARENT], grown[:, link.SLOT] = dates, chosen, slot
            stayers.append(grown[fits.any(axis=1)])
        return np.vstack(stayers)


def _with_usual_legs(planner: Planner) -> Planner:
    leg_days = planner.route.leg_days.copy()
    if np.array_equal(leg_days[MOST], leg_days[USUAL_MOST]):
        return planner
    leg_days[MOST] = leg_days[USUAL_MOST]
    return planner._replace(route=planner.route._replace(leg_days=leg_days))


def _drawn(ends: tuple[float, float], generator: np.random.Generator) -> float:
    return math.exp(generator.uniform(*np.log(ends)))


def _looked_up(by_speed: Floats, links: Floats) -> Floats:
    speeds = np.sqrt(links[:, link.ALONG] ** 2 + links[:, link.OUTWARD] ** 2 + links[:, link.NORTH] ** 2)
    places = np.minimum(speeds / link.SPEED_STEP_KM_S, by_speed.shape[1] - 1)
    return np.interp(places + by_speed.shape[1] * links[:, link.BODY], np.arange(by_speed.size), by_speed.ravel())
