"""What a mission with sets, or with a stop that has a count, may not say."""

from archipelago.ephemeris.planets import DE440
from archipelago.errors import InputError, quoted
from archipelago.missions.mission import Mission
from archipelago.missions.schema import MAX_TOUR_STOPS, START, MissionFile

# So that a number for the counts of flybys in every stretch is exact.
_MAX_FLYBYS = 40


def check_tour(file: MissionFile) -> None:
    """What can be told from the keys alone."""
    planets = {planet.name for planet in DE440.planets}
    if clashes := [name for name in file.sets if name in planets or name in file.bodies or name == START]:
        raise InputError(f"sets.{clashes[0]}: is the name of a body. Choose another name.")
    if file.launch.body in file.sets:
        raise InputError("launch.body: is a set. Name one body: a set can be that of a stop or of the arrival.")
    for key, goal in file.goals.items():
        if len(goal.body) > 1 and (names := [name for name in goal.body if name in file.sets]):
            raise InputError(f"{key}.body: has the set {quoted(names[0])} among other choices. Name a set alone.")
    ranged = [f"stops.{place}" for place, stop in enumerate(file.stops, 1) if stop.count[0] < stop.count[1]]
    for place, stop in enumerate(file.stops, 1):
        if not stop.count[1]:
            raise InputError(f"stops.{place}.count: is 0, so the stop is never made. Raise it, or remove the stop.")
        if stop.count != (1, 1) and planets & set(stop.body):
            raise InputError(f"stops.{place}.count: is for small bodies, each met once. Write a stop for each planet.")
        if f"stops.{place}" in ranged and stop.drop_kg:
            raise InputError(f"stops.{place}.drop_kg: needs a count that is one number, so that the load is known.")
    if len(ranged) > 1:
        raise InputError(f"{ranged[1]}.count: is a range, as that of {ranged[0]} is. Give one of them a single number.")
    if (most := sum(stop.count[1] for stop in file.stops)) > MAX_TOUR_STOPS:
        raise InputError(f"stops: with their counts there may be {most}. Allow at most {MAX_TOUR_STOPS}.")
    if file.wants_visits and not ranged:
        raise InputError('objectives: "visits" needs a stop whose count is a range, such as count = [1, 10].')


def check_tour_size(mission: Mission) -> None:
    if mission.most_flybys > _MAX_FLYBYS:
        raise InputError(
            f"flybys.count: applies on the way to each stop, so the tour may have {mission.most_flybys} flybys. Allow "
            f"at most {_MAX_FLYBYS}: give the stop with a count a flybys table of its own."
        )
    if mission.period_days:
        raise InputError(
            "launch.period_days: cannot be used in a tour. Solve it without, and give the run to `launch-period`."
        )
    if mission.model == "leveraging":
        raise InputError('model: the leveraging model takes no set. Use "mga-dsm".')
