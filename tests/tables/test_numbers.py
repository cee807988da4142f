import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bkbtorch._tables import numbers
from tests.tables.files import workbook


def table(delimiter, features, results):
    rows = [("x", "yield"), *zip(features, results, strict=True)]
    return "".join(f'"{x}"{delimiter}"{y}"\n' for x, y in rows)


@pytest.mark.parametrize(
    ("delimiter", "features", "results", "expected"),
    [
        (",", ["a", "b"], ["1.234", "5"], [1.234, 5]),
        ("\t", ["a", "b"], ["1.234", "5"], [1.234, 5]),
        (";", ["a", "b"], ["1.234", "0.5"], [1.234, 0.5]),
        (";", ["a", "b"], ["1,234", "0,5"], [1.234, 0.5]),
        (";", ["0,5", "2"], ["1,234", "5"], [1.234, 5]),
        (";", ["0.5", "2"], ["1.234", "5"], [1.234, 5]),
        (";", ["a", "b"], ["1.234", "2.000,5"], [1234, 2000.5]),
        (",", ["a", "b"], ["1,234", "1,000,000"], [1234, 1e6]),
        (";", ["a", "b"], ["0,5", "0.75"], [0.5, 0.75]),
        (",", ["a", "b"], ["1'234.5", "-1,5E-3"], [1234.5, -0.0015]),
        (",", ["a", "b"], ["85%", "72"], [85, 72]),
    ],
)
def test_a_mark_is_settled_by_evidence(read, delimiter, features, results, expected):
    assert read(table(delimiter, features, results)).results.values.tolist() == expected


@pytest.mark.parametrize(
    ("delimiter", "features", "results"),
    [
        (",", ["a", "b"], ["1,234", "5"]),
        (",", ["0.5", "2"], ["1,234", "5"]),
        (",", ["a", "b"], ["1,234", "0.5"]),
        (";", ["a", "b"], ["1.234", "5"]),
        (";", ["0,5", "2"], ["1.234", "5"]),
        (";", ["a", "b"], ["1.234", "0,5"]),
    ],
)
def test_a_mark_in_doubt_needs_the_option(read, delimiter, features, results):
    text, written = table(delimiter, features, results), results[0][1]
    with pytest.raises(ValueError, match=r'row 2, column "yield": "1.234" may .*--decimal'):
        read(text)
    assert read(text, decimal=written).results.values[0] == 1.234
    assert read(text, decimal=",."[written == ","]).results.values[0] == 1234


def test_a_workbooks_floats_are_never_in_doubt_but_its_text_is(read):
    book = workbook({"s": [["x", "z", "yield"], ["0,5", "1.200", 1.234], ["2,5", 40, 5]]})
    for options in ({}, {"decimal": ","}):
        found = read(book, **options)
        assert found.X.tolist() == [[0.5, 1200], [2.5, 40]]
        assert found.results.values.tolist() == [1.234, 5]


def test_fractions_among_percentages_are_refused(read):
    with pytest.raises(ValueError, match=r'row 3, column "yield": "0.72" may be a fraction'):
        read("x,yield\na,85%\nb,0.72\nc,1.02\n")


@pytest.mark.parametrize("text", ["1_000", "10²", "1,2,3", "12 5", "5 mg", "0x10", "1-2", "%", "٣"])
def test_text_is_no_number(text):
    assert numbers.readings_of(text) == []


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_reads_back_with_either_mark(value):
    assert numbers.parse(repr(value), ".") == value
    assert numbers.parse(repr(value).replace(".", ","), ",") == value


@given(
    st.lists(
        st.from_regex(
            r"([+-]?\d{1,4}(\.\d{0,4})?([eE]-?\d)?)?", fullmatch=True, alphabet="012.eE+-"
        ),
        min_size=1,
    )
)
def test_the_quick_parser_agrees_with_the_general_one(labels):
    labels = np.array(labels, dtype=object)
    quick, general = numbers._parse_plain(labels), numbers._parse_each(labels)
    np.testing.assert_array_equal(quick.with_point, general.with_point)
    np.testing.assert_array_equal(quick.with_comma, general.with_comma)
