"""The v∞ at the visits of a plan, and the orbits that follow from them."""

import math

from archipelago.arrays import Floats
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.vectors import Vector, combine, dot, minus, norm, scaled
from archipelago.compiling import inlined, subroutine
from archipelago.lanes import lane, spread
from archipelago.lanes.maths import clamp
from archipelago.models.itinerary.plans import AIM, BODY, MJD2000, SLOT
from archipelago.models.low_thrust.transcription.formulas import Values, body_at, orbit_of
from archipelago.models.low_thrust.transcription.layout import ARRIVING, FIRST_ORBIT, LAST_ORBIT, SWEEP
from archipelago.models.low_thrust.transcription.tables import LEAST_DEPTH, LEAST_SPEED, MOST_SPEED, Tables


@inlined
def vector_in(row: Floats, column: int) -> Vector:
    return row[column], row[column + 1], row[column + 2]


@inlined
def _put(row: Floats, column: int, values: Values) -> None:
    for place in range(len(values)):
        row[column + place] = values[place]


@inlined
def limit_at(tables: Tables, plan: Floats, visit: int, limit: int) -> float:
    return tables.limits[limit, int(plan[visit - 1, SLOT]) if visit else -1, int(plan[visit, BODY])]


@subroutine
def body_of(tables: Tables, visit: Floats) -> Values:
    body, time = int(visit[BODY]), (visit[MJD2000] - tables.units.mjd2000) / tables.units.days
    return body_at(tables.splines, tables.curves[body, 0], tables.curves[body, 1] * time)


@subroutine
def v_infs_of(plan: Floats, visit: int) -> tuple[Vector, Vector]:
    """The v∞ coming in, and going out."""
    leaving = vector_in(plan[visit], AIM)
    return vector_in(plan[visit - 1], ARRIVING) if visit else leaving, leaving


@subroutine
def set_visit(tables: Tables, plan: Floats, visit: int, arriving: Vector, leaving: Vector, favour: float) -> None:
    """Sets its v∞, within its limits. A `favour` of 1 keeps the way out as it is, and 0 the way in."""
    kept, other = combine(1.0 - favour, arriving, favour, leaving), minus(leaving, arriving)
    kept = kept if norm(kept) > 1e-9 else (1e-9, 0.0, 0.0)
    wanted = (1.0 - favour) * norm(arriving) + favour * norm(leaving)
    speed = clamp(wanted, limit_at(tables, plan, visit, LEAST_SPEED), limit_at(tables, plan, visit, MOST_SPEED))
    along = scaled(1.0 / norm(kept), kept)
    aside = combine(1.0, other, -dot(other, along), along)
    most = math.asin(1.0 / (1.0 + limit_at(tables, plan, visit, LEAST_DEPTH) * speed * speed)) if speed else 0.0
    cosine = dot(arriving, leaving) / (norm(arriving) * norm(leaving) + 1e-30)
    turn = min(math.acos(clamp(cosine, -1.0, 1.0)) if norm(aside) > 1e-12 else 0.0, 2.0 * most)
    aside, state = scaled(speed / (norm(aside) + 1e-30), aside), body_of(tables, plan[visit])
    leaving = combine(speed * math.cos((1.0 - favour) * turn), along, math.sin((1.0 - favour) * turn), aside)
    _put(plan[visit], AIM, leaving)
    _put(plan[visit], FIRST_ORBIT, orbit_of(state, leaving))
    if visit:
        arriving = combine(speed * math.cos(favour * turn), along, -math.sin(favour * turn), aside)
        _put(plan[visit - 1], ARRIVING, arriving)
        _put(plan[visit - 1], LAST_ORBIT, orbit_of(state, arriving))


@inlined
def _axes(state: Values) -> tuple[Vector, Vector, Vector]:
    s, c, up, level = math.sin(state[0]), math.cos(state[0]), math.sin(state[1]), math.cos(state[1])
    return (level * c, level * s, up), (-s, c, 0.0), (-up * c, -up * s, level)


@inlined
def _place(state: Values) -> Vector:
    x, y, z = scaled(math.exp(state[2]), _axes(state)[0])
    return spread(x), spread(y), spread(z)


@inlined
def _relative(state: Values, velocity: Vector) -> Vector:
    (outwards, east, north), own = _axes(state), (lane(velocity[0], 0), lane(velocity[1], 0), lane(velocity[2], 0))
    return dot(own, outwards) - state[3], dot(own, east) - state[4], dot(own, north) - state[5]


@inlined
def aim_for_a_coast(tables: Tables, plan: Floats, leg: int, branch: float) -> None:
    """The leg's two v∞ become those of a Lambert arc of about its sweep, if there is one. `branch` is 0 to 1."""
    start, end, row = body_of(tables, plan[leg]), body_of(tables, plan[leg + 1]), plan[leg]
    time, laps = (plan[leg + 1, MJD2000] - row[MJD2000]) / tables.units.days, math.floor(row[SWEEP] / math.tau)
    arc = lambert_arc(_place(start), _place(end), spread(time), 1.0, spread(laps), spread(branch) > 0.5, spread(1.0))
    leaving, arriving = _relative(start, arc[0]), _relative(end, arc[1])
    if norm(leaving) + norm(arriving) < math.inf:
        _put(row, AIM, leaving)
        _put(row, ARRIVING, arriving)
