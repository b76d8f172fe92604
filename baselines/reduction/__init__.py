"""Reductions to one-sided arrivals, and the one-sided algorithms."""
