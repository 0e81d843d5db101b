"""A mission on thrust, restated with a DSM on each leg so that its dates can be searched quickly."""

import math
from dataclasses import replace

from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.missions.mission import Goal, Mission, Stretch
from archipelago.missions.spacecraft.mass import Masses

# Thrust that fills its leg costs this share more than the DSM that it stands for. More makes the search harder.
_LOSS_SHARE = 0.25


def with_dsms(mission: Mission) -> Mission:
    """Its last stretch may be cut short and end too fast, at a price, so that a chain can grow a flyby at a time."""
    assert mission.engine
    masses, last = mission.masses, mission.stretches[-1]
    km_s_a_day = max(float(mission.engine.at(1.0)[0]), 1e-9) / masses.most_kg * DAY_SECONDS / 1000
    by_launcher = Masses(masses.lift, masses.given_kg, 0.0, masses.isp_s, True, burn_isp_s=masses.isp_s)
    return replace(
        mission,
        model="mga-dsm",
        engine=None,
        has_front=False,
        avoids_planets=False,
        masses=by_launcher if masses.lift else Masses(),
        thrust_km_s_a_day=km_s_a_day / _LOSS_SHARE,
        stretches=(
            *mission.stretches[:-1],
            replace(last, fewest_flybys=_fewest_flybys(last), goal=_braking(last.goal)),
        ),
    )


def _fewest_flybys(stretch: Stretch) -> int:
    """The fewest after which its last leg has a range of days, from whichever body it may be at."""
    starts, count = {start for start, _ in stretch.leg_days[-1]}, stretch.fewest_flybys
    while count > 1 and all(choice.body.name in starts for choice in stretch.flybys[count - 2]):
        count -= 1
    return count


def _braking(goal: Goal) -> Goal:
    if goal.kind == "flyby" and goal.max_v_inf_km_s < math.inf:
        return replace(goal, brakes=True, max_entry_km_s=goal.max_v_inf_km_s, max_v_inf_km_s=math.inf)
    return replace(goal, brakes=goal.kind == "entry" and goal.max_entry_km_s < math.inf)
