"""Real tables, which are not ours to ship. BKBTORCH_TABLES names a folder that has them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bkbtorch._tables.candidates import read_candidates

FOLDER = os.environ.get("BKBTORCH_TABLES")
ROUNDS = {"ignore": ["Round", "Expected yield"], "categorical": "Substrate number"}
CO2 = "CO2 (kg/t) - A-priori Information"


@pytest.mark.skipif(not FOLDER, reason="BKBTORCH_TABLES is not set.")
@pytest.mark.parametrize(
    ("name", "target", "options", "shape", "categorical", "measured"),
    [
        ("buchwald_hartwig.csv", "yield", {}, (3955, 4), 4, 3955),
        ("direct_arylation.csv", "yield", {}, (1728, 5), 3, 1728),
        ("crossed_barrel.csv", "toughness", {}, (600, 4), 0, 1800),
        ("tfbind8_six6.tsv.gz", "E-score", {"ignore": ["Median", "Z-score"]}, (32896, 8), 8, 32896),
        ("electrosynthesis_rounds.csv", "Yield", ROUNDS, (69, 9), 5, 30),
        ("slamd_concrete.csv", "fc 28-d - Target (MPa)", {"ignore": CO2}, (156, 13), 0, 16),
    ],
)
def test_a_public_table_loads(name, target, options, shape, categorical, measured):
    path = next(Path(FOLDER).rglob(name))
    found = read_candidates(path, target, options)
    assert found.X.shape == shape
    assert len(found.schema.categorical) == categorical
    assert found.results.is_filled.sum() == measured
    delimiter = "\t" if ".tsv" in name else ";" if options is ROUNDS else ","
    frame = pd.read_csv(path, sep=delimiter).dropna(how="all")
    np.testing.assert_allclose(found.results.values, frame[target])
    numbers = [field.name for field in found.schema.fields if field.kind == "number"]
    X = np.delete(found.X, found.schema.categorical, axis=1)[found.of_row]
    np.testing.assert_allclose(X, frame[numbers].to_numpy(float))
