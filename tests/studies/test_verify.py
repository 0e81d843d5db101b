import json
import shutil
import subprocess
import sys

import pytest
from support import saved

import archipelago as ap

ALTERATIONS = {
    "date": ("flybys", ["events", 1, "mjd2000"], 0.01, "venus's place"),
    "velocity": ("flybys", ["events", 0, "velocity_out_km_s", 1], 1e-4, "arc 1"),
    "cost": ("flybys", ["cost"], -1e-6, "the cost"),
    "altitude": ("flybys", ["events", 1, "altitude_km"], 20, "the turn of flyby 1"),
    "burn": ("dsms", ["events", 1, "dv_km_s"], -1e-4, "DSM"),
    "time of a DSM": ("dsms", ["events", 1, "mjd2000"], 0.01, "arc 1"),
    "thrust": ("rendezvous", ["states", "thrust_n", 5, 0], 1e-3, "thrust"),
    "launch": ("rendezvous", ["launch_mjd2000"], 0.01, "launch.window"),
    "propellant": ("rendezvous", ["cost"], -1e-3, "the cost"),
    "position": ("orbit", ["states", "position_km", 9, 0], 0.1, "miss in position"),
    "mass": ("moon", ["states", "mass_kg", 9], 0.01, "miss in mass"),
    "speed": ("moon", ["states", "velocity_km_s", 9, 1], 1e-5, "miss in"),
}


def altered(run, folder, change):
    file = shutil.copytree(run, folder / "run") / "result.json"
    stored = json.loads(file.read_text())
    change(stored["solutions"])
    file.write_text(json.dumps(stored))
    return file.parent


@pytest.mark.parametrize("kind", ["flybys", "dsms", "flyby-front", "rendezvous", "orbit", "orbit-front", "moon"])
def test_passes_a_result_of_each_kind(run_of, kind):
    verification = ap.verify(run_of(kind))
    assert verification.faults == []
    assert verification.passed
    assert {"miss", "limit", "figure"} == set(verification.to_frame()["kind"])


def test_passes_resonant_legs(galileo_result):
    assert any(event.resonance for solution in galileo_result.solutions for event in solution.events)
    assert ap.verify(galileo_result).faults == []


@pytest.mark.parametrize("what", ALTERATIONS)
def test_fails_an_altered_figure(run_of, tmp_path, what):
    kind, (*keys, last), shift, cause = ALTERATIONS[what]

    def change(solutions):
        part = solutions[0]
        for key in keys:
            part = part[key]
        part[last] += shift

    verification = ap.verify(altered(run_of(kind), tmp_path, change))
    assert not verification.passed
    assert cause in " ".join(verification.faults)


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("flybys", lambda solutions: solutions[0]["events"][1].update(date="1974-02-09T00:00:00"), "date of its flyby"),
        ("flyby-front", list.reverse, "out of its place"),
        ("flybys", lambda solutions: solutions[0]["events"][0].update(velocity_out_km_s=[0, 0, 0]), "arc 1"),
        ("rendezvous", lambda solutions: solutions[0]["states"]["thrust_n"][5].reverse(), "between samples"),
    ],
)
def test_fails_what_was_rearranged(run_of, tmp_path, kind, change, cause):
    assert cause in " ".join(ap.verify(altered(run_of(kind), tmp_path, change)).faults)


def test_fails_against_a_stricter_mission(run_of, tmp_path):
    text = (run_of("flybys") / "mission.toml").read_text().replace("[launch]", "[launch]\nmax_declination_deg = 1")
    assert "launch.max_declination_deg" in ap.verify(run_of("flybys"), saved(tmp_path, text)).faults[0]


def test_command_loads_no_kernel_and_exits_1_on_an_alteration(run_of, tmp_path):
    script = "import sys; sys.modules['numba'] = None; from archipelago.__main__ import main; main()"
    runs = run_of("flybys"), altered(run_of("flybys"), tmp_path, lambda solutions: solutions[0].update(cost=1))
    good, bad = (
        subprocess.run([sys.executable, "-c", script, "verify", run], capture_output=True, text=True) for run in runs
    )
    assert (good.returncode, bad.returncode) == (0, 1)
    assert all(part in good.stdout for part in ("arc 1, earth to venus: miss", "Margin", "Patched conics leave out"))
    assert "FAILED: 1 of" in bad.stdout
