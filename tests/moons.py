"""Short tours of Jupiter's moons."""

import copy

TO_EUROPA = {
    "centre": "jupiter",
    "launch": {"body": "ganymede", "window": ["2032-01-01", "2032-01-15"]}
    | {"orbit": {"period_days": 10, "periapsis_km": 900_000}},
    "flybys": {"count": [0, 5], "bodies": ["ganymede", "europa"]},
    "legs": {"days": [2, 30], "max_days": 70},
    "arrival": {"body": "europa", "kind": "capture", "periapsis_km": 1661, "eccentricity": 0},
}


def on_a_circle(a_km, mean_anomaly_deg=0, **others):
    angles = {"i_deg": 0, "node_deg": 0, "argument_deg": 0, "mean_anomaly_deg": mean_anomaly_deg}
    return {"epoch": "2032-01-01", "a_km": a_km, "e": 0, **angles, **others}


CIRCLES = {"ganymede": on_a_circle(1_070_400), "europa": on_a_circle(671_100, 80)}


def to_europa(**changes):
    """A table's changes are added to it, and None removes a key."""
    keys = copy.deepcopy(TO_EUROPA)
    for key, change in changes.items():
        keys[key] = keys.get(key, {}) | change if isinstance(change, dict) else change
    return {
        key: {name: one for name, one in value.items() if one is not None} if isinstance(value, dict) else value
        for key, value in keys.items()
        if value is not None
    }
