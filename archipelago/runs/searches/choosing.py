"""Chooses the search for a job."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from archipelago.migrations.checkpoints import with_records
from archipelago.results.result import Result
from archipelago.runs.backends import open_islands
from archipelago.runs.jobs.job import Job
from archipelago.runs.searches.flights import FlightSearch
from archipelago.runs.searches.loop import SearchLoop
from archipelago.runs.searches.points import PointSearch
from archipelago.runs.state.checkpoint import FORMAT
from archipelago.runs.state.handover import Handover


def searched(
    job: Job,
    folder: Path | None,
    warn: Callable[[str], None],
    run: Callable[[SearchLoop], Result | Handover],
    stored: dict[str, Any] | None = None,
) -> Result:
    """One search, or if DSMs turn out to pay, two. `run` runs each."""
    if stored and stored["format"] < FORMAT:
        stored.update(with_records(stored))
    handover = Handover.from_state(stored["handover"]) if stored and stored["handover"] else None
    while True:
        search = PointSearch(job, folder, warn) if job.points else FlightSearch(job, folder, warn, handover)
        with open_islands(job, search.problem) as islands:
            search.settle(islands, stored)
            stored = None
            if isinstance(outcome := run(search), Result):
                return outcome
        handover = outcome
