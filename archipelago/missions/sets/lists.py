"""Reads a whole list of small bodies into a table, a block of rows at a time."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archipelago.arrays import Flags, Floats
from archipelago.ephemeris.bodies import SUN_RADIUS_KM, SolarSystem
from archipelago.ephemeris.catalogues.formats import ListFile, column_name, fits, name_places, open_list
from archipelago.ephemeris.catalogues.rows import ELEMENT_COLUMNS, ROUNDED_DECIMALS, TIME_COLUMNS, orbit_of
from archipelago.ephemeris.de440 import DE440_SPAN_MJD2000
from archipelago.ephemeris.elements import conic_states
from archipelago.ephemeris.planets import DE440
from archipelago.errors import InputError, quoted
from archipelago.missions.own_bodies import elements_source
from archipelago.missions.reading.keys import checked_keys
from archipelago.missions.schema import Filter, ListedBody
from archipelago.missions.sets.columns import ELEMENT_KEYS, MAX_MEMBERS, SIZES, START, STATE
from archipelago.missions.small_bodies import ROUNDED_WARNING, has_every_element, opened_list

_ROWS_AT_ONCE = 50_000
_MOST_NAMED = 10
# Rows of such ellipses, by their mean anomaly, are read together. Any other is read as `bodies_from` reads it.
_MOST_PLAIN_ECCENTRICITY = 0.9
_PLAIN_KEYS = ("a_au", "e", "i_deg", "node_deg", "argument_deg", "mean_anomaly_deg")
_PLAIN_ORBIT = {"a": "1", "e": "0", "i": "0", "om": "0", "w": "0", "ma": "0"}


class Members(NamedTuple):
    # Indexed by name, with the columns that `columns.py` names.
    table: pd.DataFrame
    # The rows that passed the filters but cannot be used: why not, by name.
    unusable: dict[str, str]
    # Whether the list gave so few digits that its bodies are far off.
    is_rounded: bool

    def warnings(self, key: str) -> list[str]:
        told, by_cause = [], collections.defaultdict(list)
        for name, cause in self.unusable.items():
            by_cause[cause].append(name)
        for cause, names in itertools.islice(by_cause.items(), _MOST_NAMED):
            more = f", and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            told.append(f"{'; '.join(names[:_MOST_NAMED])}{more} ({cause})")
        count, rest = len(self.unusable), ", and others" * (len(by_cause) > _MOST_NAMED)
        found = [f"{key}: {count:,} row{'s' * (count > 1)} cannot be used: {', '.join(told)}{rest}."] if told else []
        return [*found, f"{key}: has its elements {ROUNDED_WARNING}"] if self.is_rounded else found


def read_members(
    path: Path, where: Mapping[str, Filter], key: str, system: SolarSystem, is_integrated: bool
) -> Members:
    """`key` is what messages call the list, as in "sets.easy.from"."""
    with opened_list(path, key) as stamp:
        try:
            return _read(path, stamp, tuple(where.items()), key, system, is_integrated)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{key}: {path} {error}") from None


@functools.lru_cache(maxsize=2)
def _read(
    path: Path, _: object, where: tuple[tuple[str, Filter], ...], key: str, system: SolarSystem, is_integrated: bool
) -> Members:
    file, unusable, parts, rows = open_list(path), dict[str, str](), [], 0
    filtering, columns = (
        f"{key.removesuffix('.from')}.where",
        f"Its columns are: {', '.join(filter(None, file.columns))}.",
    )
    if strays := [column for column, _ in where if column_name(column) not in filter(None, file.columns)]:
        raise InputError(f"{filtering}: {path} has no column {quoted(strays[0])}. {columns}")
    for cells in _blocks(file, unusable):
        rows += len(cells)
        for column, allowed in where:
            cells = cells[_is_allowed(cells[column_name(column)], allowed)]
        parts.append(_orbits(cells, system, unusable))
    table = _once_each(pd.concat(parts), unusable)
    if is_integrated:
        is_outside = ~table[START].between(*DE440_SPAN_MJD2000)
        unusable |= dict.fromkeys(table.index[is_outside], "its epoch is outside 1550 to 2650")
        table = table[~is_outside]
    members = Members(table, unusable, _is_rounded(table))
    if not len(table):
        left = f"{filtering}: leaves none of the {rows:,} bodies of {path}. {columns}"
        raise InputError(" ".join([left if where else f"{key}: {path} has no body to use.", *members.warnings(key)]))
    if len(table) > MAX_MEMBERS:
        raise InputError(f"{key}: has {len(table):,} bodies. Filter them to {MAX_MEMBERS:,} or fewer, by {filtering}.")
    return members


def _blocks(file: ListFile, unusable: dict[str, str]) -> Iterator[pd.DataFrame]:
    """The cells as text, by column and indexed by name. There is at least one block."""
    records, width = filter(any, file.records()), len(file.columns)
    places = name_places(file.columns)[: 1 if "full_name" in file.columns else 2]
    while True:
        block: list[Sequence[Any]] = list(itertools.islice(records, _ROWS_AT_ONCE))
        whole = [cells for cells in block if len(cells) == width]
        for cells in (cells for cells in block if len(cells) != width):
            if fits(file.columns, cells):
                whole.append([*cells, *[""] * width][:width])
            else:
                unusable[quoted(",".join(cells))] = "the row is damaged"
        names = [" ".join([cells[place].strip() for place in places]).strip() for cells in whole]
        table = pd.DataFrame(whole, pd.Index(names, dtype=object), file.columns, dtype=object)
        yield table.loc[:, ~table.columns.duplicated()]
        if len(block) < _ROWS_AT_ONCE:
            return


def _numbers(cells: pd.Series) -> Floats:
    """NaN where there is none. A spreadsheet may have written a decimal comma."""
    values = np.array(pd.to_numeric(cells, errors="coerce"), float)
    others = [cell.strip(" '").replace(",", ".").replace("\u2212", "-") for cell in cells[np.isnan(values)]]
    values[np.isnan(values)] = pd.to_numeric(np.array(others, object), errors="coerce")
    return values


def _is_allowed(cells: pd.Series, allowed: Filter) -> Flags:
    if isinstance(allowed, frozenset):
        return np.array([cell.strip() in allowed for cell in cells], bool)
    values = _numbers(cells)
    return (allowed[0] <= values) & (values <= allowed[1])


def _orbits(cells: pd.DataFrame, system: SolarSystem, unusable: dict[str, str]) -> pd.DataFrame:
    table = {key: np.full(len(cells), math.nan) for key in (*ELEMENT_KEYS, START, *STATE, *SIZES)}
    for key in (key for key in _PLAIN_KEYS if ELEMENT_COLUMNS[key] in cells):
        table[key] = np.array(pd.to_numeric(cells[ELEMENT_COLUMNS[key]], errors="coerce"), float)
    table |= {key: _numbers(cells[column]) for key, column in SIZES.items() if column in cells}
    table["epoch"], table[START] = np.tile(_epochs_mjd2000(cells), (2, 1))
    plain = np.array([table[key] for key in _PLAIN_KEYS])
    axis_km, e, inclination = plain[0] * system.au_km, plain[1], plain[2]
    is_plain = (abs(np.vstack([plain, table[START]])) < 1e6).all(axis=0) & (axis_km * (1 - e) > SUN_RADIUS_KM)
    is_plain &= (e >= 0) & (e <= _MOST_PLAIN_ECCENTRICITY) & (inclination >= 0) & (inclination <= 180)
    states = conic_states(system.mu_sun_km3_s2, axis_km[is_plain], e[is_plain], plain[2:, is_plain])
    for key, values in zip(STATE, states.T, strict=True):
        table[key][is_plain] = values
    is_used = np.array(cells.index != "")
    unusable |= {quoted(",".join(row)): "it has no name" for row in cells[~is_used].itertuples(index=False)}
    others = np.flatnonzero(is_used & ~is_plain)
    for place, row in zip(others.tolist(), cells.iloc[others].to_dict("records"), strict=True):
        try:
            for key, value in _one_orbit(row, system).items():
                table[key][place] = value
        except ValueError as error:
            is_used[place], unusable[cells.index[place]] = False, _cause(error)
    return pd.DataFrame(table, cells.index)[is_used]


def _epochs_mjd2000(cells: pd.DataFrame) -> Floats:
    """Most rows share a few epochs, so each is read once."""

    def read(column: str, written: str) -> float:
        try:
            return checked_keys(ListedBody, orbit_of(_PLAIN_ORBIT | {column: written}), "").epoch.mjd2000 or math.nan
        except ValueError:
            return math.nan

    if not (column := next((column for column in TIME_COLUMNS["epoch"] if column in cells), None)):
        return np.full(len(cells), math.nan)
    numbers, texts = pd.factorize(cells[column])
    return np.array([read(column, written) for written in texts], float)[numbers]


def _one_orbit(row: dict[str, str], system: SolarSystem) -> dict[str, float]:
    if not has_every_element(set(keys := orbit_of(row))):
        raise ValueError("it lacks an element")
    section = checked_keys(ListedBody, keys, "")
    given = {key: getattr(section, key) if key in keys else math.nan for key in ELEMENT_KEYS}
    given |= {key: getattr(section, key).mjd2000 for key in TIME_COLUMNS if key in keys}
    start = given["epoch" if "epoch" in keys else "perihelion_date"]
    state = elements_source("", section, system).states(np.array([start]))[0]
    return given | {START: start} | dict(zip(STATE, state.tolist(), strict=True))


def _cause(error: ValueError) -> str:
    """Its first sentence, without the cure."""
    return str(error).strip(":. ").partition(". ")[0].replace("has a damaged row:", "it has no number in")


def _once_each(table: pd.DataFrame, unusable: dict[str, str]) -> pd.DataFrame:
    twins = table[table.index.duplicated(keep=False)]
    orbits = twins[list(ELEMENT_KEYS)].reset_index().drop_duplicates()["index"]
    clashes = dict.fromkeys(orbits[orbits.duplicated()], "it has rows with different orbits")
    clashes |= {one.name: "it has the name of a planet" for one in DE440.planets if one.name in table.index}
    unusable |= clashes
    return table[~(table.index.duplicated() | table.index.isin(list(clashes)))]


def _is_rounded(table: pd.DataFrame) -> bool:
    given = {column: table[key].dropna() for key, column in ELEMENT_COLUMNS.items()}
    return len(table) > 0 and all((own.round(ROUNDED_DECIMALS[name]) == own).all() for name, own in given.items())
