"""A tour is a mission in which the search chooses the bodies of its stops from sets, or how many it makes."""

import dataclasses
from collections.abc import Mapping, Sequence

from archipelago.ephemeris.bodies import Body
from archipelago.missions.mission import Goal, Mission, Stretch
from archipelago.missions.sets.body_sets import BodySets


def _made(mission: Mission, goals: int) -> list[Stretch] | None:
    """The stretches of a flight with so many goals."""
    optional = [stretch.goal.number for stretch in mission.stretches if stretch.is_optional]
    if not 0 <= (unmade := len(mission.stretches) - goals) <= len(optional):
        return None
    return [stretch for stretch in mission.stretches if stretch.goal.number not in optional[len(optional) - unmade :]]


def as_flown(mission: Mission, goals: Sequence[str], elements: Mapping[str, dict[str, float]]) -> Mission | None:
    """The plain mission that goes to these bodies, one for each stop and the arrival. None if the tour cannot.

    `elements` has those of the members among them.
    """
    if not (made := _made(mission, len(goals))):
        return None
    stretches: list[Stretch] = []
    were: tuple[Body, ...] = (mission.launch.body,)
    for number, (stretch, name) in enumerate(zip(made, goals, strict=True), 1):
        goal, first = stretch.goal, stretch.goal.body
        if first.is_set and name not in elements:
            return None
        bodies = (mission.sets.member(first, name, elements[name]),) if first.is_set else goal.bodies
        origins = stretches[-1].goal.bodies if stretches else were
        stretches.append(_between(stretch, were, origins, dataclasses.replace(goal, bodies=bodies, number=number)))
        were = goal.bodies
    return dataclasses.replace(mission, stretches=tuple(stretches), sets=BodySets(), wants_visits=False, is_tour=False)


def _between(stretch: Stretch, were: tuple[Body, ...], origins: tuple[Body, ...], goal: Goal) -> Stretch:
    """The stretch with its ranges of days, between other bodies. Its `origins` are in place of those that `were`."""
    starts = {body.name: body.name for body in stretch.passed}
    starts |= {old.name: new.name for old, new in zip(were, origins, strict=True)}
    ends = {old.name: new.name for old, new in zip(stretch.goal.bodies, goal.bodies, strict=True)}
    leg_days, usual_leg_days = (
        tuple(
            {(starts[one], ends.get(other, other)): own for (one, other), own in leg.items() if one in starts}
            for leg in legs
        )
        for legs in (stretch.leg_days, stretch.usual_leg_days)
    )
    return dataclasses.replace(
        stretch, origins=origins, goal=goal, leg_days=leg_days, usual_leg_days=usual_leg_days, is_optional=False
    )


def listed_elements(mission: Mission, goals: Sequence[str]) -> dict[str, dict[str, float]]:
    """Those of the bodies that are members of the set of their goal."""
    sets, made = mission.sets, _made(mission, len(goals)) or []
    return {
        name: sets.elements(name)
        for stretch, name in zip(made, goals, strict=False)
        if stretch.goal.body.is_set and name in sets.members[stretch.goal.body.name].table.index
    }
