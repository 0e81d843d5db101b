"""What a problem may tell an algorithm beyond pygmo's fitness. Models and algorithms meet only here."""

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from archipelago.arrays import Flags, Floats, Indices

# The rows of an array of scores, which has a column for each chromosome.
FITNESS = 0  # what pygmo sees
COST = 1  # the objective, with no penalty in it
PENALTY = 2  # 0 exactly when every limit is met
FAMILY = 3  # users want the best of each family: for a trajectory, its sequence of bodies
FORM = 4  # equal for chromosomes that express the same discrete choices
BIN = 5  # from 0 up: how many optional parts are expressed
DURATION = 6  # a second objective: for a trajectory, its days of flight
SCORE_ROWS = 7
# A `TermedProblem` fills further rows, if the array has them: a block of these for each of its terms.
VECTOR = 0  # four rows, whose length is a part of COST
EXCESS = 4  # a part of COST where it is positive
VIOLATION = 5  # a part of PENALTY where it is positive
TERM_ROWS = 6
# An `AimedProblem` fills further rows instead, if the array has them.
SWEPT = SCORE_ROWS  # how far it goes, in radians of some phase, or would go once closed
WORK = SCORE_ROWS + 1  # its steps of integration, or a like measure of the time that it took
RESIDUALS = SCORE_ROWS + 2  # and the rest
# The rows of its aids, which also have a column for each chromosome.
STAGE = 0  # which of its relaxations to score. The one after the last is the problem itself
AIM = 1  # 0, or about what SWEPT should be
AID_ROWS = 2
# The cost, and the penalty, of a chromosome that stands for nothing at all. It is finite, for pygmo's sake.
NO_ANSWER = 1e9
# Of two costs that are this near, the one with the shorter DURATION is the better.
TIE = 1e-6
# A FAMILY below zero lists its parts, as digits in this base. One that only adds parts to another is padding,
# unless it is quicker or saves more than this.
FAMILY_BASE = 16
LEAST_SAVING_OF_PADDING = 1e-3
# Quicker by less than this share is not quicker.
LEAST_TIME_SAVED = 0.002
_OFFERED: dict[tuple[type, type], bool] = {}


class Profile(Protocol):
    """What a run goes by, besides the scores. It is known before numba loads, so bad options are refused at once."""

    @property
    def name(self) -> str: ...

    @property
    def title(self) -> str: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    @property
    def objectives(self) -> list[str]: ...

    @property
    def has_front(self) -> bool: ...

    @property
    def bands(self) -> int:
        """Into how many bands of duration a front is cut."""

    @property
    def least_saving(self) -> float:
        """The share that a slower point of a front must save to be listed."""

    @property
    def flight_days(self) -> tuple[float, float]:
        """The range of the DURATION."""

    @property
    def evaluation_weight(self) -> float:
        """How long an evaluation takes, against a usual one."""

    @property
    def is_transcribed(self) -> bool:
        """Whether the problem is a `TranscribedProblem`."""

    @property
    def is_tour(self) -> bool:
        """Whether the problem is a `TourProblem`."""

    @property
    def is_about_a_planet(self) -> bool:
        """Whether that tour is of moons. Its problem closes a rough chromosome itself, by its method `closed`."""

    @property
    def breaks_ties(self) -> bool:
        """Whether the COST has a slight part that a solution's own cost lacks."""

    @property
    def period_days(self) -> int:
        """On how many days in a row a solution must be able to launch, or 0."""

    @property
    def richer_model(self) -> str | None:
        """A model that can do all that the problem's can, and that is worth a trial."""

    @property
    def lists_richer_model(self) -> bool:
        """Whether what that trial finds is listed, and not only told of."""

    def merit_of(self, target: float) -> float:
        """The COST that meets a user's target."""

    def ceiling_over(self, cheapest: float) -> float:
        """The highest COST that is worth listing for its DURATION."""


@runtime_checkable
class ScoredProblem(Protocol):
    """A problem that gives all the rows of the scores. Chromosomes are the rows of contiguous arrays."""

    @property
    def family_genes(self) -> Flags:
        """Which genes choose the family."""

    def get_bounds(self) -> tuple[Floats, Floats]: ...

    def score(self, chromosomes: Floats, scores: Floats) -> None:
        """Fill in the scores."""

    def fitness_of(self, scores: Floats) -> Floats:
        """The fitness, as `batch_fitness` would give it."""

    def compiled_score(self, chromosomes: Floats, scores: Floats) -> tuple[int, tuple[Any, ...]] | None:
        """The address of a kernel that does `score` for up to these rows, and its further arguments. Or None."""


@runtime_checkable
class ShootingProblem(ScoredProblem, Protocol):
    """One that is feasible only where some smooth residuals are zero. All its genes are real."""

    @property
    def duration_gene(self) -> int | None:
        """The gene that is the DURATION, if that is free."""

    @property
    def batch(self) -> int:
        """How many descents make a batch of a few milliseconds."""

    @property
    def is_underdetermined(self) -> bool:
        """Whether a feasible chromosome may have cheaper ones beside it, even with the slack genes at zero."""

    @property
    def slack_genes(self) -> Flags:
        """Which genes are zero at a true optimum, but make the residuals easier to close."""

    @property
    def relaxations(self) -> "tuple[ShootingProblem, ...]":
        """Easier problems with the same genes, the easiest first. A solution of each is a good guess for the next."""

    def shoot(self, chromosomes: Floats, scores: Floats) -> Floats:
        """`score`, which also returns a row of residuals for each. They are NaN where there are none."""

    def normalised(self, chromosomes: Floats) -> Floats:
        """Chromosomes that fly the same, but lie further from the bounds."""

    def guesses(self, count: int, generator: np.random.Generator) -> Floats:
        """Random chromosomes, likelier than uniform ones to lead somewhere."""


@runtime_checkable
class AimedProblem(ShootingProblem, Protocol):
    """One that a kernel can shoot, and whose solutions fall into families by how many times they go round.

    Within a family the residuals are smooth, so a descent that has an AIM keeps to one.
    """

    @property
    def residual_count(self) -> int: ...

    @property
    def ratio_genes(self) -> Flags:
        """Those that matter only by their ratios."""

    @property
    def squared_genes(self) -> Flags:
        """Those that act by their signed squares. A straight line in such a gene would stall at zero."""

    def compiled_shot(self, chromosomes: Floats, scores: Floats, aids: Floats) -> tuple[int, tuple[Any, ...]]:
        """The same as `compiled_score`, but the kernel reads `aids` on each call."""

    def likely_sweeps(self, chromosomes: Floats, generator: np.random.Generator) -> Floats:
        """A random AIM for a descent from each, or 0."""

    def retimed(self, chromosomes: Floats, durations: Floats) -> Floats:
        """A guess at each for another duration, in which it goes round more times or fewer."""


@runtime_checkable
class FrontProblem(ScoredProblem, Protocol):
    """One with the objectives COST and DURATION. Its families are bands of duration, the shortest first."""

    @property
    def single(self) -> ScoredProblem:
        """The same, for the cost alone."""

    @property
    def deadlines(self) -> Floats:
        """Where each band ends."""

    def family_of(self, durations: Floats) -> Floats: ...

    def ceiling_over(self, cheapest: float) -> float:
        """The most expensive that is worth finding."""


@runtime_checkable
class GuidedProblem(ScoredProblem, Protocol):
    """One that knows its own structure.

    A whole number that a method returns is the evaluations that it made, besides any whose scores it returns.
    """

    @property
    def bins(self) -> int:
        """How many values BIN takes."""

    @property
    def most_moving_genes(self) -> int:
        """The most genes that have a basin width at once."""

    @property
    def locating_genes(self) -> Flags:
        """Which genes tell one optimum from another. The others may differ widely in one basin."""

    @property
    def change_shares(self) -> Floats:
        """How often to make each kind of change. They add up to 1."""

    @property
    def low_fidelity(self) -> "GuidedProblem | None":
        """A cheaper problem whose optima make good starts for this one, if there is one."""

    def with_time_cost(self, cost: float) -> "GuidedProblem | None":
        """If nothing can be cheaper than `cost`: the same problem, with a small cost on its DURATION."""

    def vary(
        self, kinds: Indices, parents: Floats, children: Floats, random_state: NDArray[np.uint64]
    ) -> tuple[Floats, int]:
        """Fill `children[k]` with samples of one change of `kinds[k]` to `parents[k, 0]`, and score them.

        The change may borrow from the rest of `parents[k]`. A parent of NaNs asks for a new start.
        """

    def adopt(self, low_fidelity_optima: Floats, children: Floats, random_state: NDArray[np.uint64]) -> Floats:
        """Fills `children[k]` with samples that follow `low_fidelity_optima[k]`, and scores them."""

    def basin_widths(self, chromosomes: Floats) -> tuple[Floats, int]:
        """The rough width of each chromosome's basin along each gene. Zero for integer genes and hidden ones."""


@runtime_checkable
class TermedProblem(GuidedProblem, Protocol):
    """One that shows where its cost and its penalty are not smooth.

    Each row of a term is smooth, and so is most of what the terms leave over. A row that it never fills counts as zero.
    """

    @property
    def term_counts(self) -> Indices:
        """How many terms it fills, by bin."""


@runtime_checkable
class BuildingProblem(GuidedProblem, Protocol):
    """One that can build good chromosomes a part at a time."""

    @property
    def building_weight(self) -> float:
        """How much of the usual effort is worth spending on that, from 0 to 1."""

    def built(
        self, parent: Floats, evaluations: int, to_beat: float, generator: np.random.Generator
    ) -> tuple[Floats, int]:
        """Unlike starts of about the parent's family, or of any if it is NaNs. The likeliest is first.

        It takes up to about so many evaluations, and gives up on what would cost much more than `to_beat`.
        """

    def load_beam_kernels(self) -> None:
        """Those that `built` needs."""


@runtime_checkable
class MultiFidelityProblem(GuidedProblem, Protocol):
    def neighbourhood(self, chromosome: Floats) -> tuple[Floats, Floats]:
        """Bounds that keep its family and about its dates, and leave the rest open."""


class Transcription(Protocol):
    """A program that stands for a part of the problem, roughly. Its methods read the program's present values."""

    program: Any  # a `Program` of `optimize/`

    @property
    def is_within_means(self) -> bool:
        """A program may buy its way past a limit, at a cost."""

    @property
    def is_large(self) -> bool:
        """Whether it has so many bounds that one or another would stop every step that only closes it."""

    def guess(self) -> Floats: ...

    def finer(self) -> "Transcription":
        """One that a chromosome can follow."""

    def chromosome(self) -> Floats: ...

    def hold_to(self, chromosome: Floats, residuals: Any) -> None:
        """Changes the program to be exact at its chromosome. `residuals()` gives the program's."""


@runtime_checkable
class TranscribedProblem(ScoredProblem, Protocol):
    """An initial guess is a small array of the choices that tell one optimum from another."""

    @property
    def change_shares(self) -> Floats:
        """How often to make each kind of change."""

    def blank_guess(self) -> Floats:
        """As a parent, it asks for a new start."""

    def propose(
        self, kind: int, parents: Floats, effort: float, random: NDArray[np.uint64]
    ) -> tuple[Floats, float, int]:
        """A change to the first parent, a guess at its program's cost, and the evaluations that it took."""

    def guess_of(self, chromosome: Floats) -> Floats: ...

    @property
    def impulsive(self) -> GuidedProblem | None:
        """A far quicker problem whose optima are good guesses, where such are hard to come by."""

    def can_follow(self, chromosomes: Floats) -> Flags:
        """Which chromosomes of the `impulsive` problem are of a family that this one has too."""

    def guess_like(self, chromosome: Floats, random: NDArray[np.uint64]) -> tuple[Floats, float]:
        """From a chromosome of the `impulsive` problem, with a guess at its program's cost."""

    def traits(self, guess: Floats) -> tuple[float, float]:
        """A number for its family, and its DURATION."""

    def distances(self, guess: Floats, others: Floats) -> Floats:
        """Under 1, a descent is likely to end on the other."""

    def transcription(self, guess: Floats) -> Transcription: ...

    def within(self, duration: float) -> "TranscribedProblem": ...


@runtime_checkable
class TourProblem(ScoredProblem, Protocol):
    """One with so many discrete choices that only a beam search finds good ones, in passes that may outlast a turn.

    A pass is a tree of numbers and arrays. It gives *guesses*, which are small arrays, the likeliest first.
    """

    def new_pass(self, aim: "PassAim", generator: np.random.Generator) -> dict[str, Any]: ...

    def grown(self, own: dict[str, Any], evaluations: int) -> tuple[dict[str, Any] | None, list[Floats], int]:
        """The pass after about so many evaluations, or None if it is over; any guesses; and the evaluations made."""

    def prospect(self, guesses: Floats) -> tuple[float, float]:
        """The least COST that a descent from them may reach, and their DURATION if it can hardly change that."""

    def descent_from(
        self, guesses: Floats, duration: float
    ) -> "tuple[GuidedProblem, Floats] | TourTranscription | Descended":
        """Within that DURATION: a problem with the same genes and a start for each guess, or the first's program.

        Or it makes the descent itself.
        """


class Descended(NamedTuple):
    """Chromosomes, which may still break a limit, and the evaluations that they took."""

    chromosomes: Floats
    evaluations: int


class PassAim(NamedTuple):
    """What a pass of a beam is for."""

    # About how many evaluations it may take.
    evaluations: int
    # The COST to beat, and the longest DURATION.
    cost: float
    duration: float
    # A chromosome of which it may keep a part, as one row or none.
    parent: Floats
    # How many turns the search has had.
    turns: int


@runtime_checkable
class TourTranscription(Transcription, Protocol):
    @property
    def cost(self) -> float:
        """About the COST of its chromosome. Infinite if that would break a limit that the program does not hold."""


@runtime_checkable
class ScreenedProblem(Protocol):
    """One with a limit that is too slow to be part of its scores. A chromosome must meet it to be a champion."""

    @property
    def is_screened(self) -> bool:
        """If not, it admits every chromosome."""

    def admits(self, chromosomes: Floats) -> Flags:
        """This counts as no evaluation."""


def is_screened(problem: Any) -> bool:
    return offers(problem, ScreenedProblem) and problem.is_screened


def offers(problem: Any, protocol: type) -> bool:
    """`isinstance`, once for each class. On a protocol it would work out every property each time."""
    if (key := (type(problem), protocol)) not in _OFFERED:
        _OFFERED[key] = isinstance(problem, protocol)
    return _OFFERED[key]


def scores_of(problem: ScoredProblem, chromosomes: Floats) -> Floats:
    problem.score(chromosomes, scores := np.empty((SCORE_ROWS, len(chromosomes))))
    return scores


def is_built_in(problem: Any) -> bool:
    """Whether its class is one of this package's, and none of its methods has been replaced."""
    kind = type(problem)
    is_ours = kind.__module__.startswith(f"{__package__}.")
    return is_ours and not any(callable(getattr(kind, name, None)) for name in vars(problem))


def batch_is_fitness(problem: Any) -> bool:
    """Whether its `batch_fitness` was written for its `fitness`: it is neither borrowed, nor inherited past that."""
    for names in (getattr(problem, "__dict__", ()), *map(vars, type(problem).__mro__)):
        if "batch_fitness" in names or "fitness" in names:
            return "batch_fitness" in names
    return False
