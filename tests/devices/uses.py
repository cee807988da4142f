"""Small uses of the whole public API. Each takes the caller's device, and returns what it gets.

Inputs are float32, which any device can hold, and which shows any product made in their dtype.
"""

import copy
import dataclasses
from functools import cache, partial

import torch
from botorch.models import SingleTaskGP
from botorch.models.kernels import CategoricalKernel
from botorch.models.transforms import Normalize
from botorch.test_functions import Branin
from gpytorch.means import LinearMean

import bkbtorch as bkb
from bkbtorch import problems, theory
from bkbtorch.acquisition import BPEAcquisition, BPESampling, _ax
from tests import kernels
from tests.acquisition.reference import by_acquisition, by_function
from tests.devices.products import Products
from tests.models import zoo

CPU = torch.device("cpu")
X = torch.cartesian_prod(torch.linspace(0, 1, 8), torch.linspace(0, 1, 5), torch.arange(3.0))
WORDS = torch.randint(3, (60, 6), generator=torch.Generator().manual_seed(0))
CHOICES = zoo.CHOICES[::2].float()
SIZES = (10, 5)
NEGATIVE = zoo.scalarised(-1.0)
BRANIN = Branin().float()

KERNELS = {name: kernel for name, (kernel, _) in kernels.zoo().items()}
KERNELS["categorical"] = kernels.make(CategoricalKernel, active_dims=[2]) * kernels.rbf()
SLOPE = LinearMean(3, bias=False).initialize(weights=torch.full((3, 1), 0.1))
PRIORS = {
    "fast path": bkb.Prior(kernels.matern(), 0.1),
    "generic": bkb.Prior(KERNELS["matern 3.7"], 0.1, lambda rows: rows[:, 0] / 5),
    "combined": bkb.Prior(KERNELS["product"] + KERNELS["categorical"], 0.1, SLOPE),
}
PRIOR = PRIORS["fast path"]
BALL = bkb.Ball([0.3, 0.3, 0])
NEAR_CHOICES = bkb.Within(torch.cdist, 11)
SAME_FIRST_COLUMN = bkb.Within(lambda A, B: A[:, :1] != B[:, 0], 0)


def measure(rows):
    """Computed on the CPU, so that every device is told the same."""
    columns = rows.cpu().float().T
    return ((5 * columns[0]).sin() + (4 * columns[1]).cos() + 0.3 * columns[-1]).to(rows.device)


def select(home, prior=PRIOR, **options):
    return bkb.select_max_variance(X.to(home), prior, 10, **options)


def play(opt):
    """A run with failed readings, which is saved and loaded while a batch is open."""
    batches = []
    while not opt.done:
        batches.append(batch := opt.ask())
        opt.load_state_dict(opt.state_dict())
        values = measure(batch.X)
        values[0] = torch.nan
        opt.tell(values)
    return batches, opt.active, opt.history, opt.recommend()


def bpe(home, prior=PRIOR, candidates=X, sizes=SIZES, **options):
    return play(bkb.BPE(candidates.to(home), prior, sizes, beta=0.5, **options))


def robust_bpe(home, perturbation, sizes=SIZES, **options):
    return play(bkb.RobustBPE(X.to(home), PRIOR, sizes, perturbation, beta=0.5, **options))


def auto_bpe(home, **options):
    rows = X.to(home)
    opt = bkb.AutoBPE(rows, [6], categorical=2, **options)
    first, observed = opt.ask(3), torch.arange(0, 120, 13, device=home)
    opt.observe(observed, measure(rows[observed]))
    opt.tell(measure(first.X))
    return first, opt.ask(), opt.active, opt.history, opt.recommend()


def sequences(home):
    opt = bkb.AutoBPE(WORDS.to(home), [2], categorical=range(6))
    opt.observe(range(10), measure(WORDS[:10]))
    return opt.active


def bounds(home, **options):
    return (
        theory.information_gain_bound(X.to(home), PRIOR, 10, **options),
        theory.regret_bound(X.to(home), PRIOR, SIZES, beta=2.0, **options),
    )


class HalvingGP(SingleTaskGP):
    """Read by queries. The zoo's subclass holds a constant that would stay on the CPU."""

    def forward(self, x):
        return super().forward(x / 2)


@cache
def _model(name):
    with torch.device("cpu"):
        makers = {**zoo.ONE_OUTPUT, "subclass": partial(HalvingGP, input_transform=Normalize(3))}
        return zoo.unfitted(makers[name]).float()


def model_on(home, name):
    with torch.device("cpu"):
        return copy.deepcopy(_model(name)).eval().to(home)


def botorch_route(home, route, dtype=torch.float32, **options):
    choices = CHOICES.to(dtype).to(home)
    options |= {"X_pending": torch.cat([choices[:1], choices[:1] + 1]), "X_avoid": choices[1:3]}
    return route(model_on(home, "default"), 2, choices, **options)


def fillers(home):
    """A model and float64 rows on the CPU, and a batch larger than the survivors."""
    rows = CHOICES[:4].double()
    options = {"X_pending": rows[:2], "X_avoid": rows[2:], "beta": 0.01}
    return by_function(model_on(CPU, "fixed noise"), 12, CHOICES.to(home), **options)


def scores_of_sets(home):
    rows = CHOICES.to(home)
    function = BPEAcquisition(model_on(home, "default"), rows, X_pending=CHOICES[:1].double())
    return function(torch.stack([rows[0], rows[1] + 0.5])[None]), function.X_pending


def scores_of_a_new_variational_model(home):
    """It draws its mean on its first call."""
    rows = CHOICES[:20].to(home)
    return BPEAcquisition(model_on(home, "variational"), rows, beta=0.0)(rows[:, None])


def batched_sampling(home):
    sampling = BPESampling(model_on(home, "default"), posterior_transform=NEGATIVE)
    return sampling(CHOICES[:40].view(2, 20, 3).to(home), 2)


def ax_inputs(home):
    inputs = _ax.construct_inputs(model_on(home, "default"), CHOICES.to(home), bounds=zoo.BOUNDS.T)
    return inputs["choices"]


def prior_from_model(home, name):
    prior = bkb.Prior.from_model(model_on(home, name))
    return bkb.select_max_variance(CHOICES[::9].to(home), prior, 3)


def known_problem(home):
    problem = problems.Problem(X.to(home), measure(X).tolist(), 0.1)
    rows = torch.tensor([3, 50], device=home)
    return (
        problem.X,
        problem.values,
        problem.observe([1, 2]),
        problem(problem.X[rows]),
        problem(problem.X[rows].cpu().double()),
        problem.worst_case(BALL),
        problem.simple_regret(7),
        problem.cumulative_regret([bkb.Round(rows, rows, 2)], BALL),
        problem.cumulative_regret([]),
    )


def draws(home):
    rows, prior = X[::5].to(home), PRIORS["combined"]
    return problems.gp_draw(rows, prior).values, problems.rkhs_function(rows, prior).values


def botorch_problem(home):
    problem = problems.from_botorch(copy.deepcopy(BRANIN).to(home), grid=4)
    return problem.X, problem.values


# These also take `device=`.
WITH_A_DEVICE_OPTION = {
    "select": select,
    "bpe": partial(bpe, prior=PRIORS["generic"]),
    "robust, ball": partial(robust_bpe, perturbation=BALL),
    "robust, uncontrolled": partial(robust_bpe, perturbation=bkb.Uncontrolled(2), refine=False),
    "robust, within": partial(robust_bpe, perturbation=bkb.Within(torch.cdist, 0.3)),
    "auto": auto_bpe,
    "auto, robust": partial(auto_bpe, perturbation=bkb.Uncontrolled(2), repeats=True),
    "theory": bounds,
}
ALL = {
    **WITH_A_DEVICE_OPTION,
    "bpe, fillers": partial(bpe, candidates=WORDS, sizes=(30, 20), repeats=False, reuse_data=True),
    "robust, fillers": partial(
        robust_bpe, perturbation=SAME_FIRST_COLUMN, repeats=False, sizes=(60, 30)
    ),
    "auto, sequences": sequences,
    "prior from parts": partial(prior_from_model, name="custom kernel and mean"),
    "prior from queries": partial(prior_from_model, name="subclass"),
    "by_function": partial(botorch_route, route=by_function, perturbation=NEAR_CHOICES),
    "by_sampling": batched_sampling,
    "by_acquisition": partial(
        botorch_route, route=by_acquisition, dtype=torch.int64, perturbation=bkb.Ball(11)
    ),
    "fillers": fillers,
    "scores of sets": scores_of_sets,
    "variational model": scores_of_a_new_variational_model,
    "ax inputs": ax_inputs,
    "problem": known_problem,
    "draws": draws,
    "from_botorch": botorch_problem,
}


@cache
def watched_on_the_cpu(name):
    """The results, and the dtypes that were multiplied for them. One run serves every test."""
    with Products() as seen:
        return ALL[name](CPU), seen.dtypes


def on_the_cpu(name):
    return watched_on_the_cpu(name)[0]


def assert_same(actual, expected, home, *, widest=torch.float64):
    """Equal results, with each tensor on `home` and in the same dtype, or at most `widest`."""
    for got, wanted in zip(_leaves(actual), _leaves(expected), strict=True):
        if isinstance(wanted, torch.Tensor):
            assert got.device == home
            got, wanted = got.cpu(), wanted.to(widest) if wanted.dtype == torch.float64 else wanted
        torch.testing.assert_close(got, wanted, equal_nan=True)


def _leaves(value):
    if dataclasses.is_dataclass(value):
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in _leaves(item)]
    return [value]
