"""Budgets, limits of operations and other starts."""

import dataclasses
import math

import numpy as np
import pytest
from electric import to_venus
from support import BY_MASS, MARS_ORBIT, assert_flies

import archipelago as ap
from archipelago.errors import InputError
from archipelago.reports.terminal import result_text, solution_text

DIRECT = {"days": [150, 400], "max_revolutions": 0}
WINDOW = {"window": ["2028-09-01", "2029-03-01"]}
TO_MARS = {"model": "mga", "launch": WINDOW, "legs": DIRECT, "arrival": MARS_ORBIT}
JUPITER_ORBIT = {"body": "jupiter", "kind": "capture", "periapsis_km": 360000, "eccentricity": 0.98}
TO_JUPITER = {"model": "mga", "launch": {"window": ["2031-01-01", "2031-12-31"]}, "arrival": JUPITER_ORBIT}
TO_JUPITER["legs"] = {"days": [600, 710], "max_revolutions": 0}
MARGINS = BY_MASS | {
    "spacecraft": {"propellant_kg": 1700},
    "budget": {"launch_margin": 0.1, "dv_margin": 0.05, "extra_km_s": 0.4},
}
DIDYMOS = {"epoch": "2025-11-21", "a_au": 1.6425644, "e": 0.3832284, "i_deg": 3.41407, "node_deg": 72.98451}
DIDYMOS |= {"argument_deg": 319.58986, "mean_anomaly_deg": 167.22108}
IMPACTOR = {
    "model": "mga",
    "small_bodies": "conic",
    "launch": {"window": ["2028-01-01", "2030-12-31"]},
    "legs": {"days": [100, 500], "max_revolutions": 0},
    "arrival": {"body": "didymos", "kind": "flyby", "min_v_inf_km_s": 10, "max_phase_angle_deg": 50},
    "bodies": {"didymos": DIDYMOS},
}
STATE = {"date": "2029-02-01", "position_km": [-9.6e7, 1.42e8, 2.5e6], "velocity_km_s": [-26.4, -12.1, 0.9]}
FROM_A_STATE = TO_MARS | {
    "launch": STATE | {"window": ["2029-02-01", "2029-04-01"]},
    "legs": DIRECT | {"days": [60, 500]},
}
RIGHT = {
    "margins": (MARGINS, 2774.7, 0.05),
    "conjunction": (TO_JUPITER | {"legs": TO_JUPITER["legs"] | {"min_sun_earth_angle_deg": 15}}, 10.2961, 1e-4),
    "impactor": (IMPACTOR, 4.0509, 1e-4),
    "from a gto": (TO_MARS | {"launch": WINDOW | {"parking_altitude_km": [250, 35786]}}, 2.1516, 1e-4),
    "from a state": (FROM_A_STATE, 4.5490, 1e-4),
}
EXHAUST_KM_S = 318 * 9.80665e-3


def solved(mission, evaluations=150_000):
    result = ap.solve(mission, seed=1, evaluations=evaluations)
    assert ap.verify(result).faults == []
    return result


@pytest.mark.parametrize("name", RIGHT)
def test_it_has_its_right_value_and_keeps_its_limits_when_refined(name, tmp_path):
    mission, right, within = RIGHT[name]
    result = ap.solve(mission, seed=1, evaluations=150_000, out=tmp_path)
    assert result.best.figure[0] == pytest.approx(right, abs=within)
    assert_flies(result.best, result.source)
    assert ap.read_result(tmp_path).by_rank == result.by_rank
    assert ap.verify(tmp_path).passed
    assert ap.verify(ap.refine(result)).passed


def test_the_budget_adds_up_by_the_rocket_equation():
    best = (result := solved(MARGINS)).best
    launched_kg, km_s = best.events[0].mass_kg, 1.05 * best.cost + 0.4
    assert best.final_mass_kg == pytest.approx(launched_kg * math.exp(-km_s / EXHAUST_KM_S))
    assert launched_kg == pytest.approx(0.9 * np.interp(best.c3_km2_s2, [0, 10], [5909, 4759]), rel=2e-3)
    table = best.budget_frame()
    assert table["mass_kg"].iloc[0] - table["kg"].sum() == pytest.approx(best.final_mass_kg)
    assert (table["dv_km_s"] + table["margin_km_s"]).sum() == pytest.approx(km_s)
    assert "Launch margin" in result_text(result)


def test_a_small_tank_makes_the_launch_lighter_and_with_no_launcher_is_named():
    best = solved(BY_MASS | {"spacecraft": {"propellant_kg": 500}}).best
    assert best.propellant_kg == pytest.approx(500)
    assert best.final_mass_kg == pytest.approx(500 / math.expm1(best.cost / EXHAUST_KM_S))
    # With mass to spare on the launcher, only the burn matters.
    assert best.cost < solved(BY_MASS).best.cost - 0.001
    given = TO_MARS | {"engine": {"isp_s": 318}, "spacecraft": {"mass_kg": 2000, "propellant_kg": 500}}
    assert "breaks spacecraft.propellant_kg: it burns" in ap.solve(given, seed=1, evaluations=20_000).failure()


def test_a_drop_lightens_the_burns_after_it_and_an_entry_may_brake():
    stay = MARS_ORBIT | {"stay_days": [300, 700], "drop_kg": 800}
    entry = {"body": "earth", "kind": "entry", "max_entry_km_s": 11.3, "braking": True}
    launch, stop, departure, arrival = solved(BY_MASS | {"stops": [stay], "arrival": entry}).best.events
    assert stop.mass_kg == pytest.approx(launch.mass_kg * math.exp(-stop.dv_km_s / EXHAUST_KM_S) - 800)
    allowed_km_s = math.sqrt(11.3**2 - 2 * 398600.4 / (6378.1 + 125))
    assert arrival.dv_km_s == pytest.approx(arrival.v_inf_km_s - allowed_km_s, abs=1e-3)
    assert arrival.dv_km_s > 0.1
    assert arrival.mass_kg == pytest.approx(departure.mass_kg * math.exp(-arrival.dv_km_s / EXHAUST_KM_S))


def test_with_no_limit_a_burn_in_conjunction_is_marked():
    assert "in conjunction, 1.2 deg from the Sun" in result_text(solved(TO_JUPITER))


def test_an_escape_has_its_speed():
    launch, arrival = {"window": ["2030-01-01", "2032-12-31"], "free_c3": 80}, {"body": "jupiter", "kind": "assist"}
    mission = {"model": "mga", "launch": launch, "arrival": arrival | {"escape_km_s": [14, 16]}}
    end = (result := solved(mission)).best.events[-1]
    km_s = math.sqrt(math.hypot(*end.velocity_out_km_s) ** 2 - 2 * 1.32712440018e11 / math.hypot(*end.position_km))
    assert 14 - 1e-4 < km_s < 16
    assert f"escapes the Sun at {km_s:.3f} km/s" in result_text(result)


def test_the_declination_at_earth_is_that_against_its_equator():
    mission = TO_MARS | {"launch": WINDOW | {"body": "mars"}, "arrival": {"body": "earth", "kind": "entry"}}
    end = solved(mission, 20_000).best.events[-1]
    assert end.planet_declination_deg == pytest.approx(end.declination_deg, abs=1e-3)


def test_a_rideshare_gets_the_dsm_that_it_needs():
    asymptote = {"c3": [10, 10], "free_c3": 10, "declination_deg": 15, "right_ascension_deg": 150}
    mission = {"launch": {"window": ["2028-11-01", "2028-11-03"], **asymptote}, "arrival": MARS_ORBIT}
    launch, dsm, _ = solved(mission | {"legs": {"days": [150, 500]}}, 1_500_000).best.events
    aimed = launch.c3_km2_s2, launch.declination_deg, launch.right_ascension_deg
    assert aimed == pytest.approx((10, 15, 150), abs=1e-3)
    assert dsm.dv_km_s > 0.1


def test_dsms_keep_out_of_the_coasts():
    launch = {"window": ["2030-01-01", "2031-12-31"], "free_c3": 30, "c3": [0, 30]}
    mission = {"model": "mga-dsm", "launch": launch, "flybys": {"sequence": ["earth"]}, "arrival": JUPITER_ORBIT}
    result = solved(mission | {"legs": {"coast_days": [60, 450], "max_years": 5.5}}, 600_000)
    _, dsm, flyby, _ = result.best.notable_events
    assert flyby.mjd2000 - dsm.mjd2000 == pytest.approx(450, abs=0.02)
    assert "legs.coast_days" in result.best.binding_limits


def test_an_electric_flight_ends_in_a_chemical_capture():
    arrival = {"kind": "capture", "periapsis_km": 6500, "eccentricity": 0.9, "drop_kg": 100}
    best = solved(to_venus(engine={"chemical_isp_s": 318}, arrival=arrival), 3000).best
    thrust, capture, _ = best.budget
    assert (thrust.kind, capture.kind) == ("electric", "chemical")
    escape_squared = 2 * 324858.6 / 6500
    km_s = math.sqrt(best.events[-1].v_inf_km_s ** 2 + escape_squared) - math.sqrt(0.95 * escape_squared)
    assert capture.kg == pytest.approx(-thrust.mass_kg * math.expm1(-km_s / EXHAUST_KM_S), rel=1e-4)
    assert best.final_mass_kg == pytest.approx(1500 - best.cost - 100)
    assert all(f"{kind} propellant in all" in solution_text(best, "") for kind in ("Chemical", "Electric"))


def test_an_electric_flight_keeps_to_the_limits_of_operations():
    launch = {"c3": [1, 9], "declination_deg": [-5, 5], "right_ascension_deg": [100, 130]}
    arrival = {"kind": "flyby", "min_v_inf_km_s": 4, "max_phase_angle_deg": 40}
    best = solved(to_venus(launch=launch, legs={"min_sun_earth_angle_deg": 30}, arrival=arrival), 4000).best
    first, last = best.events
    assert abs(first.declination_deg) < 5.001
    assert 99.999 < first.right_ascension_deg < 130.001
    assert min(last.v_inf_km_s - 4, 40 - last.phase_angle_deg, last.sun_earth_angle_deg - 30) > -1e-3


@pytest.mark.parametrize(
    ("tighter", "key"),
    [
        ({"legs": DIRECT | {"min_sun_earth_angle_deg": 120}}, "legs.min_sun_earth_angle_deg"),
        ({"arrival": MARS_ORBIT | {"max_phase_angle_deg": 5}}, "arrival.max_phase_angle_deg"),
        ({"arrival": MARS_ORBIT | {"min_v_inf_km_s": 9}}, "arrival.min_v_inf_km_s"),
        ({"launch": WINDOW | {"right_ascension_deg": [350, 10]}}, "launch.right_ascension_deg"),
        ({"legs": DIRECT | {"max_days": 200}}, "legs.max_days"),
    ],
)
def test_verify_fails_a_flight_that_breaks_a_limit(tighter, key):
    result = ap.solve(TO_MARS, seed=1, evaluations=20_000)
    assert any(key in fault for fault in ap.verify(result, TO_MARS | tighter).faults)


def test_verify_fails_a_budget_that_was_not_kept():
    result = ap.solve(MARGINS, seed=1, evaluations=20_000)
    dearer = MARGINS | {"budget": MARGINS["budget"] | {"dv_margin": 0.06}}
    assert not ap.verify(dataclasses.replace(result, quicker=[]), dearer).passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": {"dv_margin": 5}}, "budget.dv_margin"),
        ({"budget": {"launch_margin": 0.1}}, "budget.launch_margin.*no launcher"),
        ({"spacecraft": {"propellant_kg": 500}}, "spacecraft.propellant_kg.*engine.isp_s"),
        ({"legs": DIRECT | {"coast_days": [10, 10]}}, "legs.coast_days.*mga"),
        ({"arrival": MARS_ORBIT | {"min_v_inf_km_s": 5, "max_v_inf_km_s": 4}}, "arrival.min_v_inf_km_s"),
        ({"arrival": MARS_ORBIT | {"braking": True}}, "arrival.braking"),
        ({"launch": WINDOW | {"period_days": 200}}, "launch.period_days: is longer"),
        ({"launch": WINDOW | {"period_days": 20}, "objectives": ["dv", "time"]}, "launch.period_days.*front"),
        ({"launch": WINDOW | {"declination_deg": [40, 50], "max_declination_deg": 30}}, "launch.declination_deg"),
        ({"launch": STATE | WINDOW}, "launch.window: opens before"),
        ({"launch": STATE | {"parking_altitude_km": 200}}, "launch.parking_altitude_km"),
    ],
)
def test_what_cannot_be_honoured_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        ap.load(TO_MARS | changes)
