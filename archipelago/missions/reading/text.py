"""Reads a TOML file, however an editor saved it."""

import datetime
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from archipelago.errors import InputError, quoted
from archipelago.files import encoding_of
from archipelago.missions.reading.dates import as_plain_time
from archipelago.missions.reading.keys import COMMA_CURE, UNIT_CURE, UNIT_PATTERN

WINDOWS_CURE = "A backslash between double quotes starts an escape: write a Windows path with /, or in single quotes."
MAX_FILE_BYTES = 256 * 1024
# The TOML parser's time and memory grow with the square of a key's depth.
_MAX_DOTS_IN_LINE = 200


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is over the size limit of {max_bytes // 1024:,} KiB. Is it the right file?")
    if (encoding := encoding_of(data)) and "\0" not in (text := data.decode(encoding)):
        return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError(f"{path}: is not a text file. Save it as plain text, in UTF-8.")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    if any(line.count(".") > _MAX_DOTS_IN_LINE for line in text.split("\n") if not line.lstrip().startswith("#")):
        raise InputError(f"{origin}: a line has over {_MAX_DOTS_IN_LINE} dots. Split it, or nest its key less deeply.")
    try:
        return _loads(text)
    except RecursionError:
        raise InputError(f"{origin}: is nested too deeply. No key needs more than a list of lists.") from None
    except ValueError as error:
        raise InputError(f"{origin}: is not valid TOML: {error}.{_hint(text, str(error))}") from None


def _loads(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a page or a word processor has other quotes, spaces and minus signs, or a code fence.
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
        # TOML has leap seconds, but Python's times do not.
        text = re.sub(r"([=\[,]\s*)(\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:60[\d.:Zz+-]*)", r'\1"\2"', text)
        return tomllib.loads(text.translate(str.maketrans("“”‘’\u00a0\u2212", "\"\"'' -")))


def _hint(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    bare = re.sub(r'"[^"]*"|#.*', "", line)
    if re.search(r'"[^"]*\\', line):
        cure = WINDOWS_CURE
    elif re.search(r"=\s*[-+]?\d+,\d|\d,0\d", bare):
        cure = COMMA_CURE
    elif re.search(rf"[=\[,]\s*[-+]?\d[\d.]*\s*{UNIT_PATTERN}([],}}]|$)", bare):
        cure = UNIT_CURE
    else:
        cure = "Names need quotes, and dates are written 2031-04-03."
    return f" Check {line[:70]!r}. {cure}"


def toml_of(keys: Mapping[str, Any], origin: str) -> str:
    """The file that has these keys, so that a run can store it."""
    try:
        return tomli_w.dumps(as_in_a_file(keys))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{origin}: cannot be written as a file: {error}. Use numbers, text, dates and lists."
        ) from None


def as_in_a_file(value: Any) -> Any:
    """With the types that TOML has, as far as it can be."""
    if isinstance(value, Mapping):
        return {str(key): as_in_a_file(item) for key, item in value.items() if item is not None}
    value = as_plain_time(value)
    if isinstance(value, np.timedelta64) or (hasattr(value, "unit") and not isinstance(value, datetime.date)):
        raise TypeError(f"{quoted(value)} has a unit, which would be lost")
    if isinstance(value, list | tuple | range | np.ndarray) and getattr(value, "shape", None) != ():
        return list(map(as_in_a_file, value))
    if isinstance(value, np.generic | np.ndarray):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
