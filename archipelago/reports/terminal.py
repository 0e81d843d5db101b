"""The itinerary and the table of sequences, for a terminal or a log."""

import itertools
import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from archipelago.ephemeris.time import day_text
from archipelago.missions.mission import Mission, Stretch
from archipelago.reports.flight_tables import budget, details, period_note, steps
from archipelago.reports.rows import Rows, printable, table
from archipelago.results.budget import tells_more_than_events
from archipelago.results.result import Result, is_settled
from archipelago.results.trajectory import Trajectory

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
    "arrival.min_v_inf_km_s": "Vinf",
    "arrival.max_phase_angle_deg": "phase angle",
    "flybys.max_burn_km_s": "flyby burn",
    "launch.declination_deg": "declination",
    "launch.right_ascension_deg": "right ascension",
    "legs.max_days": "days",
    "legs.coast_days": "coast",
    "flybys.min_v_inf_km_s": "flyby Vinf",
    "legs.min_periapsis_km": "planet",
    "legs.min_sun_earth_angle_deg": "conjunction",
    "spacecraft.propellant_kg": "tank",
}
_MOST_ARCS = 12
_MOST_GENES = 6
_CHART_ROWS = 12
_CHART_COLUMNS = 60


def mission_summary(mission: Mission, may_add_dsms: bool = False) -> str:
    if mission.route:
        craft, days = mission.masses, " to ".join(f"{days:g}" for days in dict.fromkeys(mission.flight_days))
        engine = f"{craft.given_kg:g} kg, {mission.thrust_n:.6g} N, {craft.isp_s:g} s"
        return f"{printable(mission.title)}\n{engine}, {days} days, {mission.model} by the {mission.method} method"
    fewest, most = mission.fewest_flybys, mission.most_flybys
    count = f"{fewest} to {most}" if fewest < most else str(most or "no")
    opens, closes = map(day_text, mission.launch.window_mjd2000)
    by_key = itertools.groupby(mission.stretches, lambda stretch: stretch.goal.key)
    route = " to ".join([mission.launch.body.name, *(_goal_text(mission, list(own)) for _, own in by_key)])
    details = f"{route}, {count} flyby{'s' if count != '1' else ''}, launch {opens} to {closes}"
    if mission.is_about_a_planet:
        forces = "with its J2" if mission.centre.j2_km2 else "on plain conics"
        details = f"{route}, {count} flybys after a first between {opens} and {closes}"
        return f"{printable(mission.title)}\n{printable(f'{details}, about {mission.centre.name} {forces}')}"
    model = "with or without DSMs," if may_add_dsms else mission.model
    return f"{printable(mission.title)}\n{printable(f'{details}, {model} on {mission.system.name}')}"


def _goal_text(mission: Mission, stretches: list[Stretch]) -> str:
    """A stop has a stretch for each time that it may be made."""
    first, fewest = stretches[0].goal.body, sum(not stretch.is_optional for stretch in stretches)
    count = f"{fewest} to {len(stretches)}" if fewest < len(stretches) else str(fewest)
    if first.is_set:
        return f"{count} of the {mission.sets.summaries[first.name].size:,} in {first.name}"
    return ("" if count == "1" else f"{count} of ") + " or ".join(body.name for body in stretches[0].goal.bodies)


def result_text(result: Result) -> str:
    if not result.has_flights:
        return f"{table(*points_ranking(result))}\n\n{effort(result)}"
    best = result.best
    word = "Best" if not result.is_front else "Heaviest" if "mass" in result.objectives else "Cheapest"
    parts = [f"{word}: {printable(headline(best))}"]
    parts += [table(*rows) for rows in steps(best, _MOST_ARCS)]
    if tells_more_than_events(best):
        parts.append(table(*budget(best)))
    parts += filter(None, [period_note(best), defaults_note(best)])
    if len(solutions := result.solutions) > 1 or best.has_itinerary:
        parts.append(table(*ranking(solutions)))
    if result.quicker:
        parts.append(f"Quicker, at a price:\n{table(*ranking(result.quicker, 'Q'))}")
    if len(result.opportunities) > 1:
        parts.append(f"The best of each launch season:\n{table(*ranking(result.opportunities, 'L'))}")
    if result.is_front:
        parts.append(front_chart(solutions))
    return "\n\n".join([*parts, effort(result)])


def solution_text(solution: Trajectory, heading: str) -> str:
    """All that is known of one."""
    parts = [f"{heading}: {printable(headline(solution))}", *(table(*rows) for rows in steps(solution, sys.maxsize))]
    parts += filter(None, [period_note(solution)])
    parts += [f"{name}:\n{table(*rows)}" for name, rows in details(solution).items()]
    parts += filter(None, [binding_note(solution)])
    return "\n\n".join(parts)


def binding_note(trajectory: Trajectory) -> str:
    keys = ", ".join(trajectory.binding_limits)
    note = f"It is at the limit of {keys}. Relaxing a limit that binds may save." if keys else ""
    return "\n".join(filter(None, [note, defaults_note(trajectory)]))


def defaults_note(solution: Trajectory) -> str:
    pairs = (printable(default).partition(": ")[::2] for default in solution.binding_defaults)
    return "\n".join(f"A default binds: {key} is {value}." for key, value in pairs)


def headline(solution: Trajectory) -> str:
    stops = "" if solution.stops_charge is None else f", {len(solution.stops)} stops"
    cost = f"{solution.label}{stops}, {solution.cost:.4f} {solution.unit}"
    if solution.has_itinerary:
        mass = "" if solution.final_mass_kg is None else f", {solution.final_mass_kg:,.1f} kg at the end"
        time = f"{solution.days:.1f} days" if solution.events[0].centre else f"{solution.years:.2f} years"
        return f"{cost}{' of propellant' if solution.states else ''}, {time}{mass}"
    leaves = f", leaving on {solution.launch_date[:10]}" if solution.launch_date else ""
    return f"{cost} of propellant, {solution.days:.2f} days{leaves}. Final mass {solution.final_mass_kg:.4f} kg"


def effort(result: Result) -> str:
    if result.stop == "surveyed":
        return f"From a survey, seed {result.seed}."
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
    words = ("Sequence", "Period opens", "Launch", "First flyby", "Arrival", "Limits that bind")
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
    cells |= {} if flight.stops_charge is None else {"Stops": str(len(flight.stops))}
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
    about_a_planet = {"Days": f"{flight.days:.1f}", "Flybys": str(len(flight.sequence) - 1)}
    about_the_sun = {
        "Years": f"{flight.years:.2f}",
        "C3": f"{flight.c3_km2_s2:.2f}",
        "DLA": f"{flight.declination_deg:z.1f}",
    }
    return cells | {
        "DSMs": str(sum(event.kind == "dsm" for event in flight.notable_events)),
        **({"Period opens": day_text(flight.period.first_mjd2000)} if flight.period else {}),
        "First flyby" if first.centre else "Launch": day_text(first.mjd2000),
        "Arrival": day_text(last.mjd2000),
        **(about_a_planet if first.centre else about_the_sun),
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
            *(_figure_text(figure) for figure in _best_and_median(cell, result.measure_of(cell["cell"]))),
            _figure_text(cell["target"]),
            "{success_rate:.0%} ({success_low:.0%} to {success_high:.0%})".format(**cell),
            f"{cell['expected_evaluations_to_target']:,.0f}".replace("inf", "not reached"),
        ]
        for cell in result.summary_rows
    ]
    heads = ["Cell", *varied, "Best", "Median", "Target", "Success (95% interval)", "Expected evaluations to target"]
    return Rows(heads, rows, right=(0, *range(len(varied) + 1, len(heads))))


def sweep_misses(result: "SweepResult") -> list[str]:
    """For each cell in which nothing feasible was found, what its first run broke."""
    flown = {run["cell"] for run in result.run_rows if run["status"] == "ok"}
    missed = (run for run in result.run_rows[::-1] if run["status"] == "infeasible" and run["cell"] not in flown)
    return [
        f"Cell {cell}: {error}"
        for cell, error in sorted({run["cell"]: run["error"] for run in missed}.items())
        if error
    ]


def _best_and_median(cell: dict[str, Any], measure: str) -> list[float]:
    """A run with no flight counts as a mass of 0, which is shown as none."""
    name = {"final_mass_kg": "mass_kg", "hypervolume": "hypervolume"}.get(measure, "cost")
    figures = [cell[f"best_{name}"], cell[f"median_{name}"]]
    return [figure or math.inf for figure in figures] if name == "mass_kg" else figures


def _figure_text(figure: float) -> str:
    return (
        "none"
        if math.isinf(figure)
        else f"{figure:.4f}"
        if not figure or 0.01 <= abs(figure) < 1e7
        else f"{figure:.3e}"
    )
