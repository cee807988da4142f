"""A small screen with a known best: ethanol at 70 degrees and 0.1 molar."""

import itertools

import numpy as np
import pandas as pd

import bkbtorch as bkb

SOLVENTS = {"ethanol": 90, "toluene": 60, "water": 40}


def table():
    grid = itertools.product(SOLVENTS, range(30, 101, 10), [0.01, 0.1, 1.0, 10.0])
    return pd.DataFrame(grid, columns=["solvent", "celsius", "molar"]).assign(entry=range(96))


def measure(runs):
    loss = abs(runs["celsius"] - 70) / 2 + 8 * abs(np.log10(runs["molar"]) + 1)
    return (runs["solvent"].map(SOLVENTS) - loss).astype(float)


def filled(runs):
    return runs.assign(y=measure(runs))


def start(path, candidates=None, batch_sizes=(12, 6, 6), **options):
    candidates = table() if candidates is None else candidates
    return bkb.Campaign.create(path, candidates, target="y", batch_sizes=batch_sizes, **options)


def optimizer(batch_sizes=(12, 6, 6), **options):
    """AutoBPE on the same candidates, encoded here."""
    frame = table()
    X = np.column_stack([frame["solvent"].factorize()[0], frame["celsius"], np.log(frame["molar"])])
    return bkb.AutoBPE(X, batch_sizes, categorical=[0], **options)
