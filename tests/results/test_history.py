import numpy as np

import archipelago as ap
from archipelago.results.history import MOST_ROWS, History, Migrations


def test_long_history_keeps_evenly_spaced_rounds_and_the_last():
    history = History()
    for number in range(1, 1000):
        history = history.after(np.full((100, len(History.columns)), number))
    assert len(history.rows) <= MOST_ROWS
    assert list(history.to_frame()["round"].unique()) == [*range(8, 1000, 8), 999]


def test_history_follows_each_island_and_is_stored(tmp_path):
    result = ap.solve("mariner10", seed=1, evaluations=500_000, layout="ring", out=tmp_path)
    history = result.history
    assert history.groupby("island")["best_cost"].is_monotonic_decreasing.all()
    assert history["diversity"].between(0, 0.5).all()
    assert 0.8 * result.evaluations < history.groupby("island")["evaluations"].last().sum() < result.evaluations
    assert ap.read_result(tmp_path).history.equals(history)


def test_a_long_table_of_migrations_keeps_rounds_in_which_migrants_moved():
    migrations = Migrations(stride=2)
    for number in range(3, 1000, 2):
        migrations = migrations.after(np.full((100, len(Migrations.columns)), number))
    assert list(migrations.to_frame()["round"].unique()) == [*range(9, 1000, 8), 999]
    assert len(migrations.after(np.full((2 * MOST_ROWS, len(Migrations.columns)), 1001)).rows) == MOST_ROWS
