"""Fits the series of `archipelago/ephemeris/moons.json` to tables of positions, and prints each moon's worst miss.

    python -m experiments.fit_moons FOLDER

The folder has a file such as io.csv for each moon, with the columns mjd2000, x_km, y_km and z_km: from the planet's
centre, in the ICRF. Jupiter's moons come from JPL's jup365.bsp, at https://naif.jpl.nasa.gov, and Saturn's from
TASS 1.7, at https://www.imcce.fr.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC
from archipelago.ephemeris.moons import MOONS, SERIES_FILE, Series
from archipelago.ephemeris.planets import equator_axes

EPOCH_MJD2000 = 16000.0
# The samples are too far apart to tell these.
DEGREES_A_DAY = {"io": 203.4889538, "europa": 101.3747235, "ganymede": 50.3176081, "callisto": 21.5710715}
DEGREES_A_DAY |= {"mimas": 381.9944948, "enceladus": 262.7318978, "tethys": 190.6979085, "dione": 131.5349307}
DEGREES_A_DAY |= {"rhea": 79.6900459, "titan": 22.5769756}
# Samples ten days apart would alias any quicker term.
RATES_RAD_DAY = np.linspace(-0.07, 0.07, 2801)
SLOWEST_LIBRATION_RAD_DAY = 2.4e-4
MOST_TERMS = 14
LEAST_GAIN = 0.02


def misses_km(series, mjd2000, wanted):
    """Outwards, along the orbit and out of the equator."""
    own = series.positions_km(mjd2000)
    ratio = np.log((wanted[0] + 1j * wanted[1]) / (own[0] + 1j * own[1]))
    return np.array([series.axis_km * ratio.real, series.axis_km * ratio.imag, wanted[2] - own[2]])


def fitted(series, mjd2000, wanted):
    cuts = np.cumsum([np.size(terms) for terms in series[-3:]])[:-1]

    def unpacked(x):
        return Series(
            x[0], EPOCH_MJD2000, x[1], x[2], *(part.reshape(-1, 3).tolist() for part in np.split(x[3:], cuts))
        )

    start = np.concatenate([[series.axis_km, *series[2:4]], *map(np.ravel, series[-3:])])
    solved = least_squares(lambda x: misses_km(unpacked(x), mjd2000, wanted).ravel(), start, x_scale="jac", max_nfev=8)
    return unpacked(solved.x), solved.cost


def with_strongest_term(series, mjd2000, wanted, waves):
    outwards, along, up = misses_km(series, mjd2000, wanted) / series.axis_km
    turned = np.exp(1j * np.arctan2(wanted[1], wanted[0]))
    # What each kind of term would have to be at each sample, and the squared miss of a term of size 1.
    signals = {
        "librations": (2 * along, 0.5),
        "eccentricity": (-(0.4 * outwards + 0.8j * along) * turned, 2.5),
        "inclination": (-1j * up * turned, 2.0),
    }
    found = []
    for kind, (signal, weight) in signals.items():
        amplitudes = waves @ signal * ((kind != "librations") | (RATES_RAD_DAY >= SLOWEST_LIBRATION_RAD_DAY))
        size = amplitudes[at := abs(amplitudes).argmax()]
        found.append((weight * abs(size) ** 2, kind, [RATES_RAD_DAY[at] + 1e-6, size.real, size.imag]))
    _, kind, term = max(found)
    return series._replace(**{kind: [*getattr(series, kind), term]})


def fit(name, mjd2000, wanted):
    days, rate = mjd2000 - EPOCH_MJD2000, np.radians(DEGREES_A_DAY[name])
    mean = np.mean((wanted[0] + 1j * wanted[1]) * np.exp(-1j * rate * days))
    series = Series(np.linalg.norm(wanted, axis=0).mean(), EPOCH_MJD2000, np.angle(mean), rate, [], [], [])
    waves, cost = np.exp(-1j * np.outer(RATES_RAD_DAY, days)) / len(days), np.inf
    for _ in range(MOST_TERMS):
        longer, lower = fitted(with_strongest_term(series, mjd2000, wanted, waves), mjd2000, wanted)
        if lower > (1 - LEAST_GAIN) * cost:
            break
        series, cost = longer, lower
    return series


def main():
    lines = []
    for name, (planet, *_) in MOONS.items():
        mjd2000, *icrf = np.loadtxt(Path(sys.argv[1], f"{name}.csv"), delimiter=",", skiprows=1).T
        series = fit(name, mjd2000, wanted := equator_axes(planet) @ EQUATOR_TO_ECLIPTIC @ icrf)
        worst_km = np.linalg.norm(series.positions_km(mjd2000) - wanted, axis=0).max()
        print(f"{name}: {sum(map(len, series[-3:]))} terms, within {worst_km:,.0f} km", flush=True)
        lines.append(f'"{name}": {json.dumps(series._asdict())}')
    SERIES_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
