"""How far a flight is from the Sun and from Earth, and how near the Sun it appears, against time."""

import numpy as np
from matplotlib.axes import Axes

from archipelago.arrays import Floats
from archipelago.ephemeris.bodies import AU_KM
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Mission
from archipelago.models.itinerary.geometry import sun_earth_deg
from archipelago.reports.figures import date_axis, day_numbers
from archipelago.reports.flight_tables import CONJUNCTION_DEG
from archipelago.reports.paths import arcs_of
from archipelago.results.trajectory import Trajectory

# Earth moves a degree a day, and a conjunction must not fall between two samples.
_STEP_DAYS = 1.0
_MOST_SAMPLES = 8000
# Nearer Earth than this, the direction to the spacecraft is that of its rounding.
_NEAREST_KM = 1e5


def has_distances(flight: Trajectory) -> bool:
    return flight.frame.centre == "sun" and flight.frame.axes == "ecliptic" and bool(flight.launch_date)


def distances(flight: Trajectory, mission: Mission) -> tuple[Floats, Floats, Floats, Floats]:
    """MJD2000, the AU to the Sun and to Earth, and the degrees at Earth between the Sun and the spacecraft."""
    arcs, step_s = arcs_of(flight), max(_STEP_DAYS, flight.days / _MOST_SAMPLES) * DAY_SECONDS
    times = [np.linspace(arc.seconds[0], arc.seconds[-1], 2 + int(np.ptp(arc.seconds) / step_s)) for arc in arcs]
    craft_km = np.vstack([arc.states_at(own)[:, :3] for arc, own in zip(arcs, times, strict=True)])
    mjd2000 = flight.events[0].mjd2000 + np.concatenate(times) / DAY_SECONDS
    earth_km = mission.earth.states(np.clip(mjd2000, *mission.earth.span_mjd2000))[:, :3]
    range_km = np.linalg.norm(craft_km - earth_km, axis=1)
    degrees = np.where(range_km > _NEAREST_KM, sun_earth_deg(mission, mjd2000, craft_km), np.nan)
    return mjd2000, np.linalg.norm(craft_km, axis=1) / AU_KM, range_km / AU_KM, degrees


def draw_distances(flight: Trajectory, mission: Mission, axes: Axes) -> None:
    """On two panels in place of `axes`."""
    panels = far, angle = list(axes.get_subplotspec().subgridspec(2, 1).subplots(sharex=True))  # type: ignore[union-attr,arg-type]
    axes.remove()
    mjd2000, sun_au, earth_au, degrees = distances(flight, mission)
    far.plot(days := day_numbers(mjd2000), sun_au, color="darkorange", label="to the Sun")
    far.plot(days, earth_au, color="C0", label="to Earth")
    angle.plot(days, degrees, color="0.25")
    least = mission.min_sun_earth_angle_deg or CONJUNCTION_DEG
    angle.axhspan(0, least, color="firebrick", alpha=0.35, linewidth=0, label=f"within {least:g}° of the Sun")
    events = day_numbers([event.mjd2000 for event in flight.notable_events])
    for panel in panels:
        panel.vlines(events, 0, 1, "0.4", ":", transform=panel.get_xaxis_transform(), linewidth=1)
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0)
    far.set(ylabel="Distance (AU)", ylim=(0, None))
    angle.set(ylabel="Sun\N{EN DASH}Earth angle (°)", ylim=(0, 180), yticks=range(0, 181, 45))
    date_axis(angle)
