"""A leg between moons: a flyby, a coast, a DSM and a coast.

It has genes for the v∞ with which it ends, and the next leg starts from those. So an error is not passed down a hundred
flybys, and a tour is feasible once every leg ends where its genes say.
"""

from typing import TypeAlias

from archipelago.astro.aiming import turned_v_inf
from archipelago.astro.oblate import Planet, coast_about, least_distance_km
from archipelago.astro.vectors import Vector, combine, cross, dot, minus, norm, plus, scaled, unit
from archipelago.compiling import inlined, subroutine
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.lanes import Lanes, maximum, select, spread, sqrt
from archipelago.lanes.maths import look_up, signed_atan2, sin_cos
from archipelago.models.genes import integer_gene, real_gene
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import dv_cost_of
from archipelago.models.itinerary.events.flyby import periapsis_at
from archipelago.models.itinerary.events.operations import dsm_penalty
from archipelago.models.itinerary.parts import Flight, Flown, Leg, Visit, end_of, fly_leg
from archipelago.models.itinerary.trace import NO_BODY, ROWS_A_LEG, note, note_event
from archipelago.models.moons.layout import BURN, DSM_AT, LATITUDE, OVER_PERIAPSIS, PLANE, PUMP, SPEED, MoonLayout

# A leg is closed within these.
CLOSED_KM = 0.5
CLOSED_KM_S = 2e-5
_KM_S_AT_THE_CENTRE = 10.0

State: TypeAlias = tuple[Vector, Vector]


@inlined
def orbit_axes(position: Vector, velocity: Vector) -> tuple[Vector, Vector, Vector]:
    """Outwards, forwards, and along the orbit's normal."""
    outwards, normal = unit(position), unit(cross(position, velocity))
    return outwards, cross(normal, outwards), normal


@inlined
def along_axes(axes: tuple[Vector, Vector, Vector], parts: Vector) -> Vector:
    return combine(1.0, combine(parts[0], axes[0], parts[1], axes[1]), parts[2], axes[2])


@inlined
def parts_along(axes: tuple[Vector, Vector, Vector], vector: Vector) -> Vector:
    return dot(vector, axes[0]), dot(vector, axes[1]), dot(vector, axes[2])


@inlined
def v_inf_at(moon: Visit, speed: Lanes, pump: Lanes, latitude: Lanes) -> Vector:
    (outwards, forwards), (up, level) = sin_cos(pump), sin_cos(latitude)
    return scaled(speed, along_axes(orbit_axes(moon.position, moon.velocity), (level * outwards, level * forwards, up)))


@inlined
def angles_of(moon: Visit, v_inf: Vector) -> Vector:
    """The inverse of `v_inf_at`."""
    x, y, z = parts_along(orbit_axes(moon.position, moon.velocity), v_inf)
    return norm(v_inf), signed_atan2(x, y), signed_atan2(z, sqrt(x * x + y * y))


@inlined
def first_v_inf(layout: MoonLayout, moon: Visit, side: Lanes) -> tuple[Vector, Lanes]:
    """From the first orbit. Also the square of its radial speed, which is negative if it does not reach the moon."""
    distance, axes = norm(moon.position), orbit_axes(moon.position, moon.velocity)
    level = layout.momentum / distance
    squared = 2.0 * (layout.energy + layout.planet.mu / distance) - level * level
    return minus(combine(side * sqrt(maximum(squared, 0.0)), axes[0], level, axes[1]), moon.velocity), squared


@inlined
def velocity_after(moon: Visit, v_inf: Vector, depth: Lanes, plane: Lanes) -> Vector:
    """A flyby with a `plane` of 0 or π keeps to the moon's own plane."""
    return plus(moon.velocity, turned_v_inf(v_inf, cross(moon.position, moon.velocity), depth, plane))


@inlined
def velocity_with(position: Vector, velocity: Vector, burn: Vector) -> Vector:
    return plus(velocity, along_axes(orbit_axes(position, velocity), burn))


@subroutine
def coasts(
    planet: Planet, start: State, days: Lanes, dsm_at: Lanes, burn: Vector
) -> tuple[State, Vector, State, Lanes, Lanes]:
    """The state before the DSM, the velocity after it, the last state, and the least distance of each coast."""
    first, second = dsm_at * days * DAY_SECONDS, (1.0 - dsm_at) * days * DAY_SECONDS
    before = coast_about(planet, start[0], start[1], first)
    after = before[0], velocity_with(before[0], before[1], burn)
    end = coast_about(planet, after[0], after[1], second)
    return (
        before,
        after[1],
        end,
        least_distance_km(planet, start, before, first),
        least_distance_km(planet, after, end, second),
    )


@fly_leg.register
def _moon_leg(layout: MoonLayout, flight: Flight, leg: Leg) -> Flown:
    group, trace, start, row = flight.group, flight.trace, leg.start, ROWS_A_LEG * leg.number + 1
    genes, end = layout.genes[leg.slot], end_of(flight.table, leg)
    velocity, penalty = _first_flyby_or_next(layout, flight, leg)
    dsm_at = real_gene(group, genes[DSM_AT])
    burn = real_gene(group, genes[BURN]), real_gene(group, genes[BURN + 1]), real_gene(group, genes[BURN + 2])
    days = select(start.mjd2000 > layout.last_mjd2000, 0.0, leg.days)
    before, after, reached, first_km, second_km = coasts(layout.planet, (start.position, velocity), days, dsm_at, burn)
    dsm = Visit(spread(NO_BODY), start.mjd2000 + dsm_at * leg.days, before[0], before[1])
    note_event(trace, row + 1, dsm, before[1], after)
    km_s = note(trace, row + 1, columns.DV, norm(burn))
    penalty += dsm_penalty(flight.extras, flight, leg, dsm, km_s, row + 1)
    for arc, km in enumerate((first_km, second_km)):
        penalty += note(
            trace, row + arc, limits.SUN_DISTANCE, _KM_S_AT_THE_CENTRE * maximum(1.0 - km / layout.least_km, 0.0)
        )
    aim = real_gene(group, genes[SPEED]), real_gene(group, genes[PUMP]), real_gene(group, genes[LATITUDE])
    v_end = plus(end.velocity, v_inf_at(end, aim[0], aim[1], aim[2]))
    gap = (norm(minus(reached[0], end.position)) - CLOSED_KM) * norm(end.velocity) / norm(end.position)
    # A NaN stays one.
    miss = maximum(0.0, gap) + maximum(0.0, norm(minus(reached[1], v_end)) - CLOSED_KM_S)
    cost = dv_cost_of(km_s, penalty, 0.0, 0.0, 0.0)
    return Flown(end, v_end, cost, note(trace, row, limits.MISSED_MOON, miss), spread(0.0))


@inlined
def _first_flyby_or_next(layout: MoonLayout, flight: Flight, leg: Leg) -> tuple[Vector, Lanes]:
    """The velocity with which the leg starts, and the flyby's penalty."""
    group, rules, trace, moon, row = flight.group, flight.rules, flight.trace, leg.start, ROWS_A_LEG * leg.number + 1
    v_inf, penalty = minus(leg.v_in, moon.velocity), spread(0.0)
    if not leg.number:
        v_inf, squared = first_v_inf(layout, moon, 2.0 * integer_gene(group, layout.outbound_gene) - 1.0)
        penalty = note(trace, row, limits.FIRST_ORBIT, sqrt(maximum(-squared, 0.0)))
    lacking = look_up(rules.slowest_flyby_km_s, 0, moon.body) - norm(v_inf)
    penalty += note(trace, row, limits.SLOW_MOON_FLYBY, maximum(lacking, 0.0))
    genes, first = layout.genes[leg.before], leg.before * len(rules.mu)
    nearest, farthest = look_up(layout.nearest_km, first, moon.body), look_up(layout.farthest_km, first, moon.body)
    periapsis = note(
        trace, row, columns.PERIAPSIS, periapsis_at(real_gene(group, genes[OVER_PERIAPSIS]), nearest, farthest)
    )
    velocity = velocity_after(moon, v_inf, periapsis / look_up(rules.mu, 0, moon.body), real_gene(group, genes[PLANE]))
    note_event(trace, row, moon, plus(moon.velocity, v_inf), velocity)
    return velocity, penalty
