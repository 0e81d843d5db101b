"""Missions like those that analysts ask for, drawn at random from a seed.

The search was tuned on those of TUNING_SEED, and on none of HELD_OUT_SEED.
"""

import datetime
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

HELD_OUT_SEED, TUNING_SEED = 1, 2
INNER = ["venus", "earth", "mars"]
# The periapsis of a capture orbit in km, and its eccentricity.
ORBITS = {
    "mercury": (2900, 0.7),
    "venus": (6500, 0.83),
    "mars": (3800, 0.88),
    "jupiter": (430_000, 0.97),
    "saturn": (80_000, 0.98),
    "uranus": (29_000, 0.98),
    "neptune": (28_000, 0.98),
}
# The ranges of the axis in AU, the eccentricity and the inclination in degrees.
FAMILIES = {
    "near-earth": ((0.9, 1.8), (0.1, 0.4), (1, 10)),
    "main-belt": ((2.2, 3.1), (0.03, 0.2), (1, 12)),
    "comet": ((3.0, 3.6), (0.5, 0.65), (3, 12)),
    "trojan": ((5.1, 5.3), (0.02, 0.12), (2, 15)),
}

Keys = dict[str, Any]


class Draw:
    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator

    def number(self, low: float, high: float, digits: int = 1) -> float:
        return round(float(self._generator.uniform(low, high)), digits)

    def one_of(self, *options: Any) -> Any:
        return options[self._generator.integers(len(options))]

    def launch(self, least_c3: float, most_c3: float) -> Keys:
        opens = datetime.date(self.one_of(*range(2027, 2046)), 1, 1)
        window = [opens, datetime.date(opens.year + self.one_of(0, 1, 1, 2, 3), 12, 31)]
        steepest = self.one_of({}, {}, {"max_declination_deg": 28.5})
        return {"window": window, "free_c3": self.number(least_c3, most_c3), **steepest}

    def small_body(self, family: str) -> Keys:
        (axes, eccentricities, tilts), angles = FAMILIES[family], ("node_deg", "argument_deg", "mean_anomaly_deg")
        shape = {"a_au": self.number(*axes, 3), "e": self.number(*eccentricities, 3), "i_deg": self.number(*tilts)}
        return {"epoch": datetime.date(2030, 1, 1), **shape, **{name: self.number(0, 360) for name in angles}}

    def flybys(self, bodies: list[str], *most: int) -> Keys:
        return {"count": [0, self.one_of(*most)], "bodies": bodies}


def capture(planet: str) -> Keys:
    return {"body": planet, "kind": "capture", "periapsis_km": ORBITS[planet][0], "eccentricity": ORBITS[planet][1]}


def jupiter(draw: Draw) -> Keys:
    legs = {"max_years": draw.number(6, 9)}
    return {
        "launch": draw.launch(9, 25),
        "flybys": draw.flybys(INNER, 3, 4, 5),
        "legs": legs,
        "arrival": capture("jupiter"),
    }


def saturn(draw: Draw) -> Keys:
    flybys, legs = draw.flybys([*INNER, "jupiter"], 3, 4, 5), {"max_years": draw.number(8, 12)}
    return {"launch": draw.launch(12, 30), "flybys": flybys, "legs": legs, "arrival": capture("saturn")}


def ice_giant(draw: Draw) -> Keys:
    planet, years = draw.one_of(("uranus", (12, 16)), ("neptune", (15, 20)))
    flybys, legs = draw.flybys([*INNER, "jupiter", "saturn"], 3, 4, 5), {"max_years": draw.number(*years)}
    return {"launch": draw.launch(16, 45), "flybys": flybys, "legs": legs, "arrival": capture(planet)}


def mercury(draw: Draw) -> Keys:
    flybys = draw.flybys(["mercury", "venus", "earth"], 3, 4, 5, 6)
    legs = {"days": [40, draw.one_of(550, 700)], "max_years": draw.number(4, 7.5)}
    return {"launch": draw.launch(10, 18), "flybys": flybys, "legs": legs, "arrival": capture("mercury")}


def neighbour(draw: Draw) -> Keys:
    """On a small launcher, so that a flyby may pay."""
    legs, arrival = {"max_years": draw.number(1.5, 4)}, capture(draw.one_of("venus", "mars"))
    return {"launch": draw.launch(2, 8), "flybys": draw.flybys(INNER, 1, 2, 3), "legs": legs, "arrival": arrival}


def _rendezvous(draw: Draw, family: str, bodies: list[str], years: tuple[float, float]) -> Keys:
    return {
        "launch": draw.launch(8, 25),
        "flybys": draw.flybys(bodies, 2, 3, 4),
        "legs": {"max_years": draw.number(*years)},
        "arrival": {"body": "target", "kind": "rendezvous"},
        "bodies": {"target": draw.small_body(family)},
    }


def asteroid(draw: Draw) -> Keys:
    return _rendezvous(draw, draw.one_of("near-earth", "main-belt"), INNER, (4, 7))


def far_small_body(draw: Draw) -> Keys:
    return _rendezvous(draw, draw.one_of("comet", "trojan"), [*INNER, "jupiter"], (9, 13))


def sample_return(draw: Draw) -> Keys:
    stay = {"body": "target", "kind": "rendezvous", "stay_days": [draw.one_of(90, 180), draw.one_of(500, 800)]}
    return {
        "launch": draw.launch(10, 30),
        "flybys": draw.flybys(INNER, 1, 1, 2),
        "legs": {"days": [80, 1000], "max_years": draw.number(5, 8)},
        "stops": [stay],
        "arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 13},
        "bodies": {"target": draw.small_body("near-earth")},
    }


def round_trip(draw: Draw) -> Keys:
    return {
        "launch": draw.launch(8, 20),
        "flybys": draw.flybys(["venus", "earth"], 1),
        "legs": {"days": [80, 700], "max_years": draw.number(2.8, 4.5)},
        "stops": [capture("mars") | {"stay_days": [draw.one_of(30, 200), 600]}],
        "arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 12.8},
    }


def asteroid_on_the_way(draw: Draw) -> Keys:
    stop = {"body": "target", "kind": "flyby", "flybys": draw.flybys(INNER, 2, 3)}
    return jupiter(draw) | {
        "flybys": draw.flybys(["earth"], 1),
        "stops": [stop],
        "bodies": {"target": draw.small_body("main-belt")},
    }


KINDS: list[Callable[[Draw], Keys]] = [
    *(jupiter, saturn, ice_giant, mercury, neighbour),
    *(asteroid, far_small_body, sample_return, round_trip, asteroid_on_the_way),
]


def drawn_missions(seed: int, count: int = 40) -> dict[str, Keys]:
    """Each kind in turn, first without DSMs and then with them."""
    draw, missions = Draw(np.random.default_rng(seed)), {}
    for number, (model, kind) in zip(range(count), itertools.cycle(itertools.product(("mga", "mga-dsm"), KINDS))):
        name = f"{number + 1}-{kind.__name__.replace('_', '-')}{model.removeprefix('mga')}"
        missions[name] = {"title": name, "model": model, **kind(draw)}
    return missions
