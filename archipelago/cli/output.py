"""Standard output, which may be closed or full. A command still saves its work and says where."""

import os
import sys
from collections.abc import Iterable

from archipelago.reports.rows import printable
from archipelago.runs.background import say

FAILED = 1
_faults: list[OSError] = []


def show_text(text: str, end: str = "\n") -> None:
    try:
        print(text, end=end, flush=True)
    except OSError as error:
        give_up_output(error)


def give_up_output(error: OSError) -> None:
    """A reader that has gone, such as `head`, is no fault."""
    if not isinstance(error, BrokenPipeError):
        _faults.append(error)
        say(f"Could not write to standard output: {error.strerror}.")
    # Python would try its buffer again as it exits.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def has_lost_output() -> bool:
    return bool(_faults)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {printable(warning)}")
