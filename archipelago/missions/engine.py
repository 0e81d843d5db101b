"""An electric engine and its power: the thrust that it can give at each distance from the Sun."""

import bisect
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from archipelago.arrays import Floats

STANDARD_GRAVITY_M_S2 = 9.80665


@dataclass(frozen=True)
class Engine:
    # Of one thruster: rows of kW, newtons and Isp. It is off below the first, and flat past the last.
    throttle: tuple[tuple[float, float, float], ...]
    thrusters: int = 1
    duty: float = 1.0
    # At 1 AU.
    solar_kw: float = math.inf
    bus_kw: float = 0.0

    @property
    def full_isp_s(self) -> float:
        return self.throttle[-1][2]

    def power_kw(self, distance_au: ArrayLike) -> Floats:
        """What is left for the thrusters."""
        return np.maximum(self.solar_kw / np.square(distance_au) - self.bus_kw, 0.0)

    def at(self, distance_au: ArrayLike) -> tuple[Floats, Floats]:
        """The most thrust in newtons, and its Isp. As many thrusters run as gives the most, on equal shares."""
        (powers, thrusts, isps), counts = np.transpose(self.throttle), np.arange(1, self.thrusters + 1)
        shares_kw = self.power_kw(distance_au)[..., None] / counts
        each_n = counts * np.interp(shares_kw, powers, thrusts, left=0)
        most_n = each_n.max(axis=-1)
        return self.duty * most_n, np.where(each_n == most_n[..., None], np.interp(shares_kw, powers, isps), 0).max(-1)

    def isp_s_at(self, distance_au: float) -> float:
        """The Isp that `at` gives, but many times quicker for one distance."""
        kw, best = max(self.solar_kw / distance_au**2 - self.bus_kw, 0.0), (0.0, self.throttle[0][2])
        for count in range(1, self.thrusters + 1):
            if not (row := bisect.bisect(self.throttle, (kw / count, math.inf))):
                break
            below, above = self.throttle[row - 1], self.throttle[min(row, len(self.throttle) - 1)]
            share = (kw / count - below[0]) / (above[0] - below[0]) if above is not below else 0.0
            best = max(
                best, (count * (below[1] + share * (above[1] - below[1])), below[2] + share * (above[2] - below[2]))
            )
        return best[1]
