"""The errors that users see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key and the cure."""


class NoTrajectoryError(LookupError):
    """A result has no feasible trajectory. The message names the limit that the nearest one broke."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or all of them when none is close."""
    names = list(known)
    nearest = difflib.get_close_matches(name[:100].lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}."


def cause_of(error: Exception) -> str:
    """pygmo and the workers wrap an error in its traceback, whose last line names it."""
    before, _, last = str(error).strip().rpartition("\n")
    return last if before else f"{type(error).__name__}: {last}"


def newer_format(path: object, version: object, known: int) -> str:
    return f"{path}: has format {quoted(version)}, but this version reads up to {known}. Upgrade archipelago."


def quoted(value: object) -> str:
    """A user's value, short and on one line, for a message."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
