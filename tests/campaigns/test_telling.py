import re
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bkbtorch as bkb
from tests.campaigns import screen


def results(campaign):
    return campaign.export()["y"].tolist()


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.integers(0, 11), min_size=1), max_size=4))
def test_order_instalments_and_repeats_do_not_matter(path, runs, instalments):
    campaign = bkb.Campaign(shutil.copy(path, path.with_name("copy.db")))
    measured = sum(campaign.tell(runs.iloc[rows]).measured for rows in instalments)
    told = {row for rows in instalments for row in rows}
    assert measured == len(told)
    np.testing.assert_array_equal(results(campaign), runs["y"].where(runs.index.isin(told)))


def test_a_shuffled_sheet_with_an_extra_column_and_a_blank(campaign, runs, tmp_path):
    runs.loc[4, "y"] = np.nan
    sheet = runs.assign(by="robot").iloc[::-1, ::-1].rename(columns={"run_id": "Run_ID "})
    sheet.to_csv(tmp_path / "back.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    receipt = campaign.tell(tmp_path / "back.csv")
    assert (receipt.measured, receipt.pending) == (11, 1)
    np.testing.assert_array_equal(results(campaign), runs["y"])


def test_an_old_sheet_changes_nothing_even_with_close(campaign, runs, path):
    campaign.tell(runs[:9], close=True)
    campaign.ask()
    before = path.read_bytes()
    receipt = campaign.tell(runs[:9], close=True)
    assert (receipt.rounds, receipt.unchanged, receipt.skipped, receipt.pending) == ((1,), 9, 0, 6)
    assert path.read_bytes() == before


def test_a_straggler_can_come_late(campaign, runs):
    campaign.tell(runs[:9])
    assert campaign.tell(close=True).skipped == 3
    campaign.ask()
    assert campaign.tell(runs).measured == 3
    assert results(campaign)[:12] == runs["y"].tolist()


def test_a_correction_is_as_if_told_right_and_keeps_the_old_value(campaign, runs, tmp_path):
    campaign.tell(runs.assign(y=["failed", 500, *runs["y"][2:]]))
    with pytest.raises(ValueError, match=r"row 0, .* round 1 was told as failed, .*--correct"):
        campaign.tell(runs)
    assert campaign.tell(runs, correct=True).corrected == 2
    assert campaign.export()["run_corrected_from"][:3].fillna("").tolist() == ["failed", "500", ""]
    twin = screen.start(tmp_path / "twin.db")
    twin.tell(screen.filled(twin.ask()))
    assert campaign.ask()["entry"].tolist() == twin.ask()["entry"].tolist()


def test_an_earlier_result_is_corrected_through_the_export(path):
    campaign = screen.start(path, screen.table().assign(y=pd.Series([1.0, 2.0])))
    assert campaign.tell(campaign.export().assign(y=[1, 20]), correct=True).corrected == 1
    assert results(campaign) == [1, 20]


def test_digits_that_a_spreadsheet_drops_are_no_change(campaign, runs):
    campaign.tell(runs.assign(y=runs["y"] / 7))
    assert campaign.tell(runs.assign(y=(runs["y"] / 7).round(12))).unchanged == 12


def last(column, value):
    return lambda runs: runs.assign(**{column: [*runs[column][:-1], value]})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (last("y", ">90"), 'row 11, column "y": ">90" is not a finite number'),
        (last("y", np.inf), 'row 11, column "y": "inf" is not a finite number'),
        (last("run_id", "A12"), 'has no run "A12"'),
        (last("run_id", None), 'row 11, column "y": this result has no run_id'),
        (last("solvent", "DMSO"), 'row 11, column "solvent": run'),
        (last("celsius", "reflux"), 'row 11, column "celsius": run'),
        (last("molar", 0), 'row 11, column "molar": run'),
        (last("celsius", 73), 'row 11, column "celsius": run'),
        (lambda runs: runs.assign(run_id=runs["run_id"].str.replace("-r1", "-r2")), "-r2-001"),
        (lambda runs: runs.assign(solvent=sorted(runs["solvent"])), "sorted without the others"),
        (lambda runs: pd.concat([runs, runs[:1].assign(y=-1)]), "has another result in row 0"),
        (lambda runs: runs.drop(columns="run_id"), 'no column "run_id"'),
        (lambda runs: runs.drop(columns="y"), 'no column "y"'),
        (lambda runs: pd.concat([runs, runs["y"]], axis=1), 'two columns "y"'),
        (lambda runs: None, "Give a sheet of results, or --close"),
    ],
)
def test_a_bad_sheet_is_refused_whole(campaign, runs, path, spoil, message):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=re.escape(message)):
        campaign.tell(spoil(runs))
    assert path.read_bytes() == before


def test_a_twin_campaigns_sheet_is_recognised(runs, tmp_path):
    twin = screen.start(tmp_path / "twin.db")
    twin.ask()
    with pytest.raises(ValueError, match=f'"{runs["run_id"][0]}" is from another campaign'):
        twin.tell(runs)


def test_what_a_spreadsheet_does_to_features_is_no_change(path):
    cells = {
        "label": (["1-2", "007", "x"], ["02-Jan", "7", "x"]),
        "group": (["-OH", "None", "é"], ["'-OH", "nan", "Ã©"]),
        "third": ([1 / 3, 2 / 3, 1.0], ["0,33", "0,67", "1"]),
        "count": ([123456789012, 5, 6], ["1.23457E+11", "5.0", "6"]),
        "share": (["5%", "10%", "20%"], ["0.05", "10.0%", "20"]),
        "stir": ([True, False, True], ["WAHR", "FALSE", "TRUE"]),
    }
    table = pd.DataFrame({name: asked for name, (asked, _) in cells.items()})
    campaign = screen.start(path, table.assign(entry=range(3)), [3])
    runs = campaign.ask().sort_values("entry")
    saved = runs.assign(y=1.0, **{name: shown for name, (_, shown) in cells.items()})
    assert campaign.tell(saved).measured == 3


def test_a_result_told_to_the_wrong_run_can_be_withdrawn(campaign, runs):
    campaign.tell(runs[:1].assign(y=5))
    receipt = campaign.tell(runs[:2].assign(y=[None, 5]), correct=True)
    assert 'To withdraw one, type "pending"' in receipt.notes[0]
    receipt = campaign.tell(runs[:2].assign(y=["pending", 5]), correct=True)
    assert (receipt.corrected, receipt.pending) == (1, 11)
    np.testing.assert_array_equal(results(campaign)[:2], [np.nan, 5])


def test_a_sheet_without_results_does_not_close_a_round(campaign, runs):
    with pytest.raises(ValueError, match="the round would end with none"):
        campaign.tell(runs.assign(y=None, gc=runs["y"]), close=True)


def test_a_series_of_tensors_is_a_sheet(campaign, runs):
    cells = {run_id: torch.tensor(0.5) for run_id in runs["run_id"]}
    campaign.tell(pd.Series(cells, name="y", dtype=object).rename_axis("run_id"))
    assert results(campaign) == [0.5] * 12


def test_the_candidates_decimal_mark_is_evidence_for_later_sheets(path, tmp_path):
    (tmp_path / "c.csv").write_text("x;y\na;1,234\nb;\n")
    campaign = screen.start(path, tmp_path / "c.csv", decimal=",")
    campaign.export(tmp_path / "all.csv")
    assert campaign.tell(tmp_path / "all.csv").unchanged == 1
    (tmp_path / "r.tsv").write_text(f"run_id\ty\n{campaign.ask()['run_id'][0]}\t1.250\n")
    with pytest.raises(ValueError, match="--decimal"):
        campaign.tell(tmp_path / "r.tsv")


def test_fractions_after_percentages_are_refused(campaign, runs):
    campaign.tell(runs[:2].assign(y=["85%", "40%"]))
    with pytest.raises(ValueError, match="may be fractions"):
        campaign.tell(runs[2:4].assign(y=[0.72, 0.9]))
    assert campaign.tell(runs[2:4].assign(y=["0.72%", "90"])).measured == 2
