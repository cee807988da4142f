"""The public face of a campaign. Each method is one transaction on its file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self, Unpack

import pandas as pd

from bkbtorch._campaigns import sheet_files, sheets, status, store
from bkbtorch._campaigns.records import RUN_ID, Plan, Run
from bkbtorch._campaigns.telling import Receipt, record
from bkbtorch._checks import check_count, check_flag, check_integer, check_optional_flag
from bkbtorch._progress import showing_progress
from bkbtorch._tables.candidates import read_candidates
from bkbtorch._tables.options import TableOptions
from bkbtorch._tables.reading import Source, read_table
from bkbtorch._tables.table import fold
from bkbtorch._tables.writing import check_is_absent

PathLike = str | os.PathLike[str]


class Campaign:
    """A search over a table of candidates by `AutoBPE`, kept in one file between rounds.

    `Campaign.create` starts one, and `Campaign(path)` opens it. The object holds no state of its
    own, so it can be used in turn with the `bkbtorch` command, or with other processes.

    Args:
        path: The campaign's file.
        device: Where the model works. The default is the CPU, and "auto" is CUDA when present.
        progress: Whether to show bars. By default, long work shows one in a terminal or notebook.
    """

    def __init__(
        self, path: PathLike, *, device: str | None = None, progress: bool | None = None
    ) -> None:
        self._path, self._device = _as_path(path), device
        self._progress = check_optional_flag("progress", progress)
        self._folder = Path.cwd()  # A notebook may change it.
        with store.transaction(self._path):
            pass  # A file that is no campaign is refused now.

    @classmethod
    def create(
        cls,
        path: PathLike,
        candidates: Source,
        *,
        target: str,
        batch_sizes: Iterable[int],
        maximize: bool = True,
        repeats: bool = False,
        seed: int = 0,
        device: str | None = None,
        progress: bool | None = None,
        **options: Unpack[TableOptions],
    ) -> Self:
        """Start a campaign in a new file. `status()` says how each column was read.

        Args:
            candidates: A data frame, or a CSV, TSV, gzip or xlsx file.
            target: The column of results. Its filled cells are earlier results. It may be absent.
            batch_sizes: The runs of each round, such as [96, 96, 96].
            maximize: False to minimise.
            repeats: True lets a candidate be measured again.
            seed: Draws the first batch, and decides ties.
            options: `features`, `ignore`, `categorical`, `sequence`, `log`, `linear` and
                `uncontrolled` name columns. `sheet`, `encoding` and `decimal` describe a file.
        """
        plan = Plan.checked(batch_sizes, maximize, repeats, seed)
        check_optional_flag("progress", progress)  # Before there is a file to leave behind.
        if isinstance(target, str) and fold(target) in sheets.RESERVED:
            raise ValueError(f'Sheets need the name "{target}". Give the target another.')
        store.check_is_free(_as_path(path))
        store.create(_as_path(path), plan, read_candidates(candidates, target, options))
        return cls(path, device=device, progress=progress)

    @staticmethod
    def replay(
        table: Source,
        *,
        target: str,
        batch_sizes: Iterable[int],
        maximize: bool = True,
        repeats: bool = False,
        seed: int = 0,
        device: str | None = None,
        progress: bool | None = None,
        **options: Unpack[TableOptions],
    ) -> dict[str, Any]:
        """Play a campaign on a measured table, and score it as `bkbtorch replay --json` does.

        The arguments are those of `create`. No file is written.
        """
        plan = Plan.checked(batch_sizes, maximize, repeats, seed)
        found = read_candidates(table, target, options, needs_results=True)
        from bkbtorch._campaigns.replay import replay

        with showing_progress(check_optional_flag("progress", progress)):
            return replay(found, plan, device)

    @property
    def done(self) -> bool:
        """Whether no run is pending, and none is left to ask for."""
        return bool(self.status(top=0)["done"])

    def ask(self, output: PathLike | None = None, *, size: int | None = None) -> pd.DataFrame:
        """The next round's runs or, while a round is open, those of it that are pending.

        The columns are `run_id`, the candidates' own, and the target, which is empty.

        Args:
            output: A csv, tsv or xlsx file to write them to. One with results in it is refused.
            size: Overrides the schedule for a new round. The total budget holds.
        """
        size = None if size is None else check_count("size", size)
        path = None if output is None else _as_path(output)
        with (
            sheet_files.writing(path, check=self._check_is_untouched) as draft,
            store.transaction(self._file, writing=True) as opened,
        ):
            runs = _still_open(opened, size) or self._open_round(opened, size)
            draft(sheet := sheets.Sheet.of(opened, runs))
            return sheet.frame()

    def tell(
        self,
        results: Source | None = None,
        *,
        close: bool = False,
        correct: bool = False,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Receipt:
        """Record results by `run_id`, in any order and instalments. A refused call changes nothing.

        Args:
            results: A data frame or file with `run_id` and the target. A blank or NaN is still
                pending, and the text "failed" marks a failed run.
            close: End the round without its pending runs. They may still be told later.
            correct: Replace results that were told before, and differ here. The text "pending"
                withdraws one.
            sheet, encoding, decimal: Describe a file, as in `create`.
        """
        close, correct = check_flag("close", close), check_flag("correct", correct)
        if results is None and not close:
            raise ValueError("Give a sheet of results, or --close to end the round without more.")
        table = None
        if results is not None:
            table = read_table(results, RUN_ID, sheet=sheet, encoding=encoding)
        with store.transaction(self._file, writing=True) as opened:
            return record(opened, table, decimal, close=close, correct=correct)

    def status(self, *, top: int = 5) -> dict[str, Any]:
        """What `bkbtorch status --json` prints. `best` has the `top` candidates, and 0 is quick."""
        if check_integer("top", top) < 0:
            raise ValueError(f"top must be 0 or more, not {top}.")
        with store.transaction(self._file) as opened:
            report = status.progress(opened)
            X = opened.features() if top and report["measured"] else None
        if X is None:
            return {**report, "best": []}
        from bkbtorch._campaigns.planner import Planner

        # Outside the transaction, so that a long fit does not hold up a `tell`.
        runs = status.worth_modelling(opened.runs, opened.plan.maximize)
        with showing_progress(self._progress):
            leaders = Planner(X, opened.schema, opened.plan, runs, self._device).leaders(top)
        with store.transaction(self._file) as later:
            cells = later.cells(leader.row for leader in leaders)
        readings = {} if opened.schema.uncontrolled else status.readings_by_candidate(runs)
        best = [
            {
                "candidate": status.describe_candidate(opened.schema, cells[row]),
                **{"mean": mean, "lower": lower, "upper": upper},
                "readings": readings.get(row, []),
            }
            for row, mean, lower, upper in leaders
        ]
        return {**report, "best": best}

    def export(self, output: PathLike | None = None) -> pd.DataFrame:
        """Every run and earlier result, with its round and state. `output` names a new file."""
        path = None if output is None else _as_path(output)
        with (
            sheet_files.writing(path, check=check_is_absent) as draft,
            store.transaction(self._file) as opened,
        ):
            draft(sheet := sheets.Sheet.of(opened, opened.runs, with_record=True))
            return sheet.frame()

    def __repr__(self) -> str:
        now = self.status(top=0)
        return (
            f"<Campaign {self._path}: {now['candidates']:,} candidates, {now['measured']:,} "
            f"measured, {now['pending']:,} pending, {now['rounds_done']} round(s) done, "
            f"{now['runs_left']:,} runs left>"
        )

    @property
    def _file(self) -> Path:
        """As the user named it, if that still leads to it."""
        return self._path if Path.cwd() == self._folder else self._folder / self._path

    def _check_is_untouched(self, sheet: Path) -> None:
        with store.transaction(self._file) as opened:
            sheet_files.check_is_untouched(sheet, opened)

    def _open_round(self, opened: store.Store, size: int | None) -> list[Run]:
        if not opened.plan.runs_left(opened.size, opened.runs):
            raise RuntimeError(
                f"{self._path} is done: its budget is spent, or every candidate has been run. "
                "`status` shows the best candidates."
            )
        from bkbtorch._campaigns.planner import Planner

        with showing_progress(self._progress):
            planner = Planner(
                opened.features(), opened.schema, opened.plan, opened.runs, self._device
            )
            rows = planner.next_batch(size)
        number = 1 + max((run.round for run in opened.runs), default=0)
        runs = [Run(number, *pick) for pick in enumerate(rows, start=1)]
        opened.save(runs)
        return runs


def _as_path(path: PathLike) -> Path:
    return Path(path).expanduser()


def _still_open(opened: store.Store, size: int | None) -> list[Run]:
    pending = [run for run in opened.runs if run.state == "pending"]
    if pending and size not in (None, sum(run.round == pending[0].round for run in opened.runs)):
        raise ValueError(
            f"Round {pending[0].round} is open, so its size cannot become {size}. "
            "`tell` its results first, or --close it."
        )
    return pending
