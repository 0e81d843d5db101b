"""The nodes and the thrust along one leg."""

import math
from typing import NamedTuple

import numpy as np

from archipelago.arrays import Floats
from archipelago.models.low_thrust.transcription.estimate import between_orbits
from archipelago.models.low_thrust.transcription.layout import FIRST_ORBIT, LAG, LAST_ORBIT, SWEEP

# The columns of a node, after the five elements.
TIME = 5
LOG_MASS = 6
_SHARES = np.linspace(0, 1, 97)
# Far from the Sun a radian takes longer and thrust does more, so segments are denser, as this power of the distance.
_CROWDING = 0.75
_FEWEST = 6
_A_RADIAN = 1.05
_A_LOG_DISTANCE = 3.5
_MOST = 128
_FIRST_THROTTLE = 0.5
_FIRST_BOOST = 1.3


class Mesh(NamedTuple):
    # Of the sweep, at each node.
    shares: Floats
    nodes: Floats
    # For each segment: the throttle, and the three parts of the thrust.
    controls: Floats
    # The longitudes at which the thrust may start, that it sweeps, and from each end of that to the end of the leg.
    start: float
    sweep: float
    coasts: tuple[float, float]
    boost: float


def _distances(elements: Floats, longitudes: Floats) -> Floats:
    p, f, g = elements[:, :3].T
    return p / np.maximum(1 + f * np.cos(longitudes) + g * np.sin(longitudes), 0.01)


def _running_share(rates: Floats) -> Floats:
    total = np.concatenate([[0], np.cumsum(rates[1:] + rates[:-1])])
    return total / total[-1]


def _spaced(distances: Floats, count: int) -> Floats:
    return np.interp(np.arange(count + 1) / count, _running_share(distances**_CROWDING), _SHARES)


def _blended(row: Floats, shares: Floats) -> Floats:
    return np.transpose(between_orbits(row[FIRST_ORBIT:], row[LAST_ORBIT:], shares, row[LAG]))


def first_mesh(row: Floats, time: float, coast_times: Floats, log_mass: float, count: int | None = None) -> Mesh:
    """A blend of the two orbits of a plan's leg, with no thrust. `time` is that between its coasts."""
    elements = _blended(row, _SHARES)
    distances = _distances(elements, row[FIRST_ORBIT + 5] + _SHARES * row[SWEEP])
    slowness = distances**2 / np.sqrt(elements[:, 0])
    before, after = np.minimum(coast_times / slowness[[0, -1]], 0.4 * row[SWEEP]).tolist()
    wanted = _FEWEST + _A_RADIAN * row[SWEEP] + _A_LOG_DISTANCE * math.log(distances.max() / distances.min())
    shares = _spaced(distances, count or min(int(wanted), _MOST))
    nodes, controls = np.empty((len(shares), 7)), np.zeros((len(shares) - 1, 4))
    nodes[:, :TIME], nodes[:, LOG_MASS] = _blended(row, shares), log_mass
    nodes[:, TIME], controls[:, 0] = time * np.interp(shares, _SHARES, _running_share(slowness)), _FIRST_THROTTLE
    start, sweep = row[FIRST_ORBIT + 5] + before, row[SWEEP] - before - after
    return Mesh(shares, nodes, controls, start, sweep, (-before, after), _FIRST_BOOST)


def finer_mesh(mesh: Mesh, count: int) -> Mesh:
    def along(shares: Floats, known: Floats, values: Floats) -> Floats:
        return np.column_stack([np.interp(shares, known, column) for column in values.T])

    elements = along(_SHARES, mesh.shares, mesh.nodes[:, :TIME])
    shares = _spaced(_distances(elements, mesh.start + _SHARES * mesh.sweep), count)
    controls = along(middles(shares), middles(mesh.shares), mesh.controls)
    return mesh._replace(shares=shares, nodes=along(shares, mesh.shares, mesh.nodes), controls=controls)


def middles(shares: Floats) -> Floats:
    return 0.5 * (shares[1:] + shares[:-1])


def elements_of(states: Floats) -> Floats:
    """For rows of position and velocity: the five elements, and the true longitude within a turn."""
    position, velocity = states[:, :3], states[:, 3:6]
    momentum = np.cross(position, velocity)
    size = np.linalg.norm(momentum, axis=1)
    h, k = -momentum[:, 1] / (size + momentum[:, 2]), momentum[:, 0] / (size + momentum[:, 2])
    axes = np.array([[1 - k * k + h * h, 2 * h * k, -2 * k], [2 * h * k, 1 + k * k - h * h, 2 * h]]) / (
        1 + h * h + k * k
    )
    apse = np.cross(velocity, momentum) - position / np.linalg.norm(position, axis=1, keepdims=True)
    (f, g), (x, y) = (np.einsum("ijn,nj->in", axes, vector) for vector in (apse, position))
    return np.column_stack([size * size, f, g, h, k, np.arctan2(y, x)])
