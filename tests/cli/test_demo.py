import re

import matplotlib.image
import pytest

from bkbtorch._cli.main import main


def test_the_demo_beats_random_readings_and_draws_its_rounds(tmp_path, capsys):
    picture = tmp_path / "map.png"
    assert main(["demo", "-o", str(picture)]) == 0
    output, errors = capsys.readouterr()
    output = output.replace(",", "")

    rounds = [tuple(map(int, row)) for row in re.findall(r"(?m)^ +\d+ +(\d+) +(\d+)$", output)]
    sizes, survivors = zip(*rounds, strict=True)
    assert sum(sizes) == 1000
    assert list(survivors) == sorted(survivors, reverse=True)
    assert survivors[-1] < 138_632 / 20

    answer, summit, by_chance = (int(height) for height in re.findall(r"(\d+) m  at", output))
    assert by_chance < answer <= summit == 1076
    assert matplotlib.image.imread(picture).std() > 0.1
    assert errors == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "absent/map.png"], "existing folder"),
        (["-o", "map.docx"], ".png"),
        (["--device", "cuda:99"], "not available"),
    ],
)
def test_bad_arguments_get_one_line_before_any_work(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", *arguments]) == 1
    output, errors = capsys.readouterr()
    assert output == ""
    assert errors.count("\n") == 1
    assert message in errors
