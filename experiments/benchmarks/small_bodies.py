"""Surveys and tours among real asteroids: the time, the memory and the best that each seed reaches.

    python -m experiments.benchmarks.small_bodies NEAR_EARTH.csv GTOC4.csv [--seeds N] [NAME ...]

The first list is the answer of JPL's small-body query for the near-Earth asteroids, with all its digits and with the
column condition_code. The second has the 1,436 asteroids of the fourth Global Trajectory Optimisation Competition, from
https://sophia.estec.esa.int/gtoc_portal/, in the same columns.
"""

import argparse
import resource
import tempfile
import time

import archipelago as ap

_FROM_LOW_ORBIT = {"parking_altitude_km": 400}
_DIRECT = {"max_revolutions": 0}
_CONIC = {"model": "mga", "small_bodies": "conic"}
_MEET = {"body": "listed", "kind": "rendezvous"}
_GTOC_EARTH = {"epoch": 2456, "a_au": 0.999988049532578, "e": 0.0167168116316, "i_deg": 0.0008854353079654}
_GTOC_EARTH |= {"node_deg": 175.40647696473, "argument_deg": 287.61577546182, "mean_anomaly_deg": 257.60683707535}
_GTOC_LAUNCH = {"body": "gtoc-earth", "window": [5479, 9497]}
_GTOC = _CONIC | {"bodies": {"gtoc-earth": _GTOC_EARTH}, "legs": {"days": [1, 1000], "max_years": 10}, "arrival": _MEET}

SURVEYS = {
    "near-earth-survey": _CONIC
    | {
        "launch": {"window": ["2030-01-01", "2039-12-31"]} | _FROM_LOW_ORBIT,
        "legs": {"days": [30, 730]} | _DIRECT,
        "arrival": _MEET,
    },
    "nhats": {
        "model": "mga",
        "ceiling_km_s": 12,
        "launch": {"window": ["2025-01-01", "2040-12-31"], "c3": [0, 60]} | _FROM_LOW_ORBIT,
        "legs": {"days": [1, 441], "max_days": 450} | _DIRECT,
        "stops": [_MEET | {"stay_days": [8, 440]}],
        "arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 12, "braking": True},
    },
}
TOURS = {
    "three-asteroids": _CONIC
    | {
        "launch": {"window": ["2030-01-01", "2034-12-31"], "free_c3": 9},
        "legs": {"days": [30, 400], "max_years": 10} | _DIRECT,
        "stops": [_MEET | {"stay_days": [30, 400], "count": 2}],
        "arrival": _MEET,
    },
    "gtoc4-impulsive": _GTOC
    | {"launch": _GTOC_LAUNCH | {"free_c3": 16}, "stops": [{"body": "listed", "kind": "flyby", "count": 48}]},
    "gtoc4": _GTOC
    | {
        "model": "mga-low-thrust",
        "objectives": ["visits"],
        "spacecraft": {"mass_kg": 1500, "dry_mass_kg": 500},
        "engine": {"thrust_n": 0.135, "isp_s": 3000},
        "launch": _GTOC_LAUNCH | {"c3": [0, 16]},
        "stops": [{"body": "listed", "kind": "flyby", "count": [0, 64]}],
    },
}
FILTERS = {"nhats": {"condition_code": [0, 2]}, "three-asteroids": {"a": [0.85, 1.2], "e": [0, 0.2], "i": [0, 5]}}
SECONDS = {"three-asteroids": 20, "gtoc4-impulsive": 30, "gtoc4": 120}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("near_earth")
    parser.add_argument("gtoc4")
    parser.add_argument("names", nargs="*", default=[*SURVEYS, *TOURS])
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_intermixed_args()
    for name in given.names:
        listed = {"from": given.gtoc4 if "gtoc4" in name else given.near_earth, "where": FILTERS.get(name, {})}
        mission, began = (SURVEYS | TOURS)[name] | {"sets": {"listed": listed}}, time.monotonic()
        if name in SURVEYS:
            with tempfile.TemporaryDirectory() as folder:
                table = ap.survey(mission, folder).table
            seconds = time.monotonic() - began
            print(f"{name}: {len(table):,} members in {seconds:.0f} s, the best for {table['cost'].min():.3f} km/s")
        for seed in range(1, given.seeds + 1) if name in TOURS else ():
            best = ap.solve(mission, seed=seed, seconds=SECONDS[name]).best
            print(f"{name}, seed {seed}: {len(best.stops)} stops, {best.cost:.3f} {best.unit}", flush=True)
        print(f"At most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB so far")


if __name__ == "__main__":
    main()
