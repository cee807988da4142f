import json
import shutil
import subprocess
import sys
import sysconfig

import pandas as pd
import pytest

from bkbtorch._cli.main import main
from tests.campaigns import screen

INIT = "init screen.db --candidates table.csv --target y"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    screen.table().to_csv("table.csv", index=False)


@pytest.fixture
def run(capsys):
    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return run


def installed(line):
    command = shutil.which("bkbtorch", path=sysconfig.get_path("scripts"))
    done = subprocess.run([command, *line.split()], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def fill(name):
    runs = screen.filled(pd.read_csv(name))
    runs.to_csv(name, index=False)
    return runs


def test_one_process_a_step_gives_the_batches_of_an_uninterrupted_run():
    optimizer = screen.optimizer((12, 12), seed=4)
    installed(f"{INIT} --batches 12,12 --seed 4")
    for sheet in ("1.csv", "2.csv"):
        installed(f"ask screen.db -o {sheet}")
        runs = fill(sheet)
        assert runs["entry"].tolist() == optimizer.ask().indices.tolist()
        optimizer.tell(runs["y"].to_numpy())
        installed(f"tell screen.db {sheet}")
    now = json.loads(installed("status screen.db --json"))
    counts = [now[key] for key in ("candidates", "measured", "pending", "rounds_done")]
    assert counts == [96, 24, 0, 2]
    assert now["best"][0]["candidate"]["entry"] == optimizer.recommend().index


def test_init_and_tell_do_not_import_torch():
    script = f"""
import sys
from bkbtorch._cli.main import main
codes = main("{INIT} --budget 9".split()), main("tell screen.db --close".split())
print(codes, "torch" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "(0, 0) False"


def test_each_command_says_what_it_did(run):
    def words(line):
        return " ".join(run(line).split())

    started = words(f"{INIT} --budget 24 --rounds 2 --minimize")
    assert 'solvent category 3 levels: "ethanol", "toluene", "water"' in started
    assert "molar number, log scale 0.01 to 10 entry left out a row id y target minimise" in started
    assert "batches of 12, 12" in started
    assert "12 pending runs of round 1" in words("ask screen.db -o 1.csv")
    runs = fill("1.csv")
    runs[:11].to_csv("some.csv", index=False)
    assert "Recorded: 11 measured. Round 1 waits for 1 result." in words("tell screen.db some.csv")
    now = words("status screen.db --top 2")
    assert f"1 12 11 0 0 1 Pending: {runs['run_id'][11]} Best candidates" in now
    assert "estimate interval measured solvent celsius molar entry" in now
    assert "1 skipped" in words("tell screen.db --close")
    run("ask screen.db -o 2.xlsx")
    assert "told already. The sheet is from round 1" in words("tell screen.db some.csv")
    assert "Wrote 24 runs" in words("export screen.db -o all.csv")


def test_replay_prints_for_people_and_for_programs(run):
    fill("table.csv")
    line = "replay table.csv --target y --batches 48,48"
    report = json.loads(run(f"{line} --json"))
    keys = ("candidates", "evaluations", "best_found", "best_possible", "top1_recall")
    assert [report[key] for key in keys] == [96, 96, 90, 90, 1]
    printed = " ".join(run(f"{line} --uncontrolled molar").split())
    assert "molar number, log scale, uncontrolled" in printed
    assert "The best possible worst case is 74" in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{INIT} --batches 4", "screen.db exists"),
        ("init new.db --candidates nowhere.csv --target y --budget 4", "nowhere.csv: No such file"),
        ("init new.db --candidates screen.db --target y --budget 4", "is a campaign"),
        ("init new.db --candidates table.csv --target y --budget 0", "budget must be at least 1"),
        ("init new.db --candidates table.csv --target y --batches 4 --rounds 2", "--rounds goes"),
        (
            "init new.db --candidates table.csv --target run_id --budget 4",
            "Give the target another",
        ),
        ("ask screen.db -o r.csv --size 99", "more than the 8 picks left"),
        ("ask screen.db -o r.csv --device abacus", "abacus"),
        ("tell table.csv screen.db", "table.csv is not a bkbtorch campaign"),
        ("tell screen.db table.csv", 'no column "run_id"'),
        ("status nowhere.db", "no campaign nowhere.db"),
        ("replay table.csv --target y --batches 4", 'no column "y"'),
    ],
)
def test_an_error_is_one_line(run, capsys, tmp_path, line, message):
    run(f"{INIT} --batches 8")
    assert main(line.split()) == 1
    printed, complaint = capsys.readouterr()
    assert (printed, complaint.count("\n")) == ("", 1)
    assert message in complaint
    assert {file.name for file in tmp_path.iterdir()} == {"screen.db", "table.csv"}
