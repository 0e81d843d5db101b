"""The four great moons of Jupiter and six of Saturn, as precessing ellipses with a few periodic terms.

`experiments/fit_moons.py` fitted `moons.json` to JPL's jup365, and to TASS 1.7 of Vienne and Duriez.
"""

import functools
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body, Centre, StateSource
from archipelago.ephemeris.time import DAY_SECONDS

MOONS_SPAN_MJD2000 = (7311.0, 25000.0)
SERIES_FILE = Path(__file__).with_name("moons.json")
# The planet, μ (km³/s², from NAIF's gm_de440.tpc) and the mean radius (km, from JPL).
MOONS = {
    "io": ("jupiter", 5959.915466, 1821.49),
    "europa": ("jupiter", 3202.7121, 1560.8),
    "ganymede": ("jupiter", 9887.832753, 2631.2),
    "callisto": ("jupiter", 7179.283403, 2410.3),
    "mimas": ("saturn", 2.503489, 198.2),
    "enceladus": ("saturn", 7.210367, 252.1),
    "tethys": ("saturn", 41.213529, 531.1),
    "dione": ("saturn", 73.116072, 561.4),
    "rhea": ("saturn", 153.941752, 763.5),
    "titan": ("saturn", 8978.137096, 2574.76),
}
# Cassini went no lower than 950 km in Titan's air.
_LOWEST_KM = {"titan": 1000.0}
_USUAL_LOWEST_KM = 50.0
# Where the entry of Huygens was taken to begin. No other shipped moon has air.
ENTRY_ALTITUDES_KM = {"titan": 1270.0}
_SEGMENTS_AN_ORBIT = 6
# The imaginary part of a function of so slightly complex a time is its derivative, to every digit.
_COMPLEX_STEP_DAYS = 1e-20


class Series(NamedTuple):
    """Each term is a row: its rate in rad a day, and the two parts of its complex amplitude."""

    axis_km: float
    epoch_mjd2000: float
    longitude_rad: float
    rate_rad_day: float
    # Their sums are what the mean longitude gains (the real part), e exp(iϖ), and sin(i/2) exp(iΩ).
    librations: Any
    eccentricity: Any
    inclination: Any

    def positions_km(self, mjd2000: Any) -> Any:
        """A row for each axis of the planet's equator."""
        days = mjd2000 - self.epoch_mjd2000
        (gain, _), (k, h), (q, p) = (_summed(terms, days) for terms in self[-3:])
        eccentric = mean = self.longitude_rad + self.rate_rad_day * days + gain
        for _ in range(4):
            sine, cosine = np.sin(eccentric), np.cos(eccentric)
            eccentric = eccentric - (eccentric - k * sine + h * cosine - mean) / (1 - k * cosine - h * sine)
        flattening = (k * sine - h * cosine) / (1 + np.sqrt(1 - k * k - h * h))
        x, y = cosine - k + h * flattening, sine - h - k * flattening
        lift = 2 * (q * y - p * x)
        return self.axis_km * np.array([x + p * lift, y - q * lift, np.sqrt(1 - p * p - q * q) * lift])


def _summed(terms: Any, days: Any) -> tuple[Any, Any]:
    rates, real, imaginary = np.reshape(terms, (-1, 3)).T
    sines, cosines = np.sin(angles := np.outer(days, rates)), np.cos(angles)
    return (cosines * real - sines * imaginary).sum(axis=1), (sines * real + cosines * imaginary).sum(axis=1)


@functools.cache
def _series() -> dict[str, Series]:
    return {name: Series(**own) for name, own in json.loads(SERIES_FILE.read_text(encoding="utf-8")).items()}


@dataclass(frozen=True)
class MoonSource:
    name: str
    step_days: float
    span_mjd2000: tuple[float, float] = MOONS_SPAN_MJD2000
    is_regular: bool = True

    def states(self, mjd2000: Floats) -> Floats:
        km = _series()[self.name].positions_km(mjd2000 + 1j * _COMPLEX_STEP_DAYS)
        return np.vstack([km.real, km.imag / (_COMPLEX_STEP_DAYS * DAY_SECONDS)]).T


def step_days_for(period_days: float) -> float:
    return 2.0 ** math.floor(math.log2(period_days / _SEGMENTS_AN_ORBIT))


def moon_body(
    name: str, source: StateSource, mass: tuple[float, float], orbit: tuple[float, float], centre: Centre
) -> Body:
    """`mass` is its μ and its radius, and `orbit` its axis and its period in days. Its sphere is Hill's."""
    hill_km = orbit[0] * (mass[0] / (3 * centre.mu_km3_s2)) ** (1 / 3)
    return Body(name, source, *mass, *orbit, hill_km, _LOWEST_KM.get(name, _USUAL_LOWEST_KM))


def shipped_moons(centre: Centre) -> dict[str, Body]:
    """Those of a planet, the innermost first."""
    moons = {}
    for name in (name for name, (planet, *_) in MOONS.items() if planet == centre.name):
        period_days = math.tau / (series := _series()[name]).rate_rad_day
        source = MoonSource(name, step_days_for(period_days))
        moons[name] = moon_body(name, source, MOONS[name][1:], (series.axis_km, period_days), centre)
    return moons
