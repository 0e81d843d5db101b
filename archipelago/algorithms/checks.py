"""What an algorithm checks before it starts."""

import math
import numbers
from typing import Any

import numpy as np

from archipelago.errors import quoted, suggestion


def whole_setting(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        wanted = f"from {least} to {most}" if most < math.inf else f"{least} or more"
        raise ValueError(f"{name} must be a whole number, {wanted}, not {value!r}.")
    return int(value)


def real_setting(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}, not {quoted(value)}.")
    return float(value)


def chance_setting(name: str, value: Any, usual: Any = None) -> Any:
    """`usual` takes the place of None."""
    return usual if value is None else real_setting(name, value, 0, 1)


def flag_setting(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {quoted(value)}.")
    return bool(value)


def chosen_setting(name: str, value: Any, known: tuple[str, ...]) -> str:
    if (choice := str(value).strip().lower().replace("_", "-")) not in known:
        raise ValueError(f"{name} cannot be {quoted(value)}. {suggestion(choice, known)}")
    return choice


def refresh_champion(population: Any) -> None:
    """pygmo's migration passes the champion by, but rebuilding a population does not. This makes the two agree."""
    best = int(population.best_idx())
    population.set_xf(best, population.get_x()[best], population.get_f()[best])


def require_bounded_problem(problem: Any, algorithm: str) -> None:
    """Finite bounds and no noise."""
    faults = {
        "has a bound that is not finite": not np.isfinite(problem.get_bounds()).all(),
        "is stochastic": problem.is_stochastic(),
    }
    _refuse_for(faults, problem, algorithm)


def require_plain_problem(problem: Any, algorithm: str) -> None:
    """Refuses a problem that is unbounded, or has constraints or several objectives."""
    faults = {
        "has several objectives": problem.get_nobj() > 1,
        "has constraints (see pygmo.unconstrain)": problem.get_nc() > 0,
    }
    _refuse_for(faults, problem, algorithm)
    require_bounded_problem(problem, algorithm)


def _refuse_for(faults: dict[str, bool], problem: Any, algorithm: str) -> None:
    for fault, holds in faults.items():
        if holds:
            raise ValueError(f"{algorithm} cannot solve '{problem.get_name()}', which {fault}.")
