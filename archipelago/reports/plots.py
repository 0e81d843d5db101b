"""Plots of trajectories."""

import itertools
import math
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from archipelago.astro.two_body import propagate
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.planets import DE440
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.models.trajectory import Event, Trajectory
from archipelago.reports.terminal import printable
from archipelago.scores import Floats

_MARKERS = {"launch": "^", "flyby": "o", "dsm": "X", "arrival": "s"}
_SAMPLES = 1500


def plot_trajectory(trajectory: Trajectory, axes: Axes | None = None) -> Axes:
    """Each arc has the colour of the event that starts it."""
    if axes is None:
        with sns.axes_style("whitegrid"):
            _, axes = plt.subplots(figsize=(10, 6), layout="constrained")
    events, mu = trajectory.events, trajectory.mu_sun_km3_s2
    for orbit in _orbits_au(trajectory):
        axes.plot(orbit[:, 0], orbit[:, 1], color="0.65", linewidth=0.7, linestyle="--")
    colours = sns.color_palette("colorblind" if len(events) <= 10 else "husl", len(events))
    for (start, end), colour in zip(itertools.pairwise(events), colours, strict=False):
        seconds = np.linspace(0, (end.mjd2000 - start.mjd2000) * DAY_SECONDS, _SAMPLES * (start.revolutions + 1))
        arc = propagate(start.position_km, start.velocity_out_km_s, seconds, mu)[0] / AU_KM
        axes.plot(arc[:, 0], arc[:, 1], color=colour, linewidth=1.5)
    for event, colour in zip(events, colours, strict=True):
        x, y, _ = np.divide(event.position_km, AU_KM)
        axes.scatter(
            x, y, s=55, color=colour, marker=_MARKERS[event.kind], edgecolors="black", zorder=3, label=_caption(event)
        )
    axes.scatter(0, 0, s=110, color="gold", marker="*", edgecolors="darkorange", zorder=3)
    axes.set(xlabel="x (AU, J2000 ecliptic)", ylabel="y (AU)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(_literal(f"{trajectory.label}: {trajectory.cost:.4f} km/s, {trajectory.years:.2f} years"))
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return axes


def _orbits_au(trajectory: Trajectory) -> list[Floats]:
    """The osculating orbit of each body that is visited."""
    launch, arrival, mu = trajectory.events[0], trajectory.events[-1], trajectory.mu_sun_km3_s2
    states: dict[str, tuple[Any, ...]] = {
        planet.name: tuple(planet.source.states(np.array([launch.mjd2000])).reshape(2, 3))
        for planet in DE440.planets
        if planet.name in trajectory.sequence
    }
    states |= {
        str(launch.body): (launch.position_km, launch.velocity_in_km_s),
        str(arrival.body): (arrival.position_km, arrival.velocity_out_km_s),
    }
    orbits = []
    for position, velocity in states.values():
        over_axis = 2 / math.hypot(*position) - math.hypot(*velocity) ** 2 / mu
        if over_axis > 0:
            seconds = np.linspace(0, 2 * math.pi / math.sqrt(mu * over_axis**3), _SAMPLES)
            orbits.append(propagate(position, velocity, seconds, mu)[0] / AU_KM)
    return orbits


def _caption(event: Event) -> str:
    resonance = f", then {event.resonance}" if event.resonance else ""
    return _literal(f"{day_text(event.mjd2000)}  {event.body} {event.kind}{resonance}")


def _literal(text: str) -> str:
    """matplotlib would read what is between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
