"""Offline optima: the least cost that anyone could have had, and the solvers that find it."""
