"""The rules by which a mission file is read, and the migration of a file that was stored under earlier ones.

1. As first released.
2. A leg may make revolutions, and go against the planets to a retrograde body, which adds genes.
3. The defaults that the changelog lists for version 0.3.
4. Missions are as under 3. An island takes in migrants for at most half its places.
"""

import re
from typing import Any

from archipelago.errors import InputError, quoted
from archipelago.version import RULES

# From these rules on, a mission is read as it is today.
PRESENT_MISSION_RULES = 3
_TIME_KEYS, _WHOLE_FLIGHT_KEYS = ("window", "date", "epoch", "perihelion_date"), ("max_years", "min_sun_au")
Table = dict[str, Any]


def rules_of_version(version: str) -> int:
    """The rules for what was stored before the rules were."""
    return {"0.1": 1, "0.2": 2}.get(version.rpartition(".")[0], RULES)


def known_rules(stored: Any, origin: object) -> int:
    if stored not in range(1, RULES + 1):
        raise InputError(f"{origin}: has rules {quoted(stored)}, but this version knows {RULES}. Upgrade archipelago.")
    return int(stored)


def migrated(table: Table) -> Table:
    """A file of rules 1 or 2, with its defaults and its readings written out as far as keys can say them."""
    table = {"model": "mga"} | _plain(_with_plain_times(table))
    model = str(table["model"]).strip().lower()
    if model in ("orbit-transfer", "moon-transfer"):
        return table
    table = {"small_bodies": "conic"} | table
    if model == "low-thrust":
        return table
    if model != "mga-low-thrust":
        table = {"objectives": ["dv"]} | table
    table["launch"] = _launch(_plain(table.get("launch")))
    return _without_inheritance(table)


def _plain_key(written: str) -> str:
    return written.strip().lower().replace("-", "_")


def _plain(table: Any) -> Table:
    return {_plain_key(key): value for key, value in table.items()} if isinstance(table, dict) else {}


def _with_plain_times(value: Any, is_time: bool = False) -> Any:
    """A bare number counted days from 2000, and of a Julian day and a date, the date was read."""
    if isinstance(value, dict):
        return {key: _with_plain_times(item, _plain_key(key) in _TIME_KEYS) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_plain_times(item, is_time) for item in value]
    if not is_time:
        return value
    if both := re.fullmatch(r"\s*(\d+(?:\.\d*)?)\s+=\s+(.*)", str(value)):
        return both[2]
    try:
        return f"MJD2000 {float(value):.20f}"
    except (ValueError, TypeError, OverflowError):
        return value


def _launch(launch: Table) -> Table:
    if "c3" in launch:
        ends = launch["c3"] if isinstance(launch["c3"], list) else [launch["c3"]]
        launch["c3"] = ends * 2 if len(ends) == 1 else ends
    return {"max_declination_deg": 90} | launch if "mass_kg_at_c3" in launch else launch


def _without_inheritance(table: Table) -> Table:
    """A goal's own table took the place of the mission's, and `bodies` alone allowed no flyby."""
    legs, flybys, stops = _plain(table.get("legs")), _plain(table.get("flybys")), table.get("stops", [])
    whole = {"min_sun_au": 0} | {key: legs.pop(key) for key in _WHOLE_FLIGHT_KEYS if key in legs}
    goals = list(map(_plain, [*(stops if isinstance(stops, list) else [stops]), table.get("arrival")]))
    for goal in goals:
        own = _plain(goal.get("flybys", flybys))
        goal["flybys"] = {"count": 0} | own if "bodies" in own and "sequence" not in own else own
        goal.setdefault("legs", legs)
    return table | {"legs": whole, "flybys": {}, "stops": goals[:-1], "arrival": goals[-1]}
