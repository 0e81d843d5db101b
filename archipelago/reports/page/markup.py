"""Pieces of HTML. Whatever is given as text stays text."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape

from matplotlib.axes import Axes

from archipelago.reports.figures import save_plot
from archipelago.reports.terminal import Rows, printable


def text(value: object) -> str:
    return escape(printable(str(value)))


def html_table(rows: Rows, attributes: Iterable[str] | None = None) -> str:
    """`attributes` are markup, for each row."""

    def cells(tag: str, row: list[str]) -> str:
        return "".join(
            f"<{tag}{' class=number' if column in rows.right else ''}>{text(cell)}</{tag}>"
            for column, cell in enumerate(row)
        )

    marks = [""] * len(rows.cells) if attributes is None else attributes
    body = "".join(f"<tr{mark}>{cells('td', row)}</tr>" for mark, row in zip(marks, rows.cells, strict=True))
    return f"<table><thead><tr>{cells('th', rows.heads)}</tr></thead><tbody>{body}</tbody></table>"


def picture(
    draw: Callable[[Axes], object], description: str, inches: tuple[float, float] = (6, 4), dpi: int = 160
) -> str:
    save_plot(draw, file := io.BytesIO(), "png", inches, dpi)
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img src="{source}" alt="{text(description)}" style="max-width:100%">'
