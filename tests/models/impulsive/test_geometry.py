import numpy as np
import pytest
import spiceypy
from numpy.linalg import norm
from support import integrate

import archipelago as ap
from archipelago.ephemeris.planets import DE440

PLANETS = {planet.name: planet for planet in DE440.planets}


def state(name, event):
    return PLANETS[name].source.states(np.array([event.mjd2000])).reshape(2, 3)


def test_a_hyperbola_aimed_at_the_b_plane_point_makes_the_flyby(mariner_result):
    flyby, mu = mariner_result.best.events[1], PLANETS["venus"].mu_km3_s2
    v_in, v_out = [flyby.velocity_in_km_s, flyby.velocity_out_km_s] - state("venus", flyby)[1]
    t_axis = spiceypy.ucrss(v_in, [0, 0, 1.0])
    start = flyby.b_t_km * t_axis + flyby.b_r_km * spiceypy.ucrss(v_in, t_axis) - 1e8 * v_in
    _, leaving = integrate(start, v_in, 2e8, mu)
    assert spiceypy.vsep(leaving, v_out) < 1e-4
    assert np.degrees(spiceypy.vsep(leaving, v_in)) == pytest.approx(flyby.turn_deg, abs=0.01)


def test_asymptotes_and_sun_angles_agree_with_spice(mariner_result):
    launch, flyby, arrival = mariner_result.best.events
    for event, velocity in ((launch, launch.velocity_out_km_s), (arrival, arrival.velocity_in_km_s)):
        v_inf = spiceypy.pxform("ECLIPJ2000", "J2000", 0) @ (velocity - state(event.body, event)[1])
        angles = np.degrees(spiceypy.recrad(v_inf)[1:])
        assert (event.right_ascension_deg, event.declination_deg) == pytest.approx(angles, abs=1e-4)
    earth = state("earth", flyby)[0]
    assert flyby.sun_earth_angle_deg == pytest.approx(np.degrees(spiceypy.vsep(-earth, flyby.position_km - earth)))
    assert flyby.sun_distance_au == pytest.approx(norm(flyby.position_km) / 149597870.7)
    assert mariner_result.best.to_frame()["b_t_km"].notna().tolist() == [False, True, False]


def test_a_porkchop_has_arcs_of_whole_revolutions_and_their_declination():
    grid = ap.porkchop("earth", "mars", ("2032-01-01", "2032-12-31"), (600, 1000), steps=60)
    plain = ap.porkchop("earth", "mars", ("2032-01-01", "2032-12-31"), (600, 1000), steps=60, revolutions=0)
    best = grid.least(grid.c3_km2_s2)
    assert (best["revolutions"], plain.revolutions.max()) == (1, 0)
    assert (grid.c3_km2_s2 <= plain.c3_km2_s2).all()
    mission = {"launch": {"window": best["launch_mjd2000"]}, "legs": {"days": best["days"]}}
    problem = ap.load(mission | {"arrival": {"body": "mars", "kind": "flyby"}})
    flight = min((problem.decode([0, 0, arc]) for arc in (1, 2)), key=lambda flight: flight.cost)
    assert (flight.c3_km2_s2, flight.declination_deg) == pytest.approx(
        (best["c3_km2_s2"], best["declination_deg"]), rel=1e-4
    )
    assert "declination" in ap.porkchop("earth", "mars", ("2033-01-01", "2033-12-31"), steps=60).warnings[0]
