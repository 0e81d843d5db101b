"""What the low-thrust formulations share as pygmo problems."""

import abc
import copy
import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from archipelago.astro import integrator, thrust
from archipelago.astro.integrator import ARRIVED, END, FATE, TIME
from archipelago.astro.lanes import LANES
from archipelago.astro.thrust import MASS, POSITION, VELOCITY, Dynamics
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.low_thrust.mission import LowThrustMission
from archipelago.models.base import MissionProblem
from archipelago.models.genes import GeneList
from archipelago.models.low_thrust.controls import CONTROLS
from archipelago.models.low_thrust.sampling import sampled
from archipelago.results.transfer import Frame, States, Transfer
from archipelago.scores import COST, DURATION, FITNESS, PENALTY, Floats

STATE = [*POSITION, *VELOCITY]
_LOOSE_TOLERANCE, _NEARLY_CLOSED = 1e-8, 1e-3
_LEAST_MASS_SHARE = 1e-3
_STEPS_A_REVOLUTION, _SPARE_STEPS = 200, 600
# The penalty is this many times the propellant of a burn as large as the miss.
_PENALTY_WEIGHT = 5.0
# A flight that ends early counts as a miss of one to two times this.
_LOST_MISS = 20.0
_COHORT_WEIGHT = 1000
# A flight has met its target when it is this near.
CLOSED_KM, CLOSED_KM_S = 1.0, 1e-7


class Units(NamedTuple):
    length_km: float
    time_s: float

    @property
    def speed_km_s(self) -> float:
        return self.length_km / self.time_s

    @property
    def of_state(self) -> Floats:
        """As a column."""
        return np.repeat([self.length_km, self.speed_km_s], 3)[:, None]


class Miss(NamedTuple):
    """Each has a column for each flight."""

    residuals: Floats
    # The two figures of `LowThrustProblem._miss_sentence`.
    figures: Floats


class LowThrustProblem(MissionProblem):
    """The cost is the propellant in kg. A flight is feasible only if it meets its target, which takes shooting."""

    mission: LowThrustMission
    # The largest figures of a miss that counts as none, and a sentence that gives two such figures.
    _closed = np.array([[CLOSED_KM], [CLOSED_KM_S]])
    _miss_sentence = "it misses by {:,.0f} km and {:.6g} km/s"
    # Of the integrator, for each step.
    _tolerance = 2e-12
    _smoothings: tuple[float, ...] = (1.0, 0.3, 0.1, 0.04, 0.016, 0.007, 0.003, 0.0014, 0.0006, 0.0002)

    def __init__(
        self, mission: LowThrustMission, frame: Frame, units: Units, costates: int, size: float, most_radius: float
    ) -> None:
        genes, craft, window = GeneList(), mission.spacecraft, mission.window_mjd2000 or (0.0, 0.0)
        self._frame, self._units, self._control = frame, units, CONTROLS[mission.method](costates)
        self._launch_gene = genes.real("launch_mjd2000", *window) if window[0] < window[1] and mission.bodies else None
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
            acceleration=craft.thrust_n / 1000 / craft.mass_kg * units.time_s / units.speed_km_s,
            exhaust_speed=craft.exhaust_km_s / units.speed_km_s,
            size=float(size),
            tolerance=self._tolerance,
            least_radius=frame.radius_km / units.length_km,
            most_radius=float(most_radius),
            least_mass=max(craft.dry_mass_kg / craft.mass_kg, _LEAST_MASS_SHARE),
            most_steps=int(_STEPS_A_REVOLUTION * mission.revolutions) + _SPARE_STEPS,
        )
        self.cohort = max(int(_COHORT_WEIGHT / mission.evaluation_weight), LANES)
        # A rendezvous by the switching function that closes at fixed times, with no bias, is already an optimum.
        self.is_underdetermined = costates < 6 or law != thrust.SWITCHING or self._first_control > mission.has_front
        self.slack_genes = np.char.startswith(self.gene_names, "bias")
        self._kg_a_miss = _PENALTY_WEIGHT * craft.mass_kg * size / self.dynamics.exhaust_speed

    @abc.abstractmethod
    def _starts(self, launch_mjd2000: Floats) -> Floats:
        """Six rows, in the problem's units. One column serves for all."""

    @abc.abstractmethod
    def _miss(self, ends: Floats, arrival_mjd2000: Floats) -> Miss: ...

    @abc.abstractmethod
    def _primer(self, starts: Floats, weights: Floats, durations: Floats) -> Floats:
        """The primer and its rate, as six rows, for the costate genes."""

    def _sampling_error(self, steps: Floats) -> float:
        """How far the thrust may stray, as a share of itself, from the straight line between two samples."""
        return 1e-5

    def flights(self, chromosomes: Floats) -> Floats:
        """As they are at the start, for the integrator."""
        genes, flights = self._legal(chromosomes).T, integrator.new_flights(len(chromosomes))
        launch_mjd2000, days = self._times(genes)
        flights[STATE], flights[MASS] = self._starts(launch_mjd2000), 1.0
        flights[END] = days * DAY_SECONDS / self._units.time_s
        self._control.steer(
            flights,
            genes[self._first_control :],
            lambda weights: self._primer(flights[STATE], weights, flights[END]),
            self.dynamics.size,
        )
        return flights

    def shoot(self, chromosomes: Floats, scores: Floats) -> Floats:
        ends = integrator.integrate(self.dynamics, self.flights(chromosomes), switches=not self.dynamics.smoothing)
        launch_mjd2000, days = self._times(self._legal(chromosomes).T)
        with np.errstate(all="ignore"):
            miss = self._miss(ends[STATE], launch_mjd2000 + days)
            size = np.sqrt((miss.residuals**2).sum(axis=0))
        has_arrived, own = (ends[FATE] == ARRIVED) & np.isfinite(size), scores[:, : len(chromosomes)]
        size = np.where(has_arrived, _LOST_MISS * size / (_LOST_MISS + size), _LOST_MISS * (2 - ends[TIME] / ends[END]))
        own[:] = 0.0
        own[COST], own[DURATION] = (1 - ends[MASS]) * self.mission.spacecraft.mass_kg, days
        is_closed = size < _NEARLY_CLOSED if self.dynamics.smoothing else (miss.figures <= self._closed).all(axis=0)
        own[PENALTY] = np.where(has_arrived & is_closed, 0.0, self._kg_a_miss * size)
        own[FITNESS] = own[COST] + own[PENALTY]
        return np.where(has_arrived, miss.residuals, math.nan).T

    @functools.cached_property
    def relaxations(self) -> tuple[Self, ...]:
        """Newton's method cannot see an arc that is yet to appear. A throttled engine has them all, faintly."""
        copies = [copy.copy(self) for _ in self._smoothings] if self.dynamics.law == thrust.SWITCHING else []
        for relaxed, smoothing in zip(copies, self._smoothings, strict=False):
            relaxed.dynamics = self.dynamics._replace(
                smoothing=smoothing, tolerance=_LOOSE_TOLERANCE, most_steps=self.dynamics.most_steps // 2
            )
        return tuple(copies)

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        self.shoot(chromosomes, scores)

    def guesses(self, count: int, generator: np.random.Generator) -> Floats:
        drawn = generator.uniform(self._bounds.low, self._bounds.high, (count, len(self.gene_names)))
        self._control.shape_guesses(drawn[:, self._first_control :], generator)
        return self.normalised(self._legal(drawn))

    def normalised(self, chromosomes: Floats) -> Floats:
        scaled = chromosomes.copy()
        self._control.normalise(scaled[:, self._first_control :])
        return scaled

    def decode(self, x: ArrayLike) -> Transfer:
        genes, craft, units = self._legal(self._one_chromosome(x)), self.mission.spacecraft, self._units
        steps = integrator.steps_of(self.dynamics, self.flights(genes[None])[:, 0])
        launch_mjd2000, days = self._times(genes[:, None])
        samples, directions = sampled(self.dynamics, steps, self._sampling_error(steps))
        state = (samples[STATE] * units.of_state).T
        # Digits beyond these are the integrator's error, and would only swell the file.
        states = States(
            seconds=np.round(samples[TIME] * units.time_s, 8),
            position_km=np.round(state[:, :3], 5) + 0.0,
            velocity_km_s=np.round(state[:, 3:], 10) + 0.0,
            mass_kg=np.round(samples[MASS] * craft.mass_kg, 11 - int(math.log10(craft.mass_kg))),
            thrust_n=np.round(directions.T * craft.thrust_n, 10 - int(math.log10(craft.thrust_n))) + 0.0,
        )
        cost = float((1 - steps[MASS, -1]) * craft.mass_kg)
        return Transfer(
            cost=cost,
            sequence=self.mission.sequence,
            x=genes.tolist(),
            final_mass_kg=craft.mass_kg - cost,
            days=float(days[0]),
            isp_s=craft.isp_s,
            launch_mjd2000=float(launch_mjd2000[0]) if self.mission.window_mjd2000 else None,
            frame=self._frame,
            states=states,
            broken_limits=self._broken_limits(steps[:, -1:], launch_mjd2000 + days),
        )

    def _broken_limits(self, end: Floats, arrival_mjd2000: Floats) -> tuple[str, ...]:
        when = f"after {end[TIME, 0] * self._units.time_s / DAY_SECONDS:.4g} days"
        endings = {
            integrator.FELL: f"centre.radius_km: it falls into {self._frame.centre} {when}",
            integrator.ESCAPED: f"arrival: it has left {self._frame.centre} {when}",
            integrator.RAN_DRY: f"spacecraft.dry_mass_kg: it runs out of propellant {when}",
            integrator.STALLED: f"method: its engine switches too often to follow {when}",
        }
        if end[FATE, 0] != ARRIVED:
            return (endings[int(end[FATE, 0])],)
        with np.errstate(all="ignore"):
            figures = self._miss(end[STATE], arrival_mjd2000).figures
        return () if (figures <= self._closed).all() else (f"arrival: {self._miss_sentence.format(*figures[:, 0])}",)

    def _times(self, genes: Floats) -> tuple[Floats, Floats]:
        """The launch, and the days of flight. `genes` has a column for each chromosome."""
        fixed = (self.mission.window_mjd2000 or (0.0,))[0], self.mission.flight_days[0]
        launch, days = (
            np.full(genes.shape[1], value) if gene is None else genes[gene]
            for gene, value in zip((self._launch_gene, self.duration_gene), fixed, strict=True)
        )
        return launch, days

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.mission,)
