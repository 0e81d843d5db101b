"""The distinct local optima that an island has found.

Optima are shelved by how many optional parts they express, and a shelf never takes room from
another. So simple solutions stay, as parts from which to build, after richer ones have beaten them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import Champions, copy_genes, place_to_beat
from archipelago.astro.draws import RandomState, below
from archipelago.compiling import brief_kernel, inlined, subroutine
from archipelago.scores import Floats

_ENTRY = np.dtype(
    [("fitness", "f8"), ("family", "f8"), ("form", "f8"), ("tries", "f8"), ("refinements", "f8"), ("adoptions", "f8")],
    align=True,
)
_PLACES_ON_SHELF = 24
# In basin widths. Nearer than this, two optima of one form are the same.
_TWIN_DISTANCE = 0.6
# An entry's burden starts as its distance behind the leader, plus this share of the leader's fitness.
_LEADER_HANDICAP = 0.1
_BURDEN_PER_RELATIVE = 0.5
_TRIES_TO_DOUBLE_BURDEN = 60.0
_REFINEMENT_CANDIDATES = 24
_MOST_REFINEMENTS = 2
_SKETCH_CANDIDATES = 16


class Archive(NamedTuple):
    entries: NDArray[Any]  # (shelf, place)
    chromosomes: Floats  # (shelf, place, gene)
    counts: NDArray[np.int64]  # by shelf
    # The least fitness on any shelf, in an array of one.
    least: Floats


def new_archive(shelves: int, genes: int) -> Archive:
    shape = shelves, _PLACES_ON_SHELF
    return Archive(np.zeros(shape, _ENTRY), np.zeros((*shape, genes)), np.zeros(shelves, np.int64), np.array([np.inf]))


@inlined
def _handicap(archive: Archive, fitness: float) -> float:
    """How far behind the leader, but never zero, so that it can be scaled."""
    return fitness - archive.least[0] + _LEADER_HANDICAP * abs(archive.least[0]) + 1e-9


@subroutine
def twin_of(
    archive: Archive, shelf: int, form: float, chromosome: Floats, genes: NDArray[np.int64], reach: Floats
) -> int:
    """The place of the best optimum of this form that is within `reach` along each of `genes`, or −1."""
    twin, entries = -1, archive.entries[shelf]
    for place in range(archive.counts[shelf]):
        if entries[place].form == form and (twin < 0 or entries[place].fitness < entries[twin].fitness):
            distance = 0.0
            for i in range(len(genes)):
                distance = max(
                    distance, abs(archive.chromosomes[shelf, place, genes[i]] - chromosome[genes[i]]) / reach[i]
                )
            if distance < _TWIN_DISTANCE:
                twin = place
    return twin


@subroutine
def _least_wanted(archive: Archive, shelf: int, fitness: float, family: float) -> int:
    """The place to give to a newcomer on a full shelf, or −1. Each better relative counts against an entry."""
    entries = archive.entries[shelf]
    loser, worst = -1, -math.inf
    for place in range(-1, len(entries)):
        own_fitness = fitness if place < 0 else entries[place].fitness
        own_family = family if place < 0 else entries[place].family
        relatives = 1 if family == own_family and fitness < own_fitness else 0
        for other in range(len(entries)):
            relatives += (entries[other].family == own_family) & (entries[other].fitness < own_fitness)
        burden = _handicap(archive, own_fitness) * (1.0 + _BURDEN_PER_RELATIVE * relatives)
        if burden > worst:
            loser, worst = place, burden
    return loser


@subroutine
def offer(
    archive: Archive, shelf: int, twin: int, fitness: float, family: float, form: float, chromosome: Floats
) -> None:
    """Keep an optimum if it beats its twin or, having none, earns a place."""
    entries, place = archive.entries[shelf], twin
    if not fitness < (math.inf if twin < 0 else entries[twin].fitness):
        return
    archive.least[0] = min(archive.least[0], fitness)
    if twin < 0 and archive.counts[shelf] < len(entries):
        place = archive.counts[shelf]
        archive.counts[shelf] += 1
    elif twin < 0:
        place = _least_wanted(archive, shelf, fitness, family)
        if place < 0:
            return
    entry = entries[place]
    entry.fitness, entry.family, entry.form = fitness, family, form
    if twin < 0:
        entry.tries = entry.refinements = entry.adoptions = 0.0
    copy_genes(chromosome, archive.chromosomes[shelf, place])


@subroutine
def pick(archive: Archive, rivals: int, random: RandomState) -> tuple[int, int]:
    """The shelf and place of a tournament's winner. Each time that an entry has been tried counts against it."""
    stocked = 0
    for shelf in range(len(archive.counts)):
        stocked += archive.counts[shelf]
    winner, lightest = (0, 0), math.inf
    for _ in range(rivals):
        shelf, place = 0, below(random, stocked)
        while place >= archive.counts[shelf]:
            shelf, place = shelf + 1, place - archive.counts[shelf]
        entry = archive.entries[shelf, place]
        burden = _handicap(archive, entry.fitness) * (1.0 + entry.tries / _TRIES_TO_DOUBLE_BURDEN)
        if burden <= lightest:
            winner, lightest = (shelf, place), burden
    return winner


@brief_kernel
def choose_sketches(archive: Archive, chosen: Floats, random: RandomState) -> None:
    """Each choice counts heavily against an entry, so that dear families have their turn too."""
    for row in range(len(chosen)):
        winner, lightest = (0, 0), math.inf
        for _ in range(1 + below(random, _SKETCH_CANDIDATES)):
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
        shelf, place = pick(archive, 1, random)
        entry = archive.entries[shelf, place]
        to_beat = champions.costs[place_to_beat(champions, entry.family)]
        burden = _handicap(archive, entry.fitness) * (1.0 + entry.refinements)
        if entry.fitness < to_beat and entry.refinements < _MOST_REFINEMENTS and burden < lightest:
            winner, lightest = (shelf, place), burden
    archive.entries[winner].refinements += 1.0
    return winner
