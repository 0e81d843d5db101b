"""A pygmo population as plain arrays, to store it or to send it without its problem."""

from typing import Any, NamedTuple

import pygmo as pg

from archipelago.arrays import Floats


class Members(NamedTuple):
    chromosomes: Floats
    fitness: Floats
    # The best that the population has ever held, as one row or none.
    champion: Floats
    champion_fitness: Floats
    seed: int
    evaluations: int

    @property
    def leader(self) -> tuple[Floats, float]:
        """The champion and its fitness. Where there is none, the best member by the first objective."""
        chromosomes, fitness = (self.champion, self.champion_fitness) if len(self.champion) else self[:2]
        return chromosomes[fitness[:, 0].argmin()], float(fitness[:, 0].min())


def wrapped_problem(problem: Any) -> Any:
    return problem if isinstance(problem, pg.problem) else pg.problem(problem)


def members_of(population: Any) -> Members:
    chromosomes, fitness, problem = population.get_x(), population.get_f(), population.problem
    has_champion = len(population) and problem.get_nobj() == 1 and not problem.is_stochastic()
    champion = (
        (population.champion_x[None], population.champion_f[None]) if has_champion else (chromosomes[:0], fitness[:0])
    )
    return Members(chromosomes, fitness, *champion, population.get_seed(), problem.get_fevals())


def population_of(problem: Any, members: Members) -> Any:
    """Nothing is evaluated."""
    population = pg.population(problem, seed=members.seed)
    # pygmo learns of a champion only by holding it, so it goes in first and is then overwritten.
    for chromosome, fitness in zip(members.champion, members.champion_fitness, strict=True):
        population.push_back(chromosome, fitness)
    for place, (chromosome, fitness) in enumerate(zip(members.chromosomes, members.fitness, strict=True)):
        if place < len(members.champion):
            population.set_xf(place, chromosome, fitness)
        else:
            population.push_back(chromosome, fitness)
    population.problem.increment_fevals(members.evaluations - population.problem.get_fevals())
    return population


def diversity(chromosomes: Floats, bounds: tuple[Floats, Floats]) -> float:
    """The mean over the genes of their standard deviation, as a share of their range. About 0.29 at random."""
    spans = bounds[1] - bounds[0]
    shares = chromosomes.std(axis=0)[spans > 0] / spans[spans > 0]
    return float(shares.sum()) / max(len(shares), 1)
