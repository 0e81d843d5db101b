"""The Δv of a refined flight's events, and its mission's limits, as terms of the sum that is lowered."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from archipelago.arrays import Floats, Range
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC
from archipelago.missions.mission import UNLIMITED, Goal, Mission
from archipelago.models.itinerary import limits
from archipelago.optimize.nonsmooth_sums import Piece, Term
from archipelago.studies.refinement.anchors import Anchor, Joint, Periapsis, VisitAnchor
from archipelago.studies.refinement.pieces import Formula, Units, cross, length, piece_of, with_jacobian
from archipelago.studies.refinement.route import RefinedLeg

# The weight of a limit, which is more than any burn that breaking it could save; and how far each is drawn in.
LIMIT_WEIGHT = 100.0
LIMIT_MARGIN = 1e-8
_SIDES = ((0.0, math.inf), (-math.inf, 0.0))
_LEAST_DAYS_APART = 1.0
_NARROWEST_SHARE = 1e-6
_ALL = slice(None)
_POLE = EQUATOR_TO_ECLIPTIC[:, 2]
_RAD_A_DEG = math.pi / 180
# The search reads Earth from a table, and a result is judged by the source.
_SUN_EARTH_MARGIN_RAD = 1e-6


def within(piece: Piece, bounds: Range, margin: float = LIMIT_MARGIN) -> Iterator[Term]:
    margin = min(margin, 0.5 * (bounds[1] - bounds[0]))
    for side, end in zip((-1, 1), bounds, strict=True):
        if math.isfinite(end):
            yield Term(LIMIT_WEIGHT, piece.rows(_ALL, side, end - side * margin), True)


def _angle(one: Any, other: Any) -> Any:
    """Between two vectors, by the tangent of its half, which takes complex numbers."""
    sizes = length(one) * length(other)
    return 2 * np.arctan(
        length([*cross(one, other), 1e-12]) / (sizes + sum(a * b for a, b in zip(one, other, strict=True)))
    )


def _sun_earth(earth: Any, position: Any) -> Any:
    return _angle(-earth, position - earth)


def _aim(visit: VisitAnchor, own: Any, from_rad: float) -> tuple[Any, Any]:
    """The declination of the v∞ that it leaves with, and its right ascension from another."""
    x, y, z = np.tensordot(EQUATOR_TO_ECLIPTIC.T, visit.v_inf(own, 1), 1)
    sine, cosine, level = math.sin(from_rad), math.cos(from_rad), length([x, y])
    return np.arctan(z / level), 2 * np.arctan((y * cosine - x * sine) / (level + x * cosine + y * sine))


class EventTerms:
    """The terms at one set of values."""

    def __init__(self, mission: Mission, values: Floats, with_hessian: bool) -> None:
        self._mission, self._values, self._with_hessian = mission, values, with_hessian
        self._units = Units.of(mission)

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
        if goal.has_periapsis_burn:
            escape, kept = np.divide(goal.burn_terms(visit.body), (self._units.km_s**2, self._units.km_s))
            return Term(1.0, self._of(visit, lambda own: [np.sqrt(visit.speed(own, side) ** 2 + escape) - kept]), True)
        return Term(1.0, self._of(visit, lambda own: visit.v_inf(own, side) * (goal.kind == "rendezvous")))

    def _launch_burn(self, speed: Any) -> Any:
        escape_squared, given_km_s = self._mission.launch.burn_terms
        return np.sqrt(speed**2 + escape_squared / self._units.km_s**2) - min(given_km_s / self._units.km_s, 10.0)

    def of_launch(self, visit: VisitAnchor, most_kg: float) -> Iterator[Term]:
        """Lift beyond `most_kg` is of no use."""
        masses = self._mission.masses
        if not isinstance(visit, Periapsis):
            least, most = np.divide(limits.launch_speeds_km_s(self._mission), self._units.km_s)
            yield from within(self._of(visit, lambda own: [visit.speed(own, 1)]), (least or -math.inf, most))
        if (degrees := limits.bounds(limits.DECLINATION, limits.place_in(self._mission))[1]) < 90:
            most = math.sin(math.radians(degrees))
            sine = self._of(visit, lambda own: [np.tensordot(_POLE, visit.v_inf(own, 1), 1) / visit.speed(own, 1)])
            yield from within(sine, (-most, most))
        place = limits.place_in(self._mission)
        yield from self._within(
            limits.AIMED_DECLINATION, place, visit, lambda own: _aim(visit, own, 0)[0], 1 / _RAD_A_DEG
        )
        if (ends := limits.bounds(limits.RIGHT_ASCENSION, place))[1] < math.inf:
            middle = _RAD_A_DEG * sum(ends) / 2
            yield from self._within(
                limits.RIGHT_ASCENSION, place, visit, lambda own: middle + _aim(visit, own, middle)[1], 1 / _RAD_A_DEG
            )
        if masses.counts_launch_mass and masses.lift:
            # A smooth curve through the launcher's table about the first C3, since its kinks would hold the steps.
            c3 = np.clip((visit.event.c3_km2_s2 or 0.0) + np.linspace(-4, 4, 17), 0, masses.lift[-1][0])
            lost = masses.exhaust_km_s * np.log(most_kg / np.maximum(masses.lifted_kg(c3), 1e-9))
            curve = Polynomial.fit(c3 / self._units.km_s**2, lost / self._units.km_s, 2)
            yield Term(1.0, self._of(visit, lambda own: [curve(visit.speed(own, 1) ** 2)]), True)

    def first_orbit(self, visit: VisitAnchor) -> Term:
        """How far the asymptote of a tour's first flyby is from that orbit."""
        assert self._mission.launch.orbit
        (days, km), event = self._mission.launch.orbit, visit.event
        axis, periapsis = (days / self._units.days / math.tau) ** (2 / 3), km / self._units.km
        side = math.copysign(1, np.dot(event.position_km, event.velocity_in_km_s))

        def miss(own: Any) -> Any:
            r, v = self._body_state(visit, own)
            forwards, level = cross(cross(r, v), r), math.sqrt(periapsis * (2 - periapsis / axis)) / length(r)
            radial = side * np.sqrt(2 / length(r) - 1 / axis - level**2)
            return v + visit.v_inf(own, -1) - radial * r / length(r) - level * forwards / length(forwards)

        return Term(LIMIT_WEIGHT, self._of(visit, miss))

    def _within(
        self, limit: int, place: limits.Place, visit: VisitAnchor, quantity: Formula, unit: float
    ) -> Iterator[Term]:
        if (ends := limits.bounds(limit, place)) == UNLIMITED:
            return iter(())
        least, most = ends
        return within(self._of(visit, lambda own: [quantity(own)]), (least / unit, most / unit))

    def of_goal(self, visit: VisitAnchor, goal: Goal) -> Iterator[Term]:
        place = limits.place_in(self._mission, visit.body, goal)
        if not isinstance(visit, Periapsis):
            yield from self._within(
                limits.ARRIVAL_SPEED, place, visit, lambda own: visit.speed(own, -1), self._units.km_s
            )
        yield from self._within(
            limits.PHASE_ANGLE,
            place,
            visit,
            lambda own: _angle(self._position(visit, own), visit.v_inf(own, -1)),
            1 / _RAD_A_DEG,
        )
        if goal.kind != "assist":
            return
        orbit = self._of(visit, lambda own: self._last_orbit(visit, own))
        near, far, tilt = (limits.bounds(limit, place) for limit in limits.LAST_ORBIT)
        yield from within(orbit.rows(slice(1)), (near[0] or -math.inf, near[1]))
        yield from within(orbit.rows(slice(1, 2)), (1 / far[1] or -math.inf, 1 / far[0] if far[0] else math.inf))
        cosines = [math.cos(math.radians(end)) if 0 < end < 180 else math.copysign(math.inf, 1 - end) for end in tilt]
        yield from within(orbit.rows(slice(2, 3)), (cosines[1], cosines[0]))
        least, most = np.divide(limits.bounds(limits.ESCAPE, place), self._units.km_s)
        yield from within(orbit.rows(slice(3, 4)), (least**2 if least > 0 else -math.inf, most**2))

    def of_visit(self, visit: VisitAnchor, goal: Goal) -> Iterator[Term]:
        """Of any but the launch. `goal` is that of its stretch."""
        place = limits.place_in(self._mission, visit.body, goal)
        if (least_deg := limits.bounds(limits.CONJUNCTION, place)[0]) > 0:
            earth = self._earth(visit, visit.places[0])
            angle = self._of(visit, lambda own: [_sun_earth(earth(own[0]), self._position(visit, own))])
            yield from within(angle, (least_deg * _RAD_A_DEG, math.inf), _SUN_EARTH_MARGIN_RAD)
        if (
            visit.event.kind != "flyby"
            or (most := limits.bounds(limits.FLYBY_BURN, place)[1] / self._units.km_s) == math.inf
        ):
            return
        if isinstance(visit, Periapsis):
            yield from within(self.burn(visit, goal).piece, (-most, most))
        else:
            size = self._of(visit, lambda own: [length([*(visit.v_inf(own, 1) - visit.v_inf(own, -1)), 1e-9])])
            yield from within(size, (-math.inf, most))

    def of_joint(self, joint: Joint, reached: Piece, goal: Goal) -> Iterator[Term]:
        """`reached` is the arc that ends there. Its first rows are the position, and its last variable the time."""
        least_deg = limits.bounds(limits.DSM_CONJUNCTION, limits.place_in(self._mission, goal=goal))[0]
        if least_deg > 0:
            earth, point = self._earth(joint, joint.places[0]), np.r_[self._values[joint.places[0]], reached.values[:3]]
            (angle,), (slopes,) = with_jacobian(lambda own: [_sun_earth(earth(own[0]), own[1:])], point[None])
            jacobian = slopes[:, 1:] @ reached.jacobian[:3]
            jacobian[:, -1] += slopes[:, 0]
            piece = Piece(reached.variables, angle, jacobian, 0 * reached.hessian[:1])
            yield from within(piece, (least_deg * _RAD_A_DEG, math.inf), _SUN_EARTH_MARGIN_RAD)

    def _earth(self, anchor: Anchor, time_place: int) -> Formula:
        """Its position, for values of an anchor's time near the present one."""
        now, source = self._values[time_place], self._mission.earth
        state = source.states(np.clip([anchor.mjd2000([now])], *source.span_mjd2000))[0] / self._units.state
        return lambda time: state[:3, None, None] + (time - now) * state[3:, None, None]

    def _body_state(self, visit: VisitAnchor, own: Any) -> tuple[Any, Any]:
        now = self._values[visit.places[0]]
        position, velocity, pull = visit.base(visit.mjd2000([now]))[..., None, None]
        seconds = (own[0] - now) * self._units.km / self._units.km_s
        return (position + seconds * (velocity + 0.5 * seconds * pull)) / self._units.km, (
            velocity + seconds * pull
        ) / self._units.km_s

    def _position(self, visit: VisitAnchor, own: Any) -> Any:
        return self._body_state(visit, own)[0] + np.array(visit.offset(own, 1, 1.0)[:3]) / self._units.km

    def _last_orbit(self, visit: VisitAnchor, own: Any) -> list[Any]:
        """Its perihelion, 1 / its aphelion, the cosine of its inclination, and the square of its speed of escape."""
        r, v = self._body_state(visit, own)
        v = v + visit.v_inf(own, 1)
        momentum = cross(r, v)
        latus, e = length(momentum) ** 2, length(cross(v, momentum) - r / length(r))
        return [latus / (1 + e), (1 - e) / latus, momentum[2] / length(momentum), length(v) ** 2 - 2 / length(r)]

    def time_of(self, weights: dict[Anchor, float]) -> Piece:
        """A weighted sum of their times. The weights add up to nothing."""
        places, jacobian = np.array([anchor.places[0] for anchor in weights]), np.array([list(weights.values())])
        times = np.array([anchor.first_mjd2000 for anchor in weights]) / self._units.days + self._values[places]
        return Piece(places, jacobian @ times, jacobian, np.zeros((1, len(places), len(places))))

    def of_times(self, leg: RefinedLeg) -> Iterator[Term]:
        start, end, (earliest, latest) = leg.start, leg.end, leg.stretch.dsm_at
        yield from within(
            self.time_of({end: 1, start: -1}), (leg.days[0] / self._units.days, leg.days[1] / self._units.days)
        )
        # One instant leaves no room to draw the limits in.
        margin = LIMIT_MARGIN if latest - earliest > _NARROWEST_SHARE else 0.0
        for joint, share, bounds in zip(leg.joints[:1] + leg.joints[-1:], (earliest, latest), _SIDES, strict=False):
            yield from within(self.time_of({joint: 1, start: share - 1, end: -share}), bounds, margin)
        first, last = np.divide(limits.coast_days(self._mission, leg.stretch), self._units.days)
        if leg.joints and first:
            yield from within(self.time_of({leg.joints[0]: 1, start: -1}), (first, math.inf))
        if leg.joints and last:
            yield from within(self.time_of({end: 1, leg.joints[-1]: -1}), (last, math.inf))
        for before, after in zip(leg.joints, leg.joints[1:], strict=False):
            yield from within(
                self.time_of({after: 1, before: -1}),
                (_LEAST_DAYS_APART * self._units.years / self._units.days, math.inf),
            )
