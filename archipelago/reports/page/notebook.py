"""How a result shows itself in a notebook."""

from archipelago.reports.page.markup import html_table, picture, text
from archipelago.reports.terminal import effort, points_ranking, ranking
from archipelago.results.result import Result

_MOST_ROWS = 20


def notebook_view(result: Result) -> str:
    # Without these classes, a notebook would read what is between dollar signs as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    opening += f"<p><b>{text(result.title or result.mission)}</b><br>{text(effort(result))}</p>"
    opening += "".join(f"<p><b>Warning:</b> {text(warning)}</p>" for warning in result.warnings)
    if not result.solutions:
        return f"{opening}<p>{text(result.failure())}</p></div>"
    if not result.has_flights:
        plot = picture(result.plot, "The front" if result.is_front else "The convergence", (9, 5), 90)
        return f"{opening}{html_table(points_ranking(result).shortened(_MOST_ROWS))}{plot}</div>"
    plot = picture(result.plot, "The front" if result.is_front else "The best trajectory", (9, 5), 90)
    quicker = f"<p>Quicker, at a price:</p>{html_table(ranking(result.quicker, 'Q'))}" if result.quicker else ""
    seasons = ""
    if len(result.opportunities) > 1:
        seasons = f"<p>The best of each launch season:</p>{html_table(ranking(result.opportunities, 'L'))}"
    return f"{opening}{html_table(ranking(result.solutions).shortened(_MOST_ROWS))}{quicker}{seasons}{plot}</div>"
