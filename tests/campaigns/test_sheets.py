import csv

import openpyxl
import pandas as pd
import pytest

from bkbtorch._tables.reading import read_table
from tests.campaigns import screen

LABELS = [
    "=1+1",
    "+ve",
    "-OH",
    "@home",
    "'=x",
    "a_x0041_b",
    "007",
    "β-pinène",
    'a,"b"',
    "a\nb",
    "\x1b[0m",
]


@pytest.fixture
def labelled(path):
    table = pd.DataFrame({"=label": LABELS * 2, "celsius": [-20] * 11 + [0.5] * 11})
    return screen.start(path, table, [22])


@pytest.mark.parametrize("name", ["r.csv", "r.tsv", "r.csv.gz", "r.XLSX"])
def test_labels_read_back_as_themselves(labelled, tmp_path, name):
    runs = labelled.ask(tmp_path / name)
    column = read_table(tmp_path / name, "run_id").require("=label")
    assert column.labels[column.codes].tolist() == runs["=label"].tolist()
    assert set(runs["=label"]) == set(LABELS)
    assert labelled.tell(tmp_path / name).pending == 22


def test_a_csv_sheet_has_a_mark_and_no_formula(labelled, tmp_path):
    labelled.ask(tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbfrun_id,'=label,celsius,y\r\n")
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as file:
        _, labels, celsius, results = zip(*list(csv.reader(file))[1:], strict=True)
    assert not any(label.startswith(tuple("=+-@")) for label in labels)
    assert (set(celsius), set(results)) == ({"-20.0", "0.5"}, {""})


def test_a_workbook_has_text_and_numbers(labelled, tmp_path):
    labelled.ask(tmp_path / "r.xlsx")
    _, labels, celsius, _ = openpyxl.load_workbook(tmp_path / "r.xlsx").active.columns
    assert {cell.data_type for cell in labels} == {"s"}
    assert {cell.value for cell in celsius[1:]} == {-20, 0.5}


def test_a_sheet_is_written_as_the_candidates_were(path, tmp_path):
    (tmp_path / "c.csv").write_text("run_id;molar;y\nA;0,50;1,5\nB;1,25;\n")
    campaign = screen.start(path, tmp_path / "c.csv")
    run_id = campaign.ask(tmp_path / "r.csv")["run_id"][0]
    assert (tmp_path / "r.csv").read_text() == f"run_id;run_id.1;molar;y\n{run_id};B;1,25;\n"
    exported = campaign.export(tmp_path / "all.csv")
    assert ";A;0,50;1,5;0;measured;\n" in (tmp_path / "all.csv").read_text()
    assert exported["molar"].tolist() == [0.5, 1.25]


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx"])
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"y": [4.0] + [None] * 11}, "has results typed in"),
        ({"y": "looks good"}, "has results typed in"),
        ({"notes": "weighed"}, "not an untouched sheet"),
        ({"entry": 0}, "not an untouched sheet"),
    ],
)
def test_ask_keeps_a_sheet_that_was_typed_in(campaign, tmp_path, name, edit, message):
    sheet = tmp_path / name
    campaign.ask(sheet)
    typed = campaign.ask(sheet).assign(**edit)
    (typed.to_csv if name == "r.csv" else typed.to_excel)(sheet, index=False)
    before = sheet.read_bytes()
    with pytest.raises(FileExistsError, match=message):
        campaign.ask(sheet)
    assert sheet.read_bytes() == before


@pytest.mark.parametrize("name", ["other.csv", "screen.db", "missing/r.csv", "r.pdf", "."])
def test_a_sheet_that_cannot_be_written_opens_no_round(campaign, tmp_path, name):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises((FileExistsError, ValueError), match=r"Cannot write|another name"):
        campaign.ask(tmp_path / name)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_export_has_every_run_and_overwrites_nothing(campaign, runs, tmp_path):
    campaign.tell(runs[:2].assign(y=[1 / 3, "failed"]))
    campaign.export(tmp_path / "all.csv")
    saved = pd.read_csv(tmp_path / "all.csv", dtype={"y": str})
    assert saved["run_state"].tolist() == ["measured", "failed"] + ["pending"] * 10
    assert saved["y"].dropna().tolist() == [repr(1 / 3), "failed"]
    assert saved["entry"].tolist() == runs["entry"].tolist()
    with pytest.raises(FileExistsError):
        campaign.export(tmp_path / "all.csv")


def test_each_earlier_replicate_keeps_its_own_row(path):
    table = pd.DataFrame({"id": ["S1", "S2", "S3"], "x": [1, 1, 2], "y": [10.0, 30.0, 5.0]})
    pd.testing.assert_frame_equal(screen.start(path, table).export()[list(table)], table)


def test_a_new_campaign_can_go_on_from_an_export(campaign, runs, tmp_path):
    campaign.tell(runs)
    table = pd.concat([screen.table(), campaign.export()])
    now = screen.start(tmp_path / "next.db", table).status(top=0)
    assert (now["candidates"], now["measured"]) == (96, 12)


def test_a_blank_sheet_of_a_campaign_started_again_is_replaced(campaign, tmp_path):
    campaign.ask(tmp_path / "r.csv")
    runs = screen.start(tmp_path / "again.db").ask(tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["run_id"].tolist() == runs["run_id"].tolist()
