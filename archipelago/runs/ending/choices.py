"""Which of the flights that were found are listed, so that each row is a different choice."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from archipelago.algorithms.champions import best_first
from archipelago.arrays import Floats
from archipelago.interfaces import LEAST_SAVING_OF_PADDING, LEAST_TIME_SAVED, TIE, Profile
from archipelago.models.front import front_among
from archipelago.results.trajectory import Trajectory

MOST_QUICKER = 10
# Each quicker flight saves at least this share of the next one's time.
_LEAST_STEP = 0.02
_LEAST_MASS_GAINED = 0.002
# Keeps the logarithm of a free flight's cost finite.
_SMALL_COST = 0.1
MOST_SEASONS = 10
SEASON_DAYS = 100.0


class Lists(NamedTuple):
    """Those of a result."""

    solutions: list[Trajectory]
    quicker: list[Trajectory]
    opportunities: list[Trajectory]


def is_padded(flight: Trajectory, plain: Trajectory) -> bool:
    """Whether it only adds visits to `plain`, and gains neither time, nor 1 m/s, nor mass at the launch by them."""
    visits = iter(flight.sequence)
    return (
        len(plain.sequence) < len(flight.sequence)
        and all(body in visits for body in plain.sequence)
        and _matches(plain, flight)
        and _launch_kg(plain) >= _launch_kg(flight) * (1 - _LEAST_MASS_GAINED)
    )


def unpadded(flights: Sequence[Trajectory]) -> list[Trajectory]:
    kept: list[Trajectory] = []
    for flight in sorted(flights, key=lambda flight: len(flight.sequence)):
        if not any(is_padded(flight, plain) for plain in kept):
            kept.append(flight)
    places = set(map(id, kept))
    return [flight for flight in flights if id(flight) in places]


def needing_dsms(flights: Sequence[Trajectory], without_dsms: Sequence[Trajectory]) -> list[Trajectory]:
    """Those that gain time or 1 m/s over every flight of their sequence that has no DSM."""
    return [
        flight
        for flight in flights
        if not any(plain.sequence == flight.sequence and _matches(plain, flight) for plain in without_dsms)
    ]


def _matches(plain: Trajectory, flight: Trajectory) -> bool:
    return plain.merit <= flight.merit + LEAST_SAVING_OF_PADDING and plain.days * (1 - LEAST_TIME_SAVED) <= flight.days


def _launch_kg(flight: Trajectory) -> float:
    """Where it is the only mass that is known."""
    return flight.events[0].mass_kg or 0.0 if not flight.final_mass_kg else 0.0


def front_of(flights: Sequence[Trajectory], bands: Floats, profile: Profile) -> list[Trajectory]:
    """The fastest first. `bands` has the band of duration of each."""
    costs = np.array([flight.merit for flight in flights])
    cheapest_first = np.argsort(costs, kind="stable")
    places = cheapest_first[np.unique(bands[cheapest_first], return_index=True)[1]]
    front = front_among(costs[places], bands[places], profile.ceiling_over(costs.min()), profile.least_saving)
    return [flights[place] for place in places[front]]


def lists_of(flights: Sequence[Trajectory], profile: Profile, top: int) -> Lists:
    """For a mission with one objective."""
    if not flights:
        return Lists([], [], [])
    solutions = ranking(flights)[:top]
    best, (costs, days) = solutions[0], np.transpose([(flight.merit, flight.days) for flight in flights])
    quicker = trade(costs, days, (best.merit, best.days), profile.ceiling_over(best.merit))
    return Lists(solutions, [flights[place] for place in quicker], opportunities_among(flights))


def opportunities_among(flights: Sequence[Trajectory]) -> list[Trajectory]:
    """The best of each launch season, the earliest first. A transfer with no date has none."""
    dated = _in_order([flight for flight in flights if flight.launch_date])
    return [dated[place] for place in seasons(np.array([flight.launch_mjd2000 for flight in dated]))]


def seasons(launches_mjd2000: Floats, most: int = MOST_SEASONS) -> list[int]:
    """Of launches that are ranked, the best first: the places of those with no better one near, in order of date."""
    is_near = abs(launches_mjd2000[:, None] - launches_mjd2000) <= SEASON_DAYS
    places = np.flatnonzero(~np.tril(is_near, -1).any(axis=1))[:most]
    return places[np.argsort(launches_mjd2000[places])].tolist()


def ranking(flights: Sequence[Trajectory]) -> list[Trajectory]:
    """The best of each sequence, the best first."""
    by_sequence: dict[tuple[str, ...], Trajectory] = {}
    for flight in _in_order(flights):
        by_sequence.setdefault(tuple(flight.sequence), flight)
    return _in_order(list(by_sequence.values()))


def _in_order(flights: Sequence[Trajectory]) -> list[Trajectory]:
    costs, days = (np.array([getattr(flight, name) for flight in flights]) for name in ("merit", "days"))
    return [flights[place] for place in best_first(costs, days)]


def trade(
    costs: Floats, days: Floats, best: tuple[float, float], ceiling: float, most: int = MOST_QUICKER
) -> list[int]:
    """The places of those that are more expensive than the `best` cost and days but quicker, the quickest first."""
    is_affordable = np.isfinite(costs) & (costs <= ceiling)
    rivals = np.flatnonzero((days < best[1] * (1 - _LEAST_STEP)) & (costs > best[0] + TIE) & is_affordable)
    kept: list[int] = []
    for place in rivals[front_among(costs[rivals], days[rivals])][::-1].tolist():
        if not kept or days[place] < days[kept[0]] * (1 - _LEAST_STEP):
            kept.insert(0, place)
    while len(kept) > most:
        # The one that adds the least to the area that the trade wins goes first, so its knees stay.
        widths = np.diff(np.log([*days[kept], best[1]]))
        # A cost of the user's may be below zero.
        heights = -np.diff(np.log(np.r_[math.inf, costs[kept]] + _SMALL_COST - min(best[0], 0)))
        kept.pop(int(np.argmin(widths * heights)))
    return kept
