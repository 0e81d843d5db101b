"""Adds a user's own cost and limits to the scores and to a decoded flight."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, inlined
from archipelago.interfaces import COST, FITNESS, NO_ANSWER, PENALTY, SCORE_ROWS, TERM_ROWS, VIOLATION, scores_of
from archipelago.missions.mission import Mission
from archipelago.missions.own_terms import OwnTerm, OwnTerms
from archipelago.models.itinerary.costs import INFEASIBLE_STEP_KM_S, PENALTY_WEIGHT
from archipelago.models.itinerary.rules import TOKEN_WEIGHT
from archipelago.results.batch import FlightBatch
from archipelago.results.trajectory import Trajectory

# A limit's unit is not known, so its scale in a sample of flights is worth this much, about as with our own limits.
_KM_S_A_SCALE = 5.0
_SAMPLE_SHARES = (0.1, 0.5, 0.9)
_DRAWN = 4096
_SAMPLED = 512
# A margin that is no number breaks its limit by this much. No margin counts for more than the second.
_UNKNOWN_KM_S = 1.0
_MOST_KM_S = 1e6
# The search keeps this far inside, so that a flight still meets a limit when it is worked out with other rounding.
_ROOM_KM_S = 1e-10
_BINDING_KM_S = 1e-4


def sampled(own: OwnTerms, problem: Any) -> OwnTerms:
    """Adds their scales and shapes, from the fitter of some fixed chromosomes of a problem that lacks them."""
    low, high = problem.get_bounds()
    drawn = np.random.default_rng(0).uniform(low, high, (_DRAWN, len(low)))
    fittest = drawn[np.argsort(problem.batch_fitness(drawn), kind="stable")[:_SAMPLED]]
    flights = problem.flights_of(fittest, scores_of(problem, fittest), own.has_dsms)[0]

    def measured(term: OwnTerm) -> OwnTerm:
        values = term.values(flights)
        known = values[np.isfinite(values)]
        sample = np.quantile(known, _SAMPLE_SHARES) if len(known) else np.zeros(len(_SAMPLE_SHARES))
        # Half its spread, or how far it is usually broken if that is less.
        scales = (sample[-1] - sample[0]) / 2, np.median(known[known > 0]) if (known > 0).any() else 0
        scale = float(min(filter(None, scales), default=1))
        return replace(term, columns=values.shape[1], sample=tuple(sample.tolist()), scale=scale)

    return replace(own, cost=own.cost and measured(own.cost), limits=tuple(map(measured, own.limits)))


def add_to_scores(own: OwnTerms, flights: FlightBatch, rows: Indices, scores: Floats, first_term: int) -> None:
    """`flights` are the columns `rows` of the scores. Newton's method finds each margin among the terms."""
    # A batch is read on demand, so every function is called before any score changes.
    added = own.cost.values(flights) if own.cost else None
    for limit, values in [(limit, limit.values(flights)) for limit in own.limits]:
        _add_margins(values, _KM_S_A_SCALE / limit.scale, rows, scores, first_term)
        first_term += limit.columns
    if added is not None:
        _add_costs(added, rows, scores)


@inlined
def _add(scores: Floats, column: int, cost: float, penalty: float) -> None:
    scores[COST, column] += cost
    scores[PENALTY, column] += penalty
    step = INFEASIBLE_STEP_KM_S if scores[PENALTY, column] > math.sqrt(TOKEN_WEIGHT) else 0.0
    scores[FITNESS, column] = scores[COST, column] + scores[PENALTY, column] + step


@brief_kernel
def _add_costs(values: Floats, rows: Indices, scores: Floats) -> None:
    for flight in range(len(rows)):
        is_known = abs(values[flight, 0]) < _MOST_KM_S
        _add(scores, rows[flight], values[flight, 0] if is_known else 0.0, 0.0 if is_known else _MOST_KM_S)


@brief_kernel
def _add_margins(values: Floats, km_s_a_unit: float, rows: Indices, scores: Floats, first_term: int) -> None:
    for flight in range(len(rows)):
        for term in range(values.shape[1]):
            value = values[flight, term]
            margin = _UNKNOWN_KM_S if math.isnan(value) else max(min(km_s_a_unit * value, _MOST_KM_S), -_MOST_KM_S)
            violation = PENALTY_WEIGHT * (margin + _ROOM_KM_S * (value != 0.0))
            _add(scores, rows[flight], 0.0, max(violation, 0.0))
            if len(scores) > SCORE_ROWS:
                scores[SCORE_ROWS + TERM_ROWS * (first_term + term) + VIOLATION, rows[flight]] = violation


def with_own_terms(flight: Trajectory, mission: Mission) -> Trajectory:
    if not (own := mission.own_terms) or flight.cost >= NO_ANSWER:
        return flight
    batch, broken, binding = FlightBatch.of(flight, mission, own.has_dsms), [], []
    added = float(own.cost.values(batch)[0, 0]) if own.cost else None
    if added is not None and not abs(added) < _MOST_KM_S:
        broken, added = [f"cost: your function gives {added:g}, which is no cost in km/s"], None
    for limit in own.limits:
        if not (worst := limit.values(batch).max()) <= 0:
            broken.append(f"{limit.key}: your function gives {worst:.6g}, and not 0 or less")
        elif 0 < -worst * _KM_S_A_SCALE / limit.scale < _BINDING_KM_S:
            binding.append(limit.key)
    flight = replace(flight, broken_limits=(*flight.broken_limits, *broken))
    return replace(flight, own_cost=added, binding_limits=(*flight.binding_limits, *binding))
