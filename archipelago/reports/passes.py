"""A close view of each pass of a planet or a moon in a refined flight."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from numpy.linalg import norm

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import Body
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.reports.paths import PathArc
from archipelago.results.trajectory import Event, Trajectory

# It shows the flight out to about so many times its periapsis.
_REACH = 7.0
_POINTS = 301


def draw_pass(flight: Trajectory, arcs: list[PathArc], planet: Body, event: Event, patched: Event, axes: Axes) -> None:
    """Draws it in the plane of its hyperbola, with x through the periapsis."""
    position, velocity = planet.source.states(np.array([event.mjd2000])).reshape(2, 3)
    r, v = event.position_km - position, event.velocity_in_km_s - velocity
    since = _REACH * norm(r) / np.sqrt(norm(v) * (event.v_inf_km_s or norm(v))) * np.linspace(-1, 1, _POINTS)
    seconds = since + (event.mjd2000 - flight.launch_mjd2000) * DAY_SECONDS
    offsets = _positions(arcs, seconds) - planet.source.states(event.mjd2000 + since / DAY_SECONDS)[:, :3]
    x, y = np.array([r / norm(r), v / norm(v)]) @ offsets.T / 1000
    axes.add_patch(Circle((0, 0), planet.radius_km / 1000, color="0.55"))
    before_km = planet.radius_km + (patched.altitude_km or 0.0)
    axes.add_patch(
        Circle((0, 0), before_km / 1000, fill=False, color="0.4", linestyle=":", label="periapsis by patched conics")
    )
    axes.plot(x, y, label=f"{2 * since[-1] / 3600:,.1f} hours of the flight")
    axes.annotate("", (x[-1], y[-1]), (x[-8], y[-8]), arrowprops={"arrowstyle": "-|>", "color": "C0"})
    axes.plot(norm(r) / 1000, 0, "o", color="C1", label=f"{event.altitude_km:,.0f} km up")
    axes.set(xlabel="Thousands of km", title=f"{planet.name}, {day_text(event.mjd2000)}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, loc="lower right")


def _positions(arcs: list[PathArc], seconds: Floats) -> Floats:
    positions = np.full((len(seconds), 3), np.nan)
    for arc in arcs:
        if (is_on := (arc.seconds[0] <= seconds) & (seconds <= arc.seconds[-1])).any():
            positions[is_on] = arc.states_at(seconds[is_on])[:, :3]
    return positions
