"""A last, unpowered flyby, and the limits on the orbit that follows it."""

import math

from archipelago.arrays import Floats
from archipelago.astro.aiming import turned_v_inf
from archipelago.astro.vectors import Vector, cross, dot, minus, norm, plus
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, maximum, select, sqrt
from archipelago.lanes.maths import atan2, look_up
from archipelago.models.genes import real_gene
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.events.flyby import periapsis_at, unpowered_flyby_cost
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Visit
from archipelago.models.itinerary.trace import has_limit, limit_penalty, note, note_event

# No search would land exactly on an escape speed that is one value.
_ROOM_KM2_S2 = 1e-6


@inlined
def assist_penalty(extras: Extras, flight: Flight, row: int, end: Visit, v_in: Vector) -> Lanes:
    rules, (closeness_gene, plane_gene), v_inf = flight.rules, flight.route.assist_genes, minus(v_in, end.velocity)
    nearest = look_up(extras.assist_radii_km, 0, end.body)
    farthest = look_up(extras.assist_radii_km, len(rules.mu), end.body)
    periapsis = note(
        flight.trace, row, columns.PERIAPSIS, periapsis_at(real_gene(flight.group, closeness_gene), nearest, farthest)
    )
    depth, plane = periapsis / look_up(rules.mu, 0, end.body), real_gene(flight.group, plane_gene)
    v_out = plus(end.velocity, turned_v_inf(v_inf, end.velocity, depth, plane))
    note_event(flight.trace, row, end, v_in, v_out)
    penalty = unpowered_flyby_cost(rules, end.body, norm(v_inf), flight.trace, row).penalty
    slot = len(flight.route.events) - 1
    for figure, violation in enumerate(_violations(extras.last_orbit, end, v_out, rules.mu_centre)):
        penalty += limit_penalty(flight, limits.LAST_ORBIT[figure], slot, row, violation)
    if has_limit(flight, limits.ESCAPE, slot):
        ends, squared = (
            extras.bounds[limits.ESCAPE, slot],
            dot(v_out, v_out) - 2.0 * rules.mu_centre / norm(end.position),
        )
        least, most = look_up(ends[0], 0, end.body), look_up(ends[1], 0, end.body)
        outside = maximum(select(least > 0.0, least * least - squared, -math.inf), squared - most * most)
        penalty += limit_penalty(flight, limits.ESCAPE, slot, row, (outside - _ROOM_KM2_S2) / (2.0 * norm(v_out)))
    return penalty


@inlined
def _violations(ends: Floats, end: Visit, velocity: Vector, mu: float) -> tuple[Lanes, Lanes, Lanes]:
    """Each is about the burn at the planet that would mend it. 1 / aphelion passes smoothly into escape."""
    momentum, distance = cross(end.position, velocity), norm(end.position)
    latus = dot(momentum, momentum) / mu
    e = sqrt(maximum(1.0 + latus * (dot(velocity, velocity) / mu - 2.0 / distance), 0.0))
    root, over_aphelion = sqrt(latus / (1.0 + e)), (1.0 - e) / latus
    tilt = atan2(sqrt(momentum[0] * momentum[0] + momentum[1] * momentum[1]), momentum[2])
    too_near = over_aphelion - 1.0 / ends[1, 0]
    too_far = 1.0 / ends[1, 1] - over_aphelion if ends[1, 1] < math.inf else too_near
    return (
        math.sqrt(2.0 * mu) / distance * maximum(math.sqrt(ends[0, 0]) - root, root - math.sqrt(ends[0, 1])),
        mu / norm(end.velocity) * maximum(too_near, too_far),
        norm(end.velocity) * maximum(ends[2, 0] - tilt, tilt - ends[2, 1]),
    )
