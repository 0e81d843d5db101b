"""Puts the page together."""

import base64
import hashlib
import json
import shlex
from html import escape
from string import Template

from archipelago.missions.mission import Mission
from archipelago.reports.page.charts import pass_charts, search_charts, thrust_charts, trade_chart
from archipelago.reports.page.markup import asset, figure, html_table, plain_page, text
from archipelago.reports.page.scenes import scenes
from archipelago.reports.terminal import (
    binding_note,
    effort,
    geometry,
    headline,
    mission_summary,
    points_ranking,
    ranking,
    steps,
)
from archipelago.results.result import Result
from archipelago.results.trajectory import Trajectory
from archipelago.runs.options import DEFAULT_LAYOUT, OWN
from archipelago.studies.verification.verify import caveat_of

_MOST_ARCS = 40


def document(result: Result, mission: Mission) -> str:
    shown = list(result.by_rank.values()) or list(filter(None, [result.nearest_miss]))
    first = len(shown) if result.is_front else 1
    marks = [f' data-rank="{rank}" tabindex="0"' for rank in range(1, len(shown) + 1)]
    listed, names = len(shown) - len(result.quicker), list(result.by_rank) or [""]
    script, data = asset("view.js"), json.dumps({"first": first, "scenes": scenes(shown)}, separators=(",", ":"))
    charts = [thrust + pass_charts(one) for thrust, one in zip(thrust_charts(shown, mission), shown, strict=True)]
    has_added_dsms = any(one.model not in (None, mission.model) for one in shown)
    return Template(asset("page.html")).substitute(
        style=asset("page.css"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
        title=text(result.title or result.mission),
        summary=text(mission_summary(mission, has_added_dsms).partition("\n")[2]),
        failure="" if result.solutions else f'<p class="failure">{text(result.failure())}</p>',
        hidden="" if shown else "hidden",
        table_title=_table_title(result),
        warnings="".join(f'<p class="warning">{text(warning)}</p>' for warning in result.warnings),
        ranking=html_table(ranking(shown[:listed]), marks[:listed]) if shown else "",
        quicker=_quicker(result, marks[listed:]),
        front=f"<figure>{trade_chart(result)}</figure>"
        if result.quicker or (result.is_front and result.solutions)
        else "",
        itineraries="".join(
            _itinerary(one, names[at], at + 1, at + 1 == first, charts[at]) for at, one in enumerate(shown)
        ),
        effort=text(effort(result)),
        charts="" if "refined_rank" in result.settings else search_charts(result, mission),
        command=text(_command(result)),
        version=text(result.settings.get("version", "unknown")),
        repeatability=_repeatability(result),
        mission=escape(mission.text),
        caveat=text(caveat_of(mission, result)),
    )


def points_document(result: Result) -> str:
    """The page of a problem that is no mission."""
    parts = [f"<p>{text(effort(result))}</p>", *(f'<p class="warning">{text(line)}</p>' for line in result.warnings)]
    if result.is_front or len(result.recorded.rows):
        parts.append(figure(result.plot, "The front." if result.is_front else "Each island's best.", (7, 4.5), 110))
    found = (
        html_table(points_ranking(result)) if result.solutions else f'<p class="failure">{text(result.failure())}</p>'
    )
    return plain_page(result.title or result.mission, [*parts, f'<div class="scrolls">{found}</div>'])


def _table_title(result: Result) -> str:
    if not result.solutions:
        return "The nearest miss, which does not fly"
    return "The front, fastest first" if result.is_front else "The best found"


def _quicker(result: Result, marks: list[str]) -> str:
    if not result.quicker:
        return ""
    return f'<h2>Quicker, at a price</h2><div class="scrolls">{html_table(ranking(result.quicker, "Q"), marks)}</div>'


def _itinerary(solution: Trajectory, rank: str, number: int, is_shown: bool, chart: str) -> str:
    parts = [f"<h2>{f'Rank {rank}' if solution.feasible else 'Nearest miss'}: {text(headline(solution))}</h2>"]
    parts += [*(f'<div class="scrolls">{html_table(rows)}</div>' for rows in steps(solution, _MOST_ARCS)), chart]
    if solution.has_itinerary:
        parts.append(f'<p class="note">{text(binding_note(solution))}</p>')
        parts.append(f'<h3>Geometry</h3><div class="scrolls">{html_table(geometry(solution))}</div>')
    return f'<div data-itinerary="{number}"{" hidden" if not is_shown else ""}>{"".join(parts)}</div>'


def _command(result: Result) -> str:
    settings = result.settings
    if result.stop == "gathered" or "own_terms" in settings or OWN in f"{settings.get('layout')}":
        return "# It came from a Python program, with parts of its own. Run that program again."
    options = {"seed": result.seed} | {name: settings.get(name) for name in ("seconds", "evaluations", "target", "top")}
    is_mixed = " " in str(settings.get("algorithm"))
    options |= {"layout": None if settings.get("layout") == DEFAULT_LAYOUT else settings.get("layout")}
    options |= {"algorithm": None if is_mixed else settings.get("algorithm"), "islands": settings.get("islands")}
    given = (word for name, value in options.items() if value is not None for word in (f"--{name}", str(value)))
    solving = shlex.join(["archipelago", "solve", "mission.toml", *given])
    rank = settings.get("refined_rank")
    return f"{solving} --out run && archipelago refine run --rank {shlex.quote(str(rank))}" if rank else solving


def _repeatability(result: Result) -> str:
    if result.stop in ("seconds", "interrupted"):
        return "The clock ended this run, so a repeat follows the same course but ends at another point of it."
    return "With synchronous migration, the same version and kind of CPU give the same solutions."
