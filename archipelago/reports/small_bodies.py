"""The tables of a survey, and of the bodies that a flight passes."""

from typing import TYPE_CHECKING, Any

from archipelago.reports.rows import Rows, table

if TYPE_CHECKING:
    from pandas import DataFrame

    from archipelago.studies.surveys.result import SurveyResult

_ROWS_IN_A_TERMINAL = 20
# The head and the format of each column.
_SHOWN = {
    "body": ("Body", ""),
    "final_mass_kg": ("Mass kg", ",.1f"),
    "launch_mass_kg": ("Launch kg", ",.1f"),
    "cost": ("Cost km/s", ".4f"),
    "launch": ("Launch", "%Y-%m-%d"),
    "days": ("Days", ",.0f"),
    "c3_km2_s2": ("C3", ".2f"),
    "magnitude": ("H", ".1f"),
    "diameter_km": ("Diameter km", ".3g"),
    "search": ("Search", ""),
    "date": ("Date (TDB)", "%Y-%m-%d"),
    "distance_km": ("Distance km", ",.0f"),
    "speed_km_s": ("Speed km/s", ".2f"),
    "detour_km_s": ("Detour km/s", ".3f"),
}


def _rows(own: "DataFrame", heads: dict[str, str] | None = None) -> Rows:
    shown = {name: ((heads or {}).get(name, head), form) for name, (head, form) in _SHOWN.items() if name in own}

    def cell(value: Any, form: str) -> str:
        return format(value, form) if value == value else ""

    cells = [
        [str(rank), *(cell(row[name], form) for name, (_, form) in shown.items())]
        for rank, row in enumerate(own.to_dict("records"), 1)
    ]
    right = (at for at, (_, form) in enumerate(shown.values(), 1) if form and "%" not in form)
    return Rows(["Rank", *(head for head, _ in shown.values())], cells, (0, *right))


def survey_rows(survey: "SurveyResult", most: int) -> Rows:
    return _rows(
        survey.table.dropna(subset="cost")[:most], {"cost": "Propellant kg"} if survey.mission.engine else None
    )


def survey_count(survey: "SurveyResult") -> str:
    ceiling = f" under {survey.mission.ceiling_km_s:g} km/s" if survey.mission.ceiling_km_s else ""
    return f"{survey.table['cost'].notna().sum():,} of {len(survey.table):,} members have a flight{ceiling}."


def survey_text(survey: "SurveyResult") -> str:
    rows = survey_rows(survey, _ROWS_IN_A_TERMINAL)
    return f"{table(*rows)}\n\n{survey_count(survey)}" if rows.cells else survey_count(survey)


def nearby_text(passes: "DataFrame", within_km: float) -> str:
    count = f"{len(passes):,} bod{'y comes' if len(passes) == 1 else 'ies come'} within {within_km:,.0f} km."
    return f"{table(*_rows(passes[:_ROWS_IN_A_TERMINAL]))}\n\n{count}" if len(passes) else count
