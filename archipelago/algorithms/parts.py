"""An object of the user's own that is a pygmo part: a problem, an algorithm, a topology, a policy or an island."""

import copy
import numbers
import re
from dataclasses import dataclass, field
from typing import Any

from archipelago.errors import InputError, cause_of

# By the key that takes each: the class in which pygmo wraps it.
_WRAPPERS = {
    "problem": "problem",
    "algorithm": "algorithm",
    "graph": "topology",
    "s_pol": "s_policy",
    "r_pol": "r_policy",
}


@dataclass(frozen=True)
class Part:
    key: str
    # That of its class.
    name: str
    # A copy, in pygmo's wrapper.
    wrapped: Any = field(repr=False)

    @property
    def inner(self) -> Any:
        """None for a part in C++."""
        return self.wrapped.extract(object)

    @property
    def settings(self) -> list[str]:
        """What tells it from another of its class, as far as it shows. A run replaces its seed."""
        plain = [
            f"{name}: {value}"
            for name, value in getattr(self.inner, "__dict__", {}).items()
            if isinstance(value, str | numbers.Number)
        ]
        return [
            line.strip() for line in (*self.wrapped.get_extra_info().split("\n"), *plain) if "seed" not in line.lower()
        ]


def part_of(key: str, given: Any) -> Part:
    """pygmo itself checks and copies it."""
    # Imported here, so that a run with no such object is checked before pygmo loads.
    import pygmo as pg

    wrapper = getattr(pg, _WRAPPERS[key])
    try:
        wrapped = copy.deepcopy(given) if isinstance(given, wrapper) else wrapper(given)
    except Exception as error:
        raise refusal(key, given, f"a pygmo {wrapper.__name__}", error) from error
    inner = wrapped.extract(object)
    # pygmo names a class of C++ only in its summary.
    name = re.findall(r"C\+\+ class name: (?:\w+::)*(\w+)", repr(wrapped))[0] if inner is None else type(inner).__name__
    return Part(key, name, wrapped)


def island_part(given: Any) -> Part:
    """pygmo has no wrapper for an island alone, so it stays as it is."""
    import pygmo as pg

    try:
        pg.island(udi=given, algo=pg.null_algorithm(), pop=pg.population())
    except Exception as error:
        raise refusal("backend", given, "a pygmo island", error) from error
    return Part("backend", type(given).__name__, given)


def refusal(key: str, given: Any, wanted: str, error: Exception) -> InputError:
    name = getattr(given, "__name__", type(given).__name__)
    return InputError(f"{key}: {name} cannot be used as {wanted}: {cause_of(error).partition(': ')[2].rstrip('.')}.")
