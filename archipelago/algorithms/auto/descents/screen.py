"""Screens a race's champions as they change, and turns the race away from what its problem does not admit."""

from typing import Any

import numpy as np

from archipelago.algorithms.auto.descents.archive import remove
from archipelago.algorithms.auto.descents.race import IDLE, Race
from archipelago.algorithms.champions import Champions, merged
from archipelago.algorithms.screening import refused_places
from archipelago.algorithms.trees import copied
from archipelago.arrays import Floats


class Screen:
    """The race's champions have been screened when it is made. Its quick ones never are: few of them get listed."""

    def __init__(self, race: Race, problem: Any) -> None:
        self._race, self._problem, self._screened = race, problem, copied(race.champions)

    def update(self) -> None:
        own, screened = self._race.champions, self._screened
        if screened.costs.tobytes() == own.costs.tobytes():
            return
        places = refused_places(self._problem, screened, own)
        if families := set(own.families[places].tolist()):
            _overwrite(own, merged([screened, own.without(places)], len(own.costs)))
        _overwrite(screened, own)
        for family in families:
            self._drop_optima(family)

    def _drop_optima(self, family: float) -> None:
        """They would set the pace of the race, and come back as champions."""
        race, archive = self._race, self._race.archive
        slots = np.flatnonzero((race.runners["mode"] != IDLE) & (race.runners["family"] == family))
        slots = slots[np.isfinite(race.runners["feasible_cost"][slots])]
        race.runners["mode"][slots[self._is_refused(race.bests[slots, 1])]] = IDLE
        is_stocked = np.arange(archive.entries.shape[1]) < archive.counts[:, None]
        bins, places = np.nonzero(is_stocked & (archive.entries["family"] == family))
        is_refused = self._is_refused(archive.chromosomes[bins, places])
        remove(archive, bins[is_refused], places[is_refused])

    def _is_refused(self, chromosomes: Floats) -> Any:
        return ~self._problem.admits(chromosomes)


def _overwrite(target: Champions, source: Champions) -> None:
    for part, new in zip(target, source, strict=True):
        part[:] = new
