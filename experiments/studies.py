"""What the studies of the papers share: their options, and tables in Markdown."""

import argparse
import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import archipelago as ap


class Study:
    def __init__(self, is_quick: bool, folder: Path) -> None:
        self.is_quick, self.folder = is_quick, folder

    def scale(self, full: float, quick: float) -> int:
        return int(quick if self.is_quick else full)

    def sweep(self, name: str, text: str) -> ap.SweepResult:
        (file := self.folder / f"{name}.toml").write_text(text)
        return ap.sweep(file, self.folder / name, backend="threads" if self.is_quick else "processes")


@contextlib.contextmanager
def study(description: str | None) -> Iterator[Study]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few short runs, to see that it works")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        yield Study(arguments.quick, folder)


def show(title: str, heads: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.4g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def success(cell: dict) -> str:
    return "{success_rate:.0%} ({success_low:.0%} to {success_high:.0%})".format(**cell)
