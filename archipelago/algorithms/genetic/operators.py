"""Crossover and mutation, on real or binary genes.

Chromosomes are always held as numbers. A binary gene lies on a grid, and is turned into its bits only
when one of them is cut or flipped. A *locus* is one bit of a binary gene, or the whole of a real one.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats, Indices
from archipelago.compiling import inlined, subroutine
from archipelago.lanes.draws import RandomState, below, random_bits, uniform

WHOLE_GENE = -1
# Reading a quantile from a table costs a tenth of computing one.
_QUANTILE_BITS = 10
_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 2**_QUANTILE_BITS) for k in range(2**_QUANTILE_BITS)])


class Genome(NamedTuple):
    low: Floats
    high: Floats
    first_integer: int
    # By gene: the distance between two values that it can take, or 0 for a real gene.
    grid: Floats
    locus_genes: Indices
    # By locus: its place in the gene, counted from the least significant bit.
    locus_bits: Indices
    # Whether a real gene's bits are in Gray's code, in which neighbouring values differ by one bit.
    is_gray: bool


def new_genome(low: Floats, high: Floats, first_integer: int, bits: int | None = None, is_gray: bool = False) -> Genome:
    """`bits` is the length of each gene that is not an integer. A gene with only one value has no locus."""
    spans, is_integer = high - low, np.arange(len(low)) >= first_integer
    grid = np.where(is_integer, 1.0, spans / (2**bits - 1) if bits else 0.0)
    loci: list[tuple[int, int]] = []
    for gene in np.flatnonzero(spans > 0).tolist():
        width = int(spans[gene]).bit_length() if is_integer[gene] else bits or 0
        loci += [(gene, bit) for bit in reversed(range(width))] if bits else [(gene, WHOLE_GENE)]
    locus_genes, locus_bits = map(np.array, zip(*loci or [(0, WHOLE_GENE)], strict=True))
    return Genome(low, high, first_integer, grid, locus_genes, locus_bits, is_gray)


def legal(genome: Genome, chromosomes: Floats) -> Floats:
    """Inside the bounds, and whole where they must be."""
    inside = np.fmin(np.fmax(chromosomes, genome.low), genome.high)
    inside[..., genome.first_integer :] = np.rint(inside[..., genome.first_integer :])
    return inside


@inlined
def _code(genome: Genome, gene: int, value: float) -> int:
    count = int((value - genome.low[gene]) / genome.grid[gene] + 0.5)
    return count ^ (count >> 1) if genome.is_gray and gene < genome.first_integer else count


@inlined
def _value(genome: Genome, gene: int, code: int) -> float:
    """An integer gene's bits may count past its last value, and then they wrap round."""
    if genome.is_gray and gene < genome.first_integer:
        for shift in (1, 2, 4, 8, 16, 32):
            code ^= code >> shift
    value = genome.low[gene] + code * genome.grid[gene]
    if gene >= genome.first_integer and value > genome.high[gene]:
        return value - (genome.high[gene] - genome.low[gene] + 1.0)
    return min(value, genome.high[gene])


@subroutine
def draw_chromosome(genome: Genome, chromosome: Floats, random: RandomState) -> None:
    for gene in range(len(chromosome)):
        span, grid = genome.high[gene] - genome.low[gene], genome.grid[gene]
        offset = grid * below(random, int(span / grid + 1.5)) if grid else span * uniform(random)
        chromosome[gene] = min(genome.low[gene] + offset, genome.high[gene])


@subroutine
def swap_tails(genome: Genome, first: Floats, second: Floats, blends: bool, random: RandomState) -> None:
    """Crossover at one random point. If it `blends`, a real gene at the cut is a mix of the two (Haupt's rule)."""
    loci = len(genome.locus_genes)
    locus = below(random, loci) if blends or loci == 1 else 1 + below(random, loci - 1)
    cut, bit = genome.locus_genes[locus], genome.locus_bits[locus]
    for gene in range(cut + 1, len(first)):
        first[gene], second[gene] = second[gene], first[gene]
    a, b = first[cut], second[cut]
    if bit != WHOLE_GENE:
        code_a, code_b = _code(genome, cut, a), _code(genome, cut, b)
        differing = (code_a ^ code_b) & ((2 << bit) - 1)
        first[cut], second[cut] = _value(genome, cut, code_a ^ differing), _value(genome, cut, code_b ^ differing)
    elif blends and cut < genome.first_integer:
        shift = uniform(random) * (b - a)
        first[cut], second[cut] = min(max(a + shift, min(a, b)), max(a, b)), min(max(b - shift, min(a, b)), max(a, b))
    else:
        first[cut], second[cut] = b, a


@subroutine
def flip_bits(genome: Genome, chromosome: Floats, chance: float, random: RandomState) -> bool:
    """Each bit flips with this chance. Returns whether any did."""
    if chance <= 0.0:
        return False
    # The gap to the next flip is drawn, so the bits between cost nothing.
    gap_scale, locus, has_flipped = 1.0 / math.log1p(-chance), -1, False
    while True:
        locus += 1 + int(min(math.log(1.0 - uniform(random)) * gap_scale, 1e9))
        if locus >= len(genome.locus_genes):
            return has_flipped
        gene, bit = genome.locus_genes[locus], genome.locus_bits[locus]
        if bit != WHOLE_GENE:
            chromosome[gene] = _value(genome, gene, _code(genome, gene, chromosome[gene]) ^ (1 << bit))
            has_flipped = True


@inlined
def step_gene(genome: Genome, chromosome: Floats, gene: int, width: float, bits: int) -> bool:
    """A Gaussian step, drawn from these random bits, of `width` times the range. Returns whether the gene changed.

    An integer gene's deviation is at least 1, unless `width` is 0.
    """
    low, high, old = genome.low[gene], genome.high[gene], chromosome[gene]
    normal, deviation = _NORMAL_QUANTILES[bits & (2**_QUANTILE_BITS - 1)], width * (high - low)
    step = normal * deviation if gene < genome.first_integer else np.rint(normal * max(deviation, 1.0 * (width > 0.0)))
    chromosome[gene] = min(max(old + step, low), high)
    return chromosome[gene] != old


@subroutine
def perturb(genome: Genome, chromosome: Floats, chance: float, width: float, random: RandomState) -> bool:
    """Each gene takes a step with this chance. Returns whether any changed."""
    limit, has_changed = int(chance * 2.0**53), False
    for gene in range(len(chromosome)):
        bits = random_bits(random)
        # A step of no width is quicker than a branch that cannot be foreseen.
        has_changed |= step_gene(genome, chromosome, gene, width * (bits < limit), bits)
    return has_changed
