import pytest
from moons import CIRCLES, on_a_circle, to_europa

import archipelago as ap
from archipelago.missions.catalogue import read_mission

FROM_EARTH = {"launch": {"window": ["2030-01-01", "2030-12-31"]}, "legs": {"max_years": 9}}


def orbit(days, km):
    return {"orbit": {"period_days": days, "periapsis_km": km}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flybys": {"bodies": ["titan"]}}, "flybys.bodies: 'titan' is a moon of saturn, but the centre is jupiter"),
        ({"arrival": {"body": "amalthea"}}, r"arrival.body: .* needs a \[bodies.NAME\] table"),
        ({"centre": "europa"}, 'write centre = "jupiter"'),
        ({"centre": None}, "launch.orbit: .*tour of moons"),
        ({"model": "mga"}, 'model: .*"mga-dsm"'),
        ({"launch": orbit(30, 1_200_000)}, "launch.orbit: .* does not cross the orbit of ganymede.*Lower"),
        ({"launch": orbit(3, 500_000)}, "launch.orbit: .* does not cross the orbit of ganymede.*Raise"),
        ({"launch": orbit(3, 900_000)}, "no orbit of 3 days"),
        ({"launch": orbit(7.2, 1_060_000)}, "launch.orbit: meets ganymede at .* flybys.min_v_inf_km_s"),
        ({"launch": {"orbit": None}}, "launch.orbit: is missing"),
        ({"launch": {"window": "2019-01-01"}}, "outside the ephemeris, which covers 2020-01-07 to 2068"),
        ({"launch": {"free_c3": 9}}, "launch.free_c3: is not a known key"),
        ({"legs": {"min_periapsis_km": 700_000}}, "legs.min_periapsis_km: .* beyond the orbit of europa"),
        ({"flybys": {"count": [0, 129]}}, "at most 128"),
        ({"arrival": {"kind": "entry", "periapsis_km": None, "eccentricity": None}}, "europa has no air"),
        ({"arrival": {"periapsis_km": 20_000}}, "outside europa's sphere"),
        ({"centre_mu_km3_s2": 1.2e8}, "centre_mu_km3_s2: is for moons that are all given by elements"),
        ({"bodies": {"mine": on_a_circle(9e5)}, "flybys": {"bodies": "mine"}}, "mine.mu_km3_s2: is missing"),
        ({"bodies": {"europa": on_a_circle(671_100, mu_km3_s2=3.2)}}, "Hill radius"),
    ],
)
def test_a_tour_that_cannot_be_flown_is_refused_with_its_cause(changes, message):
    with pytest.raises(ap.InputError, match=message):
        read_mission(to_europa(**changes))


def test_only_moons_that_are_all_given_by_elements_fly_conics_and_know_no_others():
    real, mixed, conic = (read_mission(to_europa(bodies=dict(list(CIRCLES.items())[:own]))) for own in range(3))
    assert real.centre.j2_km2 == mixed.centre.j2_km2 == pytest.approx(0.014696 * 71_492**2, rel=1e-4)
    assert conic.centre.j2_km2 == 0
    assert [len(mission.bodies) for mission in (real, mixed, conic)] == [4, 4, 2]
    assert not real.warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival": {"body": "titan", "kind": "capture"}}, 'a tour with centre = "saturn"'),
        ({"arrival": {"body": "europa", "kind": "entry"}}, "europa has no air"),
        ({"arrival": {"body": "phobos", "kind": "flyby"}}, "bodies.phobos.spk"),
        ({"launch": {"window": "1997-10-15"}}, "the shipped moons are known from 2020-01-07"),
        ({"ephemeris": "gtop"}, "real planets"),
        ({"stops": [{"body": "europa", "kind": "flyby"}]}, "Only the arrival"),
    ],
)
def test_a_flight_from_earth_that_cannot_end_at_a_moon_is_refused(changes, message):
    with pytest.raises(ap.InputError, match=message):
        read_mission(FROM_EARTH | {"arrival": {"body": "titan", "kind": "entry"}} | changes)
