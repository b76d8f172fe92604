"""Read locations, sides and arrival order from users' files and tables."""

from typing import Any

from ..support.memory import blaming
from ..support.progress import activity
from .options import Options, Records

__all__ = ["Options", "Records", "read_records"]


def read_records(source: Any, **options: Any) -> Records:
    """Read requests from a path, or from an array, list, Series or DataFrame.

    Example:
        >>> read_records([1500, None, 1320], skip_missing=True).locations
        array([1500., 1320.])
    """
    from .convert import convert  # both import pandas, which is too slow to load with the package
    from .sources import read_table

    checked = Options(**options)
    with blaming("the number of rows or columns in the data"), activity("Reading the data"):
        return convert(read_table(source, checked), checked)
