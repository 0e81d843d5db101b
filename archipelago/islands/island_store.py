"""The islands that live in one process."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import cloudpickle

from archipelago.islands.island_state import Chunk, IslandState
from archipelago.islands.populations import wrapped_problem
from archipelago.islands.reports import Report, report_of
from archipelago.islands.room import require_memory
from archipelago.islands.turns import Setup, Turns

# From the problem, an island's number, and what a checkpoint holds of it or None.
Maker = Callable[[Any, int, Any], IslandState]


class HeadStart(NamedTuple):
    """A chunk that was begun before it was ordered."""

    chunk: Chunk
    outcome: Future[IslandState]


class IslandStore:
    """Several threads may work at once, on different islands. A state is replaced, and never changed."""

    def __init__(self, problem: Any, setup: Setup) -> None:
        self._problem = wrapped_problem(problem)
        self._turns, self._bounds = Turns(self._problem, setup), self._problem.get_bounds()
        self._states: dict[int, IslandState] = {}
        self._points, self._is_weighed = setup.points, False

    def settle(self, make: Maker, stored: dict[int, Any], to_beat: bytes) -> list[Report]:
        for number, own in stored.items():
            self._states[number] = self._turns.with_migrants(make(self._problem, number, own), number)
        return [report_of(self._states[number], self._bounds, to_beat, self._points) for number in stored]

    def after(self, chunk: Chunk) -> IslandState:
        """The island itself stays as it is."""
        return self._turns.after(self._states[chunk.island], chunk)

    def work(self, chunks: list[Chunk], to_beat: bytes, begun: dict[int, HeadStart]) -> list[Report]:
        for chunk in chunks:
            early = begun.get(chunk.island)
            self._states[chunk.island] = early.outcome.result() if early and early.chunk == chunk else self.after(chunk)
        if not self._is_weighed:
            # An island grows to its full size in its first turn.
            self._is_weighed = True
            require_memory(len(self._states), lambda: len(cloudpickle.dumps(self._states[chunks[0].island])))
        return [report_of(self._states[chunk.island], self._bounds, to_beat, self._points) for chunk in chunks]

    def read(self, function: Callable[[IslandState], Any], numbers: list[int]) -> list[Any]:
        return [function(self._states[number]) for number in numbers]

    def release(self, numbers: list[int]) -> dict[int, IslandState]:
        return {number: self._states.pop(number) for number in numbers}

    def admit(self, states: dict[int, IslandState]) -> None:
        self._states |= states
