"""Whether a sweep's cells measure what their columns say."""

import collections
from collections.abc import Sequence

from archipelago.errors import InputError
from archipelago.studies.sweeps.cell import Cell

# With fewer than these, migration has little chance to matter.
_FEW_MIGRATIONS = 3


def check_migration(cells: Sequence[Cell]) -> None:
    """Cells that differ only in their graphs or their migration make the very same runs if no migrant moves."""
    alike: dict[str, dict[str, Cell]] = collections.defaultdict(dict)
    for cell in cells:
        alike[repr((cell.subject, _algorithms_of(cell), cell.layout.joins_gradually, cell.layout.scheduler))][
            cell.key
        ] = cell
    for group in (group.values() for group in alike.values() if len(group) > 1):
        cut_short = [cell for cell in group if cell.asks_for_migrants and cell.ends_before_migration]
        if cut_short and len(cut_short) + sum(not cell.asks_for_migrants for cell in group) > 1:
            cell = cut_short[0]
            raise InputError(
                f"evaluations: runs of {cell.evaluations:,} end before any migrant moves, so their graphs and "
                f"migration would not matter. With {len(cell.layout.islands):,} islands and migration.every = "
                f"{cell.layout.graph['every']:,}, the first move after {cell.evaluations_before_migration(1):,}. Give "
                "more evaluations, or lower round_evaluations or migration.every."
            )


def _algorithms_of(cell: Cell) -> tuple[object, ...]:
    return cell.layout.islands, cell.choices["algorithm"]


def check_reference(cells: Sequence[Cell], reference: tuple[float, ...]) -> None:
    counts = {len(cell.mission.objectives) for cell in cells if cell.mission.has_front}
    if reference and counts != {len(reference)}:
        raise InputError(f"reference: is for problems with {len(reference)} objectives, and over one. Leave it out.")


def warnings_about(cells: Sequence[Cell], names_islands: bool) -> list[str]:
    """`names_islands` says whether the file has any key about them."""
    found = [line for cell in cells for line in cell.mission.warnings]
    for name in dict.fromkeys(cell.choices["layout"] for cell in cells):
        first, *others = (cell.layout for cell in cells if cell.choices["layout"] == name)
        # A key may be meant for some of the cells.
        lines = zip(first.idle_keys, first.warnings, strict=True)
        found += [line for key, line in lines if all(key in other.idle_keys for other in others)]
    unstated = [cell for cell in cells if cell.mission.lists_richer_model]
    if len({cell.layout.uses_auto for cell in unstated}) > 1:
        found.append(
            f"{unstated[0].mission.name} states no model, so `auto` may add DSMs, and the other algorithms will "
            "not. To compare them on one problem, state the model."
        )
    if names_islands and (count := sum(map(_hardly_migrates, cells))):
        found.append(f"In {count:,} cells the islands will hardly migrate. Give more evaluations, or shorter rounds.")
    return list(dict.fromkeys(found))


def _hardly_migrates(cell: Cell) -> bool:
    return cell.asks_for_migrants and cell.evaluations <= cell.evaluations_before_migration(_FEW_MIGRATIONS)
