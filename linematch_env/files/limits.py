"""How much data is read. Everything is held in memory, so more is refused early."""

from ..support.errors import LineMatchError
from ..support.memory import memory_limit

MAX_BYTES = 2 * 2**30
MAX_ROWS = 50_000_000
MAX_LINE_BYTES = 32 * 2**20  # a line of twice this is always refused
# Each cell of a workbook becomes a Python object, which takes far more room than its XML.
MAX_WORKBOOK_BYTES = 256 * 2**20


def check_bytes(size: int, subject: str, limit: int | None = None) -> None:
    """Refuse a size above `limit`, by default `MAX_BYTES`."""
    limit = MAX_BYTES if limit is None else limit
    if size > limit:
        raise LineMatchError(
            f"{subject} is larger than the limit of {limit / 2**20:,.0f} MiB. "
            "Export fewer rows, or only the columns that you need."
        )


def check_memory(size: int, subject: str) -> None:
    """Refuse work that would take more than the memory which this process may have."""
    if size > memory_limit():
        raise LineMatchError(
            f"{subject} would take over {size / 2**30:.1f} GiB of memory, and there are "
            f"{memory_limit() / 2**30:.1f}. Export it as CSV or Parquet, or with fewer rows."
        )


def check_lines(data: bytes) -> None:
    """Refuse text with a huge line, before a parser makes an object of each of its fields."""
    for start in range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES):
        if data.find(b"\n", start, start + MAX_LINE_BYTES) < 0:
            raise LineMatchError(
                f"The file has a line of over {MAX_LINE_BYTES // 2**20} MiB. Export it with one "
                "request a line."
            )


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise LineMatchError(f"The data has over the limit of {MAX_ROWS:,} rows. Export fewer.")
