"""The links of a tour of moons, and what a pass of the beam asks of them."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, floor, maximum, minimum, select, sqrt
from archipelago.lanes.maths import atan2, log, sin_cos
from archipelago.models.beam import BODY, FIRST_OWN_COLUMN, MJD2000, cell_of
from archipelago.models.moons import layout
from archipelago.models.moons.ground import Moons
from archipelago.models.moons.leg import parts_along

# After the beam's own columns: the km/s spent, the date of the first flyby, a mark for those with the same future, and
# a place for those that are near each other whatever their dates.
SPENT, FIRST_MJD2000, MARK, NICHE = range(FIRST_OWN_COLUMN, FIRST_OWN_COLUMN + 4)
# The leg as the scan found it: the pump angle that it leaves with, its apse and its burn there, its whole laps before
# and after that, and the anomaly at which it ends.
AIM, APSE, APSE_BURN, LAPS_BEFORE, LAPS_AFTER, ANOMALY, PLAN = range(NICHE + 1, NICHE + 8)
# Last come the real columns of a plan: the v∞ of its own visit, and the flyby and the DSM of the one before.
LINK_COLUMNS = PLAN + layout.REAL_COLUMNS
# Links compete if they are as near as these: in v∞ as a share, in pump angle, and in date as a share of the deadline.
_SPEED_BIN = 0.03
_PUMP_BIN = 0.06
_DATE_BIN = 0.002


class Request(NamedTuple):
    """What the links that grow from one layer must meet."""

    most_days: float
    # When the tour may end.
    window: tuple[float, float]
    # The time that is left counts as so many times less.
    hurry: float
    burn_scale: float
    is_arrival: bool
    # What a link must beat.
    bar: float
    # By body: how near and far the flyby that starts the leg may be. By two bodies: the least and most days of the leg.
    nearest_km: Floats
    farthest_km: Floats
    least_days: Floats
    most_days_by_leg: Floats
    dsm_at: tuple[float, float]
    coast_days: tuple[float, float]
    # By niche: the share of its v∞ that is added to a link's rank.
    crowding: Floats


@inlined
def days_left(request: Request, first_mjd2000: Lanes, mjd2000: Lanes) -> Lanes:
    return minimum(first_mjd2000 + request.most_days, request.window[1]) - mjd2000


@inlined
def mark_of(request: Request, body: Lanes, mjd2000: Lanes, speed: Lanes, pump: Lanes) -> Lanes:
    bins = floor(log(speed) / _SPEED_BIN), floor(pump / _PUMP_BIN), floor(mjd2000 / (_DATE_BIN * request.most_days))
    return math.sqrt(2.0) * bins[0] + math.sqrt(3.0) * bins[1] + math.sqrt(5.0) * bins[2] + math.sqrt(7.0) * body


@inlined
def niche_of(request: Request, body: Lanes, speed: Lanes, pump: Lanes) -> Lanes:
    return cell_of(request.crowding, mark_of(request, body, 0.0, sqrt(speed), 0.5 * pump))


@inlined
def cone_angle(pump: Lanes, latitude: Lanes) -> Lanes:
    """From the moon's motion. It sets the period as the pump angle does in the plane."""
    forwards = sin_cos(pump)[1] * sin_cos(latitude)[1]
    return select(sin_cos(pump)[0] < 0.0, -1.0, 1.0) * atan2(sqrt(maximum(1.0 - forwards * forwards, 0.0)), forwards)


@inlined
def levelled(moons: Moons, vector: Vector) -> Vector:
    """In the axes of the moons' plane."""
    axes = moons.axes
    return parts_along(
        (
            (axes[0, 0], axes[0, 1], axes[0, 2]),
            (axes[1, 0], axes[1, 1], axes[1, 2]),
            (axes[2, 0], axes[2, 1], axes[2, 2]),
        ),
        vector,
    )


def plan_of_chain(kept: Floats, chain: Floats) -> Floats:
    """The first link of the chain is the last of the rows that are kept of a plan."""
    plan = np.zeros((len(kept) - 1 + len(chain), layout.PLAN_COLUMNS))
    plan[: len(kept)] = kept
    plan[len(kept) - 1 :] = np.vstack(
        [pairs_between(chain[:-1], chain[1:])[:, : layout.PLAN_COLUMNS], _rows(chain[-1:])]
    )
    plan[0, layout.SIDE] = kept[0, layout.SIDE]
    return plan


def pairs_between(parents: Floats, links: Floats) -> Floats:
    starts = _rows(parents)
    starts[:, layout.OVER_PERIAPSIS : layout.REAL_COLUMNS] = links[:, PLAN + layout.OVER_PERIAPSIS :]
    return np.hstack([starts, _rows(links)])


def _rows(links: Floats) -> Floats:
    rows = np.zeros((len(links), layout.PLAN_COLUMNS))
    rows[:, : layout.OVER_PERIAPSIS] = links[:, PLAN : PLAN + layout.OVER_PERIAPSIS]
    rows[:, layout.MJD2000], rows[:, layout.BODY] = links[:, MJD2000], links[:, BODY]
    return rows


def links_of(rows: Floats) -> Floats:
    """Those for rows of a plan, with nothing spent."""
    links = np.zeros((len(rows), LINK_COLUMNS))
    links[:, PLAN:], links[:, BODY] = rows[:, : layout.REAL_COLUMNS], rows[:, layout.BODY]
    links[:, MJD2000] = links[:, FIRST_MJD2000] = rows[:, layout.MJD2000]
    return links


def first_row(link: Floats) -> Floats:
    """As a plan of one row. A link of the first layer has its SIDE as its MARK."""
    rows = _rows(link[None])
    rows[:, layout.SIDE] = link[MARK]
    return rows
