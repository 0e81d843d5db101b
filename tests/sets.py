"""Missions on the catalogue's list of made-up asteroids."""

import pandas as pd

from archipelago.missions.shipped import catalogue

LIST = catalogue()["asteroid-survey"].with_name("made-up-asteroids.csv")
ROWS = pd.read_csv(LIST).set_index("full_name")


def with_set(where=None, source=LIST, **changes):
    """A rendezvous with any member."""
    keys = {"model": "mga", "small_bodies": "conic", "legs": {"days": [30, 400], "max_revolutions": 0}}
    keys |= {"launch": {"window": ["2030-01-01", "2031-12-31"], "free_c3": 9}}
    keys |= {"arrival": {"body": "s", "kind": "rendezvous"}}
    return keys | {"sets": {"s": {"from": str(source), "where": where or {}}}} | changes


def by_name(keys, *names):
    """The plain mission through these members of the list."""
    goals = [*(stop for stop in keys.get("stops", ()) for _ in range(stop.get("count", 1))), keys["arrival"]]
    left = iter(names)
    goals = [goal | {"body": next(left)} if goal["body"] == "s" else goal for goal in goals]
    stops = [{key: value for key, value in goal.items() if key != "count"} for goal in goals[:-1]]
    plain = {key: value for key, value in keys.items() if key != "sets"}
    return plain | {"bodies_from": keys["sets"]["s"]["from"], "stops": stops, "arrival": goals[-1]}
