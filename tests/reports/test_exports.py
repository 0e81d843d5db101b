import csv
import dataclasses
import itertools
import resource
import shutil
import subprocess
import sys

import erfa
import numpy as np
import oem
import pytest
import spiceypy
from astropy.time import Time
from numpy.linalg import norm
from support import case, integrate

import archipelago as ap

TO_EQUATOR = spiceypy.sxform("ECLIPJ2000", "J2000", 0)


def seconds_of(mjd2000):
    return (mjd2000 - 0.5) * 86400


def expected_states(solution):
    """SPICE's time and the state in its J2000, at moments that are none of the file's samples."""
    if solution.has_itinerary:
        for (start, end), share in itertools.product(itertools.pairwise(solution.events), (1e-5, 0.377, 1 - 1e-5)):
            days = share * (end.mjd2000 - start.mjd2000)
            state = np.hstack(
                integrate(start.position_km, start.velocity_out_km_s, days * 86400, solution.frame.mu_km3_s2)
            )
            yield seconds_of(start.mjd2000 + days), TO_EQUATOR @ state
        return
    states, frame = solution.states, solution.frame
    for sample in np.linspace(1, len(states.seconds) - 2, 25).astype(int):
        state, seconds = np.r_[states.position_km[sample], states.velocity_km_s[sample]], states.seconds[sample]
        rate = 1 / 48831.6 if frame.axes == "rotating" else 0
        turned = spiceypy.eul2xf([0, 0, -rate * seconds, 0, 0, -rate], 3, 1, 3) @ state
        yield (
            seconds_of(solution.launch_mjd2000 or 0) + seconds,
            TO_EQUATOR @ state if frame.axes == "ecliptic" else turned,
        )


@pytest.mark.parametrize(
    ("kind", "centre"),
    [("flybys", "SUN"), ("dsms", "SUN"), ("rendezvous", "SUN"), ("orbit", "EARTH"), ("moon", "EUROPA")],
)
def test_oem_and_spice_read_the_results_states(run_of, tmp_path, kind, centre):
    best = ap.read_result(run_of(kind)).best
    message = oem.OrbitEphemerisMessage.open(ap.export(run_of(kind), tmp_path / "flight.oem"))
    kernel = spiceypy.spklef(str(ap.export(run_of(kind), tmp_path / "flight.bsp")))
    try:
        for seconds, state in expected_states(best):
            read = message(Time(2451545.0, seconds / 86400, format="jd", scale="tdb"))
            for found in (
                np.r_[read.position, read.velocity],
                spiceypy.spkezr("-999", seconds, "J2000", "NONE", centre)[0],
            ):
                assert norm(found[:3] - state[:3]) < 0.1
                assert norm(found[3:] - state[3:]) < 1e-5
    finally:
        spiceypy.spkuef(kernel)
    segments = list(message)
    assert len(segments) == (len(best.events) - 1 if best.has_itinerary else len(best.arcs))
    assert [segments[0].metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")] == [centre, "ICRF", "TDB"]


def test_csv_has_the_chosen_rank_in_the_results_frame(run_of, tmp_path):
    solution = ap.read_result(run_of("orbit-front")).solutions[1]
    with ap.export(run_of("orbit-front"), tmp_path / "out", "csv", rank=2, epoch="2031-04-03").open() as file:
        first, *_, last = csv.DictReader(file)
    assert first["date_tdb"].startswith("2031-04-03T00:00:00")
    assert float(last["mass_kg"]) == pytest.approx(solution.final_mass_kg)
    assert [float(last[f"{axis}_km"]) for axis in "xyz"] == pytest.approx(solution.states.position_km[-1], abs=0.02)


def test_users_text_stays_text(run_of, tmp_path):
    result, name = ap.read_result(run_of("flybys")), "=1+1\nMETA_STOP é"
    events = [dataclasses.replace(result.best.events[0], body=name), *result.best.events[1:]]
    result = dataclasses.replace(result, title=name, solutions=[dataclasses.replace(result.best, events=events)])
    segment, _ = oem.OrbitEphemerisMessage.open(ap.export(result, tmp_path / "flight.oem"))
    assert segment.metadata["OBJECT_NAME"] == "=1+1 META_STOP e"
    with ap.export(result, tmp_path / "flight.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["arc"].startswith("'=1+1")


@pytest.mark.parametrize(
    ("to", "options", "cause"),
    [
        ("new.oem", {"rank": 99}, "no rank 99"),
        ("new.oem", {"rank": 0}, "no rank 0"),
        ("old.oem", {}, "--force"),
        ("result.json", {"format": "csv", "force": True}, "result.json"),
        ("new.txt", {}, "--format"),
        ("new.bsp", {"naif_id": 10}, "the centre's"),
        ("new.csv", {"epoch": "2031-04-03"}, "its own dates"),
    ],
)
def test_a_refused_export_changes_nothing(run_of, tmp_path, to, options, cause):
    folder = shutil.copytree(run_of("flybys"), tmp_path / "run")
    (folder / "old.oem").write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(ap.InputError, match=cause):
        ap.export(folder, folder / to, **options)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_oem_for_gmat_has_the_same_states_at_the_same_instants(tmp_path):
    result = ap.solve(case("hidden-declination"), seed=1, evaluations=20_000)
    usual, dialect = (ap.export(result, tmp_path / f"{to}.oem", reader=to).read_text() for to in (None, "gmat"))
    assert all(f"= {word}\n" in dialect for word in ("1.0", "UTC", "EME2000"))
    tdb, utc = (
        np.array([line.split() for line in text.splitlines() if line[:1].isdigit()]) for text in (usual, dialect)
    )
    assert np.array_equal(tdb[:, 1:], utc[:, 1:])
    behind = (tdb[:, 0].astype("datetime64[us]") - utc[:, 0].astype("datetime64[us]")).astype(float) / 1e6
    days = (tdb[:, 0].astype("datetime64[s]") - np.datetime64("2000-01-01T12")).astype(float) / 86400
    assert behind == pytest.approx(69.184 + erfa.dtdb(2451545.0, days, 0, 0, 0, 0), abs=6e-5)
    assert "approximate" not in usual
    # GMAT crashes on a comment among the keys of a segment.
    assert "COMMENT" not in dialect.partition("META_START")[2].partition("META_STOP")[0]


@pytest.mark.parametrize("suffix", ["csv", "oem", "bsp"])
def test_an_export_on_gtops_planets_says_so(run_of, tmp_path, suffix):
    assert b"km from the real one" in ap.export(run_of("dsms"), tmp_path / f"flight.{suffix}").read_bytes()


@pytest.mark.parametrize("room_bytes", [1, 3000, 9000])
def test_an_spk_that_does_not_fit_on_the_disk_is_one_line_of_error(run_of, tmp_path, room_bytes):
    folder = run_of("flybys")
    done = subprocess.run(
        [sys.executable, "-m", "archipelago", "export", folder, "--to", tmp_path / "flight.bsp"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
