"""Differential evolution (Storn and Price, 1997) of many small populations at once, with one batch a generation."""

from collections.abc import Callable

import numpy as np

from archipelago.arrays import Floats

_WEIGHTS = 0.4, 0.9


def evolved(
    fitness_of: Callable[[Floats], Floats],
    members: Floats,
    bounds: tuple[Floats, Floats],
    generations: int,
    generator: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The best of each population, and its fitness. `members` has the shape (populations, size, genes).

    Each trial is "current to best" with no crossover, so a valley may lie at any angle to the genes. A gene in which
    a population does not differ stays as it is.
    """
    (count, size, genes), rows = members.shape, np.arange(len(members))
    members = members.copy()
    fitness = fitness_of(members.reshape(-1, genes)).reshape(count, size).copy()
    for _ in range(generations):
        order, (pull, push) = generator.permutation(size), generator.uniform(*_WEIGHTS, (2, size, 1))
        best = members[rows, fitness.argmin(axis=1), None]
        trials = members + pull * (best - members) + push * (members[:, order] - members[:, np.roll(order, 1)])
        trial_fitness = fitness_of(np.clip(trials, *bounds, out=trials).reshape(-1, genes)).reshape(count, size)
        is_better = trial_fitness < fitness
        members[is_better], fitness[is_better] = trials[is_better], trial_fitness[is_better]
    return members[rows, fitness.argmin(axis=1)], fitness.min(axis=1)
