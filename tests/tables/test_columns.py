import itertools
import re

import numpy as np
import pandas as pd
import pytest

from bkbtorch._tables.candidates import read_candidates
from tests.tables.files import kinds

N = 36
BASE = {"celsius": [20, 40, 60] * 12, "hours": np.repeat(np.arange(1, 13), 3)}
DNA = ["".join(letters) for letters in itertools.product("ACGT", repeat=6)][::100][:N]


def found_in(columns, **options):
    return read_candidates(pd.DataFrame(columns), "y", options)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("entry", range(49, 49 + 2 * N, 2), "left out"),
        ("Sample ID", [f"S{i}" for i in range(N)], "left out"),
        ("reaction", range(N), "left out"),
        ("smiles", ["C" * i + "O" for i in range(N)], "left out"),
        ("flask", ["round"] * N, "left out"),
        ("Notes", ["spilt", ""] * 18, "left out"),
        ("seen", ["cloudy"] + [None] * 35, "left out"),
        ("number of trees", range(100, 100 + N), "number"),
        ("refractive index", np.linspace(1.3, 1.6, N), "number"),
        ("ligand_id", [7, 3] * 18, "left out"),
        ("dose", [0.01, 0.1, 1, 10] * 9, "log"),
        ("dose", [0, 1, 10, 100] * 9, "log"),
        ("dose", [1, 2, 4, 8] * 9, "number"),
        ("dose", [-1, 1, 10, 100] * 9, "number"),
        ("dose", np.linspace(0.001, 1, N), "number"),
        ("dose", [1, 1000] * 18, "number"),
        ("stir", [True, False] * 18, "boolean"),
        ("stir", ["Yes", "no", "NO"] * 12, "boolean"),
        ("gas", ["NO", "CO"] * 18, "category"),
        ("solvent", ["THF", "DMF", "DCM", "ACN"] * 9, "category"),
        ("additive", ["None", "NA", "salt"] * 12, "category"),
        ("additive", [None, "acid", "salt"] * 12, "category"),
        ("strain", ["0012", "0450", "1203"] * 12, "category"),
        ("strain", pd.Categorical([12, 450, 1203] * 12), "category"),
        ("Entry", [0, *range(N - 1)], "left out"),
        ("Replicate", [1, 2, 3] * 12, "left out"),
        ("site", DNA, "sequence"),
    ],
)
def test_how_a_column_is_guessed(name, values, kind):
    assert kinds(found_in({name: values, **BASE})) == {name: kind, **dict.fromkeys(BASE, "number")}


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ({"x": range(N)}, "number"),
        ({"x": range(N), "z": ["a", "b"] * 18}, "number"),
        ({"x": [f"ligand {i}" for i in range(N)], "z": [1, 2] * 18}, "category"),
        ({"Name": [f"ligand {i}" for i in range(N)], "z": [1, 2] * 18}, "category"),
        ({"x_id": [7, 3, 5] * 12, "z": np.repeat(np.arange(12), 3)}, "category"),
    ],
)
def test_a_column_that_alone_tells_rows_apart_is_kept(columns, kind):
    found = found_in(columns)
    assert (len(found.X), next(iter(kinds(found).values()))) == (N, kind)


@pytest.mark.parametrize(
    ("option", "values", "kind"),
    [
        ("features", range(N), "number"),
        ("ignore", [1, 2] * 18, "left out"),
        ("categorical", [1, 2, "none"] * 12, "category"),
        ("sequence", ["0110", "1010"] * 18, "sequence"),
        ("log", [1, 2, 4] * 12, "log"),
        ("linear", [1, 10, 100] * 12, "number"),
    ],
)
def test_an_option_overrules_the_guess(option, values, kind):
    found = kinds(found_in({"entry": values, **BASE}, **{option: "ENTRY"}))
    assert found["entry"] == kind
    assert found["hours"] == ("left out" if option == "features" else "number")


def test_rows_with_equal_features_are_replicates(read):
    found = read("id,x,z,yield\n1,0,a,1\n2,5,a,2\n3,-0.0,a,failed\n4,5.0,a,4\n5,5,b,\n")
    assert found.of_row.tolist() == [0, 1, 0, 1, 2]
    assert found.cells.tolist() == [["1", "0", "a"], ["2", "5", "a"], ["5", "5", "b"]]
    assert found.results.is_filled.tolist() == [True, True, True, True, False]


def test_x_holds_logs_flags_and_letters():
    found = found_in(
        {"dose": [0, 1, 10, 100], "on": [True, False] * 2, "dna": ["AC", "CA", "AA", "CC"]},
        sequence="dna",
    )
    np.testing.assert_allclose(np.exp(found.X[:, 0]), [1, 2, 11, 101])
    assert found.X[:, 1].tolist() == [1, 0, 1, 0]
    assert (found.X[:, 2:] == ord("A")).tolist() == [[1, 0], [0, 1], [1, 1], [0, 0]]
    assert found.schema.categorical == [2, 3]


def test_columns_share_codes_only_for_equal_labels():
    X = found_in({"a": ["p", "q"], "b": ["q", "p"], "c": ["r", "s"]}).X
    assert set(X[:, 0]) == set(X[:, 1])
    assert set(X[:, 0]).isdisjoint(X[:, 2])


def test_a_column_filled_with_the_target_is_another_result(read):
    assert kinds(read("x,slump,yield\n0,,\n1,NaN,NaN\n2,80,4\n3,95,5\n"))["slump"] == "left out"


def test_a_label_that_unmeasured_rows_lack_is_no_result():
    columns = {"salt": [None, None, "LiCl", "KBr"], "x": [1, 2, 1, 2], "y": [None, None, 1, 2]}
    assert len(found_in(columns).X) == 4


def test_a_repeated_header_is_kept_only_if_it_adds_something(read):
    assert kinds(read("s,s,yield\na,x,\nb,y,\na,x,\n")) == {"s": "category", "s.1": "left out"}
    assert kinds(read("s,s,yield\na,x,\nb,y,\na,y,\n")) == {"s": "category", "s.1": "category"}


def test_names_that_differ_only_in_case_are_two_columns(read):
    found = read("T,t,Y,y\n20,1,a,5\n40,2,b,6\n", target="y", categorical="t")
    assert kinds(found) == {"T": "number", "t": "category", "Y": "category"}


def test_a_blank_is_a_level_when_the_user_says_so(read):
    assert len(read("additive,x\nsalt,1\n,1\nacid,2\n", categorical="additive").X) == 3


def test_an_index_with_a_name_or_labels_is_a_column():
    frame = pd.DataFrame(BASE).set_index("celsius")
    assert list(kinds(read_candidates(frame, "y", {}))) == ["celsius", "hours"]
    assert read_candidates(pd.DataFrame(BASE, index=DNA), "y", {}).cells[:, 0].tolist() == DNA


@pytest.mark.parametrize(
    ("columns", "options", "note"),
    [
        ({"ID": range(N), "hours": 1}, {}, 'Without "ID", the 36 rows are 3 candidates'),
        ({"Rxn": range(101, 101 + N)}, {}, '"Rxn" is a feature. If it only keeps track'),
        ({"Round": [1, 2] * 18}, {}, '"Round" is a feature'),
        ({"s": ["MeOH", "meoh"] * 18}, {}, '"MeOH", "meoh" are two levels'),
        ({"z": np.arange(N) / 7, "y": np.arange(N) ** 2}, {}, '"z" follows the target'),
        ({"z": [1] + [2] * 35}, {"uncontrolled": "celsius"}, "Only 36 of the 13 x 3 pairs"),
    ],
)
def test_a_doubt_is_noted(columns, options, note):
    assert note in " ".join(found_in({**BASE, **columns}, **options).schema.notes)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"features": ["celcius"]}, 'no column "celcius". Is it "celsius"?'),
        ({}, {"ignore": "z"}, 'Its columns are "celsius", "hours"'),
        ({"y": 1}, {"features": "y"}, '"y" is the target'),
        ({}, {"log": "hours", "categorical": "hours"}, "both --categorical and --log"),
        ({}, {"uncontrolled": list(BASE)}, "Leave at least one to choose"),
        ({}, {"ignore": list(BASE)}, "no column that tells candidates apart"),
        ({}, {"decimal": ";"}, "decimal must be"),
        ({"z": [1, -1] * 18}, {"log": "z"}, 'row 1, column "z": "-1" has no logarithm'),
        ({"z": [*DNA[:-1], "ACGTA"]}, {}, 'row 35, column "z": "ACGTA" does not have 6 letters'),
        ({"z": [1, np.inf] * 18}, {}, 'row 1, column "z": "inf"'),
    ],
)
def test_a_bad_choice_is_refused(columns, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        found_in({**BASE, **columns}, **options)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="no option 'minimize'"):
        found_in(BASE, minimize=True)
