"""Puts the page together."""

import base64
import hashlib
import json
import shlex
from collections.abc import Callable
from html import escape
from string import Template

from archipelago.missions.mission import Mission
from archipelago.reports.flight_tables import details, period_note, steps
from archipelago.reports.in_force import in_force
from archipelago.reports.page.charts import flight_charts, search_charts, trade_chart
from archipelago.reports.page.markup import asset, figure, fitted_table, html_table, plain_page, text
from archipelago.reports.page.scenes import scenes
from archipelago.reports.terminal import binding_note, effort, headline, mission_summary, points_ranking, ranking
from archipelago.reports.verdict import checks_table, notable_checks
from archipelago.results.result import Result
from archipelago.results.trajectory import Trajectory
from archipelago.runs.options import DEFAULT_LAYOUT, OWN
from archipelago.studies.verification.checks import Checks, Verification
from archipelago.studies.verification.verify import caveat_of, verify

_MOST_ARCS = 40
_MOST_FAULTS = 3


def document(result: Result, mission: Mission) -> str:
    shown = shown_flights(result)
    numbers = {rank: number for number, rank in enumerate(shown, 1)}
    first = len(result.solutions) if result.is_front and result.solutions else 1
    flights, verification = list(shown.values()), verify(result) if result.solutions else None
    script, data = (
        asset("view.js"),
        json.dumps({"first": first, "scenes": scenes(flights, mission)}, separators=(",", ":")),
    )
    checks = {str(one.rank): one for one in verification.solutions + verification.others} if verification else {}
    charts = dict(zip(shown, flight_charts(flights, mission), strict=True))
    has_added_dsms = any(one.model not in (None, mission.model) for one in flights)

    has_trade = result.quicker or (result.is_front and result.solutions)

    def for_each(part: Callable[[str, Trajectory], str], mark: str) -> str:
        return "".join(
            f'<div {mark}="{numbers[rank]}"{" hidden" if numbers[rank] != first else ""}>{part(rank, one)}</div>'
            for rank, one in shown.items()
        )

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
        verdict=_verdict(verification),
        ranking=_ranking(result.solutions or flights, "", numbers),
        quicker=_ranking(result.quicker, "Q", numbers, "Quicker, at a price"),
        seasons=_ranking(result.opportunities, "L", numbers, "The best of each launch season"),
        front=f"<figure>{trade_chart(result)}</figure>" if has_trade else "",
        itineraries=for_each(_itinerary, "data-itinerary"),
        reviews=for_each(lambda rank, one: _review(rank, one, charts[rank], checks.get(rank)), "data-review"),
        in_force=fitted_table(in_force(mission)),
        effort=text(effort(result)),
        charts="" if result.settings.keys() & {"refined_rank", "body"} else search_charts(result, mission),
        command=text(_command(result)),
        version=text(result.settings.get("version", "unknown")),
        repeatability=_repeatability(result),
        mission=escape(mission.text),
        caveat=text(verification.caveat if verification else caveat_of(mission, result)),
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


def shown_flights(result: Result) -> dict[str, Trajectory]:
    """By rank. A lone season's best is the first row, and is not shown again."""
    if not result.solutions:
        return {"1": result.nearest_miss} if result.nearest_miss else {}
    return {rank: one for rank, one in result.by_rank.items() if len(result.opportunities) > 1 or rank != "L1"}


def _ranking(flights: list[Trajectory], mark: str, numbers: dict[str, int], heading: str = "") -> str:
    if f"{mark}1" not in numbers:
        return ""
    marks = (f' data-rank="{numbers[f"{mark}{rank}"]}" tabindex="0"' for rank in range(1, len(flights) + 1))
    return (heading and f"<h2>{heading}</h2>") + fitted_table(ranking(flights, mark), marks)


def _verdict(verification: Verification | None) -> str:
    if verification is None:
        return ""
    if verification.passed:
        return '<p class="passed">Verified: every flight here was flown again, by other code, and meets its limits.</p>'
    return f'<p class="failure">Verification failed. {text("; ".join(verification.faults[:_MOST_FAULTS]))}.</p>'


def _name(rank: str, flight: Trajectory) -> str:
    return f"Rank {rank}" if flight.feasible else "Nearest miss"


def _itinerary(rank: str, flight: Trajectory) -> str:
    parts = [f"<h2>{_name(rank, flight)}: {text(headline(flight))}</h2>", *map(fitted_table, steps(flight, _MOST_ARCS))]
    notes = [period_note(flight), binding_note(flight)]
    return "".join([*parts, *(f'<p class="note">{text(note)}</p>' for note in notes if note)])


def _review(rank: str, flight: Trajectory, charts: str, checks: Checks | None) -> str:
    parts = [f"<h2>{_name(rank, flight)} in detail: {text(flight.label)}</h2>"]
    parts += [f"<h3>{heading}</h3>{fitted_table(rows)}" for heading, rows in details(flight).items()]
    parts.append(f'<div class="figures">{charts}</div>')
    if checks:
        parts.append(f"<h3>Verification: it {'fails' if checks.faults else 'flies'}</h3>")
        parts.append(fitted_table(checks_table(notable_checks(checks))))
    return "".join(parts)


def _command(result: Result) -> str:
    settings = result.settings
    if result.stop == "gathered" or "own_terms" in settings or OWN in f"{settings.get('layout')}":
        return "# It came from a Python program, with parts of its own. Run that program again."
    if body := settings.get("body"):
        last = "refine" if "refined_rank" in settings else "report"
        surveying = f"archipelago survey mission.toml --seed {result.seed} --out run"
        return f"{surveying} && archipelago {last} run --body {shlex.quote(str(body))}"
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
