"""A tour as a pygmo problem."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Flags, Floats, Indices
from archipelago.astro.member_table import fraction_of
from archipelago.ephemeris.bodies import Body
from archipelago.interfaces import COST, FITNESS, PENALTY, PassAim
from archipelago.lanes.draws import new_random_state
from archipelago.missions.checks.held_bodies import holder_of, sample_times
from archipelago.missions.tours import as_flown, listed_elements
from archipelago.models.base import MissionProblem
from archipelago.models.genes import ABSENT, Bounds
from archipelago.models.itinerary.plans import LEGS
from archipelago.models.itinerary.route import LEAST_STOPS
from archipelago.models.tours.ground import Ground
from archipelago.models.tours.growth import TourGrowth
from archipelago.models.tours.order import Pass, extra_stops
from archipelago.results.trajectory import Trajectory

_ARCS_AN_EVALUATION = 8
_ARCS_A_LINK = 500
_WIDTHS = 150, 20_000
# Of a pass that ends at many lengths, only so many of the longest are tried.
_MOST_LENGTHS = 3
_TURNS_A_DRAW = 60
# A chain may cost this much more than the best flight: the grid adds to it, and others are listed too.
_ROOM_SHARE = 1.25
_ROOM_KM_S = 0.1
# For the stop rule.
_GENES_A_LEG = 4


class Tour(MissionProblem):
    """The flights of another model, whose stops are at members of sets. Those that are not made are hidden.

    The chromosome is that model's, with a gene for the number of stops beyond the fewest, and for each visit to a set
    a gene for its member. Members count from 0, in the order of their list. Under the objective of visits, each stop
    that is not made costs more than any flight does, and one that breaks a limit counts as making none.
    """

    def __init__(self, flights: Any) -> None:
        super().__init__(flights.mission, flights.gene_names, Bounds(*flights.get_bounds()), flights.get_nix())
        self.flights, (self._slots, planner, _) = flights, flights.shared
        self._route = planner.route
        self._optional = sum(stretch.is_optional for stretch in self.mission.stretches)
        self._faults: dict[int, str] = {}
        self._ground = Ground(flights)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.flights,)

    @property
    def family_genes(self) -> Flags:
        return self.flights.family_genes

    @property
    def weighed_genes(self) -> float:
        return _GENES_A_LEG * len(self._slots) / self.mission.evaluation_weight

    def _unmade(self, chromosomes: Floats) -> Floats:
        if (gene := self._route.stops_gene) == ABSENT:
            return np.zeros(len(chromosomes))
        return self._optional - np.rint(np.fmin(np.fmax(chromosomes[:, gene], 0), self._optional))

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        self.flights.score(chromosomes, scores)
        if stop := self.mission.cost_of_a_stop:
            own, unmade = scores[:, : len(chromosomes)], self._unmade(chromosomes)
            own[COST] += stop * unmade
            own[FITNESS] += stop * np.where(own[PENALTY] > 0, self._optional + 1, unmade)

    def decode(self, x: ArrayLike) -> Trajectory:
        flight = self.flights.decode(x)
        genes, changes = np.array([flight.x]), dict[str, Any]()
        if self.mission.wants_visits:
            changes["stops_charge"] = float(self.mission.cost_of_a_stop * self._unmade(genes)[0])
        return dataclasses.replace(flight, broken_limits=(*flight.broken_limits, *self._held(genes)[0]), **changes)

    def admits(self, chromosomes: Floats) -> Flags:
        return self.flights.admits(chromosomes) & np.array([not own for own in self._held(chromosomes)], bool)

    def _held(self, chromosomes: Floats) -> list[list[str]]:
        """For each, a sentence on any of its members that cannot be visited."""
        if not self.mission.sets.is_integrated:
            return [[] for _ in chromosomes]
        names, ends = self.mission.sets.union.table.index, [slot.ends[0] for slot in self._slots]
        return [
            [
                f"sets.{end.name}: {names[row]} {fault}"
                for end, row in zip(ends, rows, strict=True)
                if row >= 0 and (fault := self.fault_of(row, end))
            ]
            for rows in self.flights.members_of(chromosomes).tolist()
        ]

    def fault_of(self, row: int, stand_in: Body) -> str:
        """Why a member that is integrated cannot be visited, if it cannot."""
        if row not in self._faults:
            self._faults[row] = self._fault_of(row, stand_in)
        return self._faults[row]

    def _fault_of(self, row: int, stand_in: Body) -> str:
        times, body = (
            sample_times(self.mission.dates_at(stand_in)),
            self.mission.bodies.index(stand_in) + fraction_of(row),
        )
        if not np.isfinite(states := self._ground.states(np.full(len(times), body), times)).all():
            return "falls into a planet or the Sun"
        return f"is held by {held[0]} for a time" if (held := holder_of(times, states)) else ""

    def gene_places(self, plain: MissionProblem) -> Indices:
        """Where each gene of a mission that it may fly is among its own."""
        unmade = len(self.mission.stretches) - len(plain.mission.stretches)
        made = max((one.goal.number for one in self.mission.stretches if one.is_optional), default=0) - unmade

        def renumbered(stop: re.Match[str]) -> str:
            return f"stop_{int(stop[1]) + unmade * (int(stop[1]) > made)}_"

        return np.array(
            [self._places.get(re.sub(r"^stop_(\d+)_", renumbered, name), ABSENT) for name in plain.gene_names]
        )

    @functools.cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.gene_names)}

    def widened(self, plain: MissionProblem, chromosome: Floats, goals: Sequence[str]) -> Floats:
        """Its own chromosome for that of a mission that it may fly, through these goals."""
        genes, places, route = np.clip(0.0, *self._bounds), self.gene_places(plain), self._route
        genes[places[places != ABSENT]] = chromosome[places != ABSENT]
        extra = self._optional - len(self.mission.stretches) + len(goals)
        made = [
            at
            for at, slot in enumerate(self._slots)
            if slot.goal and route.segments[LEAST_STOPS, slot.segment] <= extra
        ]
        for slot, name in zip(made, goals, strict=True):
            if (body := self._slots[slot].ends[0]).is_set and route.body_genes[slot] != ABSENT:
                union = self.mission.sets.union
                genes[route.body_genes[slot]] = union.rows[body.name].searchsorted(union.table.index.get_loc(name))
        if self._optional:
            genes[route.stops_gene] = extra
        return genes

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        found, evaluations = [], 0
        for known in solutions:
            if len(known.x) == len(self.gene_names) and (same := self.decode(known.x)).sequence == known.sequence:
                found.append(same.x)
            elif flown := as_flown(self.mission, known.goals, listed_elements(self.mission, known.goals)):
                (like,), spent = (plain := type(self.flights)(flown)).chromosomes_like([known], seed)
                found.append(self.widened(plain, like, known.goals).tolist())
                evaluations += spent
        return np.reshape(found, (-1, len(self.gene_names))), evaluations + len(solutions)

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        tasks = self.flights.precompile_tasks(False)
        return [*tasks, TourGrowth(self._ground, Pass(0, 1)).load_kernels] if is_guided else tasks

    @property
    def descents_problem(self) -> MissionProblem:
        """One whose search needs the same kernels as its descents."""
        return self.flights

    @property
    def _arcs_an_evaluation(self) -> float:
        return _ARCS_AN_EVALUATION * self.mission.evaluation_weight

    def new_pass(self, aim: PassAim, generator: np.random.Generator) -> dict[str, Any]:
        mission, stops = self.mission, len(self.mission.stretches) - 1
        width = np.clip(aim.evaluations * self._arcs_an_evaluation / (_ARCS_A_LINK * len(self._slots)), *_WIDTHS)
        least_stops = (
            stops - int(aim.cost // mission.cost_of_a_stop) if mission.wants_visits and aim.cost < math.inf else 0
        )
        # A parent's flybys of planets might not be those that the pass draws.
        is_fixed = all(one.fewest_flybys == len(one.flybys) for one in mission.stretches)
        parent = self._plan_of(aim.parent[0]) if len(aim.parent) and is_fixed else np.empty((0, 0))
        # The estimate of a flight on thrust does not compare with its cost.
        most_effort = math.inf if mission.engine or mission.wants_visits else _ROOM_SHARE * aim.cost + _ROOM_KM_S
        most_days = float(min(aim.duration, mission.max_flight_days))
        own = Pass(
            int(generator.integers(2**32)),
            int(width),
            most_days,
            aim.turns // _TURNS_A_DRAW,
            least_stops,
            most_effort,
            parent,
        )
        return own._asdict() | {"layers": [], "plans": []}

    def _plan_of(self, chromosome: Floats) -> Floats:
        return self.flights.read_plans(chromosome[None])[0]

    def grown(self, own: dict[str, Any], evaluations: int) -> tuple[dict[str, Any] | None, list[Floats], int]:
        growth = TourGrowth(self._ground, Pass(*(own[name] for name in Pass._fields)))
        # The last is ranked anew, and an earlier turn may hold it too.
        layers = [*own["layers"][:-1], *(layer.copy() for layer in own["layers"][-1:])]
        is_over = growth.grow(layers, evaluations * self._arcs_an_evaluation)
        spent = math.ceil(growth.solved / self._arcs_an_evaluation)
        plans = [*own["plans"], *growth.plans][-_MOST_LENGTHS:]
        return (None, plans, spent) if is_over else (own | {"layers": layers, "plans": plans}, [], spent)

    def prospect(self, guesses: Floats) -> tuple[float, float]:
        return float(self.mission.cost_of_a_stop * (self._optional - extra_stops(self._ground, guesses[0]))), math.inf

    def descent_from(self, guesses: Floats, duration: float) -> Any:
        flights = self.flights.within(duration) if duration < self.mission.max_flight_days else self.flights
        plans = np.ascontiguousarray(guesses[..., : LEGS + 1])
        scores = flights.follow(
            plans, children := np.empty((len(plans), 1, len(self.gene_names))), new_random_state([0])
        )
        return flights, children[np.argsort(scores[FITNESS], kind="stable"), 0]
