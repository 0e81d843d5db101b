"""The Tisserand graph of a tour of moons: the apoapsis and the periapsis of each of its orbits."""

import itertools
import math
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.errors import InputError
from archipelago.reports.figures import axes_or_new, literal, plain_numbers
from archipelago.results.trajectory import Event, Trajectory

_PUMPS_RAD = np.linspace(0, math.pi, 181)
_MOST_CURVES = 3
_CURVES_APART = 0.15
_ROOM = 1.15
_UNIT_KM = 1000.0


def plot_tisserand(tour: Trajectory, axes: Axes | None = None) -> Axes:
    """The path of a tour of moons, over each moon's curves of constant v∞, whose speeds the legend gives."""
    if tour.frame.axes != "equator":
        raise InputError("A Tisserand graph is for a tour of moons, and this flight is not one.")
    axes, mu, events = axes_or_new(axes, (8, 5.5)), tour.frame.mu_km3_s2, (tour.patched or tour).notable_events
    visits = [event for event in events if event.body]
    moons = sorted({event.body for event in visits}, key=lambda name: _axis_km(visits, name))
    colours = dict(zip(moons, sns.color_palette("colorblind", len(moons)), strict=True))
    velocities = [events[0].velocity_in_km_s, *(event.velocity_out_km_s for event in events[:-1])]
    path = _apses(mu, np.array([event.position_km for event in (events[0], *events[:-1])]), np.array(velocities))
    axes.set(xscale="log", xlim=(np.nanmin(path[0]) / _ROOM, np.nanmax(path[0]) * _ROOM))
    axes.set(ylim=(np.nanmin(path[1]) / _ROOM, np.nanmax(path[1]) * _ROOM), yscale="log")
    for moon, colour in colours.items():
        speeds = [event.v_inf_km_s or 0.0 for event in visits if event.body == moon]
        levels = _draw_curves(mu, _axis_km(visits, moon), speeds, colour, axes)
        axes.plot([], [], color=colour, marker="o", markersize=4, label=f"{literal(str(moon))}\n{levels} km/s")
    for event, ends in zip(events, itertools.pairwise(path.T), strict=False):
        style = {"color": colours[event.body], "marker": "o"} if event.body else {"color": "black", "label": "burn"}
        axes.plot(*np.transpose(ends), linewidth=1.8, markersize=3.5, zorder=3, **style)
    axes.plot(*path[:, 0], "^", color="black", zorder=4, label="first orbit")
    axes.plot(*path[:, -1], "s", color="black", zorder=4, label="last orbit")
    axes.set(xlabel="Apoapsis (thousands of km)", ylabel="Periapsis (thousands of km)")
    plain_numbers(axes.xaxis, axes.yaxis)
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 6, 8)))
    once = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(once.values(), once, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return axes


def _axis_km(visits: list[Event], moon: str | None) -> float:
    return float(np.mean([norm(event.position_km) for event in visits if event.body == moon]))


def _apses(mu: float, positions: Floats, velocities: Floats) -> Floats:
    """A row of apoapses and one of periapses. An open orbit has NaN for the first."""
    latus = norm(np.cross(positions, velocities), axis=1) ** 2 / mu
    e = np.sqrt(np.maximum(1 + latus * ((velocities**2).sum(axis=1) / mu - 2 / norm(positions, axis=1)), 0))
    return latus / np.array([np.where(e < 1, 1 - e, np.nan), 1 + e]) / _UNIT_KM


def _draw_curves(mu: float, axis_km: float, speeds_km_s: list[float], colour: Any, axes: Axes) -> str:
    """For the slowest and the fastest of its flybys, and one between if they are far apart. Returns those speeds."""
    slowest, fastest = min(speeds_km_s), max(speeds_km_s)
    levels = np.linspace(slowest, fastest, min(1 + int(math.log(fastest / slowest) / _CURVES_APART), _MOST_CURVES))
    for km_s in levels:
        velocities = np.c_[
            km_s * np.sin(_PUMPS_RAD), math.sqrt(mu / axis_km) + km_s * np.cos(_PUMPS_RAD), 0 * _PUMPS_RAD
        ]
        axes.plot(*_apses(mu, np.array([[axis_km, 0, 0]]), velocities), color=colour, linewidth=0.7, alpha=0.6)
    return ", ".join(f"{km_s:.2f}" for km_s in levels)
