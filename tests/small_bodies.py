"""One asteroid, written as SPICE and Horizons would supply it. Its states come from SPICE's `conics`."""

import numpy as np
import spiceypy
from jplephem.daf import DAF

from archipelago.ephemeris.de440 import heliocentric
from archipelago.ephemeris.time import to_datetime

MU, AU, NAIF_ID = 132712440041.279419, 149597870.7, 20000433
# Close to Eros.
ELEMENTS = {
    "epoch": 9000,
    "a_au": 1.458,
    "e": 0.2227,
    "i_deg": 10.83,
    "node_deg": 304.3,
    "argument_deg": 178.9,
    "mean_anomaly_deg": 40,
}
BY_ELEMENTS = "\n".join(f"{key} = {value}" for key, value in ELEMENTS.items())
TO_EQUATOR = spiceypy.pxform("ECLIPJ2000", "J2000", 0)
MISSION = """
small_bodies = "conic"
[launch]
window = [2028-01-01, 2029-12-31]
[legs]
days = [100, 700]
[arrival]
body = "Eros"
kind = "rendezvous"
[bodies.Eros]
{}
"""


def states(mjd2000, centre=10, equatorial=False, elements=ELEMENTS):
    epoch, a_au, e, *angles = elements.values()
    conic = [a_au * AU * (1 - e), e, *np.radians(angles), (epoch - 0.5) * 86400, MU]
    rows = np.array([spiceypy.conics(conic, (day - 0.5) * 86400) for day in mjd2000])
    rows -= heliocentric(centre, np.asarray(mjd2000, float))
    return (rows.reshape(-1, 3) @ TO_EQUATOR.T).reshape(-1, 6) if equatorial else rows


def write_spk(path, kind=13, centre=10, frame="J2000", first=10000, last=11800):
    days = np.arange(first, last + 1, 4.0)
    seconds, rows = (days - 0.5) * 86400, states(days, centre, frame == "J2000")
    handle = spiceypy.spkopn(str(path), "test", 0)
    # SPICE closes no file without a segment, and a later one takes precedence.
    spiceypy.spkw13(
        handle,
        NAIF_ID,
        centre,
        frame,
        seconds[0],
        seconds[-1],
        "test",
        7,
        len(days),
        rows * (1 if kind == 13 else 2),
        seconds,
    )
    spiceypy.spkcls(handle)
    if kind != 13:
        with path.open("r+b") as file:
            DAF(file).add_array(
                b"test", (seconds[0], seconds[-1], NAIF_ID, 10, 1, kind), _difference_arrays(days[1:], kind)
            )
            # SPICE reads whole records only.
            file.write(bytes(-file.seek(0, 2) % 1024))
    return path


def _difference_arrays(days, kind, order=8):
    """SPK types 1 and 21, which Horizons writes: a state, and backward differences of the acceleration."""
    size, records = 15 if kind == 1 else 20, []
    for day in days:
        rows = states(day - 4.0 * np.arange(order), equatorial=True)
        pull, differences = (
            -MU * rows[:, :3] / np.linalg.norm(rows[:, :3], axis=1, keepdims=True) ** 3,
            np.zeros((size, 3)),
        )
        differences[:order] = [(-1) ** k * np.diff(pull, k, axis=0)[0] for k in range(order)]
        steps = 4.0 * 86400 * np.arange(1, size + 1)
        records.append(
            np.r_[
                (day - 0.5) * 86400,
                steps,
                rows[0].reshape(2, 3).T.ravel(),
                differences.T.ravel(),
                order + 1,
                [order] * 3,
            ]
        )
    epochs = (days - 0.5) * 86400
    return np.r_[np.ravel(records), epochs, epochs[99::100], [size] * (kind == 21), len(days)]


def horizons_table(units="KM-S", centre=10, frame="Ecliptic of J2000.0", style="labelled", step=5, equatorial=False):
    days = np.arange(10000, 11801, step)
    km, seconds = {"KM-S": (1, 1), "KM-D": (1, 86400), "AU-D": (AU, 86400)}[units]
    rows, stars, lines = states(days, centre, equatorial) / np.repeat([km, km / seconds], 3), "*" * 79, []
    for day, row in zip(days, rows, strict=True):
        julian, date = f"{day + 2451544.5:.9f}", f"A.D. {to_datetime(day):%Y-%b-%d %H:%M:%S}.0000"
        x, y, z, vx, vy, vz = cells = [f"{value: .15E}" for value in row]
        lines.append(
            {
                "labelled": f"{julian} = {date} TDB \n X ={x} Y ={y} Z ={z}\n VX={vx} VY={vy} VZ={vz}\n LT= 1.0E+00",
                "plain": f"{julian} = {date} TDB \n  {x} {y} {z}\n  {vx} {vy} {vz}",
                "csv": f"{julian}, {date}, {', '.join(cells)},",
            }[style]
        )
    heads = (
        "JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,"
        if style == "csv"
        else "JDTDB\n   X     Y     Z\n   VX    VY    VZ"
    )
    name = {0: "Solar System Barycenter", 10: "Sun", 399: "Earth"}[centre]
    header = f"""{stars}
Target body name: 433 Eros (A898 PA)              {{source: JPL#659}}
Center body name: {name} ({centre})                        {{source: DE441}}
Center-site name: BODY CENTER
{stars}
Output units    : {units}
Output type     : GEOMETRIC cartesian states
Reference frame : {frame}
{stars}
{heads}
{stars}"""
    return "\n".join([header, "$$SOE", *lines, "$$EOE", stars, ""])
