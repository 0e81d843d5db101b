"""The islands that live in one process."""

import contextlib
import pickle
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

import pygmo as pg

from archipelago.islands.migration import Migration
from archipelago.islands.reports import Report, report_of
from archipelago.islands.room import require_memory
from archipelago.islands.stage import Chunk, IslandState, Stage

# From the problem, an island's number, and what a checkpoint holds of it or None.
Maker = Callable[[Any, int, Any], IslandState]


class HeadStart(NamedTuple):
    """A chunk that was begun before it was ordered."""

    chunk: Chunk
    outcome: Future[IslandState]


class IslandStore:
    """Several threads may work at once, on different islands. A state is replaced, and never changed."""

    def __init__(self, problem: Any, migration: Migration, seed: int) -> None:
        self._problem, self._migration, self._seed = pg.problem(problem), migration, seed
        self._bounds = self._problem.get_bounds()
        self._states: dict[int, IslandState] = {}
        self._idle_stages: queue.SimpleQueue[Stage] = queue.SimpleQueue()
        self._is_weighed = False

    def settle(self, make: Maker, stored: dict[int, Any], to_beat: bytes) -> list[Report]:
        with self._stage() as stage:
            for number, own in stored.items():
                self._states[number] = stage.with_migrants(make(self._problem, number, own), number)
        return [report_of(self._states[number], self._bounds, to_beat) for number in stored]

    def after(self, chunk: Chunk) -> IslandState:
        """The island itself stays as it is."""
        with self._stage() as stage:
            return stage.after(self._states[chunk.island], chunk)

    def work(self, chunks: list[Chunk], to_beat: bytes, begun: dict[int, HeadStart]) -> list[Report]:
        for chunk in chunks:
            early = begun.get(chunk.island)
            self._states[chunk.island] = early.outcome.result() if early and early.chunk == chunk else self.after(chunk)
        if not self._is_weighed:
            # An island grows to its full size in its first turn.
            self._is_weighed = True
            require_memory(len(self._states), lambda: len(pickle.dumps(self._states[chunks[0].island])))
        return [report_of(self._states[chunk.island], self._bounds, to_beat) for chunk in chunks]

    def read(self, function: Callable[[IslandState], Any], numbers: list[int]) -> list[Any]:
        return [function(self._states[number]) for number in numbers]

    def release(self, numbers: list[int]) -> dict[int, IslandState]:
        return {number: self._states.pop(number) for number in numbers}

    def admit(self, states: dict[int, IslandState]) -> None:
        self._states |= states

    @contextlib.contextmanager
    def _stage(self) -> Iterator[Stage]:
        try:
            stage = self._idle_stages.get_nowait()
        except queue.Empty:
            stage = Stage(self._problem, self._migration, self._seed)
        yield stage
        self._idle_stages.put(stage)
