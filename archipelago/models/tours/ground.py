"""What every pass of the beam over one tour shares: its costs as tables, and the grids of its bodies."""

import dataclasses
import math
import threading

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.astro.member_table import MemberTable, fraction_of, row_of
from archipelago.astro.state_table import StateTable, states_at
from archipelago.ephemeris.bodies import AU_KM, Body
from archipelago.missions.sets.columns import STATE
from archipelago.models.impulsive.beam.costs import SPEEDS_KM_S, cost_tables
from archipelago.models.itinerary.costs import PENALTY_WEIGHT
from archipelago.models.itinerary.problem import RoutedProblem
from archipelago.models.itinerary.route import LAUNCH_BODY
from archipelago.models.itinerary.rules import earth_number, mission_rules
from archipelago.models.itinerary.slots import FLYBY
from archipelago.models.tours.grid import Grid, grid_of
from archipelago.models.tours.links import THRUST_STEP_KM

_STEPS_A_LEG = 28
_STEP_DAYS = 0.5, 12.0
# A grid has at most so many entries of 56 bytes, and so many members that must be integrated.
_MOST_ENTRIES = 6_000_000
_MOST_INTEGRATED = 1500
_FARTHEST_KM = 2e9
# Of a burn that is over its limit.
_EXCESS_WEIGHT = 20.0


class Ground:
    def __init__(self, flights: RoutedProblem) -> None:
        self.flights, self.mission = flights, flights.mission
        self.slots, self.planner, self.table = flights.shared
        mission, self.rules = self.mission, mission_rules(self.mission, self.slots)
        self.start_costs, self.end_costs = cost_tables(mission, self.rules, self.slots)
        for at, slot in enumerate(self.slots):
            if slot.event == FLYBY:
                self.end_costs[at] += _EXCESS_WEIGHT * np.maximum(SPEEDS_KM_S - slot.stretch.max_burn_km_s, 0)
        self.launch_costs = self.newtons = np.empty(0)
        if mission.engine:
            self._take_out_the_launcher()
            self.newtons = mission.engine.at((np.arange(0, _FARTHEST_KM, THRUST_STEP_KM) + 1) / AU_KM)[0]
        masses = mission.masses
        self.most_km_s = float(masses.km_s_to(masses.dry_kg)) if masses.isp_s and masses.dry_kg else math.inf
        flown = [slot for slot in self.slots if slot.goal]
        usual_days = np.mean([np.mean(list(slot.usual_days.values())) for slot in flown])
        self.step_days = float(
            np.clip(min(usual_days, mission.flight_days[1] / len(flown)) / _STEPS_A_LEG, *_STEP_DAYS)
        )
        self.opens_mjd2000 = mission.launch.window_mjd2000[0]
        closes_mjd2000 = min(mission.goal_dates[-1][1], self.table.last_mjd2000)
        self.steps = int((closes_mjd2000 - self.opens_mjd2000) / self.step_days) + 1
        x, y = states_at(self.table, LAUNCH_BODY, np.array([self.opens_mjd2000]))[:2, 0]
        self.home_rad = math.atan2(y, x) - math.tau * self.opens_mjd2000 / mission.launch.body.year_days
        self._lock = threading.Lock()
        self._grids: dict[tuple[tuple[Body, ...], int], Grid] = {}

    def _take_out_the_launcher(self) -> None:
        """On thrust, the tables hold only what the engine must make up."""
        unlifted = dataclasses.replace(self.mission, masses=dataclasses.replace(self.mission.masses, lift=()))
        beyond = cost_tables(unlifted, self.rules, self.slots)[0][-1]
        self.launch_costs, self.start_costs[-1] = (self.start_costs[-1] - beyond)[LAUNCH_BODY], beyond / PENALTY_WEIGHT

    @property
    def most_members(self) -> int:
        return min(_MOST_ENTRIES // self.steps, _MOST_INTEGRATED if self.mission.sets.is_integrated else _MOST_ENTRIES)

    def states(self, bodies: Floats, mjd2000: Floats) -> Floats:
        """A row for each."""
        return states_at(self.table_of(bodies), bodies, mjd2000).T

    def table_of(self, bodies: Floats) -> StateTable | MemberTable:
        return self.flights.member_states.table_of(row_of(bodies)) if self.mission.sets else self.table

    def grid(self, bodies: tuple[Body, ...], draw: int) -> Grid:
        """Where a set is too large for one grid, each `draw` has other members of it."""
        is_drawn = bodies[0].is_set and self.mission.sets.summaries[bodies[0].name].size > self.most_members
        with self._lock:
            if (key := (bodies, draw * is_drawn)) not in self._grids:
                # A pass that began under the draw before may still be under way.
                self._grids = {
                    own: grid for own, grid in self._grids.items() if own[0] != bodies or abs(own[1] - draw) < 2
                }
                self._grids[key] = self._new_grid(*key)
            return self._grids[key]

    def _new_grid(self, bodies: tuple[Body, ...], draw: int) -> Grid:
        numbers = np.array([self.mission.bodies.index(body) for body in bodies], float)
        if bodies[0].is_set:
            numbers = numbers[0] + fraction_of(self._drawn(self.mission.sets.union.rows[bodies[0].name], draw))
        times, degrees = (
            self.opens_mjd2000 + self.step_days * np.arange(self.steps),
            self.mission.min_sun_earth_angle_deg,
        )
        earth = states_at(self.table, earth_number(self.mission), times)[:3].T.copy() if degrees else np.empty((0, 3))
        return grid_of(self.table_of(numbers), numbers, (times[0], self.step_days, self.steps), earth, degrees)

    def _drawn(self, rows: Indices, draw: int) -> Indices:
        """The first draw has those whose orbits are most like the launch's. Later ones reach ever further."""
        if len(rows) <= self.most_members:
            return rows
        position, velocity = np.hsplit(self.mission.sets.union.table[list(STATE)].to_numpy()[rows], 2)
        momentum, mu = np.cross(position, velocity), self.rules.mu_centre
        squared, over_axis = (
            (momentum**2).sum(axis=1),
            2 / np.linalg.norm(position, axis=1) - (velocity**2).sum(axis=1) / mu,
        )
        size, tilt = 0.5 * (over_axis * self.mission.launch.body.axis_km - 1), 2 - 2 * momentum[:, 2] / np.sqrt(squared)
        ranks = np.argsort(np.argsort(size**2 + 0.5 * (1 - squared * over_axis / mu) + tilt, kind="stable")) + 1.0
        noise = np.random.default_rng(draw).exponential(size=len(rows)) ** math.sqrt(draw / 2)
        return np.sort(rows[np.argsort(ranks * noise, kind="stable")[: self.most_members]])
