"""Draw rounds.png, the README's picture of three rounds of BPE."""

from pathlib import Path

import torch
from gpytorch.kernels import RBFKernel
from matplotlib.figure import Figure

import bkbtorch as bkb

X = bkb.domains.grid(0, 1, 1000)
peaks = [(0.12, 0.5), (0.36, 0.8), (0.78, 1.0)]
truth = sum(height * (-((X[:, 0] - at) / 0.09).square()).exp() for at, height in peaks)
problem = bkb.problems.Problem(X, truth, noise_std=0.08, seed=0)

kernel = RBFKernel()
kernel.lengthscale = torch.tensor(0.08)
optimizer = bkb.BPE(X, bkb.Prior(kernel, problem.noise_std), [14, 28, 56], beta=4.0)
optimizer.run(problem)

figure = Figure(figsize=(12, 3), layout="constrained")
panels = figure.subplots(1, len(optimizer.history), sharey=True)
for number, (ax, past) in enumerate(zip(panels, optimizer.history, strict=True), start=1):
    ax.plot(X[:, 0], truth, color="0.55", linewidth=1, label="unknown function")
    bkb.plots.bounds(optimizer, round=number, ax=ax).get_legend().remove()
    title = f"Round {number}: {len(past.indices)} readings, {past.survivors} of {len(X):,} left"
    ax.set(title=title, xlabel="candidates", ylabel="", xticks=[], yticks=[])
    ax.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("result")
handles, labels = panels[0].get_legend_handles_labels()
figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=120)
