"""The limits of operations on a visit and on a DSM: conjunction, the lighting of an approach, and forced coasts."""

import math
from typing import Any

from archipelago.astro.vectors import Vector, cross, dot, minus, norm, scaled
from archipelago.compiling import by_first_type, inlined
from archipelago.lanes import Lanes, select, spread
from archipelago.lanes.maths import atan2
from archipelago.models.itinerary import limits
from archipelago.models.itinerary.extras import Extras
from archipelago.models.itinerary.parts import Flight, Leg, Visit, visit_at
from archipelago.models.itinerary.trace import bounded, bounded_in_row, has_limit
from archipelago.results.trajectory import SMALLEST_BURN_KM_S

KM_S_PER_DEG = 0.1
# What a DSM gains by moving grows with its size. These are for each km/s of it, and of a small burn besides.
_DSM_SHARE_PER_DAY = 0.02
_DSM_SHARE_PER_DEG = 0.1
_SMALL_DSM_KM_S = 0.05
# A DSM counts from a little under the size at which it is shown, so that no rounding shows one that is out of place.
_COUNTED_KM_S = 0.98 * SMALLEST_BURN_KM_S


@inlined
def _degrees_between(one: Vector, other: Vector) -> Lanes:
    return math.degrees(1.0) * atan2(norm(cross(one, other)), dot(one, other))


@inlined
def _sun_earth_deg(flight: Flight, position: Vector, mjd2000: Lanes) -> Lanes:
    earth = visit_at(flight.table, spread(flight.extras.earth), mjd2000).position
    return _degrees_between(scaled(-1.0, earth), minus(position, earth))


@inlined
def visit_penalty(flight: Flight, leg: Leg, end: Visit, v_inf: Vector, row: int) -> Lanes:
    penalty = spread(0.0)
    if has_limit(flight, limits.CONJUNCTION, leg.slot):
        degrees = _sun_earth_deg(flight, end.position, end.mjd2000)
        penalty += bounded(flight, limits.CONJUNCTION, leg.slot, leg.target, row, degrees, KM_S_PER_DEG)
    if has_limit(flight, limits.PHASE_ANGLE, leg.slot):
        degrees = _degrees_between(end.position, v_inf)
        penalty += bounded(flight, limits.PHASE_ANGLE, leg.slot, leg.target, row, degrees, KM_S_PER_DEG)
    return penalty


@by_first_type
def dsm_penalty(extras: Any, flight: Flight, leg: Leg, dsm: Visit, km_s: Lanes, row: int) -> Lanes:
    return spread(0.0)


@dsm_penalty.register
def _dsm_penalty(extras: Extras, flight: Flight, leg: Leg, dsm: Visit, km_s: Lanes, row: int) -> Lanes:
    # A DSM that is too small to count is taken as far from every limit.
    spared, size = select(km_s < _COUNTED_KM_S, 1e6, 0.0), km_s + _SMALL_DSM_KM_S
    since, weight = dsm.mjd2000 - leg.start.mjd2000, _DSM_SHARE_PER_DAY * size
    penalty = bounded_in_row(flight, limits.FIRST_COAST, leg.slot, leg.target, row, since + spared, weight)
    penalty += bounded_in_row(flight, limits.LAST_COAST, leg.slot, leg.target, row, leg.days - since + spared, weight)
    if has_limit(flight, limits.DSM_CONJUNCTION, leg.slot):
        degrees, weight = _sun_earth_deg(flight, dsm.position, dsm.mjd2000) + spared, _DSM_SHARE_PER_DEG * size
        penalty += bounded_in_row(flight, limits.DSM_CONJUNCTION, leg.slot, leg.target, row, degrees, weight)
    return penalty


@by_first_type
def dsm_weight(extras: Any, leg: Leg, km_s: Lanes) -> Lanes:
    return spread(1.0)


@dsm_weight.register
def _dsm_weight(extras: Extras, leg: Leg, km_s: Lanes) -> Lanes:
    """Thrust that fills more of its leg is further from the best place for it, and so more is needed."""
    return 1.0 + km_s * extras.thrust_days / leg.days if extras.thrust_days else spread(1.0)
