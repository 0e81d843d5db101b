"""One flight as the search works on it: first on a coarse mesh, then on a fine one, and last as it really flies."""

import math
from typing import Any

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.state_table import states_at
from archipelago.models.itinerary.plans import AIM, BODY, HAS_AIM, LEGS, MJD2000, SLOT
from archipelago.models.itinerary.slots import DEPARTURE
from archipelago.models.low_thrust.transcription import mesh
from archipelago.models.low_thrust.transcription.flight import ThrustLegsProblem
from archipelago.models.low_thrust.transcription.formulas import BODY_PARTS, body_at
from archipelago.models.low_thrust.transcription.layout import ARRIVING, SWEEP
from archipelago.models.low_thrust.transcription.legs import SAMPLE_MASS, SAMPLE_SWEEP, LegRecord
from archipelago.models.low_thrust.transcription.mesh import Mesh, elements_of, finer_mesh, first_mesh, middles
from archipelago.models.low_thrust.transcription.plans import chromosome_of
from archipelago.models.low_thrust.transcription.program import LegPlaces, ProgramLayout
from archipelago.models.low_thrust.transcription.tables import local_axes, local_parts

_FINER = 4.0
_FEWEST_FINE = 48
# A barrier leaves a trace of thrust on every coast. A segment's Δv that is under this is none.
_LEAST_BURN = 3e-6
_LEAST_BURN_IF_LARGE = 3e-7
_MOST_BOOST = 1.002
_GUESSED_LOG_MASS = -0.1


class FlightTranscription:
    def __init__(
        self, problem: ThrustLegsProblem, plan: Floats, meshes: list[Mesh | None], is_fine: bool = False
    ) -> None:
        self._problem, self._plan, self._meshes = problem, plan, meshes
        self._places = ProgramLayout(
            problem.mission, problem.slots, problem.route, problem.tables, plan, meshes, is_fine
        )
        self.program = self._places.program

    @classmethod
    def of(cls, problem: ThrustLegsProblem, plan: Floats, segments: int | None = None) -> "FlightTranscription":
        """Left out, each leg has as many `segments` as its shape needs."""
        meshes: list[Mesh | None] = []
        for leg, row in enumerate(plan[: int(plan[0, LEGS])]):
            coasts = problem.tables.coasts[int(row[SLOT])]
            time = (plan[leg + 1, MJD2000] - row[MJD2000]) / problem.tables.units.days - coasts.sum()
            is_stay = problem.slots[int(row[SLOT])].event == DEPARTURE
            meshes.append(None if is_stay else first_mesh(row, time, coasts, _GUESSED_LOG_MASS, segments))
        return cls(problem, plan, meshes)

    @property
    def is_within_means(self) -> bool:
        return all(self.program.values[leg.boost] < _MOST_BOOST for leg in self._places.legs.values())

    @property
    def is_large(self) -> bool:
        return self._problem.mission.has_many_stops

    def guess(self) -> Floats:
        """Its plan, as it is now."""
        plan, values, places, units = self._plan.copy(), self.program.values, self._places, self._problem.tables.units
        visits = len(places.times)
        plan[:visits, MJD2000], plan[:visits, HAS_AIM] = units.mjd2000 + units.days * values[places.times], 1
        plan[:visits, AIM : AIM + 3] = values[np.array(places.leaving)]
        plan[: visits - 1, ARRIVING : ARRIVING + 3] = values[np.array(places.arriving)]
        for leg, own in places.legs.items():
            plan[leg, SWEEP] = values[own.sweep] - values[own.coasts[0]] + values[own.coasts[1]]
        return plan

    def finer(self) -> "FlightTranscription":
        meshes, values = list(self._meshes), self.program.values
        for leg, own in self._places.legs.items():
            shares, coasts = self._shares(leg), (values[own.coasts[0]], values[own.coasts[1]])
            figures = values[own.start], values[own.sweep], coasts, values[own.boost]
            room = self._problem.layout.segment_counts[int(self._plan[leg, SLOT])]
            count = min(max(int(_FINER * len(shares)), _FEWEST_FINE), room)
            meshes[leg] = finer_mesh(Mesh(shares, values[own.nodes], values[own.controls], *figures), count)
        # Its orbits are those of the guess, which go with its longitudes.
        plan = self.guess()
        plan[:, SWEEP] = self._plan[:, SWEEP]
        return FlightTranscription(self._problem, plan, meshes, is_fine=True)

    def _shares(self, leg: int) -> Floats:
        return np.append(0, np.cumsum(self.program.parameters[self._places.legs[leg].segments.parameters][1::2]))

    def chromosome(self) -> Floats:
        plan, values, problem = self.guess(), self.program.values, self._problem
        visits, layout = plan[: len(self._places.times)], problem.layout
        axes = local_axes(self._body_states(visits)[:, :3]) * problem.tables.units.km_s
        leaving = np.einsum("ni,nij->nj", visits[:, AIM : AIM + 3], axes)
        arriving = np.einsum("ni,nij->nj", visits[:-1, ARRIVING : ARRIVING + 3], axes[1:])
        chromosome = chromosome_of(problem, plan, leaving, arriving)
        if self._places.lift:
            chromosome[layout.mass_gene] = self._share_of_the_launcher(chromosome)
        least_burn = _LEAST_BURN_IF_LARGE if self.is_large else _LEAST_BURN
        for leg, own in self._places.legs.items():
            times, thrusts = np.diff(values[own.nodes[:, mesh.TIME]]), values[own.controls[:, 1:]]
            burns = np.linalg.norm(thrusts, axis=1) * times * problem.tables.safe_thrust.max()
            genes = np.column_stack([times / times.sum(), thrusts * (burns > least_burn)[:, None]])
            chromosome[layout.segment_genes[int(plan[leg, SLOT])] :][: genes.size] = genes.ravel()
        return np.clip(chromosome, *layout.planner.bounds)

    def _share_of_the_launcher(self, chromosome: Floats) -> float:
        chromosome[self._problem.layout.mass_gene] = 1
        first = next(iter(self._places.legs.values())).nodes[0, mesh.LOG_MASS]
        return math.exp(self.program.values[first]) / self._problem.launched(chromosome[None])[0]

    def _body_states(self, visits: Floats) -> Floats:
        table = self._problem.table
        return np.hstack([states_at(table, int(visit[BODY]), visit[MJD2000 : MJD2000 + 1]) for visit in visits]).T

    def hold_to(self, chromosome: Floats, residuals: Any) -> None:
        """Its nodes become the real flight of its chromosome, and its constraints are offset to be true of that.

        What is then left of the residuals is the real misses. `residuals()` gives them as they are.
        """
        program, places, record = self.program, self._places, self._problem.flown(chromosome[None])
        corrections, exact = self._corrections(), []
        for leg, own in places.legs.items():
            self._follow(own, record, leg)
            for side, end in enumerate(own.ends):
                program.parameters[end.parameters][-BODY_PARTS:] = corrections[leg + side]
            exact += [own.segments, *own.approximate]
        if places.lift:
            _, share, lift = places.lift
            launched = self._problem.lifted(chromosome[None])[0]
            program.values[share] = min(math.log(record.nodes[0, 0, SAMPLE_MASS] / launched), -1e-9)
            exact.append(lift)
        left = residuals()
        for uses in exact:
            program.offsets[uses.residuals] -= left[uses.residuals]

    def _corrections(self) -> Floats:
        """By visit: what its body's splines are off by."""
        tables, visits = self._problem.tables, self.guess()[: len(self._places.times)]
        firsts, rates = tables.curves[visits[:, BODY].astype(int)].T
        smooth = np.transpose(body_at(tables.splines, firsts, rates * self.program.values[self._places.times]))
        corrections = local_parts(self._body_states(visits), tables.units) - smooth
        corrections[:, 0] -= math.tau * np.rint(corrections[:, 0] / math.tau)
        return corrections

    def _follow(self, own: LegPlaces, record: LegRecord, leg: int) -> None:
        values, last = self.program.values, self._problem.layout.segment_counts[int(self._plan[leg, SLOT])] + 2
        samples = record.nodes[leg, [*range(len(own.nodes) + 1), last]]
        elements, about = elements_of(samples), values[own.start] + values[own.coasts[0]] + samples[:, SAMPLE_SWEEP]
        longitudes = elements[:, 5] + math.tau * np.rint((about - elements[:, 5]) / math.tau)
        values[own.nodes[:, : mesh.TIME]] = elements[1:-1, : mesh.TIME]
        values[own.nodes[1:, mesh.LOG_MASS]] = np.log(samples[2:-1, SAMPLE_MASS])
        values[own.start], values[own.sweep] = longitudes[1], longitudes[-2] - longitudes[1]
        for side, angle in enumerate(longitudes[[0, -1]] - longitudes[[1, -2]]):
            values[own.coasts[side]] = angle * bool(values[own.coasts[side]])
        shares = (longitudes[1:-1] - longitudes[1]) / values[own.sweep]
        self.program.parameters[own.segments.parameters] = np.column_stack([middles(shares), np.diff(shares)]).ravel()
