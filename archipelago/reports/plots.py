"""Plots of trajectories."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.time import day_text
from archipelago.reports.densities import plot_convergence
from archipelago.reports.figures import axes_or_new, literal, plain_numbers
from archipelago.reports.flight_tables import resonance_text
from archipelago.reports.paths import arcs_of, orbits_of
from archipelago.results.result import Result
from archipelago.results.states import Frame
from archipelago.results.trajectory import Event, Trajectory, is_by_mass

_MARKERS = {"launch": "^", "flyby": "o", "dsm": "X", "stop": "D", "departure": "^", "arrival": "s"}
_MANY_ARCS = 30
_STROKES = 80
_AXES = {
    "ecliptic": "J2000 ecliptic",
    "equator": "the planet's equator",
    "orbit": "towards the first periapsis",
    "rotating": "away from the planet",
}


def plot_result(result: Result, axes: Axes | None = None) -> Axes:
    """The front, or else the best trajectory, or with no trajectory the convergence."""
    if not result.has_flights:
        return _plot_points(result, axes_or_new(axes))
    return plot_front(result.solutions, axes) if result.is_front and result.solutions else result.best.plot(axes)


def _plot_points(result: Result, axes: Axes) -> Axes:
    if not result.is_front and len(result.recorded.rows):
        return plot_convergence(result.history, "best_cost" if result.solutions else "best_fitness", axes)
    if result.is_front:
        first, second = np.reshape([point.fitness[:2] for point in result.solutions], (-1, 2)).T
        axes.scatter(first, second, s=12)
        axes.set(xlabel="First objective", ylabel="Second objective")
    else:
        axes.plot(list(result.by_rank), [point.cost for point in result.solutions], "o")
        axes.set(xlabel="Rank", ylabel="Cost")
    return axes


def plot_trajectory(trajectory: Trajectory, axes: Axes | None = None) -> Axes:
    """Draws it from its frame's north. Each arc has the colour of the event that starts it, or on thrust red."""
    axes = axes_or_new(axes, (10, 6))
    unit_km = AU_KM if trajectory.frame.centre == "sun" else 1.0
    _draw_orbits(trajectory, unit_km, axes)
    notable = trajectory.notable_events
    colours = dict(
        zip(notable, sns.color_palette("colorblind" if len(notable) <= 10 else "husl", len(notable)), strict=True)
    )
    if is_tour := trajectory.frame.axes == "equator":
        colours = _colours_by_moon(notable)
    if trajectory.states:
        _draw_thrust_arcs(trajectory, unit_km, axes)
    else:
        _draw_conics(trajectory, colours, unit_km, 0.4 if is_tour else 1.5, axes)
    for event, colour in colours.items():
        x, y, _ = np.divide(event.position_km, unit_km)
        label = (
            literal(f"{event.body} {event.kind}" if event.body else "DSM")
            if is_tour
            else _caption(event)
            if trajectory.has_itinerary
            else event.kind
        )
        _mark(axes, x, y, event.kind, colour, label, 18 if is_tour else 55)
    _draw_centre(trajectory.frame, axes)
    axes.locator_params(axis="x", nbins=6)
    if is_tour:
        plain_numbers(axes.xaxis, axes.yaxis)
    time = (
        f"{trajectory.years:.2f} years" if trajectory.has_itinerary and not is_tour else f"{trajectory.days:.2f} days"
    )
    axes.set_title(literal(f"{trajectory.label}: {trajectory.figure[0]:.4f} {trajectory.figure[1]}, {time}"))
    _draw_legend(axes)
    return axes


def _colours_by_moon(events: list[Event]) -> dict[Event, Any]:
    """A DSM has that of the flyby before it."""
    moons = [events[0].body]
    for event in events[1:]:
        moons.append(event.body or moons[-1])
    palette = dict(zip(dict.fromkeys(moons), itertools.cycle(sns.color_palette("colorblind")), strict=False))
    return {event: palette[moon] for event, moon in zip(events, moons, strict=True)}


def _draw_conics(trajectory: Trajectory, colours: dict[Event, Any], unit_km: float, width: float, axes: Axes) -> None:
    colour = colours[trajectory.events[0]]
    starts = (start for start, end in itertools.pairwise(trajectory.events) if end.mjd2000 > start.mjd2000)
    for start, arc in zip(starts, arcs_of(trajectory), strict=True):
        colour, line = colours.get(start, colour), arc.states_at(arc.times(0.01))[:, :2] / unit_km
        axes.plot(*line.T, color=colour, linewidth=width, linestyle=":" if start.kind == "stop" else "-")


def _draw_thrust_arcs(transfer: Trajectory, unit_km: float, axes: Axes) -> None:
    states = transfer.states
    assert states
    points, (coasting, _, _, thrusting) = states.position_km / unit_km, sns.color_palette("colorblind", 4)
    width = 1.8 if len(transfer.arcs) < _MANY_ARCS else 0.7
    for arc in arcs_of(transfer):
        is_on, line = arc.is_thrusting, arc.states_at(arc.times(0.04))[:, :2] / unit_km
        style = {"color": thrusting, "zorder": 3} if is_on else {"color": coasting}
        style["linewidth"] = width * (1.3 if is_on else 0.6)
        axes.plot(*line.T, label=arc.name.split()[0], linestyle=":" if arc.name.startswith("stay") else "-", **style)
    if len(transfer.arcs) < _MANY_ARCS:
        marked = np.searchsorted(states.seconds, np.linspace(0, states.seconds[-1], _STROKES, endpoint=False))
        marked = marked[states.thrust_n[marked].any(axis=1)]
        directions = states.thrust_n[marked] / np.linalg.norm(states.thrust_n[marked], axis=1, keepdims=True)
        axes.quiver(
            *points[marked, :2].T, *directions[:, :2].T, color=thrusting, angles="xy", scale=30, width=0.002, alpha=0.7
        )


def _draw_legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(once.values(), once, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def plot_front(front: Sequence[Trajectory], axes: Axes | None = None, label: str | None = None) -> Axes:
    """Cost against the time of flight. Give each a `label` to compare several on one `axes`."""
    axes = axes_or_new(axes)
    days, costs = [solution.days for solution in front], [solution.figure[0] for solution in front]
    axes.plot(days, costs, marker="o", markersize=4, drawstyle="steps-post", label=label and literal(label))
    name = "Final mass (kg)" if is_by_mass(front[0]) else "Propellant (kg)" if front[0].states else "Cost (km/s)"
    axes.set(xlabel="Time of flight (days)", ylabel=name)
    if costs[0] > 20 * costs[-1] > 0:
        axes.set_yscale("log")
    plain_numbers(axes.xaxis, axes.yaxis)
    if label:
        axes.legend()
    return axes


def _mark(axes: Axes, x: float, y: float, kind: str, colour: Any, label: str, size: float) -> None:
    axes.scatter(x, y, s=size, color=colour, marker=_MARKERS[kind], edgecolors="black", zorder=4, label=label)


def _draw_centre(frame: Frame, axes: Axes) -> None:
    unit = "AU" if frame.centre == "sun" else "km"
    if frame.centre == "sun":
        axes.scatter(0, 0, s=110, color="gold", marker="*", edgecolors="darkorange", zorder=3)
    else:
        axes.add_patch(Circle((0, 0), frame.radius_km, color="0.55"))
    axes.set(xlabel=f"x ({unit}, {_AXES[frame.axes]})", ylabel=f"y ({unit})")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_orbits(solution: Trajectory, unit_km: float, axes: Axes) -> None:
    for orbit in orbits_of(solution).values():
        axes.plot(*orbit[:, :2].T / unit_km, color="0.65", linewidth=0.7, linestyle="--")


def _caption(event: Event) -> str:
    if event.kind == "dsm":
        return f"{day_text(event.mjd2000)}  DSM of {event.dv_km_s:.3f} km/s"
    resonance = f", then {resonance_text(event)}" if event.resonance else ""
    return literal(f"{day_text(event.mjd2000)}  {event.body} {event.kind}{resonance}")
