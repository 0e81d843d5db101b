import functools
import subprocess
import sys

import matplotlib
import pytest
from electric import SAMPLE_RETURN
from hypothesis import settings
from low_thrust import MARS_EARTH, MOON, ORBIT, ORBIT_FRONT
from support import saved

import archipelago as ap
from archipelago.missions.catalogue import find_file

matplotlib.use("Agg")
# The first example of a test may compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")

MARINER = find_file("mariner10").read_text()
RUNS = {
    "flybys": (MARINER, {"evaluations": 300_000, "top": 3}),
    "dsms": (find_file("cassini2").read_text(), {"evaluations": 300_000}),
    "flyby-front": ('objectives = ["dv", "time"]\n' + MARINER, {"evaluations": 1_500_000}),
    "rendezvous": (MARS_EARTH, {"evaluations": 2_000_000, "target": 82.5, "islands": 2}),
    "orbit": (ORBIT, {"evaluations": 500_000, "target": 2, "islands": 2}),
    "orbit-front": (ORBIT_FRONT, {"evaluations": 30_000, "islands": 2}),
    "electric": (SAMPLE_RETURN, {"evaluations": 4000, "islands": 2}),
    "moon": (MOON, {"evaluations": 500_000, "target": 99, "islands": 2}),
}


def pytest_sessionstart(session):
    """Workers that each met the same kernels would only wait for each other."""
    if session.config.getoption("numprocesses", None):
        subprocess.run([sys.executable, "-m", "archipelago", "compile"], check=True)


@pytest.fixture(scope="session")
def galileo_result():
    return ap.solve("galileo", seed=1, evaluations=60_000_000, target=0.55)


@pytest.fixture(scope="session")
def mariner_result():
    return ap.solve("mariner10", seed=1, evaluations=600_000)


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """The folder of a short run of each kind, made on first use. Copy it before you change it."""

    @functools.cache
    def solved(kind):
        folder, (text, options) = tmp_path_factory.mktemp(kind), RUNS[kind]
        ap.solve(saved(folder, text), seed=1, out=folder / "run", **options)
        return folder / "run"

    return solved
