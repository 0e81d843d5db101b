"""Wagner and Wie (2015), Tables 4 and 8: the ranked sequences for Galileo and for Cassini under the MGA model.

Each row of theirs is solved again as a fixed sequence. Then GA-NLP makes its own ranking, with the sequence free.
"""

from studies import show, study

import archipelago as ap
from archipelago.missions.catalogue import find_file

# The paper's M may be Mercury or Mars. Its second Galileo row is printed as EVVEJ, but has the dates of its EVEEJ.
PLANETS = {"V": "venus", "E": "earth", "M": ["mercury", "mars"], "J": "jupiter"}
TABLES = {
    "galileo": {"EVVEEJ": 0.550, "EVEEJ": 0.558, "EVVEJ": 0.599, "EMVEMJ": 0.937, "EVEMJ": 0.956, "EMEEMJ": 1.085}
    | {"EMEMEEJ": 1.222, "EVMEMVEJ": 1.283, "EEMEMJ": 1.300, "EEMEEJ": 1.324},
    "cassini": {"EVMVMVES": 1.305, "EVVEVVES": 1.307, "EVVES": 1.411, "EVMEMVES": 1.524, "EVVEJS": 1.587}
    | {"EVEMES": 1.619, "EMEVES": 1.678, "EMVES": 1.717, "EMEMVES": 1.735, "EEMVES": 1.764},
}


def under_mga(name: str, sequence: str | None, revolutions: int) -> str:
    """The catalogue's mission with no DSMs and no deadline, and with its flybys fixed if a sequence is given."""
    dropped = ("model", "max_years") + (("count", "bodies") if sequence else ())
    text = "\n".join(line for line in find_file(name).read_text().splitlines() if not line.startswith(dropped))
    text = text.replace("[legs]", f"[legs]\nmax_revolutions = {revolutions}")
    return (
        text.replace("[flybys]", f"[flybys]\nsequence = {[PLANETS[letter] for letter in sequence[1:-1]]}")
        if sequence
        else text
    )


def solved(name: str, sequence: str | None, revolutions: int = 0, **options: object) -> list[ap.Trajectory]:
    label = f"{name}-{sequence or 'free'}-{revolutions}"
    (file := this.folder / f"{label}.toml").write_text(under_mga(name, sequence, revolutions))
    return ap.solve(file, seed=1, out=this.folder / label, **options).solutions


with study(__doc__) as this:
    for mission, table in TABLES.items():
        ranked, rows = solved(mission, None, algorithm="ga-nlp", evaluations=this.scale(2e8, 2e5)), []
        for rank, (flybys, paper) in enumerate(list(table.items())[: this.scale(10, 1)]):
            fixed = [solved(mission, flybys, most, evaluations=this.scale(6e6, 2e5)) for most in (0, 3)]
            own = [ranked[rank].label, f"{ranked[rank].cost:.3f}"] if rank < len(ranked) else ["", ""]
            rows.append(
                [rank + 1, flybys, f"{paper:.3f}", *(f"{one[0].cost:.3f}" if one else "none" for one in fixed), *own]
            )
        show(
            mission.capitalize(),
            ["Rank", "Paper's sequence", "Paper", "`auto`", "With revolutions", "`ga-nlp`'s sequence", "Cost"],
            rows,
        )
