"""The page's charts: the trade of cost for time, the convergence and the density of solutions."""

import functools
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from archipelago.interfaces import COST, DURATION, PENALTY, SCORE_ROWS
from archipelago.missions.mission import Mission
from archipelago.models.formulations import problem_for
from archipelago.reports.densities import plot_convergence, plot_cost_density, plot_launch_density
from archipelago.reports.distances import draw_distances, has_distances
from archipelago.reports.figures import save_plot
from archipelago.reports.page.markup import figure
from archipelago.reports.passes import draw_pass
from archipelago.reports.paths import arcs_of
from archipelago.reports.plots import plot_front
from archipelago.reports.thrust import draw_thrust
from archipelago.reports.tisserand import plot_tisserand
from archipelago.results.result import Result
from archipelago.results.trajectory import Trajectory
from archipelago.runs.state.checkpoint import peek_checkpoint, unpacked

_MOST_MEMBERS = 1000
_MOST_ISLANDS = 128
_MOST_CHARTED = 30
# Members that cost more than this many times the median would squeeze the rest into one bar.
_COSTLIEST = 4


def trade_chart(result: Result) -> str:
    """The front, or the quicker flights beside the table's. As SVG, in which the Nth row has the id `point-N`."""

    def draw(axes: Axes) -> None:
        front = result.solutions if result.is_front else [*result.quicker, result.best]
        plot_front(front, axes).lines[0].set_marker("")
        for number, (rank, solution) in enumerate(result.by_rank.items(), 1):
            if rank.startswith("L"):
                break
            is_beside = not result.is_front and rank.isdigit() and number > 1
            point, colour = (solution.days, solution.figure[0]), "0.6" if is_beside else "C0"
            axes.plot(*point, "o", markersize=5, color=colour, zorder=3 - is_beside, gid=f"point-{number}")
            if not (result.is_front or is_beside):
                axes.annotate(rank, (solution.days, solution.figure[0]), (5, 5), textcoords="offset points", fontsize=8)

    save_plot(draw, file := io.BytesIO(), "svg", (6, 4))
    drawing = file.getvalue().decode()
    # What is left out names web addresses, which a page has no need of.
    size, body = drawing.partition("viewBox=")[2].split('"')[1], drawing.partition("</metadata>")[2]
    return f'<svg viewBox="{size}" role="img" aria-label="Cost against the time of flight">{body}'


def search_charts(result: Result, mission: Mission) -> str:
    figures: dict[str, Any] = {}
    history, label = result.history, "Cost (kg)" if mission.engine or mission.route else "Cost (km/s)"
    if "mass" in result.objectives:
        label += ", with the launch's lost mass" + (" as a burn" if not (mission.engine or mission.route) else "")
    if len(history):
        is_feasible = history["best_cost"].notna().any()
        column = "best_cost" if is_feasible else "best_fitness"

        def convergence(axes: Axes) -> None:
            plot_convergence(history, column, axes)
            if is_feasible and result.solutions:
                axes.set_ylabel(label)

        best = "feasible cost" if is_feasible else "fitness, with its penalties"
        figures[f"Convergence: each island's best {best}."] = convergence
    if result.solutions:
        found = _population(result, mission)
        costs = f"Solution density: the costs of {len(found)} feasible trajectories that the search held at its end."
        figures[costs] = lambda axes: plot_cost_density(found, axes=axes).set_xlabel(label)
        if found["launch"].nunique() > 1:
            launches = "When the same trajectories launch, and how long they fly."
            figures[launches] = lambda axes: plot_launch_density(found, axes=axes)
    return "".join(map(figure, figures.values(), figures))


def flight_charts(flights: list[Trajectory], mission: Mission) -> list[str]:
    """The figures of each. Of a long front only some have any, its ends among them."""
    drawn = np.rint(np.linspace(0, len(flights) - 1, _MOST_CHARTED))
    return [_own_charts(one, mission) if place in drawn else "" for place, one in enumerate(flights)]


def _own_charts(flight: Trajectory, mission: Mission) -> str:
    figures = []
    if has_distances(flight):
        caption = "The distances, and the angle at Earth between the Sun and the spacecraft. Dotted lines are events."
        figures.append(figure(functools.partial(draw_distances, flight, mission), caption, (7, 4.5), 100))
    if mission.is_about_a_planet:
        caption = "The Tisserand graph. A flyby slides the orbit along a curve of constant v∞, and a burn moves it off."
        figures.append(figure(functools.partial(plot_tisserand, flight), caption, (7, 5), 100))
    if mission.engine:
        caption = "Thrust, power and mass along the flight."
        figures.append(figure(functools.partial(draw_thrust, flight, mission.engine), caption, (7, 5), 100))
    return "".join(figures) + _pass_charts(flight, mission)


def _pass_charts(flight: Trajectory, mission: Mission) -> str:
    """Of a refined flight: a close view of each flyby."""
    if not flight.patched:
        return ""
    bodies = {body.name: body for body in mission.bodies}
    arcs, caption = arcs_of(flight, mission=mission), "The flyby, in the plane of its hyperbola."
    return "".join(
        figure(functools.partial(draw_pass, flight, arcs, bodies[str(event.body)], event, before), caption, (5, 4), 110)
        for event, before in flight.beside_patched
        if event.turn_deg is not None
    )


def _population(result: Result, mission: Mission) -> "pd.DataFrame":
    """The solutions, and the feasible members of the islands if the run's checkpoint can be read."""
    merits = [one.merit for one in result.solutions]
    listed = result.to_frame()[["sequence", "cost", "launch", "years"]].assign(cost=merits)
    state = peek_checkpoint(result.source.parent) if isinstance(result.source, Path) else None
    if not state or state["seed"] != result.seed or mission.lacking_terms:
        return listed
    problem = problem_for(mission)
    islands = map(unpacked, state["islands"][:: len(state["islands"]) // _MOST_ISLANDS + 1])
    members = np.unique(np.vstack([island["members"]["chromosomes"] for island in islands]), axis=0)
    members = np.ascontiguousarray(members[:: len(members) // _MOST_MEMBERS + 1])
    if members.shape[1] != len(problem.gene_names):
        return listed
    problem.score(members, scores := np.empty((SCORE_ROWS, len(members))))
    is_kept = (scores[PENALTY] == 0) & ~np.isin(scores[COST], listed["cost"])
    if not is_kept.any():
        return listed
    is_kept &= scores[COST] <= max(_COSTLIEST * np.median(scores[COST, is_kept]), listed["cost"].max())
    members, scores = members[is_kept], scores[:, is_kept]
    has_dates = problem.gene_names[0] == "launch_mjd2000"
    others = {"sequence": listed["sequence"].iloc[0], "cost": scores[COST], "launch": listed["launch"].iloc[0]}
    others["years"] = scores[DURATION] / 365.25
    if result.best.has_itinerary:
        others["sequence"] = ["-".join(problem.decode(x).sequence) for x in members]
    if has_dates:
        others["launch"] = np.datetime64("2000-01-01") + (members[:, 0] * 86400).astype("timedelta64[s]")
    # pandas 2.1 cannot join columns of dates that differ in their unit.
    return pd.concat(
        [part.astype({"launch": "datetime64[us]"}) for part in (listed, pd.DataFrame(others))], ignore_index=True
    )
