"""What the searches of `AutoSearch` share. Each takes one turn, from the memory that the last one left."""

import abc
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from archipelago.algorithms.auto.restarts import Restart
from archipelago.algorithms.champions import Champions, merged
from archipelago.algorithms.gains import Gain, matches
from archipelago.algorithms.trees import copied, from_tree, to_tree
from archipelago.arrays import Flags, Floats

# Fewer at once learn sooner from each other; more spend less of their time in Python.
DESCENTS = 40
GOES_ON, GOES_ALONE, REJOINS = range(3)
# The other stalled islands go on refining what is known.
_ALONE_CHANCE = 0.5
BLANK_STATE = {"special": None, "race": None, "shown": np.empty(0), "calls": 0}


class Settings(NamedTuple):
    seed: int
    evaluations: int
    families: int = 32
    descents: int = DESCENTS
    # How many turns came before.
    calls: int = 0
    starts_alone: bool = False


@dataclass(kw_only=True)
class Memory(abc.ABC):
    """pygmo's copies of an algorithm share it, so a turn changes only a copy of its own."""

    # The members that the population held after the last turn.
    shown: frozenset[bytes] = frozenset()
    restart: Restart = field(default_factory=Restart)
    # The champions of the restarts that are over, and the cost that each search alone reached.
    kept: Champions | None = None
    ended_costs: tuple[float, ...] = ()

    @property
    @abc.abstractmethod
    def own(self) -> Champions:
        """The champions that its search builds on."""

    def champions(self) -> Champions:
        return merged([self.kept, self.own], len(self.own.costs)) if self.kept else self.own

    @classmethod
    @abc.abstractmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self: ...

    def saved(self) -> dict[str, Any]:
        is_alone, evaluations, gain = self.restart
        restart: dict[str, Any] = {"is_alone": is_alone, "evaluations": evaluations}
        restart |= {"evaluations_at_gain": gain.evaluations, "best": gain.fitness}
        history = {"era": restart, "kept": to_tree(self.kept), "lone_costs": np.array(self.ended_costs)}
        return BLANK_STATE | history | {"shown": np.frombuffer(b"".join(sorted(self.shown)))}

    def with_history(self, state: dict[str, Any]) -> Self:
        """Takes in what `saved` stores of every kind of memory."""
        restart = state["era"]
        self.restart = Restart(
            restart["is_alone"], restart["evaluations"], Gain(restart["evaluations_at_gain"], restart["best"])
        )
        self.kept = state["kept"] and from_tree(state["kept"], self.own)
        self.ended_costs = tuple(map(float, state["lone_costs"]))
        self.shown = keys_of(state["shown"].reshape(-1, self.own.chromosomes.shape[1]))
        return self

    def lone_costs(self) -> tuple[float, ...]:
        return self.ended_costs + ((float(self.own.costs.min()),) if self.restart.is_alone else ())

    def restart_if_stalled(self, patience: float, generator: np.random.Generator) -> int:
        """If it GOES_ALONE, its search must forget all that it knows. If it REJOINS, it takes in what is `kept`."""
        own, known = self.own.costs.min(), self.kept.costs.min() if self.kept else math.inf
        has_stalled = self.restart.has_stalled(patience, sum(not matches(cost, known) for cost in self.ended_costs))
        if self.restart.is_alone:
            goes_alone = matches(own, known) and matches(known, own)
        else:
            goes_alone = has_stalled and generator.random() < _ALONE_CHANCE
        if not (goes_alone or has_stalled):
            return GOES_ON
        change = GOES_ALONE if goes_alone else REJOINS if self.restart.is_alone else GOES_ON
        self.ended_costs, self.restart = self.lone_costs(), Restart(is_alone=bool(goes_alone))
        self.kept = copied(self.champions()) if goes_alone else self.kept
        return change

    def optima(self) -> int:
        return int(np.isfinite(self.champions().costs).sum())

    def is_new(self, members: Floats) -> Flags:
        """Members that it did not put there are migrants or the user's guesses."""
        return np.array([member.tobytes() not in self.shown for member in members])


class Search(abc.ABC):
    remembers: ClassVar[type[Memory]]

    @abc.abstractmethod
    def __init__(self, population: Any, memory: Any, settings: Settings) -> None:
        """`memory` is None for a first turn."""

    @abc.abstractmethod
    def run(self) -> Memory:
        """Changes the population to show what was found."""


def keys_of(members: Floats) -> frozenset[bytes]:
    return frozenset(member.tobytes() for member in members)
