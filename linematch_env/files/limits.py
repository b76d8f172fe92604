"""How much data is read. Everything is held in memory, so more is refused early."""

from ..support.errors import LineMatchError

MAX_BYTES = 2 * 2**30
MAX_ROWS = 50_000_000
# A workbook is XML parsed in Python, far slower for each byte than the other formats.
MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_WORKBOOK_ROWS = 1_048_576


def check_bytes(size: int, subject: str, limit: int | None = None) -> None:
    """Refuse a size above `limit`, by default `MAX_BYTES`."""
    limit = MAX_BYTES if limit is None else limit
    if size > limit:
        raise LineMatchError(
            f"{subject} is larger than the limit of {limit / 2**20:,.0f} MiB. "
            "Export fewer rows, or only the columns that you need."
        )


def check_rows(rows: int, limit: int | None = None) -> None:
    """Refuse more rows than `limit`, by default `MAX_ROWS`."""
    limit = MAX_ROWS if limit is None else limit
    if rows > limit:
        raise LineMatchError(f"The data has more than the limit of {limit:,} rows. Export fewer.")
