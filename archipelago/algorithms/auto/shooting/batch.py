"""What a batch of shooting descents works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archipelago.arrays import Flags, Floats
from archipelago.interfaces import RESIDUALS

DONE, STARTING, DIFFERENCING, TRYING, BENDING = range(5)
MOST_TRIALS = 3
NO_ANCHOR = -1
_WHOLE = (
    "phase",
    # Where its rows begin in the batch, and how many there are.
    "first_row",
    "rows",
    # Among the relaxations: where it is, the last that it closed, and how many it passes at a time.
    "stage",
    "anchor_stage",
    "stride",
    "last_stride",
    "last_stage",
    "lives",
    # For the first stage, and for lowering the cost after the last.
    "closing_steps",
    "improving_steps",
    "steps",
    "slow_steps",
    "trials",
    "bends",
    "is_improving",
    "has_improved",
)
# `worth` is the cost under which it is worth improving, and `first_cost` what it had when it closed its first stage.
_REAL = ("reach", "aim", "anchor_aim", "least_damping", "steepness", "best_trial_miss", "worth", "first_cost")
# For the search: see `shooting_marches.py`.
_CONTINUATION = ("leap", "laps", "to_beat", "trail_cost")
_DESCENT = np.dtype([(name, "i8") for name in _WHOLE] + [(name, "f8") for name in _REAL + _CONTINUATION], align=True)


class BatchSettings(NamedTuple):
    """What is the same for all the descents."""

    low: Floats
    high: Floats
    slack: Flags
    ratios: Flags
    squared: Flags
    is_underdetermined: bool
    # The stage of the problem itself.
    exact_stage: int
    # Whether the descents are after one solution, so that only the cheapest few need go on.
    are_rivals: bool
    # Improving ends once a step gains less than this share of the cost.
    least_gain: float
    # A run ends once no more descents than this are left.
    stragglers: int


class Batch(NamedTuple):
    """Each array but the last two has a row for each descent."""

    states: NDArray[Any]
    free: Flags
    points: Floats
    scores: Floats
    # Where it closed its last two stages.
    anchors: Floats
    # On a continuation, the last two solutions, each with its SWEPT after its genes.
    trails: Floats
    # Of the cost, of the residuals, and of the cost along the surface where they are zero.
    gradients: Floats
    jacobians: Floats
    tangents: Floats
    products: Floats
    multipliers: Floats
    inverse_hessians: Floats
    last_steps: Floats
    trials: Floats
    trial_scores: Floats
    foreseen: Floats
    dampings: Floats
    scratch: Floats
    vectors: Floats

    @property
    def is_active(self) -> Flags:
        return np.not_equal(self.states["phase"], DONE)

    def only(self, rows: Any) -> "Batch":
        return Batch._make([*(part[rows] for part in self[:-2]), *self[-2:]])

    def joined_by(self, other: "Batch") -> "Batch":
        """Its active descents and all the other's."""
        pairs = zip(self.only(self.is_active)[:-2], other[:-2], strict=True)
        return Batch._make([*map(np.concatenate, pairs), *self[-2:]])


def new_batch(starts: Floats, free: Flags, residuals: int, **orders: Any) -> Batch:
    """`orders` are fields of the states: one value for all, or one for each."""
    (count, genes), rows = starts.shape, RESIDUALS + residuals
    states = np.zeros(count, _DESCENT)
    for name, value in ({"phase": STARTING, "anchor_stage": NO_ANCHOR, "first_cost": np.inf} | orders).items():
        states[name] = value
    return Batch(
        states,
        np.broadcast_to(free, starts.shape).copy(),
        np.array(starts, float, order="C"),
        scores=np.full((count, rows), np.inf),
        anchors=np.zeros((count, 2, genes)),
        trails=np.full((count, 2, genes + 1), np.nan),
        gradients=np.zeros((count, genes)),
        jacobians=np.zeros((count, residuals, genes)),
        tangents=np.zeros((count, genes)),
        products=np.zeros((count, residuals, residuals)),
        multipliers=np.zeros((count, residuals)),
        inverse_hessians=np.zeros((count, genes, genes)),
        last_steps=np.zeros((count, genes)),
        trials=np.zeros((count, MOST_TRIALS, genes)),
        trial_scores=np.zeros((count, MOST_TRIALS, rows)),
        foreseen=np.zeros((count, MOST_TRIALS, residuals)),
        dampings=np.zeros((count, MOST_TRIALS)),
        scratch=np.zeros((residuals + 2, residuals + 2)),
        vectors=np.zeros((3, genes)),
    )


def on_line(problem: Any, points: Floats, others: Floats, shares: Floats) -> Floats:
    """Each point, moved away from its other by that share of the way between them."""
    squared = getattr(problem, "squared_genes", False)
    points, others = (np.where(squared, genes * abs(genes), genes) for genes in (points, others))
    moved = points + np.nan_to_num(shares[:, None] * (points - others), posinf=0, neginf=0)
    return np.where(squared, np.sign(moved) * abs(moved) ** 0.5, moved)
