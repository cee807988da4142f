import gzip
import re

import numpy as np
import pytest

from bkbtorch._tables import limits
from tests.tables.files import kinds, workbook

ROWS = [
    ["solvent", "temp °C", "molar", "yield"],
    ["eau salée", -20, 0.5, 12.5],
    ["1,4-dioxane", 40, 1.25, None],
    ["None", 1200, 0.5, 7],
    ["eau salée", 40, 2.5, 85],
    ["None", -20, 1.25, None],
]
CLEAN = """solvent,temp °C,molar,yield
eau salée,-20,0.5,12.5
"1,4-dioxane",40,1.25,
None,1200,0.5,7
eau salée,40,2.5,85
None,-20,1.25,
"""
HEADER, BODY = CLEAN.split("\n", 1)


def joined(delimiter, quote=""):
    cells = [[f"{quote}{'' if cell is None else cell}{quote}" for cell in row] for row in ROWS]
    return "".join(delimiter.join(row) + "\n" for row in cells)


def as_percentages(book):
    for (cell,) in book["data"]["D2:D6"]:
        cell.value, cell.number_format = cell.value and cell.value / 100, "0.0%"


FORMS = {
    "clean": CLEAN,
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": joined("\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "a decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "gzip": gzip.compress(joined("\t").encode()),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": joined(";"),
    "decimal commas": joined(";").replace(".", ","),
    "quoted decimal commas": joined(",", '"').replace(".", ","),
    "thousands points": joined(";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200"),
    "minus signs": CLEAN.replace("-20", "\u221220"),
    "full-width digits": CLEAN.replace("85", "\uff18\uff15"),
    "tabs": joined("\t"),
    "bars": joined("|"),
    "sep line": "sep=;\n" + joined(";"),
    "spaces after delimiters": joined(", ", '"'),
    "spaces round cells": joined(" ; "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",\n", "\n"),
    "blank rows": "\n \n" + CLEAN.replace("\nNone", "\n,,,\n\nNone") + ",,,\n",
    "title": "Screen 4\n\n" + CLEAN,
    "padded title": "Screen 4,,,\n" + CLEAN,
    "metadata": "Date,2024-03-01\nTarget,yield\nGoal,purity\n" + CLEAN,
    "groups above the header": "what,how,how,result\n" + CLEAN,
    "units": f"{HEADER}\n,°C,mol/L,%\n{BODY}",
    "units in brackets": f"{HEADER}\n[-],[°C],[1/L],[%]\n{BODY}",
    "types": f"{HEADER}\ncategorical,int,float,objective\n{BODY}",
    "types and units": f"{HEADER}\ntext,number,number,number\n-,°C,M,%\n{BODY}",
    "header case and spaces": CLEAN.replace("yield", " YIELD ").replace("molar", "Molar "),
    "header again": CLEAN.replace("\nNone,1200", f"\n{HEADER}\nNone,1200"),
    "total": CLEAN + "Total,,6,104.5\n",
    "footnotes": CLEAN + "\nYields by GC,,,\nSee the notebook\n",
    "merged header": "conditions,,,yield\nsolvent,temp °C,molar,\n" + BODY,
    "merged header, target below": "solvent,temp °C,molar,results\n,,,yield\n" + BODY,
    "units with digits": f"{HEADER}\n,1/s,10^-3 M,%\n{BODY}",
    "percent signs": CLEAN.replace("12.5", "12.5%").replace("85", "85 %"),
    "NaN for no result": CLEAN.replace(",\n", ",NaN\n"),
    "xlsx": workbook({"data": ROWS}),
    "xlsx, offset": workbook({"data": [["Screen 4"], [], *([None, *row] for row in ROWS)]}),
    "xlsx, later sheet": workbook({"about": [["by", "lab 2"], ["on", "Monday"]], "data": ROWS}),
    "xlsx, percentages": workbook({"data": ROWS}, as_percentages),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_table(read, form):
    found = read(FORMS[form])
    assert [name.lower() for name in kinds(found)] == ["solvent", "temp °c", "molar"]
    assert list(kinds(found).values()) == ["category", "number", "number"]
    assert found.cells[:, 0].tolist() == [row[0] for row in ROWS[1:]]
    assert found.X[:, 1:].tolist() == [row[1:3] for row in ROWS[1:]]
    np.testing.assert_array_equal(found.results.values, [12.5, np.nan, 7, 85, np.nan])


@pytest.mark.parametrize("form", [f for f in FORMS if "merged" not in f and "groups" not in f])
def test_each_form_needs_no_target_column(read, form):
    found = read(FORMS[form], target="purity", ignore="yield")
    assert found.X[:, 1:].tolist() == [row[1:3] for row in ROWS[1:]]


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "as cp1252"),
        ("title", "is row 3"),
        ("units", "Row 2 was"),
        ("total", "Row 7 was"),
    ],
)
def test_a_guess_is_noted(read, form, note):
    assert note in " ".join(read(FORMS[form]).schema.notes)
    assert not read(CLEAN).schema.notes


@pytest.mark.parametrize(("page", "word"), [("cp1251", "вода"), ("cp932", "溶媒"), ("gbk", "乙醇")])
def test_another_code_page_needs_evidence(read, page, word):
    text = f"solvent,yield\nwater,1\n{word},2\n"
    with pytest.raises(
        ValueError, match=rf'table.csv, row 3: .* As {page} it is "{word}".*--encoding'
    ):
        read(text.encode(page))
    assert read(text.encode(page), encoding=page).cells[1, 0] == word
    assert (
        read(text.replace("yield", word + "2").encode(page), target=word + "2").cells[1, 0] == word
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("85", ">90"), 'table.csv, row 5, column "yield": ">90" is not a finite'),
        ("Title\n\n" + CLEAN.replace("12.5", "inf"), 'row 4, column "yield": "inf"'),
        (CLEAN.replace("85", "1e999"), 'row 5, column "yield": "1e999"'),
        ("name,yield\nAB,>90\nCD,4\nEF,5\n", 'row 2, column "yield": ">90"'),
        ("name,yield\nAB,trace\nCD,4\nEF,5\n", 'row 2, column "yield": "trace"'),
        (CLEAN.replace("2.5,85", "n/a,85"), 'row 5, column "molar": "n/a"'),
        (CLEAN.replace("2.5,85", ",85"), 'row 5, column "molar": the cell is blank'),
        (CLEAN.replace("None,1200", ",1200"), 'row 4, column "solvent": the cell is blank'),
        (CLEAN.replace("None,1200", "#REF!,1200"), 'row 4, column "solvent": "#REF!"'),
        (CLEAN.replace("12.5", "12,5"), 'row 2, column 5: "5" lies past the last header'),
        (CLEAN.replace("None,-20", '"None,-20'), "row 6: a cell opens a quote"),
        (CLEAN.replace("molar", "yield"), 'two columns "yield"'),
        (CLEAN.replace("yield", "yield (%)"), 'no column "yield". Is it "yield (%)"?'),
        (CLEAN.replace("yield", "yeild"), 'Is it "yeild"?'),
        (CLEAN.replace("yield", "Isolated yield"), 'Is it "Isolated yield"?'),
        (
            "solvent,,yield\na,20,\na,40,\nb,20,\n",
            "column 2: it tells rows apart, but has no header",
        ),
        ("s,t,c,yield\na,1,2,3\na,1,4,5\nb,2,4,6\na,2,,\n", 'row 5, column "c": the cell is blank'),
        ("x,t,h,yield\nPd,rt,overnight,\nNi,20,1,\nCu,40,2,\n", 'row 2, column "t": "rt"'),
        ("salt,yield\nchlorek żelaza,1\nwoda,2\n".encode("cp1250"), 'As cp1250 it is "żelaza"'),
        (BODY, "seems to have no header"),
        (HEADER, "no rows below its header"),
        ("", "table.csv is empty"),
        (CLEAN.encode().replace(b"None", b"N\xe9ne"), "row 1: the file is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "row 6: the text is not valid utf-16"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "NUL bytes"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or password-protected Excel file"),
        (FORMS["gzip"][:-9], "damaged or cut short"),
        (FORMS["xlsx"][:-200], "is damaged, or is no xlsx workbook"),
        (workbook({"May": ROWS, "June": ROWS}), '"May", "June". Name one with --sheet'),
        (workbook({"s": [*ROWS, ["a", 1, 1, "=1+1"]]}), 'sheet "s", row 7, column D: the formula'),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_a_doubtful_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)


def test_a_sheet_can_be_named(read):
    book = workbook({"May": ROWS, "June": ROWS[:4]})
    assert len(read(book, sheet="june").X) == 3
    with pytest.raises(ValueError, match=r'no sheet "July"\. Its sheets are "May", "June"'):
        read(book, sheet="July")


@pytest.mark.parametrize(
    "rows",
    [
        ["[K+].[OH-],[Li+].[Cl-]", "[K+].[OH-],none", "DBU,[Li+].[Cl-]"],
        ["[Pd(PPh3)4],-", "Pd/C,acid", "Ni,base"],
        ["(none),a", "XPhos,b", "SPhos,c"],
        ["-,-", "-,+", "+,-", "+,+"],
    ],
)
def test_a_first_row_of_odd_labels_is_data(read, rows):
    assert len(read("a,b,yield\n" + ",\n".join(rows)).X) == len(rows)


@pytest.mark.parametrize(
    "text", ["name,yield\nA,1\nB,2\nC or D,\n", "name,ee,yield\nA,9,1\nB,8,2\nC,,\nD,,\n"]
)
def test_unmeasured_last_rows_are_no_footnotes(read, text):
    assert len(read(text).X) == text.count("\n") - 1


def test_a_last_row_called_mean_may_be_data(read):
    assert len(read("pooling,depth,yield\nmax,1,3\nmax,2,4\nmean,1,5\n").X) == 3


def test_rows_past_the_first_chunk_keep_their_columns(read):
    rows = [f"{i / 7},{i % 3}" + (",5,late" if i == 1500 else "") for i in range(2000)]
    found = read("\n".join(["Title"] * 2 + ["x,z,yield,", *rows]))
    assert found.X.tolist() == [[i / 7, i % 3] for i in range(2000)]
    assert np.flatnonzero(found.results.is_filled).tolist() == [1500]


@pytest.mark.parametrize("form", ["clean", "gzip", "xlsx"])
@pytest.mark.parametrize(
    ("limit", "most"), [("MOST_ROWS", 4), ("MOST_CELLS", 19), ("MOST_BYTES", 110)]
)
def test_a_table_past_a_limit_is_refused(read, monkeypatch, form, limit, most):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(ValueError, match="is too large"):
        read(FORMS[form])


def test_a_table_at_the_limits_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    monkeypatch.setattr(limits, "MOST_CELLS", 20)
    assert len(read(CLEAN).X) == 5


def test_too_many_rows_are_refused_before_any_is_parsed(read):
    with pytest.raises(ValueError, match=r"5,000,001 rows.*limits are 5,000,000 rows"):
        read('x,y\n"a"b,1\n' + "1,2\n" * 5_000_000)
