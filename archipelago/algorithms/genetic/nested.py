"""Doughty's (2020) hybrid optimal control, sections 3.3 and 4.2.1: one genetic algorithm inside another."""

import math
from typing import Any, NamedTuple

import numpy as np

from archipelago.algorithms.base import NEVER
from archipelago.algorithms.black_box import BlackBox
from archipelago.algorithms.checks import whole_setting
from archipelago.algorithms.genetic.hidden_gene import Breeding, HiddenGeneGA, step
from archipelago.algorithms.genetic.operators import new_genome
from archipelago.algorithms.genetic.pool import GeneticRules, Pool, new_pool
from archipelago.algorithms.genetic.turn import GeneticTurn
from archipelago.arrays import Floats, Indices
from archipelago.interfaces import FAMILY, ScoredProblem

_FINALISTS = 8
# The places of `Nest.progress`.
_INNER_SEQUENCE, _INNER_GOAL, _NAMED, _WAS_NEW, _TURNS = range(5)
_NONE = -1


class Nest(NamedTuple):
    outer: Breeding
    inner: Breeding
    inner_pool: Pool
    # A row for each sequence that has been begun: what names it, and its best so far.
    keys: Floats
    fitness: Floats
    chromosomes: Floats
    # The keys of the outer trials.
    trial_keys: Floats
    # The last inner populations of the best sequences, each member with its fitness after its genes.
    finalists: Floats
    finalist_sequences: Indices
    progress: Indices


class NestedGA(HiddenGeneGA):
    """An outer GA searches the sequences, and each costs what an inner GA over the other genes can reach.

    A sequence is a mission's flyby planets, or any other problem's integer genes. None is solved twice by one
    island: its best is remembered. When a whole outer generation brings no new sequence, the inner search of one
    of the eight best goes on from where it ended.

    Args:
        inner_size: The members of the inner population.
        inner_generations: The length of an inner search.

    The other arguments are those of `HiddenGeneGA`, and serve both loops. `generations` and the log count outer ones.
    """

    summary = "a search over sequences, around one over the other genes"

    def __init__(self, *, inner_size: int = 100, inner_generations: int = 100, **settings: Any) -> None:
        self.inner_size = whole_setting("inner_size", inner_size, self.least_size, 10_000)
        self.inner_generations = whole_setting("inner_generations", inner_generations, 1, 10**9)
        super().__init__(**settings)

    def _most_trials(self, size: int, _: object) -> int:
        return max(size, self.inner_size) + 1

    def _new_own(self, pool: Pool, rules: GeneticRules, problem: ScoredProblem) -> Any:
        (size, genes), chooses = pool.members.shape, problem.family_genes
        key_length = int(chooses.sum()) if isinstance(problem, BlackBox) else 1
        outer, inner = (self._pinned(rules, rules.genome.low, pins).genome for pins in (~chooses, chooses))
        return Nest(
            outer=self._breeding(size, len(outer.locus_genes)),
            inner=self._breeding(self.inner_size, len(inner.locus_genes)),
            inner_pool=new_pool(self.inner_size, genes, self.inner_size + 1, 0, [0]),
            keys=np.zeros((0, key_length)),
            fitness=np.zeros(0),
            chromosomes=np.zeros((0, genes)),
            trial_keys=np.zeros((len(pool.trials), key_length)),
            finalists=np.zeros((_FINALISTS, self.inner_size, genes + 1)),
            finalist_sequences=np.full(_FINALISTS, _NONE),
            progress=np.array([_NONE, 0, 0, 1, 0]),
        )

    def _run(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, own: Any, last_generation: int) -> Any:
        tally, nest, progress = pool.tally[0], own, own.progress
        tally["last_generation"] = last_generation
        outer_rules = self._pinned(rules, rules.genome.low, ~turn.problem.family_genes)
        known = {key.tobytes(): sequence for sequence, key in enumerate(nest.keys)}
        while turn.left:
            trial = int(tally["scored"])
            if progress[_INNER_SEQUENCE] != _NONE:
                self._search_inside(turn, pool, rules, nest)
            elif trial == tally["trials"] and not progress[_WAS_NEW]:
                self._reopen_finalist(nest)
            elif trial == tally["trials"]:
                self._next_generation(pool, outer_rules, nest)
                if not tally["trials"]:
                    break
            elif progress[_NAMED] < tally["trials"]:
                _name_trials(turn, pool, nest)
            elif (sequence := known.get(nest.trial_keys[trial].tobytes())) is None:
                known[nest.trial_keys[trial].tobytes()] = len(known)
                nest = self._begin_sequence(pool, rules, nest, turn.problem)
            else:
                pool.trials[trial], pool.trial_fitness[trial] = nest.chromosomes[sequence], nest.fitness[sequence]
                tally["scored"] += 1
        return nest

    def _next_generation(self, pool: Pool, rules: GeneticRules, nest: Nest) -> None:
        tally = pool.tally[0]
        if len(nest.keys) or tally["trials"] or not tally["last_generation"]:
            step(pool, rules, nest.outer)
        else:
            # The first members' costs are those of random dates, so their sequences are solved before any is chosen.
            size = len(pool.members)
            pool.trials[:size], pool.slots[:size] = pool.members, range(size)
            tally["trials"], tally["scored"], tally["is_direct"] = size, 0, False
        nest.progress[_NAMED], nest.progress[_WAS_NEW] = 0, not tally["trials"]

    def _begin_sequence(self, pool: Pool, rules: GeneticRules, nest: Nest, problem: ScoredProblem) -> Nest:
        trial, inner, size = int(pool.tally[0]["scored"]), nest.inner_pool, self.inner_size
        genome = self._pinned(rules, pool.trials[trial], problem.family_genes).genome
        generator = np.random.default_rng(pool.random)
        pool.random[:], inner.random[:] = generator.integers(2**63, size=2)
        is_integer = np.arange(len(genome.low)) >= genome.first_integer
        drawn = generator.uniform(genome.low, genome.high + is_integer, (size, len(genome.low)))
        inner.trials[:size] = np.minimum(np.where(is_integer, np.floor(drawn), drawn), genome.high)
        inner.slots[:size], inner.fitness[:] = range(size), math.inf
        self._open(nest, len(nest.keys), size)
        return nest._replace(
            keys=np.vstack([nest.keys, nest.trial_keys[trial]]),
            fitness=np.append(nest.fitness, math.inf),
            chromosomes=np.vstack([nest.chromosomes, pool.trials[trial]]),
        )

    def _reopen_finalist(self, nest: Nest) -> None:
        places, inner = np.flatnonzero(nest.finalist_sequences != _NONE), nest.inner_pool
        place = places[nest.progress[_TURNS] % len(places)]
        nest.progress[_TURNS] += 1
        inner.members[:], inner.fitness[:] = nest.finalists[place, :, :-1], nest.finalists[place, :, -1]
        inner.merit[:] = inner.fitness
        self._open(nest, int(nest.finalist_sequences[place]), 0)

    def _open(self, nest: Nest, sequence: int, trials: int) -> None:
        tally = nest.inner_pool.tally[0]
        tally["trials"], tally["scored"], tally["is_direct"], tally["record_fitness"] = trials, 0, True, math.inf
        goal = tally["generation"] + self.inner_generations
        nest.progress[[_INNER_SEQUENCE, _INNER_GOAL, _WAS_NEW]] = sequence, goal, 1

    def _search_inside(self, turn: GeneticTurn, pool: Pool, rules: GeneticRules, nest: Nest) -> None:
        inner, (sequence, goal) = nest.inner_pool._replace(champions=pool.champions), nest.progress[:2].tolist()
        inner_rules = self._pinned(rules, nest.chromosomes[sequence], turn.problem.family_genes)
        turn.run(step, inner, inner_rules._replace(patience=NEVER), nest.inner, goal)
        found = inner.tally[0]["record_fitness"]
        if found < nest.fitness[sequence]:
            nest.fitness[sequence], nest.chromosomes[sequence] = found, inner.record
        if found < pool.tally[0]["record_fitness"]:
            pool.tally[0]["record_fitness"], pool.record[:] = found, inner.record
        if inner.tally[0]["generation"] < goal:
            return
        nest.progress[_INNER_SEQUENCE], held = _NONE, nest.finalist_sequences
        to_beat = np.where((held == _NONE) | (held == sequence), math.inf, nest.fitness[held])
        place = int(np.argmax(held == sequence) if sequence in held else to_beat.argmax())
        if nest.fitness[sequence] <= to_beat[place]:
            held[place], nest.finalists[place] = sequence, np.column_stack([inner.members, inner.fitness])

    def _pinned(self, rules: GeneticRules, chromosome: Floats, pins: Any) -> GeneticRules:
        """The same rules, with some genes held at the chromosome's values."""
        low, high, first_integer = rules.genome[:3]
        genome = new_genome(
            np.where(pins, chromosome, low), np.where(pins, chromosome, high), first_integer, self._bits
        )
        return rules._replace(genome=genome)


def _name_trials(turn: GeneticTurn, pool: Pool, nest: Nest) -> None:
    """Hidden genes may differ within one sequence, so only the problem can tell which a trial is."""
    first, end = int(nest.progress[_NAMED]), int(pool.tally[0]["trials"])
    if isinstance(turn.problem, BlackBox):
        nest.trial_keys[first:end] = pool.trials[first:end, turn.problem.family_genes] + 0.0
    else:
        end = min(end, first + turn.left)
        nest.trial_keys[first:end, 0] = turn.score(pool.trials[first:end])[FAMILY, : end - first]
    nest.progress[_NAMED] = end
