"""The chromosomes of the models with DSMs.

Real genes, in GTOP's order: the launch date, v∞ and its direction u and v, the days of each leg,
where on each leg its DSM is, and the periapsis and the plane angle of each flyby. Integer genes: the
number of flybys, their bodies, and the revolutions after each DSM. `leveraging` has no u and v, and
adds for each leg whether it has a DSM, and its plain arc.
"""

import math
from typing import NamedTuple

import numpy as np

from archipelago.missions.mission import FlybyChoice, Mission, Range
from archipelago.models.genes import ABSENT, GeneList
from archipelago.models.impulsive.plans import Planner
from archipelago.models.impulsive.route import Indices, add_days_genes, add_launch_gene, add_route_genes, slot_names
from archipelago.models.impulsive.rules import launch_speed_range_km_s
from archipelago.scores import Floats

_LEVERAGING_LAUNCH_KM_S = (0.1, 5.0)
# A coast makes revolutions whatever the limit on Lambert arcs, so ballistic guesses may make this many.
GUESS_REVOLUTIONS = 3
_PLAY_YEARS = 0.2


class DsmLayout(NamedTuple):
    planner: Planner
    is_leveraging: bool
    launch_speed_gene: int
    launch_u_gene: int
    launch_v_gene: int
    # By slot.
    dsm_at_genes: Indices
    has_dsm_genes: Indices
    plain_arc_genes: Indices
    dsm_arc_genes: Indices
    # By flyby. A periapsis gene is in radii, or else a closeness: 1 / periapsis, from 0 at the farthest to 1.
    periapsis_genes: Indices
    is_in_radii: Indices
    plane_genes: Indices
    # By flyby and body.
    nearest_km: Floats
    farthest_km: Floats
    # By body.
    radius_km: Floats


def dsm_layout(mission: Mission) -> tuple[DsmLayout, GeneList]:
    genes, names, is_leveraging = GeneList(), slot_names(mission), mission.model == "leveraging"
    # Angles are two turns wide, so that a search is never stopped by the seam. GTOP's bounds are one.
    turns = 1 if mission.system.gtop_rules else 2
    add_launch_gene(genes, mission)
    speeds = _LEVERAGING_LAUNCH_KM_S if is_leveraging else launch_speed_range_km_s(mission)
    launch_speed_gene = genes.real("launch_v_inf_km_s", *speeds)
    launch_u_gene = ABSENT if is_leveraging else genes.real("launch_u", 1 - turns, 1)
    launch_v_gene = ABSENT if is_leveraging else genes.real("launch_v", 0, 1)
    days_genes = add_days_genes(genes, mission)
    dsm_at_genes = [genes.real(f"{name}_dsm_at", *mission.dsm_at) for name in names]
    radii = list(map(_shared_radii, mission.flybys))
    periapsis_genes = [
        genes.real(f"flyby_{number}_periapsis_radii", *pair) if pair else genes.real(f"flyby_{number}_closeness", 0, 1)
        for number, pair in enumerate(radii, 1)
    ]
    plane_genes = [
        genes.real(f"flyby_{flyby + 1}_plane_rad", -turns * math.pi, turns * math.pi) for flyby in range(len(radii))
    ]

    route, most_arc = add_route_genes(genes, mission, days_genes), 2 * mission.max_revolutions
    has_choice = [is_leveraging and any(start != end for start, end in leg) for leg in mission.leg_days]
    has_dsm_genes = [genes.integer(f"{name}_has_dsm", 0, int(has)) for name, has in zip(names, has_choice, strict=True)]
    plain_arc_genes = [
        genes.integer(f"{name}_arc", 0, most_arc * has) for name, has in zip(names, has_choice, strict=True)
    ]
    dsm_arc_genes = [genes.integer(f"{name}_arc_after_dsm", 0, most_arc) for name in names]

    periapsis_km = np.ones((2, mission.most_flybys, len(mission.bodies)))
    for flyby, choices in enumerate(mission.flybys):
        for choice in choices:
            periapsis_km[:, flyby, mission.bodies.index(choice.body)] = _finite_periapsis_km(choice)
    guessed_arc = most_arc if is_leveraging else max(most_arc, 2 * GUESS_REVOLUTIONS)
    planner = Planner(genes.bounds(), route, np.ones(len(names), np.int64), guessed_arc, _PLAY_YEARS)
    by_slot = dsm_at_genes, has_dsm_genes, plain_arc_genes, dsm_arc_genes
    by_flyby = periapsis_genes, [bool(pair) for pair in radii], plane_genes
    indices = [np.array(part, np.int64) for part in (*by_slot, *by_flyby)]
    launch_genes, radius_km = (
        (launch_speed_gene, launch_u_gene, launch_v_gene),
        [body.radius_km for body in mission.bodies],
    )
    return DsmLayout._make([planner, is_leveraging, *launch_genes, *indices, *periapsis_km, np.array(radius_km)]), genes


def _finite_periapsis_km(choice: FlybyChoice) -> Range:
    least, most = choice.periapsis_km
    return least, most if most < math.inf else max(least, choice.body.influence_km)


def _shared_radii(choices: tuple[FlybyChoice, ...]) -> Range | None:
    """The file's own `periapsis_radii`, if that alone bounds every choice."""
    pairs = {choice.periapsis_radii for choice in choices}
    pair = pairs.pop()
    return pair if pair and not pairs and pair[1] < math.inf else None
