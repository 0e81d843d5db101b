"""The constraints of a flight on thrust, in equinoctial elements (Walker, Ireland and Owens, 1985).

The elements p, f, g, h and k change only under thrust, and a leg is stepped in the true longitude. So the constraints
are nearly linear, and a blend of two orbits is a good enough guess, for any number of revolutions.
A v∞ is in a body's local axes: outwards, east and north.
"""

import math
from collections.abc import Sequence

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import formula, kernel
from archipelago.ephemeris.bodies import OBLIQUITY_RAD
from archipelago.optimize.constraints import Constraint, evaluator
from archipelago.optimize.derivatives import Value, entry

Values = Sequence[Value] | Floats
# The table starts with two splines in the logarithm of the distance: the most thrust, and 1 / the exhaust speed.
LEAST_LOG_DISTANCE = -6.0
LOG_DISTANCE_STEP = 0.04
ENGINE_KNOTS = 350
# A body's splines take turns: its longitude, latitude and log distance, and its local velocity.
BODY_PARTS = 6
_TINY = 1e-14
# Brings a difference of squared speeds to about the size of one of speeds.
_PER_SPEED = 3.0


@formula
def spline(table: Value, first: Value, place: Value, stride: float) -> Value:
    """A cubic B-spline with a knot at each whole place."""
    whole = np.floor(place)
    t, at = place - whole, first + stride * whole
    a, b, c = entry(table, at), entry(table, at + stride), entry(table, at + 2.0 * stride)
    cubic = (entry(table, at + 3.0 * stride) - a) * (1.0 / 6.0) + 0.5 * (b - c)
    return ((cubic * t + (0.5 * (a + c) - b)) * t + 0.5 * (c - a)) * t + (a + 4.0 * b + c) * (1.0 / 6.0)


@formula
def body_at(table: Value, first: Value, place: Value) -> Values:
    where = spline(table, first, place, 6.0), spline(table, first + 1, place, 6.0), spline(table, first + 2, place, 6.0)
    outwards, east = spline(table, first + 3, place, 6.0), spline(table, first + 4, place, 6.0)
    return where[0], where[1], where[2], outwards, east, spline(table, first + 5, place, 6.0)


@formula
def orbit_of(body: Values, v_inf: Values) -> Values:
    """The elements and the true longitude of a spacecraft that is at the body."""
    distance, outwards, east, north = np.exp(body[2]), body[3] + v_inf[0], body[4] + v_inf[1], body[5] + v_inf[2]
    across, sine, cosine = np.sqrt(east * east + north * north), np.sin(body[1]), np.cos(body[1])
    # First in axes that are turned to the body's longitude.
    scale = 1.0 / (across + east * cosine)
    h, k = north * scale, -east * sine * scale
    ahead = np.arctan(2.0 * h * (k * cosine + sine) / ((1.0 - k * k + h * h) * cosine - 2.0 * k * sine))
    longitude, momentum = body[0] + ahead, distance * across
    along, aside = momentum * across - 1.0, momentum * outwards
    s, c, body_s, body_c = np.sin(longitude), np.cos(longitude), np.sin(body[0]), np.cos(body[0])
    f, g = along * c + aside * s, along * s - aside * c
    return momentum * momentum, f, g, h * body_c - k * body_s, h * body_s + k * body_c, longitude


def _time_between(p: Value, f: Value, g: Value, middle: Value, angle: Value) -> Value:
    """The time of flight on a conic, by Simpson's rule."""
    s, c, half_s, half_c = np.sin(middle), np.cos(middle), np.sin(0.5 * angle), np.cos(0.5 * angle)
    along, aside = f * c + g * s, g * c - f * s
    slowness = (1.0 / (1.0 + along * half_c + side * aside * half_s) for side in (-1.0, 1.0))
    centre = 1.0 / (1.0 + along)
    return angle * p * np.sqrt(p) * (4.0 * centre * centre + sum(end * end for end in slowness)) * (1.0 / 6.0)


def _segment(table: Value, variables: Values, parameters: Values) -> Values:
    """The defects from one node to the next. A node is the elements, the time since the leg began, and the log of the
    mass.

    The thrust is outwards, along the track and normal to it, as shares of the most. The engine is given `boost`
    times its thrust at a price, so that a flight which it cannot make still has an optimum to learn from.
    """
    before, after, (throttle, *thrust, spare, start, sweep, boost) = variables[:7], variables[7:14], variables[14:]
    p, f, g, h, k, _, log_mass = (0.5 * (one + other) for one, other in zip(before, after, strict=True))
    longitude = start + parameters[0] * sweep
    s, c, root = np.sin(longitude), np.cos(longitude), np.sqrt(p)
    w, height = 1.0 + f * c + g * s, h * s - k * c
    place = (np.log(p / w) - LEAST_LOG_DISTANCE) * (1.0 / LOG_DISTANCE_STEP)
    most, distance = spline(table, 0.0, place, 1.0) * np.exp(-log_mass), p / w
    twist = 1.0 + distance * distance * height / w * most * thrust[2]
    time = _time_between(p, f, g, longitude, parameters[1] * sweep) / twist
    outwards, along, normal = (root * time * most * part for part in (thrust[0], thrust[1] / w, thrust[2] / w))
    tilt = 0.5 * (1.0 + h * h + k * k) * normal
    changes = (
        2.0 * p * along,
        outwards * s + ((w + 1.0) * c + f) * along - height * g * normal,
        ((w + 1.0) * s + g) * along - outwards * c + height * f * normal,
        tilt * c,
        tilt * s,
        time,
        -(time * most * spline(table, ENGINE_KNOTS, place, 1.0) * throttle),
    )
    defects = (end - begun - change for begun, end, change in zip(before, after, changes, strict=True))
    return *defects, _PER_THROTTLE * (throttle + spare - boost)


_PER_THROTTLE = 0.1


def _end(table: Value, variables: Values, parameters: Values) -> Values:
    """A leg leaves a body, or meets it. Its thrust stops `coast` radians short of there."""
    *elements, start, sweep, coast, time = variables[:9]
    first, knots_a_time, share, turns, *corrections = parameters
    body = [one + other for one, other in zip(body_at(table, first, knots_a_time * time), corrections, strict=True)]
    own = *elements, start + share * sweep + coast - turns
    return [one - other for one, other in zip(own, orbit_of(body, variables[9:]), strict=True)]


def _coast(_: Value, variables: Values, parameters: Values) -> Values:
    (p, f, g, start, sweep, angle), (share, time) = variables, parameters
    halves = (_time_between(p, f, g, start + share * sweep + at * angle, 0.5 * angle) for at in (0.25, 0.75))
    return [sum(halves) - time]


def _nearness(_: Value, variables: Values, parameters: Values) -> Values:
    """1 / the distance from the Sun at a node, and as much more as it may come to on the way to the next."""
    (p, f, g, start, sweep, nearness), (share, width) = variables, parameters
    longitude, angle = start + share * sweep, width * sweep
    bulge = 0.125 * np.sqrt(f * f + g * g + 1e-4) * angle * angle
    return [(1.0 + f * np.cos(longitude) + g * np.sin(longitude) + bulge) / p - nearness]


def _gap(_: Value, variables: Values, parameters: Values) -> Values:
    return [variables[1] - variables[0] - variables[2] - parameters[0]]


def _squared(vector: Values) -> Value:
    return sum(part * part for part in vector)


def _square(_: Value, variables: Values, __: Values) -> Values:
    return [_PER_SPEED * (_squared(variables[:3]) - variables[3])]


def _turn(_: Value, variables: Values, parameters: Values) -> Values:
    """The square of a flyby's change of velocity, as a share of that at a periapsis of `parameters[0]` × μ."""
    change = [after - before for before, after in zip(variables[:3], variables[3:6], strict=True)]
    c3, share = variables[6:]
    e = 1.0 + parameters[0] * c3
    return [_PER_SPEED * (_squared(change) - share * 4.0 * c3 / (e * e)) * parameters[1]]


def _lift(table: Value, variables: Values, parameters: Values) -> Values:
    c3, log_mass, log_share = variables
    return [log_mass - log_share - spline(table, parameters[0], parameters[1] * c3, 1.0)]


def _equatorial(table: Value, variables: Values, parameters: Values) -> Values:
    """From a time and a v∞ at a body, that v∞ in the axes of the J2000 equator."""
    time, outwards, east, north = variables[:4]
    longitude, latitude, *_ = body_at(table, parameters[0], parameters[1] * time)
    level = outwards * np.cos(latitude) - north * np.sin(latitude)
    z = outwards * np.sin(latitude) + north * np.cos(latitude)
    x, y = level * np.cos(longitude) - east * np.sin(longitude), level * np.sin(longitude) + east * np.cos(longitude)
    sine, cosine = math.sin(OBLIQUITY_RAD), math.cos(OBLIQUITY_RAD)
    return x, cosine * y - sine * z, sine * y + cosine * z


def _declination(table: Value, variables: Values, parameters: Values) -> Values:
    speed = np.sqrt(_squared(variables[1:4]) + _TINY)
    return [_equatorial(table, variables, parameters)[2] - variables[4] * speed]


def _right_ascension(table: Value, variables: Values, parameters: Values) -> Values:
    """The angle eastwards from the right ascension `parameters[2]`."""
    x, y, _ = _equatorial(table, variables, parameters)
    sine, cosine, level = np.sin(parameters[2]), np.cos(parameters[2]), np.sqrt(x * x + y * y + _TINY)
    return [level * (2.0 * np.arctan((y * cosine - x * sine) / (level + x * cosine + y * sine)) - variables[4])]


def _phase(_: Value, variables: Values, __: Values) -> Values:
    """The cosine of the angle between a v∞ and the way outwards."""
    return [variables[0] - variables[3] * np.sqrt(_squared(variables[:3]) + _TINY)]


def _sun_earth(table: Value, variables: Values, parameters: Values) -> Values:
    """The angle between the Sun and a body, as seen from Earth."""
    body, earth = (body_at(table, first, rate * variables[0]) for first, rate in (parameters[:2], parameters[2:]))
    cosine = np.sin(body[1]) * np.sin(earth[1]) + np.cos(body[1]) * np.cos(earth[1]) * np.cos(body[0] - earth[0])
    ratio = np.exp(body[2] - earth[2])
    along, aside = 1.0 - ratio * cosine, ratio * np.sqrt(1.0 - cosine * cosine + 1e-8)
    return [2.0 * np.arctan(aside / (np.sqrt(along * along + aside * aside) + along)) - variables[1]]


def _escape(table: Value, variables: Values, parameters: Values) -> Values:
    """The square of the speed at which the orbit leaves the solar system. It is negative for one that stays."""
    body = body_at(table, parameters[0], parameters[1] * variables[0])
    velocity = [own + v_inf for own, v_inf in zip(body[3:], variables[1:4], strict=True)]
    return [_squared(velocity) - 2.0 * np.exp(-body[2]) - variables[4]]


def _burn(_: Value, variables: Values, parameters: Values) -> Values:
    """A chemical burn is what its v∞ needs, and some spare. The spare is 0 at an optimum, unless it needs none."""
    (burn, spare), (escape_squared, kept) = variables[3:], parameters
    return [np.sqrt(_squared(variables[:3]) + escape_squared + _TINY) - kept + spare - burn]


def _jump(_: Value, variables: Values, parameters: Values) -> Values:
    """The log of the mass, before and after an event."""
    (before, after, burn), (rate, allowance, drop, last_allowance) = variables, parameters
    return [before - rate * burn - allowance - np.log(np.exp(after + last_allowance) + drop)]


def _loss(_: Value, variables: Values, __: Values) -> Values:
    """The mass that is lost between two logs of it."""
    return [np.exp(variables[0]) - np.exp(variables[1]) - variables[2]]


def _last_orbit(table: Value, variables: Values, parameters: Values) -> Values:
    """Its perihelion, 1 / its aphelion, and the squared tangent of half its inclination."""
    p, f, g, h, k, _ = orbit_of(body_at(table, parameters[0], parameters[1] * variables[0]), variables[1:4])
    e, (perihelion, over_aphelion, tilt) = np.sqrt(f * f + g * g + _TINY), variables[4:]
    return p / (1.0 + e) - perihelion, (1.0 - e) / p - over_aphelion, h * h + k * k - tilt


CONSTRAINTS = (
    SEGMENT := Constraint(_segment, 22, 2),
    END := Constraint(_end, 12, 4 + BODY_PARTS),
    COAST := Constraint(_coast, 6, 2),
    NEARNESS := Constraint(_nearness, 6, 2),
    GAP := Constraint(_gap, 3, 1),
    SQUARE := Constraint(_square, 4, 0),
    TURN := Constraint(_turn, 8, 2),
    LIFT := Constraint(_lift, 3, 2),
    DECLINATION := Constraint(_declination, 5, 2),
    LAST_ORBIT := Constraint(_last_orbit, 7, 2),
    RIGHT_ASCENSION := Constraint(_right_ascension, 5, 3),
    PHASE := Constraint(_phase, 4, 0),
    SUN_EARTH := Constraint(_sun_earth, 2, 4),
    ESCAPE := Constraint(_escape, 5, 2),
    BURN := Constraint(_burn, 5, 2),
    JUMP := Constraint(_jump, 3, 4),
    LOSS := Constraint(_loss, 3, 0),
)
_evaluate = evaluator(CONSTRAINTS)


@kernel
def evaluate(task: int, inputs: Floats, outputs: Floats, table: Floats) -> None:
    _evaluate(task, inputs, outputs, table)
