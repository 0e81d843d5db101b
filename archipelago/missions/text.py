"""Reads a TOML file, however an editor saved it."""

import contextlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from archipelago.errors import InputError

MAX_FILE_BYTES = 256 * 1024
# The TOML parser's time and memory grow with the square of a key's depth.
_MAX_DOTS_IN_LINE = 200
# A byte that is not UTF-8 is read as Windows-1252, so a file that two editors have touched opens too.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is over the size limit of {max_bytes // 1024:,} KiB. Is it the right file?")
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode(json.detect_encoding(data), "surrogateescape").translate(_WINDOWS_1252)
        if "\0" not in text:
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
        # Text pasted from a page or a word processor has other quotes, spaces and minus signs.
        return tomllib.loads(text.translate(str.maketrans("“”‘’\u00a0\u2212", "\"\"'' -")))


def _hint(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    return f" Check {line[:70]!r}: names need quotes, and dates are written 2031-04-03."
