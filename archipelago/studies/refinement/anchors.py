"""The points from which a refined flight is flown: periapses, small bodies, and the joints between them.

Each has a few variables, of which the first is its time. A side of 1 is the flight that leaves it, and −1 the flight
that comes to it. A periapsis is set by its hyperbola, in whose figures the flight far from it is nearly linear.
"""

import abc
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.linalg import norm

from archipelago.arrays import Floats, Indices, Range
from archipelago.ephemeris.bodies import Body, period_days
from archipelago.ephemeris.planet_centres import from_the_host
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import ANY_TIME
from archipelago.results.trajectory import Event
from archipelago.studies.refinement.pieces import Units, cross, length

_ANY = -math.inf, math.inf
_SPEED_SCALE = 0.25
_RATE_DAYS = 0.01
# A periapsis's variables after its time. The first two tilt its asymptote, and the next rolls its plane about that.
TILT, OTHER_TILT, ROLL, LOG_RADIUS, SPEED, OTHER_SPEED = range(1, 7)


class Anchor(abc.ABC):
    def __init__(
        self, units: Units, mjd2000: float, distance_km: float, window: Range, others: Sequence[tuple[float, ...]]
    ) -> None:
        """Each of the `others` is a value, its two bounds and its scale."""
        self.units, self.first_mjd2000 = units, mjd2000
        first, last = ((end - mjd2000) / self.units.days for end in window)
        rows = [(0.0, first, last, min((distance_km / self.units.km) ** 1.5, 8.0)), *others]
        guesses, self.low, self.high, self.scales = np.array(rows, float).T
        self.values = np.clip(guesses, self.low, self.high)
        # Where they are among the flight's.
        self.places: Indices = np.arange(len(rows))

    def mjd2000(self, own: Any) -> Any:
        return self.first_mjd2000 + self.units.days * own[0]

    def used(self, side: int) -> Indices:
        """The variables that `offset` reads."""
        return self.places

    def base(self, mjd2000: float) -> Floats:
        """Rows of the position, the velocity and the acceleration that its offset is from."""
        return np.zeros((3, 3))

    @abc.abstractmethod
    def offset(self, own: Any, side: int, closeness: float) -> Any:
        """Its state, in km and km/s. `closeness` shrinks the planets' masses and the periapses alike."""


class Joint(Anchor):
    """Where two arcs meet, with a burn or none. The last of a leg has only a time, since both its arcs end there."""

    def __init__(self, units: Units, mjd2000: float, state: Floats, is_last: bool) -> None:
        scaled, distance_km = state / units.state, float(norm(state[:3]))
        scales = np.repeat([distance_km / units.km, 2 * _SPEED_SCALE], 3)
        others = [(value, *_ANY, scale) for value, scale in zip(scaled, scales, strict=True)]
        super().__init__(units, mjd2000, distance_km, ANY_TIME, [] if is_last else others)

    def offset(self, own: Any, side: int, closeness: float) -> Any:
        return [part * unit for part, unit in zip(own[1:], self.units.state, strict=True)]


class VisitAnchor(Anchor):
    """It stands for an event of the patched conics."""

    def __init__(
        self, units: Units, event: Event, body: Body, window: Range, others: Sequence[tuple[float, ...]]
    ) -> None:
        self.event, self.body = event, body
        self._base: tuple[float, Floats] = math.nan, np.empty(0)
        super().__init__(units, event.mjd2000, float(norm(event.position_km)), window, others)

    def base(self, mjd2000: float) -> Floats:
        if mjd2000 != self._base[0]:
            times = np.clip(
                mjd2000 + _RATE_DAYS * self.units.years * np.array([-1, 0, 1]), *self.body.source.span_mjd2000
            )
            before, now, after = self.body.source.states(times)
            self._base = mjd2000, np.array([now[:3], now[3:], (after - before)[3:] / (np.ptp(times) * DAY_SECONDS)])
        return self._base[1]

    @abc.abstractmethod
    def v_inf(self, own: Any, side: int) -> Any: ...

    @abc.abstractmethod
    def speed(self, own: Any, side: int) -> Any:
        """The length of v∞."""


class SmallBody(VisitAnchor):
    """Its variables are the v∞ on each side that it has."""

    def __init__(self, units: Units, event: Event, body: Body, window: Range, v_infs: list[Floats]) -> None:
        others = [(part, *_ANY, _SPEED_SCALE) for v_inf in v_infs for part in v_inf / units.km_s]
        super().__init__(units, event, body, window, others)
        self._window, self._v_in = window, v_infs[0]

    def with_no_burn(self) -> "SmallBody":
        """One v∞ serves for both sides."""
        return SmallBody(self.units, self.event, self.body, self._window, [self._v_in])

    def used(self, side: int) -> Indices:
        return np.r_[self.places[0], self.places[-3:] if side > 0 else self.places[1:4]]

    def v_inf(self, own: Any, side: int) -> Any:
        return own[-3:] if side > 0 else own[1:4]

    def speed(self, own: Any, side: int) -> Any:
        return length([*self.v_inf(own, side), 1e-9])

    def offset(self, own: Any, side: int, closeness: float) -> Any:
        return [*(0 * own[:3]), *(self.units.km_s * self.v_inf(own, side))]


class AtAMoon(VisitAnchor):
    """The end of a flight at a moon, whose own pull is left out. Its variables are the v∞ against the moon's planet."""

    def __init__(self, units: Units, event: Event, body: Body, window: Range) -> None:
        assert body.host
        v_inf = event.velocity_in_km_s - body.source.states(np.array([event.mjd2000]))[0, 3:]
        super().__init__(units, event, body, window, [(part, *_ANY, _SPEED_SCALE) for part in v_inf / units.km_s])
        self._mu, self._orbit = (
            body.host.mu_km3_s2 / units.mu_km3_s2,
            from_the_host(body, (event.mjd2000, event.mjd2000)),
        )
        self._orbit = dataclasses.replace(self._orbit, span_mjd2000=body.own_source.span_mjd2000)
        self.scales[0] = 4 * self._orbit.step_days / units.days
        # The planet's pull brings the flight in early. It starts from the moon's same place, so many orbits sooner.
        (state,), mu, speed = self._orbit.states(np.array([event.mjd2000])), body.host.mu_km3_s2, float(norm(v_inf))
        days = period_days(state[:3], state[3:], mu)
        early_days = (
            mu / speed**3 * math.log1p(body.host.influence_km / (mu / speed**2 + norm(state[:3]))) / DAY_SECONDS
        )
        self.values[0] = max(-round(early_days / days) * days / units.days, self.low[0]) if days < math.inf else 0.0

    def _moon(self, own: Any) -> tuple[Any, Any]:
        """Its position and its velocity about the planet, for times near the first of those given."""
        now, step = float(np.real(np.ravel(own[0])[0])), 1e-3 * self._orbit.step_days
        before, state, after = (
            self._orbit.states(np.clip(self.mjd2000([now]) + step * np.arange(-1, 2), *self._orbit.span_mjd2000))
            / self.units.state
        )
        position, velocity, pull = np.reshape(
            [*state, *(after - before)[3:] / (2 * step) * self.units.days], (3, 3, *[1] * np.ndim(own[0]))
        )
        return position + (own[0] - now) * (velocity + 0.5 * (own[0] - now) * pull), velocity + (own[0] - now) * pull

    def _velocity(self, own: Any, position: Any) -> Any:
        """On the hyperbola through that position, as the search flies it."""
        v_inf, speed, distance = own[1:], length(own[1:]), length(position)
        root = np.sqrt(0.25 * speed**2 + self._mu / (distance - (position * v_inf).sum(axis=0) / speed))
        return (root / speed + 0.5) * v_inf + (0.5 * speed - root) / distance * position

    def v_inf(self, own: Any, side: int) -> Any:
        position, velocity = self._moon(own)
        return self._velocity(own, position) - velocity

    def speed(self, own: Any, side: int) -> Any:
        return length(self.v_inf(own, side))

    def offset(self, own: Any, side: int, closeness: float) -> Any:
        position, _ = self._moon(own)
        return [*(closeness * self.units.km * position), *(self.units.km_s * self._velocity(own, position))]


class Periapsis(VisitAnchor):
    """Its own asymptote is the one that comes in, unless it only leaves. A second speed is a burn along its path."""

    def __init__(
        self,
        units: Units,
        event: Event,
        body: Body,
        window: Range,
        v_infs: list[Floats],
        radii_km: tuple[float, ...],
        speeds: list[Range],
    ) -> None:
        """`radii_km` are a guess and its bounds, and `speeds` are the bounds of one speed or of each."""
        self.own_side, self.mu = 1 if event.kind in ("launch", "departure") else -1, body.mu_km3_s2 / units.mu_km3_s2
        along = v_infs[0] / norm(v_infs[0]) if norm(v_infs[0]) else np.array([1.0, 0, 0])
        # The path bends away from its aim point. Where nothing fixes that, it is prograde about the ecliptic's pole.
        aim = cross(along, cross(along, v_infs[1])) if len(v_infs) > 1 else np.zeros(3)
        aim = aim if norm(aim) > 1e-12 else cross(along, [1e-9, 0, 1])
        self._axes = np.array([along, aim / norm(aim), cross(along, aim / norm(aim))])
        others = [*[(0.0, *_ANY, 1.0)] * 2, (0.0, *_ANY, 2.0), (*np.log(np.divide(radii_km, units.km)), 2.0)]
        for v_inf, bounds in zip(v_infs, speeds, strict=False):
            others.append((*np.divide([float(norm(v_inf)), *bounds], units.km_s), _SPEED_SCALE))
        super().__init__(units, event, body, window, others)

    def speed(self, own: Any, side: int) -> Any:
        return own[SPEED if side == self.own_side else -1]

    def periapsis_speed(self, own: Any, side: int) -> Any:
        return np.sqrt(self.speed(own, side) ** 2 + 2 * self.mu * np.exp(-own[LOG_RADIUS]))

    def _half_turn(self, own: Any, side: int) -> tuple[Any, Any]:
        """Its sine and its cosine."""
        excess = np.exp(own[LOG_RADIUS]) * self.speed(own, side) ** 2 / self.mu
        return 1 / (1 + excess), np.sqrt(excess * (2 + excess)) / (1 + excess)

    def _directions(self, own: Any) -> tuple[Any, Any]:
        """The directions of the periapsis, and of the velocity there."""
        first, second, third = (axis.reshape(3, *[1] * np.ndim(own[0])) for axis in self._axes)
        along = first + own[TILT] * second + own[OTHER_TILT] * third
        along = along / length(along)
        aim = cross(third, along) / length(cross(third, along))
        aim = np.cos(own[ROLL]) * aim + np.sin(own[ROLL]) * cross(along, aim)
        sine, cosine = self._half_turn(own, self.own_side)
        return cosine * aim - self.own_side * sine * along, cosine * along + self.own_side * sine * aim

    def v_inf(self, own: Any, side: int) -> Any:
        (outwards, forwards), (sine, cosine) = self._directions(own), self._half_turn(own, side)
        return self.speed(own, side) * (cosine * forwards - side * sine * outwards)

    def offset(self, own: Any, side: int, closeness: float) -> Any:
        outwards, forwards = self._directions(own)
        return [
            *(closeness * self.units.km * np.exp(own[LOG_RADIUS]) * outwards),
            *(self.units.km_s * self.periapsis_speed(own, side) * forwards),
        ]
