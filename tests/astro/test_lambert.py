import datetime
import json

import numpy as np
import pytest
from lamberthub import izzo2015
from numpy.linalg import norm
from support import DATA

import archipelago as ap

CASES = json.loads((DATA / "hard-orbits.json").read_text())


def solve(case, branch="left"):
    return ap.lambert(
        case["r1"], case["r2"], case["seconds"], case["mu"], case["revolutions"], case.get("prograde", True), branch
    )


@pytest.mark.parametrize("case", CASES["lambert"], ids=lambda case: case["kind"])
def test_hard_case(case):
    found = [solve(case, branch)[0] for branch in ("left", "right")]
    for wanted in case["v1"]:
        assert min(norm(v1 - wanted) for v1 in found) < 1e-8


@pytest.mark.parametrize("case", CASES["refuse"], ids=lambda case: case["kind"])
def test_case_with_no_answer_is_refused(case):
    with pytest.raises(ValueError, match=r"in line|positive|too short"):
        solve(case)


def test_curtis_example_5_2():
    v1, v2 = ap.lambert([5000, 10000, 2100], [-14600, 2500, 7000], 3600, 398600)
    np.testing.assert_allclose([v1, v2], [[-5.9925, 1.9254, 3.2456], [-3.3125, -4.1966, -0.38529]], atol=1e-4)


@pytest.mark.parametrize("revolutions", [0, 1, 2, 7])
@pytest.mark.parametrize("prograde", [True, False])
def test_agrees_with_lamberthub_on_answers_and_on_refusals(revolutions, prograde):
    generator, answered = np.random.default_rng(revolutions), 0
    for _ in range(300):
        r1, r2 = generator.uniform(-2, 2, (2, 3))
        seconds = generator.uniform(0.05, 30) * (1 + revolutions)
        for branch, low_path in (("left", False), ("right", True)):
            try:
                wanted = izzo2015(1.0, r1, r2, seconds, revolutions, prograde, low_path, 100, 1e-13, 1e-13)
            except ValueError:
                with pytest.raises(ValueError, match="too short"):
                    ap.lambert(r1, r2, seconds, 1.0, revolutions, prograde, branch)
                continue
            np.testing.assert_allclose(
                ap.lambert(r1, r2, seconds, 1.0, revolutions, prograde, branch), wanted, atol=1e-9
            )
            answered += 1
    assert answered > 100


@pytest.mark.parametrize("anomaly_rad", [0, np.pi, 2 * np.pi], ids=["short", "half a turn", "a whole turn"])
@pytest.mark.parametrize("revolutions", [0, 1, 5])
def test_recovers_known_ellipses_near_the_singular_angles(anomaly_rad, revolutions):
    generator, count = np.random.default_rng(1), 3000
    side = {0: 1, 2 * np.pi: -1}.get(anomaly_rad, generator.choice([-1, 1], count))
    e, first = generator.uniform(0, 0.9, count), generator.uniform(0, 2 * np.pi, count)
    true = np.array([first, first + anomaly_rad + side * 10 ** generator.uniform(-6, -1, count)])
    beta = e / (1 + np.sqrt(1 - e * e))
    eccentric = true - 2 * np.arctan(beta * np.sin(true) / (1 + beta * np.cos(true)))
    mean = eccentric - e * np.sin(eccentric)
    r = np.stack([np.cos(eccentric) - e, np.sqrt(1 - e * e) * np.sin(eccentric), 0 * true], axis=-1)
    v1 = np.stack([-np.sin(first), e + np.cos(first), 0 * e], axis=-1) / np.sqrt(1 - e * e)[:, None]
    seconds = mean[1] - mean[0] + 2 * np.pi * revolutions
    misses = [
        norm(ap.lambert(*r, seconds, 1.0, revolutions, True, branch)[0] - v1, axis=1) for branch in ("left", "right")
    ]
    assert np.min(misses, axis=0).max() < 1e-6


def test_is_smooth_through_the_parabola():
    r1, r2, parabolic = [1.0, 0, 0], [0, 2.0, 0], 4 * np.sqrt(2) / 3
    offsets = 10.0 ** np.arange(-15, -1, 0.1)
    seconds = parabolic * (1 + np.concatenate([-offsets, [0], offsets]))
    v1, _ = ap.lambert(r1, r2, seconds, 1.0)
    assert norm(ap.propagate(r1, v1, seconds, 1.0)[0] - r2, axis=1).max() < 1e-11
    np.testing.assert_allclose(v1[len(offsets)], [0, np.sqrt(2), 0], atol=1e-13)


def test_flights_from_an_instant_to_an_age_arrive():
    r1, r2, seconds = [1.0, 0, 0], [0.3, 1.1, 0.2], 10.0 ** np.arange(-9, 4, 0.05)
    v1, _ = ap.lambert(r1, r2, seconds, 1.0)
    assert norm(ap.propagate(r1, v1, seconds, 1.0)[0] - r2, axis=1).max() < 1e-7


def test_left_branch_is_the_smaller_orbit():
    left, right = (ap.lambert([1, 0, 0], [0, 1.5, 0], 30, 1, 2, branch=branch)[0] for branch in ("left", "right"))
    assert norm(left) < norm(right)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"r1": [1, 0]}, "three components"),
        ({"r2": [np.nan, 1, 0]}, "finite"),
        ({"r2": [-2, 0, 0]}, "in line"),
        ({"mu": 0}, "mu"),
        ({"revolutions": 0.5}, "whole number"),
        ({"branch": "low"}, "branch"),
    ],
)
def test_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        ap.lambert(**{"r1": [1, 0, 0], "r2": [0, 1, 0], "seconds": 1, "mu": 1} | change)


def test_units_are_converted_or_refused_and_never_dropped():
    from astropy import units

    r1, r2, mu = [7000.0, 0, 0], [0, 8000.0, 0], 398600.4418
    plain = np.array(ap.lambert(r1, r2, 1800, mu))
    for time in (30 * units.min, np.timedelta64(30, "m"), datetime.timedelta(minutes=30)):
        assert np.array_equal(ap.lambert(r1 * units.km, r2, time, mu * units.km**3 / units.s**2), plain)
        assert ap.propagate(r1, plain[0], [time], mu)[0][0] == pytest.approx(r2, abs=1e-6)
    for wrong in ({"r1": r1 * units.m}, {"seconds": 3 * units.km}, {"prograde": "retrograde"}, {"prograde": -1}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            ap.lambert(**{"r1": r1, "r2": r2, "seconds": 1800, "mu": mu} | wrong)
