"""The planets and constants of ESA's GTOP benchmarks, so that costs compare with the literature."""

import dataclasses
import functools
import json
from dataclasses import dataclass
from importlib import resources

import numpy as np
from numpy.polynomial.polynomial import polyval

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import LONGEST_STEP_DAYS, Body, SolarSystem, influence_km
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.elements import conic_states
from archipelago.ephemeris.planets import DE440, DWARF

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
    is_regular: bool = True

    def states(self, mjd2000: Floats) -> Floats:
        polynomials = _CONSTANTS["planets"][self.planet]["elements"].values()
        axis_au, e, *angles = (polyval(mjd2000 / _CENTURY_DAYS + 1, terms) for terms in polynomials)
        return conic_states(_CONSTANTS["mu_sun"], axis_au * _CONSTANTS["au_km"], e, np.array(angles))


@functools.cache
def gtop_system(with_dsms: bool = False) -> SolarSystem:
    """GTOP's problems with DSMs have another μ for Saturn, and no charge for a low flyby."""
    planets = tuple(_gtop_planet(planet, with_dsms) for planet in DE440.planets if planet.name != DWARF)
    return SolarSystem("gtop", _CONSTANTS["mu_sun"], planets, gtop_rules=True, au_km=_CONSTANTS["au_km"])


def _gtop_planet(real: Body, with_dsms: bool) -> Body:
    given = _CONSTANTS["planets"][real.name]
    mu = float(given.get("mu_in_mga_dsm", given["mu"]) if with_dsms else given["mu"])
    return dataclasses.replace(
        real,
        source=GtopSource(real.name, _STEP_DAYS.get(real.name, LONGEST_STEP_DAYS)),
        mu_km3_s2=mu,
        radius_km=float(given["radius_km"] or real.radius_km),
        influence_km=influence_km(real.axis_km, mu, _CONSTANTS["mu_sun"]),
        costly_below_km=float(given["mga_min_periapsis_km"]),
        cost_per_km=0.0 if with_dsms else float(given["mga_penalty_per_km"]),
    )
