"""Where a planet's own centre is, and its moons about the Sun. DE440 has only the barycentre of each giant's system."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import LONGEST_STEP_DAYS, Body, StateSource, period_days, rotated
from archipelago.ephemeris.moons import shipped_moons, step_days_for
from archipelago.ephemeris.planets import CENTRES_OF_MOONS, NAIF_IDS, PLANETS, equator_axes

_SPARE_DAYS = 5.0
# NAIF's numbers for the planets themselves.
CENTRE_IDS = {name: ids[-1] for name, ids in NAIF_IDS.items()}


def centre_states(planet: str, mjd2000: Floats) -> Floats:
    """Heliocentric. The shipped moons move Jupiter and Saturn by up to 300 km."""
    states = PLANETS[planet].source.states(mjd2000)
    for moon in shipped_moons(CENTRES_OF_MOONS[planet]).values() if planet in CENTRES_OF_MOONS else ():
        share = moon.mu_km3_s2 / PLANETS[planet].mu_km3_s2
        states = states - share * rotated(moon.source.states(mjd2000), equator_axes(planet).T)
    return states


@dataclass(frozen=True)
class AboutTheSun:
    """A moon's heliocentric states, from those about its planet."""

    planet: str
    moon: StateSource
    is_regular: bool = True

    @property
    def step_days(self) -> float:
        return self.moon.step_days

    @property
    def span_mjd2000(self) -> tuple[float, float]:
        return self.moon.span_mjd2000

    def states(self, mjd2000: Floats) -> Floats:
        return centre_states(self.planet, mjd2000) + rotated(self.moon.states(mjd2000), equator_axes(self.planet).T)


@dataclass(frozen=True)
class FromTheHost:
    """The states of a body that a planet holds, from that planet and in the ecliptic."""

    body: StateSource
    planet: StateSource
    span_mjd2000: tuple[float, float]
    step_days: float
    is_regular: bool = False

    def states(self, mjd2000: Floats) -> Floats:
        # A table asks for the same few times all along the flight before the span.
        times, places = np.unique(mjd2000, return_inverse=True)
        return (self.body.states(times) - self.planet.states(np.clip(times, *self.planet.span_mjd2000)))[places]


def from_the_host(moon: Body, dates_mjd2000: tuple[float, float]) -> FromTheHost:
    """For about those dates. Its table's step suits its orbit at the first."""
    assert moon.host
    first, last = np.clip(np.add(dates_mjd2000, [-_SPARE_DAYS, _SPARE_DAYS]), *moon.own_source.span_mjd2000).tolist()
    source = FromTheHost(moon.own_source, moon.host.source, (first, last), LONGEST_STEP_DAYS)
    (state,) = source.states(np.array([first]))
    days = min(period_days(state[:3], state[3:], moon.host.mu_km3_s2), moon.host.year_days)
    return dataclasses.replace(source, step_days=min(step_days_for(days), LONGEST_STEP_DAYS))
