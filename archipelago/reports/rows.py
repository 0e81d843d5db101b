"""A table as rows of text, which the terminal and the page both show."""

from collections.abc import Iterable
from typing import NamedTuple, Self


class Rows(NamedTuple):
    heads: list[str]
    cells: list[list[str]]
    # The columns of numbers.
    right: tuple[int, ...]

    def shortened(self, most: int) -> Self:
        if len(self.cells) <= most + 1:
            return self
        gap = [f"{len(self.cells) - most} more", *[""] * (len(self.heads) - 1)]
        return self._replace(cells=[*self.cells[: most // 2], gap, *self.cells[-most // 2 :]])


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table(heads: list[str], rows: Iterable[list[str]], right: tuple[int, ...] = ()) -> str:
    """Plain columns. No cell is ever cut or wrapped, so a number is whole at any width."""
    lines = [heads, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [">" if column in right else "<" for column in range(len(heads))]
    return "\n".join(
        "  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(line, aligns, widths, strict=True)).rstrip()
        for line in lines
    )
