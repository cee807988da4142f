"""The largest table that is read. Every cell is held in memory as text."""

MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
MOST_BYTES = 1_000_000_000

_REMEDY = "Use fewer rows or columns, or give bkbtorch.AutoBPE the candidates as a tensor."


def check_shape(place: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise ValueError(
            f"{place} is too large: it reaches {rows:,} rows of {columns:,} columns, and the "
            f"limits are {MOST_ROWS:,} rows and {MOST_CELLS:,} cells. {_REMEDY}"
        )


def check_size(place: str, size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"{place} is too large: the limit is {MOST_BYTES:,} bytes, unpacked. {_REMEDY}"
        )
