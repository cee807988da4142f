import torch
from hypothesis import given
from hypothesis import strategies as st

from bkbtorch.acquisition._rows import RowFinder

VALUES = st.sampled_from([0.0, -0.0, 1.0, -1.0, 2.0, 1 + 2**-52, 1e300])
ROWS = st.lists(st.tuples(VALUES, VALUES, VALUES), min_size=1, max_size=60)


@given(ROWS, ROWS)
def test_rows_are_found_as_a_list_finds_them(table, others):
    rows = table + others
    finder = RowFinder(torch.tensor(table, dtype=torch.float64))
    found = finder.find(torch.tensor(rows, dtype=torch.float64))
    assert found.tolist() == [table.index(row) if row in table else -1 for row in rows]
