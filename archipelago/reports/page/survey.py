"""The page of a survey: its leaders, and the cost of every member against the time of its flight and its size."""

import functools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from archipelago.reports.figures import date_axis
from archipelago.reports.in_force import in_force
from archipelago.reports.page.markup import figure, html_table, plain_page, text
from archipelago.reports.small_bodies import survey_count, survey_rows
from archipelago.reports.terminal import mission_summary
from archipelago.studies.surveys.result import SurveyResult

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 100
# The dots are those of so many best, and the first few are marked.
_MOST_DOTS = 20_000
_MARKED = 20
_PANEL = (6.0, 4.2), 130
_AGAINST = {
    "days": ("Time of flight (days)", "The time that each flight takes."),
    "launch": ("Launch", "When each flight leaves."),
    "diameter_km": ("Diameter (km)", "The size of each member that the list gives one for."),
    "magnitude": (
        "Absolute magnitude H",
        "Size: at an albedo of 0.14, H = 17.75 is 1 km across, and H = 22.75 is 100 m.",
    ),
}


def survey_document(survey: SurveyResult) -> str:
    flown, mission = survey.table.dropna(subset="cost"), survey.mission
    measure = "final_mass_kg" if "final_mass_kg" in flown else "cost"
    label = (
        "Propellant (kg)"
        if mission.engine and measure == "cost"
        else "Cost (km/s)"
        if measure == "cost"
        else "Final mass (kg)"
    )
    dots = flown[:_MOST_DOTS]
    figures = [
        figure(functools.partial(_draw, dots, column, measure, label), caption, *_PANEL)
        for column, (_, caption) in _AGAINST.items()
        if column in dots and dots[column].notna().any()
    ]
    about = f"The dots are the best {len(dots):,} members, and the first {min(len(dots), _MARKED)} are orange."
    rest = f"These are the first {min(len(flown), _MOST_ROWS)}, and survey.csv has them all. For the page of one, run"
    parts = [f"<p>{text(mission_summary(mission).partition(chr(10))[2])}. {text(survey_count(survey))}</p>"]
    parts += [f'<p class="warning">{text(warning)}</p>' for warning in survey.warnings]
    if len(flown):
        parts += ["<h2>The members</h2>", f'<p class="note">{about}</p><div class="charts">{"".join(figures)}</div>']
        parts += [
            "<h2>The leaders</h2>",
            f'<p class="note">{rest} <code>archipelago report DIR --body NAME</code>.</p>',
        ]
        parts.append(f'<div class="scrolls">{html_table(survey_rows(survey, _MOST_ROWS))}</div>')
    return plain_page(
        mission.title,
        [*parts, "<h2>Limits in force</h2>", f'<div class="scrolls">{html_table(in_force(mission))}</div>'],
    )


def _draw(dots: "DataFrame", column: str, measure: str, label: str, axes: Axes) -> None:
    size = np.clip(400 / np.sqrt(len(dots)), 3, 24)
    axes.scatter(dots[column], dots[measure], size, alpha=0.35 if len(dots) > 1000 else 0.8, linewidths=0)
    axes.scatter(dots[column][:_MARKED], dots[measure][:_MARKED], 26, "C1", edgecolors="white", linewidths=0.5)
    axes.set(xlabel=_AGAINST[column][0], ylabel=label)
    if column == "diameter_km":
        axes.set_xscale("log")
    if column == "launch":
        date_axis(axes)
    if column == "magnitude":
        # So that the larger bodies are to the right.
        axes.invert_xaxis()
