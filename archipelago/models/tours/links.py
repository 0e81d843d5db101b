"""The links of a tour, and what one leg may do. A tour grows forwards from its launch, or backwards from its arrival.

So a leg has a *near* end, which is the link that it grows from, and a *far* one.
"""

from typing import NamedTuple

from archipelago.arrays import Floats
from archipelago.models import beam

COST, BODY, MJD2000, PARENT = beam.COST, beam.BODY, beam.MJD2000, beam.PARENT
# EFFORT is the part of the cost that the burns make, and SPENT their km/s. They differ only on thrust.
EFFORT, SPENT, DAYS, ARC, COUPLING, LEG_SECONDS = range(beam.FIRST_OWN_COLUMN, beam.FIRST_OWN_COLUMN + 6)
# Vectors. VELOCITY is that with which it goes on, so at a halt it is the body's. The next two are the v∞ at each end
# of its leg. PUSH, COUPLING and LEG_SECONDS belong to the spline of thrust.
POSITION, VELOCITY, FAR_V_INF, NEAR_V_INF, PUSH, COLUMNS = range(LEG_SECONDS + 1, LEG_SECONDS + 17, 3)
NOT_THE_LAUNCH, NEAR_LAUNCH, FAR_LAUNCH = range(3)
# The distances at which the thrust is tabled.
THRUST_STEP_KM = 5e6


class Step(NamedTuple):
    # 1 forwards in time, and −1 backwards.
    way: float
    least_days: float
    most_days: float
    # When the far end may be, and the most that the chain may have taken and spent by then.
    opens_mjd2000: float
    closes_mjd2000: float
    most_chain_days: float
    most_spent_km_s: float
    most_effort_km_s: float
    most_arc: int
    launch: int
    # Whether the flight goes on past the near end, and whether it starts or comes to rest at the far one.
    passes: bool
    halts: bool
    # Whether it must match the velocity of the far body.
    matches: bool
    # Of the angle between the Sun and the approach to the later end.
    least_phase_cosine: float
    # By body: the lowest periapsis over μ, where the near end is the flyby of a planet. Otherwise 0.
    depths: Floats
    # By body and speed: the cost of a change of velocity at the near end, and that of a v∞ at the far one.
    near_costs: Floats
    far_costs: Floats
    # By cost, at the same spacing: the largest change that it pays for.
    reach_km_s: Floats
    km_s_a_day: float
    # A link is charged these shares of the burns that would put it in the launch's plane, and in its orbit.
    tilt_share: float
    home_share: float
    home_axis_km: float
    # And this for each radian from the launch's body, whose longitude at MJD2000 0 and whose rate these are.
    km_s_a_rad: float
    home_rad: float
    home_rad_a_day: float
    # Links at one body are twins if they are nearer than this.
    twin_days: float
    twin_km_s: float
    # On thrust: km/s² by distance for the mass at the root, and by v∞ what a lighter launch is worth. Otherwise empty.
    pushes: Floats
    launch_costs: Floats
    exhaust_km_s: float
    coast_days: float
    # The share of the thrust that a leg's spline may take.
    most_load: float
