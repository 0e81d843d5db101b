"""The equations of flight under an engine that is on or off, and the laws that steer and switch it. No units.

The primer vector (Lawden) is the costate of the velocity. It obeys the linearised equations of motion, and the
best thrust is along it whenever |primer| / mass is over a threshold, which is the costate of the mass in other terms.
"""

from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector, combine, dot, norm, plus, scaled
from archipelago.compiling import inlined
from archipelago.lanes import LANES, Lanes, any_lane, floor, load, select, spread, sqrt, store

# A state. The direct laws need only its first 5 components, and a planar flight its first 10.
X, Y, VX, VY, MASS, THRESHOLD, PX, PY, QX, QY, Z, VZ, PZ, QZ = range(14)
DIRECT_COMPONENTS = 5
PLANAR_COMPONENTS = 10
COMPONENTS = 14
POSITION = (X, Y, Z)
VELOCITY = (VX, VY, VZ)
PRIMER = (PX, PY, PZ)
PRIMER_RATE = (QX, QY, QZ)

# When the engine runs: by the switching function; until one time and from another; or in two arcs a revolution,
# around the apses or around the x-axis. The last two hold an angle from the velocity, and the others follow the primer.
SWITCHING, TIMED, AT_APSES, AT_AXIS = range(4)
# A flight passes through modes 0, 1, 2, 3, 0, ... and thrusts in the even ones. Each mode has these settings.
MODES = 4
END_TIME, CENTRE_COSINE, CENTRE_SINE, HALF_ARC_COSINE, ANGLE_COSINE, ANGLE_SINE = range(6)
# If it is not 0, the switching function throttles the engine, over about this share of the primer's length.
SMOOTHING = 6
MODE_SETTINGS = 7
# Under the switching function the first six hold instead 2 / the flight's duration, and the terms of a bias.
PACE = 0
FIRST_BIAS = 1
BIAS_TERMS = 3


class Dynamics(NamedTuple):
    law: int
    components: int
    mu: float
    # If it is not 0, the frame turns at a rate of 1, and a planet with this μ stands at (−1, 0, 0).
    planet_mu: float
    # At a mass of 1.
    acceleration: float
    exhaust_speed: float
    # About how large the position and the velocity are.
    size: float
    tolerance: float
    least_radius: float
    most_radius: float
    least_mass: float
    most_steps: int


@inlined
def part(state: Floats, component: int) -> Lanes:
    return load(state, component * LANES)


@inlined
def vector(state: Floats, components: tuple[int, int, int]) -> Vector:
    return part(state, components[0]), part(state, components[1]), part(state, components[2])


@inlined
def _put(state: Floats, components: tuple[int, int, int], value: Vector) -> None:
    store(state, components[0] * LANES, value[0])
    store(state, components[1] * LANES, value[1])
    store(state, components[2] * LANES, value[2])


@inlined
def _attraction(mu: float, offset: Vector, primer: Vector) -> tuple[Vector, Vector]:
    """The pull of a point mass, and its change along the primer."""
    inverse_square = 1.0 / dot(offset, offset)
    pull = -mu * inverse_square * sqrt(inverse_square)
    return scaled(pull, offset), combine(pull, primer, -3.0 * pull * inverse_square * dot(offset, primer), offset)


@inlined
def _bias(settings: Floats, time: Lanes) -> Lanes:
    """A factor on the primer in the switching function: 1, plus Chebyshev's polynomials over the flight."""
    u = time * part(settings, PACE) - 1.0
    first, second, third = part(settings, FIRST_BIAS), part(settings, FIRST_BIAS + 1), part(settings, FIRST_BIAS + 2)
    return 1.0 + u * first + (2.0 * u * u - 1.0) * second + (4.0 * u * u - 3.0) * u * third


@inlined
def write_rates(dynamics: Dynamics, state: Floats, time: Lanes, mode: Lanes, settings: Floats, rates: Floats) -> None:
    """`settings` are those of each lane's present mode."""
    r, v, p, q = vector(state, POSITION), vector(state, VELOCITY), vector(state, PRIMER), vector(state, PRIMER_RATE)
    gravity, bending = _attraction(dynamics.mu, r, p)
    if dynamics.planet_mu:
        planet, its_bending = _attraction(dynamics.planet_mu, (r[0] + 1.0, r[1], r[2]), p)
        gravity = plus(plus(gravity, planet), (r[0] + dynamics.planet_mu + 2.0 * v[1], r[1] - 2.0 * v[0], spread(0.0)))
        bending = plus(plus(bending, its_bending), (p[0] + 2.0 * q[1], p[1] - 2.0 * q[0], spread(0.0)))
    aim = p
    if dynamics.law >= AT_APSES:
        cosine, sine = part(settings, ANGLE_COSINE), part(settings, ANGLE_SINE)
        aim = cosine * v[0] - sine * v[1], sine * v[0] + cosine * v[1], spread(0.0)
    force = select(mode == 2.0 * floor(0.5 * mode), dynamics.acceleration, 0.0)
    mass, length = part(state, MASS), norm(aim)
    smoothing = part(settings, SMOOTHING)
    if any_lane(smoothing > 0.0):
        excess, blur = length * _bias(settings, time) - mass * part(state, THRESHOLD), smoothing * length
        throttle = 0.5 + 0.5 * excess / sqrt(excess * excess + blur * blur)
        force = select(smoothing > 0.0, dynamics.acceleration * throttle, force)
    inverse = 1.0 / (mass * length)
    flow = force * (1.0 / dynamics.exhaust_speed)
    _put(rates, POSITION, v)
    _put(rates, VELOCITY, combine(1.0, gravity, force * inverse, aim))
    _put(rates, PRIMER, q)
    _put(rates, PRIMER_RATE, bending)
    store(rates, MASS * LANES, -flow)
    store(rates, THRESHOLD * LANES, flow * length * (inverse * length) * (inverse * length))


@inlined
def margin(dynamics: Dynamics, state: Floats, time: Lanes, mode: Lanes, settings: Floats) -> Lanes:
    """Positive for as long as the mode lasts."""
    if dynamics.law == TIMED:
        return part(settings, END_TIME) - time
    if dynamics.law == SWITCHING:
        length = norm(vector(state, PRIMER)) * _bias(settings, time)
        excess = (length / part(state, MASS) - part(state, THRESHOLD)) * (1.0 / dynamics.size)
        return select(part(settings, SMOOTHING) > 0.0, 1.0, select(mode == 2.0 * floor(0.5 * mode), excess, -excess))
    x, y, vx, vy = part(state, X), part(state, Y), part(state, VX), part(state, VY)
    # Of the angle round the orbit, which is retrograde about a moon.
    cosine, sine = x, -y
    if dynamics.law == AT_APSES:
        # A circle has no apses, so the x-axis is given a faint claim.
        momentum = x * vy - y * vx
        cosine = momentum * momentum - dynamics.mu * sqrt(x * x + y * y) + 1e-9 * x
        sine = momentum * (x * vx + y * vy) + 1e-9 * y
    along = cosine * part(settings, CENTRE_COSINE) + sine * part(settings, CENTRE_SINE)
    return along / sqrt(cosine * cosine + sine * sine) - part(settings, HALF_ARC_COSINE)
