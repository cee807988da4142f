import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import bkbtorch as bkb
from bkbtorch._campaigns import store
from tests.campaigns import screen

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def ordeals(tmp_path_factory):
    """What killed and racing commands leave, and the runs before and after each command."""
    if not hasattr(os, "fork"):
        pytest.skip("The commands are forked.")
    root = tmp_path_factory.mktemp("crashes")
    (root / "closed").mkdir()
    # Too few results to fit a model, so that an ask is quick.
    campaign = screen.start(root / "closed/screen.db", batch_sizes=[2, 8, 8])
    campaign.tell(screen.filled(campaign.ask()))
    states = [campaign.export().to_csv()]
    folder = shutil.copytree(root / "closed", root / "open")
    campaign = bkb.Campaign(folder / "screen.db")
    runs = screen.filled(campaign.ask(root / "sheet.csv"))
    states.append(campaign.export().to_csv())
    runs.to_csv(folder / "all.csv", index=False)
    for part in range(4):
        runs[part::4].to_csv(folder / f"part{part}.csv", index=False)
    campaign = bkb.Campaign(shutil.copy(folder / "screen.db", root))
    campaign.tell(runs)
    states.append(campaign.export().to_csv())
    command = [sys.executable, "-m", "tests.campaigns.crashes", root]
    run = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True)
    return json.loads(run.stdout), states, (root / "sheet.csv").read_text()


@pytest.mark.parametrize(("command", "step"), [("ask", 0), ("tell", 1)])
def test_a_killed_command_leaves_all_of_its_work_or_none(ordeals, command, step):
    report, states, sheet = ordeals
    before, after = states[step : step + 2]
    killed = [outcome for outcome in report[command] if outcome["code"] < 0]
    assert {outcome["runs"] for outcome in killed} == {before, after}
    assert any(outcome["has_journal"] for outcome in killed)
    for outcome in report[command]:
        assert outcome["sheet"] is None or (outcome["sheet"], outcome["runs"]) == (sheet, after)
        assert outcome["code"] < 0 or (outcome["code"], outcome["runs"]) == (0, after)


def test_commands_at_once_take_turns(ordeals):
    report, states, sheet = ordeals
    assert (report["asks"]["codes"], report["asks"]["runs"]) == ([0] * 3, states[1])
    assert report["asks"]["sheets"] == [sheet] * 3
    assert (report["tells"]["codes"], report["tells"]["runs"]) == ([0] * 4, states[2])


def test_a_writer_that_waits_too_long_says_so(campaign, runs, path, monkeypatch):
    monkeypatch.setattr(store, "_WAIT_SECONDS", 0.01)
    with store.transaction(path, writing=True):
        assert campaign.status()["pending"] == 12
        with pytest.raises(TimeoutError, match=r"Another program has held .*screen\.db"):
            campaign.tell(runs)


def test_a_truncated_file_is_refused_by_name(campaign, path):
    whole = path.read_bytes()
    for size in [0, 10, 100, *range(2048, len(whole), 2048), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"screen\.db is .*truncated"):
            bkb.Campaign(path)
        assert path.read_bytes() == whole[:size]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 2", "has format version 2, which is newer"),
        ("PRAGMA application_id = 0", "is not a bkbtorch campaign"),
        ("DROP TABLE runs", "is truncated or damaged"),
        ("DELETE FROM candidates", "is truncated or damaged"),
        ("UPDATE campaign SET settings = '{}'", "is truncated or damaged"),
    ],
)
def test_an_altered_file_is_refused_by_name(campaign, path, statement, message):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(ValueError, match=f"screen.db {message}"):
        campaign.ask()


def test_a_missing_file_is_not_created(path):
    with pytest.raises(FileNotFoundError, match="no campaign"):
        bkb.Campaign(path)
    assert not path.exists()


@pytest.mark.parametrize("name", ["screen.db", "screen.db-journal"])
def test_create_overwrites_nothing(path, name):
    path.with_name(name).write_text("precious")
    with pytest.raises(FileExistsError, match=name):
        screen.start(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["precious"]


def test_create_works_where_there_are_no_links(path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert screen.start(path).status()["candidates"] == 96
    assert list(path.parent.iterdir()) == [path]


def test_format_1_opens_whole_and_goes_on(tmp_path):
    campaign = bkb.Campaign(shutil.copy(ROOT / "tests/data/campaign_v1.db", tmp_path))
    runs = campaign.export()
    states = runs.groupby("run_round")["run_state"].agg(list).to_dict()
    assert states == {
        0: ["measured"] * 2,
        1: ["failed"] + ["measured"] * 10 + ["skipped"],
        2: ["measured"] * 2 + ["pending"] * 4,
    }
    assert runs["run_corrected_from"].dropna().tolist() == ["500"]
    assert len(runs.merge(screen.table())) == 20
    measured = runs.dropna(subset="y")
    pd.testing.assert_frame_equal(measured, screen.filled(measured))
    while not campaign.done:
        campaign.tell(screen.filled(campaign.ask()))
    assert campaign.status()["best"][0]["candidate"]["solvent"] == "ethanol"
