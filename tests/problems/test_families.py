import math
import pickle

import numpy as np
import pytest
import torch
from botorch import test_functions
from botorch.test_functions.synthetic import AckleyMixed, ConstrainedGramacy
from scipy.spatial.distance import cdist

import bkbtorch as bkb
from bkbtorch import problems
from tests import kernels


def interpolant_norm(K, values):
    """The least RKHS norm of any function with these values."""
    return math.sqrt(values @ np.linalg.solve(K + 1e-12 * np.eye(len(K)), values))


def test_a_draw_of_10_candidates_is_solved_by_100_nearly_exact_readings():
    prior = bkb.Prior(kernels.rbf(), noise_std=1e-5)
    problem = problems.gp_draw(kernels.points(10), prior)
    optimizer = bkb.BPE(problem.X, prior, [100], beta=25.0)
    best = optimizer.run(problem)
    assert len(optimizer.history[0].indices.unique()) == 10
    assert best.index == problem.values.argmax()
    assert best.lower < problem.values.max() < best.upper < best.lower + 1e-4


def test_draws_have_the_priors_mean_and_covariance():
    X = kernels.points(30, d=2)
    prior = bkb.Prior(kernels.scaled(kernels.matern(), 4.0), mean=3)
    draws = np.array([problems.gp_draw(X, prior, seed=seed).values for seed in range(300)])
    white = np.linalg.solve(np.linalg.cholesky(4 * kernels.matern_matrix(X)), draws.T - 3)
    assert (white.mean(), white.std()) == pytest.approx((0, 1), abs=0.03)
    assert np.abs(np.cov(white) - np.eye(30)).max() < 0.3


def test_a_draw_on_a_fine_grid_is_smooth_and_independent_of_its_noise():
    problem = problems.gp_draw(bkb.domains.grid(0, 1, 500), bkb.Prior(kernels.rbf(), 1.0))
    assert problem.values.diff(n=2).abs().max() < 1e-3
    white = problems.gp_draw(1000 * problem.X, problem.prior)
    noise = white.observe(range(500)) - white.values
    assert abs(np.corrcoef(noise, white.values)[0, 1]) < 0.2


def test_a_draw_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match=r"at most 20,000.*rkhs_function"):
        problems.gp_draw(torch.zeros(20_001, 1), bkb.Prior(kernels.rbf()))


@pytest.mark.parametrize("anchors", [1, 30, 1000])
def test_an_rkhs_function_has_the_norm_asked_for(anchors):
    X = kernels.points(100, d=2)
    problem = problems.rkhs_function(X, bkb.Prior(kernels.matern(), mean=5), 2.5, anchors=anchors)
    norm = interpolant_norm(kernels.matern_matrix(X), problem.values.numpy() - 5)
    assert norm == pytest.approx(problem.rkhs_norm) == 2.5


@pytest.mark.parametrize("make", [problems.gp_draw, problems.rkhs_function])
def test_equal_rows_get_equal_values(make):
    X = kernels.points(33, d=2)
    problem = make(np.concatenate([X, X]), bkb.Prior(kernels.matern()))
    assert problem.values[:33].equal(problem.values[33:])
    assert len(problem.values.unique()) == 33


def test_the_spike_is_best_and_the_plateau_is_most_robust():
    problem = problems.spike_and_plateau()
    assert int(problem.values.argmax()) == 20
    assert int(problem.worst_case(bkb.Ball(0.055)).argmax()) == 70
    assert problem.values[[22, 85]].tolist() == pytest.approx([0.6107, 0.4246], abs=1e-4)


@pytest.mark.parametrize(("dim", "nu"), [(1, math.inf), (2, math.inf), (1, 1.5), (2, 0.8)])
def test_needles_have_the_properties_that_the_lower_bound_needs(dim, nu):
    epsilon = 0.15
    family = problems.needles(epsilon, dim=dim, nu=nu, lengthscale=0.3, points_per_cell=7)
    values = np.array([problem.values for problem in family])
    assert len(values) > 1
    assert values.max(axis=1) == pytest.approx(2 * epsilon)
    assert values.min() >= -2 * epsilon
    assert (values >= epsilon).sum(axis=0).max() == 1

    cells = round(len(family) ** (1 / dim))
    peaks = family[0].X[values.argmax(axis=1)].numpy() * cells - 0.5
    assert peaks == pytest.approx(np.array(list(np.ndindex(*[cells] * dim))), abs=1e-9)


@pytest.mark.parametrize(("dim", "nu", "scale"), [(1, math.inf, 0.1), (1, 1.5, 0.3), (2, 1.5, 0.5)])
def test_a_needles_norm_agrees_with_that_of_its_interpolant(dim, nu, scale):
    family = problems.needles(0.1, dim=dim, nu=nu, lengthscale=scale, rkhs_norm=1.2)
    problem = family[len(family) // 2 + (dim - 1) * math.isqrt(len(family)) // 2]
    r = cdist(problem.X, problem.X) / scale
    K = np.exp(-(r**2) / 2) if nu == math.inf else (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)
    assert 0.95 < interpolant_norm(K, problem.values.numpy()) / problem.rkhs_norm <= 1
    assert problem.rkhs_norm <= 1.2
    assert problem.prior.kernel(problem.X).to_dense().numpy() == pytest.approx(K, abs=1e-9)


def test_the_number_of_needles_grows_as_the_paper_says():
    sizes = [len(problems.needles(epsilon, nu=2.0)) for epsilon in (1e-3, 1e-5)]
    assert sizes[1] / sizes[0] == pytest.approx(100 ** (1 / 2), rel=0.02)
    sizes = [len(problems.needles(epsilon, lengthscale=0.01)) for epsilon in (1e-20, 1e-80)]
    assert sizes[1] / sizes[0] == pytest.approx(4 ** (1 / 2), rel=0.1)


@pytest.mark.parametrize("nu", [2.0, math.inf])
def test_a_family_can_be_sent_to_another_process(nu):
    family = problems.needles(0.1, nu=nu, seed=3)[1:]
    sent = pickle.loads(pickle.dumps(family))
    assert len(sent) == len(family)
    assert sent[-1](sent[-1].X).equal(family[-1](family[-1].X))


def test_a_family_is_a_sequence():
    family = problems.needles(0.1)
    assert family[-1].values.equal(family[len(family) - 1].values)
    assert [int(problem.values.argmax()) for problem in family[1:4]] == [7, 12, 17]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"epsilon": 0}, "epsilon must be"),
        ({"epsilon": 2}, "Make epsilon smaller"),
        ({"epsilon": 1e-30, "nu": 0.5}, "larger epsilon"),
        ({"points_per_cell": 4}, "odd"),
        ({"nu": 0}, "nu must be"),
    ],
)
def test_bad_needles_are_named(bad, message):
    with pytest.raises(ValueError, match=message):
        problems.needles(**{"epsilon": 0.1, **bad})


def test_a_family_too_large_for_memory_names_its_own_arguments():
    with pytest.raises(MemoryError, match="larger epsilon"):
        problems.needles(1e-4, dim=8)


@pytest.mark.parametrize("negate", [False, True])
@pytest.mark.parametrize(
    ("kind", "best"), [(test_functions.Branin, -0.398), (test_functions.Cosine8, 0.8)]
)
def test_higher_is_better_in_a_botorch_function(kind, best, negate):
    function = kind(noise_std=0.3, negate=negate)
    problem = problems.from_botorch(function, grid=301 if function.dim == 2 else 3)
    assert float(problem.values.max()) == pytest.approx(best, abs=0.01)
    assert problem.noise_std == 0.3


def test_a_botorch_function_keeps_to_its_integers_and_constraints():
    mixed = problems.from_botorch(AckleyMixed(dim=5), grid=[5, 5, 2, 2, 2])
    assert mixed.X.tolist() == [list(row) for row in np.ndindex(*[2] * 5)]
    x, y = problems.from_botorch(ConstrainedGramacy(), sobol=256).X.T
    assert 0 < len(x) < 256
    assert (x**2 + y**2).max() <= 1.5


@pytest.mark.parametrize(
    ("function", "options", "error", "message"),
    [
        (test_functions.Branin, {"grid": 3}, TypeError, "such as Hartmann"),
        (test_functions.BraninCurrin(), {"grid": 3}, ValueError, "several objectives"),
        (test_functions.Branin(), {}, ValueError, "exactly one of grid and sobol"),
        (ConstrainedGramacy(), {"grid": [1, 1], "sobol": 4}, ValueError, "exactly one"),
    ],
)
def test_what_botorch_cannot_give_is_named(function, options, error, message):
    with pytest.raises(error, match=message):
        problems.from_botorch(function, **options)
