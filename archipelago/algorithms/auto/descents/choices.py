"""What the next descents start from: which kind of change, and to which parents."""

import math

from archipelago.algorithms.auto.descents.archive import most_promising, pick
from archipelago.algorithms.auto.descents.race import Race
from archipelago.algorithms.champions import copy_genes
from archipelago.arrays import Floats, Indices
from archipelago.compiling import brief_kernel, kernel
from archipelago.lanes.draws import below, uniform

_NEW_START_CHANCE = 0.04
_REFINING_CHANCE = 0.5
# The sizes of the tournaments: for the parent that is changed, and for those that lend it parts.
_MOST_RIVALS = 32
_LENDERS_RIVALS = 3


@brief_kernel
def choose_kinds(race: Race, shares: Floats, kinds: Indices) -> int:
    """Fills `kinds` in rising order, near to their shares. Returns how many are not of the last kind."""
    whole = 0.0
    for share in shares:
        whole += share
    kind, edge, offset, others = 0, shares[0], uniform(race.random), 0
    for change in range(len(kinds)):
        while edge <= whole * (change + offset) / len(kinds) and kind < len(shares) - 1:
            kind += 1
            edge += shares[kind]
        kinds[change] = kind
        others += kind < len(shares) - 1
    return others


@kernel
def choose_parents(race: Race, parents: Floats, to_refine: Floats) -> int:
    """Rows that are to be new starts keep their NaNs. Returns how many rows of `to_refine` it has filled."""
    archive, random = race.archive, race.random
    if archive.least[0] == math.inf:
        return 0
    for change in range(len(parents)):
        if uniform(random) < _NEW_START_CHANCE:
            continue
        for parent in range(parents.shape[1]):
            chosen = pick(archive, _LENDERS_RIVALS if parent else 1 + below(random, _MOST_RIVALS), random)
            archive.entries[chosen].tries += parent == 0
            copy_genes(archive.chromosomes[chosen], parents[change, parent])
    count = 0
    for _ in range(len(to_refine) * (len(parents) > 1)):
        if uniform(random) < _REFINING_CHANCE:
            copy_genes(archive.chromosomes[most_promising(archive, race.champions, random)], to_refine[count])
            count += 1
    return count
