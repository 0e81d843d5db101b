"""Direct flights between two bodies, over a grid of launch dates and flight times."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from archipelago.arrays import Floats, Range
from archipelago.astro.two_body import lambert_up_to
from archipelago.ephemeris.bodies import Body, SolarSystem, equatorial_deg
from archipelago.ephemeris.time import DAY_SECONDS, day_text
from archipelago.errors import InputError, warn_caller
from archipelago.missions import schema
from archipelago.missions.catalogue import MissionSource, read_source
from archipelago.missions.checks.held_bodies import check_as_given, check_as_integrated
from archipelago.missions.checks.refusals import check_names
from archipelago.missions.own_bodies import named_body, named_system
from archipelago.missions.reading.keys import checked_option, lower_name, number
from archipelago.missions.resolve import mission_keys
from archipelago.missions.small_bodies import listed_bodies, rounding_warnings, with_listed_bodies
from archipelago.models.passes import coasts_that_pass, spheres_between
from archipelago.results.drawable import Drawable
from archipelago.results.warnings import steep_launch

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_STEPS = 200
# Of Hohmann's time.
_USUAL_DAYS = (0.3, 1.8)
_TABLES = ("c3_km2_s2", "arrival_v_inf_km_s", "declination_deg", "revolutions")


def _no_table() -> Floats:
    return np.full((1, 1), math.nan)


@dataclass(frozen=True, eq=False)
class Porkchop(Drawable):
    """The tables have a row for each flight time and a column for each launch. They are NaN where there is no arc."""

    origin: str
    target: str
    launch_mjd2000: Floats = field(repr=False)
    days: Floats = field(repr=False)
    c3_km2_s2: Floats = field(repr=False)
    arrival_v_inf_km_s: Floats = field(repr=False)
    # Of the launch asymptote, against the J2000 equator.
    declination_deg: Floats = field(default_factory=_no_table, repr=False)
    revolutions: Floats = field(default_factory=_no_table, repr=False)
    # Whether it leaves Earth, and no mission has set a limit on the declination.
    watches_declination: bool = False
    input_warnings: list[str] = field(default_factory=list)

    _drawn_by = "launches:plot_porkchop"

    def __post_init__(self) -> None:
        for name in _TABLES:
            object.__setattr__(self, name, getattr(self, name) + np.zeros(self.c3_km2_s2.shape))

    def at(self, row: int, column: int) -> dict[str, Any]:
        launch, days = float(self.launch_mjd2000[column]), float(self.days[row])
        dates = {"launch": day_text(launch), "arrival": day_text(launch + days), "launch_mjd2000": launch, "days": days}
        return dates | {name: float(getattr(self, name)[row, column]) for name in _TABLES}

    def least(self, costs: Floats) -> dict[str, Any]:
        """The point of the grid at which a table, such as `c3_km2_s2`, is least."""
        return self.at(*divmod(int(np.nanargmin(costs)), len(self.launch_mjd2000)))

    @property
    def optima(self) -> dict[str, dict[str, Any]]:
        c3, v_inf = self.c3_km2_s2, self.arrival_v_inf_km_s
        costs = {"launch C3": c3, "arrival Vinf": v_inf, "sum of both Vinf": c3**0.5 + v_inf}
        return {name: self.least(cost) for name, cost in costs.items()}

    @property
    def warnings(self) -> list[str]:
        points = self.optima.items() if self.watches_declination else ()
        return self.input_warnings + [
            line for name, at in points for line in steep_launch(f"The flight of least {name}", at["declination_deg"])
        ]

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
    mission: MissionSource | None = None,
    revolutions: int | None = None,
) -> Porkchop:
    """Lambert arcs, for a first and last `launch` and the least and most `days`.

    Each point has the arc of least C3 among those of up to so many `revolutions` that pass no planet on their way.
    A `mission` brings its ephemeris, its own bodies, its limit on revolutions and, if `launch` is left out, its
    window.
    """
    steps = checked_option("steps", number(2, 1000, whole=True), steps)
    names = [checked_option(end, lower_name, name) for end, name in (("origin", origin), ("target", target))]
    written = None if mission is None else read_source(mission)
    named = {"origin": (names[0],), "target": (names[1],)}
    keys = mission_keys(written.text, written.origin) if written else schema.MissionFile.model_construct()
    if keys.planet:
        raise InputError(f"--mission: is a tour about {keys.planet}, and a porkchop plot is of arcs about the Sun.")
    listed = listed_bodies(keys, written.folder, named) if written else {}
    keys = with_listed_bodies(keys, listed)
    check_names(keys)
    stated = keys.launch.window if written and "window" in keys.launch.model_fields_set else None
    window = stated if launch is None else checked_option("launch", schema.read_window, list(launch))
    if not window:
        raise InputError("--launch: is missing. Give the first and the last date, like --launch 2026-09-01 2027-01-31.")
    opens, closes = schema.window_mjd2000(window, "--launch")

    def system_and_bodies(arrivals: Range) -> tuple[SolarSystem, list[Body]]:
        wanted = dict(zip(names, [(opens, closes), arrivals], strict=True))
        wanted[names[0]] = opens, max(closes, wanted[names[0]][1])
        folder = written.folder if written else Path()
        system = named_system(keys.ephemeris, folder, wanted, with_dsms=False)
        return system, [named_body(name, "porkchop", keys, system, folder, wanted.__getitem__) for name in names]

    if days is not None:
        least, most = checked_option("days", schema.read_pair(number(0, schema.MAX_LEG_DAYS, above=True)), list(days))
    else:
        system, bodies = system_and_bodies((opens, closes))
        hohmann_days = (
            math.pi * math.sqrt((sum(body.axis_km for body in bodies) / 2) ** 3 / system.mu_sun_km3_s2) / DAY_SECONDS
        )
        least, most = (min(share * hohmann_days, share * schema.MAX_LEG_DAYS / 2) for share in _USUAL_DAYS)
    if least == most or opens == closes:
        raise InputError(f"--{'days' if least == most else 'launch'}: is one value, which makes no grid. Give a range.")
    system, (first, second) = system_and_bodies((opens + least, closes + most))
    for body, dates in ((first, (opens, closes)), (second, (opens + least, closes + most))):
        check_as_given(body, dates)
        check_as_integrated(body, dates)
    launches, flights = np.linspace(opens, closes, steps), np.linspace(least, most, steps)
    starts, ends = np.tile(_states(first, launches), (steps, 1)), _states(second, (launches + flights[:, None]).ravel())
    if revolutions is None:
        revolutions = _given(keys, "legs", "max_revolutions", schema.USUAL_REVOLUTIONS * (not system.gtop_rules))
    revolutions = checked_option("revolutions", number(0, schema.MAX_REVOLUTIONS, whole=True), revolutions)
    senses = [True, False][: 1 + ((first.is_retrograde or second.is_retrograde) and not system.gtop_rules)]
    times = np.column_stack([np.tile(launches, steps), np.repeat(flights, steps)])
    tables = _best_arcs(starts, ends, times, system, revolutions, senses)
    watches = first.name == "earth" and not _given(keys, "launch", "max_declination_deg", None)
    by_name = dict(zip(_TABLES, tables.reshape(-1, steps, steps), strict=True))
    warnings = rounding_warnings(listed)
    grid = Porkchop(
        first.name, second.name, launches, flights, **by_name, watches_declination=watches, input_warnings=warnings
    )
    warn_caller(grid.warnings)
    return grid


def _given(keys: Any, section: str, key: str, otherwise: Any) -> Any:
    table = getattr(keys, section, None)
    return getattr(table, key) if table and key in table.model_fields_set else otherwise


def _best_arcs(
    starts: Floats, ends: Floats, times: Floats, system: SolarSystem, revolutions: int, senses: list[bool]
) -> Floats:
    """A row for each of the tables. Each point has a row of `times`: its launch and its days."""
    lengths = np.linalg.norm(starts[:, :3], axis=1) * np.linalg.norm(ends[:, :3], axis=1)
    points = np.flatnonzero(np.linalg.norm(np.cross(starts[:, :3], ends[:, :3]), axis=1) > 1e-12 * lengths)
    tables, mu = np.full((len(_TABLES), len(times)), math.nan), system.mu_sun_km3_s2
    starts, ends, (launches, days) = starts[points], ends[points], times[points].T
    for prograde, arc in itertools.product(senses, range(2 * revolutions + 1)):
        kind = (arc + 1) // 2, prograde, "left" if arc % 2 else "right"
        v1, v2, made = lambert_up_to(starts[:, :3], ends[:, :3], days * DAY_SECONDS, mu, *kind)
        leaving, arriving = v1 - starts[:, 3:], np.linalg.norm(v2 - ends[:, 3:], axis=1)
        found = np.array([(leaving**2).sum(axis=1), arriving, equatorial_deg(leaving)[0], made])
        better = np.flatnonzero(~(tables[0, points] <= found[0]))
        if not system.gtop_rules:
            coasts = np.column_stack([launches, starts[:, :3], v1, days])[better]
            better = better[~coasts_that_pass(spheres_between(times[:, 0].min(), times.sum(axis=1).max()), mu, coasts)]
        tables[:, points[better]] = found[:, better]
    return tables


def _states(body: Body, mjd2000: Floats) -> Floats:
    first, last = body.source.span_mjd2000
    if not first <= mjd2000.min() <= mjd2000.max() <= last:
        raise InputError(
            f"--launch: the grid needs {body.name} from {day_text(mjd2000.min())} to {day_text(mjd2000.max())}, but "
            f"its ephemeris covers {day_text(first)} to {day_text(last)}. Narrow --launch or --days."
        )
    return body.source.states(mjd2000)
