"""What the studies and the benchmarks share: their options, and tables in Markdown."""

import argparse
import contextlib
import math
import tempfile
import tomllib
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import archipelago as ap

MISSIONS = Path(__file__).parent / "missions"
# They are advice for a designer, and would bury the tables.
warnings.simplefilter("ignore", ap.MissionWarning)


class Study:
    def __init__(self, is_quick: bool, folder: Path) -> None:
        self.is_quick, self.folder = is_quick, folder

    def scale(self, full: float, quick: float) -> int:
        return int(quick if self.is_quick else full)

    def sweep(self, name: str, keys: str | dict) -> ap.SweepResult:
        """From a file's text, or a dict."""
        return ap.sweep(
            tomllib.loads(keys) if isinstance(keys, str) else keys,
            self.folder / name,
            backend="threads" if self.is_quick else "processes",
        )


@contextlib.contextmanager
def study(description: str | None) -> Iterator[Study]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few short runs, to see that it works")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the runs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        yield Study(arguments.quick, folder)


def goal_parser(
    description: str | None, goals: Collection[str], usual: list[str], seeds: int = 10
) -> argparse.ArgumentParser:
    def known(name: str) -> str:
        if name not in goals:
            raise argparse.ArgumentTypeError(f"no such goal: {name}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("goals", nargs="*", type=known, default=usual, help=f"from: {', '.join(goals)}")
    parser.add_argument("--seeds", type=int, default=seeds, help="how many, counted from 1")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the runs")
    return parser


def goal_options(description: str | None, goals: Collection[str]) -> tuple[list[str], range, Path | None]:
    """The goals, the seeds and the folder that the command line asks for."""
    arguments = goal_parser(description, goals, list(goals)).parse_args()
    return arguments.goals, range(1, arguments.seeds + 1), arguments.out


def each_time(seconds: Iterable[float]) -> str:
    return " ".join(f"{time:.3g}" if time < math.inf else "missed" for time in seconds)


def show(title: str, heads: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.4g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def success(cell: dict) -> str:
    return "{success_rate:.0%} ({success_low:.0%} to {success_high:.0%})".format(**cell)
