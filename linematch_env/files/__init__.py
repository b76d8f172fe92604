"""Read locations, sides and arrival order from users' files and tables."""

from .records import Records, read_records

__all__ = ["Records", "read_records"]
