"""What a launcher lifts, and what is left of it after the burns."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from archipelago.missions.engine import STANDARD_GRAVITY_M_S2

# Where the launch's mass only breaks ties, it is priced as if by an engine this weak: under 3 m/s for half the mass.
_TIE_EXHAUST_KM_S = 4e-3


def exhaust_km_s(isp_s: Any) -> Any:
    return isp_s * STANDARD_GRAVITY_M_S2 / 1000


@dataclass(frozen=True)
class Budget:
    """The margins and the allowances, as the keys of `[budget]` give them."""

    launch_margin: float = 0.0
    dv_margin: float = 0.0
    flyby_km_s: float = 0.0
    extra_km_s: float = 0.0


@dataclass(frozen=True)
class Masses:
    # Rows of C3 and kg, less the launch margin. Empty with no launcher.
    lift: tuple[tuple[float, float], ...] = ()
    # At the launch. With a launcher, the most.
    given_kg: float = math.inf
    dry_kg: float = 0.0
    # 0 with no engine.
    isp_s: float = 0.0
    is_objective: bool = False
    # Whether the heavier launch is the better of two flights that cost the same.
    breaks_ties: bool = False
    # What the launcher must lift.
    least_kg: float = 0.0
    budget: Budget = Budget()
    # Of instant burns. 0 with no engine for them.
    burn_isp_s: float = 0.0
    tank_kg: float = math.inf
    # At all the goals together.
    dropped_kg: float = 0.0

    @property
    def has_budget(self) -> bool:
        """Whether more than the launch and the charged burns decide the final mass."""
        allowances = self.budget.flyby_km_s or self.budget.extra_km_s
        return bool(self.isp_s and (allowances or self.dropped_kg or self.tank_kg < math.inf))

    @property
    def lightest_kg(self) -> float:
        """The least that it may be launched with, to spare its tank."""
        return self.least_kg if self.lift else self.given_kg

    @property
    def counts_launch_mass(self) -> bool:
        """Whether a lighter launch adds to what the search lowers."""
        return self.is_objective or self.breaks_ties

    @property
    def exhaust_km_s(self) -> float:
        """The km/s of charged burns that leave 1/e of the mass, once their margin is spent too."""
        return _TIE_EXHAUST_KM_S if self.breaks_ties else exhaust_km_s(self.isp_s) / (1 + self.budget.dv_margin)

    @property
    def most_kg(self) -> float:
        return min(self.given_kg, max((kg for _, kg in self.lift), default=math.inf))

    def lifted_kg(self, c3_km2_s2: Any) -> Any:
        """What the launcher could lift. With none, the spacecraft's own mass."""
        return np.interp(c3_km2_s2, *np.transpose(self.lift or [(0, self.given_kg)]))

    def launched_kg(self, c3_km2_s2: float) -> float:
        return min(self.given_kg, float(self.lifted_kg(c3_km2_s2)))

    def heaviest_kg(self, c3_km2_s2: tuple[float, float]) -> float:
        """That can be launched within a range."""
        return max(self.launched_kg(min(max(c3, c3_km2_s2[0]), c3_km2_s2[1])) for c3, _ in self.lift or [(0, 0)])

    def c3_that_lifts(self, c3_km2_s2: tuple[float, float]) -> tuple[float, float]:
        """The part of a range, about its heaviest launch, in which `least_kg` is lifted. It must have one."""
        least, most = c3_km2_s2
        knots = np.array([least, *(c3 for c3, _ in self.lift if least < c3 < most), most])
        spare_kg = self.lifted_kg(knots) - self.least_kg

        def end(places: range) -> float:
            for inside, outside in itertools.pairwise(places):
                if spare_kg[outside] < 0:
                    return float(np.interp(0, spare_kg[[outside, inside]], knots[[outside, inside]]))
            return float(knots[places[-1]])

        heaviest = int(spare_kg.argmax())
        return end(range(heaviest, -1, -1)), end(range(heaviest, len(knots)))

    def km_s_to(self, kg: float) -> float:
        """The burns that would bring the heaviest launch down to this mass."""
        return self.exhaust_km_s * math.log(self.most_kg / kg) if kg > 0 else math.inf
