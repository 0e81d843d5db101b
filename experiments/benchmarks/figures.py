"""Measures the figures of docs/results.md on this machine, and writes them there and in the README.

python -m experiments.benchmarks.figures

It runs each command that the page shows, and puts the last table that it prints in place of the table under it.
"""

import importlib.metadata
import platform
import re
import shlex
import subprocess
import sys
from pathlib import Path

from archipelago.islands.backends.threads import usable_cores

ROOT = Path(__file__).parents[2]
TABLE = r"(?:\|.*\n)+"


def measured(found: re.Match[str]) -> str:
    print(found[1].strip(), flush=True)
    printed = subprocess.check_output([sys.executable, *shlex.split(found[1])[1:]], cwd=ROOT, text=True)
    print(printed, flush=True)
    return found[1] + re.findall(TABLE, printed)[-1]


def machine() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    names = ("archipelago", "numba", "pygmo", "fcmaes", "fcmaes-rust")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in names)
    python = f"Python {platform.python_version()}"
    return f"The machine: {usable_cores()} cores ({processor[0]}), with {python}, {versions}."


def column(page: str, head: str) -> dict[str, str]:
    """The cells under this head, by the first cell of their row."""
    table = next(table for table in re.findall(TABLE, page) if f"| {head} |" in table.partition("\n")[0])
    heads, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return {row[0]: row[heads.index(head)] for row in rows}


def with_headlines(readme: str, page: str) -> str:
    seconds = column(page, "Median, s")
    readme = re.sub(r"(?m)^(\| (`[\w-]+`) .*\| )[\d.]+ s \|$", lambda row: f"{row[1]}{seconds[row[2]]} s |", readme)
    least = min(int(lead.removeprefix("over ")) for lead in column(page, "Times sooner").values())
    return re.sub(r"at least \d+ times sooner", f"at least {least} times sooner", readme)


if __name__ == "__main__":
    results, readme = ROOT / "docs" / "results.md", ROOT / "README.md"
    page = re.sub(rf"(?m)^(    python -m .*\n\n){TABLE}", measured, results.read_text(encoding="utf-8"))
    results.write_text(re.sub(r"(?m)^The machine: .*", machine(), page), encoding="utf-8")
    readme.write_text(with_headlines(readme.read_text(encoding="utf-8"), page), encoding="utf-8")
