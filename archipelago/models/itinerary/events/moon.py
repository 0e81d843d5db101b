"""An arrival at a moon: the leg ends at its planet, whose hyperbola is aimed at the moon."""

from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, maximum, minimum, select, sqrt
from archipelago.lanes.maths import look_up
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Visit, visit_at
from archipelago.models.itinerary.trace import note

_KM_S_AT_THE_CENTRE = 5.0


@inlined
def aimed_at_the_moon(extras: Extras, flight: Flight, end: Visit, v_end: Vector, row: int) -> tuple[Visit, Lanes]:
    """The visit, with a velocity that makes its v∞ the one against the moon; and a penalty.

    Of the two hyperbolas with that asymptote, it takes the one that goes less than half way round (Battin, 1999, 6.8).
    """
    mu = look_up(extras.hosts[1], 0, end.body)
    moon, v_inf = visit_at(flight.table, look_up(extras.hosts[0], 0, end.body), end.mjd2000), minus(v_end, end.velocity)
    speed, distance = norm(v_inf), norm(moon.position)
    root = sqrt(0.25 * speed * speed + mu / (distance - dot(moon.position, v_inf) / speed))
    velocity = combine(root / speed + 0.5, v_inf, (0.5 * speed - root) / distance, moon.position)
    latus = dot(cross(moon.position, velocity), cross(moon.position, velocity)) / mu
    periapsis = latus / (1.0 + sqrt(1.0 + latus * speed * speed / mu))
    # A moon may itself lie below the planet's usual limit.
    lacking = 1.0 - periapsis / minimum(look_up(extras.hosts[2], 0, end.body), 0.9 * distance)
    has_passed = (mu > 0.0) & (dot(moon.position, velocity) > 0.0)
    penalty = note(
        flight.trace,
        row,
        limits.BEHIND_THE_PLANET,
        select(has_passed, _KM_S_AT_THE_CENTRE * maximum(lacking, 0.0), 0.0),
    )
    seen = select(mu > 0.0, minus(v_end, minus(velocity, moon.velocity)), end.velocity)
    return Visit(end.body, end.mjd2000, end.position, seen), penalty
