"""Direct flights between two bodies, over a grid of launch dates and flight times."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from archipelago.astro.two_body import lambert
from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError
from archipelago.missions.catalogue import find_file
from archipelago.missions.keys import checked_option, lower_name, number
from archipelago.missions.mission import Range
from archipelago.missions.own_bodies import named_body, named_system
from archipelago.missions.resolve import mission_keys
from archipelago.missions.schema import MAX_LEG_DAYS, read_pair, read_window, window_mjd2000
from archipelago.missions.text import read_text
from archipelago.results.drawable import Drawable
from archipelago.scores import Floats

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_STEPS = 200
# Of Hohmann's time.
_USUAL_DAYS = (0.3, 1.8)


@dataclass(frozen=True, eq=False)
class Porkchop(Drawable):
    """The tables have a row for each flight time and a column for each launch. They are NaN where there is no arc."""

    origin: str
    target: str
    launch_mjd2000: Floats = field(repr=False)
    days: Floats = field(repr=False)
    c3_km2_s2: Floats = field(repr=False)
    arrival_v_inf_km_s: Floats = field(repr=False)

    _drawn_by = "launches:plot_porkchop"

    def at(self, row: int, column: int) -> dict[str, Any]:
        launch, days = float(self.launch_mjd2000[column]), float(self.days[row])
        dates = {"launch": day_text(launch), "arrival": day_text(launch + days), "launch_mjd2000": launch, "days": days}
        return dates | {name: float(getattr(self, name)[row, column]) for name in ("c3_km2_s2", "arrival_v_inf_km_s")}

    def least(self, costs: Floats) -> dict[str, Any]:
        """The point of the grid at which a table, such as `c3_km2_s2`, is least."""
        return self.at(*divmod(int(np.nanargmin(costs)), len(self.launch_mjd2000)))

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [self.at(row, column) for column in range(len(self.launch_mjd2000)) for row in range(len(self.days))]

    def to_frame(self) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows).astype({"launch": "datetime64[s]", "arrival": "datetime64[s]"})


def porkchop(
    origin: str,
    target: str,
    launch: tuple[Any, Any] | None = None,
    days: tuple[float, float] | None = None,
    *,
    steps: int = DEFAULT_STEPS,
    mission: str | os.PathLike[str] | None = None,
) -> Porkchop:
    """Prograde Lambert arcs of under one revolution, for a first and last `launch` and the least and most `days`.

    A `mission` brings its ephemeris, its own bodies and, if `launch` is left out, its window.
    """
    steps = checked_option("steps", number(2, 1000, whole=True), steps)
    names = [checked_option(end, lower_name, name) for end, name in (("origin", origin), ("target", target))]
    path = None if mission is None else find_file(mission)
    keys = path and mission_keys(read_text(path), str(path))
    window = (
        checked_option("launch", read_window, list(launch))
        if launch
        else getattr(getattr(keys, "launch", None), "window", None)
    )
    if not window:
        raise InputError("--launch: is missing. Give the first and the last date, like --launch 2026-09-01 2027-01-31.")
    opens, closes = window_mjd2000(window, "--launch")

    def system_and_bodies(arrivals: Range) -> tuple[SolarSystem, list[Body]]:
        wanted = dict(zip(names, [(opens, closes), arrivals], strict=True))
        wanted[names[0]] = opens, max(closes, wanted[names[0]][1])
        own, folder = getattr(keys, "bodies", {}), path.parent if path else Path()
        system = named_system(getattr(keys, "ephemeris", "de440"), folder, wanted, with_dsms=False)
        return system, [named_body(name, "porkchop", own, system, folder, wanted.__getitem__) for name in names]

    if days:
        least, most = checked_option("days", read_pair(number(0, MAX_LEG_DAYS, above=True)), list(days))
    else:
        system, bodies = system_and_bodies((opens, closes))
        hohmann_days = (
            math.pi * math.sqrt((sum(body.axis_km for body in bodies) / 2) ** 3 / system.mu_sun_km3_s2) / DAY_SECONDS
        )
        least, most = (min(share * hohmann_days, share * MAX_LEG_DAYS / 2) for share in _USUAL_DAYS)
    if least == most or opens == closes:
        raise InputError(f"--{'days' if least == most else 'launch'}: is one value, which makes no grid. Give a range.")
    system, (first, second) = system_and_bodies((opens + least, closes + most))
    launches, flights = np.linspace(opens, closes, steps), np.linspace(least, most, steps)
    starts = np.tile(_states(first, launches), (steps, 1))
    ends = _states(second, (launches + flights[:, None]).ravel())
    lengths = np.linalg.norm(starts[:, :3], axis=1) * np.linalg.norm(ends[:, :3], axis=1)
    has_plane = np.linalg.norm(np.cross(starts[:, :3], ends[:, :3]), axis=1) > 1e-12 * lengths
    speeds = np.full((2, steps**2), math.nan)
    starts, ends, seconds = starts[has_plane], ends[has_plane], np.repeat(flights, steps)[has_plane] * DAY_SECONDS
    velocities = lambert(starts[:, :3], ends[:, :3], seconds, system.mu_sun_km3_s2)
    speeds[:, has_plane] = np.linalg.norm(np.subtract(velocities, [starts[:, 3:], ends[:, 3:]]), axis=2)
    leaving, arriving = speeds.reshape(2, steps, steps)
    return Porkchop(first.name, second.name, launches, flights, leaving**2, arriving)


def _states(body: Body, mjd2000: Floats) -> Floats:
    first, last = body.source.span_mjd2000
    if not first <= mjd2000.min() <= mjd2000.max() <= last:
        raise InputError(
            f"--launch: the grid needs {body.name} from {day_text(mjd2000.min())} to {day_text(mjd2000.max())}, but "
            f"its ephemeris covers {day_text(first)} to {day_text(last)}. Narrow --launch or --days."
        )
    return body.source.states(mjd2000)
