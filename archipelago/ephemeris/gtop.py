"""The planets and constants of ESA's GTOP benchmarks, so that costs compare with the literature."""

import dataclasses
import functools
import json
from dataclasses import dataclass
from importlib import resources

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from archipelago.ephemeris.bodies import Body, SolarSystem, influence_km
from archipelago.ephemeris.elements import elliptic_states
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.spk import DE440_SPAN_MJD2000

_CONSTANTS = json.loads(resources.files(__package__).joinpath("gtop.json").read_text(encoding="utf-8"))
_CENTURY_DAYS = 36525.0
# GTOP's optima lie so near resonance that a metre of position shows in the seventh digit of the cost.
_STEP_DAYS = {"mercury": 2.0, "venus": 8.0, "earth": 8.0, "mars": 16.0}


@dataclass(frozen=True)
class GtopSource:
    """The two-body state of drifting elements. Its velocity is not the derivative of its position."""

    planet: str
    step_days: float
    span_mjd2000: tuple[float, float] = DE440_SPAN_MJD2000

    def states(self, mjd2000: NDArray[np.float64]) -> NDArray[np.float64]:
        polynomials = _CONSTANTS["planets"][self.planet]["elements"].values()
        axis_au, e, *angles = (polyval(mjd2000 / _CENTURY_DAYS + 1, terms) for terms in polynomials)
        return elliptic_states(_CONSTANTS["mu_sun"], axis_au * _CONSTANTS["au_km"], e, np.array(angles))


@functools.cache
def gtop_system() -> SolarSystem:
    planets = tuple(_gtop_planet(planet) for planet in DE440.planets)
    return SolarSystem("gtop", _CONSTANTS["mu_sun"], planets, gtop_rules=True)


def _gtop_planet(real: Body) -> Body:
    given = _CONSTANTS["planets"][real.name]
    return dataclasses.replace(
        real,
        source=GtopSource(real.name, _STEP_DAYS.get(real.name, 32.0)),
        mu_km3_s2=float(given["mu"]),
        radius_km=float(given["radius_km"] or real.radius_km),
        influence_km=influence_km(real.axis_km, given["mu"], _CONSTANTS["mu_sun"]),
        charged_below_km=float(given["mga_min_periapsis_km"]),
        charge_per_km=float(given["mga_penalty_per_km"]),
    )
