import numpy as np
import pandas as pd
import pytest

import bkbtorch as bkb
from tests.campaigns import screen


def replay(table, batch_sizes=(12, 6, 6), **options):
    return bkb.Campaign.replay(table, target="y", batch_sizes=batch_sizes, **options)


def test_a_replay_scores_what_auto_bpe_would_run():
    table = screen.filled(screen.table())
    optimizer, best = screen.optimizer(seed=2), []
    while not optimizer.done:
        values = table["y"][optimizer.ask().indices.tolist()]
        optimizer.tell(values.to_numpy())
        best.append(max([*best, *values]))
    report = replay(table, seed=2)
    assert [entry["best_found"] for entry in report["rounds"]] == best
    assert [entry["top1_recall"] for entry in report["rounds"]] == [value == 90 for value in best]
    assert (report["candidates"], report["evaluations"], report["best_possible"]) == (96, 24, 90)
    assert report["recommended"]["candidate"]["entry"] == optimizer.recommend().index


def test_minimising_mirrors_maximising():
    table = screen.filled(screen.table())
    high, low = replay(table), replay(table.assign(y=-table["y"]), maximize=False)
    assert [-entry["best_found"] for entry in low["rounds"]] == [
        entry["best_found"] for entry in high["rounds"]
    ]
    assert (low["best_possible"], low["top1_recall"]) == (-90, high["top1_recall"])


def test_truth_is_the_mean_of_replicates_and_needs_a_result():
    table = pd.DataFrame({"x": [1, 1, 2, 2, 3, 4], "y": [0, 10, 6, 8, np.nan, "failed"]})
    report = replay(table, [5])
    assert (report["candidates"], report["without_results"], report["evaluations"]) == (3, 1, 3)
    assert (report["best_found"], report["best_possible"], report["top1_recall"]) == (7, 7, 1)


def test_uncontrolled_columns_are_scored_by_the_worst_case():
    table = pd.DataFrame({"x": [1, 1, 2, 2], "lot": list("abab"), "y": [100, 0, 40, 50]})
    report = replay(table, [4], uncontrolled="lot")
    assert report["best_possible"] == 40
    value = {1: 0, 2: 40}[report["recommended"]["candidate"]["x"]]
    assert report["best_found"] == report["recommended"]["value"] == value


@pytest.mark.parametrize(
    ("columns", "message"), [({}, 'no column "y"'), ({"y": np.nan}, "no results")]
)
def test_a_replay_needs_results(columns, message):
    with pytest.raises(ValueError, match=message):
        replay(screen.table().assign(**columns))
