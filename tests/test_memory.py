import pytest
import torch
from botorch.models import SingleTaskGP
from torch.overrides import TorchFunctionMode

import bkbtorch as bkb
from bkbtorch import _memory
from tests import kernels
from tests.acquisition.reference import ROUTES


class LargestTensor(TorchFunctionMode):
    """Records the most entries in any tensor that torch returns."""

    entries = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if isinstance(result, torch.Tensor):
            self.entries = max(self.entries, result.numel())
        return result


def largest_tensor_of_a_run(X, kernel, batch_sizes):
    with LargestTensor() as largest:
        opt = bkb.BPE(X, bkb.Prior(kernel, 0.1), batch_sizes, beta=2.0)
        opt.run(lambda rows: rows[:, 0].sin())
    return largest.entries


@pytest.mark.parametrize("kernel", [kernels.matern(), kernels.linear(1.0) + kernels.rbf()])
def test_no_array_has_a_row_for_each_candidate_and_pick(kernel):
    X = kernels.points(200_000, d=6)
    assert X.size <= largest_tensor_of_a_run(X, kernel, [200]) <= 3 * X.size


@pytest.mark.parametrize("route", ROUTES)
def test_a_fitted_model_needs_no_array_far_larger_than_its_choices(route):
    X = torch.tensor(kernels.points(49_000, d=35))
    model = SingleTaskGP(X[:100], X[:100, :5].sum(dim=1, keepdim=True))
    with LargestTensor() as largest:
        route(model, 4, X)
    assert X.numel() <= largest.entries <= 4 * X.numel()


def test_repeated_picks_cost_no_more_than_their_list():
    assert largest_tensor_of_a_run(kernels.points(50), kernels.matern(), [50_000]) <= 3 * 50_000


def test_a_containers_limit_counts_as_the_free_memory(tmp_path, monkeypatch):
    (tmp_path / "unlimited").write_text("max\n")
    (tmp_path / "limited").write_text("1000\n")
    limits = [tmp_path / name for name in ("absent", "unlimited", "limited")]
    monkeypatch.setattr(_memory, "_CGROUP_LIMITS", limits)
    with pytest.raises(MemoryError, match=r"has 0\.0 GB free"):
        bkb.select_max_variance(kernels.points(3000), bkb.Prior(kernels.rbf()), 3000)
