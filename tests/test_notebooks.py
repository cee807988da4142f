import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from notebooks.execute import NOTEBOOKS, execute

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures_by_cell(notebook):
    return [
        sum("image/png" in output.get("data", ()) for output in cell.outputs)
        for cell in code_cells(notebook)
    ]


def test_the_docs_link_to_every_notebook():
    page = (NOTEBOOKS[0].parents[1] / "docs" / "plots.md").read_text("utf-8")
    assert page.count(".ipynb") == len(NOTEBOOKS)
    assert all(f"../notebooks/{path.name}" in page for path in NOTEBOOKS)


@each_notebook
def test_it_is_stored_after_one_clean_run_with_its_pictures(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert sum(pictures_by_cell(notebook)) >= 2
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"


@each_notebook
def test_it_runs_cleanly_and_leaves_no_files(path, tmp_path):
    fresh = execute(path, tmp_path)
    assert pictures_by_cell(fresh) == pictures_by_cell(nbformat.read(path, as_version=4))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("code", "error"),
    [("import warnings; warnings.warn('loud')", RuntimeError), ("loud", CellExecutionError)],
    ids=["warning", "error"],
)
def test_a_run_fails_on(code, error, tmp_path):
    path = tmp_path / "bad.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
    with pytest.raises(error, match="loud"):
        execute(path, tmp_path)
