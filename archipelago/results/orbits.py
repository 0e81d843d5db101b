"""Figures of the conic that leaves an event."""

import math
import operator

from archipelago.ephemeris.bodies import AU_KM, period_days
from archipelago.results.trajectory import Event


def last_orbit(event: Event, mu_km3_s2: float, au_km: float = AU_KM) -> dict[str, float]:
    """Its figures, by the keys of an assist. An escape has an infinite aphelion."""
    (x, y, z), (u, v, w) = event.position_km, event.leaving_km_s
    momentum = y * w - z * v, z * u - x * w, x * v - y * u
    latus = math.hypot(*momentum) ** 2 / mu_km3_s2
    minus_over_axis = math.hypot(u, v, w) ** 2 / mu_km3_s2 - 2 / max(math.hypot(x, y, z), 1.0)
    e = math.sqrt(max(1 + latus * minus_over_axis, 0))
    return {
        "perihelion_au": latus / (1 + e) / au_km,
        "aphelion_au": latus / (1 - e) / au_km if e < 1 else math.inf,
        "inclination_deg": math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2])),
        "escape_km_s": math.sqrt(max(mu_km3_s2 * minus_over_axis, 0)),
    }


def nearest_to_sun_km(start: Event, end: Event, mu_km3_s2: float) -> float:
    first, last = math.hypot(*start.position_km), math.hypot(*end.position_km)
    falls = sum(map(operator.mul, start.position_km, start.velocity_out_km_s)) < 0
    rises = sum(map(operator.mul, end.position_km, end.velocity_in_km_s)) > 0
    laps = end.mjd2000 - start.mjd2000 >= period_days(start.position_km, start.velocity_out_km_s, mu_km3_s2)
    passes = laps or (falls and (rises or last > first)) or (rises and last <= first)
    return last_orbit(start, mu_km3_s2, 1.0)["perihelion_au"] if passes and start.kind != "stop" else min(first, last)
