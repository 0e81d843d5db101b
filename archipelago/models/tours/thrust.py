"""A tour on an electric engine. The program of each guess is that of the plain mission through its bodies."""

import dataclasses
import math
from typing import Any, Self

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.ephemeris.table import fit_table
from archipelago.models.genes import ABSENT
from archipelago.models.itinerary.plans import AIM, LEGS, MJD2000
from archipelago.models.itinerary.rules import table_sources
from archipelago.models.low_thrust.transcription import plans
from archipelago.models.low_thrust.transcription.layout import ARRIVING, empty_plans
from archipelago.models.low_thrust.transcription.problem import ElectricProblem
from archipelago.models.low_thrust.transcription.refining import FlightTranscription
from archipelago.models.tours.problem import Tour
from archipelago.optimize.program import Program

# How far a descent may move the ends of the tour.
_PLAY_DAYS = 400.0
# A coarse program's mass may be off by this share.
_MASS_SHARE = 0.004


class ThrustTour(Tour):
    """The guess that `Finisher` makes of a chromosome is that chromosome."""

    @property
    def descents_problem(self) -> ElectricProblem:
        first = self.flights.as_flown(self._bounds.low, self.mission)
        return ElectricProblem(dataclasses.replace(first, stretches=first.stretches[:1]))

    def guess_of(self, chromosome: Floats) -> Floats:
        return self._legal(chromosome)

    def _plan_of(self, chromosome: Floats) -> Floats:
        return plans.route_of(self.flights, chromosome)

    def descent_from(self, guesses: Floats, duration: float) -> "PlainTranscription":
        legs, plan = int(guesses[0, 0, LEGS]), empty_plans(self._route)
        plan[:, : LEGS + 1] = guesses[0, :, : LEGS + 1]
        leaving, arriving = guesses[0, : legs + 1, AIM:LEGS].copy(), guesses[0, :legs, ARRIVING : ARRIVING + 3]
        leaving[-1] = arriving[-1]
        return self.transcription(plans.chromosome_of(self.flights, plan, leaving, arriving), duration)

    def transcription(self, guess: Floats, duration: float = math.inf) -> "PlainTranscription":
        flown, table, plan = self.flights.as_flown(guess, self.mission), self.flights.table, self._plan_of(guess)
        first, last = np.clip(
            plan[[0, int(plan[0, LEGS])], MJD2000] + [-_PLAY_DAYS, _PLAY_DAYS], table.first_mjd2000, table.last_mjd2000
        )
        flown = dataclasses.replace(flown, max_flight_days=min(flown.max_flight_days, duration))
        plain = ElectricProblem(flown, fit_table(table_sources(flown), first, last))
        places = self.gene_places(plain)
        own = plain.transcription(plain.guess_of(np.where(places == ABSENT, 0.0, guess[places])))
        return PlainTranscription(
            own, plain, guess, places, float(self.mission.cost_of_a_stop * self._unmade(guess[None])[0])
        )


@dataclasses.dataclass
class PlainTranscription:
    """The program of a plain mission, with the chromosomes of the tour."""

    own: FlightTranscription
    plain: ElectricProblem
    # The tour's chromosome that it began from, where the plain one's genes are in that, and what its stops cost.
    first: Floats
    places: Indices
    stops_charge: float

    @property
    def program(self) -> Program:
        return self.own.program

    @property
    def is_within_means(self) -> bool:
        return self.own.is_within_means

    @property
    def is_large(self) -> bool:
        return self.own.is_large

    @property
    def cost(self) -> float:
        masses = self.plain.mission.masses
        kg = masses.most_kg * math.exp(-(self.program.costs @ self.program.values) / self.plain.tables.exhaust_speed)
        return (
            self.stops_charge + masses.most_kg - kg - masses.dropped_kg * (not masses.is_objective)
            if kg * (1 + _MASS_SHARE) > masses.dry_kg
            else math.inf
        )

    def guess(self) -> Floats:
        return self.chromosome()

    def finer(self) -> Self:
        return dataclasses.replace(self, own=self.own.finer())

    def chromosome(self) -> Floats:
        genes, is_shared = self.first.copy(), self.places != ABSENT
        genes[self.places[is_shared]] = self.own.chromosome()[is_shared]
        return genes

    def hold_to(self, chromosome: Floats, residuals: Any) -> None:
        self.own.hold_to(np.where(self.places == ABSENT, 0.0, chromosome[self.places]), residuals)
