"""No leg may pass a planet that the flight does not list: that planet's pull would be left out of it."""

import functools
from collections.abc import Callable

import numpy as np

from archipelago.arrays import Flags, Floats
from archipelago.astro import passes
from archipelago.astro.passes import Spheres
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.planets import DE440, DWARF
from archipelago.ephemeris.table import fit_table
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.lanes import LANES
from archipelago.results.states import States

_PLANETS = tuple(planet for planet in DE440.planets if planet.name != DWARF)
# Enough for some twenty revolutions.
_USUAL_SAMPLES = 1024


def spheres_between(first_mjd2000: float, last_mjd2000: float) -> Spheres:
    first, last = np.clip([first_mjd2000, last_mjd2000], *DE440_SPAN_MJD2000).tolist()
    return Spheres(
        fit_table(tuple(planet.source for planet in _PLANETS), first, last),
        np.array([planet.axis_km for planet in _PLANETS]),
        np.array([planet.influence_km for planet in _PLANETS]),
    )


def noted_passes(count: int, note: Callable[[Floats, Floats], bool]) -> Floats:
    """What a kernel finds for so many flights. It is given a track, and a longer one until that has room."""
    found, samples = np.full((count, 3), -1.0), _USUAL_SAMPLES
    while not note(np.empty((passes.TRACK_ROWS, samples)), found):
        samples *= 8
    return found


def coasts_that_pass(spheres: Spheres, mu_centre: float, coasts: Floats) -> Flags:
    """Each is a row: its MJD2000, position, velocity and days."""
    note = functools.partial(passes.note_passes_of_coasts, spheres, mu_centre, np.ascontiguousarray(coasts))
    return noted_passes(len(coasts), note)[:, passes.PLANET] >= 0


def pass_sentences(found: Floats) -> tuple[str, ...]:
    """For the broken limits of a flight: one, or none."""
    if found[passes.PLANET] < 0:
        return ()
    planet, day = _PLANETS[int(found[passes.PLANET])].name, day_text(found[passes.MJD2000])
    return (f"flybys: it passes {found[passes.DISTANCE_KM]:,.0f} km from {planet} on {day}, and lists no flyby there",)


def passes_on_thrust(
    spheres: Spheres, states: States, launch_mjd2000: float, legs: list[tuple[float, float]]
) -> tuple[str, ...]:
    """Each leg is its first and its last MJD2000."""
    found, mjd2000 = np.full(3, -1.0), launch_mjd2000 + states.seconds / DAY_SECONDS
    samples = np.vstack([mjd2000, states.position_km.T, states.velocity_km_s.T])
    for first, last in legs:
        track = samples[:, (first - 1e-6 <= mjd2000) & (mjd2000 <= last + 1e-6)]
        passes.note_pass_along(spheres, np.ascontiguousarray(np.pad(track, ((0, 0), (0, LANES)))), found)
    return pass_sentences(found)


def load_pass_kernel(spheres: Spheres) -> None:
    passes.note_pass_along(spheres, np.zeros((passes.TRACK_ROWS, LANES)), np.empty(3))
