"""`lambert` and `propagate`: the lane solvers, for arrays from Python."""

import datetime
import math
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats
from archipelago.astro.kepler import coast
from archipelago.astro.lambert import lambert_arc
from archipelago.astro.vectors import Vector
from archipelago.compiling import inlined, kernel
from archipelago.lanes import LANES, load, spread, store

_UNITS = {"v": "km/s", "seconds": "s", "mu": "km**3/s**2"}


def lambert(
    r1: ArrayLike,
    r2: ArrayLike,
    seconds: ArrayLike,
    mu: float,
    revolutions: int = 0,
    prograde: bool = True,
    branch: Literal["left", "right"] = "left",
) -> tuple[Floats, Floats]:
    """The velocities at both ends of the orbit that goes from `r1` to `r2` in `seconds`.

    Prograde is anticlockwise about +z. With whole revolutions there are two orbits: `left` is the
    one with the smaller semi-major axis. Arrays of vectors and times are broadcast together.
    Raises ValueError where there is no answer.
    """
    v1, v2, made = lambert_up_to(r1, r2, seconds, mu, revolutions, prograde, branch)
    if (made < revolutions).any():
        raise ValueError(f"The time is too short for {revolutions} revolutions: at most {int(made.min())} fit.")
    return v1, v2


def lambert_up_to(
    r1: ArrayLike, r2: ArrayLike, seconds: ArrayLike, mu: float, revolutions: int, prograde: bool, branch: str
) -> tuple[Floats, Floats, Floats]:
    """Solves Lambert's problem with as many of the revolutions as fit, which it also returns."""
    if branch not in ("left", "right"):
        raise ValueError(f"branch must be 'left' or 'right', not {branch!r}.")
    if not isinstance(prograde, numbers.Real | np.bool_) or prograde not in (0, 1):
        raise ValueError(f"prograde must be True or False, not {prograde!r}.")
    if not isinstance(revolutions, numbers.Real) or not revolutions >= 0 or revolutions % 1 != 0:
        raise ValueError(f"revolutions must be a whole number, 0 or more, not {revolutions!r}.")
    mu = _bare("mu", mu)
    cases, shape = _as_rows({"r1": r1, "r2": r2}, seconds, mu)
    if not (cases[6] > 0).all():
        raise ValueError("The time of flight must be positive.")
    start, end = cases[:3], cases[3:6]
    area = np.linalg.norm(np.cross(start, end, axis=0), axis=0)
    if not (area > 1e-15 * np.linalg.norm(start, axis=0) * np.linalg.norm(end, axis=0)).all():
        raise ValueError("r1 and r2 are in line with the centre, so they fix no plane for the orbit.")
    _solve_lamberts(cases, float(mu), float(revolutions), float(branch == "right"), 1.0 if prograde else -1.0)
    return *_as_vectors(cases, shape), cases[6, : math.prod(shape)].reshape(shape)


def propagate(r: ArrayLike, v: ArrayLike, seconds: ArrayLike, mu: float) -> tuple[Floats, Floats]:
    """The position and velocity after `seconds`, which may be negative, on any conic.

    Arrays of vectors and times are broadcast together. Raises ValueError where there is no answer.
    """
    mu = _bare("mu", mu)
    cases, shape = _as_rows({"r": r, "v": v}, seconds, mu)
    if not cases[:3].any(axis=0).all():
        raise ValueError("r is at the centre, where there is no orbit.")
    for case in cases.T[~np.cross(cases[:3], cases[3:6], axis=0).any(axis=0)]:
        if abs(case[6]) >= _seconds_to_centre(case[:3], math.copysign(1, case[6]) * case[3:6], mu):
            raise ValueError("The orbit is a straight line, and meets the centre within that time.")
    _solve_keplers(cases, float(mu))
    return _as_vectors(cases, shape)


def _seconds_to_centre(r: Floats, v: Floats, mu: float) -> float:
    """The time to fall on a straight line, where the solver would bounce off the centre."""
    distance = math.hypot(*r)
    # The distance as a share of the highest that the line reaches: negative if it escapes.
    share = 1 - distance * float(v @ v) / (2 * mu)
    root = math.sqrt(abs(share))
    angle = math.asin(root) if share > 0 else math.asinh(root)
    shape = (angle - root * math.sqrt(1 - share)) / (share * root) if root > 1e-4 else 2 / 3
    if r @ v > 0:
        shape = math.pi / root**3 - shape if share > 0 else math.inf
    return shape * math.sqrt(distance**3 / (2 * mu))


def _bare(name: str, given: Any) -> Any:
    """A span of time becomes seconds. Any other quantity must be in km and s, since the answer will have no unit."""
    if isinstance(given, list | tuple):
        return [item if type(item) is float else _bare(name, item) for item in given]
    if isinstance(given, datetime.timedelta) or (kind := getattr(getattr(given, "dtype", None), "kind", "")) == "m":
        if name != "seconds":
            raise ValueError(f"{name} cannot be a span of time.")
        return given.total_seconds() if isinstance(given, datetime.timedelta) else given / np.timedelta64(1, "s")
    if kind == "M":
        raise ValueError(f"{name} cannot be a date. Give the time between two.")
    if not hasattr(given, "to"):
        return given
    # astropy calls the number `value`, and pint `magnitude`.
    wanted, number = _UNITS.get(name, "km"), "magnitude" if hasattr(given, "magnitude") else "value"
    try:
        value = getattr(given.to(wanted), number)
    except (TypeError, ValueError):
        raise ValueError(f"{name} has a unit that is no measure of {wanted}.") from None
    if name != "seconds" and not np.array_equal(value, getattr(given, number)):
        raise ValueError(f"{name} is not in {wanted}. Convert it, or give plain numbers in units that agree.")
    return value


def _as_rows(vectors: dict[str, ArrayLike], seconds: ArrayLike, mu: float) -> tuple[Floats, tuple[int, ...]]:
    """Two vectors and a time as seven rows, padded to whole groups of lanes, and their shape."""
    if not 0 < mu < math.inf:
        raise ValueError(f"mu must be positive and finite, not {mu!r}.")
    columns = []
    for name, given in {**vectors, "seconds": seconds}.items():
        array = np.asarray(_bare(name, given), dtype=float)
        if name in vectors and array.shape[-1:] != (3,):
            raise ValueError(f"{name} must have three components, but its shape is {array.shape}.")
        if not np.isfinite(array).all():
            raise ValueError(f"{name} must be finite.")
        columns += list(np.moveaxis(array, -1, 0)) if name in vectors else [array]
    stacked = np.array(np.broadcast_arrays(*columns))
    count = stacked[0].size
    padding = np.minimum(np.arange(count + -count % LANES), count - 1)
    return np.ascontiguousarray(stacked.reshape(7, count)[:, padding]), stacked.shape[1:]


def _as_vectors(cases: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    answers = cases[:6, : math.prod(shape)].T
    if not np.isfinite(answers).all():
        raise ValueError("The orbit's figures are beyond double precision.")
    return answers[:, :3].reshape(*shape, 3).copy(), answers[:, 3:].reshape(*shape, 3).copy()


@inlined
def _read(cases: Floats, row: int, first: int) -> Vector:
    return load(cases[row], first), load(cases[row + 1], first), load(cases[row + 2], first)


@inlined
def _write(cases: Floats, row: int, first: int, vector: Vector) -> None:
    for axis in range(3):
        store(cases[row + axis], first, vector[axis])


@kernel
def _solve_lamberts(cases: Floats, mu: float, revolutions: float, right: float, way: float) -> None:
    for first in range(0, cases.shape[1], LANES):
        start, end, seconds = _read(cases, 0, first), _read(cases, 3, first), load(cases[6], first)
        v1, v2, made = lambert_arc(start, end, seconds, mu, spread(revolutions), spread(right) > 0.0, spread(way))
        _write(cases, 0, first, v1)
        _write(cases, 3, first, v2)
        store(cases[6], first, made)


@kernel
def _solve_keplers(cases: Floats, mu: float) -> None:
    for first in range(0, cases.shape[1], LANES):
        position, velocity = coast(_read(cases, 0, first), _read(cases, 3, first), load(cases[6], first), mu)
        _write(cases, 0, first, position)
        _write(cases, 3, first, velocity)
