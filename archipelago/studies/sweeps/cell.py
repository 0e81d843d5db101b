"""One combination of a sweep's settings."""

import datetime
import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

from archipelago.migrations.missions import PRESENT_MISSION_RULES
from archipelago.migrations.sweeps import shipped_keys_as_hashed
from archipelago.missions.mission import Mission
from archipelago.missions.reading.keys import plain_key
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.shipped import catalogue
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.making import job_of
from archipelago.runs.jobs.problem_job import PlainProfile
from archipelago.runs.layouts.layout import Layout
from archipelago.runs.options import Options

# By then every kind of turn has reached its full length.
_GROWING_ROUNDS = 64
_HASHED_GRAPH_KEYS = ("graph", "both_ways", "neighbours", "rewiring", "edges", "every", "chance")


@dataclass(frozen=True)
class Cell:
    # The same for two cells exactly when they would make the same runs.
    key: str
    # What the grid chose, by the name of its column.
    choices: dict[str, Any]
    # Those of its choices that make the problem. Only the costs of cells that share them compare.
    subject: tuple[Any, ...]
    mission: Mission | PlainProfile
    layout: Layout
    evaluations: int
    target: float | None

    def job(self, seed: int, backend: str = "threads", workers: int | None = 1) -> Job:
        options = Options(seed, evaluations=self.evaluations, backend=backend, workers=workers)
        return job_of(self.mission, self.layout, options, [], tries_options=False)

    @property
    def asks_for_migrants(self) -> bool:
        return any(own.migrants or own.s_pol for own in self.layout.migration.policies) and self.layout.topology(
            0
        ).joins_any(len(self.layout.islands))

    def evaluations_before_migration(self, number: int) -> int:
        """The first is number 1."""
        job, rounds = self.job(0), number * self.layout.graph["every"]
        by_round = [sum(job.evaluations_by_island(one)) for one in range(min(rounds, _GROWING_ROUNDS))]
        return sum(kind.size for kind in self.layout.islands) + sum(by_round) + by_round[-1] * (rounds - len(by_round))

    @property
    def ends_before_migration(self) -> bool:
        needed = self.evaluations_before_migration(1)
        # On low thrust `auto` ends its turns early, so its rounds cannot be counted beforehand.
        if 2 * needed < self.evaluations or (self.layout.uses_auto and self.mission.evaluation_weight != 1):
            return False
        if isinstance(self.mission, PlainProfile):
            return needed >= self.evaluations
        # Imported here, so that most sweeps are checked before numba loads.
        from archipelago.runs.searches.flights import island_evaluations

        return needed >= island_evaluations(self.job(0))


def key_of(mission: Mission | PlainProfile, layout: Layout, evaluations: int, labels: dict[str, Any]) -> str:
    """Journals store it, so each thing that goes into it is named here, and is part of their format."""
    islands = [[kind.algorithm, kind.settings, kind.size, kind.round_evaluations] for kind in layout.islands]
    graph, rules = {key: layout.graph[key] for key in _HASHED_GRAPH_KEYS}, layout.islands[0].policies
    migration = [rules.migrants, rules.send, rules.tournament_size, rules.replace, layout.migration.is_synchronous]
    parts: list[Any] = [islands, graph, migration, evaluations]
    if isinstance(mission, PlainProfile):
        parts += [mission.identity, labels["mission"]]
    else:
        parts = [_keys_of(mission), [f"{body.year_days:.12g}" for body in mission.bodies if body.file_key], *parts]
        parts += [layout.joins_gradually, mission.inputs.identity] if mission.rules >= PRESENT_MISSION_RULES else []
        parts += _loaded_with(mission, labels["mission"])
    parts += _later_choices(layout, labels)
    return hashlib.sha256(json.dumps(parts, default=_time_text, sort_keys=True).encode()).hexdigest()[:12]


def _keys_of(mission: Mission) -> dict[str, Any]:
    keys, is_old = parse_toml(mission.text, ""), mission.rules < PRESENT_MISSION_RULES
    if is_old and mission.name in catalogue() and mission.text == read_text(catalogue()[mission.name]):
        return shipped_keys_as_hashed(mission.name, keys)
    return keys


def _loaded_with(mission: Mission, label: str) -> list[Any]:
    """What `load` has added to the file."""
    is_stated_later = mission.rules >= PRESENT_MISSION_RULES and not mission.lists_richer_model
    is_stated_later &= "model" not in map(plain_key, parse_toml(mission.text, ""))
    samples = mission.own_terms.samples if mission.own_terms else {}
    terms = {key: [label, *(f"{value:.6g}" for value in sample)] for key, sample in samples.items()}
    return [*([mission.model] if is_stated_later and mission.evaluation_weight == 1 else []), *filter(None, [terms])]


def _later_choices(layout: Layout, labels: dict[str, Any]) -> list[Any]:
    """Nothing, for a layout that could be written before rules 4. Code cannot be hashed, so its label counts."""
    first, later = layout.islands[0].policies, []
    for number, kind in enumerate(layout.islands):
        own = kind.policies
        if own.intake != kind.size or replace(own, intake=0) != replace(first, intake=0):
            later.append([number, own.migrants, own.send, own.tournament_size, own.replace, own.intake])
    later += [[part.name, part.settings, labels.get(part.key, labels["layout"])] for part in layout.parts]
    return later + (
        [[layout.scheduler, layout.migration.is_p2p]] if layout.scheduler != "rounds" or layout.migration.is_p2p else []
    )


def _time_text(value: object) -> str:
    """TOML's times are all that JSON lacks. The text of any other object could change with the code."""
    if not isinstance(value, datetime.date | datetime.time):
        raise TypeError(f"{value!r} cannot name a cell.")
    return str(value)
