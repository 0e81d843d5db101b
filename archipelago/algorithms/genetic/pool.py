"""What every genetic algorithm's compiled step works on: the members, and the trials that wait for a score.

A step is called whenever all the trials have been scored. It takes them in and sets out the next. A turn
may end with some still waiting, so that it makes exactly the evaluations that it was given.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.algorithms.champions import Champions, copy_genes, new_champions
from archipelago.algorithms.genetic.operators import Genome, draw_chromosome, legal
from archipelago.algorithms.genetic.selection import extremes
from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, subroutine
from archipelago.lanes.draws import RandomState, new_random_state

_TALLY = np.dtype(
    [
        ("generation", "i8"),
        # No trial is set out once this generation is reached.
        ("last_generation", "i8"),
        ("trials", "i8"),
        ("scored", "i8"),
        # Whether each trial will simply take the place that `slots` names.
        ("is_direct", "i8"),
        ("restarts", "i8"),
        ("generation_of_gain", "i8"),
        ("merit_at_gain", "f8"),
        ("record_fitness", "f8"),
    ],
    align=True,
)
# Wagner and Wie's measure of a significant change.
_LEAST_GAIN = 1e-5


class Pool(NamedTuple):
    members: Floats
    fitness: Floats
    # What selection goes by. It is the fitness, but for Baldwinian learning.
    merit: Floats
    trials: Floats
    trial_fitness: Floats
    trial_families: Floats
    slots: Indices
    tally: NDArray[Any]
    # The fittest chromosome that was ever scored.
    record: Floats
    random: RandomState
    champions: Champions


class GeneticRules(NamedTuple):
    genome: Genome
    # After this many generations with no gain, the population is drawn anew.
    patience: int
    # A cost from here up counts as infinite.
    hopeless: float


def new_pool(size: int, genes: int, most_trials: int, families: int, seeds: list[int]) -> Pool:
    tally = np.zeros(1, _TALLY)
    tally["merit_at_gain"] = tally["record_fitness"] = math.inf
    return Pool(
        members=np.zeros((size, genes)),
        fitness=np.full(size, math.inf),
        merit=np.full(size, math.inf),
        trials=np.zeros((most_trials, genes)),
        trial_fitness=np.zeros(most_trials),
        trial_families=np.zeros(most_trials),
        slots=np.zeros(most_trials, np.int64),
        tally=tally,
        record=np.zeros(genes),
        random=new_random_state(seeds),
        champions=new_champions(families, genes),
    )


@inlined
def set_member(pool: Pool, member: int, chromosome: Floats, fitness: float) -> None:
    copy_genes(chromosome, pool.members[member])
    pool.fitness[member] = pool.merit[member] = fitness


@inlined
def set_out(pool: Pool, trials: int, is_direct: bool) -> None:
    tally = pool.tally[0]
    tally.trials, tally.scored, tally.is_direct = trials, 0, is_direct


@subroutine
def settle(pool: Pool) -> None:
    """Each trial takes its slot."""
    for trial in range(pool.tally[0].trials):
        set_member(pool, pool.slots[trial], pool.trials[trial], pool.trial_fitness[trial])
    set_out(pool, 0, False)


@subroutine
def end_generation(pool: Pool, rules: GeneticRules) -> bool:
    """Returns whether the population had stalled, in which case a new one has been set out."""
    tally, merit = pool.tally[0], pool.merit[extremes(pool.merit)[0]]
    tally.generation += 1
    if merit + _LEAST_GAIN * abs(merit) < tally.merit_at_gain:
        tally.generation_of_gain, tally.merit_at_gain = tally.generation, merit
    if tally.generation - tally.generation_of_gain < rules.patience:
        return False
    tally.generation_of_gain, tally.merit_at_gain = tally.generation, math.inf
    tally.restarts += 1
    for member in range(len(pool.members)):
        draw_chromosome(rules.genome, pool.trials[member], pool.random)
        pool.slots[member] = member
    set_out(pool, len(pool.members), True)
    return True


@inlined
def may_breed(pool: Pool) -> bool:
    return pool.tally[0].generation < pool.tally[0].last_generation


def set_out_members(pool: Pool, chromosomes: Floats) -> None:
    """They take the place of the whole population, once they are scored."""
    count, tally = len(pool.members), pool.tally[0]
    pool.trials[:count], pool.slots[:count] = chromosomes, np.arange(count)
    tally["trials"], tally["scored"], tally["is_direct"] = count, 0, True
    tally["generation_of_gain"], tally["merit_at_gain"] = tally["generation"], math.inf


def draw_population(pool: Pool, rules: GeneticRules) -> None:
    drawn = np.random.default_rng(pool.random).uniform(rules.genome.low, rules.genome.high, pool.members.shape)
    set_out_members(pool, legal(rules.genome, drawn))
