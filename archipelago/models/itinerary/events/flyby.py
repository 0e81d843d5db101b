"""A flyby of a planet, with or without a burn at its periapsis."""

from archipelago.arrays import Floats
from archipelago.astro.flyby import half_turn, periapsis_burn, periapsis_depth, turn_shortfall
from archipelago.astro.vectors import Vector, minus, norm
from archipelago.compiling import inlined
from archipelago.interfaces import NO_ANSWER
from archipelago.lanes import Lanes, any_lane, maximum, minimum, select, spread
from archipelago.lanes.maths import clamp, look_up
from archipelago.models.itinerary import limits
from archipelago.models.itinerary import trace as columns
from archipelago.models.itinerary.costs import DvCost, Sheet, dv_cost_of, wants_terms
from archipelago.models.itinerary.rules import TOKEN_WEIGHT, Rules
from archipelago.models.itinerary.trace import note


@inlined
def _slow_violation(rules: Rules, body: Lanes, speed: Lanes) -> Lanes:
    if rules.physical_weight == TOKEN_WEIGHT:
        return spread(-NO_ANSWER)
    return look_up(rules.slowest_flyby_km_s, 0, body) - speed


@inlined
def _slow_penalty(rules: Rules, body: Lanes, speed: Lanes, trace: Floats, event: int) -> Lanes:
    lacking = maximum(look_up(rules.slowest_flyby_km_s, 0, body) - speed, 0.0)
    return rules.physical_weight * note(trace, event, limits.SLOW_FLYBY, lacking)


@inlined
def unpowered_flyby_cost(rules: Rules, body: Lanes, speed: Lanes, trace: Floats, event: int) -> DvCost:
    """Its genes keep the periapsis within the limits."""
    return dv_cost_of(
        0.0, _slow_penalty(rules, body, speed, trace, event), 0.0, 0.0, _slow_violation(rules, body, speed)
    )


@inlined
def powered_flyby_cost(
    rules: Rules, slot: int, body: Lanes, v_in: Vector, v_out: Vector, sheet: Sheet, trace: Floats, event: int
) -> DvCost:
    """The velocities are relative to the body."""
    speed_in, speed_out, mu = norm(v_in), norm(v_out), look_up(rules.mu, 0, body)
    sine, cosine = half_turn(v_in, speed_in, v_out, speed_out)
    depth = periapsis_depth(speed_in, speed_out, sine, cosine)
    periapsis = note(trace, event, columns.PERIAPSIS, depth * mu)
    least = look_up(rules.least_periapsis_km, slot * len(rules.mu), body)
    most = look_up(rules.most_periapsis_km, slot * len(rules.mu), body)
    slower = minimum(speed_in, speed_out)
    penalty = _slow_penalty(rules, body, slower, trace, event)
    low, high = periapsis < least, periapsis > most
    violation = spread(0.0)
    if wants_terms(sheet):
        is_far = periapsis * periapsis > least * most
        shortfall = turn_shortfall(speed_in, speed_out, sine, cosine, select(is_far, most, least) / mu)
        violation = maximum(slower * select(is_far, -shortfall, shortfall), _slow_violation(rules, body, slower))
    if any_lane(low | high):
        # The burn is made at the limit, since a deeper one would be cheaper than any that can be flown.
        depth = select(low | high, clamp(periapsis, least, most) / mu, depth)
        missing = maximum(slower * abs(turn_shortfall(speed_in, speed_out, sine, cosine, depth)), 1e-15)
        penalty += note(trace, event, limits.LOW_PERIAPSIS, select(low, missing, 0.0))
        penalty += note(trace, event, limits.HIGH_PERIAPSIS, select(high, missing, 0.0))
    burn, excess = periapsis_burn(speed_in, speed_out, depth), spread(0.0)
    if rules.physical_weight == TOKEN_WEIGHT:
        excess = look_up(rules.cost_per_km, 0, body) * (look_up(rules.costly_below_km, 0, body) - periapsis)
    return dv_cost_of(
        note(trace, event, columns.DV, abs(burn) + maximum(excess, 0.0)), penalty, burn, excess, violation
    )


@inlined
def small_flyby_cost(v_in: Vector, v_out: Vector) -> DvCost:
    """A body with no mass turns nothing, so any change is a burn."""
    burn, zero = minus(v_out, v_in), spread(0.0)
    return DvCost(norm(burn), zero, burn, zero, zero)


@inlined
def periapsis_at(closeness: Lanes, nearest: Lanes, farthest: Lanes) -> Lanes:
    """Closeness is linear in 1 / periapsis, from 0 at the farthest to 1."""
    return clamp(nearest * farthest / (nearest + closeness * (farthest - nearest)), nearest, farthest)
