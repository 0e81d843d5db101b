"""The `flybys` and `legs` tables that hold on the way to a goal: the mission's, with what the goal's own changes."""

from typing import Any

from archipelago.missions.schema import WHOLE_FLIGHT_KEYS, FlybysSection, GoalSection, LegsSection, MissionFile


def flybys_to(file: MissionFile, goal: GoalSection) -> FlybysSection:
    return FlybysSection.model_construct(**_values(file, goal, "flybys"))


def legs_to(file: MissionFile, goal: GoalSection) -> LegsSection:
    return LegsSection.model_construct(**_values(file, goal, "legs"))


def own_keys(goal: GoalSection, table: str) -> set[str]:
    return own.model_fields_set if (own := getattr(goal, table)) else set()


def inherited_keys(file: MissionFile, goal: GoalSection, table: str) -> set[str]:
    """A goal's route takes the place of the mission's, whichever way each is given."""
    own = own_keys(goal, table)
    replaced = {"count", "bodies"} if "sequence" in own else {"sequence"} if "bodies" in own else set()
    return getattr(file, table).model_fields_set - own - replaced - WHOLE_FLIGHT_KEYS


def _values(file: MissionFile, goal: GoalSection, table: str) -> dict[str, Any]:
    inherited = {key: getattr(getattr(file, table), key) for key in inherited_keys(file, goal, table)}
    return inherited | {key: getattr(getattr(goal, table), key) for key in own_keys(goal, table)}
