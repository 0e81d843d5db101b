"""One flight as it is refined: its variables, the sum that they lower, and its burns."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.astro import gravity
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.models.itinerary import limits
from archipelago.optimize.nonsmooth_sums import SumSolver, Term, Variables, load_kernels, total_of
from archipelago.results.budget import UNUSED_LIFT
from archipelago.results.trajectory import Trajectory
from archipelago.studies.refinement.anchors import Anchor, Joint
from archipelago.studies.refinement.arcs import Sky
from archipelago.studies.refinement.costs import LIMIT_WEIGHT, EventTerms, within
from archipelago.studies.refinement.pieces import Units, piece_of
from archipelago.studies.refinement.route import RefinedLeg, in_conjunction, legs_of

# Under `mga` a burn between two planets is weighed so heavily that only continuity would ask for one.
_RELUCTANCE = 8.0
_SPARE_DAYS = 700.0
_SUN_SHARE = 1e-4
_LEAST_GAIN = 3e-7
_MOST_STEPS = 36
_STEPS_ON_THE_WAY = 12
# A light weight on a gap allows long steps. The second is for a flight that the first leaves open.
_GAP_WEIGHTS = 6.0, LIMIT_WEIGHT
# Arcs usually meet within metres. After a very slow flyby, rounding alone grows to a part of a km.
_CLOSED_KM = 1.0
_ON_LIMIT = 1e-8
_ON_FIRST_ORBIT = 1e-7
# A burn is tried where the primer vector is longer than this, at least so far from the ends of its arc.
_PAYING_PRIMER = 1.02
_CLEAR_DAYS = 3.0
_POSITION = slice(3)
_VELOCITY = slice(3, 6)


class Seam(NamedTuple):
    """How far the two arcs of a joint are apart, and the burn between them."""

    gap: Term
    burn: Term


class RefinedFlight:
    def __init__(self, mission: Mission, patched: Trajectory) -> None:
        self.mission, self.legs, self.evaluations = mission, legs_of(mission, patched), 0
        self.units = Units.of(mission)
        spare_days = _SPARE_DAYS * self.units.years
        self._masses = mission.point_masses(
            patched.launch_mjd2000 - spare_days, patched.events[-1].mjd2000 + spare_days
        )
        self.sky, self._burn_weight = Sky(self._masses), _RELUCTANCE if mission.model == "mga" else 1.0
        self.terms: list[Term] = []
        # Where its tank has made it lighter, more lift would not help.
        is_lightened = any(line.item == UNUSED_LIFT for line in patched.budget) and mission.masses.tank_kg < math.inf
        self._most_kg = patched.events[0].mass_kg or 0.0 if is_lightened else mission.masses.most_kg
        self._gap_weight = _GAP_WEIGHTS[0]
        self.values, self._prices = np.empty(0), list[Floats]()
        # The greatest share of the masses under which it has been sound, and its km/s then.
        self.furthest = 0.0, math.inf

    @property
    def anchors(self) -> list[Anchor]:
        return [self.legs[0].start, *(anchor for leg in self.legs for anchor in (*leg.joints, leg.end))]

    @property
    def _seam_terms(self) -> int:
        """How many of the first terms are the gaps and the burns of seams."""
        return 2 * sum(len(leg.joints) for leg in self.legs)

    @property
    def total_km_s(self) -> float:
        """The cost, with any launcher's lost mass, and with no weight on a burn but its size."""
        burns = sum(float(norm(seam.burn.values)) for _, _, seam in self.seams())
        others = self.terms[self._seam_terms :]
        return float(np.nan_to_num(self.units.km_s * (burns + total_of(others)), nan=math.inf))

    def copy(self) -> "RefinedFlight":
        """Its anchors are its own, and all else is shared."""
        shared = self.mission, self._masses, self.sky, *self.mission.bodies, *self.mission.stretches
        return copy.deepcopy(self, {id(part): part for part in shared})

    def load_kernels(self) -> None:
        """Loads or compiles them, so that a limit on the time sees none of it."""
        gravity.steps_of(
            self._masses, np.append(self.legs[0].start.event.position_km, [0, 0, 1]), self._masses.first_mjd2000, 1.0
        )
        load_kernels()

    def lower(self, deadline: float, closeness: float = 1.0) -> None:
        """Optimises it, with the planets at that share of their masses."""
        self.sky = Sky(self._masses._replace(mus=closeness * self._masses.mus), closeness)
        at = Variables(*(np.concatenate([getattr(one, name) for one in self.anchors]) for name in Variables._fields))
        for anchor, end in zip(self.anchors, np.cumsum([len(one.values) for one in self.anchors]), strict=True):
            anchor.places = np.arange(end - len(anchor.values), end)
        for weight in _GAP_WEIGHTS[: 2 if closeness == 1 else 1]:
            self._gap_weight = weight
            solver = SumSolver(at, self._terms_at)
            solver.lower(_LEAST_GAIN, _MOST_STEPS if closeness == 1 else _STEPS_ON_THE_WAY, deadline)
            solver.close(range(0, self._seam_terms, 2))
            self.terms, self._prices, self.values = solver.terms, solver.prices, at.values
            self.evaluations += solver.evaluations
            if self.is_continuous:
                break
        for anchor in self.anchors:
            anchor.values = at.values[anchor.places]
        self.furthest = (closeness, self.total_km_s) if self.is_sound else self.furthest

    def _terms_at(self, values: Floats, with_hessian: bool) -> list[Term]:
        """The seams come first, and then the burn of each visit."""
        seams, held, event_terms = [], list[Term](), EventTerms(self.mission, values, with_hessian)
        least = limits.least_sun_km(self.mission) / self.units.km
        for leg in self.legs:
            pieces = [arc.piece(self.sky, values, with_hessian) for arc in leg.arcs]
            for joint, before in zip(leg.joints, pieces, strict=False):
                is_last = joint is leg.joints[-1]
                after = pieces[-1] if is_last else piece_of(lambda own: own, joint.places[1:], values, False)
                gap, burn = (after.rows(part).minus(before.rows(part)) for part in (_POSITION, _VELOCITY))
                seams += [Term(self._gap_weight, gap), Term(self._burn_weight, burn)]
                held += event_terms.of_joint(joint, before, leg.stretch.goal)
            for piece in pieces if least > self.mission.centre.radius_km / self.units.km else ():
                held += within(piece.rows(slice(6, 7)), (least, math.inf), _SUN_SHARE * least)
            held += [*event_terms.of_times(leg), *event_terms.of_visit(leg.end, leg.stretch.goal)]
            if leg.joints and (leg.end.event.stop or leg is self.legs[-1]):
                held += event_terms.of_goal(leg.end, leg.stretch.goal)
        first, last = self.legs[0], self.legs[-1]
        burns = [
            event_terms.burn(first.start, first.stretch.goal),
            *(event_terms.burn(leg.end, leg.stretch.goal) for leg in self.legs),
        ]
        most_days = limits.bounds(limits.FLIGHT_TIME, limits.place_in(self.mission))[1]
        whole = within(event_terms.time_of({last.end: 1, first.start: -1}), (-math.inf, most_days / self.units.days))
        if self.mission.is_about_a_planet:
            return [*seams, *burns, *held, *whole, event_terms.first_orbit(first.start)]
        return [*seams, *burns, *held, *event_terms.of_launch(first.start, self._most_kg), *whole]

    def seams(self) -> Iterator[tuple[RefinedLeg, Joint, Seam]]:
        terms = iter(self.terms)
        return ((leg, joint, Seam(next(terms), next(terms))) for leg in self.legs for joint in leg.joints)

    @property
    def burns_km_s(self) -> list[float]:
        """The burns, by visit."""
        return [
            self.units.km_s * term.cost_of(term.values) for term in self.terms[self._seam_terms :][: len(self.legs) + 1]
        ]

    @property
    def worst_gap(self) -> tuple[RefinedLeg, float]:
        """The leg with the widest gap, and its km."""
        gaps = [
            (leg, float(np.nan_to_num(norm(seam.gap.values) * self.units.km, nan=math.inf)))
            for leg, _, seam in self.seams()
        ]
        return max(gaps, key=lambda pair: pair[1])

    @property
    def is_continuous(self) -> bool:
        return self.worst_gap[1] < _CLOSED_KM

    @property
    def is_sound(self) -> bool:
        held = (term for term in self.terms if term.is_positive_part and term.weight == LIMIT_WEIGHT)
        if self.mission.is_about_a_planet and norm(self.terms[-1].values) > _ON_FIRST_ORBIT:
            return False
        return self.is_continuous and all(term.values[0] < _ON_LIMIT for term in held)

    def add_paying_burns(self) -> bool:
        """A joint on each leg, where its primer vector is longest, if a burn would pay there. False if on none.

        That vector is what a burn saves at the next seam, by the prices of the seam's gap and burn (Lawden, 1963).
        """
        prices, is_added = iter(self._prices), False
        for leg in self.legs:
            at_joints = [np.r_[next(prices), next(prices)] for _ in leg.joints]
            places = [self._longest_primer(leg, number, at_joints) for number in range(len(leg.arcs))]
            size, number, mjd2000, state = max(places, key=lambda place: place[0], default=(0, 0, 0, np.empty(0)))
            if size > _PAYING_PRIMER * self._burn_weight:
                self._insert(leg, number, mjd2000, state)
                is_added = True
        return is_added

    def _longest_primer(self, leg: RefinedLeg, number: int, prices: list[Floats]) -> tuple[float, int, float, Floats]:
        arc = leg.arcs[number]
        steps = arc.steps(self.sky, self.values)
        transitions = steps[:, :6, :6] * self.units.state / self.units.state[:, None]
        at_start = transitions[-1].T @ prices[min(number, len(prices) - 1)]
        sizes = norm(np.linalg.solve(transitions.swapaxes(1, 2), at_start[None, :, None])[:, 3:, 0], axis=1)
        days = steps[:, gravity.SECONDS, 0] / DAY_SECONDS
        dates = arc.anchor.mjd2000(arc.anchor.values) + days
        first, last = (one.mjd2000(one.values) for one in (leg.start, leg.end))
        earliest, latest = first + np.multiply(leg.stretch.dsm_at, last - first)
        first_coast, last_coast = limits.coast_days(self.mission, leg.stretch)
        earliest, latest = max(earliest, first + first_coast), min(latest, last - last_coast)
        sizes *= ~in_conjunction(self.mission, dates, steps[:, :3, gravity.STATE])
        sizes *= (
            (dates > earliest)
            & (dates < latest)
            & (np.minimum(abs(days), abs(days[-1] - days)) > _CLEAR_DAYS * self.units.years)
        )
        best = int(sizes.argmax())
        return float(sizes[best]), number, float(dates[best]), steps[best, :6, gravity.STATE]

    def _insert(self, leg: RefinedLeg, number: int, mjd2000: float, state: Floats) -> None:
        if number == len(leg.joints):
            # The joint that was the last now starts an arc, and so needs a state.
            after = leg.arcs[-1].steps(self.sky, self.values)[-1, :6, gravity.STATE]
            leg.joints[-1] = Joint(self.units, leg.joints[-1].mjd2000(leg.joints[-1].values), after, False)
        leg.joints.insert(number, Joint(self.units, mjd2000, state, number == len(leg.joints)))
