import subprocess
import sys

import pytest

import bkbtorch as bkb


def test_help_does_not_import_torch():
    command = [sys.executable, "-X", "importtime", "-m", "bkbtorch", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "demo" in run.stdout
    assert "bkbtorch" in imported
    assert not imported & {"torch", "numpy", "matplotlib", "pandas"}


def test_a_run_and_its_plot_do_not_import_botorch_which_changes_gpytorchs_settings():
    script = """
import sys, gpytorch, bkbtorch as bkb
prior = bkb.Prior(gpytorch.kernels.RQKernel())
opt = bkb.RobustBPE([[0.0], [1.0]], prior, [2], bkb.Ball(1), beta=2.0)
opt.run(lambda rows: rows)
assert "matplotlib" not in sys.modules
from matplotlib.figure import Figure
bkb.plots.bounds(opt, ax=Figure().add_subplot())
assert "matplotlib.pyplot" not in sys.modules
print("botorch" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "False"


@pytest.mark.parametrize("name", bkb.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(bkb, name).__doc__


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'BEP'"):
        bkb.BEP  # noqa: B018
