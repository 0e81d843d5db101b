"""The errors and the warnings that users see."""

import difflib
import re
import warnings
from collections.abc import Iterable

_UNITS = {"km", "km3", "s", "s2", "deg", "au", "kg", "kw", "n"}


class InputError(ValueError):
    """Bad input. The message names the file, the key and the cure."""


class NoTrajectoryError(LookupError):
    """A result has no feasible trajectory. The message names the limit that the nearest one broke."""


class InstallationError(ImportError):
    """A dependency cannot be used. The message says what to install."""


class MissionWarning(UserWarning):
    """Something about an input or a flight that its designer should know, though the answer stands."""


def warn_caller(messages: Iterable[str]) -> None:
    """A public function calls this, so that each warning points at the line that called it."""
    for message in messages:
        warnings.warn(message, MissionWarning, stacklevel=3)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name of which this is a slip, or else all of them.

    A name that is only similar may mean something else: `q_au` is not `a_au`, nor `max_days` `max_years`.
    """
    names, typed = list(known), name[:100].lower()
    slips = [one for one in difflib.get_close_matches(typed, names, n=5, cutoff=0.5) if _is_slip(typed, one.lower())]
    return f"Did you mean '{slips[0]}'?" if slips else f"Choose from: {', '.join(names)}."


def _is_slip(typed: str, name: str) -> bool:
    """It lacks its unit or its separators, or each word is near enough."""
    words, wanted = re.split(r"[-_ :]+", typed), re.split(r"[-_ :]+", name)
    if "".join(words) == "".join(wanted) or (words == wanted[: len(words)] and set(wanted[len(words) :]) <= _UNITS):
        return True
    return len(words) == len(wanted) and all(map(_is_same_word, words, wanted))


def _is_same_word(typed: str, word: str) -> bool:
    is_near = abs(len(typed) - len(word)) < 2 and difflib.SequenceMatcher(None, typed, word).ratio() >= 0.75
    is_cut = len(typed) > 3 and difflib.SequenceMatcher(None, typed, word[: len(typed) + 1]).ratio() >= 0.9
    return is_near or is_cut or sorted(typed) == sorted(word)


def cause_of(error: BaseException) -> str:
    """The cause, on one line. pygmo and the workers wrap an error in its traceback, whose last line names it."""
    text = str(error).strip()
    if "Traceback (most recent call last)" in text:
        return text.rpartition("\n")[2]
    # pygmo's C++ gives its function and its file first.
    words = text.rpartition("\nwhat: ")[2].split()
    return f"{type(error).__name__}: {' '.join(words)}"


def newer_format(path: object, version: object, known: int) -> str:
    return f"{path}: has format {quoted(version)}, but this version reads up to {known}. Upgrade archipelago."


def quoted(value: object) -> str:
    """A user's value, short and on one line, for a message."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
