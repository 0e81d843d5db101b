import matplotlib
import pytest
from hypothesis import settings

import archipelago as ap

matplotlib.use("Agg")
# The first example of a test may compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def galileo_result():
    return ap.solve("galileo", seed=1, evaluations=60_000_000, target=0.55)


@pytest.fixture(scope="session")
def mariner_result():
    return ap.solve("mariner10", seed=1, evaluations=600_000)
