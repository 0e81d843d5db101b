import numpy as np
import pytest
import rebound
import spiceypy
from numpy.linalg import norm
from small_bodies import ELEMENTS, TO_EQUATOR, states

import archipelago as ap
from archipelago.ephemeris.de440 import heliocentric
from archipelago.ephemeris.masses import MU_MOON_KM3_S2
from archipelago.ephemeris.planets import DE440
from archipelago.missions.catalogue import read_mission

TO_ROCK = {"launch": {"window": [10300, 10400]}, "legs": {"days": [100, 300]}}
TO_ROCK |= {"arrival": {"body": "rock", "kind": "rendezvous"}}


def source_of(**keys):
    return read_mission(TO_ROCK | {"bodies": {"rock": ELEMENTS}} | keys).arrival.body.source


@pytest.mark.parametrize("days", [-2500.0, 4500.0])
def test_it_moves_as_rebound_has_it_among_the_planets(days):
    simulation, epoch = rebound.Simulation(), np.array([float(ELEMENTS["epoch"])])
    simulation.add(m=DE440.mu_sun_km3_s2)
    masses = {planet.source.naif_id: planet.mu_km3_s2 for planet in DE440.planets} | {301: MU_MOON_KM3_S2}
    for mu, state in [*((mu, heliocentric(number, epoch)[0]) for number, mu in masses.items()), (0, states(epoch)[0])]:
        simulation.add(m=mu, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
    simulation.integrate(days * 86400)
    expected = np.subtract(simulation.particles[-1].xyz, simulation.particles[0].xyz)
    # Its own planets drift from DE440's, which also has relativity and the asteroids.
    assert norm(source_of().states(epoch + days)[0, :3] - expected) < 10
    assert norm(states(epoch + days)[0, :3] - expected) > 50_000


def test_a_state_does_not_depend_on_the_others_that_are_asked_for():
    times = np.array([16_000.5, 9000, 2000.25, 11_048, 6952])
    assert np.array_equal(source_of().states(times), [source_of().states(time[None])[0] for time in times])


@pytest.mark.parametrize("keys", [{"small_bodies": "conic"}, {"ephemeris": "gtop"}])
def test_it_keeps_to_its_conic_if_asked_or_under_gtop(keys):
    times = np.array([11_000.0])
    assert norm((source_of(**keys).states(times) - states(times))[0, :3]) < 2000


def write_kernel(path, rows, days):
    handle, seconds = spiceypy.spkopn(str(path), "test", 0), (days - 0.5) * 86400
    equatorial = (rows.reshape(-1, 3) @ TO_EQUATOR.T).reshape(-1, 6)
    spiceypy.spkw13(handle, 2_000_001, 10, "J2000", seconds[0], seconds[-1], "test", 7, len(days), equatorial, seconds)
    spiceypy.spkcls(handle)
    return str(path)


def deimos(days):
    angle, radius_km = 2 * np.pi * days / 1.263, 23_463
    (cos, sin), speed = (np.cos(angle), np.sin(angle)), 2 * np.pi * radius_km / 1.263 / 86400
    return heliocentric(4, days) + np.column_stack(
        [radius_km * cos, radius_km * sin, 0 * cos, -speed * sin, speed * cos, 0 * cos]
    )


HELD = {
    "earth": lambda days: heliocentric(301, days),
    "mars": deimos,
    # At L2, outside the sphere of influence.
    "earth, at about 1,5": lambda days: heliocentric(3, days) * 1.0101,
}


@pytest.mark.parametrize("planet", HELD)
def test_a_body_that_a_planet_holds_can_only_be_the_arrival(planet, tmp_path):
    days = np.arange(10_250, 10_800, 0.1)
    mission = TO_ROCK | {"bodies": {"rock": {"spk": write_kernel(tmp_path / "rock.bsp", HELD[planet](days), days)}}}
    with pytest.raises(ap.InputError, match=f"bodies.rock: is held by {planet}"):
        read_mission(
            mission | {"stops": [{"body": "rock", "kind": "flyby"}], "arrival": {"body": "venus", "kind": "flyby"}}
        )
    assert read_mission(mission).arrival.body.host.name == planet.partition(",")[0]
    with pytest.raises(ap.InputError, match="is held by"):
        ap.porkchop("earth", "rock", days=(100, 300), mission=mission)


def test_earths_own_elements_are_refused_unless_they_are_a_stated_conic():
    position, velocity = heliocentric(3, np.array([10_000.0])).reshape(2, 3)
    q_km, e, *angles = spiceypy.oscelt([*position * 1.0005, *velocity], 0, DE440.mu_sun_km3_s2)[:6]
    twin = dict(zip(("i_deg", "node_deg", "argument_deg", "mean_anomaly_deg"), np.degrees(angles), strict=True))
    mission = TO_ROCK | {"bodies": {"rock": twin | {"epoch": 10_000, "q_au": q_km / DE440.au_km, "e": e}}}
    with pytest.raises(ap.InputError, match=r'held by earth.*small_bodies = "conic"'):
        read_mission(mission)
    assert ap.load(mission | {"small_bodies": "conic"}).get_nix()
