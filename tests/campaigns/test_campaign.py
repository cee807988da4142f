import itertools
import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import bkbtorch as bkb
from bkbtorch import _progress
from bkbtorch._campaigns import status
from tests.campaigns import screen


@pytest.mark.parametrize(
    ("options", "earlier"),
    [
        ({}, []),
        ({"maximize": False, "seed": 3}, [5, 40, 77]),
        ({"repeats": True}, [5]),
        ({"uncontrolled": "molar"}, []),
    ],
)
def test_a_campaign_is_an_uninterrupted_auto_bpe(path, options, earlier):
    table = screen.table()
    truth = screen.measure(table)
    screen.start(path, table.assign(y=truth[earlier]), **options)
    own = {"perturbation": bkb.Uncontrolled(2)} if "uncontrolled" in options else options
    optimizer = screen.optimizer(**own)
    optimizer.observe(earlier, truth[earlier].to_numpy())

    while not optimizer.done:
        runs = screen.filled(bkb.Campaign(path).ask())
        assert runs["entry"].tolist() == optimizer.ask().indices.tolist()
        optimizer.tell([np.nan, np.nan, *runs["y"][2:]])
        bkb.Campaign(path).tell(runs[:1].assign(y="failed"))
        bkb.Campaign(path).tell(runs[2:].iloc[::-1], close=True)

    now, expected = bkb.Campaign(path).status(), optimizer.recommend()
    best = now["best"][0]
    assert now["done"]
    assert best["candidate"].items() <= table.loc[expected.index].to_dict().items()
    assert (best["lower"], best["mean"], best["upper"]) == pytest.approx(
        (expected.lower, expected.mean, expected.upper)
    )
    assert len({json.dumps(each["candidate"]) for each in now["best"]}) == 5
    with pytest.raises(RuntimeError, match="is done"):
        bkb.Campaign(path).ask()


def test_status_counts_each_round(campaign, runs):
    campaign.tell(runs[:10])
    campaign.tell(runs[10:11].assign(y="failed"), close=True)
    second = campaign.ask(size=4)
    campaign.tell(screen.filled(second)[:1])
    now = campaign.status(top=0)
    assert now["rounds"] == [
        {"round": 1, "runs": 12, "measured": 10, "failed": 1, "skipped": 1, "pending": 0},
        {"round": 2, "runs": 4, "measured": 1, "failed": 0, "skipped": 0, "pending": 3},
    ]
    keys = ("candidates", "measured", "pending", "rounds_done", "runs_left", "done", "best")
    assert [now[key] for key in keys] == [96, 11, 3, 1, 8, False, []]
    assert now["pending_runs"] == second["run_id"][1:].tolist()
    assert "96 candidates, 11 measured, 3 pending" in repr(campaign)


def test_asking_again_gives_what_is_pending(campaign, runs):
    assert campaign.ask()["run_id"].tolist() == runs["run_id"].tolist()
    campaign.tell(runs[:5])
    assert campaign.ask()["run_id"].tolist() == runs["run_id"][5:].tolist()
    with pytest.raises(ValueError, match="Round 1 is open"):
        campaign.ask(size=3)


def test_a_frames_labels_and_types_come_back(path):
    grid = itertools.product([True, False], ["None", "NA", "=x", None], [1, 2], [0.1, 0.7])
    table = pd.DataFrame(grid, columns=["stir", "additive", "steps", "share"]).assign(lab="B")
    table = table.assign(
        code=["0012", "1E2"] * 16,
        grams=["-5", "7"] * 16,
        day=pd.to_datetime(["2024-05-01 09:30", None] * 16, utc=True),
        wait=pd.to_timedelta([1, 90] * 16, unit="min"),
    ).astype({"share": "float32", "steps": "Int64"})
    runs = screen.start(path, table, [32]).ask()
    assert list(runs) == ["run_id", *table, "y"]
    assert runs["y"].isna().all()
    ordered = [
        frame[list(table)].sort_values(list(table), ignore_index=True) for frame in (runs, table)
    ]
    pd.testing.assert_frame_equal(*ordered)


@pytest.mark.parametrize("results", [[], [3.0], [3.0] * 20, ["failed"] * 20])
def test_results_that_say_nothing_still_give_a_batch(path, results):
    campaign = screen.start(path, screen.table().assign(y=pd.Series(results, dtype=object)))
    entries = set(campaign.ask()["entry"])
    assert len(entries) == 12
    assert min(entries) >= len(results)
    json.dumps(campaign.status(), allow_nan=False)


def test_a_large_table_with_a_few_results_gives_a_plate(path):
    table = pd.DataFrame(itertools.product(range(6), repeat=6), columns=list("abcdef"))
    earlier = pd.Series([1.0, 4, 2, 8, 5], index=[0, 900, 20_000, 30_000, 46_655])
    runs = screen.start(path, table.assign(y=earlier), [96]).ask()
    assert len(table.drop(earlier.index).merge(runs)) == 96


def test_a_campaign_ends_when_its_candidates_run_out(path):
    campaign = screen.start(path, screen.table()[:8].assign(y=pd.Series([1.0, 2.0])))
    assert campaign.tell(screen.filled(campaign.ask())).measured == 6
    assert campaign.done


def test_status_models_a_sample_of_very_many_results(path, monkeypatch):
    monkeypatch.setattr(status, "_MOST_MODELLED", 40)
    best = screen.start(path, screen.filled(screen.table())).status()["best"][0]
    assert best["candidate"] == {"solvent": "ethanol", "celsius": 70, "molar": 0.1, "entry": 17}
    assert best["lower"] < best["upper"]
    assert best["readings"] == [90]


def test_a_campaign_is_found_after_a_change_of_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    campaign = screen.start("screen.db")
    monkeypatch.chdir(tmp_path.parent)
    assert not campaign.done


@pytest.mark.parametrize("progress", [True, False])
def test_progress_overrides_whether_anyone_watches(path, progress, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_is_watched", lambda: not progress)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    table = screen.filled(screen.table())
    campaign = screen.start(path, table.assign(y=table["y"][::8]), progress=progress)
    replay = partial(bkb.Campaign.replay, table, target="y", batch_sizes=[12], progress=progress)
    for work in (campaign.ask, campaign.status, replay):
        work()
        assert ("fitting" in capsys.readouterr().err) == progress


def test_a_bad_progress_leaves_no_file(path):
    with pytest.raises(TypeError, match="progress must be True or False"):
        screen.start(path, progress="no")
    assert not path.exists()


def test_mixed_columns_of_a_file_keep_their_labels_and_levels_through_a_fit(path, tmp_path):
    grid = itertools.product([True, False], ["None", "NA", "salt"], [1, 2, 3, 4], ["B"])
    table = pd.DataFrame(grid, columns=["stir", "additive", "steps", "lab"])
    table.to_csv(tmp_path / "table.csv", index=False)
    campaign = screen.start(path, tmp_path / "table.csv", [16, 8])
    while not campaign.done:
        runs = campaign.ask()
        campaign.tell(runs.assign(y=9 * (runs["additive"] == "NA") + runs["stir"] + runs["steps"]))
    asked = campaign.export()[list(table)]
    assert sorted(asked.itertuples(index=False)) == sorted(table.itertuples(index=False))
    best = campaign.status()["best"][0]["candidate"]
    assert best == {"stir": True, "additive": "NA", "steps": 4, "lab": "B"}
