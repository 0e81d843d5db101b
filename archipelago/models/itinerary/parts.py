"""What the events and the legs of a flight hand to each other. Each figure is in lanes, one for each chromosome."""

from typing import Any, NamedTuple

from archipelago.arrays import Floats
from archipelago.astro.state_table import StateTable, body_state
from archipelago.astro.vectors import Vector
from archipelago.compiling import by_first_type, inlined
from archipelago.lanes import Lanes
from archipelago.models.genes import Group
from archipelago.models.itinerary.costs import DvCost, Sheet
from archipelago.models.itinerary.route import Route
from archipelago.models.itinerary.rules import Rules


class Flight(NamedTuple):
    """What stays the same from the launch to the arrival."""

    extras: Any
    route: Route
    rules: Rules
    table: StateTable
    group: Group
    sheet: Sheet
    trace: Floats
    # Room for the figures that `packing.py` names.
    notes: Floats


class Visit(NamedTuple):
    """Where a body is when the spacecraft meets it."""

    body: Lanes
    mjd2000: Lanes
    position: Vector
    velocity: Vector


class Leg(NamedTuple):
    """A leg, as its genes give it. Leg 0 starts with the launch, and each later one where the last one ended."""

    number: int
    slot: int
    # The slot of the event that starts it.
    before: int
    start: Visit
    # The spacecraft's velocity as it reaches the start.
    v_in: Vector
    target: Lanes
    days: Lanes
    # Of its Lambert arc: 1 for prograde, −1 for retrograde.
    sense: Lanes


class Flown(NamedTuple):
    """A leg, with the event that starts it."""

    end: Visit
    v_end: Vector
    dv_cost: DvCost
    # The penalty for not quite meeting the body at the end.
    miss: Lanes
    # A number for the way in which it was flown, such as the revolutions and the branch of its arc.
    shape: Lanes


@inlined
def visit_at(table: StateTable, body: Lanes, mjd2000: Lanes) -> Visit:
    position, velocity = body_state(table, body, mjd2000)
    return Visit(body, mjd2000, position, velocity)


@inlined
def end_of(table: StateTable, leg: Leg) -> Visit:
    return visit_at(table, leg.target, leg.start.mjd2000 + leg.days)


@by_first_type
def fly_leg(model: Any, flight: Flight, leg: Leg) -> Flown:
    """Each model registers its own, which chooses among the kinds of leg and of event by its genes."""
    raise NotImplementedError
