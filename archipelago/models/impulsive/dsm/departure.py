"""How a leg with a DSM leaves its body: the velocity that its genes give, and the genes that give a plan's."""

from archipelago.astro.aiming import flyby_angles, launch_angles, launch_v_inf, turned_v_inf
from archipelago.astro.lane_maths import clamp, look_up
from archipelago.astro.lanes import Lanes, any_lane, maximum, minimum, rint, select
from archipelago.astro.resonance import resonant_departure
from archipelago.astro.vectors import Vector, dot, minus, norm, scaled, select_vector, unit
from archipelago.compiling import inlined
from archipelago.ephemeris.time import DAY_SECONDS
from archipelago.models.genes import Group, real_gene, write_gene
from archipelago.models.impulsive.dsm.layout import DsmLayout
from archipelago.models.impulsive.plans import AIM, ARC, CRANK, DSM_AT, HAS_AIM, LAUNCH_SPEED, PlanGroup, planned
from archipelago.models.impulsive.rules import Rules

# A Lambert arc of nearly a whole revolution is nearly singular, so the DSM keeps clear of that.
_LONGEST_ARC_PERIODS = 0.95


@inlined
def launch_departure(layout: DsmLayout, group: Group, state: tuple[Vector, Vector]) -> tuple[Vector, Lanes]:
    """v∞ and its size."""
    speed = real_gene(group, layout.launch_speed_gene)
    if layout.is_leveraging:
        return scaled(speed, unit(state[1])), speed
    u, v = real_gene(group, layout.launch_u_gene), real_gene(group, layout.launch_v_gene)
    return launch_v_inf(state[0], state[1], speed, u, v), speed


@inlined
def _periapsis_range_km(layout: DsmLayout, flyby: int, body: Lanes) -> tuple[Lanes, Lanes]:
    first = flyby * len(layout.radius_km)
    return look_up(layout.nearest_km, first, body), look_up(layout.farthest_km, first, body)


@inlined
def flyby_departure(
    layout: DsmLayout, rules: Rules, group: Group, flyby: int, body: Lanes, body_velocity: Vector, v_inf: Vector
) -> tuple[Vector, Lanes]:
    """v∞ after the flyby, and its periapsis."""
    gene = real_gene(group, layout.periapsis_genes[flyby])
    if layout.is_in_radii[flyby]:
        periapsis = gene * look_up(layout.radius_km, 0, body)
    else:
        nearest, farthest = _periapsis_range_km(layout, flyby, body)
        periapsis = clamp(nearest * farthest / (nearest + gene * (farthest - nearest)), nearest, farthest)
    plane = real_gene(group, layout.plane_genes[flyby])
    return turned_v_inf(v_inf, body_velocity, periapsis / look_up(rules.mu, 0, body), plane), periapsis


@inlined
def planned_v_inf(
    layout: DsmLayout,
    rules: Rules,
    plans: PlanGroup,
    leg: int,
    body: Lanes,
    state: tuple[Vector, Vector],
    speed_in: Lanes,
    days: Lanes,
    v_plain: Vector,
) -> Vector:
    """A plan's aim, or else its resonance, or else its Lambert arc, which is `v_plain`."""
    has_aim, arc = planned(plans, leg, HAS_AIM) > 0.0, planned(plans, leg, ARC)
    if any_lane((arc < 0.0) & ~has_aim):
        year_days = look_up(rules.year_days, 0, body)
        # A leveraging DSM moves the return about twice as far from whole years as the first orbit is.
        seconds = 0.5 * DAY_SECONDS * (days + maximum(rint(days / year_days), 1.0) * year_days)
        speed = speed_in if leg else planned(plans, leg, LAUNCH_SPEED) * (0.0 if layout.is_leveraging else 1.0)
        v_around, _ = resonant_departure(
            state[0], state[1], speed, seconds, -arc, planned(plans, leg, CRANK), rules.mu_sun
        )
        v_plain = select_vector(arc < 0.0, v_around, v_plain)
    aim = planned(plans, leg, AIM), planned(plans, leg, AIM + 1), planned(plans, leg, AIM + 2)
    return select_vector(has_aim, aim, minus(v_plain, state[1]))


@inlined
def steer_launch(layout: DsmLayout, group: Group, state: tuple[Vector, Vector], aim: Vector) -> None:
    if layout.is_leveraging:
        write_gene(group, layout.launch_speed_gene, dot(aim, unit(state[1])))
        return
    u, v = launch_angles(state[0], state[1], aim)
    write_gene(group, layout.launch_speed_gene, norm(aim))
    write_gene(group, layout.launch_u_gene, select(u < group.bounds.low[layout.launch_u_gene], u + 1.0, u))
    write_gene(group, layout.launch_v_gene, v)


@inlined
def steer_flyby(
    layout: DsmLayout,
    rules: Rules,
    group: Group,
    flyby: int,
    body: Lanes,
    body_velocity: Vector,
    v_inf: Vector,
    aim: Vector,
) -> None:
    """Turn as near to the aim as the periapsis allows."""
    depth, plane = flyby_angles(v_inf, body_velocity, aim)
    nearest, farthest = _periapsis_range_km(layout, flyby, body)
    periapsis = clamp(depth * look_up(rules.mu, 0, body), nearest, farthest)
    if layout.is_in_radii[flyby]:
        write_gene(group, layout.periapsis_genes[flyby], periapsis / look_up(layout.radius_km, 0, body))
    else:
        write_gene(group, layout.periapsis_genes[flyby], nearest * (farthest / periapsis - 1.0) / (farthest - nearest))
    write_gene(group, layout.plane_genes[flyby], plane)


@inlined
def steer_dsm(layout: DsmLayout, group: Group, plans: PlanGroup, leg: int, slot: int, periods: Lanes) -> None:
    """A guess has its DSM in the last of the leg's `periods`, since its arc after the DSM makes no whole one."""
    gene, at = layout.dsm_at_genes[slot], planned(plans, leg, DSM_AT)
    latest = group.bounds.high[gene]
    earliest = minimum(maximum(1.0 - _LONGEST_ARC_PERIODS / periods, group.bounds.low[gene]), latest)
    write_gene(group, gene, select(planned(plans, leg, HAS_AIM) > 0.0, at, earliest + at * (latest - earliest)))
