"""`nearby`: the small bodies that a flight passes, and what it would cost to meet one."""

import itertools
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.linalg import norm
from scipy.interpolate import CubicHermiteSpline

from archipelago.arrays import Flags, Floats, Indices
from archipelago.astro.member_table import fraction_of
from archipelago.astro.state_table import states_at
from archipelago.astro.two_body import lambert
from archipelago.ephemeris.bodies import period_days
from archipelago.ephemeris.members import MemberStates
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.table import fit_table
from archipelago.ephemeris.time import DAY_SECONDS, to_datetime
from archipelago.errors import InputError, warn_caller
from archipelago.islands.backends.threads import usable_cores
from archipelago.missions.own_bodies import is_integrated
from archipelago.missions.reading.keys import checked_option, number
from archipelago.missions.resolve import mission_keys
from archipelago.missions.sets.columns import START, STATE
from archipelago.missions.sets.lists import read_members
from archipelago.reports.paths import arcs_of
from archipelago.results.result import Rank, Result
from archipelago.results.trajectory import N_BODY, Trajectory
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights

_PATH_STEP_RAD = 0.01
_LOOK_STEP_RAD = 0.06
# From one look to the next, the two paths bend apart by less than this share of the way that they go.
_BENDING_SHARE = 0.1
_NEWTON_STEPS = 8
_BLOCK = 128
# The planets change no apse by this much, but of a body that they pass so closely that its orbit is anyone's guess.
_APSE_SHARE = 0.5
# A body that is nearer than this at a visit is the one that is visited.
_VISITED_KM = 2000.0
_DETOURS = 10
_DETOUR_TIMES = 16
_DETOUR_ROUNDS = 5
_COLUMNS = ["body", "date", "distance_km", "speed_km_s", "detour_km_s"]


def nearby(run: AnyRun, bodies: str | os.PathLike[str], within_km: float, *, rank: Rank = None) -> pd.DataFrame:
    """The closest approach of each body of a list that comes within so many km of a flight, the nearest first.

    The columns are `body`, `date` (TDB), `distance_km`, `speed_km_s` and, for the nearest ten, `detour_km_s`. That is
    the cost of three burns, which leave the path, meet the body and rejoin the path, so that all else stays as it is.
    """
    table, warnings = passes_of(opened_flights(run), bodies, within_km, rank, lambda *_: None)
    warn_caller(warnings)
    return table


def passes_of(
    result: Result, bodies: str | os.PathLike[str], within_km: float, rank: Rank, progress: Callable[[str, float], None]
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the warnings. `progress` is given a line and the seconds so far."""
    within_km, flight, mission = (
        checked_option("within-km", number(0, 1e10, above=True), within_km),
        result.ranked(rank),
        mission_of(result),
    )
    if flight.frame.centre != "sun" or not flight.launch_date:
        raise InputError("nearby: is for a flight about the Sun that has a date.")
    is_pulled = flight.forces == N_BODY or is_integrated(
        mission_keys(mission.text, mission.name, mission.rules), mission.system
    )
    members = read_members(Path(os.path.expanduser(bodies)), {}, "--bodies", mission.system, is_pulled)
    path, began, found = _Path(flight, is_pulled), time.monotonic(), list[tuple[str, float, float, float]]()
    table = members.table[path.may_meet(members.table[list(STATE)].to_numpy(), within_km)]
    blocks = [table[first : first + _BLOCK] for first in range(0, len(table), _BLOCK)]
    with ThreadPoolExecutor(usable_cores()) as threads:
        try:
            for done, own in enumerate(threads.map(lambda block: path.passes(block, within_km), blocks), 1):
                found, seconds = found + own, time.monotonic() - began
                progress(f"{seconds:5.1f} s  {min(done * _BLOCK, len(table)):,} of {len(table):,} bodies", seconds)
        finally:
            threads.shutdown(cancel_futures=True)
    found = sorted((one for one in found if one[0] not in flight.sequence), key=lambda one: one[2])
    detours = [path.detour_km_s(table.loc[[name]], mjd2000) for name, mjd2000, *_ in found[:_DETOURS]]
    rows = [
        (name, to_datetime(mjd2000), km, km_s, detour)
        for (name, mjd2000, km, km_s), detour in itertools.zip_longest(found, detours)
    ]
    kinds = {"date": "datetime64[us]"} | dict.fromkeys(_COLUMNS[2:], float)
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds), members.warnings("--bodies")


class _Path:
    def __init__(self, flight: Trajectory, is_pulled: bool) -> None:
        self._flight, self._is_pulled, launch = flight, is_pulled, flight.events[0].mjd2000
        self._splines, looks = [], []
        for arc in arcs_of(flight):
            states = arc.states_at(seconds := arc.times(_PATH_STEP_RAD, 4))
            self._splines.append(
                CubicHermiteSpline(launch + seconds / DAY_SECONDS, states[:, :3], DAY_SECONDS * states[:, 3:6])
            )
            looks.append(
                launch
                + np.union1d(arc.times(_LOOK_STEP_RAD), np.arange(seconds[0], seconds[-1], 4 * DAY_SECONDS))
                / DAY_SECONDS
            )
        self._looks = np.unique(np.concatenate(looks))
        self._seen = self.states(self._looks)
        self._named = fit_table((DE440.planets[2].source,), launch - 1, self._looks[-1] + 1)

    def states(self, mjd2000: Floats) -> Floats:
        arcs, states = (
            np.searchsorted([spline.x[-1] for spline in self._splines[:-1]], mjd2000),
            np.empty((len(mjd2000), 6)),
        )
        for arc in np.unique(arcs).tolist():
            own, spline = mjd2000[arcs == arc], self._splines[arc]
            states[arcs == arc] = np.hstack([spline(own), spline(own, 1) / DAY_SECONDS])
        return states

    def may_meet(self, states: Floats, within_km: float) -> Flags:
        """Going by their distances from the Sun."""
        mu, distances_km = self._flight.frame.mu_km3_s2, norm(self._seen[:, :3], axis=1)
        latus_km = norm(np.cross(states[:, :3], states[:, 3:]), axis=1) ** 2 / mu
        e = np.sqrt(
            np.maximum(1 + latus_km * (norm(states[:, 3:], axis=1) ** 2 / mu - 2 / norm(states[:, :3], axis=1)), 0)
        )
        is_beyond = latus_km / (1 + e) * (1 - _APSE_SHARE * self._is_pulled) > 1.01 * distances_km.max() + within_km
        return ~is_beyond & (
            latus_km * (1.01 + _APSE_SHARE * self._is_pulled) > (1 - e) * (distances_km.min() - within_km)
        )

    def _members(self, block: pd.DataFrame) -> Callable[[Indices, Floats], Floats]:
        """From rows of the block and times to states."""
        starts, mu = block[[START, *STATE]].to_numpy(), self._flight.frame.mu_km3_s2
        table = MemberStates(self._named, mu, starts, self._is_pulled).table_of(np.arange(len(block)))
        return lambda rows, mjd2000: states_at(table, fraction_of(rows), mjd2000).T

    def passes(self, block: pd.DataFrame, within_km: float) -> list[tuple[str, float, float, float]]:
        """The name, the MJD2000, the distance and the speed of each that comes so near."""
        members, looks = self._members(block), self._looks
        apart = (
            members(np.arange(len(block)).repeat(len(looks)), np.tile(looks, len(block))).reshape(len(block), -1, 6)
            - self._seen
        )
        starts, chords = apart[:, :-1, :3], np.diff(apart[..., :3], axis=1)
        lengths = norm(chords, axis=2) + 1e-9
        shares = np.clip(-(starts * chords).sum(axis=2) / lengths**2, 0, 1)
        bending_km = _BENDING_SHARE * (lengths + norm(np.diff(self._seen[:, :3], axis=0), axis=1))
        rows, steps = np.nonzero(norm(starts + shares[..., None] * chords, axis=2) < within_km + bending_km)
        times = looks[steps] + shares[rows, steps] * np.diff(looks)[steps]
        for _ in range(_NEWTON_STEPS):
            r, v = np.hsplit(members(rows, times) - self.states(times), 2)
            later = times - (r * v).sum(axis=1) / ((v * v).sum(axis=1) + 1e-12) / DAY_SECONDS
            times = np.clip(later, looks[steps] + 1e-9, looks[steps + 1] - 1e-9)
        km, km_s = norm((members(rows, times) - self.states(times)).reshape(-1, 2, 3), axis=2).T
        nearest = np.argsort(km, kind="stable")
        nearest = nearest[np.unique(rows[nearest], return_index=True)[1]]
        visits = np.array([event.mjd2000 for event in self._flight.events if event.body])
        is_visited = (km < _VISITED_KM) & (self._is_staying(times) | (abs(times[:, None] - visits) < 1).any(axis=1))
        return [
            (block.index[rows[at]], times[at], km[at], km_s[at])
            for at in nearest
            if km[at] <= within_km and not is_visited[at]
        ]

    def _is_staying(self, mjd2000: Floats) -> Flags:
        events = self._flight.events
        return np.array([one.kind == "stop" for one in events])[
            np.searchsorted([one.mjd2000 for one in events[1:]], mjd2000)
        ]

    def detour_km_s(self, member: pd.DataFrame, mjd2000: float) -> float:
        """It lies between two events. A grid of the three times is narrowed about its best point."""
        dates = np.array([event.mjd2000 for event in self._flight.notable_events])
        first, last = (
            dates[(after := int(np.clip(dates.searchsorted(mjd2000), 1, len(dates) - 1))) - 1] + 1e-6,
            dates[after] - 1e-6,
        )
        members, (state,) = self._members(member), self.states(np.array([mjd2000]))
        days = min(period_days(state[:3], state[3:], self._flight.frame.mu_km3_s2), last - first)
        middles, reaches, least = (
            np.array([mjd2000 - days / 2, mjd2000, mjd2000 + days / 2]),
            days * np.array([0.5, 0.05, 0.5]),
            np.nan,
        )
        for _ in range(_DETOUR_ROUNDS):
            axes = np.clip(middles[:, None] + reaches[:, None] * np.linspace(-1, 1, _DETOUR_TIMES + 1), first, last)
            times = np.reshape(np.meshgrid(*axes), (3, -1))
            if not (times := times[:, (np.diff(times, axis=0) > 1e-3).all(axis=0)]).size:
                break
            costs = self._three_burns_km_s(times, members(np.zeros(times.shape[1], int), times[1])[:, :3])
            middles, reaches, least = times[:, costs.argmin()], reaches / 4, costs.min()
        return float(least)

    def _three_burns_km_s(self, times: Floats, places_km: Floats) -> Floats:
        """Beyond those that the same arcs need through the path's own point, which on a conic are none."""
        (leaves, own, rejoins), (out, back) = map(self.states, times), DAY_SECONDS * np.diff(times, axis=0)
        given = self._flight.frame.mu_km3_s2, 0, bool(np.cross(own[0, :3], own[0, 3:])[2] > 0)

        def burns(middle_km: Floats) -> Floats:
            (first, reached), (left, last) = (
                lambert(leaves[:, :3], middle_km, out, *given),
                lambert(middle_km, rejoins[:, :3], back, *given),
            )
            return np.array([first - leaves[:, 3:], left - reached, rejoins[:, 3:] - last])

        is_pulled = self._flight.forces == N_BODY or (self._is_pulled and self._is_staying(times[1, :1])[0])
        is_conic = not (self._flight.states or is_pulled)
        base = 0 * leaves[:, 3:] if is_conic else burns(own[:, :3])
        # An arc of over a revolution is not that of the path.
        is_followed = is_conic | (
            norm(base, axis=-1).reshape(-1, len(out)).max(axis=0) < 0.2 * norm(own[:, 3:], axis=1)
        )
        return np.where(is_followed, norm(burns(places_km) - base, axis=2).sum(axis=0), np.inf)
