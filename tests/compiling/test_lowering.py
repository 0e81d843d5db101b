from typing import NamedTuple

import numba
import numpy as np
import pytest

from archipelago.compiling import inlined, kernel, subroutine

RECORD = np.dtype([("count", "i8"), ("weight", "f8")], align=True)


class Inner(NamedTuple):
    flags: np.ndarray
    is_on: bool
    pair: tuple[int, int]


class Outer(NamedTuple):
    scale: float
    inner: Inner
    cube: np.ndarray
    records: np.ndarray


def mixed(outer, at):
    cube, flags = outer.cube, outer.inner.flags
    cube[at, -1, 0] = outer.scale * cube[at][1, -2] + cube[-1, at][at] + cube[at].size + len(cube[at, 0])
    flags[at] = not flags[at - 1]
    outer.records[at]["count"] += outer.inner.pair[1] * outer.inner.is_on
    return cube[at, -1, 0] + cube[at, 1:][0, 1]


@pytest.mark.parametrize("at", [0, 1, -1, -2])
def test_kernels_index_and_read_named_tuples_as_python_does(at):
    def fresh():
        inner = Inner(np.array([True, False, True]), True, (3, 7))
        return Outer(2.5, inner, np.random.default_rng(0).random((2, 3, 4)), np.ones(2, RECORD))

    ours, pythons = fresh(), fresh()
    assert kernel(mixed)(ours, at) == pytest.approx(mixed(pythons, at), rel=1e-15)
    np.testing.assert_allclose(ours.cube, pythons.cube, rtol=1e-15)
    assert ours.inner.flags.tolist() == pythons.inner.flags.tolist()
    assert ours.records.tolist() == pythons.records.tolist()


def test_a_subroutine_is_the_same_whoever_calls_it_first():
    """Otherwise the order of a first start would decide a kernel's last digits, and so a seed's answer."""

    @subroutine
    def twice(x):
        return 2.0 * x

    @inlined
    def caller(x):
        return twice(x)

    assert kernel(lambda x: caller(x)).compile((numba.float64,)).entry_point(2.0) == 4.0
    (compiled,) = twice.overloads.values()
    assert "alwaysinline" not in compiled.library.get_llvm_str()
