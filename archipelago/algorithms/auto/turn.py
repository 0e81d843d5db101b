"""What the searches of `AutoSearch` share. Each takes one turn, from the memory that the last one left."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import Champions
from archipelago.scores import Floats

# Fewer at once learn sooner from each other; more spend less of their time in Python.
DESCENTS = 40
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

    @abc.abstractmethod
    def champions(self) -> Champions: ...

    @classmethod
    @abc.abstractmethod
    def restored(cls, state: dict[str, Any], problem: Any, settings: Settings) -> Self: ...

    def saved(self) -> dict[str, Any]:
        return BLANK_STATE | {"shown": np.frombuffer(b"".join(sorted(self.shown)))}

    def lone_costs(self) -> tuple[float, ...]:
        return ()

    def optima(self) -> int:
        return int(np.isfinite(self.champions().costs).sum())

    def is_new(self, members: Floats) -> NDArray[np.bool_]:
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
