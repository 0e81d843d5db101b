"""The eight planets of DE440, and Pluto. Earth is its centre; the others are their systems' barycentres."""

import numpy as np

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import (
    AU_KM,
    EQUATOR_TO_ECLIPTIC,
    MU_SUN_KM3_S2,
    Body,
    Centre,
    SolarSystem,
    influence_km,
)
from archipelago.ephemeris.de440 import De440Source

# NAIF id, days a table segment, μ (km³/s²), radius (km), axis (AU), sidereal year (days), and the
# default lowest altitude (km), which keeps clear of Jupiter's radiation and of the giants' rings.
_PLANETS = {
    "mercury": (1, 4.0, 22031.868551, 2440.53, 0.387099, 87.969256, 200.0),
    "venus": (2, 16.0, 324858.592, 6051.8, 0.723336, 224.700799, 300.0),
    "earth": (399, 4.0, 398600.435507, 6378.1366, 1.000003, 365.256363, 300.0),
    "mars": (4, 16.0, 42828.375816, 3396.19, 1.523710, 686.979852, 300.0),
    "jupiter": (5, 32.0, 126712764.1, 71492.0, 5.202887, 4332.589, 286000.0),
    "saturn": (6, 32.0, 37940584.8418, 60268.0, 9.536676, 10759.227, 80000.0),
    "uranus": (7, 32.0, 5794556.4, 25559.0, 19.189165, 30688.48, 26000.0),
    "neptune": (8, 32.0, 6836527.10058, 24764.0, 30.069923, 60182.29, 5000.0),
    "pluto": (9, 32.0, 975.5, 1188.3, 39.482117, 90560.0, 3000.0),
}


# The right ascension and the declination of each north pole at J2000, from the IAU's working group on rotation.
POLES_DEG = {
    "mercury": (281.0103, 61.4155),
    "venus": (272.76, 67.16),
    "earth": (0.0, 90.0),
    "mars": (317.6814, 52.8865),
    "jupiter": (268.056595, 64.495303),
    "saturn": (40.589, 83.537),
    "uranus": (257.311, -15.175),
    "neptune": (299.3337, 42.9504),
    "pluto": (132.993, -6.163),
}


def pole_of(planet: str) -> Floats:
    """A unit vector in the ecliptic's axes."""
    ascension, declination = np.radians(POLES_DEG[planet])
    level = np.cos(declination)
    return EQUATOR_TO_ECLIPTIC @ [level * np.cos(ascension), level * np.sin(ascension), np.sin(declination)]


def equator_axes(planet: str) -> Floats:
    """From the ecliptic's axes to the planet's equator of J2000, with x where that rises through the ICRF's."""
    ascension, pole = np.radians(POLES_DEG[planet][0]), pole_of(planet)
    # Earth's equator is the ICRF's own.
    node = EQUATOR_TO_ECLIPTIC @ ([1, 0, 0] if planet == "earth" else [-np.sin(ascension), np.cos(ascension), 0])
    return np.array([node, np.cross(pole, node), pole])


# The μ of each without its moons (km³/s², from NAIF's gm_de440.tpc), its J2, and the radius that this is for (km).
_WITH_MOONS = {
    "earth": (398600.435507, 1.0826255e-3, 6378.1366),
    "mars": (42828.37362, 1.956609e-3, 3396.0),
    "jupiter": (126686531.9, 1.46956e-2, 71492.0),
    "saturn": (37931206.234, 1.62907e-2, 60330.0),
    "uranus": (5793951.257, 3.5107e-3, 25559.0),
    "neptune": (6835103.145, 3.4084e-3, 25225.0),
}
CENTRES_OF_MOONS = {
    name: Centre(name, mu, _PLANETS[name][3], j2 * radius_km**2) for name, (mu, j2, radius_km) in _WITH_MOONS.items()
}


def _planet(name: str) -> Body:
    naif_id, step_days, mu, radius_km, axis_au, year_days, min_altitude_km = _PLANETS[name]
    axis_km = axis_au * AU_KM
    influence = influence_km(axis_km, mu, MU_SUN_KM3_S2)
    return Body(name, De440Source(naif_id, step_days), mu, radius_km, axis_km, year_days, influence, min_altitude_km)


# By which a file may hold each planet. Only for Earth is the barycentre no stand-in.
NAIF_IDS = {name: (number,) if number > 9 else (number, 100 * number + 99) for name, (number, *_) in _PLANETS.items()}
# A flyby choice only where it is named, and a name that a file may give to a body of its own.
DWARF = "pluto"
DE440 = SolarSystem("de440", MU_SUN_KM3_S2, tuple(map(_planet, _PLANETS)))
PLANETS = {planet.name: planet for planet in DE440.planets}
