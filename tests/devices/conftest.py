import pytest
import torch

from bkbtorch._learning import fitting
from tests.devices import stand_in


@pytest.fixture(autouse=True)
def _short_fits(monkeypatch):
    """AutoBPE fits on the CPU whatever the device, so more steps would only take time."""
    monkeypatch.setattr(fitting, "_MOST_STEPS", 1)


@pytest.fixture(params=["stand-in", "cuda"] if torch.cuda.is_available() else ["stand-in"])
def accelerator(request):
    return stand_in.device() if request.param == "stand-in" else torch.device("cuda", 0)
