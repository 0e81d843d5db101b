"""One combination of a sweep's settings."""

import datetime
import hashlib
import json
from dataclasses import dataclass
from typing import Any

from archipelago.migrations.sweeps import shipped_keys_as_hashed
from archipelago.missions.mission import Mission
from archipelago.missions.reading.text import parse_toml, read_text
from archipelago.missions.shipped import catalogue
from archipelago.runs.jobs.job import Job
from archipelago.runs.jobs.mission_job import MissionJob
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
    mission: Mission
    layout: Layout
    evaluations: int
    target: float | None

    def job(self, seed: int) -> Job:
        options = Options(seed, evaluations=self.evaluations, workers=1)
        return MissionJob(self.mission, self.layout, options, [], tries_options=False)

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
        # Imported here, so that most sweeps are checked before numba loads.
        from archipelago.runs.searches.flights import island_evaluations

        return needed >= island_evaluations(self.job(0))


def key_of(mission: Mission, layout: Layout, evaluations: int) -> str:
    """Journals store it, so each thing that goes into it is named here, and is part of their format."""
    keys = parse_toml(mission.text, "")
    if mission.rules < 3 and mission.name in catalogue() and mission.text == read_text(catalogue()[mission.name]):
        keys = shipped_keys_as_hashed(mission.name, keys)
    years = [f"{body.year_days:.12g}" for body in mission.bodies if body.file_key]
    islands = [[kind.algorithm, kind.settings, kind.size, kind.round_evaluations] for kind in layout.islands]
    graph, rules = {key: layout.graph[key] for key in _HASHED_GRAPH_KEYS}, layout.islands[0].policies
    migration = [rules.migrants, rules.send, rules.tournament_size, rules.replace, layout.migration.is_synchronous]
    parts = [keys, years, islands, graph, migration, evaluations]
    if mission.rules >= 3:
        parts += [layout.joins_gradually, mission.inputs.identity]
    return hashlib.sha256(json.dumps(parts, default=_time_text, sort_keys=True).encode()).hexdigest()[:12]


def _time_text(value: object) -> str:
    """TOML's times are all that JSON lacks. The text of any other object could change with the code."""
    if not isinstance(value, datetime.date | datetime.time):
        raise TypeError(f"{value!r} cannot name a cell.")
    return str(value)
