"""The statistical tests between the cells of a sweep."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from archipelago.errors import InputError, quoted, suggestion

COMPARISON_COLUMNS = ["cell", "other", "p", "effect", "p_success", "better"]
_TIED_SHARE = 1e-3
_MOST_PAIRS = 100_000
# With these a larger value is the better.
MAXIMISED = ("final_mass_kg", "hypervolume")
_Row = dict[str, Any]


def pairs_among(
    cells: list[_Row], settings: list[str], against: int | None, within: str | None
) -> list[tuple[int, int]]:
    by_number = {cell["cell"]: cell for cell in cells}
    if against is not None and against not in list(by_number):
        raise InputError(f"against: the sweep has no cell {quoted(against)}. Give a number from the summary's `cell`.")
    pairs: Iterable[tuple[int, int]] = itertools.combinations(by_number, 2)
    if against is not None:
        pairs = ((cell, int(against)) for cell in by_number if cell != against)
    if within is not None:
        axis = setting_named(within, settings, "within")
        others = [name for name in settings if name != axis and not follows(cells, name, axis)]
        pairs = (pair for pair in pairs if _differ_only_in(by_number[pair[0]], by_number[pair[1]], axis, others))
    if len(chosen := list(itertools.islice(pairs, _MOST_PAIRS + 1))) > _MOST_PAIRS:
        raise InputError(f"The sweep has over {_MOST_PAIRS:,} pairs of cells. Choose some with `against` or `within`.")
    return chosen


def setting_named(name: str, settings: list[str], key: str) -> str:
    """A part of a name will do where only one has it, as "graph" for "graph.kind"."""
    fitting = [name] if name in settings else [setting for setting in settings if name in setting.split(".")]
    if len(fitting) != 1:
        raise InputError(f"{key}: {quoted(name)} is not one setting of the sweep. {suggestion(str(name), settings)}")
    return fitting[0]


def follows(cells: list[_Row], name: str, axis: str) -> bool:
    """Whether a setting only follows from another, as the islands may from the layout."""
    return len({(repr(cell[axis]), repr(cell[name])) for cell in cells}) == len({repr(cell[axis]) for cell in cells})


def _differ_only_in(cell: _Row, other: _Row, axis: str, others: list[str]) -> bool:
    """One that an algorithm lacks is no difference."""
    is_alike = all(cell[name] == other[name] or None in (cell[name], other[name]) for name in others)
    return is_alike and cell[axis] != other[axis] and None not in (cell[axis], other[axis])


def compared(pairs: list[tuple[int, int]], runs: Mapping[int, list[_Row]], measures: Mapping[int, str]) -> list[_Row]:
    rows: list[_Row] = []
    for cell, other in pairs:
        measure = measures[cell] if measures[cell] == measures[other] else "cost"
        p, effect = _rank_test(*(_values(runs[one], measure) for one in (cell, other)))
        better = None if effect == 0.5 else cell if (effect > 0.5) == (measure in MAXIMISED) else other
        tests = p, effect, _success_test(runs[cell], runs[other]), better
        rows.append(dict(zip(COMPARISON_COLUMNS, (cell, other, *tests), strict=True)))
    return [row | {"p": p} for row, p in zip(rows, holm([row["p"] for row in rows]), strict=True)]


def _values(runs: list[_Row], measure: str) -> list[float]:
    """A run that failed or found nothing is the worst."""
    worst = -math.inf if measure in MAXIMISED else math.inf
    return [worst if run.get(measure) is None else run[measure] for run in runs]


def tie_ranks(values: Iterable[float]) -> dict[float, int]:
    """A rank for each value. Those within 0.1% of the least of their group share one."""
    ranks: dict[float, int] = {}
    rank, least = 0, math.nan
    for value in sorted(set(values)):
        if not math.isclose(value, least, rel_tol=_TIED_SHARE):
            rank, least = rank + 1, value
        ranks[value] = rank
    return ranks


def _rank_test(own: list[float], others: list[float]) -> tuple[float, float]:
    from scipy.stats import mannwhitneyu

    ranks = tie_ranks([*own, *others])
    if len(set(ranks.values())) == 1:
        return 1.0, 0.5
    test = mannwhitneyu([ranks[value] for value in own], [ranks[value] for value in others])
    return float(test.pvalue), float(test.statistic) / (len(own) * len(others))


def _success_test(*cells: list[_Row]) -> float:
    from scipy.stats import fisher_exact

    counts = [(sum(bool(run["success"]) for run in runs), len(runs)) for runs in cells]
    return float(fisher_exact([[successes, runs - successes] for successes, runs in counts]).pvalue)


def holm(chances: list[float]) -> list[float]:
    """Holm's (1979) step-down correction, which scipy lacks."""
    order, corrected = np.argsort(chances, kind="stable"), np.empty(len(chances))
    corrected[order] = np.maximum.accumulate(np.take(chances, order) * np.arange(len(chances), 0, -1))
    return np.minimum(corrected, 1).tolist()
