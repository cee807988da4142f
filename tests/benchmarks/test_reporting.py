import json

import pytest
import summary
from measuring import OUT_OF_MEMORY, Measurement
from reporting import Report, argument_parser, timing_cells


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--device", "gpu"], "cannot do float64 work on 'gpu'"),
        (["--device", "cuda:99"], "cannot do float64 work on 'cuda:99'"),
        (["--output", "rows.txt"], "ends in .json"),
    ],
)
def test_a_bad_option_is_refused_at_once(words, message, capsys):
    with pytest.raises(SystemExit):
        argument_parser("").parse_args(words)
    assert message in capsys.readouterr().err


def test_each_row_is_saved_at_once_and_reaches_the_summary(tmp_path, capsys):
    path = tmp_path / "new" / "selection.json"
    report = Report(argument_parser("").parse_args(["--output", str(path)]))
    first = Measurement(seconds=0.5, runs=9, peak_gb=0.25)
    results = {"ours": first, "greedy": Measurement(failure=OUT_OF_MEMORY)}
    for rows, (method, taken) in enumerate(results.items(), start=1):
        report.add("Picks", {"n": 1000, "Method": method, **timing_cells(taken, first)})
        saved = json.loads(path.read_text("utf-8"))
        assert len(saved["rows"]) == rows
    assert saved["rows"][0]["Seconds"] == 0.5
    assert saved["device"] == "cpu"
    assert saved.keys() >= {"command", "date", "commit", "hardware", "versions"}

    table = (
        "| n | Method | Seconds | Time ÷ first | Runs | Peak GB |\n"
        "| ---: | --- | ---: | ---: | ---: | ---: |\n"
        "| 1,000 | ours | 0.500 | 1.00 | 9 | 0.250 |\n"
        "| 1,000 | greedy | out of memory |  | 0 |  |\n"
    )
    assert capsys.readouterr().out.endswith(table)
    summary.summarise(path.parent)
    assert path.with_name("speed.md").read_text("utf-8").endswith(table)
    assert path.with_name("speed.png").read_bytes().startswith(b"\x89PNG")
