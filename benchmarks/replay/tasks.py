"""The tables, as candidates with their true values and their readings."""

import csv
import gzip
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import torch
from botorch.test_functions import Ackley, Hartmann, SyntheticTestFunction
from torch import Tensor

import bkbtorch as bkb

SOBOL_POINTS = 100_000
Measure = Callable[[Tensor], Tensor]


@dataclass(frozen=True, eq=False)
class Task:
    """A reading is one of a row's (n, m) `replicates`, plus noise. Its true value is their mean."""

    X: Tensor
    categorical: tuple[int, ...]
    replicates: Tensor
    noise_std: float = 0.0

    @cached_property
    def truth(self) -> Tensor:
        return self.replicates.mean(dim=1)

    @property
    def is_exact(self) -> bool:
        return self.replicates.shape[1] == 1 and self.noise_std == 0

    @cached_property
    def one_hot(self) -> Tensor:
        """What BoTorch's default model is given: levels as indicators, numbers from 0 to 1."""
        parts = []
        for position, column in enumerate(self.X.T):
            if position in self.categorical:
                parts.append(torch.nn.functional.one_hot(column.long()).double())
            else:
                parts.append(((column - column.min()) / (column.max() - column.min()))[:, None])
        return torch.cat(parts, dim=1)

    def to(self, device: torch.device) -> "Task":
        return replace(self, X=self.X.to(device), replicates=self.replicates.to(device))

    def instrument(self, seed: int) -> Measure:
        """A function from indices to readings. Drawn on the CPU, they are alike on any device."""
        stream = torch.Generator().manual_seed(seed)

        def measure(indices: Tensor) -> Tensor:
            drawn = torch.randint(self.replicates.shape[1], indices.shape, generator=stream)
            noise = torch.randn(indices.shape, generator=stream, dtype=torch.float64)
            readings = self.replicates[indices, drawn.to(indices.device)]
            return readings + self.noise_std * noise.to(readings.device)

        return measure


def from_rows(
    rows: Sequence[Sequence[str]], results: Sequence[str], categorical: Sequence[int]
) -> Task:
    """Rows with equal features are replicates of one candidate."""
    readings: dict[tuple[str, ...], list[float]] = {}
    for row, result in zip(rows, results, strict=True):
        readings.setdefault(tuple(row), []).append(float(result))
    columns = []
    for position, cells in enumerate(zip(*readings, strict=True)):
        codes = {level: code for code, level in enumerate(sorted(set(cells)))}
        columns.append([codes[cell] if position in categorical else float(cell) for cell in cells])
    X = torch.tensor(columns, dtype=torch.float64).T.contiguous()
    return Task(X, tuple(categorical), torch.tensor([*readings.values()], dtype=torch.float64))


def _cells(path: Path) -> list[list[str]]:
    """The rows below the header."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t" if ".tsv" in path.suffixes else ","))[1:]


def _table(path: Path, first_feature: int, categorical: int) -> Task:
    cells = _cells(path)
    features = [row[first_feature:-1] for row in cells]
    return from_rows(features, [row[-1] for row in cells], range(categorical))


def _sequences(path: Path) -> Task:
    cells = _cells(path)
    return from_rows([row[0] for row in cells], [row[2] for row in cells], range(8))


def from_function(function: SyntheticTestFunction, noise_std: float, n: int = SOBOL_POINTS) -> Task:
    problem = bkb.problems.from_botorch(function, sobol=n)
    return Task(problem.X, (), problem.values[:, None], noise_std)


LOADERS: dict[str, Callable[[Path], Task]] = {
    "Buchwald-Hartwig": lambda folder: _table(folder / "buchwald_hartwig.csv", 1, 4),
    "Arylation": lambda folder: _table(folder / "direct_arylation.csv", 1, 3),
    "Crossed barrel": lambda folder: _table(folder / "crossed_barrel.csv", 0, 0),
    "TFBind8": lambda folder: _sequences(folder / "tfbind8_six6.tsv.gz"),
    "Hartmann-6": lambda _: from_function(Hartmann(dim=6), noise_std=0.1),
    "Ackley-6": lambda _: from_function(Ackley(dim=6), noise_std=0.2),
}


@cache
def load(name: str, folder: Path, device: torch.device | None = None) -> Task:
    return LOADERS[name](folder) if device is None else load(name, folder).to(device)
