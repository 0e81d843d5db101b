"""Wagner and Wie (2015), Tables 4 and 8: the ranked sequences for Galileo and for Cassini under the MGA model.

Each row of theirs is solved again as a fixed sequence. Then GA-NLP makes its own ranking, with the sequence free.
The rows of Cassini that stay more expensive than theirs are solved once more, with one rule after another taken away.
"""

import tomllib

import pygmo as pg

import archipelago as ap
from archipelago.missions.catalogue import find_file
from experiments.studies import Study, show, study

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
    text = 'model = "mga"\n' + text.replace("[legs]", f"[legs]\nmax_revolutions = {revolutions}")
    return (
        text.replace("[flybys]", f"[flybys]\nsequence = {[PLANETS[letter] for letter in sequence[1:-1]]}")
        if sequence
        else text
    )


def solved(this: Study, name: str, sequence: str | None, revolutions: int, **options: object) -> list[ap.Trajectory]:
    label = f"{name}-{sequence or 'free'}-{revolutions}"
    (file := this.folder / f"{label}.toml").write_text(under_mga(name, sequence, revolutions))
    return ap.solve(file, seed=1, out=this.folder / label, **options).solutions


def show_ranking(this: Study, mission: str) -> None:
    ranked, rows = solved(this, mission, None, 2, algorithm="ga-nlp", evaluations=this.scale(6e7, 2e5)), []
    for rank, (flybys, paper) in enumerate(list(TABLES[mission].items())[: this.scale(10, 1)]):
        fixed = [solved(this, mission, flybys, most, evaluations=this.scale(6e6, 2e5)) for most in (0, 3)]
        own = [ranked[rank].label, f"{ranked[rank].cost:.3f}"] if rank < len(ranked) else ["", ""]
        costs = [f"{one[0].cost:.3f}" if one else "none" for one in fixed]
        rows.append([rank + 1, flybys, f"{paper:.3f}", *costs, *own])
    heads = ["Rank", "Paper's sequence", "Paper", "`auto`", "With revolutions", "`ga-nlp`'s sequence", "Cost"]
    show(mission.capitalize(), heads, rows)


def cost_with(this: Study, sequence: str, limits_declination: bool, periapsis_share: float) -> str:
    """A mission file cannot put a flyby under the surface, so the problem's own table of rules is changed."""
    mission = tomllib.loads(under_mga("cassini", sequence, 3))
    if not limits_declination:
        del mission["launch"]["max_declination_deg"]
    problem = ap.load(mission)
    problem._rules.least_periapsis_km[:] *= periapsis_share
    search = pg.algorithm(ap.AutoSearch(evaluations=this.scale(2e6, 1e5), seed=1))
    costs = search.evolve(pg.population(problem, 32, seed=1)).champion_f
    return f"{costs[0]:.3f}"


def show_rules(this: Study) -> None:
    rules = {"Our rules": (True, 1), "No limit on the declination": (False, 1)}
    rules |= {f"And flybys down to {share:.0%} of their lowest periapsis": (False, share) for share in (0.8, 0.6)}
    rows = (
        [flybys, f"{TABLES['cassini'][flybys]:.3f}", *(cost_with(this, flybys, *rule) for rule in rules.values())]
        for flybys in ("EVVEJS", "EMVES", "EEMVES")[: this.scale(3, 1)]
    )
    show("Cassini's dearer rows", ["Sequence", "Paper", *rules], rows)


if __name__ == "__main__":
    with study(__doc__) as run:
        for name in TABLES:
            show_ranking(run, name)
        show_rules(run)
