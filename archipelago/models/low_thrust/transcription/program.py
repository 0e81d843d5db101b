"""A plan as a nonlinear program, whose cost is the mass that is lost, as a Δv."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices, Range
from archipelago.compiling import address_of
from archipelago.missions.mission import ANY_TIME, Mission
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.plans import AIM, BODY, LEGS, MJD2000, SLOT
from archipelago.models.itinerary.route import LEAST, MOST, Route
from archipelago.models.itinerary.rules import earth_number
from archipelago.models.itinerary.slots import DEPARTURE, Slot
from archipelago.models.low_thrust.transcription import formulas
from archipelago.models.low_thrust.transcription.layout import ARRIVING, FIRST_ORBIT, LAST_ORBIT, SWEEP
from archipelago.models.low_thrust.transcription.mesh import LOG_MASS, TIME, Mesh, middles
from archipelago.models.low_thrust.transcription.tables import (
    ALLOWANCE,
    BURN_RATE,
    DROP,
    LAST_ALLOWANCE,
    LEAST_DEPTH,
    LEAST_SPEED,
    MOST_DEPTH,
    MOST_SPEED,
    Tables,
    burn_at,
    narrowed,
)
from archipelago.optimize.constraints import Constraint
from archipelago.optimize.program import Builder, Uses

# The Δv that a leg pays for doubling its thrust.
PRICE_OF_BOOST = 1.0
_INF = math.inf
# For a segment's throttle, thrust and spare throttle, and for the node that ends it.
_LOW = np.array([-_INF, -_INF, -_INF, -_INF, 0, 0.005, -_INF, -_INF, -_INF, -_INF, -_INF, -_INF])
_REACH = np.array([30, 30, 30, 30, 30, 1, 0.5, 0.5, 0.3, 0.3, 10, 1])
_SPEED_REACH = 0.15
_TIME_REACH = 1.5
_ANGLE_REACH = 1.5
# These limits are drawn in by what the splines and the mesh leave out.
_DECLINATION_MARGIN_DEG = 0.01
_SUN_EARTH_MARGIN_DEG = 0.05
_INSIDE = 0.999
_NEAR_LEAST_TURN = 4.0
_TANK_MARGIN = 2e-5
_SUN_MARGIN = 2e-4
_ORBIT_MARGIN = 2e-3
_ESCAPE_MARGIN = 5e-3


class LegPlaces(NamedTuple):
    """Where a leg's variables and constraints are in the program."""

    nodes: Indices
    controls: Indices
    start: int
    sweep: int
    coasts: tuple[int, int]
    boost: int
    segments: Uses
    ends: list[Uses]
    # Those that stand in for what the real flight integrates.
    approximate: list[Uses]


class ProgramLayout:
    def __init__(
        self,
        mission: Mission,
        slots: list[Slot],
        route: Route,
        tables: Tables,
        plan: Floats,
        meshes: list[Mesh | None],
        is_fine: bool,
    ) -> None:
        """A stay has no mesh."""
        self._mission, self._slots, self._route, self._tables, self._plan = mission, slots, route, tables, plan
        address = address_of(formulas.evaluate, 0, tables.splines, tables.splines, tables.splines)
        self._builder = builder = Builder(formulas.CONSTRAINTS, address, tables.splines)
        self._zero, count = builder.variable(0.0, 0.0, 0.0), int(plan[0, LEGS])
        self._sun_km, self._is_fine = limits.stated_sun_km(mission), is_fine
        self.times: list[int] = []
        self.arriving: list[Indices] = []
        self.leaving = [self._v_inf(0, plan[0, AIM:])]
        self.legs: dict[int, LegPlaces] = {}
        self.lift = self._launch(next(mesh for mesh in meshes if mesh).nodes[0, LOG_MASS])
        durations, self._first_log_mass, self._allowance = [], self._log_mass, 0.0
        for leg, mesh in enumerate(meshes):
            durations.append(self._leg(leg, mesh) if mesh else self._stay(leg))
            self._visit(leg + 1)
            self._jump(leg + 1)
        self.times.append(self._time(count))
        for leg, duration in enumerate(durations):
            coast = tables.coasts[int(plan[leg, SLOT])].sum() * (leg in self.legs)
            builder.require(formulas.GAP, [*self.times[leg : leg + 2], duration], [coast])
        for leg, places in self.legs.items():
            places.ends.extend(self._meet(leg, places, side) for side in (0, 1))
        for visit in range(1, count + 1):
            self._limit_visit(visit)
        self._limit_launch()
        self._limit_the_whole()
        # The engine's own thrust is free.
        builder.variable(1.0, 1.0, 1.0, cost=-PRICE_OF_BOOST * len(self.legs))
        self.program = builder.program()
        self.program.costs[self._log_mass] = -tables.exhaust_speed

    def _ranges(self, visit: int) -> Floats:
        return self._tables.limits[:, int(self._plan[visit - 1, SLOT]) if visit else -1, int(self._plan[visit, BODY])]

    def _bounds(self, limit: int, visit: int) -> Range:
        slot, body = self._slots[int(self._plan[visit - 1, SLOT])], self._mission.bodies[int(self._plan[visit, BODY])]
        return limits.bounds(limit, limits.place_of(self._mission, slot, body))

    def _hold(
        self, ends: Range, quantity: Constraint, variables: list[int], parameters: Any, guess: float, reach: float = 1.0
    ) -> None:
        """Keeps a quantity between these ends. Its formula takes one more variable, which it is to equal."""
        self._builder.require(quantity, [*variables, self._builder.variable(guess, *ends, reach)], parameters)

    def _curve(self, visit: int) -> Floats:
        return self._tables.curves[int(self._plan[visit, BODY])]

    def _time(self, visit: int) -> int:
        units, goal = self._tables.units, self._slots[int(self._plan[visit - 1, SLOT])].goal
        opens, closes = (
            (self._bounds(limits.WINDOW, visit) if goal else ANY_TIME) if visit else self._mission.launch.window_mjd2000
        )
        last_mjd2000 = self._mission.ephemeris_span_mjd2000[1]
        dates = self._plan[visit, MJD2000], max(opens, units.mjd2000), min(closes, last_mjd2000)
        reach = _TIME_REACH * max(1.0, min(self._plan[visit, FIRST_ORBIT], 10.0))
        guess, first, last = ((date - units.mjd2000) / units.days for date in dates)
        return self._builder.variable(guess, first, last, reach)

    def _v_inf(self, visit: int, guess: Floats) -> Indices:
        if not self._ranges(visit)[MOST_SPEED]:
            return np.full(3, self._zero)
        return self._builder.variables(guess[:3], -_INF, _INF, _SPEED_REACH)

    def _c3(self, visit: int, guess: Floats, *vectors: Indices) -> int:
        ranges, c3 = self._ranges(visit), float(guess[:3] @ guess[:3])
        if not ranges[MOST_SPEED]:
            return self._zero
        squared = self._builder.variable(c3, ranges[LEAST_SPEED] ** 2 or -_INF, ranges[MOST_SPEED] ** 2, 0.03 + c3)
        self._builder.require(formulas.SQUARE, [[*vector, squared] for vector in vectors])
        return squared

    def _launch(self, log_mass: float) -> tuple[int, int, Uses] | None:
        """With a launcher: the C3, the log of the share of its mass that is used, and their constraint."""
        c3, builder = self._c3(0, self._plan[0, AIM:], self.leaving[0]), self._builder
        if not self._mission.masses.lift:
            self._log_mass = self._zero
            return None
        self._log_mass, share = builder.variable(log_mass, high=0.0), builder.variable(0.0, math.log(0.02), 0.0)
        return c3, share, builder.require(formulas.LIFT, [c3, self._log_mass, share], self._tables.curves[-1])

    def _visit(self, visit: int) -> None:
        ranges, builder, arriving = self._ranges(visit), self._builder, self._plan[visit - 1, ARRIVING:]
        turns = ranges[LEAST_DEPTH] < _INF
        if self._slots[int(self._plan[visit - 1, SLOT])].event == DEPARTURE:
            arriving = self._plan[visit, AIM:]
        self.arriving.append(v_in := self._v_inf(visit, arriving))
        self.leaving.append(v_out := self._v_inf(visit, self._plan[visit, AIM:]) if turns else v_in)
        if not (turns or ranges[LEAST_SPEED] or ranges[MOST_SPEED] < _INF):
            return
        c3 = self._c3(visit, arriving, *[v_in, v_out][: 1 + turns])
        squared, change = arriving[:3] @ arriving[:3], self._plan[visit, AIM:][:3] - arriving[:3]
        is_one = ranges[LEAST_DEPTH] == ranges[MOST_DEPTH]
        ends = [(ranges[LEAST_DEPTH], 1.0 if is_one else -_INF, 1.0), (ranges[MOST_DEPTH], 1.0, _INF)]
        for depth, low, high in ends[
            : turns * (1 + (not is_one and self._holds_least_turn(visit, float(squared), change)))
        ]:
            most = 4 * squared / (1 + depth * squared) ** 2
            share = builder.variable(change @ change / most, low, high, 3.0 + change @ change / most)
            builder.require(formulas.TURN, [*v_in, *v_out, c3, share], [depth, 0.1 / math.sqrt(most)])

    def _holds_least_turn(self, visit: int, c3: float, change: Floats) -> bool:
        """The limit of the sphere of influence would hinder a coarse descent, and is far from most flybys."""
        depth, body = self._ranges(visit)[MOST_DEPTH], self._mission.bodies[int(self._plan[visit, BODY])]
        if depth * body.mu_km3_s2 < _INSIDE * body.influence_km * self._tables.units.km_s**2:
            return True
        return self._is_fine and change @ change * (1 + depth * c3) ** 2 < 4 * c3 * _NEAR_LEAST_TURN**2

    def _jump(self, visit: int) -> None:
        """The mass that the event takes. The allowances of flybys wait for the goal."""
        slot, builder = int(self._plan[visit - 1, SLOT]), self._builder
        jump = self._tables.jumps[:, slot, int(self._plan[visit, BODY])]
        self._allowance += jump[ALLOWANCE]
        allowance = self._allowance if self._slots[slot].goal else 0.0
        if not (allowance or jump[[BURN_RATE, DROP, LAST_ALLOWANCE]].any()):
            return
        self._allowance, burn, km_s = self._allowance - allowance, self._zero, 0.0
        if jump[BURN_RATE]:
            km_s = burn_at(jump, math.hypot(*map(builder.guess, self.arriving[-1])))
            burn, spare = (
                builder.variable(km_s, 0.0, reach=_SPEED_REACH),
                builder.variable(0.0, 0.0, reach=_SPEED_REACH),
            )
            builder.require(formulas.BURN, [*self.arriving[-1], burn, spare], jump[:BURN_RATE])
        left = math.exp(builder.guess(self._log_mass) - jump[BURN_RATE] * km_s - allowance) - jump[DROP]
        before, self._log_mass = self._log_mass, builder.variable(math.log(max(left, 0.02)) - jump[LAST_ALLOWANCE])
        parameters = jump[BURN_RATE], allowance, jump[DROP], jump[LAST_ALLOWANCE]
        builder.require(formulas.JUMP, [before, self._log_mass, burn], parameters)

    def _durations(self, leg: int) -> Floats:
        slot, start, end = int(self._plan[leg, SLOT]), int(self._plan[leg, BODY]), int(self._plan[leg + 1, BODY])
        return self._route.leg_days[[LEAST, MOST], slot, start, end] / self._tables.units.days

    def _stay(self, leg: int) -> int:
        self.times.append(self._time(leg))
        time = (self._plan[leg + 1, MJD2000] - self._plan[leg, MJD2000]) / self._tables.units.days
        least, most = self._durations(leg)
        return self._builder.variable(time, least, most, 10 * _TIME_REACH)

    def _leg(self, leg: int, mesh: Mesh) -> int:
        """Returns the variable that is its time between the coasts."""
        builder, coast_times = self._builder, self._tables.coasts[int(self._plan[leg, SLOT])]
        guess = np.column_stack([mesh.controls, mesh.boost - mesh.controls[:, 0], mesh.nodes[1:]])
        if self._tables.jumps.any() and self.legs:
            guess[:, 5 + LOG_MASS] += builder.guess(self._log_mass) - mesh.nodes[0, LOG_MASS]
        low, high = np.tile(_LOW, (len(guess), 1)), np.full(guess.shape, _INF)
        low[-1, 5 + TIME], high[-1, 5 + TIME] = self._durations(leg) - coast_times.sum()
        if self._sun_km:
            guess, low, high = self._with_nearness(mesh, guess, low, high)
        reach = np.tile(np.append(_REACH, 3.0)[: guess.shape[1]], (len(guess), 1))
        reach[:, 5] *= np.maximum(guess[:, 5], 1.0)
        reach[:, 5 + TIME] = max(reach[0, 5 + TIME], guess[-1, 5 + TIME])
        first = builder.variables(mesh.nodes[0, :TIME], _LOW[5:10], _INF, reach[0, 5:10])
        block = builder.variables(guess, low, high, reach)
        nodes = np.vstack([[*first, self._zero, self._log_mass], block[:, 5:12]])
        self.times.append(self._time(leg))
        start = builder.variable(mesh.start, reach=_ANGLE_REACH)
        sweep = builder.variable(mesh.sweep, 1e-3, reach=_ANGLE_REACH)
        boost = builder.variable(mesh.boost, 1.0, reach=30.0, cost=PRICE_OF_BOOST)
        before, after = (builder.variable(angle) if angle else self._zero for angle in mesh.coasts)
        builder.add_cones(block[:, 0])
        shared, widths = np.tile([start, sweep, boost], (len(block), 1)), np.diff(mesh.shares)
        variables = np.hstack([nodes[:-1], nodes[1:], block[:, :5], shared])
        segments = builder.require(formulas.SEGMENT, variables, np.column_stack([middles(mesh.shares), widths]))
        approximate = [
            builder.require(formulas.COAST, [*nodes[-side, :3], start, sweep, angle], [side, (2 * side - 1) * time])
            for side, (angle, time) in enumerate(zip((before, after), coast_times, strict=True))
            if time
        ]
        if self._sun_km:
            parameters = np.column_stack([mesh.shares[1:], np.append(np.maximum(widths[1:], widths[:-1]), 0)])
            builder.require(formulas.NEARNESS, np.hstack([nodes[1:, :3], shared[:, :2], block[:, 12:]]), parameters)
        self.legs[leg] = LegPlaces(nodes, block[:, :4], start, sweep, (before, after), boost, segments, [], approximate)
        self._log_mass = nodes[-1, LOG_MASS]
        return nodes[-1, TIME]

    def _with_nearness(self, mesh: Mesh, *columns: Floats) -> tuple[Floats, ...]:
        (p, f, g), longitudes = mesh.nodes[1:, :3].T, mesh.start + mesh.shares[1:] * mesh.sweep
        most = (1 - _SUN_MARGIN) * self._tables.units.km / self._sun_km
        added = np.broadcast_arrays((1 + f * np.cos(longitudes) + g * np.sin(longitudes)) / p, -_INF, most)
        return tuple(map(np.column_stack, zip(columns, added, strict=True)))

    def _meet(self, leg: int, places: LegPlaces, side: int) -> Uses:
        row, v_inf = self._plan[leg], (self.leaving, self.arriving)[side][leg]
        turns = side * math.tau * round((row[FIRST_ORBIT + 5] + row[SWEEP] - row[LAST_ORBIT + 5]) / math.tau)
        angles = places.start, places.sweep, places.coasts[side]
        variables = [*places.nodes[-side, :TIME], *angles, self.times[leg + side], *v_inf]
        parameters = [*self._curve(leg + side), side, turns, *[0.0] * formulas.BODY_PARTS]
        return self._builder.require(formulas.END, variables, parameters)

    def _limit_visit(self, visit: int) -> None:
        if (degrees := self._bounds(limits.CONJUNCTION, visit)[0]) > 0:
            curves = [*self._curve(visit), *self._tables.curves[earth_number(self._mission)]]
            least = math.radians(degrees + _SUN_EARTH_MARGIN_DEG)
            angle = float(
                formulas.SUN_EARTH.formula(self._tables.splines, [self._builder.guess(self.times[visit]), 0.0], curves)[
                    0
                ]
            )
            self._hold((least, _INF), formulas.SUN_EARTH, [self.times[visit]], curves, angle)
        is_approach = self._slots[int(self._plan[visit - 1, SLOT])].goal and self._ranges(visit)[MOST_SPEED]
        if is_approach and (degrees := self._bounds(limits.PHASE_ANGLE, visit)[1]) < _INF:
            least = math.cos(math.radians(_drawn_in((-degrees, degrees))[1]))
            self._hold((least, _INF), formulas.PHASE, list(self.arriving[visit - 1]), (), 0.5 * (1 + least))

    def _limit_launch(self) -> None:
        if not self._ranges(0)[MOST_SPEED]:
            return
        steepest, (south, north) = self._bounds(limits.DECLINATION, 0)[1], self._bounds(limits.AIMED_DECLINATION, 0)
        degrees, aim = (max(south, -steepest), min(north, steepest)), [self.times[0], *self.leaving[0]]
        if degrees != (-90, 90):
            least, most = np.sin(np.radians(_drawn_in(degrees)))
            self._hold((least, most), formulas.DECLINATION, aim, self._curve(0), 0.5 * (least + most))
        if (degrees := self._bounds(limits.RIGHT_ASCENSION, 0))[1] < _INF:
            west, east = np.radians(_drawn_in(degrees))
            half, parameters = 0.5 * (east - west), [*self._curve(0), 0.5 * (west + east)]
            self._hold((-half, half), formulas.RIGHT_ASCENSION, aim, parameters, 0.0)

    def _limit_the_whole(self) -> None:
        units, last, masses = self._tables.units, len(self.times) - 1, self._mission.masses
        if (most_days := self._bounds(limits.FLIGHT_TIME, last)[1]) < _INF:
            time = (self._plan[last, MJD2000] - self._plan[0, MJD2000]) / units.days
            self._hold((-_INF, most_days / units.days), formulas.GAP, self.times[::last], [0.0], time, 30.0)
        # With no launcher the program makes the propellant least, so the tank is only checked.
        if masses.lift and (tank_kg := self._bounds(limits.TANK, last)[1]) < _INF:
            most = (tank_kg + masses.dropped_kg) / units.kg - _TANK_MARGIN
            self._hold((-_INF, most), formulas.LOSS, [self._first_log_mass, self._log_mass], (), 0.9 * most)
        if self._mission.arrival.kind == "assist":
            self._limit_last_orbit(last)

    def _limit_last_orbit(self, last: int) -> None:
        p, f, g, h, k = self._plan[last, FIRST_ORBIT:][:5]
        near, far, tilt = (narrowed(*self._bounds(limit, last), _ORBIT_MARGIN) for limit in limits.LAST_ORBIT)
        tangents = [math.tan(math.radians(end) / 2) ** 2 if end < 179 else _INF for end in tilt]
        figures = (
            self._builder.variable(p / (1 + math.hypot(f, g)), near[0] or -_INF, near[1]),
            self._builder.variable((1 - math.hypot(f, g)) / p, 1 / far[1] or -_INF, 1 / far[0] if far[0] else _INF),
            self._builder.variable(h * h + k * k, tangents[0] or -_INF, tangents[1]),
        )
        self._builder.require(formulas.LAST_ORBIT, [self.times[last], *self.leaving[last], *figures], self._curve(last))
        least, most = np.divide(self._bounds(limits.ESCAPE, last), self._tables.units.km_s)
        if least > 0 or most < _INF:
            least, most = narrowed(max(least, 0.0) ** 2, most**2, _ESCAPE_MARGIN)
            aim = [self.times[last], *self.leaving[last]]
            self._hold((least or -_INF, most), formulas.ESCAPE, aim, self._curve(last), (f * f + g * g - 1) / p)


def _drawn_in(degrees: Range) -> Range:
    margin = min(_DECLINATION_MARGIN_DEG, 0.25 * (degrees[1] - degrees[0]))
    return degrees[0] + margin, degrees[1] - margin
