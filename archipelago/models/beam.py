"""Beam search: chains grow a visit at a time, and only the most promising of each length are kept.

A *link* is the newest visit of a partial chain, with what the chain has cost and the link that it grew from. The links
of one length are a *layer*. Those that have about the same future compete for one *cell* of a table. Each kind of
flight says how a layer grows from the one before, and what else its links hold.
"""

import abc
import math

import numpy as np

from archipelago.arrays import Floats
from archipelago.compiling import inlined
from archipelago.lanes import Lanes, floor
from archipelago.lanes.maths import clamp

# The first columns of every link. Its COST is what it is ranked by.
COST, BODY, MJD2000, PARENT, FIRST_OWN_COLUMN = range(5)


class Growth(abc.ABC):
    """One pass of the beam."""

    # How many layers a whole chain has, and how many Lambert arcs take as long as the pass has so far.
    visits: int
    solved: int = 0

    @abc.abstractmethod
    def first_layer(self) -> Floats: ...

    @abc.abstractmethod
    def next_layer(self, layers: list[Floats]) -> Floats:
        """It may put the last of the layers in another order."""

    def grow(self, layers: list[Floats], arcs: float = math.inf) -> bool:
        """Adds layers until it has solved so many arcs. Returns whether the pass is over."""
        while not (is_over := bool(layers) and (len(layers) == self.visits or not len(layers[-1]))):
            if self.solved >= arcs:
                break
            layers.append(self.next_layer(layers) if layers else self.first_layer())
        return is_over


def new_cells(count: int, columns: int) -> Floats:
    cells = np.empty((count, columns))
    cells[:, COST] = math.inf
    return cells


@inlined
def cell_of(cells: Floats, mark: Lanes) -> Lanes:
    """A mark is a sum of whole numbers, each with an irrational weight.

    Marks that clash share a cell, and the cheaper link keeps it. So the table also bounds the width of the beam.
    """
    return clamp(floor(len(cells) * (mark - floor(mark))), 0.0, len(cells) - 1.0)


def cost_to_enter(cells: Floats, width: int) -> float:
    """What a link must beat to be among so many best."""
    return float(np.partition(cells[:, COST], width)[width]) if width < len(cells) else math.inf


def links_in(cells: Floats, width: int | None = None) -> Floats:
    """Unlike indexing, `compress` copies whole rows and lets go of the GIL."""
    return cells.compress(cells[:, COST] < (math.inf if width is None else cost_to_enter(cells, width)), axis=0)


def drop_dead_ends(layers: list[Floats]) -> None:
    """Only the links that the last layer grew from stay."""
    for later in range(len(layers) - 1, 0, -1):
        is_parent = np.zeros(len(layers[later - 1]), bool)
        is_parent[parents := layers[later][:, PARENT].astype(np.intp)] = True
        if is_parent.all():
            return
        layers[later] = layers[later].copy()
        layers[later][:, PARENT], layers[later - 1] = is_parent.cumsum()[parents] - 1, layers[later - 1][is_parent]


def cheapest_chains(layers: list[Floats], count: int) -> Floats:
    """By chain, link and column. Each starts with its link of the last layer."""
    links = [layers[-1][np.argsort(layers[-1][:, COST], kind="stable")[:count]]]
    for layer in layers[-2::-1]:
        links.append(layer[links[-1][:, PARENT].astype(int)])
    return np.stack(links, axis=1)


def unlike(chains: Floats, marks: Floats, count: int) -> Floats:
    """The first of those with the same marks, of which each of their links has one."""
    whole = (marks * np.log(2.0 + np.arange(marks.shape[1]))).sum(axis=1)
    return chains[np.sort(np.unique(whole, return_index=True)[1])[:count]]
