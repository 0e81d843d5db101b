import pytest
from low_thrust import MARS_EARTH, MOON, ORBIT, ORBIT_FRONT

from archipelago.errors import InputError
from archipelago.missions.resolve import mission_from_text


def test_power_gives_wuerls_thrust():
    two = mission_from_text(MARS_EARTH.replace("thrusters = 1", "thrusters = 2"), "test")
    assert two.thrust_n == pytest.approx(2 * 0.109485, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (ORBIT, "mass_kg = 300", "mass_kg = 0", "spacecraft.mass_kg"),
        (ORBIT, "thrust_n = 9.3", "thrust_n = -9.3", "engine.thrust_n"),
        (ORBIT, "isp_s = 3100", "isp_s = nan", "engine.isp_s"),
        (ORBIT, "thrust_n = 9.3", "thrust_n = 9.3, power_kw = 3", "engine: needs either"),
        (ORBIT, "a_km = 9222.7", "a_km = 500", "launch.a_km: .*inside earth"),
        (ORBIT, "e = 0.22", "e = 0.9", "arrival.a_km: the periapsis.*inside earth"),
        (ORBIT, "e = 0.22", "e = 1", "arrival.e"),
        (ORBIT, "days = 0.15", "days = 9000", "legs.days: .*revolutions"),
        (ORBIT_FRONT, "[0.03, 0.25]", "0.1", "no time to trade"),
        (MOON, "47000", "1000", "arrival.x_km: .*inside europa"),
        (MOON, "47000", "470000", "arrival.x_km: is too wide"),
        (MARS_EARTH, "efficiency = 0.68", "efficiency = 68", "engine.efficiency"),
        (MARS_EARTH, "mass_kg = 551.07", "mass_kg = 551.07\ndry_mass_kg = 600", "leaves no propellant"),
        (MARS_EARTH, "date = 2013-07-16", "", "launch.window: is missing"),
        (MARS_EARTH, "2013-07-16", "2649-07-16", "leaves the ephemeris"),
        (MARS_EARTH, '"earth"', '"erth"', "arrival.body: .*'earth'"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_key_is_named(text, old, new, cause):
    with pytest.raises(InputError, match=cause):
        mission_from_text(text.replace(old, new), "test")
