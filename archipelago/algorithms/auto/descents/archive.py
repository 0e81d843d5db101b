"""The distinct local optima that an island has found.

Optima are shelved by how many optional parts they express, and a bin never takes room from
another. So simple solutions stay, as parts from which to build, after richer ones have beaten them.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import Champions, copy_genes, place_to_beat
from archipelago.arrays import Flags, Floats, Indices
from archipelago.compiling import inlined, kernel, subroutine
from archipelago.lanes.draws import RandomState, below

# A niche holds optima of one family that lie close together. An entry's crowd is the better ones in its niche.
_ENTRY = np.dtype(
    [(name, "f8") for name in ("fitness", "family", "form", "tries", "refinements", "adoptions", "niche", "crowd")],
    align=True,
)
_PLACES_IN_BIN = 24
_LEAST_PLACES = 48
# In basin widths. Nearer than the first, two optima of one form are the same.
_TWIN_DISTANCE = 0.35
_NICHE_DISTANCE = 3.0
# An entry's burden starts as its distance behind the leader, plus this share of the leader's fitness.
_LEADER_HANDICAP = 0.15
_BURDEN_PER_RELATIVE = 0.5
_BURDEN_PER_NEIGHBOUR = 1.3
_TRIES_TO_DOUBLE_BURDEN = 20.0
_REFINEMENT_CANDIDATES = 24
_MOST_REFINEMENTS = 2
_LOW_FIDELITY_CANDIDATES = 16
_NO_FAMILY_CHANCE = 0.04
_MEAN_FAMILY_RANK = 5.0

# Its width along each gene, and which genes locate an optimum.
Basin: TypeAlias = tuple[Floats, Flags]


class Archive(NamedTuple):
    entries: NDArray[Any]  # (bin, place)
    chromosomes: Floats  # (bin, place, gene)
    counts: Indices  # by bin
    # The least fitness on any bin, in an array of one.
    least: Floats


def new_archive(bins: int, genes: int) -> Archive:
    shape = bins, max(_PLACES_IN_BIN, _LEAST_PLACES // bins)
    return Archive(np.zeros(shape, _ENTRY), np.zeros((*shape, genes)), np.zeros(bins, np.int64), np.array([np.inf]))


@inlined
def _handicap(archive: Archive, fitness: float) -> float:
    """How far behind the leader, but never zero, so that it can be scaled."""
    return fitness - archive.least[0] + _LEADER_HANDICAP * abs(archive.least[0]) + 1e-9


@inlined
def _is_near(one: Floats, other: Floats, basin: Basin, distance: float) -> bool:
    (widths, is_locating), is_far = basin, False
    for gene in range(len(widths)):
        is_far |= is_locating[gene] & (widths[gene] > 0.0) & (abs(one[gene] - other[gene]) >= distance * widths[gene])
    return not is_far


@subroutine
def twin_of(archive: Archive, bin_index: int, form: float, chromosome: Floats, basin: Basin) -> int:
    """The place of the best optimum of this form that is in the same spot, or −1."""
    twin, entries = -1, archive.entries[bin_index]
    for place in range(archive.counts[bin_index]):
        is_rival = entries[place].form == form and (twin < 0 or entries[place].fitness < entries[twin].fitness)
        if is_rival and _is_near(archive.chromosomes[bin_index, place], chromosome, basin, _TWIN_DISTANCE):
            twin = place
    return twin


@inlined
def _niche_of(
    archive: Archive, bin_index: int, fitness: float, family: float, chromosome: Floats, basin: Basin
) -> float:
    """That of its best neighbour. A new one is named by its founder's fitness."""
    niche, least, entries = fitness, math.inf, archive.entries[bin_index]
    for place in range(archive.counts[bin_index]):
        is_rival = entries[place].family == family and entries[place].fitness < least
        if is_rival and _is_near(archive.chromosomes[bin_index, place], chromosome, basin, _NICHE_DISTANCE):
            niche, least = entries[place].niche, entries[place].fitness
    return niche


@subroutine
def _least_wanted(archive: Archive, bin_index: int, fitness: float, family: float, niche: float) -> int:
    """The place to give to a newcomer on a full bin, or −1. Better relatives and neighbours count against one."""
    entries = archive.entries[bin_index]
    loser, worst = -1, -math.inf
    for place in range(-1, len(entries)):
        entry = entries[max(place, 0)]
        own_fitness, own_family, own_niche = (
            (fitness, family, niche) if place < 0 else (entry.fitness, entry.family, entry.niche)
        )
        relatives = 1 if family == own_family and fitness < own_fitness else 0
        crowd = 1 if niche == own_niche and fitness < own_fitness else 0
        for other in range(len(entries)):
            relatives += (entries[other].family == own_family) & (entries[other].fitness < own_fitness)
            crowd += (entries[other].niche == own_niche) & (entries[other].fitness < own_fitness)
        burden = _handicap(archive, own_fitness) * (1.0 + _BURDEN_PER_RELATIVE * relatives)
        burden *= 1.0 + _BURDEN_PER_NEIGHBOUR * crowd
        if burden > worst:
            loser, worst = place, burden
    return loser


@subroutine
def offer(
    archive: Archive,
    bin_index: int,
    twin: int,
    fitness: float,
    family: float,
    form: float,
    chromosome: Floats,
    basin: Basin,
) -> None:
    """Keep an optimum if it beats its twin or, having none, earns a place."""
    entries, place = archive.entries[bin_index], twin
    if not fitness < (math.inf if twin < 0 else entries[twin].fitness):
        return
    archive.least[0] = min(archive.least[0], fitness)
    niche = _niche_of(archive, bin_index, fitness, family, chromosome, basin)
    if twin < 0 and archive.counts[bin_index] < len(entries):
        place = archive.counts[bin_index]
        archive.counts[bin_index] += 1
    elif twin < 0:
        place = _least_wanted(archive, bin_index, fitness, family, niche)
        if place < 0:
            return
    entry = entries[place]
    entry.fitness, entry.family, entry.form, entry.niche = fitness, family, form, niche
    if twin < 0:
        entry.tries = entry.refinements = entry.adoptions = 0.0
    copy_genes(chromosome, archive.chromosomes[bin_index, place])
    for one in range(archive.counts[bin_index]):
        crowd = 0
        for other in range(archive.counts[bin_index]):
            crowd += (entries[other].niche == entries[one].niche) & (entries[other].fitness < entries[one].fitness)
        entries[one].crowd = crowd


@subroutine
def pick(archive: Archive, rivals: int, random: RandomState) -> tuple[int, int]:
    """The bin and place of a tournament's winner. An entry's tries and its crowd count against it."""
    stocked = 0
    for bin_index in range(len(archive.counts)):
        stocked += archive.counts[bin_index]
    winner, lightest = (0, 0), math.inf
    for _ in range(rivals):
        bin_index, place = 0, below(random, stocked)
        while place >= archive.counts[bin_index]:
            bin_index, place = bin_index + 1, place - archive.counts[bin_index]
        entry = archive.entries[bin_index, place]
        burden = _handicap(archive, entry.fitness) * (1.0 + entry.tries / _TRIES_TO_DOUBLE_BURDEN)
        burden *= 1.0 + _BURDEN_PER_NEIGHBOUR * entry.crowd
        if burden <= lightest:
            winner, lightest = (bin_index, place), burden
    return winner


@kernel
def choose_low_fidelity_optima(archive: Archive, chosen: Floats, random: RandomState) -> None:
    """Each choice counts heavily against an entry, so that expensive families have their turn too."""
    for row in range(len(chosen)):
        winner, lightest = (0, 0), math.inf
        for _ in range(1 + below(random, _LOW_FIDELITY_CANDIDATES)):
            candidate = pick(archive, 1, random)
            burden = _handicap(archive, archive.entries[candidate].fitness) * (
                1.0 + archive.entries[candidate].adoptions
            )
            if burden <= lightest:
                winner, lightest = candidate, burden
        archive.entries[winner].adoptions += 1.0
        copy_genes(archive.chromosomes[winner], chosen[row])


@subroutine
def most_promising(archive: Archive, champions: Champions, random: RandomState) -> tuple[int, int]:
    """An entry that would be a champion if it were brought inside the limits, or else a tournament's winner."""
    winner, lightest = pick(archive, 3, random), math.inf
    for _ in range(_REFINEMENT_CANDIDATES):
        bin_index, place = pick(archive, 1, random)
        entry = archive.entries[bin_index, place]
        to_beat = champions.costs[place_to_beat(champions, entry.family)]
        burden = _handicap(archive, entry.fitness) * (1.0 + entry.refinements)
        if entry.fitness < to_beat and entry.refinements < _MOST_REFINEMENTS and burden < lightest:
            winner, lightest = (bin_index, place), burden
    archive.entries[winner].refinements += 1.0
    return winner


def remove(archive: Archive, bins: Indices, places: Indices) -> None:
    """The places of a bin are in rising order."""
    for bin_index, place in zip(bins[::-1], places[::-1], strict=True):
        archive.counts[bin_index] -= 1
        for part in (archive.entries, archive.chromosomes):
            part[bin_index, place] = part[bin_index, archive.counts[bin_index]]
    archive.least[0] = ranked(archive, 1)[0]["fitness"].min(initial=math.inf)


def ranked(archive: Archive, count: int | None = None) -> tuple[NDArray[Any], Floats]:
    """Its fittest entries and their chromosomes, the fittest first."""
    bins, places = np.nonzero(np.arange(archive.entries.shape[1]) < archive.counts[:, None])
    order = np.argsort(archive.entries["fitness"][bins, places], kind="stable")[:count]
    chosen = bins[order], places[order]
    return archive.entries[chosen], archive.chromosomes[chosen]


def of_any_family(archive: Archive, generator: np.random.Generator) -> Floats:
    """The best of a family that is drawn by its rank, however many optima it has. Now and then it is NaNs instead."""
    entries, chromosomes = ranked(archive)
    bests = np.sort(np.unique(entries["family"], return_index=True)[1])
    if not len(bests) or generator.random() < _NO_FAMILY_CHANCE:
        return np.full(archive.chromosomes.shape[2], np.nan)
    return chromosomes[bests[int(generator.exponential(_MEAN_FAMILY_RANK)) % len(bests)]]
