"""What the low-thrust formulations share as pygmo problems."""

import copy
import functools
import math
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats
from archipelago.astro import integrator, thrust
from archipelago.astro.integrator import ARRIVED, FATE, TIME
from archipelago.astro.thrust import MASS, POSITION, VELOCITY, Dynamics
from archipelago.compiling import address_of
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.interfaces import AID_ROWS, PENALTY, RESIDUALS, SCORE_ROWS, STAGE
from archipelago.lanes import LANES
from archipelago.missions.mission import Mission
from archipelago.models.base import MissionProblem
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.low_thrust.shooting.controls import CONTROLS
from archipelago.models.low_thrust.shooting.sampling import sampled
from archipelago.models.low_thrust.shooting.shot import Shot, shoot, write_flights, write_scores
from archipelago.models.low_thrust.shooting.steering import ControlGenes
from archipelago.results.states import Frame, States
from archipelago.results.transfer import Transfer

STATE = [*POSITION, *VELOCITY]
_LEAST_MASS_SHARE = 1e-3
_STEPS_A_REVOLUTION = 200
_SPARE_STEPS = 600
# The penalty is this many times the propellant of a burn as large as the miss.
_PENALTY_WEIGHT = 5.0
_SMOOTHINGS = np.geomspace(1.0, 1e-4, 21)
# A sharper throttle makes more of an error in the primer.
_TOLERANCES = np.clip(1e-6 * _SMOOTHINGS, 1e-9, 1e-7)
_ROUGH_TOLERANCE = 1e-8
_BATCH_WEIGHT = 1000
# A flight that misses is only drawn, and never flown again.
_SAMPLING_OF_A_MISS = 1e-4
_FLIGHTS_AT_ONCE = 16_384
_LEAST_SWEEP = 0.1
# A flight has met its target when it is this near.
CLOSED_KM = 1.0
CLOSED_KM_S = 1e-7


class Units(NamedTuple):
    length_km: float
    time_s: float

    @property
    def speed_km_s(self) -> float:
        return self.length_km / self.time_s

    @property
    def of_state(self) -> Floats:
        """The units of a state, as a column."""
        return np.repeat([self.length_km, self.speed_km_s], 3)[:, None]


class LowThrustProblem(MissionProblem):
    """The cost is the propellant in kg. A flight is feasible only if it meets its target, which takes shooting.

    The chromosome is [launch date and days of flight, where each is free; then the genes of the method in
    `controls.py`]. All are real. Each subclass says what its costate genes mean.
    """

    # The largest figures of a miss that counts as none, and a sentence that gives two such figures.
    _closed = CLOSED_KM, CLOSED_KM_S
    _miss_sentence = "it misses by {:,.0f} km and {:.6g} km/s"
    # Of the integrator, for each step.
    _tolerance = 2e-12
    _has_free_phase = True
    # On a long flight these genes go as the reciprocal of its duration, to this power.
    _shrinking: ClassVar[dict[str, int]] = {"eagerness": 1, "first_arc_rad": 1, "second_arc_rad": 1}
    # Which of the smoothings it uses. Over many short arcs a sharp throttle is too costly to resolve.
    _stages = slice(3, 12)
    # Each formulation sets these before it calls `__init__`: the named tuple of `ends.py`, how many residuals it has,
    # and about how fast the first orbit and the last go round.
    _ends: Any
    residual_count: int
    _turn_rates: tuple[float, float]

    def __init__(
        self, mission: Mission, frame: Frame, units: Units, costates: int, size: float, most_radius: float
    ) -> None:
        genes, craft, window = GeneList(), mission.masses, mission.launch.window_mjd2000
        self._frame, self._units, self._control = frame, units, CONTROLS[mission.method](costates)
        launch_gene = genes.real("launch_mjd2000", *window) if window[0] < window[1] and mission.bodies else ABSENT
        self.duration_gene = (
            genes.real("flight_days", *mission.flight_days) if len(set(mission.flight_days)) > 1 else None
        )
        self._first_control = len(genes.names)
        self._control.add_genes(genes)
        super().__init__(mission, tuple(genes.names), genes.bounds(), 0)
        gravity_unit, law = units.length_km**3 / units.time_s**2, self._control.law
        self.dynamics = Dynamics(
            law=thrust.AT_AXIS if law == thrust.AT_APSES and frame.axes == "rotating" else law,
            components=self._control.components,
            mu=frame.mu_km3_s2 / gravity_unit,
            planet_mu=frame.planet_mu_km3_s2 / gravity_unit,
            acceleration=mission.thrust_n / 1000 / craft.given_kg * units.time_s / units.speed_km_s,
            exhaust_speed=craft.exhaust_km_s / units.speed_km_s,
            size=float(size),
            tolerance=self._tolerance,
            least_radius=frame.radius_km / units.length_km,
            most_radius=float(most_radius),
            least_mass=max(craft.dry_kg / craft.given_kg, _LEAST_MASS_SHARE),
            most_steps=int(_STEPS_A_REVOLUTION * mission.revolutions) + _SPARE_STEPS,
        )
        self.batch = max(int(_BATCH_WEIGHT / mission.evaluation_weight), LANES)
        # A rendezvous by the switching function that closes at fixed times, with no bias, is already an optimum.
        self.is_underdetermined = costates < 6 or law != thrust.SWITCHING or self._first_control > mission.has_front
        self.slack_genes = np.char.startswith(self.gene_names, "bias")
        self.ratio_genes = np.char.startswith(self.gene_names, "costate")
        self.squared_genes = np.char.equal(self.gene_names, "eagerness")
        self._shot = Shot(
            self.dynamics,
            ControlGenes(self._first_control, self._control.costates),
            self._bounds,
            launch_gene,
            float(window[0]),
            ABSENT if self.duration_gene is None else self.duration_gene,
            float(mission.flight_days[0]),
            time_a_day=DAY_SECONDS / units.time_s,
            mass_kg=float(craft.given_kg),
            kg_a_miss=float(_PENALTY_WEIGHT * craft.given_kg * size / self.dynamics.exhaust_speed),
            closed=self._closed,
            # The last stage only has a loose tolerance.
            smoothings=np.append(_SMOOTHINGS[self._stages] if law == thrust.SWITCHING else [], 0.0),
            tolerances=np.append(_TOLERANCES[self._stages] if law == thrust.SWITCHING else [], _ROUGH_TOLERANCE),
            has_free_phase=self._has_free_phase,
        )
        self._stage = len(self._shot.smoothings)

    def _sampling_error(self, steps: Floats) -> float:
        """How far the thrust may stray, as a share of itself, from the straight line between two samples."""
        return 1e-5

    def flights(self, chromosomes: Floats) -> Floats:
        """The flights as they are at the start, for the integrator."""
        flights = integrator.new_flights(len(chromosomes))
        write_flights(self._rows(chromosomes), self._no_aids(len(chromosomes)), flights, self._shot, self._ends)
        return flights

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        for first in range(0, len(chromosomes), _FLIGHTS_AT_ONCE):
            rows = self._rows(chromosomes[first : first + _FLIGHTS_AT_ONCE])
            own = np.empty((len(scores), len(rows)))
            shoot(rows, own, *self.compiled_score(rows, own)[1])
            scores[:, first : first + len(rows)] = own

    def shoot(self, chromosomes: Floats, scores: Floats) -> Floats:
        self.score(chromosomes, tall := np.empty((RESIDUALS + self.residual_count, len(chromosomes))))
        scores[:, : len(chromosomes)] = tall[:SCORE_ROWS]
        return tall[RESIDUALS:].T

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]]:
        return self.compiled_shot(chromosomes, scores, self._no_aids(len(chromosomes)))

    def compiled_shot(self, chromosomes: Floats, scores: Floats, aids: Floats) -> tuple[int, tuple[Any, ...]]:
        flights, work, nothing = integrator.new_flights(len(chromosomes)), integrator.workspace(), integrator.NO_TRACE
        shared = aids, flights, self._shot, self._ends
        addresses = (
            address_of(write_flights, chromosomes, *shared),
            address_of(integrator.fly, self.dynamics, flights, 0, *work, True, nothing),
            address_of(write_scores, chromosomes, *shared, scores, nothing),
        )
        extras = *shared, addresses, work, nothing
        return address_of(shoot, chromosomes, scores, *extras), extras

    @functools.cached_property
    def relaxations(self) -> tuple[Self, ...]:
        """Newton's method cannot see an arc that is yet to appear. A throttled engine has them all, faintly."""
        copies = tuple(copy.copy(self) for _ in self._shot.smoothings)
        for stage, relaxed in enumerate(copies):
            relaxed._stage = stage
        return copies

    def likely_sweeps(self, chromosomes: Floats, generator: np.random.Generator) -> Floats:
        rates = generator.uniform(min(self._turn_rates), max(self._turn_rates), len(chromosomes))
        sweeps = np.maximum(rates * self._times(chromosomes.T)[1] * self._shot.time_a_day, _LEAST_SWEEP)
        # Where the phase is free, a descent does better to find its own.
        return sweeps * (not self._has_free_phase)

    def retimed(self, chromosomes: Floats, durations: Floats) -> Floats:
        """With more revolutions, each needs a shorter arc."""
        powers = [self._shrinking.get(name, 0) for name in self.gene_names]
        moved = chromosomes * (self._times(chromosomes.T)[1] / durations)[:, None] ** powers
        moved[:, self.duration_gene] = durations
        return self._legal(moved)

    def normalised(self, chromosomes: Floats) -> Floats:
        largest = abs(chromosomes * self.ratio_genes).max(axis=1, keepdims=True)
        scaled = np.where(self.ratio_genes, chromosomes * (0.5 / np.maximum(largest, 1e-100)), chromosomes)
        self._control.trim(scaled[:, self._first_control :])
        return scaled

    def guesses(self, count: int, generator: np.random.Generator) -> Floats:
        drawn = generator.uniform(self._bounds.low, self._bounds.high, (count, len(self.gene_names)))
        self._control.shape_guesses(drawn[:, self._first_control :], generator)
        return self.normalised(self._legal(drawn))

    def decode(self, x: ArrayLike) -> Transfer:
        genes, craft, units = self._legal(self._one_chromosome(x)), self.mission.masses, self._units
        steps = integrator.steps_of(self.dynamics, self.flights(genes[None])[:, 0])
        launch_mjd2000, days = self._times(genes[:, None])
        broken_limits = self._broken_limits(genes, steps[:, -1:].copy())
        error = _SAMPLING_OF_A_MISS if broken_limits else self._sampling_error(steps)
        samples, directions = sampled(self.dynamics, steps, error)
        state = (samples[STATE] * units.of_state).T
        # Digits beyond these are the integrator's error, and would only swell the file.
        states = States(
            seconds=np.round(samples[TIME] * units.time_s, 8),
            position_km=np.round(state[:, :3], 5) + 0.0,
            velocity_km_s=np.round(state[:, 3:], 10) + 0.0,
            mass_kg=np.round(samples[MASS] * craft.given_kg, 11 - int(math.log10(craft.given_kg))),
            thrust_n=np.round(directions.T * self.mission.thrust_n, 10 - int(math.log10(self.mission.thrust_n))) + 0.0,
        )
        cost = float((1 - steps[MASS, -1]) * craft.given_kg)
        return Transfer.of(
            cost=cost,
            sequence=[self.mission.launch.body.name, self.mission.arrival.body.name],
            x=genes.tolist(),
            final_mass_kg=craft.given_kg - cost,
            days=float(days[0]),
            isp_s=craft.isp_s,
            launch_mjd2000=float(launch_mjd2000[0]) if self.mission.launch.is_dated else None,
            frame=self._frame,
            states=states,
            broken_limits=broken_limits,
            model=self.mission.model,
        )

    def _broken_limits(self, genes: Floats, end: Floats) -> tuple[str, ...]:
        when = f"after {end[TIME, 0] * self._units.time_s / DAY_SECONDS:.4g} days"
        endings = {
            integrator.FELL: f"centre.radius_km: it falls into {self._frame.centre} {when}",
            integrator.ESCAPED: f"arrival: it has left {self._frame.centre} {when}",
            integrator.RAN_DRY: f"spacecraft.dry_mass_kg: it runs out of propellant {when}",
            integrator.STALLED: f"method: its engine switches too often to follow {when}",
        }
        if end[FATE, 0] != ARRIVED:
            return (endings[int(end[FATE, 0])],)
        scores, figures = np.empty((SCORE_ROWS, 1)), np.empty((2, 1))
        write_scores(genes[None], self._no_aids(1), end, self._shot, self._ends, scores, figures)
        return (f"arrival: {self._miss_sentence.format(*figures[:, 0])}",) if scores[PENALTY, 0] else ()

    def _times(self, genes: Floats) -> tuple[Floats, Floats]:
        """The launch, and the days of flight. `genes` has a column for each chromosome."""
        shot = self._shot
        launch, days = (
            np.full(genes.shape[1], value) if gene == ABSENT else genes[gene]
            for gene, value in ((shot.launch_gene, shot.launch_mjd2000), (shot.duration_gene, shot.days))
        )
        return launch, days

    def _rows(self, chromosomes: Floats) -> Floats:
        """Kernels check no index."""
        if chromosomes.ndim != 2 or chromosomes.shape[1] != len(self.gene_names):
            raise ValueError(f"A chromosome has {len(self.gene_names)} genes, but these are {chromosomes.shape}.")
        return np.require(chromosomes, float, ["C", "A", "W"])

    def _no_aids(self, count: int) -> Floats:
        aids = np.zeros((AID_ROWS, count))
        aids[STAGE] = self._stage
        return aids

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.mission,)
