import dataclasses
import itertools
import json
import re
import shutil

import numpy as np
import pytest
import rebound
import spiceypy
from numpy.linalg import norm
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize_scalar
from typer.testing import CliRunner

import archipelago as ap
from archipelago.astro import gravity
from archipelago.cli.main import app
from archipelago.ephemeris.de440 import heliocentric
from archipelago.ephemeris.masses import mass_table
from archipelago.ephemeris.planets import DE440
from archipelago.reports.terminal import solution_text

PLANETS = {planet.name: planet for planet in DE440.planets}
NAIF_IDS = [*(planet.source.naif_id for planet in DE440.planets), 301]
ROCK = {"epoch": 11000, "a_au": 1.45, "e": 0.2, "i_deg": 4, "node_deg": 30, "argument_deg": 100, "mean_anomaly_deg": 0}


@pytest.fixture(scope="module")
def mariner(run_of):
    return ap.refine(run_of("flybys"))


def refined(mission, evaluations=300_000):
    result = ap.refine(ap.solve(mission, seed=1, evaluations=evaluations))
    assert ap.verify(result).faults == []
    return result.best


def test_table_of_masses_is_de440s_to_centimetres():
    table, times = mass_table(-9600, -9400), np.random.default_rng(1).uniform(-9600, -9400, 50)
    segments = ((times - table.first_mjd2000) // 4).astype(int)
    powers = np.vander((times - table.first_mjd2000 - 4 * segments - 2) / 4, table.terms.shape[1])
    places = np.einsum("nt,ntab->bna", powers, table.terms[segments])
    errors = [abs(places[column] - heliocentric(number, times)[:, :3]).max() for column, number in enumerate(NAIF_IDS)]
    assert max(errors[:-1]) < 2e-4
    assert errors[-1] < 1e-2


def test_derivatives_agree_with_differences_through_a_flyby():
    table, state = mass_table(0, 100), heliocentric(399, np.array([10.0]))[0] + [9e5, 4e4, 2e4, -6, 0, 0]
    shifts = np.diag([1.0] * 3 + [1e-6] * 3 + [1e-2])

    def ends(moved):
        epochs, seconds = 10 + moved[:, 6] / 86400, np.full(len(moved), 4e6)
        return gravity.flown(table, gravity.new_flights(state + moved[:, :6]), epochs, seconds)[:, :6]

    differences = (ends(shifts) - ends(-shifts))[..., gravity.STATE].T / (2 * shifts.diagonal())
    exact = ends(np.zeros((1, 7)))[0, :, :7]
    assert (norm(exact - differences, axis=0) < 1e-4 * norm(exact, axis=0)).all()


def test_rebound_agrees_on_each_arc(mariner):
    mus = mass_table(0, 0).mus[: len(NAIF_IDS), None]
    for start, end in itertools.pairwise(mariner.best.events):
        simulation = rebound.Simulation()
        simulation.add(m=DE440.mu_sun_km3_s2)
        simulation.add(
            **dict(zip(("x", "y", "z", "vx", "vy", "vz"), (*start.position_km, *start.velocity_out_km_s), strict=True))
        )
        days = np.linspace(0, end.mjd2000 - start.mjd2000, 2 + int(8 * (end.mjd2000 - start.mjd2000)))
        states = np.stack([heliocentric(number, start.mjd2000 + days) for number in NAIF_IDS], axis=1)
        places = CubicHermiteSpline(days * 86400, states[..., :3], states[..., 3:])

        def pull(pointer, places=places):
            craft, where = pointer.contents.particles[1], places(pointer.contents.t)
            offsets = where - craft.xyz
            pulls = mus * (offsets / norm(offsets, axis=1)[:, None] ** 3 - where / norm(where, axis=1)[:, None] ** 3)
            craft.ax, craft.ay, craft.az = pulls.sum(axis=0) + np.array([craft.ax, craft.ay, craft.az])

        simulation.additional_forces, simulation.dt = pull, 1.0
        simulation.integrate(days[-1] * 86400)
        assert norm(np.subtract(simulation.particles[1].xyz, end.position_km)) < 0.5
        assert norm(np.subtract(simulation.particles[1].vxyz, end.velocity_in_km_s)) < 2e-5


def test_it_keeps_its_sequence_and_costs_about_the_same(mariner):
    best = mariner.best
    assert ap.verify(mariner).faults == []
    assert (best.forces, best.sequence) == ("n-body", best.patched.sequence)
    assert best.cost == pytest.approx(best.patched.cost, abs=0.1)
    assert best.events[0].altitude_km == pytest.approx(200)
    assert not any(event.kind == "dsm" for event in best.events)
    assert solution_text(best, "Refined").count("patched") == len(best.sequence) + 1


def test_result_with_no_b_planes_gains_them_to_compare_with(run_of, mariner):
    result = ap.read_result(run_of("flybys"))
    events = [dataclasses.replace(event, b_t_km=None, b_r_km=None) for event in result.best.events]
    old = dataclasses.replace(result, solutions=[dataclasses.replace(result.best, events=events)])
    gained, stored = (one.best.patched.events[1] for one in (ap.refine(old), mariner))
    assert (gained.b_t_km, gained.b_r_km) == pytest.approx((stored.b_t_km, stored.b_r_km), abs=1)


def test_spice_finds_each_periapsis_and_no_jump(mariner, tmp_path):
    path, best = str(ap.export(mariner, tmp_path / "flight.bsp")), mariner.best

    def place(mjd2000, seconds):
        return spiceypy.spkgps(-999, (mjd2000 - 0.5) * 86400 + seconds, "ECLIPJ2000", 10)[0]

    def distance(seconds, event):
        planet = PLANETS[event.body].source.states(np.array([event.mjd2000 + seconds / 86400]))[0, :3]
        return norm(place(event.mjd2000, seconds) - planet)

    spiceypy.furnsh(path)
    try:
        for event in best.events[1:-1]:
            jump = place(event.mjd2000, 0.01) - place(event.mjd2000, -0.01) - 0.02 * np.array(event.velocity_out_km_s)
            assert norm(jump) < 0.05
            if event.kind == "flyby":
                nearest = minimize_scalar(distance, bounds=(-900, 700), args=(event,))
                assert abs(nearest.x) < 1
                assert nearest.fun == pytest.approx(PLANETS[event.body].radius_km + event.altitude_km, abs=1)
    finally:
        spiceypy.unload(path)


@pytest.mark.parametrize(
    ("part", "change", "fault"),
    [("position_km", 3.0, "altitude"), ("velocity_out_km_s", 1e-4, "miss"), ("mjd2000", 1e-3, "periapsis")],
)
def test_verify_finds_an_altered_flyby(mariner, part, change, fault):
    def altered(event):
        value = np.add(getattr(event, part), change).tolist()
        return dataclasses.replace(event, **{part: tuple(value) if part != "mjd2000" else value})

    events = [altered(event) if event.kind == "flyby" else event for event in mariner.best.events]
    result = dataclasses.replace(mariner, solutions=[dataclasses.replace(mariner.best, events=events)])
    assert fault in " ".join(ap.verify(result).faults)


def test_burn_is_added_where_it_pays():
    """A half turn between two planes is expensive with one arc, and cheap with a burn on the way."""
    mission = {
        "launch": {"window": [7511, 7511]},
        "legs": {"days": 290},
        "arrival": {"body": "mars", "kind": "rendezvous"},
    }
    plain = ap.solve(mission, seed=1, evaluations=20_000)
    with_dsms = ap.load(mission | {"model": "mga-dsm"}).mission
    best = ap.refine(dataclasses.replace(plain, source=with_dsms)).best
    assert any(event.dv_km_s > 0.1 for event in best.events if event.kind == "dsm")
    assert best.cost < ap.refine(plain).best.cost - 0.2


def test_journey_keeps_its_stay_its_entry_and_its_launcher():
    mission = {
        "objectives": ["mass"],
        "launch": {"window": [11323, 12053], "vehicle": "atlas-v-551"},
        "engine": {"isp_s": 320},
        "stops": [{"body": "rock", "kind": "rendezvous", "stay_days": [100, 300]}],
        "arrival": {"body": "earth", "kind": "entry", "max_entry_km_s": 12},
        "bodies": {"rock": ROCK},
    }
    best = refined(mission)
    assert best.final_mass_kg == pytest.approx(best.patched.final_mass_kg, rel=0.02)
    assert best.events[-1].altitude_km == pytest.approx(125)


@pytest.mark.parametrize(
    ("kind", "reason"), [("dsms", "gtop"), ("rendezvous", "low thrust"), ("electric", "low thrust")]
)
def test_run_that_cannot_be_refined_is_refused(run_of, kind, reason):
    with pytest.raises(ap.InputError, match=reason):
        ap.refine(run_of(kind))


def test_command_writes_one_file_that_the_others_take(run_of, tmp_path):
    folder = shutil.copytree(run_of("flybys"), tmp_path / "run")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    late = run("refine", folder, "--seconds", "1e-9")
    assert late.exit_code == 1
    assert re.search(r"leg \d, \w+ to \w+, misses by", late.output)
    assert {path.name for path in folder.iterdir()} == set(before)
    assert run("refine", folder).exit_code == 0
    stored = json.loads((file := folder / "refined-1.json").read_text())
    assert [solution["forces"] for solution in stored["solutions"]] == ["n-body"]
    assert ap.read_result(file).to_json() == file.read_text()
    assert [run(command, file).exit_code for command in ("show", "verify", "report")] == [0, 0, 0]
    assert "plane of its hyperbola" in (folder / "refined-1.html").read_text(encoding="utf-8")
    assert all((folder / name).read_bytes() == content for name, content in before.items())
    with pytest.raises(ap.InputError, match="refined already"):
        ap.refine(file)


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_a_stated_dsm_at_allows_no_burn_at_a_small_body():
    eros = {"epoch": "2022-08-09", "a_au": 1.45815, "e": 0.22273, "i_deg": 10.828, "node_deg": 304.291}
    eros |= {"argument_deg": 178.933, "mean_anomaly_deg": 358.821}
    mission = {"model": "mga-dsm", "launch": {"window": ["2026-01-01", "2028-12-31"], "free_c3": 20}}
    mission |= {"legs": {"dsm_at": [0.1, 0.2], "days": [100, 500]}, "bodies": {"eros": eros}}
    mission |= {"stops": [{"body": "eros", "kind": "flyby"}], "arrival": {"body": "mars", "kind": "rendezvous"}}
    result = ap.solve(mission, seed=1, evaluations=300_000)
    refined = ap.refine(result)
    assert ap.verify(refined).passed
    assert [event.dv_km_s for event in refined.best.events if event.stop] == [0]
    moved = [dataclasses.replace(event, dv_km_s=0.1) if event.stop else event for event in refined.best.events]
    altered = dataclasses.replace(refined, solutions=[dataclasses.replace(refined.best, events=moved)])
    assert any("dsm_at, the burn at eros" in fault for fault in ap.verify(altered).faults)


def test_a_dsm_at_one_instant_stays_there():
    mission = {"model": "mga-dsm", "launch": {"window": ["2026-09-01", "2026-12-31"], "c3": [0, 8]}}
    mission |= {"legs": {"dsm_at": 0.5}, "arrival": {"body": "mars", "kind": "rendezvous"}}
    refined = ap.refine(ap.solve(mission, seed=1, evaluations=300_000))
    launch, burn, arrival = (event.mjd2000 for event in refined.best.notable_events)
    assert ap.verify(refined).passed
    assert (burn - launch) / (arrival - launch) == pytest.approx(0.5, abs=1e-8)
