"""A tour of moons as a pygmo problem."""

import dataclasses
import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Flags, Floats
from archipelago.astro.state_table import StateTable
from archipelago.ephemeris.time import day_text
from archipelago.interfaces import Descended, PassAim
from archipelago.missions.mission import ANY_TIME, Mission
from archipelago.models.itinerary.problem import RoutedProblem
from archipelago.models.itinerary.rules import mission_table
from archipelago.models.itinerary.slots import slots_of
from archipelago.models.moons.beam.cost_to_go import CostsToGo, costs_to_go
from archipelago.models.moons.beam.growth import MoonGrowth, Pass, load_beam_kernels
from archipelago.models.moons.beam.links import LINK_COLUMNS
from archipelago.models.moons.descent import USUAL_STEPS, Descent
from archipelago.models.moons.ground import Ground
from archipelago.models.moons.layout import (
    ESTIMATE,
    MJD2000,
    PLAN_COLUMNS,
    burns_km_s,
    chromosome_of,
    days_with_no_limit,
    moon_layout,
    plan_of,
)
from archipelago.models.moons.pairs import LEAST_HILL_RADII, NEAREST, PASSED_MJD2000, PASSED_MOON, pairs_of
from archipelago.models.moons.reading import plan_like
from archipelago.results.trajectory import Trajectory

# A pass is this wide for the root of each evaluation that it may take, so that a longer run makes more passes too.
_WIDTH_BY_ROOT = 1.6
_WIDTHS = 60, 3000
# The range from which a pass draws its hurry and its burns. While no tour is known, or now and then, it draws wildly.
_USUAL_HURRY = 0.65, 1.05
_WILD_HURRY = 1.0, 3.0
_USUAL_BURNS = 0.6, 1.5
_WILD_BURNS = 1.0, 40.0
_WILD_CHANCE = 0.05
_CROWDING_SHARES = 0.06, 0.3
# A chain may cost this much more than the best tour, since a descent lowers it.
_ROOM_SHARE = 1.3
_ROOM_KM_S = 0.05
# The most that a descent is expected to save: a share of the burns on the way, and more.
_SAVED_SHARE = 0.1
_SAVED_KM_S = 0.02
_LEGS_AN_EVALUATION = 0.35
# After so many turns with no tour, some passes ignore the limits on the end, to show which of them cannot be met.
_HOPEFUL_TURNS = 2
# For the stop rule: about a quarter of a minute on two cores.
_WEIGHED_GENES = 0.35


class MoonTour(RoutedProblem):
    """Flybys of moons about a planet, with a DSM on each leg. The cost is in km/s.

    Each leg has genes for its days, for its DSM and for the v∞ with which it ends, and each flyby for its moon, its
    closeness and its plane. The legs beyond the count are hidden. A leg that does not end where its genes say is
    infeasible, so a black-box algorithm finds only rough tours, which `closed` then closes.
    """

    def __init__(self, mission: Mission, table: StateTable | None = None) -> None:
        self._layout, genes = moon_layout(mission, slots := slots_of(mission))
        super().__init__(mission, slots, genes, self._layout.planner, table or mission_table(_unlimited(mission)))
        self._ground, self._lock = Ground(mission, self._layout, self._rules, self._table), threading.Lock()

    @property
    def weighed_genes(self) -> float:
        return _WEIGHED_GENES

    def decode(self, x: ArrayLike) -> Trajectory:
        flight = self._traced(genes := self._legal(self._one_chromosome(x)), self.mission)
        if (
            not flight.feasible
            or (found := self._nearest_pass(plan_of(self._layout, genes)))[NEAREST] > LEAST_HILL_RADII
        ):
            return flight
        moon, day = self.mission.bodies[int(found[PASSED_MOON])], day_text(found[PASSED_MJD2000])
        fault = f"it passes {found[NEAREST] * moon.influence_km:,.0f} km from {moon.name} on {day}"
        return dataclasses.replace(flight, broken_limits=(f"flybys: {fault}, and lists no flyby there",))

    def admits(self, chromosomes: Floats) -> Flags:
        plans = (plan_of(self._layout, genes) for genes in self._legal(chromosomes))
        return np.array([self._nearest_pass(plan)[NEAREST] > LEAST_HILL_RADII for plan in plans], bool)

    def _nearest_pass(self, plan: Floats) -> Floats:
        passes = self._ground.passes(pairs_of(plan))
        return passes[passes[:, NEAREST].argmin()]

    def precompile_tasks(self, is_guided: bool) -> list[Callable[[], object]]:
        pairs = pairs_of(plan_of(self._layout, self._bounds.low))[:1]
        tasks = [
            *super().precompile_tasks(is_guided),
            lambda: self._ground.flown(pairs),
            lambda: self._ground.passes(pairs),
        ]
        return [lambda: load_beam_kernels(self._ground), lambda: self._ahead, *tasks] if is_guided else tasks

    @property
    def _ahead(self) -> CostsToGo:
        with self._lock:
            return self._costs_to_go

    @functools.cached_property
    def _costs_to_go(self) -> CostsToGo:
        return costs_to_go(self._ground)

    @functools.cached_property
    def _unlimited_ground(self) -> Ground:
        return self.narrowed(_unlimited(self.mission))._ground

    def chromosomes_like(self, solutions: Sequence[Any], seed: int) -> tuple[Floats, int]:
        """Each is closed again, since its moons may have been others."""
        found = [self._closed(plan_like(self._ground, known)) for known in solutions]
        return np.vstack([np.empty((0, len(self.gene_names))), *(x for x, _ in found)]), sum(
            spent for _, spent in found
        )

    def closed(self, chromosome: Floats) -> tuple[Floats, int]:
        """The nearest optimum whose legs meet, as one row or none, and the evaluations that it took."""
        return self._closed(plan_of(self._layout, self._legal(chromosome)))

    def _closed(self, plan: Floats) -> tuple[Floats, int]:
        descent = Descent(self._ground, plan, self.mission.max_flight_days)
        is_near = descent.approach()
        spent = math.ceil(descent.work / _LEGS_AN_EVALUATION)
        if not is_near:
            return np.empty((0, len(self.gene_names))), spent
        found, more = self._descended(self._ground, descent.plan, math.inf)
        return found, spent + more

    def new_pass(self, aim: PassAim, generator: np.random.Generator) -> dict[str, Any]:
        is_lost = aim.cost == math.inf
        is_unlimited = is_lost and aim.duration == math.inf and aim.turns >= _HOPEFUL_TURNS and generator.random() < 0.4
        is_wild = generator.random() < (0.5 * bool(aim.evaluations) if is_lost else _WILD_CHANCE) and not is_unlimited
        ranges = *((_WILD_HURRY, _WILD_BURNS) if is_wild else (_USUAL_HURRY, _USUAL_BURNS)), _CROWDING_SHARES
        hurry, burn_scale, crowding_share = np.exp(generator.uniform(*np.log(ranges).T)).tolist()
        plan = plan_of(self._layout, aim.parent[0]) if len(aim.parent) else np.empty((0, PLAN_COLUMNS))
        # A late cut is quick to grow from, and so is tried more often. The first visit alone would only fix the date.
        kept = plan[: generator.integers(2, len(plan), 2).max()] if len(plan) > 2 else plan[:0]
        own = Pass(
            int(generator.integers(2**32)),
            int(np.clip(_WIDTH_BY_ROOT * math.sqrt(aim.evaluations), *_WIDTHS)),
            float(min(aim.duration, (self._unlimited_ground if is_unlimited else self).mission.max_flight_days)),
            _ROOM_SHARE * aim.cost + _ROOM_KM_S,
            _WILD_HURRY[1] if is_unlimited else hurry,
            burn_scale,
            crowding_share,
            kept,
        )
        return own._asdict() | {
            "layers": [],
            "endings": np.empty((0, LINK_COLUMNS)),
            "is_unlimited": bool(is_unlimited),
        }

    def grown(self, own: dict[str, Any], evaluations: int) -> tuple[dict[str, Any] | None, list[Floats], int]:
        ground, layers = self._unlimited_ground if own["is_unlimited"] else self._ground, list(own["layers"])
        growth = MoonGrowth(ground, self._ahead, Pass(*(own[name] for name in Pass._fields)), own["endings"])
        if not growth.grow(layers, evaluations):
            return own | {"layers": layers, "endings": growth.endings}, [], growth.solved
        return None, [plan[None] for plan in growth.plans(layers)], growth.solved + 1

    def prospect(self, guesses: Floats) -> tuple[float, float]:
        (plan,) = guesses
        return plan[-1, ESTIMATE] - _SAVED_SHARE * burns_km_s(plan) - _SAVED_KM_S, plan[-1, MJD2000] - plan[0, MJD2000]

    def descent_from(self, guesses: Floats, duration: float) -> Descended:
        (plan,) = guesses
        is_late = plan[-1, MJD2000] - plan[0, MJD2000] > self.mission.max_flight_days
        found, spent = (plan[:0], 0) if is_late else self._descended(self._ground, plan, duration)
        if not len(found) and (is_late or not self._is_in_window(plan)):
            found, spent = self._descended(self._unlimited_ground, plan, math.inf)
        return Descended(found, spent)

    def _is_in_window(self, plan: Floats) -> bool:
        opens, closes = self.mission.arrival.window_mjd2000
        return bool(opens <= plan[-1, MJD2000] <= closes)

    def _descended(self, ground: Ground, plan: Floats, duration: float) -> tuple[Floats, int]:
        """A chromosome as one row, or none. If the lowest tour passes a moon, the nearest one that closes may not."""
        legs = 0
        for steps in (USUAL_STEPS, 0):
            descent = Descent(ground, plan, min(duration, ground.mission.max_flight_days))
            is_found = descent.run(steps) and self._nearest_pass(descent.plan)[NEAREST] > LEAST_HILL_RADII
            legs += descent.work
            if is_found:
                break
        return chromosome_of(self._layout, descent.plan)[None][: int(is_found)], math.ceil(
            legs / _LEGS_AN_EVALUATION
        ) + 1


def _unlimited(mission: Mission) -> Mission:
    """With the same genes, but no window for the arrival, and more time."""
    arrival = dataclasses.replace(mission.arrival, window_mjd2000=ANY_TIME)
    return dataclasses.replace(mission.with_stretches(goal=arrival), max_flight_days=days_with_no_limit(mission))
