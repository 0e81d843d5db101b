"""A mission as a row of slots, each with room for the genes of one leg and of the event that ends it.

The slots come in segments. A stretch is a segment, with a slot for each flyby that it may have and a last one for its
goal; those that a flight does not use are hidden. A stay is a segment of one slot, which ends with the departure.
"""

from collections.abc import Iterator
from typing import NamedTuple

from archipelago.arrays import Range
from archipelago.ephemeris.bodies import Body
from archipelago.missions.mission import FlybyChoice, Goal, Mission, Stretch

# The event that ends a slot's leg. The arrival's slot also stands for the launch, which ends no leg.
FLYBY, STOP, DEPARTURE, ARRIVAL = range(4)


class Slot(NamedTuple):
    # What the genes of its leg and of its event are called.
    leg_name: str
    event_name: str
    event: int
    segment: int
    stretch: Stretch
    ends: tuple[Body, ...]
    days: dict[tuple[str, str], Range]
    usual_days: dict[tuple[str, str], Range]
    # The planets among its ends, if the flight goes on past them.
    passes: tuple[FlybyChoice, ...] = ()
    # What it reaches, unless that is a flyby of the search's choosing or a departure.
    goal: Goal | None = None


def slots_of(mission: Mission) -> list[Slot]:
    slots: list[Slot] = []
    for number, stretch in enumerate(mission.stretches, 1):
        stop = f"stop_{number}" if stretch.goal is not mission.arrival else ""
        slots += _slots_in(stretch, stop, slots[-1].segment + 1 if slots else 0)
    return slots


def _slots_in(stretch: Stretch, stop: str, segment: int) -> Iterator[Slot]:
    goal, prefix = stretch.goal, stop and f"{stop}_"
    for at, choices in enumerate(stretch.flybys):
        leg, flyby, ends = f"{prefix}leg_{at + 1}", f"{prefix}flyby_{at + 1}", tuple(choice.body for choice in choices)
        yield Slot(leg, flyby, FLYBY, segment, stretch, ends, stretch.leg_days[at], stretch.usual_leg_days[at], choices)
    event = ARRIVAL if not stop else STOP if goal.stay_days else FLYBY
    yield Slot(
        f"{prefix}final_leg",
        stop or "arrival",
        event,
        segment,
        stretch,
        goal.bodies,
        stretch.leg_days[-1],
        stretch.usual_leg_days[-1],
        goal.passes,
        goal,
    )
    if goal.stay_days:
        days = {(body.name, body.name): goal.stay_days for body in goal.bodies}
        yield Slot(f"{stop}_stay", f"{stop}_departure", DEPARTURE, segment + 1, stretch, goal.bodies, days, days)


def segments_of(slots: list[Slot]) -> list[range]:
    firsts = [at for at, slot in enumerate(slots) if not at or slot.segment > slots[at - 1].segment]
    return list(map(range, firsts, [*firsts[1:], len(slots)]))


def leaving_names(slots: list[Slot]) -> dict[int, tuple[str, range]]:
    """For the launch and each departure, by slot: its name, and the slots of the stretch that it starts."""
    segments = segments_of(slots)
    departures = {
        at: (slot.event_name, segments[slot.segment + 1]) for at, slot in enumerate(slots) if slot.event == DEPARTURE
    }
    return {len(slots) - 1: ("launch", segments[0])} | departures
