"""Stops, windows, endings and mass."""

import datetime
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import DATA, random_chromosomes, saved

import archipelago as ap
from archipelago.ephemeris.time import to_mjd2000
from archipelago.interfaces import FAMILY, FITNESS, scores_of
from archipelago.missions.catalogue import find_file, read_mission
from archipelago.results.result import Result

FLOWN = Path(__file__).parents[3] / "experiments" / "missions"
ROUND_TRIP = tomllib.loads(find_file("mars-round-trip").read_text())
ASTEROIDS = {"bodies_from": str(DATA / "sbdb-asteroids.json")}
TO_MARS = {
    "launch": {"window": ["2033-01-01", "2033-12-31"], "vehicle": "Atlas V 551"},
    "engine": {"isp_s": 320},
    "arrival": {"body": "mars", "kind": "capture", "periapsis_km": 3800, "eccentricity": 0.9},
    "objectives": "mass",
}
# Every kind of stop, with lists that overlap and flybys to choose in each stretch.
TOUR = ASTEROIDS | {
    "launch": {"window": ["2030-01-01", "2031-12-31"], "mass_kg_at_c3": [[0, 9000], [300, 1000]]},
    "engine": {"isp_s": 9000},
    "objectives": "mass",
    "flybys": {"count": [0, 1], "bodies": ["earth", "mars"]},
    "legs": {"min_sun_au": 0.5},
    "stops": [
        {"body": ["mars", "eros"], "kind": "flyby"},
        {"body": ["eros", 4, "ceres"], "kind": "rendezvous", "stay_days": [30, 300]},
        {"body": ["mars", "earth"], "kind": "capture", "periapsis_km": 7000, "eccentricity": 0.5, "stay_days": 100},
        {"body": ["ceres", "eros"], "kind": "flyby", "window": ["2036-01-01", "2044-01-01"], "flybys": {"count": 0}},
    ],
    "arrival": {"body": ["earth", "mars"], "kind": "assist", "aphelion_au": [1.5, 6]},
}


def days_from(flight, *dates):
    visits = [event.mjd2000 for event in flight.events if event.body]
    return max(abs(at - to_mjd2000(datetime.date.fromisoformat(date))) for at, date in zip(visits, dates, strict=True))


@pytest.fixture(scope="module")
def round_trip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("round-trip") / "run"
    keys = ROUND_TRIP | {"engine": {"isp_s": 450}, "spacecraft": {"mass_kg": 1e5}}
    ap.solve(keys, seed=1, evaluations=150_000, out=folder)
    return folder


def test_the_round_trip_to_mars_has_its_known_cost_and_dates(round_trip):
    best = ap.read_result(round_trip).best
    assert best.cost == pytest.approx(5.8938, abs=1e-4)
    assert days_from(best, "2033-04-17", "2033-11-03", "2035-05-08", "2035-11-22") < 2
    assert [(event.kind, event.stop) for event in best.events[1:3]] == [("stop", 1), ("departure", 1)]
    assert best.sequence == ["earth", "mars", "earth"]
    assert best.final_mass_kg == pytest.approx(1e5 * math.exp(-5893.8 / 450 / 9.80665), rel=1e-4)


def test_every_study_takes_a_journey(round_trip, tmp_path):
    assert ap.verify(round_trip).passed
    assert "departure" in ap.report(round_trip, tmp_path / "page.html").read_text()
    assert ap.read_result(round_trip).plot().get_title().startswith("E-Ma-E")
    period = ap.launch_period(round_trip, days=1).to_frame()
    assert period["cost"].between(5.8937, 5.9).all()
    assert period["final_mass_kg"].notna().all()
    states = np.loadtxt(ap.export(round_trip, tmp_path / "a.csv"), delimiter=",", skiprows=1, usecols=(0, 4, 5, 6))
    joints = np.flatnonzero(np.diff(states[:, 0]))
    assert len(joints) == 2
    assert abs(states[joints, 1:] - states[joints + 1, 1:]).max() < 5


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"stops": [ROUND_TRIP["stops"][0] | {"stay_days": [300, 500]}]}, "stops.1.stay_days"),
        ({"stops": [ROUND_TRIP["stops"][0] | {"window": ["2034-01-01", "2034-06-01"]}]}, "stops.1.window"),
        ({"stops": [ROUND_TRIP["stops"][0] | {"eccentricity": 0.5}]}, "the burn of the stop"),
        ({"stops": [{"body": "mars", "kind": "flyby"}]}, "does not allow its sequence"),
        ({"arrival": ROUND_TRIP["arrival"] | {"max_entry_km_s": 11.3}}, "max_entry_km_s"),
        ({"legs": {"days": [120, 400], "min_sun_au": 0.995}}, "nearest to the Sun"),
        ({"engine": {"isp_s": 400}, "spacecraft": {"mass_kg": 1e5}}, "the mass after"),
        ({"engine": {"isp_s": 450}, "spacecraft": {"mass_kg": 1e5, "dry_mass_kg": 3e4}}, "dry_mass_kg"),
    ],
)
def test_verify_holds_a_journey_to_each_limit(round_trip, change, fault):
    assert fault in " ".join(ap.verify(round_trip, ROUND_TRIP | change).faults)


@pytest.mark.parametrize("model", ["mga", "mga-dsm"])
def test_any_chromosome_costs_the_same_in_any_batch_and_its_plan_gives_it_back(model):
    problem = ap.load(TOUR | {"model": model})
    chromosomes = problem._legal(random_chromosomes(problem, 300))
    scores = scores_of(problem, chromosomes)
    assert np.array_equal(scores[FITNESS, :40], [problem.fitness(x)[0] for x in chromosomes[:40]])
    again = problem.write_plans(problem.read_plans(chromosomes), np.tile(problem.get_bounds()[0], (300, 1)))
    assert np.array_equal(again[FAMILY], scores[FAMILY])
    flights = list(map(problem.decode, chromosomes[:20]))
    faults = ap.verify(Result("m", 1, 1, 1.0, "evaluations", flights, source=problem.mission)).solutions
    for flight, checks in zip(flights, faults, strict=True):
        broken = [
            check for check in checks.checks if not check.holds and (check.kind == "limit" or "twice" in check.name)
        ]
        assert flight.feasible == (not broken) or "misses" in flight.broken_limits[0]


@pytest.mark.parametrize("model", ["mga", "mga-dsm"])
def test_a_tour_with_every_kind_of_stop_flies_and_seeds_another_run(model):
    result = ap.solve(TOUR | {"model": model}, seed=1, evaluations=150_000, islands=2)
    assert ap.verify(result).faults == []
    assert [event.stop for event in result.best.events if event.stop] == [1, 2, 2, 3, 3, 4]
    assert list(result.to_frame()["final_mass_kg"]) == sorted(result.to_frame()["final_mass_kg"], reverse=True)
    again = ap.solve(TOUR | {"model": "mga-dsm"}, seed=2, evaluations=20_000, islands=2, start=result)
    assert again.best.final_mass_kg > result.best.final_mass_kg * (0.8 if model == "mga" else 0.999999)


def test_sixteen_stops_each_with_hidden_flybys():
    stops = [{"body": body, "kind": "flyby"} for body in ["venus", "earth"] * 8]
    mission = {"launch": {"window": "2031-05-01"}, "flybys": {"count": [0, 1], "bodies": "earth"}, "stops": stops}
    result = ap.solve(
        mission | {"arrival": {"body": "mars", "kind": "flyby"}}, seed=1, evaluations=3e6, target=50, islands=2
    )
    assert len(result.best.stops) == 16
    assert ap.verify(result).passed


@pytest.mark.parametrize("algorithm", ["hgga", "nested", "ga-nlp", "pygmo:de"])
def test_other_algorithms_search_a_journey(algorithm):
    mission = ROUND_TRIP | {"flybys": {"count": [0, 1], "bodies": "venus"}}
    result = ap.solve(
        mission, seed=1, evaluations=20_000 if ":" in algorithm else 300_000, algorithm=algorithm, islands=2
    )
    assert result.best.cost < 9
    assert ap.verify(result).passed


def test_a_journey_gives_the_same_answer_on_processes_and_when_resumed(tmp_path):
    whole = ap.solve(TOUR, seed=1, evaluations=60_000, islands=2)
    ap.solve(TOUR, seed=1, evaluations=30_000, islands=2, out=tmp_path / "run")
    assert ap.resume(tmp_path / "run", evaluations=60_000, backend="processes").solutions == whole.solutions


@pytest.mark.parametrize(
    ("name", "target", "dates"),
    [
        ("osiris-rex", 0.67, ["2016-09-08", "2017-09-22", "2018-12-03", "2021-05-10", "2023-09-24"]),
        ("ulysses", None, ["1990-10-06", "1992-02-08"]),
    ],
)
@pytest.mark.slow
def test_a_flown_mission_is_found_again_within_a_month(name, target, dates):
    result = ap.solve(FLOWN / f"{name}.toml", seed=1, evaluations=2e7 if target else 1.9e5, target=target)
    assert days_from(result.best, *dates) < 31
    assert ap.verify(result).passed


def test_the_heaviest_flight_is_first_and_a_target_is_a_mass():
    heavy, cheap = (ap.solve(TO_MARS | {"objectives": name}, seed=1, evaluations=100_000) for name in ("mass", "dv"))
    assert heavy.best.final_mass_kg > cheap.best.final_mass_kg + 1
    assert heavy.best.cost > cheap.best.cost
    assert heavy.best.events[0].dv_km_s == 0
    assert abs(heavy.best.declination_deg) <= 28.5 + 1e-6
    assert ap.solve(TO_MARS, seed=1, target=heavy.best.final_mass_kg - 20).stop == "target"
    assert ap.solve(TO_MARS, seed=1, evaluations=50_000, target=heavy.best.final_mass_kg + 20).stop == "evaluations"


def test_a_cap_on_the_launch_and_a_dry_mass_hold():
    capped = ap.solve(TO_MARS | {"spacecraft": {"mass_kg": 3000}}, seed=1, evaluations=100_000).best
    assert capped.events[0].mass_kg == pytest.approx(3000)
    free = ap.solve(TO_MARS | {"objectives": "dv"}, seed=1, evaluations=100_000).best
    limited = TO_MARS | {"objectives": "dv", "spacecraft": {"dry_mass_kg": free.final_mass_kg + 1}}
    best = ap.solve(limited, seed=1, evaluations=100_000).best
    assert best.final_mass_kg >= free.final_mass_kg + 1 - 1e-6
    assert "spacecraft.dry_mass_kg" in best.binding_limits


def test_a_front_of_mass_against_time(tmp_path):
    ap.solve(TO_MARS | {"objectives": ["mass", "time"]}, seed=1, evaluations=500_000, out=tmp_path / "run")
    result = ap.read_result(tmp_path / "run")
    masses = [flight.final_mass_kg for flight in result.solutions]
    assert (len(masses) > 2, masses, result.objectives) == (True, sorted(masses), ["mass", "time"])
    assert result.plot().get_ylabel() == "Final mass (kg)"
    assert ap.verify(tmp_path / "run").passed


def test_a_sweep_counts_a_mass_as_its_target(tmp_path):
    text = 'mission = "tandem"\nevaluations = 30000\nseeds = 3\nislands = 1'
    swept = ap.sweep(saved(tmp_path, text, "sweep.toml"), tmp_path / "out")
    runs = swept.runs
    assert list(runs["success"]) == list(runs["final_mass_kg"] >= runs["final_mass_kg"].max() / 1.005)
    assert swept.summary["best_mass_kg"][0] == runs["final_mass_kg"].max()


def test_a_limit_on_the_sun_and_a_window_on_the_arrival_bind():
    mission = {"launch": {"window": ["2031-01-01", "2031-12-31"]}, "arrival": {"body": "mercury", "kind": "flyby"}}
    mission["arrival"]["window"] = ["2031-06-20", "2031-06-21"]
    assert "arrival.window" in ap.solve(mission, seed=1, evaluations=50_000).best.binding_limits
    mission = {"launch": {"window": ["2031-01-01", "2031-12-31"]}, "legs": {"min_sun_au": 0.334}}
    result = ap.solve(mission | {"arrival": {"body": "mercury", "kind": "rendezvous"}, "model": "mga"}, seed=1)
    assert "legs.min_sun_au" in result.best.binding_limits
    assert ap.verify(result).passed


@pytest.mark.parametrize(
    ("name", "masses"),
    [("atlas-v-551", [6106, 5061, 3346, 1695]), ("falcon-heavy-expendable", [14964, 12370, 8238, 4085])],
)
def test_a_launcher_lifts_what_nasas_fit_says(name, masses):
    mission = read_mission(TO_MARS | {"launch": {"window": "2033-04-01", "vehicle": name}})
    assert [mission.masses.launched_kg(c3) for c3 in (0, 10, 30, 60)] == pytest.approx(masses, abs=0.6)


def stop(**keys):
    return {"body": "venus", "kind": "flyby"} | keys


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        (
            {"stops": [stop(window=["2035-01-01", "2035-06-01"]), stop(body="earth", window="2034-01-01")]},
            "stops.2.window stops.1.window",
        ),
        ({"stops": [stop(window="2050-01-01", legs={"days": [90, 900]})]}, "stops.1.window launch.window legs.days"),
        ({"stops": [stop(window="2037-01-01")], "legs": {"max_years": 2}}, "legs.max_years stops.1.window"),
        (
            {"stops": [stop(kind="rendezvous", stay_days=900)], "legs": {"max_years": 2}},
            "legs.max_years stops.1.stay_days",
        ),
        ({"stops": [stop(kind="rendezvous")]}, "stops.1.stay_days"),
        ({"stops": [stop(), stop(legs={"max_years": 2})]}, "stops.2.legs.max_years whole"),
        ({"stops": [stop(flybys={"count": 2, "sequence": "earth"})]}, "stops.1.flybys.count"),
        ({"stops": [stop()] * 17}, "stops 16"),
        (ASTEROIDS | {"stops": [stop(body="eros"), stop(body=["eros", 4]), stop(body=4)]}, "stops.3.body stops.1.body"),
        (ASTEROIDS | {"stops": [stop(body="eros"), stop(body=433)]}, "stops.2.body both"),
        ({"launch": TO_MARS["launch"] | {"c3": [70, 80]}}, "launch.c3 launch.vehicle"),
        ({"launch": TO_MARS["launch"] | {"vehicle": "atlas-v551"}}, "launch.vehicle 'atlas-v-551'"),
        ({"launch": {"window": 9000, "mass_kg_at_c3": [[9, 1], [3, 2]]}}, "launch.mass_kg_at_c3 order"),
        ({"launch": {"window": 9000}}, "engine spacecraft.mass_kg"),
        ({"engine": None}, "objectives engine.isp_s"),
        ({"spacecraft": {"dry_mass_kg": 7000}}, "spacecraft.dry_mass_kg launcher"),
        ({"legs": {"min_sun_au": 1.4}}, "legs.min_sun_au launch.body"),
        ({"arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 11}}, "arrival.max_entry_km_s 11.07"),
        ({"arrival": {"body": "venus", "kind": "assist", "perihelion_au": [0.9, 1]}}, "arrival.perihelion_au venus"),
    ],
)
def test_limits_that_clash_are_refused_by_their_keys(change, keys):
    with pytest.raises(ap.InputError) as raised:
        read_mission(TO_MARS | change)
    assert [key for key in keys.split() if key not in str(raised.value)] == []


def test_an_assist_under_gtops_rules_stays_above_their_charge():
    problem = ap.load(
        {"ephemeris": "gtop", "launch": {"window": 9000}, "arrival": {"body": "jupiter", "kind": "assist"}}
    )
    assert problem.decode(problem.get_bounds()[1]).events[-1].altitude_km + 71492 == pytest.approx(600_000)
