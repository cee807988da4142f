import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bkbtorch as bkb
from bkbtorch._learning import fitting
from bkbtorch._learning.features import read_features
from bkbtorch._learning.kernel import TableKernel
from bkbtorch._learning.warping import Warp
from tests.learning import reference

CPU = torch.device("cpu")


def table(numeric, levels, n=60, seed=0):
    random = np.random.default_rng(seed)
    codes = [random.permutation(n) % count * 7 - 3 for count in levels]
    X = np.column_stack([*codes, *random.normal(500, 90, (numeric, n))]).astype(float)
    categorical = list(range(len(levels)))
    return X, categorical, read_features(torch.tensor(X), categorical, CPU)


@pytest.mark.parametrize(
    ("numeric", "levels", "motif_lengths"),
    [
        (3, [], 0),
        (2, [3], 0),
        (0, [2, 5, 60], 0),
        (2, [4, 3], 0),
        (1, [4] * 7, 3),
        (0, [20] * 6, 1),
    ],
)
def test_the_kernel_equals_its_dense_formula_while_fitting_and_after(
    numeric, levels, motif_lengths
):
    X, categorical, features = table(numeric, levels)
    kernel, rows = TableKernel(features), features.rows
    for parameter in kernel.parameters():
        parameter.data.normal_(generator=torch.Generator().manual_seed(len(parameter)))
    assert len(kernel.each_motif_length) == motif_lengths
    K = reference.kernel_matrix(X, categorical, kernel)
    for version in (kernel, bkb.Prior(kernel).kernel):
        assert version(rows).to_dense().detach().numpy() == pytest.approx(K)
        assert version(rows[:5], rows).to_dense().detach().numpy() == pytest.approx(K[:5])
        assert version(rows, rows[:9]).to_dense().detach().numpy() == pytest.approx(K[:, :9])
        assert version(rows, diag=True).detach().numpy() == pytest.approx(K.diagonal())


@pytest.mark.parametrize(
    ("levels", "sequences"),
    [([4] * 5, []), ([2] * 8, []), ([3, *[4] * 6, 5, *[3] * 7], [range(1, 7), range(8, 15)])],
)
def test_six_columns_with_the_same_letters_are_a_sequence(levels, sequences):
    assert list(table(1, levels)[2].sequences) == sequences


def test_codes_too_large_for_floats_stay_apart():
    features = read_features(torch.tensor([[2**60], [2**60 + 1]]), [0], CPU)
    assert features.levels == (2,)


@given(
    st.lists(st.integers(-9, 9), min_size=2, max_size=30).filter(lambda y: len(set(y)) > 1),
    st.sampled_from([1e-300, 1.0, 1e300]),
)
def test_the_warp_follows_its_formula_in_any_units_and_can_be_undone(y, unit):
    warp = Warp(torch.tensor(y, dtype=torch.float64) * unit)
    assert warp.values.tolist() == pytest.approx(reference.warp(np.array(y)), abs=1e-9)
    assert [warp.undo(score) / unit for score in warp.values.tolist()] == pytest.approx(y, abs=1e-9)
    assert warp.undo(-50) < min(y) * unit < max(y) * unit < warp.undo(50)


def test_the_fit_is_a_peak_of_the_dense_posterior_of_all_readings(monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_STEPS", 500)
    monkeypatch.setattr(fitting, "_TOLERANCE", 1e-12)
    X, categorical, features = table(2, [3], n=25)
    random = np.random.default_rng(1)
    indices = random.integers(25, size=50)
    y = reference.warp(np.sin(X[indices, 1] / 60) + X[indices, 0] / 9 + random.normal(0, 0.2, 50))
    prior = fitting.fit_prior(features, torch.tensor(indices), torch.tensor(y))
    kernel = prior.kernel
    noisiness = np.array([(np.log(prior.noise_std**2 - 1e-4) + 3) / 1.5])
    parameters = [noisiness, *(value.numpy() for value in kernel.parameters())]

    def log_posterior():
        K = reference.kernel_matrix(X, categorical, kernel)[np.ix_(indices, indices)]
        K += (np.exp(1.5 * noisiness - 3) + 1e-4) * np.eye(50)
        prior_term = stats.norm.logpdf(np.concatenate(parameters)).sum()
        return stats.multivariate_normal(cov=K).logpdf(y) + prior_term

    peak = log_posterior()
    for values in parameters:
        for i in range(len(values)):
            for step in (-0.01, 0.01):
                values[i] += step
                assert log_posterior() < peak
                values[i] -= step


def test_a_fit_in_blocks_finds_the_noise_and_the_column_that_matters(monkeypatch):
    monkeypatch.setattr(fitting, "_BLOCK_ROWS", 64)
    X, _, features = table(3, [], n=600)
    y = np.sin(X[:, 1] / 50) + np.random.default_rng(1).normal(0, 0.3, 600)
    prior = fitting.fit_prior(features, torch.arange(600), torch.tensor(y))
    assert prior.noise_std == pytest.approx(0.3, rel=0.15)
    first, second, third = prior.kernel.each_number.tolist()
    assert second > max(first, third) + 3
