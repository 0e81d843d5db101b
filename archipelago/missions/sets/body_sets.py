"""The sets of a mission. One body stands for each of them, and the members are read when they are needed."""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from archipelago.arrays import Indices
from archipelago.ephemeris.bodies import Body, SolarSystem
from archipelago.ephemeris.catalogues.rows import TIME_COLUMNS
from archipelago.ephemeris.elements import ElementsSource
from archipelago.ephemeris.gtop import gtop_system
from archipelago.ephemeris.integrated import IntegratedSource
from archipelago.ephemeris.planets import DE440
from archipelago.errors import InputError
from archipelago.missions.inputs import Inputs
from archipelago.missions.own_bodies import elements_source, files_named_by, is_integrated, massless_body
from archipelago.missions.reading.keys import checked_keys
from archipelago.missions.schema import BodySection, Filter, MissionFile
from archipelago.missions.sets.columns import ELEMENT_KEYS, START, STATE

if TYPE_CHECKING:
    from pandas import DataFrame

    from archipelago.missions.sets.lists import Members


class Summary(NamedTuple):
    """What a set's members decide together: the defaults of its legs, and its genes."""

    size: int
    axis_km: float
    has_retrograde: bool


class Union(NamedTuple):
    """The members of all the sets. One that is in several has one row."""

    table: "DataFrame"
    # By set, in rising order.
    rows: dict[str, Indices]


@dataclass(frozen=True, eq=False)
class BodySets:
    system: SolarSystem = DE440
    is_integrated: bool = False
    # By set: its list, or why that is lost, and its filters.
    lists: dict[str, Path | str] = field(default_factory=dict)
    filters: dict[str, dict[str, Filter]] = field(default_factory=dict)
    # Those that a stored run had.
    kept: dict[str, Summary] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.lists)

    @functools.cached_property
    def members(self) -> dict[str, "Members"]:
        # Imported here, so that other missions start sooner.
        from archipelago.missions.sets.lists import read_members

        if causes := [cause for cause in self.lists.values() if isinstance(cause, str)]:
            raise InputError(causes[0])
        return {
            name: read_members(Path(path), self.filters[name], key_of(name), self.system, self.is_integrated)
            for name, path in self.lists.items()
        }

    @functools.cached_property
    def summaries(self) -> dict[str, Summary]:
        return self.kept or {name: _summary(own.table, self.system) for name, own in self.members.items()}

    @functools.cached_property
    def union(self) -> Union:
        import pandas as pd

        table, *others = tables = [own.table for own in self.members.values()]
        if others:
            every = pd.concat(tables)
            table = every[~every.index.duplicated()]
            is_other = (every[list(STATE)].to_numpy() != table.loc[every.index, list(STATE)].to_numpy()).any(axis=1)
            if is_other.any():
                raise InputError(
                    f"sets: give different orbits for {every.index[is_other][0]}. Take them from one list."
                )
        rows = (np.sort(table.index.get_indexer(own.index)) for own in tables)
        return Union(table, dict(zip(self.lists, rows, strict=True)))

    @property
    def warnings(self) -> list[str]:
        """A stored run has told of them."""
        return [] if self.kept else [line for name, own in self.members.items() for line in own.warnings(key_of(name))]

    def stand_in(self, name: str) -> Body:
        _, axis_km, has_retrograde = self.summaries[name]
        source = ElementsSource(self.system.mu_sun_km3_s2, 0.0, axis_km, 0.0, (0.0, 0.0, 0.0, 0.0))
        body = massless_body(name, source, source.states(np.zeros(1))[0].tolist(), self.system)
        return dataclasses.replace(
            body, file_key=key_of(name), is_retrograde=has_retrograde, epoch_mjd2000=0.0, is_set=True
        )

    def elements(self, member: str) -> dict[str, float]:
        """As a result stores them."""
        return elements_in(self.union.table.loc[member])

    def member(self, stand_in: Body, name: str, elements: dict[str, float]) -> Body:
        """It keeps the defaults of its set, so that its flights have the same genes."""
        keys = {key: f"MJD2000 {value!r}" if key in TIME_COLUMNS else value for key, value in elements.items()}
        source = elements_source(name, checked_keys(BodySection, keys, name), self.system)
        epoch = elements["epoch" if "epoch" in elements else "perihelion_date"]
        moving = IntegratedSource(name, source, epoch) if self.is_integrated else source
        return dataclasses.replace(stand_in, name=name, source=moving, epoch_mjd2000=epoch, is_set=False)

    def among(self, table: "DataFrame") -> Self:
        """Its one set, with only these members."""
        from archipelago.missions.sets.lists import Members

        (name,) = self.lists
        twin = dataclasses.replace(self, kept={name: self.summaries[name]._replace(size=len(table))})
        vars(twin)["members"] = {name: Members(table, {}, False)}
        return twin

    def only(self, name: str, elements: dict[str, float]) -> Self:
        """Its one set, with only this member."""
        import pandas as pd

        body = dataclasses.replace(self, is_integrated=False).member(self.stand_in(*self.lists), name, elements)
        start = [body.epoch_mjd2000, *body.source.states(np.array([body.epoch_mjd2000]))[0]]
        row = dict.fromkeys(ELEMENT_KEYS, math.nan) | elements | dict(zip((START, *STATE), start, strict=True))
        return self.among(pd.DataFrame([row], [name]))


def key_of(name: str) -> str:
    return f"sets.{name}.from"


def elements_in(row: Any) -> dict[str, float]:
    return {key: float(row[key]) for key in ELEMENT_KEYS if not math.isnan(row[key])}


def sets_of(file: MissionFile, folder: Path, kept: Inputs | None) -> BodySets:
    """Those that the flight goes to."""
    names = [name for name in file.sets if any(name in goal.body for goal in file.goals.values())]
    if not names:
        return BodySets()
    system = gtop_system(False) if file.ephemeris.strip().lower() == "gtop" else DE440
    paths: dict[str, Path | str] = {**kept.files, **kept.lost} if kept else {**files_named_by(file, folder)}
    lists, filters = {name: paths[key_of(name)] for name in names}, {name: file.sets[name].where for name in names}
    summaries = {name: Summary(**own) for name, own in kept.sets.items()} if kept else {}
    return BodySets(system, is_integrated(file, system), lists, filters, summaries)


def _summary(table: "DataFrame", system: SolarSystem) -> Summary:
    """The orbit is the members' median. A comet's counts as no larger than where it is."""
    position, velocity = np.hsplit(table[list(STATE)].to_numpy(), 2)
    distance_km = np.linalg.norm(position, axis=1)
    over_axis = np.maximum(2 / distance_km - (velocity**2).sum(axis=1) / system.mu_sun_km3_s2, 0.25 / distance_km)
    return Summary(len(table), float(np.median(1 / over_axis)), bool((table["i_deg"] > 90).any()))
