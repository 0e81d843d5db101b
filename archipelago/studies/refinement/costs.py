"""The Δv of a refined flight's events, and its mission's limits, as terms of the sum that is lowered."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import AU_KM, EQUATOR_TO_ECLIPTIC
from archipelago.missions.mission import Goal, Mission, Range
from archipelago.models.itinerary import limits
from archipelago.optimize.nonsmooth_sums import Piece, Term
from archipelago.studies.refinement.anchors import Anchor, Periapsis, VisitAnchor
from archipelago.studies.refinement.pieces import DAYS, KM_S, Formula, cross, length, piece_of
from archipelago.studies.refinement.route import RefinedLeg

# The weight of a limit, which is more than any burn that breaking it could save; and how far each is drawn in.
LIMIT_WEIGHT = 100.0
LIMIT_MARGIN = 1e-8
_SIDES = ((0.0, math.inf), (-math.inf, 0.0))
_LEAST_DAYS_APART = 1.0
_NARROWEST_SHARE = 1e-6
_ALL = slice(None)
_POLE = EQUATOR_TO_ECLIPTIC[:, 2]


def within(piece: Piece, bounds: Range, margin: float = LIMIT_MARGIN) -> Iterator[Term]:
    margin = min(margin, 0.5 * (bounds[1] - bounds[0]))
    for side, end in zip((-1, 1), bounds, strict=True):
        if math.isfinite(end):
            yield Term(LIMIT_WEIGHT, piece.rows(_ALL, side, end - side * margin), True)


class EventTerms:
    """The terms at one set of values."""

    def __init__(self, mission: Mission, values: Floats, with_hessian: bool) -> None:
        self._mission, self._values, self._with_hessian = mission, values, with_hessian

    def _of(self, anchor: Anchor, formula: Formula) -> Piece:
        return piece_of(formula, anchor.places, self._values, self._with_hessian)

    def burn(self, visit: VisitAnchor, goal: Goal) -> Term:
        """`goal` is that of its stretch."""
        kind = visit.event.kind
        if kind == "launch":
            return Term(1.0, self._of(visit, lambda own: [self._launch_burn(visit.speed(own, 1))]), True)
        if kind == "flyby" and isinstance(visit, Periapsis):
            speed = visit.periapsis_speed
            return Term(1.0, self._of(visit, lambda own: [speed(own, 1) - speed(own, -1)]))
        if kind == "flyby":
            return Term(1.0, self._of(visit, lambda own: visit.v_inf(own, 1) - visit.v_inf(own, -1)))
        side = 1 if kind == "departure" else -1
        if goal.kind == "capture":
            escape, kept = np.divide(goal.burn_terms(visit.body), (KM_S**2, KM_S))
            return Term(1.0, self._of(visit, lambda own: [np.sqrt(visit.speed(own, side) ** 2 + escape) - kept]), True)
        return Term(1.0, self._of(visit, lambda own: visit.v_inf(own, side) * (goal.kind == "rendezvous")))

    def _launch_burn(self, speed: Any) -> Any:
        escape_squared, given_km_s = self._mission.launch.burn_terms
        return np.sqrt(speed**2 + escape_squared / KM_S**2) - min(given_km_s / KM_S, 10.0)

    def of_launch(self, visit: VisitAnchor) -> Iterator[Term]:
        masses = self._mission.masses
        if not isinstance(visit, Periapsis):
            least, most = np.divide(limits.launch_speeds_km_s(self._mission), KM_S)
            yield from within(self._of(visit, lambda own: [visit.speed(own, 1)]), (least or -math.inf, most))
        if (degrees := limits.bounds(limits.DECLINATION, limits.place_in(self._mission))[1]) < 90:
            most = math.sin(math.radians(degrees))
            sine = self._of(visit, lambda own: [np.tensordot(_POLE, visit.v_inf(own, 1), 1) / visit.speed(own, 1)])
            yield from within(sine, (-most, most))
        if masses.counts_launch_mass and masses.lift:
            # A smooth curve through the launcher's table about the first C3, since its kinks would hold the steps.
            c3 = np.clip((visit.event.c3_km2_s2 or 0.0) + np.linspace(-4, 4, 17), 0, masses.lift[-1][0])
            lost = masses.exhaust_km_s * np.log(masses.most_kg / np.maximum(masses.lifted_kg(c3), 1e-9))
            curve = Polynomial.fit(c3 / KM_S**2, lost / KM_S, 2)
            yield Term(1.0, self._of(visit, lambda own: [curve(visit.speed(own, 1) ** 2)]), True)

    def _within(
        self, limit: int, place: limits.Place, visit: VisitAnchor, quantity: Formula, unit: float
    ) -> Iterator[Term]:
        least, most = limits.bounds(limit, place)
        return within(self._of(visit, lambda own: [quantity(own)]), (least / unit, most / unit))

    def of_goal(self, visit: VisitAnchor, goal: Goal) -> Iterator[Term]:
        place = limits.place_in(self._mission, visit.body, goal)
        if not isinstance(visit, Periapsis):
            yield from self._within(limits.ARRIVAL_SPEED, place, visit, lambda own: visit.speed(own, -1), KM_S)
        if goal.kind != "assist":
            return
        orbit = self._of(visit, lambda own: self._last_orbit(visit, own))
        near, far, tilt = (limits.bounds(limit, place) for limit in limits.LAST_ORBIT)
        yield from within(orbit.rows(slice(1)), (near[0] or -math.inf, near[1]))
        yield from within(orbit.rows(slice(1, 2)), (1 / far[1] or -math.inf, 1 / far[0] if far[0] else math.inf))
        cosines = [math.cos(math.radians(end)) if 0 < end < 180 else math.copysign(math.inf, 1 - end) for end in tilt]
        yield from within(orbit.rows(slice(2, 3)), (cosines[1], cosines[0]))

    def _last_orbit(self, visit: VisitAnchor, own: Any) -> list[Any]:
        """Its perihelion, 1 / its aphelion, and the cosine of its inclination."""
        now = self._values[visit.places[0]]
        position, velocity, pull = visit.base(visit.mjd2000([now]))[..., None, None]
        seconds = (own[0] - now) * AU_KM / KM_S
        r, v = (position + seconds * (velocity + 0.5 * seconds * pull)) / AU_KM, (velocity + seconds * pull) / KM_S
        v = v + visit.v_inf(own, 1)
        momentum = cross(r, v)
        latus, e = length(momentum) ** 2, length(cross(v, momentum) - r / length(r))
        return [latus / (1 + e), (1 - e) / latus, momentum[2] / length(momentum)]

    def time_of(self, weights: dict[Anchor, float]) -> Piece:
        """A weighted sum of their times. The weights add up to nothing."""
        places, jacobian = np.array([anchor.places[0] for anchor in weights]), np.array([list(weights.values())])
        times = np.array([anchor.first_mjd2000 for anchor in weights]) / DAYS + self._values[places]
        return Piece(places, jacobian @ times, jacobian, np.zeros((1, len(places), len(places))))

    def of_times(self, leg: RefinedLeg) -> Iterator[Term]:
        start, end, (earliest, latest) = leg.start, leg.end, leg.stretch.dsm_at
        yield from within(self.time_of({end: 1, start: -1}), (leg.days[0] / DAYS, leg.days[1] / DAYS))
        # One instant leaves no room to draw the limits in.
        margin = LIMIT_MARGIN if latest - earliest > _NARROWEST_SHARE else 0.0
        for joint, share, bounds in zip(leg.joints[:1] + leg.joints[-1:], (earliest, latest), _SIDES, strict=False):
            yield from within(self.time_of({joint: 1, start: share - 1, end: -share}), bounds, margin)
        for before, after in zip(leg.joints, leg.joints[1:], strict=False):
            yield from within(self.time_of({after: 1, before: -1}), (_LEAST_DAYS_APART / DAYS, math.inf))
