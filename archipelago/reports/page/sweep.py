"""The page of a sweep: its table, the curves and the distribution of each cell, and the tests between cells."""

import collections
import functools
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from pandas import DataFrame

from archipelago.reports.figures import cost_label
from archipelago.reports.page.markup import figure, html_table, plain_page, text
from archipelago.reports.rows import Rows
from archipelago.reports.sweeps import colours_of, draw_curves, plot_sweep
from archipelago.reports.terminal import sweep_misses, sweep_summary
from archipelago.studies.sweeps.comparison import follows
from archipelago.studies.sweeps.result import SweepResult

_SIGNIFICANT = 0.05
_MOST_LINES = 8
_MOST_PANELS = 48
_MOST_TESTS = 60
_PANEL = (4.4, 3.2), 110


def sweep_document(sweep: SweepResult) -> str:
    runs, failed = sweep.runs, sum(cell["failed"] for cell in sweep.summary_rows)
    shared = [f"{name} = {sweep.summary_rows[0][name]}" for name in sweep.settings if name not in sweep.varied]
    about = f"{len(sweep.summary_rows):,} cells and {len(runs):,} runs. "
    about += f"All have {', '.join(shared)}. " if shared else ""
    usual = float(f"{runs['evaluations'].astype(float).median():.3g}")
    about += "" if failed == len(runs) else f"A run makes about {usual:,.0f} evaluations."
    warnings = [f'<p class="warning">{text(line)}</p>' for line in sweep.warnings] if failed else []
    table = [
        "<h2>The cells</h2>",
        _note(_about_table(sweep)),
        f'<div class="scrolls">{html_table(sweep_summary(sweep))}</div>',
        *map(_note, sweep_misses(sweep)),
    ]
    parts = [f"<p>{text(about)}</p>", *warnings, *table, *_charts(sweep), *_tests(sweep)]
    return plain_page(sweep.title or f"The sweep in {sweep.folder.absolute().name}", parts)


def _note(words: str) -> str:
    return f'<p class="note">{text(words)}</p>'


def _about_table(sweep: SweepResult) -> str:
    cells = sweep.runs.groupby("cell")
    shown = ("cost" if (measure := sweep.measure_of(cell)) == "merit" else measure for cell, _ in cells)
    measures = dict.fromkeys(cost_label(runs, measure).lower() for measure, (_, runs) in zip(shown, cells, strict=True))
    return (
        f"Best and median are of the runs' {' or '.join(measures)}. A run succeeds if it reaches the target. The "
        "expected evaluations are those of all the runs, up to each success or each end, over the number of successes."
    )


def _axes_of(sweep: SweepResult) -> list[str]:
    """The settings that were varied on one problem, without any that only follows from another."""
    names = sorted(
        (name for name in sweep.varied if name not in sweep.of_problem),
        key=lambda name: name not in ("layout", "graph"),
    )
    return [
        name for at, name in enumerate(names) if not any(follows(sweep.summary_rows, name, axis) for axis in names[:at])
    ]


def _charts(sweep: SweepResult) -> list[str]:
    """A panel has a line for each value of one setting. The other settings choose the panel."""
    runs, axes = sweep.runs, _axes_of(sweep)
    counts = {name: runs[name].nunique(dropna=False) for name in axes if not runs[name].isna().any()}
    by = max(
        (name for name, count in counts.items() if count <= _MOST_LINES), key=lambda name: counts[name], default=None
    )
    # With no such setting, a line for each of a few cells.
    rest = [name for name in sweep.varied if name in sweep.of_problem] + [name for name in axes if by and name != by]
    panels = list(runs.groupby([*rest, (runs["cell"] - 1) // _MOST_LINES * (by is None)], sort=False, dropna=False))
    cells = runs.groupby("cell", as_index=False)[[*sweep.settings, "model"]].first()
    curves, sections = sweep.curves.merge(cells, on="cell"), collections.defaultdict(list)
    for values, part in panels[:_MOST_PANELS]:
        caption = ", ".join(f"{name} = {value}" for name, value in zip(rest, values, strict=False) if pd.notna(value))
        own = curves[curves["cell"].isin(part["cell"])]
        for heading, draw in _drawings(part, own, sweep.measure_of(part["cell"].iloc[0]), by or "cell").items():
            sections[heading].append(figure(draw, caption, *_PANEL))
    parts = [
        f'<h2>{head}</h2>{_note(_NOTES[head])}<div class="charts">{"".join(sections[head])}</div>'
        for head in _NOTES
        if sections[head]
    ]
    more = f"These are the first {_MOST_PANELS} of {len(panels):,} panels. plot_curves and plot_sweep draw the rest."
    return [*parts, _note(more)] if len(panels) > _MOST_PANELS else parts


_NOTES = {
    "The best so far": "The line is the median of the runs, and the band holds their middle half.",
    "Diversity": "The mean over the genes and the islands of the standard deviation, which is 0.29 at random.",
    "Where the runs ended": "A dot is a run with a solution, and ties stand side by side. The box has the quartiles.",
}


def _drawings(runs: DataFrame, curves: DataFrame, measure: str, by: str) -> dict[str, Callable[[Axes], object]]:
    colours, (best, diversity, ends) = colours_of(runs[by]), _NOTES
    column = "final_mass_kg" if measure == "final_mass_kg" else "cost"
    drawings: dict[str, Callable[[Axes], object]] = {}
    if curves[column].notna().any():
        drawings[best] = functools.partial(draw_curves, curves, column, by, colours)
        drawings[ends] = lambda axes: plot_sweep(runs, by, axes=axes, y=measure)
    if curves["diversity"].notna().any():
        drawings[diversity] = functools.partial(draw_curves, curves, "diversity", by, colours)
    return drawings


def _tests(sweep: SweepResult) -> list[str]:
    parts = [_tests_within(sweep, axis) for axis in _axes_of(sweep)]
    about = (
        "Each row is a pair of cells that differ in one setting. p is Mann and Whitney's, with Holm's correction "
        "within its table, and values within 0.1% tie. The effect is the chance that a run of the better cell beats "
        f"one of the other. The last p is Fisher's, for the rates of success. Rows with p < {_SIGNIFICANT} are marked."
    )
    return ["<h2>The tests</h2>", _note(about), *parts] if parts else []


def _tests_within(sweep: SweepResult, axis: str) -> str:
    tests, cells = (
        sweep.compare(within=axis).sort_values("p", kind="stable"),
        {row["cell"]: row for row in sweep.summary_rows},
    )
    others = [name for name in sweep.varied if name != axis and not follows(sweep.summary_rows, name, axis)]
    rows = []
    for test in tests.head(_MOST_TESTS).itertuples():
        pair = [cells[test.cell], cells[test.other]][:: -1 if test.better == test.other else 1]
        shared = ["" if pair[0][name] is None else str(pair[0][name]) for name in others]
        figures = f"{test.p:.2g}", f"{max(test.effect, 1 - test.effect):.2f}", f"{test.p_success:.2g}"
        rows.append([*shared, *(f"{cell[axis]} (cell {cell['cell']})" for cell in pair), *figures])
    heads = [*others, "Better or tied", "Other", "p", "Effect", "p of success"]
    marks = [" class=significant" if p < _SIGNIFICANT else "" for p in tests["p"].head(_MOST_TESTS)]
    table = html_table(Rows(heads, rows, tuple(range(len(heads) - 3, len(heads)))), marks)
    count = f"{(tests['p'] < _SIGNIFICANT).sum():,} of {len(tests):,} pairs differ."
    count += f" These are the {_MOST_TESTS} with the least p." if len(tests) > _MOST_TESTS else ""
    return f'<h3>{text(axis)}</h3>{_note(count)}<div class="scrolls">{table}</div>'
