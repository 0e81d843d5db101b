import dataclasses

import pytest
from support import saved

import archipelago as ap
from archipelago.algorithms.names import ALGORITHMS
from archipelago.missions.shipped import LAYOUTS, catalogue
from archipelago.runs.layouts.reading import read_layout
from archipelago.runs.layouts.turn_lengths import race_turn_evaluations

SADE = 'algorithm = "pygmo:sade"\n'


@pytest.mark.parametrize(
    ("text", "key", "cure"),
    [
        ("ilands = 3", "ilands", "Did you mean 'islands'"),
        ("migrants = 3", "migrants", "under [migration]"),
        ("islands = 20_000", "islands", "at most 16,384"),
        ("[graph]\nedges = [[0, 8]]", "graph.edges", "numbered from 0 to 7"),
        ('[graph]\nkind = "ring"\nedges = [[0, 1]]', "graph.edges", "both or neither"),
        ('islands = 12\n[graph]\nkind = "hypercube"', "graph.kind", "Use 8 or 16"),
        ('[graph]\nkind = "torrus"', "graph.kind", "'torus'"),
        ("size = 8\n[migration]\nmigrants = 9", "migration.migrants", "8 members"),
        ("[migration]\nchance = 2", "migration.chance", "at most 1"),
        ('[[groups]]\n[[groups]]\nalgorithm = "pygmo:sad"', "groups.1.algorithm", "'pygmo:sade'"),
        ("groups = 3", "groups", "[[groups]]"),
        ("settings = {decents = 3}", "settings.decents", "'descents'"),
        ("settings = {descents = 0}", "settings.descents", "from 2"),
        (SADE + "settings = {varient = 3}", "settings.varient", "'variant'"),
        (SADE + "settings = {ftol = 0, variant = 99}", "settings.variant", "18"),
        (SADE + 'settings = {variant = "a"}', "settings.variant", "wrong kind"),
        (SADE + "size = 3", "size", "at least 7"),
    ],
)
def test_bad_layout_names_the_file_the_key_and_the_cure(tmp_path, text, key, cure):
    with pytest.raises(ap.InputError) as caught:
        read_layout(saved(tmp_path, text, "mine.toml"))
    assert f"mine.toml: {key}: " in str(caught.value)
    assert cure in str(caught.value)


def test_default_layout_file_shows_the_defaults(tmp_path):
    shown, empty = read_layout("default"), read_layout(saved(tmp_path, ""))
    assert (
        dataclasses.replace(shown, title="", text="", joins_gradually=False, graph=shown.graph | {"both_ways": None})
        == empty
    )


def test_options_take_the_place_of_the_files_islands_and_algorithm(tmp_path):
    path = saved(tmp_path, f"[[groups]]\nislands = 3\n[[groups]]\n{SADE}settings = {{Variant = 7}}")
    assert [kind.algorithm for kind in read_layout(path, islands=8).islands] == ["auto"] * 6 + ["pygmo:sade"] * 2
    assert {(kind.algorithm, len(kind.settings)) for kind in read_layout(path, algorithm="pygmo:de").islands} == {
        ("pygmo:de", 0)
    }


@pytest.mark.parametrize("layout", catalogue(LAYOUTS))
def test_catalogue_layout_runs_and_migrates(tmp_path, layout):
    text = "round_evaluations = 500\n" + catalogue(LAYOUTS)[layout].read_text()
    islands = len(read_layout(layout).islands)
    history = ap.solve("cassini1", seed=1, layout=saved(tmp_path, text), evaluations=4500 * islands).history
    assert history["island"].nunique() == islands
    assert (history["migrants_taken"].max() > 0) == (layout != "unconnected")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_improves_on_its_first_population(algorithm):
    first, later = (
        ap.solve("mariner10", seed=1, algorithm=algorithm, islands=2, evaluations=count) for count in (1, 8000)
    )
    assert later.history["best_fitness"].min() < min(
        first.history["best_fitness"], default=first.best.cost if first.solutions else 1e9
    )


def test_asynchronous_run_keeps_to_its_budget(tmp_path):
    layout = saved(tmp_path, "round_evaluations = 5000\n[migration]\nsynchronous = false")
    result = ap.solve("mariner10", seed=1, layout=layout, evaluations=700_000)
    assert 700_000 <= result.evaluations < 700_200
    assert result.best.cost < 4.229


@pytest.mark.parametrize(("islands", "first"), [(1, 4096), (63, 4096), (128, 16_384), (1024, 65_536)])
def test_many_islands_skip_the_shortest_turns(islands, first):
    turns = [race_turn_evaluations(number, islands) for number in range(100)]
    assert (turns[0], turns[-1]) == (first, 262_144 if islands > 32 else 131_072)
    assert turns == sorted(turns)
