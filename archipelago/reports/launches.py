"""Plots of when to launch."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from archipelago.arrays import Floats
from archipelago.missions.schema import USUAL_DECLINATION_DEG
from archipelago.reports.figures import axes_or_new, date_axis, day_numbers, literal, plain_numbers
from archipelago.results.trajectory import is_by_mass
from archipelago.studies.launch_period import LaunchPeriod
from archipelago.studies.porkchop import Porkchop


def plot_launch_period(period: LaunchPeriod, axes: Axes | None = None) -> Axes:
    axes, rows = axes_or_new(axes), period.rows
    days = day_numbers(period.day_mjd2000 + np.array([row["offset_days"] for row in rows]))
    by_mass = any(map(is_by_mass, period.solutions.values()))
    costs = np.array([one and one.figure[0] for one in period.solutions.values()], float)
    is_inside = np.array([row["in_window"] for row in rows])
    (line,) = axes.plot(days, costs)
    for chosen, style in (
        (is_inside, {"color": line.get_color(), "label": "in the mission's window"}),
        (~is_inside, {"color": "white", "edgecolors": line.get_color(), "label": "outside it"}),
    ):
        if chosen.any():
            axes.scatter(days[chosen], costs[chosen], zorder=3, **style)  # type: ignore[arg-type]
    if (lost := np.isnan(costs)).any():
        axes.plot(days[lost], 0.97 + 0 * days[lost], "rx", transform=axes.get_xaxis_transform(), label="none found")
    if (steep := np.array([abs(row.get("declination_deg") or 0) > USUAL_DECLINATION_DEG for row in rows])).any():
        label = f"declination beyond {USUAL_DECLINATION_DEG}°"
        axes.scatter(days[steep], costs[steep], s=130, facecolors="none", edgecolors="firebrick", label=label)
    axes.axvline(float(day_numbers(period.day_mjd2000)), color="0.5", linestyle="--", label="the solution's day")
    date_axis(axes)
    plain_numbers(axes.yaxis)
    label = "Final mass (kg)" if by_mass else f"Best cost ({period.unit})"
    axes.set(xlabel="Launch (TDB)", ylabel=label, title=literal(f"Launch period of {period.label}"))
    axes.legend()
    return axes


def plot_porkchop(porkchop: Porkchop, axes: Axes | None = None) -> Axes:
    """Launch C3 in colours, and the arrival's v∞ in lines."""
    axes, launches = axes_or_new(axes, (9, 6)), day_numbers(porkchop.launch_mjd2000)
    c3, v_inf = porkchop.c3_km2_s2, porkchop.arrival_v_inf_km_s
    levels = _levels(c3, 14)
    filled = axes.contourf(launches, porkchop.days, c3, levels, cmap="YlGnBu_r")
    axes.figure.colorbar(filled, ax=axes, label="Launch C3 (km²/s²)")
    affordable = np.where(c3 <= 2 * levels[-1], v_inf, np.nan)
    lines = axes.contour(launches, porkchop.days, affordable, _levels(v_inf, 6), colors="firebrick", linewidths=0.8)
    axes.clabel(lines, fmt="%g", fontsize=8)
    best = porkchop.least(c3)
    label = "least C3: {c3_km2_s2:.2f}, {launch}, {days:.0f} days, DLA {declination_deg:.1f}°".format(**best)
    day = day_numbers(best["launch_mjd2000"])
    star = axes.scatter(day, best["days"], s=120, marker="*", color="gold", edgecolors="black", label=label, zorder=3)
    line = Line2D([], [], color="firebrick", linewidth=0.8, label="arrival v∞ (km/s)")
    handles = [star, line, *_steep_launches(porkchop, launches, c3 <= levels[-1], axes)]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)
    for count in np.unique(porkchop.revolutions[(c3 <= levels[-1]) & (porkchop.revolutions > 0)]):
        at = porkchop.least(np.where(porkchop.revolutions == count, c3, np.nan))
        name, place = f"{count:.0f} rev", (float(day_numbers(at["launch_mjd2000"])), at["days"])
        axes.annotate(
            name, place, (7, 7), textcoords="offset points", fontsize=8, bbox={"fc": "white", "lw": 0, "pad": 1}
        )
    date_axis(axes)
    axes.set(
        xlabel="Launch (TDB)", ylabel="Time of flight (days)", title=literal(f"{porkchop.origin} to {porkchop.target}")
    )
    return axes


def _steep_launches(porkchop: Porkchop, launches: Floats, is_shown: Any, axes: Axes) -> list[Patch]:
    """Hatches them, and returns what the legend needs."""
    steepness = np.where(is_shown, abs(porkchop.declination_deg), np.nan)
    if porkchop.origin != "earth" or not (steepness > USUAL_DECLINATION_DEG).any():
        return []
    axes.contourf(launches, porkchop.days, steepness, [USUAL_DECLINATION_DEG, 90], colors="none", hatches=[".."])
    return [
        Patch(facecolor="none", edgecolor="black", hatch="..", label=f"declination beyond {USUAL_DECLINATION_DEG}°")
    ]


def _levels(costs: Floats, count: int) -> Any:
    """Only the cheap part is of interest, and the rest has no bound."""
    least, low, median, most = np.nanpercentile(costs, [0, 5, 50, 100])
    top = min(max(min(5 * least, median), low, 1.5 * least), most)
    return ticker.MaxNLocator(count).tick_values(least, top + 1e-9)
