import dataclasses
import itertools
import math
import shutil

import numpy as np
import pytest
import spiceypy
from moons import CIRCLES, on_a_circle, to_europa
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from support import DATA

import archipelago as ap
from archipelago.ephemeris.bodies import EQUATOR_TO_ECLIPTIC
from archipelago.ephemeris.planets import equator_axes
from archipelago.models.moons.layout import plan_of
from archipelago.models.moons.pairs import NEAREST, pairs_of

MU, J2_KM2 = 126686531.9, 0.0146956 * 71492**2
SHORT = {"seed": 1, "evaluations": 12_000, "islands": 2}


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    return ap.solve(to_europa(objectives=["dv", "time"]), out=tmp_path_factory.mktemp("tour") / "run", **SHORT)


def integrated(start, end, j2_km2):
    def rates(_, state):
        r, squared = state[:3], state[:3] @ state[:3]
        bulge = 1.5 * j2_km2 / squared * (np.array([1, 1, 3]) - 5 * r[2] ** 2 / squared)
        return np.r_[state[3:], -MU * r * (1 + bulge) / squared**1.5]

    span, first = (0, (end.mjd2000 - start.mjd2000) * 86400), np.r_[start.position_km, start.velocity_out_km_s]
    return solve_ivp(rates, span, first, "DOP853", rtol=1e-12, atol=1e-9).y[:3, -1]


def worst_miss_km(tour, j2_km2):
    return max(math.dist(integrated(*ends, j2_km2), ends[1].position_km) for ends in itertools.pairwise(tour.events))


def test_a_tour_flies_with_j2_between_the_shipped_moons(front):
    best = front.best
    assert len(front.solutions) > 3
    # Hohmann's transfer from Ganymede and the insertion after it cost 1.08 km/s.
    assert best.cost < 0.95
    assert worst_miss_km(best, J2_KM2) < 1 < 1000 < worst_miss_km(best, 0)
    assert [best.events[0].kind, best.events[0].sun_distance_au, best.frame.centre] == ["flyby", None, "jupiter"]
    for event in (event for event in best.events if event.body):
        assert math.dist(ap.state(event.body, event.mjd2000, "jupiter")[0], event.position_km) < 0.1
    assert ap.verify(front).passed


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"launch": {"orbit": {"period_days": 10.1, "periapsis_km": 900_000}}}, "launch.orbit.period_days"),
        ({"flybys": {"min_v_inf_km_s": {"europa": 3}}}, "v-infinity of flyby"),
        ({"legs": {"min_periapsis_km": 672_000}}, "nearest to the planet"),
        ({"bodies": CIRCLES}, "its frame"),
    ],
)
def test_verify_holds_a_tour_against_another_mission(front, changes, fault):
    assert any(fault in line for line in ap.verify(front, to_europa(objectives=["dv", "time"], **changes)).faults)


def test_the_kernel_holds_the_limits_of_a_tour(front):
    for key, changes in (("flybys.min_v_inf_km_s", {"europa": 3}), ("legs.min_periapsis_km", 672_000)):
        table, name = key.split(".")
        broken = ap.load(to_europa(**{table: {name: changes}})).decode(front.best.x).broken_limits
        assert {line.partition(":")[0] for line in broken} == {key}


def test_the_search_and_verify_both_see_a_moon_in_the_way(front):
    start, end = max(itertools.pairwise(front.best.events), key=lambda ends: ends[1].mjd2000 - ends[0].mjd2000)
    middle = dataclasses.replace(end, mjd2000=(start.mjd2000 + end.mjd2000) / 2)
    x, y, _ = integrated(start, middle, J2_KM2)
    rock = on_a_circle(math.hypot(x, y), math.degrees(math.atan2(y, x)), mu_km3_s2=1000, radius_km=900)
    crowded = to_europa(objectives=["dv", "time"], bodies={"rock": rock | {"epoch": middle.mjd2000}})
    assert "from rock" in ap.load(crowded).decode(front.best.x).broken_limits[0]
    assert any("from rock" in line for line in ap.verify(front, crowded).faults)
    problem = ap.load(to_europa())
    assert problem._ground.passes(pairs_of(plan_of(problem._layout, np.array(front.best.x))))[:, NEAREST].min() > 2


def test_conic_moons_that_go_backwards_under_limits_on_the_burns():
    moons = {name: own | {"i_deg": 180} for name, own in CIRCLES.items()}
    result = ap.solve(to_europa(bodies=moons, legs={"coast_days": [1, 2]}, flybys={"count": [3, 5]}), **SHORT)
    assert result.best.cost < 0.95
    assert worst_miss_km(result.best, 0) < 1
    assert ap.verify(result).passed
    with pytest.raises(ap.InputError, match="refine needs real moons"):
        ap.refine(result)


def test_an_earlier_tour_is_a_start(front):
    again = ap.load(to_europa(legs={"max_days": 80}))
    (x,), _ = again.chromosomes_like([front.best], 0)
    assert again.decode(x).feasible
    assert again.decode(x).cost < front.best.cost + 1e-3


def test_a_deadline_that_no_tour_meets_is_named():
    with pytest.raises(ap.NoTrajectoryError, match=r"breaks legs\.max_days: it takes"):
        _ = ap.solve(to_europa(legs={"days": [0.1, 30], "max_days": 0.5}), **SHORT).best


def test_any_algorithm_ends_with_a_closed_tour():
    result = ap.solve(to_europa(flybys={"count": 0}), algorithm="pygmo:sade", seed=1, evaluations=30_000, islands=2)
    assert ap.verify(result).passed


def test_spice_reads_the_export_about_the_planet(front, tmp_path):
    spiceypy.furnsh(file := str(ap.export(front, tmp_path / "tour.bsp")))
    try:
        for event in (event for event in front.best.events if event.body):
            position, _ = spiceypy.spkgps(-999, (event.mjd2000 - 0.5) * 86400, "J2000", 599)
            assert math.dist(position, ap.state(event.body, event.mjd2000, "jupiter", frame="icrf")[0]) < 1
    finally:
        spiceypy.unload(file)


@pytest.mark.slow
def test_a_refined_tour_is_continuous_past_real_moons_and_is_drawn(tmp_path):
    refined = ap.refine(shutil.copytree(DATA / "moons-format-7", tmp_path / "run"))
    assert ap.verify(refined).passed
    # Verification integrates the flight anew, so this saving on patched conics is real.
    assert refined.best.patched.cost - refined.best.cost == pytest.approx(0.062, abs=0.02)
    flyby = refined.best.events[0]
    height_km = math.dist(flyby.position_km, ap.state("ganymede", flyby.mjd2000, "jupiter")[0]) - 2631.2
    assert height_km == pytest.approx(flyby.altitude_km, abs=0.01)
    assert "Tisserand" in ap.report(refined, tmp_path / "report.html").read_text(encoding="utf-8")
    assert refined.best.plot().lines


def test_the_tisserand_graph_begins_on_the_first_orbit(front):
    (first,) = (line for line in ap.plot_tisserand(front.best).lines if line.get_label() == "first orbit")
    assert first.get_ydata()[0] == pytest.approx(900, rel=1e-6)


@pytest.mark.parametrize("name", ["moons-format-7", "asteroids-format-7"])
def test_a_stored_tour_verifies_and_goes_on_from_within_a_pass(name, tmp_path):
    stored = ap.read_result(folder := shutil.copytree(DATA / name, tmp_path / "run"))
    assert ap.verify(folder).passed
    resumed = ap.resume(folder, evaluations=2 * stored.evaluations)
    assert resumed.evaluations > stored.evaluations
    assert resumed.best.merit <= stored.best.merit + 1e-6


def test_an_entry_at_titan_ends_at_titan_once_refined():
    mission = {"model": "mga", "launch": {"window": ["2031-04-01", "2031-09-01"], "free_c3": 200}}
    mission |= {"legs": {"days": [1500, 2500]}, "arrival": {"body": "titan", "kind": "entry", "max_entry_km_s": 5.5}}
    result = ap.solve(mission, seed=1, evaluations=100_000, top=1)
    refined = ap.refine(result)
    end, (position, velocity) = refined.best.events[-1], ap.state("titan", refined.best.events[-1].mjd2000)
    assert ap.verify(result).passed
    assert ap.verify(refined).passed
    assert math.dist(end.position_km, position) < 1
    assert end.entry_km_s == pytest.approx(math.hypot(math.dist(end.velocity_in_km_s, velocity), 2.161), abs=1e-3)


@pytest.fixture
def phobos(tmp_path):
    """On a circle in the equator of Mars."""
    mu, turn = 42828.37, EQUATOR_TO_ECLIPTIC.T @ equator_axes("mars").T
    first = np.r_[turn @ [9376, 0, 0], turn @ [0, (mu / 9376) ** 0.5, 0]]
    handle = spiceypy.spkopn(str(tmp_path / "phobos.bsp"), "test", 0)
    states = [first, spiceypy.prop2b(mu, first, 1e8)]
    spiceypy.spkw05(handle, 401, 499, "J2000", 9e8, 1e9, "test", mu, 2, states, [9e8, 1e9])
    spiceypy.spkcls(handle)
    return {"phobos": {"spk": str(tmp_path / "phobos.bsp")}}


def test_a_rendezvous_with_a_moon_from_a_kernel_pays_for_the_planets_well(phobos):
    mission = {"model": "mga", "launch": {"window": ["2028-10-15", "2028-11-30"], "free_c3": 12}, "bodies": phobos}
    mission |= {"legs": {"days": [290, 320]}, "arrival": {"body": "phobos", "kind": "rendezvous"}}
    result = ap.solve(mission, seed=1, evaluations=200_000)
    end = result.best.events[-1]
    v_inf = end.velocity_in_km_s - ap.state("mars", end.mjd2000)[1]
    # A meeting along the moon's own path would be the cheapest, and its plane is tilted by no more than 45 degrees.
    speed, own = math.sqrt(norm(v_inf) ** 2 + 2 * 42828.37 / 9376), math.sqrt(42828.37 / 9376)
    assert speed - own < end.dv_km_s < math.sqrt(speed**2 + own**2 - 2**0.5 * speed * own)
    assert ap.verify(result).passed
