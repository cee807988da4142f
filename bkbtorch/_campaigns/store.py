"""A campaign's SQLite file. docs/campaign-file.md describes the format."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from bkbtorch._campaigns.records import Plan, Run, new_tag
from bkbtorch._tables.candidates import Candidates
from bkbtorch._tables.numbers import Floats
from bkbtorch._tables.schema import Field, Schema
from bkbtorch._tables.writing import check_is_absent, draft_of

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"BKBT")
_BLOCK_ROWS = 256
_WAIT_SECONDS = 120
_TABLES = (
    "CREATE TABLE campaign (settings TEXT NOT NULL)",
    """CREATE TABLE candidates (
        first INTEGER PRIMARY KEY, features BLOB NOT NULL, cells TEXT NOT NULL)""",
    """CREATE TABLE runs (
        round INTEGER NOT NULL, slot INTEGER NOT NULL, candidate INTEGER NOT NULL,
        state TEXT NOT NULL, result REAL, is_percent INTEGER NOT NULL,
        corrected_from TEXT NOT NULL, cells TEXT NOT NULL, PRIMARY KEY (round, slot))""",
)
_SAVE_RUN = "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)"


class Store:
    """The campaign as one transaction sees it.

    Attributes:
        size: The count of candidates.
        runs: In order of round and slot, as they were when the transaction began.
    """

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path, self._database = path, database
        try:
            settings = json.loads(database.execute("SELECT settings FROM campaign").fetchone()[0])
            self.tag: str = settings["tag"]
            self.size: int = settings["candidates"]
            self.plan = Plan(**settings["plan"])
            fields = [Field(**field) for field in settings["schema"].pop("fields")]
            self.schema = Schema(fields=fields, **settings["schema"])
        except (KeyError, TypeError, ValueError) as error:
            raise _damaged(path, f"its settings do not parse: {error!r}") from None
        self.runs = [Run(*row) for row in database.execute("SELECT * FROM runs ORDER BY 1, 2")]

    def features(self) -> Floats:
        """X."""
        blocks = self._database.execute("SELECT features FROM candidates ORDER BY first")
        values = np.frombuffer(b"".join(block for (block,) in blocks), dtype="<f8")
        if len(values) != self.size * sum(field.width for field in self.schema.fields):
            raise _damaged(self.path, "some candidates are missing")
        return values.reshape(self.size, -1).astype(np.float64)

    def cells(self, candidates: Iterable[int]) -> dict[int, list[str]]:
        """Each one's own columns, as they were written."""
        found, first = {}, 0
        block: list[list[str]] = []
        for candidate in sorted(set(candidates)):
            if candidate >= first + len(block):
                row = self._database.execute(
                    "SELECT first, cells FROM candidates WHERE first <= ? ORDER BY 1 DESC LIMIT 1",
                    [candidate],
                ).fetchone()
                first, block = (row[0], json.loads(row[1])) if row else (0, [])
            if candidate >= first + len(block):
                raise _damaged(self.path, "some candidates are missing")
            found[candidate] = block[candidate - first]
        return found

    def cells_of(self, runs: Sequence[Run]) -> list[list[str]]:
        cells = self.cells(run.candidate for run in runs)
        return [json.loads(run.cells) if run.cells else cells[run.candidate] for run in runs]

    def save(self, runs: Iterable[Run]) -> None:
        self._database.executemany(_SAVE_RUN, map(astuple, runs))


@contextmanager
def transaction(path: Path, *, writing: bool = False) -> Iterator[Store]:
    """All of it is committed at the end, or none. Writers take turns, from before they read."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no campaign {path}. `bkbtorch init` starts one.")
    with _explained(path), closing(_connect(path)) as database:
        database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        _check_format(path, database)
        yield Store(path, database)
        database.execute("COMMIT")


def check_is_free(path: Path) -> None:
    check_is_absent(path)
    if (journal := Path(f"{path}-journal")).exists():
        # SQLite would roll it back into the new file.
        raise FileExistsError(
            f"{journal} is left from an earlier campaign. Choose another name, or move it to "
            "where that campaign is."
        )


def create(path: Path, plan: Plan, candidates: Candidates) -> None:
    """The file appears whole, or not at all."""
    X, cells = candidates.X.astype("<f8", copy=False), candidates.cells
    settings = {
        "tag": new_tag(),
        "candidates": len(X),
        "plan": asdict(plan),
        "schema": asdict(candidates.schema),
    }
    blocks = (
        (first, X[part].tobytes(), json.dumps(cells[part].tolist(), separators=(",", ":")))
        for first in range(0, len(X), _BLOCK_ROWS)
        for part in [slice(first, first + _BLOCK_ROWS)]
    )
    with draft_of(path) as draft:
        with _explained(path), closing(_connect(draft)) as database:
            database.execute("PRAGMA journal_mode = OFF")  # A draft that fails is deleted.
            database.execute("BEGIN")
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for statement in _TABLES:
                database.execute(statement)
            database.execute("INSERT INTO campaign VALUES (?)", [json.dumps(settings)])
            database.executemany("INSERT INTO candidates VALUES (?, ?, ?)", blocks)
            database.executemany(_SAVE_RUN, map(astuple, _earlier_runs(candidates)))
            database.execute("COMMIT")
        try:
            os.link(draft, path)  # Unlike a rename, it fails if another has taken the name.
        except OSError:
            check_is_free(path)
            path.touch(exist_ok=False)  # FAT and some network drives have no links.
            draft.replace(path)


def _earlier_runs(candidates: Candidates) -> Iterator[Run]:
    results, replicates = candidates.results, candidates.replicates
    for slot, row in enumerate(np.flatnonzero(results.is_filled).tolist(), start=1):
        cells = json.dumps(replicates[row]) if row in replicates else ""
        run = Run(0, slot, int(candidates.of_row[row]), cells=cells)
        yield run.told(results.values[row], results.is_percent[row])


def _connect(path: Path) -> sqlite3.Connection:
    # mode=rw never creates a file, and falls back to reading one that is write-protected.
    uri = f"{path.absolute().as_uri()}?mode=rw"
    database = sqlite3.connect(uri, _WAIT_SECONDS, isolation_level=None, uri=True)
    try:
        # A commit is then on the disk before it is acknowledged, even if the power fails.
        database.execute("PRAGMA synchronous = EXTRA")
    except BaseException:
        database.close()
        raise
    return database


def _check_format(path: Path, database: sqlite3.Connection) -> None:
    application, version, pages, page_size = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "page_count", "page_size")
    )
    if application != _APPLICATION_ID:
        raise _not_a_campaign(path)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, which is newer than this release's "
            f"{FORMAT_VERSION}. Upgrade bkbtorch to open it."
        )
    # SQLite itself overlooks a last page that is cut short.
    if path.stat().st_size < pages * page_size:
        raise _damaged(path, "its last page is incomplete")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise TimeoutError(
                f"Another program has held {path} for {_WAIT_SECONDS} s. Nothing was changed. "
                "Try again when it has finished."
            ) from None
        if code == "SQLITE_NOTADB":
            raise _not_a_campaign(path) from None
        if code.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR")) or not code:
            raise _damaged(path, str(error)) from None
        raise OSError(
            f"Cannot use {path}: {error}. Nothing was changed. Check that the disk has room, and "
            "that you may write to the file and its folder."
        ) from None


def _not_a_campaign(path: Path) -> ValueError:
    return ValueError(
        f"{path} is not a bkbtorch campaign, or is truncated. Name the file that `init` made."
    )


def _damaged(path: Path, cause: str) -> ValueError:
    return ValueError(f"{path} is truncated or damaged ({cause}). Restore it from a copy.")
