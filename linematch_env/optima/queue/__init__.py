"""The offline optimum of a queue."""
