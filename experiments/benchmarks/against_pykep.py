"""The time to the best mass that pykep's `mga_lt_nep` finds under basin hopping, with the sequence given.

python -m experiments.benchmarks.against_pykep PYTHON_WITH_PYKEP [SECONDS]

pykep 2.6.4 comes from conda-forge, with pygmo from pip beside it. It has one process on each core.
"""

import json
import math
import statistics
import subprocess
import sys
from pathlib import Path

import archipelago as ap
from archipelago.ephemeris.planets import DE440
from archipelago.islands.backends.threads import usable_cores
from experiments.studies import each_time, show

SEEDS = range(1, 11)
# Its planets and its impulses are not quite ours, so it counts as at its best within this share, and so do we.
NEAR = 1e-3
# The flyby, its lowest altitude, the launch window, the most C3, and the days of each leg.
MISSIONS = {
    "E-Ma-J": ("mars", 494, [7900, 8100], 0.25, [[600, 1100], [1000, 1500]]),
    "E-E-J": ("earth", 622, [7305, 10957], 4.0, [[100, 1500], [500, 2150]]),
}
MASS_KG, THRUST_N, ISP_S = 20_000, 2.26, 6000


def ours(flyby: str, altitude_km: float, window: list[int], c3: float, days: list[list[int]]) -> dict:
    return {
        "model": "mga-low-thrust",
        "spacecraft": {"mass_kg": MASS_KG},
        "engine": {"thrust_n": THRUST_N, "isp_s": ISP_S},
        "launch": {"window": window, "c3": [0, c3]},
        "flybys": {"sequence": [flyby], "min_altitude_km": altitude_km},
        "legs": {"days": days},
        "arrival": {"body": "jupiter", "kind": "rendezvous"},
    }


def gains_of_peer(flyby: str, altitude_km: float, window: list[int], c3: float, days: list[list[int]]) -> list[tuple]:
    radius_km = next(planet.radius_km for planet in DE440.planets if planet.name == flyby)
    given = {"sequence": ["earth", flyby, "jupiter"], "radii": [1 + altitude_km / radius_km], "t0": window, "tof": days}
    given |= {"vinf_dep": c3**0.5, "vinf_arr": 0, "mass": [MASS_KG / 2, MASS_KG], "Tmax": THRUST_N, "Isp": ISP_S}
    command = [sys.argv[1], str(Path(__file__).with_name("pykep_peer.py"))]
    peers = [
        subprocess.Popen([*command, json.dumps(given | {"seed": seed, "seconds": SECONDS})], stdout=subprocess.PIPE)
        for seed in range(1, usable_cores() + 1)
    ]
    return sorted(tuple(map(float, line.split())) for peer in peers for line in peer.communicate()[0].splitlines())


def row(name: str) -> list[object]:
    if not (gains := gains_of_peer(*MISSIONS[name])):
        return [name, "none", *[""] * 5]
    best_kg = max(kg for _, kg in gains)
    theirs = next(seconds for seconds, kg in gains if kg >= (1 - NEAR) * best_kg)
    runs = [ap.solve(ours(*MISSIONS[name]), seed=seed, target=(1 - NEAR) * best_kg, seconds=10) for seed in SEEDS]
    times = [run.seconds if run.stop == "target" else math.inf for run in runs]
    median, kg = statistics.median(times), max(run.best.figure[0] for run in runs)
    return [name, f"{best_kg:,.0f}", theirs, f"{kg:,.0f}", median, theirs / median, each_time(times)]


if __name__ == "__main__":
    SECONDS = float(sys.argv[2]) if len(sys.argv) > 2 else 75
    heads = ["Sequence", "pykep's best, kg", "Its s", "Our best, kg", "Our median, s", "Times sooner", "Each seed, s"]
    show(f"pykep for {SECONDS:g} s", heads, map(row, MISSIONS))
