"""Pieces of HTML. Whatever is given as text stays text."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from importlib import resources
from string import Template
from typing import Any

from matplotlib.axes import Axes

from archipelago.reports.figures import save_plot
from archipelago.reports.rows import Rows, printable

_LONGEST_NAME = 20


def text(value: object) -> str:
    return escape(printable(str(value)))


def html_table(rows: Rows, attributes: Iterable[str] | None = None) -> str:
    """`attributes` are markup, for each row."""

    # On a narrow screen a wide table has no heading row, and each cell shows its own.
    def cells(tag: str, row: list[str]) -> str:
        return "".join(
            f'<{tag}{_kind(column in rows.right, cell)} data-head="{text(head)}">{text(cell)}</{tag}>'
            for column, (head, cell) in enumerate(zip(rows.heads, row, strict=True))
        )

    marks = [""] * len(rows.cells) if attributes is None else attributes
    body = "".join(f"<tr{mark}>{cells('td', row)}</tr>" for mark, row in zip(marks, rows.cells, strict=True))
    return f"<table><thead><tr>{cells('th', rows.heads)}</tr></thead><tbody>{body}</tbody></table>"


def _kind(is_number: bool, cell: str) -> str:
    """A date or a short name stays on one line, as a number does."""
    return " class=number" if is_number else "" if " " in cell or len(cell) > _LONGEST_NAME else " class=name"


def fitted_table(rows: Rows, attributes: Iterable[str] | None = None) -> str:
    """One that is never clipped: where its columns would not fit, the page's script makes each row a card."""
    return f'<div class="fitted">{html_table(rows, attributes)}</div>'


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def plain_page(title: str, parts: Iterable[str]) -> str:
    """One with no script. The `parts` are markup."""
    return Template(asset("plain.html")).substitute(title=text(title), style=asset("page.css"), body="\n".join(parts))


def figure(draw: Callable[[Axes], object], caption: str, *size: Any) -> str:
    return f"<figure>{picture(draw, caption, *size)}<figcaption>{text(caption)}</figcaption></figure>"


def picture(
    draw: Callable[[Axes], object], description: str, inches: tuple[float, float] = (6, 4), dpi: int = 160
) -> str:
    save_plot(draw, file := io.BytesIO(), "png", inches, dpi)
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img src="{source}" alt="{text(description)}" style="max-width:100%">'
