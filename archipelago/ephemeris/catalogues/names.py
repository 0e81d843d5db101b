"""Finds a small body among the names of a list, by any of the ways in which people write one."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterator

MOST_OFFERED = 5
_COMET = r"(?:\d+[pdi]\b|[pcdxi]/)"
# Unicode does not take these letters apart. The marks are those that lists spell ʻOumuamua and O'Higgins with.
_FOLDS = str.maketrans("øłđı–—", "oldi--", "ʻʼ‘’´") | str.maketrans({"æ": "ae", "œ": "oe", "ß": "ss"})


class Names:
    """One text with a line for each row, which is searched much sooner than a list."""

    def __init__(self, by_row: list[str]) -> None:
        self._text = _folded("\n".join([name.replace("\n", " ") for name in by_row]).replace("\0", " "))

    def called(self, written: str) -> dict[int, str]:
        """The full names of those that go by this one, by the number of the row."""
        name, found, number, counted = _plain(_folded(written)), {}, 0, 0
        for start, line in self._lines_with(name):
            if name in _aliases(line):
                number, counted = number + self._text.count("\n", counted, start), start
                found[number] = _shown(line)
        return found

    def nearest(self, written: str) -> list[str]:
        """Those that hold the name, or else those that are spelt like it. A comet's name is offered only comets."""
        name = _plain(_folded(written))
        if is_comet(written):
            comets = re.findall(rf"\n *({_COMET}.*)", f"\n{self._text}")
            by_alias = {alias: line for line in comets for alias in sorted(_aliases(line))}
            lines = [by_alias[alias] for alias in difflib.get_close_matches(name, by_alias, 3 * MOST_OFFERED, 0)]
        else:
            lines = self._first_with(name, MOST_OFFERED) or self._spelt_like(name) or self._starting_like(name)
        return list(dict.fromkeys(map(_shown, lines)))[:MOST_OFFERED]

    def _lines_with(self, name: str) -> Iterator[tuple[int, str]]:
        """Those that have its rarest word, and where each starts. A comet's kind and fragment may be spelt apart."""
        words = re.findall(r"\w+", re.sub(r"^[a-z]/|(?<=\d[a-z])-\w+$", "", name))
        if not words:
            return
        word = re.escape(min(words, key=self._text.count) if len(words) > 1 else words[0])
        for found in re.finditer(rf"{word}(?<!\w{word})(?!\w)", self._text):
            yield self._line_at(found.start())

    def _line_at(self, place: int) -> tuple[int, str]:
        start, end = self._text.rfind("\n", 0, place) + 1, self._text.find("\n", place)
        return start, self._text[start : end if end >= 0 else None]

    def _first_with(self, name: str, count: int) -> list[str]:
        return [line for _, line in itertools.islice(self._lines_with(name), count)]

    def _spelt_like(self, name: str) -> list[str]:
        word = max(name.split() or [""], key=len)
        words = set(re.findall(r"[a-z][a-z-]{2,}", self._text)) if not word[:1].isdigit() else set()
        return [
            line for near in difflib.get_close_matches(word, words, MOST_OFFERED) for line in self._first_with(near, 1)
        ]

    def _starting_like(self, name: str) -> list[str]:
        for length in range(min(len(name), 20), 0, -1):
            starts = itertools.islice(re.finditer(re.escape(name[:length]), self._text), MOST_OFFERED)
            if lines := [self._line_at(found.start())[1] for found in starts]:
                return lines
        return []


def is_comet(written: str) -> bool:
    return bool(re.match(_COMET, _plain(_folded(written))))


def _folded(text: str) -> str:
    """The text in small letters, with no accents and no apostrophes."""

    def bare(letters: re.Match[str]) -> str:
        parts = unicodedata.normalize("NFKD", letters[0].translate(_FOLDS))
        return "".join(part for part in parts if not unicodedata.combining(part))

    text = text.lower().replace("'", "").replace("`", "")
    return text if text.isascii() else re.sub(r"[^\0-\x7f]+", bare, text)


def _plain(written: str) -> str:
    """The name as JPL spells it: "(433) eros" is "433 eros", and "1999rq36" is "1999 rq36"."""
    name = re.sub(r"^\((\d+)\)\s*", r"\1 ", " ".join(written.replace("_", " ").split())).strip()
    name = name.strip("()") if name[:1] == "(" else name
    return re.sub(r"^((?:\w/)?[12]\d{3})([a-z]{2}\d*|[a-z]\d+)$", r"\1 \2", name)


def _aliases(line: str) -> set[str]:
    """Such as "433 eros (a898 pa)", "1p/halley" or "c/2015 a2 (panstarrs)", whole or in their parts."""
    cells = list(map(_plain, line.split("|")))
    names = {*cells, *map(" ".join, itertools.permutations(cells, 2))}
    for cell in cells:
        head, _, bracketed = (part.strip(" )") for part in cell.partition("("))
        names |= {head, bracketed, *_parts(head)}
    return names - {""}


def _parts(name: str) -> set[str]:
    if comet := re.fullmatch(r"(\d+([a-z])(?:-\w+)?)/(.*)", name):
        number, kind, own = comet.groups()
        # JPL ends the name with the letters of a fragment, which belong to its number.
        fragment = re.search(r"-[a-z]$|(?<=\d)-[a-z]{2}$", own)
        return {number + (fragment[0] if fragment else ""), own, f"{kind}/{own}"}
    if re.fullmatch(r"(1[89]|20)\d\d [a-z]{2}\d*|\d{4} (p-l|t-\d)", name):
        return set()
    parts = re.fullmatch(r"(\d+) (.+)|[a-z]/(.*)", name)
    return set(filter(None, parts.groups())) if parts else set()


def _shown(line: str) -> str:
    return " ".join(line.replace("|", " ").split())
