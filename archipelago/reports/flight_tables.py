"""The tables of one flight: its events, legs, geometry, budget and launch period."""

import dataclasses
import itertools

from archipelago.ephemeris.bodies import AU_KM, period_days
from archipelago.ephemeris.time import day_text
from archipelago.reports.rows import Rows
from archipelago.results.orbits import last_orbit
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, BudgetLine, Event, Period, Trajectory

_GEOMETRY = {
    "Dec deg": ("declination_deg", "z.1f"),
    "RA deg": ("right_ascension_deg", ".1f"),
    "Planet dec deg": ("planet_declination_deg", "z.1f"),
    "Phase deg": ("phase_angle_deg", ".1f"),
    "Turn deg": ("turn_deg", ".1f"),
    "B.T km": ("b_t_km", "z,.0f"),
    "B.R km": ("b_r_km", "z,.0f"),
    "Sun AU": ("sun_distance_au", ".3f"),
    "Sun-Earth deg": ("sun_earth_angle_deg", ".1f"),
}


_MODELS = ("patched", "refined")
# This near the Sun, as seen from Earth, its noise cuts the radio link.
CONJUNCTION_DEG = 3.0
_ORBIT = {"perihelion_au": ".3f", "aphelion_au": ".3f", "inclination_deg": ".2f"}
_PROPELLANTS = {"chemical": "Chemical propellant", "electric": "Electric propellant"}


def steps(solution: Trajectory, most_arcs: int) -> list[Rows]:
    events = [itinerary(solution)] if solution.has_itinerary else []
    if solution.patched:
        return [*events, changes(solution)]
    return [*events, arcs(solution).shortened(most_arcs)] if solution.states else events


def _names(event: Event) -> list[str]:
    return ["DSM" if event.kind == "dsm" else event.kind, event.body or ""]


def _cells(event: Event, columns: dict[str, tuple[str, str]]) -> list[str]:
    return ["" if (value := getattr(event, key)) is None else format(value, form) for key, form in columns.values()]


def itinerary(trajectory: Trajectory) -> Rows:
    columns = {"Vinf km/s": ("v_inf_km_s", ".3f"), "Altitude km": ("altitude_km", ",.0f")}
    if not trajectory.states:
        columns["Burn km/s"] = "dv_km_s", ".4f"
    if trajectory.final_mass_kg is not None:
        columns["Mass kg"] = "mass_kg", ",.1f"
    events, heads = trajectory.notable_events, ["Event", "Body", "Date (TDB)", *columns]
    rows = [[*_names(one), day_text(one.mjd2000), *_cells(one, columns), _remarks(trajectory, one)] for one in events]
    return Rows([*heads, ""], rows, right=tuple(range(3, len(heads))))


def changes(refined: Trajectory) -> Rows:
    """Each visit by patched conics and then as refined, and the same for the burns between and for the total."""
    assert refined.patched
    flights, rows = (refined.patched, refined), []
    for number, (event, before) in enumerate(refined.beside_patched):
        if number and any(burns := [_burns_before(flight, number) for flight in flights]):
            rows += [
                ["" if side else "DSMs", "", _MODELS[side], "", "", "", "", f"{burns[side]:.4f}"] for side in range(2)
            ]
        for side, one in enumerate((before, event)):
            figures = ["" if km is None else f"{km:z,.0f}" for km in (one.altitude_km, one.b_t_km, one.b_r_km)]
            names = [one.kind, str(one.body)] if not side else ["", ""]
            rows.append([*names, _MODELS[side], one.date[:16].replace("T", " "), *figures, f"{one.dv_km_s:.4f}"])
    rows += [
        ["" if side else "total", "", _MODELS[side], "", "", "", "", f"{flights[side].cost:.4f}"] for side in range(2)
    ]
    return Rows(
        ["Event", "Body", "Model", "Date (TDB)", "Altitude km", "B.T km", "B.R km", "Burn km/s"], rows, (4, 5, 6, 7)
    )


def _burns_before(flight: Trajectory, visit: int) -> float:
    """The sum of the DSMs on the leg that ends there, if it is worth showing."""
    visits = [number for number, event in enumerate(flight.events) if event.body]
    km_s = sum(event.dv_km_s for event in flight.events[visits[visit - 1] + 1 : visits[visit]])
    return km_s * (km_s >= SMALLEST_BURN_KM_S)


def geometry(trajectory: Trajectory) -> Rows:
    columns, events = _GEOMETRY, trajectory.notable_events
    if events[0].centre:
        columns = {head: _GEOMETRY[head] for head in ("Turn deg", "B.T km", "B.R km")}
        events = [event for event in events if event.kind == "flyby"]
    rows = [[*_names(event), *_cells(event, columns)] for event in events]
    return Rows(["Event", "Body", *columns], rows, right=tuple(range(2, 2 + len(columns))))


def arcs(transfer: Trajectory) -> Rows:
    rows = [[kind, f"{start:.3f}", f"{days:.3f}", f"{kg:.4f}"] for kind, start, days, kg in transfer.arc_rows()]
    return Rows(["Arc", "From day", "Days", "Propellant kg"], rows, right=(1, 2, 3))


def _revolutions_to_next_row(trajectory: Trajectory, event: Event) -> int:
    """A DSM that is not shown may cut the arc in two."""
    if trajectory.states:
        return event.revolutions
    until_mjd2000 = next(
        (later.mjd2000 for later in trajectory.notable_events if later.mjd2000 > event.mjd2000), event.mjd2000
    )
    return int(
        (until_mjd2000 - event.mjd2000) / period_days(event.position_km, event.leaving_km_s, trajectory.frame.mu_km3_s2)
    )


def _is_retrograde(event: Event) -> bool:
    (x, y, _), (vx, vy, _) = event.position_km, event.leaving_km_s
    return x * vy < y * vx


def _remarks(trajectory: Trajectory, event: Event) -> str:
    remarks = [f"C3 {event.c3_km2_s2:.2f}, declination {event.declination_deg:z.1f}"] if event.kind == "launch" else []
    if event.mass_kg is not None and trajectory.final_mass_kg is None:
        remarks.append(f"{event.mass_kg:,.1f} kg")
    remarks += ([f"stop {event.stop}"] if event.stop else []) + (
        [f"enters at {event.entry_km_s:.3f} km/s"] if event.entry_km_s else []
    )
    if event.is_assist:
        remarks.append(_last_orbit_text(last_orbit(event, trajectory.frame.mu_km3_s2)))
    elif event.kind != "departure" and event.planet_declination_deg is not None:
        remarks.append(f"declination {event.planet_declination_deg:z.1f} at {event.body}")
    if _is_in_conjunction(event):
        remarks.append(f"in conjunction, {event.sun_earth_angle_deg:.1f} deg from the Sun")
    if event.kind == "stop":
        remarks.append(
            f"stays {trajectory.events[trajectory.events.index(event) + 1].mjd2000 - event.mjd2000:.0f} days"
        )
    elif event.resonance:
        remarks.append(f"then {resonance_text(event)}")
    elif revolutions := _revolutions_to_next_row(trajectory, event):
        remarks.append(f"then {revolutions} revolution{'s' if revolutions > 1 else ''}")
    if event.kind not in ("stop", "arrival") and _is_retrograde(event):
        remarks.append("then retrograde")
    if event.altitude_km is not None and event.altitude_km < 0:
        remarks.append("below the surface")
    return ", ".join(remarks)


def _last_orbit_text(orbit: dict[str, float]) -> str:
    if orbit["escape_km_s"]:
        return "then escapes the Sun at {escape_km_s:.3f} km/s, inclined {inclination_deg:.1f} deg".format(**orbit)
    return "then {perihelion_au:.4f} to {aphelion_au:.4f} AU, at {inclination_deg:.1f} deg".format(**orbit)


def _is_in_conjunction(event: Event) -> bool:
    is_watched = event.body != "earth" and (event.kind != "launch" or event.dv_km_s >= SMALLEST_BURN_KM_S)
    return is_watched and event.sun_earth_angle_deg is not None and event.sun_earth_angle_deg < CONJUNCTION_DEG


def resonance_text(event: Event) -> str:
    """Such as "1 orbit in just under 2 earth years", for "2:1-"."""
    ratio = str(event.resonance)
    years, orbits = ratio.rstrip("+-").split(":")
    nearly = {"+": "just over ", "-": "just under "}.get(ratio[-1], "")
    flown, taken = "orbit" + "s" * (orbits != "1"), ("period" if event.centre else "year") + "s" * (years != "1")
    return f"{orbits} {flown} in {nearly}{years} {event.body} {taken}"


def legs(flight: Trajectory) -> Rows:
    """A row for each arc between two burns or visits. On thrust the orbit changes, so each leg has two."""
    rows, mu_km3_s2, is_tour = [], flight.frame.mu_km3_s2, flight.frame.axes == "equator"
    forms = _ORBIT | (dict.fromkeys(("perihelion_au", "aphelion_au"), ",.0f") if is_tour else {})
    for start, end in itertools.pairwise(flight.notable_events):
        if start.kind == "stop":
            continue
        name, days = f"{start.body or 'DSM'} to {end.body or 'DSM'}", f"{end.mjd2000 - start.mjd2000:,.1f}"
        ends = [(f"{name}, at its start" if flight.states else name, days, start)]
        if flight.states:
            ends.append((f"{name}, at its end", "", dataclasses.replace(end, velocity_out_km_s=end.velocity_in_km_s)))
        for own_name, own_days, event in ends:
            orbit = last_orbit(event, mu_km3_s2, 1.0 if is_tour else AU_KM)
            figures = (format(orbit[key], form).replace("inf", "escapes") for key, form in forms.items())
            rows.append([own_name, own_days, *figures])
    apses = ["Periapsis km", "Apoapsis km"] if is_tour else ["Perihelion AU", "Aphelion AU"]
    return Rows(["Leg", "Days", *apses, "Inclination deg"], rows, right=(1, 2, 3, 4))


def budget(flight: Trajectory) -> Rows:
    """Its lines, and then the sum for each propellant. A column with no figure is left out."""
    lines = list(flight.budget)
    for kind, name in _PROPELLANTS.items():
        if own := [line for line in flight.budget if line.kind == kind]:
            km_s, margin, kg = (sum(getattr(one, key) or 0 for one in own) for key in ("dv_km_s", "margin_km_s", "kg"))
            lines.append(BudgetLine(f"{name} in all" if kg else "All burns", own[0].kind, kg, None, km_s, margin))
    columns = {
        "Delta-v m/s": [1000 * line.dv_km_s for line in lines],
        "Margin m/s": [1000 * line.margin_km_s for line in lines],
        "Used kg": [line.kg or 0.0 for line in lines],
        "Left kg": [line.mass_kg or 0.0 for line in lines],
    }
    columns = {head: figures for head, figures in columns.items() if any(figures)}
    cells = [[f"{figure:,.1f}" if figure else "" for figure in row] for row in zip(*columns.values(), strict=True)]
    rows = [[line.item, *own] for line, own in zip(lines, cells, strict=False)]
    return Rows(["Item", *columns], rows, right=tuple(range(1, 1 + len(columns))))


def launch_days(period: Period) -> Rows:
    """A row for each day of a launch period."""
    worst, rows = max(period.flights, key=lambda one: one.merit), []
    has_mass = worst.final_mass_kg is not None
    for one in period.flights:
        figures = [f"{one.cost:.1f}" if one.states else f"{one.cost:.4f}"]
        figures += [f"{one.final_mass_kg:,.1f}"] if has_mass else []
        figures += [f"{one.c3_km2_s2:.2f}", f"{one.declination_deg:z.1f}"]
        dates = day_text(one.launch_mjd2000), day_text(one.events[-1].mjd2000)
        rows.append([*dates, *figures, "the worst day" if one is worst else ""])
    heads = ["Propellant kg" if worst.states else "Cost km/s", *(["Mass kg"] if has_mass else []), "C3", "DLA"]
    return Rows(["Launch", "Arrival", *heads, ""], rows, right=tuple(range(2, 2 + len(heads))))


def period_note(flight: Trajectory) -> str:
    if not (period := flight.period):
        return ""
    first, last = (day_text(period.flights[end].launch_mjd2000) for end in (0, -1))
    return f"It can launch on each day from {first} to {last}. The figures are those of the worst of these days."


def details(flight: Trajectory) -> dict[str, Rows]:
    """By heading: the tables that follow its itinerary."""
    if not flight.has_itinerary:
        return {}
    tables = {"Budget": budget(flight)} | ({"Launch period": launch_days(flight.period)} if flight.period else {})
    tables |= {"Legs": legs(flight), "Geometry": geometry(flight)}
    return {heading: rows for heading, rows in tables.items() if rows.cells}
