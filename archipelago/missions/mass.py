"""What a launcher lifts, and what is left of it after the burns."""

import math
from dataclasses import dataclass

import numpy as np

STANDARD_GRAVITY_M_S2 = 9.80665


@dataclass(frozen=True)
class Masses:
    # Rows of C3 and kg. Empty with no launcher.
    lift: tuple[tuple[float, float], ...] = ()
    # At the launch. With a launcher, the most.
    given_kg: float = math.inf
    dry_kg: float = 0.0
    # 0 with no engine.
    isp_s: float = 0.0
    is_objective: bool = False

    @property
    def exhaust_km_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY_M_S2 / 1000

    @property
    def most_kg(self) -> float:
        return min(self.given_kg, max((kg for _, kg in self.lift), default=math.inf))

    def launched_kg(self, c3_km2_s2: float) -> float:
        return min(self.given_kg, float(np.interp(c3_km2_s2, *np.transpose(self.lift))) if self.lift else math.inf)

    def heaviest_kg(self, c3_km2_s2: tuple[float, float]) -> float:
        """That can be launched within a range."""
        return max(self.launched_kg(min(max(c3, c3_km2_s2[0]), c3_km2_s2[1])) for c3, _ in self.lift or [(0, 0)])

    def km_s_to(self, kg: float) -> float:
        """The burns that would bring the heaviest launch down to this mass."""
        return self.exhaust_km_s * math.log(self.most_kg / kg) if kg > 0 else math.inf
