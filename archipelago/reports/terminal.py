"""The itinerary and the table of sequences, for a terminal or a log."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from archipelago.ephemeris.bodies import period_days
from archipelago.ephemeris.time import day_text
from archipelago.missions.mission import Mission
from archipelago.results.orbits import last_orbit
from archipelago.results.result import Result, is_settled
from archipelago.results.trajectory import SMALLEST_BURN_KM_S, Event, Trajectory

if TYPE_CHECKING:
    from archipelago.studies.sweeps.result import SweepResult

_STOPS = {
    "seconds": "the time was up",
    "evaluations": "the evaluations were spent",
    "target": "the target was reached",
    "stalled": "the search had stalled",
    "interrupted": "it was interrupted",
    "converged": "the refinement converged",
    "gathered": "it was gathered from given chromosomes",
}
_GEOMETRY = {
    "Dec deg": ("declination_deg", "z.1f"),
    "RA deg": ("right_ascension_deg", ".1f"),
    "Turn deg": ("turn_deg", ".1f"),
    "B.T km": ("b_t_km", "z,.0f"),
    "B.R km": ("b_r_km", "z,.0f"),
    "Sun AU": ("sun_distance_au", ".3f"),
    "Sun-Earth deg": ("sun_earth_angle_deg", ".1f"),
}
# The table has room for a word for each limit that binds.
_LIMIT_WORDS = {
    "launch.max_declination_deg": "declination",
    "flybys.min_altitude_km": "altitude",
    "flybys.periapsis_radii": "periapsis",
    "legs.days": "leg days",
    "legs.max_years": "years",
    "legs.max_revolutions": "revolutions",
    "flybys.count": "count",
    "launch.vehicle": "launcher",
    "launch.mass_kg_at_c3": "launcher",
    "arrival.max_v_inf_km_s": "Vinf",
}
_MOST_ARCS = 12
_MOST_GENES = 6
_MODELS = ("patched", "refined")
_CHART_ROWS = 12
_CHART_COLUMNS = 60


class Rows(NamedTuple):
    heads: list[str]
    cells: list[list[str]]
    # The columns of numbers.
    right: tuple[int, ...]

    def shortened(self, most: int) -> Self:
        if len(self.cells) <= most + 1:
            return self
        gap = [f"{len(self.cells) - most} more", *[""] * (len(self.heads) - 1)]
        return self._replace(cells=[*self.cells[: most // 2], gap, *self.cells[-most // 2 :]])


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def mission_summary(mission: Mission, may_add_dsms: bool = False) -> str:
    if mission.route:
        craft, days = mission.masses, " to ".join(f"{days:g}" for days in dict.fromkeys(mission.flight_days))
        engine = f"{craft.given_kg:g} kg, {mission.thrust_n:.6g} N, {craft.isp_s:g} s"
        return f"{printable(mission.title)}\n{engine}, {days} days, {mission.model} by the {mission.method} method"
    fewest, most = mission.fewest_flybys, mission.most_flybys
    count = f"{fewest} to {most}" if fewest < most else str(most or "no")
    opens, closes = map(day_text, mission.launch.window_mjd2000)
    route = " to ".join(
        [mission.launch.body.name, *(" or ".join(body.name for body in goal.bodies) for goal in mission.goals)]
    )
    details = f"{route}, {count} flyby{'s' if count != '1' else ''}, launch {opens} to {closes}"
    model = "with or without DSMs," if may_add_dsms else mission.model
    return f"{printable(mission.title)}\n{printable(f'{details}, {model} on {mission.system.name}')}"


def result_text(result: Result) -> str:
    if not result.has_flights:
        return f"{table(*points_ranking(result))}\n\n{effort(result)}"
    best = result.best
    word = "Best" if not result.is_front else "Heaviest" if "mass" in result.objectives else "Cheapest"
    parts = [f"{word}: {printable(headline(best))}"]
    parts += [table(*rows) for rows in steps(best, _MOST_ARCS)]
    parts += filter(None, [defaults_note(best)])
    if len(solutions := result.solutions) > 1 or best.has_itinerary:
        parts.append(table(*ranking(solutions)))
    if result.quicker:
        parts.append(f"Quicker, at a price:\n{table(*ranking(result.quicker, 'Q'))}")
    if result.is_front:
        parts.append(front_chart(solutions))
    return "\n\n".join([*parts, effort(result)])


def solution_text(solution: Trajectory, heading: str) -> str:
    """All that is known of one."""
    parts = [f"{heading}: {printable(headline(solution))}", *(table(*rows) for rows in steps(solution, sys.maxsize))]
    if solution.has_itinerary:
        parts += [table(*geometry(solution)), *filter(None, [binding_note(solution)])]
    return "\n\n".join(parts)


def steps(solution: Trajectory, most_arcs: int) -> list[Rows]:
    events = [itinerary(solution)] if solution.has_itinerary else []
    if solution.patched:
        return [*events, changes(solution)]
    return [*events, arcs(solution).shortened(most_arcs)] if solution.states else events


def binding_note(trajectory: Trajectory) -> str:
    keys = ", ".join(trajectory.binding_limits)
    note = f"It is at the limit of {keys}. Relaxing a limit that binds may save." if keys else ""
    return "\n".join(filter(None, [note, defaults_note(trajectory)]))


def defaults_note(solution: Trajectory) -> str:
    pairs = (printable(default).partition(": ")[::2] for default in solution.binding_defaults)
    return "\n".join(f"A default binds: {key} is {value}." for key, value in pairs)


def headline(solution: Trajectory) -> str:
    cost = f"{solution.label}, {solution.cost:.4f} {solution.unit}"
    if solution.has_itinerary:
        mass = "" if solution.final_mass_kg is None else f", {solution.final_mass_kg:,.1f} kg at the end"
        return f"{cost}{' of propellant' if solution.states else ''}, {solution.years:.2f} years{mass}"
    leaves = f", leaving on {solution.launch_date[:10]}" if solution.launch_date else ""
    return f"{cost} of propellant, {solution.days:.2f} days{leaves}. Final mass {solution.final_mass_kg:.4f} kg"


def effort(result: Result) -> str:
    spent = f"{result.evaluations:,} evaluations in {result.seconds:.1f} s, seed {result.seed}"
    return f"{spent}; {_STOPS.get(result.stop, result.stop)}.{_agreement(result)}"


def _agreement(result: Result) -> str:
    """Empty if the run made no count."""
    if not (result.starts_at_best and result.independent_starts):
        return ""
    if result.independent_starts == 1:
        return "\nNo second, independent start was made to confirm the best."
    found = f"\n{result.starts_at_best:,} of {result.independent_starts:,} independent starts found the best cost"
    settled = is_settled(result.starts_at_best, result.independent_starts)
    return f"{found}." if settled else f"{found}, so a longer run may find better."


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
    rows = [[*_names(event), *_cells(event, _GEOMETRY)] for event in trajectory.notable_events]
    return Rows(["Event", "Body", *_GEOMETRY], rows, right=tuple(range(2, 2 + len(_GEOMETRY))))


def arcs(transfer: Trajectory) -> Rows:
    rows = [[kind, f"{start:.3f}", f"{days:.3f}", f"{kg:.4f}"] for kind, start, days, kg in transfer.arc_rows()]
    return Rows(["Arc", "From day", "Days", "Propellant kg"], rows, right=(1, 2, 3))


def front_chart(front: Sequence[Trajectory]) -> str:
    """Cost against time, in characters."""
    (fastest, cheapest), grid = (front[0], front[-1]), [[" "] * _CHART_COLUMNS for _ in range(_CHART_ROWS)]
    (bottom, unit), (top, _) = sorted([fastest.figure, cheapest.figure])
    for solution in front:
        down = (top - solution.figure[0]) / (top - bottom or 1)
        across = (solution.days - fastest.days) / (cheapest.days - fastest.days or 1)
        grid[round(down * (_CHART_ROWS - 1))][round(across * (_CHART_COLUMNS - 1))] = "*"
    marks = [f"{top:.5g} {unit}", *[""] * (_CHART_ROWS - 2), f"{bottom:.5g} {unit}"]
    width, (first, last) = max(map(len, marks)), (f"{end.days:.4g} days" for end in (fastest, cheapest))
    lines = [f"{mark:>{width}} |{''.join(row)}".rstrip() for mark, row in zip(marks, grid, strict=True)]
    return "\n".join(
        [*lines, f"{'':{width}} +{'-' * _CHART_COLUMNS}", f"{'':{width}}  {first}{last:>{_CHART_COLUMNS - len(first)}}"]
    )


def ranking(solutions: Sequence[Any], mark: str = "") -> Rows:
    if not solutions[0].has_itinerary:
        figures = [(one.days, one.cost, one.final_mass_kg, one.dv_km_s) for one in solutions]
        rows = [
            [f"{mark}{rank}", *(f"{figure:.4f}" for figure in row), str(len(solutions[rank - 1].thrust_arcs))]
            for rank, row in enumerate(figures, 1)
        ]
        return Rows(
            ["Rank", "Days", "Propellant kg", "Final mass kg", "km/s", "Thrust arcs"], rows, right=tuple(range(6))
        )
    cells = [_ranking_cells(solution) for solution in solutions]
    heads = [head for head in cells[0] if head != "DSMs" or any(own[head] != "0" for own in cells)]
    rows = [[f"{mark}{rank}", *(own[head] for head in heads)] for rank, own in enumerate(cells, 1)]
    words = ("Sequence", "Launch", "Arrival", "Limits that bind")
    return Rows(["Rank", *heads], rows, right=(0, *(at for at, head in enumerate(heads, 1) if head not in words)))


def points_ranking(result: Result) -> Rows:
    """The objectives and the first genes."""
    objectives, genes = len(result.objectives), min(len(result.best.x), _MOST_GENES)
    heads = ["Rank", *result.objectives, *(f"x_{gene}" for gene in range(genes))]
    rows = [
        [rank, *(f"{value:.8g}" for value in point.fitness[:objectives]), *(f"{gene:.6g}" for gene in point.x[:genes])]
        for rank, point in result.by_rank.items()
    ]
    return Rows(heads, rows, tuple(range(len(heads))))


def _ranking_cells(flight: Trajectory) -> dict[str, str]:
    """A row's cells, by the head of their column."""
    first, last, cells = flight.events[0], flight.events[-1], {"Sequence": flight.label}
    if last.mass_kg is not None:
        cells["Mass kg"] = f"{last.mass_kg:,.1f}"
    elif first.mass_kg is not None:
        cells["Launch kg"] = f"{first.mass_kg:,.1f}"
    cells |= {"Propellant kg": f"{flight.cost:.1f}"} if flight.states else {"Cost km/s": f"{flight.cost:.4f}"}
    cells |= {} if flight.own_cost is None else {"Own cost": f"{flight.own_cost:.4f}"}
    defaults = {default.partition(":")[0] for default in flight.binding_defaults}
    words = {
        key: _LIMIT_WORDS.get(key, key.removeprefix("launch.").removeprefix("legs.")) for key in flight.binding_limits
    }
    limits = (f"{word} (default)" if key in defaults else word for key, word in words.items())
    return cells | {
        "DSMs": str(sum(event.kind == "dsm" for event in flight.notable_events)),
        "Launch": day_text(first.mjd2000),
        "Arrival": day_text(last.mjd2000),
        "Years": f"{flight.years:.2f}",
        "C3": f"{flight.c3_km2_s2:.2f}",
        "DLA": f"{flight.declination_deg:z.1f}",
        "Arrival Vinf": f"{last.v_inf_km_s or 0:.3f}",
        "Limits that bind": ", ".join(limits),
    }


def sweep_summary(result: "SweepResult") -> Rows:
    """Only the settings that differ between cells are shown."""
    varied = result.varied
    rows = [
        [
            str(cell["cell"]),
            *("" if cell[name] is None else str(cell[name]) for name in varied),
            *(_figure_text(cell[name]) for name in (*_best_and_median(result.measure_of(cell["cell"])), "target")),
            "{success_rate:.0%} ({success_low:.0%} to {success_high:.0%})".format(**cell),
            f"{cell['expected_evaluations_to_target']:,.0f}".replace("inf", "not reached"),
        ]
        for cell in result.summary_rows
    ]
    heads = ["Cell", *varied, "Best", "Median", "Target", "Success (95% interval)", "Expected evaluations to target"]
    return Rows(heads, rows, right=(0, *range(len(varied) + 1, len(heads))))


def _best_and_median(measure: str) -> tuple[str, str]:
    name = {"final_mass_kg": "mass_kg", "hypervolume": "hypervolume"}.get(measure, "cost")
    return f"best_{name}", f"median_{name}"


def _figure_text(figure: float) -> str:
    return (
        "none"
        if math.isinf(figure)
        else f"{figure:.4f}"
        if not figure or 0.01 <= abs(figure) < 1e7
        else f"{figure:.3e}"
    )


def table(heads: list[str], rows: Iterable[list[str]], right: tuple[int, ...] = ()) -> str:
    """Plain columns. No cell is ever cut or wrapped, so a number is whole at any width."""
    lines = [heads, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [">" if column in right else "<" for column in range(len(heads))]
    return "\n".join(
        "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(line, aligns, widths, strict=True)).rstrip()
        for line in lines
    )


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
        orbit = last_orbit(event, trajectory.frame.mu_km3_s2)
        remarks.append("then {perihelion_au:.4f} to {aphelion_au:.4f} AU, at {inclination_deg:.1f} deg".format(**orbit))
    if event.kind == "stop":
        remarks.append(
            f"stays {trajectory.events[trajectory.events.index(event) + 1].mjd2000 - event.mjd2000:.0f} days"
        )
    elif event.resonance:
        remarks.append(f"then {event.resonance} resonance")
    elif revolutions := _revolutions_to_next_row(trajectory, event):
        remarks.append(f"then {revolutions} revolution{'s' if revolutions > 1 else ''}")
    if event.kind not in ("stop", "arrival") and _is_retrograde(event):
        remarks.append("then retrograde")
    if event.altitude_km is not None and event.altitude_km < 0:
        remarks.append("below the surface")
    return ", ".join(remarks)
