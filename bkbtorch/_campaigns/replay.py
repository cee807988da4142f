"""A whole campaign on a table whose results are known, which it reads only as it asks."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bkbtorch._campaigns.planner import Planner
from bkbtorch._campaigns.records import Plan
from bkbtorch._campaigns.status import describe_candidate
from bkbtorch._tables.candidates import Candidates
from bkbtorch._tables.choosing import group_rows
from bkbtorch._tables.numbers import Floats
from bkbtorch._tables.table import Integers


class _Truth:
    """The candidates that have results. `values` are their averages, signed so higher is better."""

    def __init__(self, candidates: Candidates, plan: Plan) -> None:
        results = candidates.results
        if np.isnan(results.values).all():
            raise ValueError(
                f'The column "{candidates.schema.target}" has no results to replay. '
                "Give a table that has been measured, or start a campaign with `init`."
            )
        self.known, of_reading, self._counts = np.unique(
            candidates.of_row[results.is_filled], return_inverse=True, return_counts=True
        )
        readings = results.values[results.is_filled]
        self._readings = readings[of_reading.argsort(kind="stable")]
        self._first = self._counts.cumsum() - self._counts
        self._random = np.random.default_rng(plan.seed % 2**64)
        self.sign = 1 if plan.maximize else -1
        averages = pd.Series(self.sign * readings).groupby(of_reading).mean()
        self.values: Floats = np.asarray(averages.fillna(-math.inf), dtype=np.float64)

    def read(self, rows: Integers) -> Floats:
        """One of each candidate's replicates, at random."""
        drawn: Integers = self._first[rows] + self._random.integers(self._counts[rows])
        return self._readings[drawn]

    def signed(self, value: float) -> float | None:
        """In the user's sign, or None for a candidate whose every run failed."""
        return self.sign * float(value) if math.isfinite(value) else None


def replay(candidates: Candidates, plan: Plan, device: str | None) -> dict[str, Any]:
    schema, truth = candidates.schema, _Truth(candidates, plan)
    X = candidates.X[truth.known]
    planner = Planner(X, schema, plan, (), device)
    setting_of, values = _settings(X, schema.uncontrolled, truth.values)
    top = math.ceil(len(values) / 100)
    is_top = (values >= np.sort(values)[-top]) & np.isfinite(values)

    evaluated, rounds, has_results = np.empty(0, dtype=np.intp), [], False
    while not planner.done:
        rows = planner.ask().indices.cpu().numpy()
        planner.tell(readings := truth.read(rows))
        evaluated = np.concatenate([evaluated, rows])
        has_results = has_results or not np.isnan(readings).all()
        found, best = np.unique(evaluated), truth.values[evaluated].max()
        if schema.uncontrolled:
            # One run says little of a setting's worst case, so the model must name the best.
            found = setting_of[
                [leader.row for leader in planner.leaders(top)] if has_results else []
            ]
            best = values[found[0]] if len(found) else -math.inf
        recall = min(int(is_top[found].sum()) / top, 1.0)
        rounds.append(
            {"evaluations": len(evaluated), "best_found": truth.signed(best), "top1_recall": recall}
        )

    recommended = None
    for leader in planner.leaders(1) if has_results else ():
        recommended = {
            "candidate": describe_candidate(schema, candidates.cells[truth.known[leader.row]]),
            "value": truth.signed(values[setting_of[leader.row]]),
        }
    return {
        "candidates": len(X),
        "without_results": len(candidates.X) - len(X),
        **rounds[-1],
        "best_possible": truth.signed(values.max()),
        "top1_size": top,
        "recommended": recommended,
        "maximize": plan.maximize,
        "rounds": rounds,
        **schema.report(),
    }


def _settings(X: Floats, uncontrolled: list[int], values: Floats) -> tuple[Integers, Floats]:
    """Each candidate's setting of the controlled columns, and each setting's worst value."""
    controlled = np.delete(X, uncontrolled, axis=1).T
    setting_of = group_rows((pd.factorize(column + 0.0)[0] for column in controlled), len(X))
    return setting_of, np.asarray(pd.Series(values).groupby(setting_of).min(), dtype=np.float64)
