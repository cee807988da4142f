import matplotlib
import pytest
from matplotlib import pyplot

from bkbtorch._learning import fitting

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _short_fits_and_no_figures_left(monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_STEPS", 1)
    yield
    pyplot.close("all")
