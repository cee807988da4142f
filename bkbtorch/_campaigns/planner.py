"""`AutoBPE`, taken up from a campaign's runs. Its state follows from them, and is not stored."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import torch

from bkbtorch._campaigns.records import Plan, Run
from bkbtorch._optimizers.auto_bpe import AutoBPE
from bkbtorch._optimizers.estimates import Estimate
from bkbtorch._optimizers.records import Round
from bkbtorch._optimizers.state import State
from bkbtorch._perturbations.kinds import Uncontrolled
from bkbtorch._tables.numbers import Floats
from bkbtorch._tables.schema import Schema


class Planner(AutoBPE):
    """A run that has no result counts as failed: it spends budget, and teaches nothing."""

    def __init__(
        self, X: Floats, schema: Schema, plan: Plan, runs: Sequence[Run], device: str | None
    ) -> None:
        with warnings.catch_warnings():
            # The table's notes have said this, with names in place of positions.
            warnings.filterwarnings("ignore", "Uncontrolled", UserWarning)
            super().__init__(
                X,
                plan.batch_sizes,
                categorical=schema.categorical,
                perturbation=Uncontrolled(schema.uncontrolled) if schema.uncontrolled else None,
                maximize=plan.maximize,
                repeats=plan.repeats,
                seed=plan.seed,
                device=device,
            )
        rounds = {number: _round(list(part)) for number, part in groupby(runs, lambda r: r.round)}
        earlier = rounds.pop(0, None)
        observed = (earlier.indices, earlier.values) if earlier else None
        self._state = State(self._state.active, tuple(rounds.values()), observed=observed)

    def next_batch(self, size: int | None) -> list[int]:
        """The batch that an optimizer would pick, had it been told the rounds one by one."""
        remedy = "Start a campaign with fewer earlier results, or use smaller batches."
        self._check_room(self._state, remedy, self._next_size(size))
        self._state = replace(self._state, active=self._survivors(self._state))
        return self.ask(size).indices.tolist()

    def leaders(self, count: int) -> list[Estimate]:
        """The candidates to recommend, best first, in the user's units and sign."""
        return [best.in_users_sign(self._sign) for best in self._estimates(count)]


def _round(runs: Sequence[Run]) -> Round:
    indices = torch.tensor([run.candidate for run in runs], device="cpu")
    values = torch.tensor([run.value for run in runs], dtype=torch.float64, device="cpu")
    return Round(indices, values, survivors=0)
