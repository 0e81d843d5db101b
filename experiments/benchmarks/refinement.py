"""`refine` on the best flight of each mission, and on the ten best of two. `verify` flies each again."""

from collections.abc import Iterator
from pathlib import Path

import archipelago as ap
from experiments.studies import MISSIONS, Study, show, study

BEST = ["mariner10", "saturn-vilm", "mars-round-trip", "lucy", "parker"]
BEST += [MISSIONS / f"{name}.toml" for name in ("galileo-vee", "voyager2", "europa-clipper")]
TEN_BEST = ["galileo", "cassini"]


def row(result: ap.Result, rank: int, folder: Path) -> list[object]:
    patched = result.ranked(rank)
    head = [f"`{result.mission}`", rank, patched.label, f"{patched.merit:.4f}"]
    try:
        refined = ap.refine(result, rank, seconds=30)
    except ap.NoTrajectoryError as error:
        return [*head, "", "", "", error]
    (folder / f"refined-{rank}.json").write_text(refined.to_json())
    burns = sum(event.kind == "dsm" for event in refined.best.notable_events)
    verdict = "flies" if ap.verify(refined) else "FAILS"
    return [*head, f"{refined.best.merit:.4f}", burns, f"{refined.seconds:.1f}", " ".join([verdict, *refined.warnings])]


def rows(this: Study) -> Iterator[list[object]]:
    for mission in (BEST + TEN_BEST)[: this.scale(99, 1)]:
        folder = this.folder / str(getattr(mission, "stem", mission))
        if not (folder / "result.json").exists():
            ap.solve(mission, seed=1, evaluations=this.scale(8e6, 2e5), out=folder)
        result = ap.read_result(folder)
        yield from (
            row(result, rank + 1, folder) for rank in range(len(result.solutions) if mission in TEN_BEST else 1)
        )


with study(__doc__) as run:
    heads = ["Mission", "Rank", "Sequence", "Patched, km/s", "Refined", "DSMs", "Seconds", "`verify`"]
    show("Under all the planets", heads, rows(run))
