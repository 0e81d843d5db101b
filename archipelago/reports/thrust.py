"""The thrust, the power and the mass of a flight on an engine, against time."""

import itertools

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from archipelago.arrays import Flags, Floats
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.errors import InputError
from archipelago.missions.engine import STANDARD_GRAVITY_M_S2, Engine
from archipelago.reports.figures import axes_or_new, literal
from archipelago.results.result import Rank
from archipelago.results.trajectory import Trajectory
from archipelago.studies.finished_run import AnyRun, mission_of, opened_flights


def plot_thrust(run: AnyRun, rank: Rank = None, axes: Axes | None = None) -> list[Axes]:
    """Draws the thrust, power and mass of an `mga-low-thrust` solution, on three panels in place of `axes`."""
    result = opened_flights(run)
    return draw_thrust(result.ranked(rank), mission_of(result).engine, axes_or_new(axes, (8, 6)))


def draw_thrust(flight: Trajectory, engine: Engine | None, axes: Axes) -> list[Axes]:
    if not (flight.states and engine):
        raise InputError("The flight has no electric engine to plot. Give a run of the mga-low-thrust model.")
    panels = thrust, power, mass = list(axes.get_subplotspec().subgridspec(3, 1).subplots(sharex=True))  # type: ignore[union-attr,arg-type]
    axes.remove()
    states, (coasting, _, _, thrusting) = flight.states, sns.color_palette("colorblind", 4)
    days, distances_au = states.seconds / DAY_SECONDS, np.linalg.norm(states.position_km, axis=1) / AU_KM
    newtons, (most_n, isp_s) = np.linalg.norm(states.thrust_n, axis=1), engine.at(distances_au)
    is_flying = np.where(_mark_events(flight, days, panels), 1, np.nan)
    thrust.fill_between(days, newtons, color=thrusting, linewidth=0, label="used")
    thrust.plot(days, most_n * is_flying, color="0.3", linewidth=0.9, label="the most")
    power.fill_between(
        days, newtons * isp_s * STANDARD_GRAVITY_M_S2 / 2000, color=thrusting, linewidth=0, label="in the jet"
    )
    if np.isfinite(engine.solar_kw):
        spare_kw = engine.power_kw(distances_au) * is_flying
        power.plot(days, spare_kw, color="0.3", linewidth=0.9, label="from the arrays, less the bus")
    mass.plot(days, states.mass_kg, color=coasting)
    for panel, label in zip(panels, ("Thrust (N)", "Power (kW)", "Mass (kg)"), strict=True):
        panel.set_ylabel(label)
    for panel in (thrust, power):
        panel.set_ylim(bottom=0)
        panel.legend(loc="upper right", fontsize=8)
    mass.set_xlabel(f"Days from the launch on {flight.launch_date[:10]}")
    return panels


def _mark_events(flight: Trajectory, days: Floats, panels: list[Axes]) -> Flags:
    """Returns False for the sample that ends each stay, across which no line should be drawn."""
    is_flying = np.ones(len(days), bool)
    for before, event in itertools.pairwise(flight.events):
        first, day = before.mjd2000 - flight.launch_mjd2000, event.mjd2000 - flight.launch_mjd2000
        if event.kind == "departure":
            is_flying[np.searchsorted(days, 0.5 * (first + day))] = False
            for panel in panels:
                panel.axvspan(first, day, color="0.92")
            continue
        name = literal(str(event.body))
        panels[0].annotate(name, (day, 1.03), xycoords=("data", "axes fraction"), ha="center", fontsize=8)
        for panel in panels:
            panel.axvline(day, color="0.5", linestyle=":", linewidth=0.9)
    return is_flying
